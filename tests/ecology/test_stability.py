"""Outcomes, maps, dynamics and feeding against printed values, eigenvalues and brute force."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize, signal

import herdlaw
from helpers import LIONS_2007
from herdlaw import Stability
from herdlaw.ecology import dynamics, feeding, importance
from herdlaw.ecology.maps import boundaries, outside_survey
from herdlaw.ecology.system import GROUPINGS, resolve, with_exponent


def logs(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


systems = st.fixed_dictionaries(
    {
        "search_rate": logs(0.1, 10),
        "herd_coefficient": logs(0.02, 1),
        "herd_exponent": st.floats(0.2, 1.6),
        "predator_group_size": logs(1, 10),
        "capture_time": logs(0.01, 0.2),
        "digestion_time": logs(0.1, 3),
        "conversion": logs(0.003, 0.3),
        "mortality": logs(1e-4, 3e-3),
        "carrying_capacity": logs(0.5, 1000),
        "theta": logs(0.3, 8),
        "smallest_group": st.sampled_from([0, 1, 1, 4]),
        "herd_size_effect": st.just(0) | st.floats(-0.2, 0.9),
    }
)


def kills(p, prey):
    size = prey ** (1 - p["herd_exponent"]) / p["herd_coefficient"]
    if np.real(size) < p.get("smallest_group", 0):
        size = p["smallest_group"]
    met = p["search_rate"] * size ** p.get("herd_size_effect", 0) * prey / size
    return met / (
        p["predator_group_size"]
        + met * (p["predator_group_size"] * p["capture_time"] + p["digestion_time"])
    )


def linearised(p, rate):
    """The Jacobian by root-finding and complex-step derivatives; None with no equilibrium."""

    def flow(prey, predators):
        growth = rate * prey * (1 - (prey / p["carrying_capacity"]) ** p["theta"])
        return np.array(
            [
                growth - kills(p, prey) * predators,
                (p["conversion"] * kills(p, prey) - p["mortality"]) * predators,
            ]
        )

    if flow(p["carrying_capacity"], 1)[1] <= 0:
        return None
    prey = np.exp(
        optimize.brentq(
            lambda log: flow(np.exp(log), 1)[1], -400, np.log(p["carrying_capacity"]), xtol=1e-14
        )
    )
    predators = flow(prey, 0)[0] / kills(p, prey)
    by_prey, by_predators = (
        flow(prey * (1 + 1e-20j), predators),
        flow(prey, predators * (1 + 1e-20j)),
    )
    return np.column_stack([by_prey.imag / prey, by_predators.imag / predators]) / 1e-20


@given(systems, logs(1e-4, 1e-2))
def test_the_classifier_and_jacobian_agree_with_numerical_eigenvalues(p, rate):
    matrix = linearised(p, rate)
    if matrix is None:
        assert herdlaw.classify(**p) is Stability.UNSUSTAINABLE
        return
    roots = np.linalg.eigvals(matrix)
    assume(abs(roots.real.max()) > 1e-9 * rate)
    assert herdlaw.classify(**p) is (
        Stability.STABLE if roots.real.max() < 0 else Stability.UNSTABLE
    )
    system = resolve(p | {"growth_rate": rate})
    np.testing.assert_allclose(dynamics.jacobian(system), matrix, rtol=1e-6, atol=1e-13)
    assert dynamics.eigenvalues(system)[0].real == pytest.approx(
        roots.real.max(), rel=1e-5, abs=1e-12
    )


@pytest.mark.parametrize(
    ("grouped", "fail", "unstable"),
    [
        ("neither", 0.6737, 0.6706),
        ("predators", 0.5510, 0.5379),
        ("prey", 0.2585, 0.2250),
        ("both", 0.0594, 0.0480),
    ],
)
def test_the_2007_table(grouped, fail, unstable):
    p = LIONS_2007 | GROUPINGS[grouped] | {"conversion": 1}
    need = np.array([fail + 6e-5, fail - 6e-5, unstable + 6e-5, unstable - 6e-5])
    assert list(herdlaw.classify(**p, mortality=need)) == [0, 1, 1, 2]
    assert feeding.kill_rate(resolve(p | {"mortality": 1}), 49.6) == pytest.approx(fail, abs=5e-5)


@pytest.mark.parametrize(
    ("c", "beta", "persist", "unstable"),
    [
        (0.0414, 0.5, 231.9, 610.2),
        (0.08, 0.5, 62.10, 163.4),
        (0.04, 0.75, 39.52, 133.8),
        (0.08, 0.75, 15.68, 53.08),
        (1, 1, 0.630, 3.423),
    ],
)
def test_the_2022_table(c, beta, persist, unstable):
    p = LIONS_2007 | {
        "herd_coefficient": c,
        "herd_exponent": beta,
        "predator_group_size": 4.02,
        "theta": 1,
    }
    p["carrying_capacity"] = np.outer([persist, unstable], [0.999, 1.001]).ravel()
    assert list(herdlaw.classify(**p, conversion=0.00005 * 85.2, mortality=0.0006)) == [0, 1, 1, 2]


@pytest.mark.parametrize("exponent", [0, -0.3])
def test_kills_that_do_not_rise_with_density_are_never_stable(exponent):
    p = LIONS_2007 | {"herd_exponent": exponent, "conversion": 1}
    need = kills(p, 49.6) * np.array([0.5, 0.99, 1.01, 500])
    assert list(herdlaw.classify(**p, mortality=need)) == [2, 2, 0, 0]


@pytest.mark.parametrize("exponent", [0, -0.3, 0.4, 1.3])
def test_the_floored_rule_agrees_with_eigenvalues_on_both_sides_of_the_floor(exponent):
    """Every root of the predator's growth is sought on a grid, whatever the shape of the curve."""
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        p = LIONS_2007 | {"herd_exponent": exponent, "smallest_group": 1, "conversion": 1}
        p |= {"herd_coefficient": rng.uniform(0.3, 3), "theta": rng.uniform(0.5, 4)}
        p["carrying_capacity"] = top = np.exp(rng.uniform(-1.5, 3))
        p["mortality"] = need = kills(p, top) * rng.uniform(0.2, 1.2)
        grid = np.geomspace(1e-12, top, 400)
        is_fed = np.array([kills(p, prey) > need for prey in grid])
        expected = Stability.UNSTABLE if is_fed[-1] else Stability.UNSUSTAINABLE
        for cell in np.flatnonzero(np.diff(is_fed)) if is_fed[-1] else []:
            prey = optimize.brentq(
                lambda n, p=p: kills(p, n) - p["mortality"], *grid[cell : cell + 2], xtol=1e-20
            )
            slope, crowding = kills(p, prey + 1e-30j).imag / 1e-30, (prey / top) ** p["theta"]
            predators = prey * (1 - crowding) / need
            matrix = [
                [1 - (p["theta"] + 1) * crowding - slope * predators, -need],
                [slope * predators, 0],
            ]
            if np.linalg.eigvals(matrix).real.max() < 0:
                expected = Stability.STABLE
        assert herdlaw.classify(**p) is expected
        outcomes.add(expected)
    assert outcomes == set(Stability)


