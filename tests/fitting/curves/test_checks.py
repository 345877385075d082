"""Predictive checks against planted faults, and where they cannot be run."""

import numpy as np
import pytest
from scipy import stats

import herdlaw
from helpers import checked, fitted, simulate_censuses


def test_psis_loo_matches_really_leaving_the_census_out():
    frame = simulate_censuses(2, taxa=4, censuses=8)
    table = herdlaw.read(frame)
    censuses = checked(table).censuses
    for index in (0, 13, 27):
        draws, x, y = (
            fitted(frame.drop(index)).draws,
            *np.log(frame.loc[index, ["density", "group_size"]].astype(float)),
        )
        a, b, sd = (
            draws[f"taxon_{name}"][:, index // 8]
            for name in ("intercept", "exponent", "residual_sd")
        )
        # With a large k, the variance is infinite.
        tolerance = 0.08 if censuses["pareto_k"][index] < 0.5 else 0.2
        assert censuses["elpd"][index] == pytest.approx(
            np.log(stats.norm(a + b * x, sd).pdf(y).mean()), abs=tolerance
        )
        assert censuses["loo_pit"][index] == pytest.approx(
            stats.norm(a + b * x, sd).cdf(y).mean(), abs=0.02
        )


def misfits(frame):
    checks = checked(herdlaw.read(frame))
    flagged = checks.statistics.query("flagged")
    return set(zip(flagged["taxon"], flagged["statistic"], strict=True)), checks.loo


def test_checks_pass_on_data_from_the_model():
    results = [misfits(simulate_censuses(seed, taxa=10, censuses=30)) for seed in range(5)]
    # Each survey has about a one in ten chance of a false alarm.
    assert (
        sum(
            bool(flagged) or any(row["flagged"] for row in overall["tests"])
            for flagged, overall in results
        )
        <= 2
    )
    coverage = np.mean(
        [[row["observed"] for row in overall["coverage"]] for _, overall in results], axis=0
    )
    assert coverage == pytest.approx([0.5, 0.9], abs=0.04)


def test_checks_name_the_planted_taxa():
    frame = simulate_censuses(0, taxa=25, censuses=40)
    x = np.log(frame["density"]) - 1
    noise = (
        np.random.default_rng(0).spawn(1)[0].normal(size=len(frame))
    )  # not the densities' stream
    faults = {"T01": 0.25 * x**2, "T02": 1.2 * noise, "T03": 0.8 * x}
    for taxon, change in faults.items():
        frame["group_size"] *= np.exp(change * (frame["taxon"] == taxon))
    flagged, _ = misfits(frame)
    assert {("T01", "curvature"), ("T02", "scatter"), ("T03", "slope")} <= flagged
    assert {taxon for taxon, _ in flagged} == set(faults)


def test_overall_checks_see_unequal_spread_and_heavy_tails():
    frame, rng = simulate_censuses(0, censuses=40, noise=0.05), np.random.default_rng(0).spawn(1)[0]
    faults = {
        "unequal spread": rng.normal(0, 0.15 * frame["density"] ** 0.5),
        "tails": 0.2 * rng.standard_t(2, len(frame)),
    }
    for name, change in faults.items():
        _, overall = misfits(frame.assign(group_size=frame["group_size"] * np.exp(change)))
        assert name in [row["statistic"] for row in overall["tests"] if row["flagged"]]
