"""The reproduction table."""

import math

import pandas as pd
import pytest

from helpers import ROOT
from herdlaw.workflow.stages.claims import Claims, load_claims, reproduction_table


def test_the_reproduction_table_reports_the_known_discrepancies(default_run):
    table = pd.DataFrame(default_run["reproduction"]).set_index("claim")
    assert not table["note"].str.contains("no result at|No cause").any()
    assert table.loc["Kills per lion-day at K, both solitary", "outcome"] == "reproduced"
    assert list(table.loc["Kills per lion-day at K, both grouped", ["outcome", "ours"]]) == [
        "differs",
        pytest.approx(0.0594, abs=5e-5),
    ]
    assert list(table.filter(like="Buffalo: herd exponent", axis=0)["outcome"]) == [
        "differs",
        "cannot be tested",
    ]


def test_a_claims_outcome_follows_the_results():
    claims = Claims(
        claims=[
            {"paper": "p", "claim": "c", "printed": 2, "ours": "rows > name=b", "test": "interval"}
        ]
    )
    for upper, outcome in ((3, "reproduced"), (1.5, "differs")):
        results = {"rows": [{"name": "a"}, {"name": "b", "mean": 1, "lower": 0, "upper": upper}]}
        assert reproduction_table(claims, results)[0]["outcome"] == outcome
    assert reproduction_table(claims, {})[0]["outcome"] == "cannot be tested"


def test_every_test_can_fail_and_weak_ones_are_counted(default_run):
    claims, moved = load_claims(ROOT / "data/claims.yaml").claims, []
    judged = reproduction_table(Claims(claims=claims), default_run.record)
    for claim, row in zip(claims, judged, strict=True):
        if row.outcome == "reproduced":
            lower, upper = row.accepts
            beyond = upper + 1e-6 * abs(upper) if math.isfinite(upper) else lower - 1e-6
            moved.append(claim.model_copy(update={"printed": beyond}))
    outcomes = [row.outcome for row in reproduction_table(Claims(claims=moved), default_run.record)]
    assert len(outcomes) > 50 and set(outcomes) == {"differs"}
    table = pd.DataFrame(default_run["reproduction"])
    herds = table[table["claim"].str.contains("against our refit")]
    assert herds["decoys"].sum() == 112
    assert herds["decoys_passed"].sum() == pytest.approx(34, abs=5)
    kinds = table.set_index("claim")["kind"]
    assert kinds["Exponent under predation"] == kinds["Lion mortality per day"] == "arithmetic"
    assert set(kinds.filter(like="Lions c")) == {"assumption"}