@given(systems, st.floats(-0.5, 1.5))
def test_the_effect_of_herd_size_is_another_herd_line(p, effect):
    p = p | {"smallest_group": 0, "mortality": np.geomspace(1e-5, 0.1, 60)}
    line = {
        "herd_coefficient": p["herd_coefficient"] ** (1 - effect),
        "herd_exponent": p["herd_exponent"] + effect * (1 - p["herd_exponent"]),
        "herd_size_effect": 0,
    }
    np.testing.assert_array_equal(
        herdlaw.classify(**p | {"herd_size_effect": effect}), herdlaw.classify(**p | line)
    )


def test_there_are_never_more_herds_than_animals_with_the_floor():
    density = np.array([0, 1e-6, 1e-4, 1])
    floored = feeding.herd_density(LIONS_2007 | {"smallest_group": 1}, density)
    assert floored == pytest.approx([0, 1e-6, 1e-4, 0.0427])
    assert feeding.herd_density(LIONS_2007, 1e-6) == pytest.approx(0.0427 * 1e-6**0.5453)
    with pytest.raises(herdlaw.InputError, match="density must not be negative"):
        feeding.kill_rate(LIONS_2007, -1)


def test_a_map_is_marked_where_the_equilibrium_lies_outside_the_survey():
    axes = {"carrying_capacity": np.array([1.0, 1e4]), "mortality": np.geomspace(1e-4, 0.03, 30)}
    p = LIONS_2007 | {"conversion": 0.1}
    shares = outside_survey(axes, p, (2, 80))
    need = axes["mortality"] / 0.1
    is_inside = (need > kills(p, 2)) & (need < kills(p, 80))
    np.testing.assert_array_equal(shares[1], ~is_inside)
    np.testing.assert_array_equal(np.isnan(shares[0]), need > kills(p, 1))


