"""Our vectorised versions against ArviZ and SciPy."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from herdlaw.evidence.sensitivity import _sensitivity
from herdlaw.fitting.curves.census_checks import _uniformity
from herdlaw.fitting.psis import smoothed


@pytest.mark.parametrize("draws", [100, 400, 4000])
def test_weights_and_pareto_k(draws):
    rng = np.random.default_rng(draws)
    log_likelihood = -0.5 * rng.normal(1, np.geomspace(0.01, 2, 30)[:, None], (30, draws)) ** 2
    logs, expected = array_stats.psislw(log_likelihood.copy())
    weights, pareto_k = smoothed(-log_likelihood)
    assert pareto_k == pytest.approx(expected, abs=0.002)
    assert expected.min() < 0.3 < 0.7 < expected.max()
    np.testing.assert_allclose(weights, np.exp(logs), rtol=0.005)


def test_equal_ratios_keep_equal_weights():
    assert smoothed(np.zeros((1, 400)))[0] == pytest.approx(1 / 400)


@pytest.mark.parametrize("pull", [0.1, 1, 5])
def test_power_scaling(pull):
    draws = np.random.default_rng(0).gamma(4, size=4000)
    log_prior, powers = -pull * draws, (0.99, 1.01)
    weights = [np.exp(array_stats.power_scale_lw(log_prior, alpha=power))[None] for power in powers]
    expected = array_stats.power_scale_sense(draws[None], *weights, *powers)
    assert _sensitivity(draws, log_prior) == pytest.approx(float(expected), rel=0.03)


@pytest.mark.parametrize("count", [20, 300, 5000])
def test_uniformity(count):
    values = np.random.default_rng(0).random(count) ** (1 + 3 / count**0.5)
    assert _uniformity(values) == pytest.approx(stats.kstest(values, "uniform").pvalue, abs=0.02)
