"""Ranking forms by PSIS-LOO."""

import pandas as pd
import pytest

import herdlaw
from helpers import checked, simulate_censuses
from herdlaw.evidence import comparison

FORMS = ["power-law", "constant", "log-linear", "monod"]


@pytest.mark.parametrize("truth", FORMS)
@pytest.mark.slow
def test_loo_prefers_the_true_form_or_ties_with_it(truth):
    table = herdlaw.read(simulate_censuses(1, taxa=8, censuses=25, form=truth, noise=0.15))
    scores = comparison.compare({form: checked(table, form, draws=500).censuses for form in FORMS})
    ties = {row["fit"] for row in scores["models"] if row["ties_with_best"]}
    assert truth in ties
    assert truth == "constant" or ties == {truth}


def test_high_pareto_k_comes_with_advice():
    frame = pd.DataFrame({"elpd": [-1.0, -2], "pareto_k": [0.1, 0.2]})
    assert not comparison.compare({"a": frame, "b": frame - 1})["advice"]
    assert "student-t" in comparison.compare({"a": frame, "b": frame + 1})["advice"]
