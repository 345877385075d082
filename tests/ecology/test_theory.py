"""Optimal group size against numerical minimisation and its limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import herdlaw
from herdlaw.ecology import theory


def logs(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


rates = logs(1e-4, 1)


@given(logs(1, 1e6), rates, rates, rates | st.just(0), rates | st.just(0), st.none() | logs(1, 1e4))
def test_the_optimum_matches_numerical_minimisation(
    abundance, within, between, predation, vigilance, predators
):
    def cost(log):
        risk = (predation + vigilance) * (predators or abundance)
        return within * np.exp(log) + between * abundance * np.exp(-2 * log) + risk * np.exp(-log)

    best = optimize.minimize_scalar(cost, bounds=(0, np.log(abundance)), options={"xatol": 1e-10}).x
    optimum = herdlaw.optimal_group_size(
        abundance=abundance,
        within=within,
        between=between,
        predation=predation,
        vigilance=vigilance,
        predators=predators,
    )
    assert optimum == pytest.approx(np.exp(best), rel=1e-5)


def test_the_optimum_in_its_limits():
    size = herdlaw.optimal_group_size
    assert size(abundance=100, within=0.1, between=0.1, predation=0.1) == pytest.approx(
        10.880, abs=5e-4
    )
    assert size(abundance=500, within=1, between=1) == 10
    assert size(abundance=400, within=1, between=0, predation=0.5, vigilance=0.5) == 20
    assert list(size(abundance=[100, 1e4], within=1, between=0, predation=1, predators=49)) == [
        7,
        7,
    ]
    assert (
        size(abundance=70, within=0, between=1, predation=1)
        == size(abundance=70, within=0, between=0, predation=1)
        == 70
    )
    assert size(abundance=70, within=1, between=0) == 1
    assert size(abundance=1e6, within=1e-4, between=1e-300, predation=1) == pytest.approx(
        1e5, rel=1e-14
    )
    assert theory.fitted_exponent(
        within=0.1, between=[0.1, 0], predation=[0, 0.1]
    ) == pytest.approx([1 / 3, 1 / 2])


def test_an_exponent_gives_back_the_share_of_predation():
    abundance = np.array([1000, 1000.01])
    size = herdlaw.optimal_group_size(abundance=abundance, within=0.1, between=0.1, predation=0.01)
    exponent = np.diff(np.log(size)) / np.diff(np.log(abundance))
    predation, competition = 0.01 * 1000 / size[0] ** 2, 2 * 0.1 * 1000 / size[0] ** 3
    assert theory.predation_share(exponent)["predation_share"]["median"] == pytest.approx(
        predation / (predation + competition), rel=1e-4
    )
    assert theory.predation_share(np.array([0.2, 0.6]))["predation_share"] is None