@pytest.mark.parametrize("change", [{"mortality": np.nan}, {"theta": 0}, {"conversion": [1, -1]}])
def test_impossible_parameters_are_refused(change):
    with pytest.raises(herdlaw.InputError, match=next(iter(change))):
        herdlaw.classify(**LIONS_2007 | {"conversion": 0.1, "mortality": 0.005} | change)


GRIDS = {
    "carrying_capacity": np.geomspace(0.1, 5000, 23),
    "mortality": np.geomspace(0.03, 1e-5, 19),
    "conversion": np.geomspace(0.001, 0.2, 21),
    "herd_coefficient": np.geomspace(0.01, 1, 9),
    "herd_exponent": np.linspace(-0.2, 1.4, 9),
    "herd_size_effect": np.linspace(-1.5, 1.5, 7),
}


@given(systems, st.permutations(list(GRIDS)), st.integers(0, 10**6))
def test_maps_equal_classifying_every_draw(p, order, seed):
    rng = np.random.default_rng(seed)
    draws = {name: value * rng.lognormal(0, 0.3, 50) for name, value in p.items()}
    draws["herd_exponent"] = rng.normal(0.6, 0.45, 50)  # some below 0 and some above 1
    for first, second in (
        order[:2],
        ("conversion", "mortality"),
        ("mortality", "carrying_capacity"),
    ):
        mapped = herdlaw.stability_map({first: GRIDS[first], second: GRIDS[second]}, **draws)
        each = herdlaw.classify(
            **draws | {first: GRIDS[first][:, None, None], second: GRIDS[second][:, None]}
        )
        np.testing.assert_array_equal(
            mapped["probability"], [(each == level).mean(axis=-1) for level in range(3)]
        )


def test_boundaries_follow_the_printed_ratios():
    lines = boundaries(
        {"conversion": np.geomspace(0.01, 0.2, 50), "mortality": np.geomspace(1e-4, 0.03, 50)},
        LIONS_2007,
    )
    for name, need in (("persistence", 0.0594), ("instability", 0.0480)):
        assert lines[name][:-1, 1] / lines[name][:-1, 0] == pytest.approx(need, rel=0.012)


def lions(need):
    return resolve(
        LIONS_2007 | {"growth_rate": 2.884e-4, "conversion": 0.1, "mortality": 0.1 * need}
    )


@pytest.mark.parametrize(
    ("need", "outcome", "fate"),
    [
        (0.061, 0, "predators die out"),
        (0.058, 1, "equilibrium"),
        (0.049, 1, "equilibrium"),
        (0.047, 2, "limit cycle"),
        (0.03, 2, "prey collapse"),
    ],
)
def test_trajectories_agree_with_the_classifier_on_both_sides_of_both_boundaries(
    need, outcome, fate
):
    assert herdlaw.classify(**LIONS_2007, conversion=0.1, mortality=0.1 * need) == outcome
    assert dynamics.trajectory(lions(need)).fate == fate


@given(systems, st.floats(-0.3, 1.6), logs(0.05, 300), logs(1e-4, 1e-2))
@pytest.mark.slow
@pytest.mark.thorough
def test_any_trajectory_ends_in_a_fate_that_its_outcome_allows(p, exponent, theta, rate):
    allowed = {
        Stability.UNSUSTAINABLE: {"predators die out"},
        Stability.STABLE: {"equilibrium"},
        Stability.UNSTABLE: {"limit cycle", "prey collapse"},
    }
    p = p | {"herd_exponent": exponent, "theta": theta}
    path = dynamics.trajectory(resolve(p | {"growth_rate": rate}))
    assert np.isfinite([path.prey, path.predators]).all()
    assert path.fate in {*allowed[herdlaw.classify(**p)], "undecided"}


