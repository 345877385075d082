"""The counting artefact, and the check for it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import herdlaw
from helpers import survey


@pytest.mark.parametrize(("cv_squared", "artefact"), [(1, 1 / 2), (1 / 2, 1 / 3)])
def test_the_shuffle_check_gives_the_closed_form(cv_squared, artefact):
    rng = np.random.default_rng(0)
    census = np.repeat(np.arange(300), rng.poisson(60, 300))
    sizes = np.ceil(rng.gamma(1 / cv_squared, 1000, len(census)))
    checked = (
        herdlaw.read(pd.DataFrame({"taxon": "a", "census": census, "size": sizes}))
        .shuffle_check()
        .iloc[0]
    )
    assert checked["shuffle_mean"] == pytest.approx(artefact, abs=0.04)


def test_shuffle_p_values_are_uniform_under_no_dependence_and_small_under_some():
    null = survey(exponent=0, taxa=60, censuses=15).shuffle_check().query("level == 'taxon'")
    assert stats.kstest(null["shuffle_p"], "uniform").pvalue > 0.01
    assert survey(exponent=0.3).shuffle_check().iloc[-1]["shuffle_p"] == 0.001


def test_a_stored_shuffle_check_matches_a_fresh_one():
    table = survey(exponent=0)
    fresh, stored = (
        item.shuffle_check().iloc[-1] for item in (table, herdlaw.read(table.summarise()))
    )
    assert stored["shuffle_mean"] == pytest.approx(fresh["shuffle_mean"])
    assert stored["shuffle_sd"] == pytest.approx(fresh["shuffle_sd"], rel=0.1)
    assert stored["shuffle_p"] == pytest.approx(fresh["shuffle_p"], abs=0.05)
