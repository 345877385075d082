import numpy as np
import pytest

from helpers import LIONS_2007
from herdlaw.ecology.dynamics import eigenvalues
from herdlaw.ecology.feeding import kill_rate
from herdlaw.ecology.region import stable_share
from herdlaw.ecology.system import GROUPINGS, resolve

LIONS = LIONS_2007 | {"conversion": 0.1, "mortality": 0.001, "growth_rate": 0.001}


@pytest.mark.parametrize(
    ("scenario", "most", "least"),
    [
        ("neither", 0.6737, 0.6706),
        ("predators", 0.5510, 0.5379),
        ("prey", 0.2585, 0.2250),
        ("both", 0.0594, 0.0480),
    ],
)
def test_the_stable_wedges_of_2007(scenario, most, least):
    computed = stable_share(resolve(LIONS | GROUPINGS[scenario]))
    assert computed == pytest.approx(1 - least / most, abs=1e-4 / most)


@pytest.mark.parametrize(("exponent", "theta"), [(0.3, 1), (0.9, 0.4), (1.2, 1), (1.05, 6)])
@pytest.mark.parametrize("floor", [0, 1, 60])
def test_the_share_is_that_which_eigenvalues_give(exponent, theta, floor):
    system = resolve(LIONS | {"herd_exponent": exponent, "theta": theta, "smallest_group": floor})
    rates = 0.1 * kill_rate(system, 49.6) * (np.arange(4000) + 0.5) / 4000
    stable = eigenvalues(resolve(system | {"mortality": rates})).real.max(axis=-1) < 0
    assert stable_share(system) == pytest.approx(stable.mean(), abs=0.003)


def test_the_default_run_says_how_much_grouping_widens_the_region(default_run):
    widening = default_run.run.systems["lions-2007"].prey["Wildebeest"].widening
    absolute = default_run.run.systems["lions-2007"].prey["Wildebeest"].absolute_widening
    assert absolute.point == pytest.approx((0.0594 - 0.0480) / (0.6737 - 0.6706), rel=0.03)
    assert widening.point == pytest.approx((1 - 0.0480 / 0.0594) / (1 - 0.6706 / 0.6737), rel=0.02)


def test_the_stable_range_of_each_scenario_is_that_of_the_printed_thresholds(default_run):
    wildebeest = default_run.run.systems["lions-2007"].prey["Wildebeest"]
    against_solitary = {name: wildebeest.range_against_solitary[name].point for name in GROUPINGS}
    expected = {"neither": 1, "predators": 4.3, "prey": 10.8, "both": 3.7}
    assert against_solitary == pytest.approx(expected, rel=0.03)
    width = wildebeest.stable_range["both"].point
    assert width == pytest.approx(0.00426 * (0.0594 - 0.0480), rel=0.01)
