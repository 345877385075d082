"""Simulated surveys."""

import numpy as np
import pytest

import herdlaw
from helpers import survey
from herdlaw.survey.mechanisms import SIZES


@pytest.mark.parametrize("sizes", SIZES)
def test_simulated_surveys_have_the_stated_exponent(sizes):
    table = survey(exponent=0.4, taxa=6, censuses=30, groups=(4000, 4000), sizes=sizes)
    assert table.simulated
    assert table.regressions["slope"].mean() == pytest.approx(0.4, abs=0.02)


def test_clumping_is_the_variance_of_groups_over_their_mean():
    frame = herdlaw.simulate(
        taxa=1, censuses=500, groups=(40, 40), density_sd=1e-6, transects=8, clumping=3
    )
    groups = frame.groupby(["census", "transect"])["group_size"].count()
    assert (len(groups), groups.mean(), groups.var()) == pytest.approx((4000, 5, 15), rel=0.1)


def test_size_clumping_is_the_spread_of_log_size_among_transects():
    frame = herdlaw.simulate(
        exponent=0, taxa=1, groups=(4000, 4000), transects=8, size_clumping=0.5
    )
    means = frame.groupby(["census", "transect"])["group_size"].mean()
    assert np.log(means - 1).std() == pytest.approx(0.5, rel=0.12)
