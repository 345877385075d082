"""The exponent in each other way that a design allows, on surveys with a known fault."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import herdlaw
from helpers import fitted
from herdlaw import InputError
from herdlaw.core.results.data import QuickEstimate
from herdlaw.survey.alternatives import Alternatives
from herdlaw.survey.dependence import variance_of_sum
from herdlaw.survey.places import census_order, neighbours

APART, NEAR = "apart from other taxa", "with neighbours left out"


def quick(rows, is_corrected=True, **options):
    table = herdlaw.read(rows, **options)
    return {row.comparison: row for row in Alternatives(table, is_corrected).rows()}


def differing(rows):
    return {name for name, row in rows.items() if isinstance(row, QuickEstimate) and row.differs}


@pytest.mark.parametrize(
    ("world", "truth", "comparison"),
    [("visibility", 0.5, APART), ("counters", 0, APART), ("neighbours", 0.5, NEAR)],
)
def test_each_fault_is_shown_by_its_own_row(outside, world, truth, comparison):
    surveys = [quick(outside.shared_causes(world, truth, seed)) for seed in range(5)]
    assert sum(differing(rows) == {comparison} for rows in surveys) >= 4
    mean, shift = np.mean([(rows[comparison].mean, rows[comparison].shift) for rows in surveys], 0)
    assert abs(mean - truth) < 0.75 * abs(mean - shift - truth)


def test_sound_surveys_seldom_differ(outside):
    surveys = [quick(outside.shared_causes("sound", 1 / 3, seed)) for seed in range(10)]
    assert sum(bool(differing(rows)) for rows in surveys) <= 1


def test_a_column_of_sites_settles_it_whatever_the_labels(outside):
    rows = outside.shared_causes("sites", 0.5, 0)
    number = rows["transect"] % 100
    by_site, from_one, by_census = (
        quick(rows.assign(transect=labels))
        for labels in (rows["transect"], number, 100 * rows["census"] + number)
    )
    assert from_one == by_site
    for estimates in (by_site, by_census):
        assert estimates["within sites"].is_the_fit
        assert estimates["within sites"].mean == pytest.approx(0.5, abs=0.06)
        assert abs(estimates["among sites"].mean) < 2.5 * estimates["among sites"].se
    renamed = rows.assign(transect=number).rename(columns={"site": "Gebiet"})
    assert quick(renamed, columns={"site": "Gebiet"})["within sites"] == by_site["within sites"]


def test_a_plain_fit_pools_sites_and_is_told_so(outside):
    rows = outside.shared_causes("sites", 0.5, 0)
    within = quick(rows, is_corrected=False)["within sites"]
    assert (within.differs, within.option) == (True, "--within site")
    held = herdlaw.read(rows, within="site").regressions
    weights = held["sd_log_density"] ** 2 * (held["n"] - 1)
    assert within.mean == pytest.approx(np.average(held["slope"], weights=weights))


def test_positions_find_the_neighbours_that_labels_hide(outside):
    rows = outside.shared_causes("neighbours", 0.5, 0)
    labels = dict(zip(range(1, 9), "DAGBEHCF", strict=True))
    hidden = rows.assign(transect=rows["transect"].map(labels))
    assert not quick(hidden)[NEAR].is_partial
    placed = quick(hidden.assign(lat=-2 + rows["transect"] / 50, lon=35.1))[NEAR]
    assert placed.is_partial and placed.differs


def test_days_are_neighbours_in_the_order_of_the_calendar(outside):
    rows = outside.shared_causes("neighbours", 0.5, 0)
    days = pd.to_timedelta(rows["transect"] + 40 * rows["census"], "D") + pd.Timestamp("2001-01-25")
    dated = rows.drop(columns="transect").assign(date=days.dt.strftime("%d %b %Y"))
    table = herdlaw.read(dated.sample(frac=1, random_state=0))
    assert list(census_order(table.censuses)) == [str(census) for census in range(1, 41)]
    assert quick(dated)[NEAR].likeness == pytest.approx(quick(rows)[NEAR].likeness, abs=0.03)


@settings(max_examples=25)
@given(st.lists(st.integers(1, 12), min_size=1, max_size=4), st.integers(0, 99))
def test_the_nearer_half_is_that_by_number_and_within_the_census(sizes, seed):
    places = [(census, number) for census, size in enumerate(sizes) for number in range(size)]
    frame = pd.DataFrame(places, columns=["census", "number"]).sample(frac=1, random_state=seed)
    near = neighbours(frame.assign(transect="T" + frame["number"].astype(str)), "nearer half")
    for row, (census, number) in zip(near.toarray() > 0, frame.to_numpy(), strict=True):
        gaps = abs(frame["number"] - number)[frame["census"] == census]
        assert (frame["census"][row] == census).all()
        assert sorted(abs(frame["number"][row] - number)) == sorted(gaps)[1 : 1 + len(gaps) // 2]


@pytest.mark.parametrize("memory", [0, 0.6])
def test_the_variance_of_a_sum_is_that_of_an_autoregression(memory):
    noise = np.random.default_rng(0).normal(size=(400, 200))
    series = lfilter([1], [1, -memory], noise)
    estimates = [variance_of_sum(parts - parts.mean()) for parts in series]
    assert np.mean(estimates) == pytest.approx(200 / (1 - memory) ** 2, rel=0.12)


def test_taxa_that_drift_together_widen_the_interval(outside):
    fit = fitted(herdlaw.read(outside.shared_causes("drift", 0.5, 0)), "counts")
    shared = fit.model.problem.priors["shared_error"].sd
    assert shared > 0.015
    assert (
        fit.draws["exponent"].std()
        > shared
        == pytest.approx(fit.draws["shared_error"].std(), rel=0.15)
    )


def test_a_row_that_the_design_cannot_give_says_what_it_needs():
    rows = herdlaw.simulate(taxa=1, transects=1, density_sd=1)
    needs = {name: row.needs for name, row in quick(rows).items()}
    assert "--column site=NAME" in needs["within sites"]
    assert "season" in needs["within seasons"]
    for what, comparison in {"taxa": APART, "neighbours": NEAR}.items():
        with pytest.raises(InputError) as stop:
            herdlaw.read(rows, apart_from=what)
        assert needs[comparison] in str(stop.value)
