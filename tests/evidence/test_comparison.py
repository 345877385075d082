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
    scores = comparison.compare(
        {form: checked(table, form, draws=500).censuses for form in FORMS},
        dict.fromkeys(FORMS, 1000),
    )
    ties = {row["fit"] for row in scores["models"] if row["ties_with_best"]}
    assert truth in ties
    assert truth == "constant" or ties == {truth}


def test_high_pareto_k_comes_with_advice():
    frame = pd.DataFrame({"elpd": [-1.0, -2], "pareto_k": [0.1, 0.2]})
    assert not comparison.compare({"a": frame, "b": frame - 1}, {"a": 4000, "b": 4000})["advice"]
    assert (
        "student-t"
        in comparison.compare({"a": frame, "b": frame + 1}, {"a": 4000, "b": 4000})["advice"]
    )


def test_the_limit_for_pareto_k_falls_with_the_number_of_draws():
    frame = pd.DataFrame({"elpd": [0.0, 0, 0], "pareto_k": [0.45, 0.6, 0.68]})
    draws = {"few": 100, "some": 1000, "many": 4000}
    scores = comparison.compare(dict.fromkeys(draws, frame), draws).models
    assert [score.high_pareto_k for score in scores] == [2, 1, 0]
