"""Surveys from the posterior, against the survey itself and against outside simulators."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import herdlaw
from helpers import fitted, survey
from herdlaw.core.results.checks import State
from herdlaw.evidence.replication import replication, replication_checks
from herdlaw.survey.imitation import Imitation, Truth
from herdlaw.survey.mechanisms import SIZES
from herdlaw.survey.taxon_survey import by_taxon

QUICK = {"chains": 2, "draws": 400}


def failures(table, fit, draws=None):
    checks = replication_checks(replication(table, draws or fit.draws, 0)[0], ["all"])
    checks += fit.model.predictive_checks(fit.draws, table, 0).checklist
    return {check.name for check in checks if check.state is State.FAILED}


def imitation_of(table, truth):
    (taxon,) = by_taxon(table.censuses, table.sightings, table.transects)
    return taxon, Imitation.of(taxon, truth)


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(0, 0.7), st.sampled_from(sorted(SIZES)))
def test_a_replicate_has_the_line_and_the_spread_that_it_was_given(seed, exponent, sizes):
    """With thousands of groups a census, counted means are as good as true ones."""
    design = {"taxa": 1, "censuses": 60, "groups": (1500, 1500), "mean_size": (20, 20)}
    table = survey(seed, sizes=sizes, exponent=0, **design)
    truth = Truth(exponent, np.log(30), 0.6, 0.1)
    taxon, imitation = imitation_of(table, truth)
    seen = imitation.survey(truth, np.random.default_rng(seed))
    animals = np.bincount(seen.ground, seen.size)
    x, y = np.log(animals), np.log(animals / np.bincount(seen.ground))
    assert np.polyfit(x, y, 1)[0] == pytest.approx(exponent, abs=0.12)
    assert x.std() == pytest.approx(0.6, abs=0.2)
    assert seen.size.mean() == pytest.approx(30, rel=0.05)
    assert len(seen.size) == pytest.approx(len(taxon.size), rel=0.02)


def test_clumping_and_absence_are_measured_from_the_survey():
    design = {"clumping": 3, "size_clumping": 0.5, "absence": 0.3, "groups": (40, 40)}
    table = survey(taxa=1, censuses=400, transects=8, mean_size=(15, 15), **design)
    imitation = imitation_of(table, Truth(1 / 3, np.log(15), 0.6, 0))[1]
    assert imitation.mechanisms.clumping == pytest.approx(3, rel=0.15)
    assert imitation.mechanisms.size_clumping == pytest.approx(0.5, abs=0.1)
    empty = (table.censuses["groups"] == 0).mean()  # With 40 groups a census, none is by chance.
    assert imitation.absence == pytest.approx(empty, abs=0.01)


def test_replicates_miss_small_groups_as_the_survey_did(outside):
    rows = outside.survey("detection", 1 / 3, 0, taxa=1, censuses=400)
    table = herdlaw.read(rows, detection="half-normal", max_distance=400)
    true_mean = np.average(table.sightings["size"], weights=table.sightings["weight"])
    truth = Truth(1 / 3, np.log(true_mean), 0.7, 0.1)
    taxon, imitation = imitation_of(table, truth)
    seen = imitation.survey(truth, np.random.default_rng(0))
    assert taxon.size.mean() > 1.2 * true_mean
    assert seen.size.mean() == pytest.approx(taxon.size.mean(), rel=0.1)
    assert len(seen.size) == pytest.approx(len(taxon.size), rel=0.1)


def test_the_right_exponent_gives_back_the_plain_slope_and_a_wrong_one_does_not(outside):
    table = herdlaw.read(outside.survey("plain", 0, 0))
    fit = fitted(table, "counts", **QUICK)
    result = replication(table, fit.draws, 0)[0]
    slope = result.tests[0]
    assert slope.observed == pytest.approx(table.regressions["slope"].mean(), abs=0.03)
    assert slope.observed > 0.1
    assert slope.median == pytest.approx(slope.observed, abs=0.05)
    assert result.is_covered
    forced = fit.draws | {"taxon_exponent": np.full_like(fit.draws["taxon_exponent"], 1 / 3)}
    assert "plain slope" in failures(table, fit, forced)


def test_a_change_of_regime_is_flagged():
    early, late = (
        herdlaw.simulate(seed, exponent=exponent, censuses=20, transects=6, mean_size=(10, 10))
        for seed, exponent in enumerate([0, 0.6])
    )
    table = herdlaw.read(pd.concat([early, late.assign(census=late["census"] + 20)]))
    assert "change in slope" in failures(table, fitted(table, "counts", **QUICK))


def test_a_bend_that_the_taxa_share_is_flagged():
    rows = herdlaw.simulate(exponent=0, transects=8, density_sd=0.5, groups=(15, 40)).dropna()
    groups = rows.groupby(["taxon", "census"])["group_size"].transform("size")
    crowding = (groups / groups.groupby(rows["taxon"]).transform("median")).clip(lower=1)
    table = herdlaw.read(rows.assign(group_size=(rows["group_size"] * crowding**1.5).round()))
    assert "shared curvature" in failures(table, fitted(table, "counts", **QUICK))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["naboisho", "rhode-island"])
def test_intervals_for_a_counted_census_hold_on_real_surveys(surveys, name):
    table = surveys(name, detection="hazard-rate")
    assert replication(table, fitted(table, "counts", **QUICK).draws, 0)[0].is_covered