@pytest.mark.parametrize(
    ("need", "theta", "exponent", "fate"),
    [
        (0.04, 50, 0.7, "limit cycle"),
        (0.032, 20, 0.9, "limit cycle"),
        (0.025, 100, 0.9, "prey collapse"),
    ],
)
def test_a_steep_theta_survives_a_trial_step_far_above_capacity(need, theta, exponent, fate):
    system = lions(need) | {"theta": theta, "herd_exponent": exponent}
    assert np.linalg.eigvals(dynamics.jacobian(system)).real.max() > 0
    assert dynamics.trajectory(system).fate == fate


def test_the_reference_cycle():
    assert dynamics.trajectory(lions(0.046)).late_range == pytest.approx((19.7, 41.7), abs=0.06)


def test_a_thinned_cycle_keeps_its_ends_and_is_truer_than_evenly_spaced_points():
    path = dynamics.trajectory(lions(0.04))
    kept, every = dynamics.telling_points(path, 1500), np.arange(len(path.years))

    def worst_miss(points):
        return abs(np.interp(every, points, path.predators[points]) - path.predators).max()

    assert (kept[0], kept[-1]) == (0, every[-1])
    assert len(kept) <= 1500
    assert worst_miss(kept) < worst_miss(np.linspace(0, every[-1], 1500).astype(int)) / 2


def test_time_scales_match_a_damped_trajectory():
    path, scales = dynamics.trajectory(lions(0.049), 0.001), dynamics.time_scales(lions(0.049))
    excess = path.prey - dynamics.equilibrium(lions(0.049))[0]
    peaks = signal.find_peaks(excess)[0][:6]
    assert np.diff(path.years[peaks]).mean() == pytest.approx(scales["cycle_period"], rel=0.02)
    assert -1 / np.polyfit(path.years[peaks], np.log(excess[peaks]), 1)[0] == pytest.approx(
        scales["return_time"], rel=0.03
    )


@given(systems, st.floats(0.05, 0.95))
def test_splitting_a_prey_in_two_leaves_the_diet_unchanged(p, share):
    parts = [resolve(p | {"search_rate": p["search_rate"] * part}) for part in (share, 1 - share)]
    assert feeding.diet_growth(parts) == pytest.approx(
        p["conversion"] * kills(p, p["carrying_capacity"]) / p["mortality"]
    )


def test_reductions_in_kills():
    assert feeding.grouping_reduction(lions(0.05)) == pytest.approx(1 - 0.0594 / 0.6737, abs=1e-4)
    migration = feeding.migration(lions(0.05), np.array([0.4, 0, 0.205, 0.1, 0.4]))
    rate = lambda herds: 1.16 * herds / (6.3 + 1.16 * 1.7055 * herds)  # noqa: E731
    assert (migration["above"], migration["below"]) == pytest.approx((rate(0.4), rate(0.1) / 2))


def test_a_hypothetical_exponent_keeps_herd_density_at_the_reference():
    changed = with_exponent(LIONS_2007, 1 / 3, 12)
    assert changed["herd_exponent"] == pytest.approx(2 / 3)
    assert kills(changed, 12) == pytest.approx(kills(LIONS_2007, 12))


def test_the_doubtful_parameter_takes_the_larger_share():
    rng = np.random.default_rng(0)
    wide, narrow = rng.lognormal(0, [[0.3], [0.03]], (2, 4000))
    draws = LIONS_2007 | {"conversion": 0.1 * wide, "mortality": 0.0055 * narrow}
    blocks = {name: [name] for name in ("mortality", "conversion")}
    # Near a boundary, the chance of crossing it is proportional to the step.
    assert importance.shares(draws, blocks, rng)["conversion"] == pytest.approx(0.88, abs=0.04)
    assert importance.shares(draws | {"carrying_capacity": 0.01}, blocks, rng) == {}
