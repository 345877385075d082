"""Holding a column fixed, and finding the columns that should be."""

import numpy as np
import pandas as pd
import pytest

import herdlaw
from helpers import simulate_censuses


@pytest.fixture(scope="module")
def seasonal():
    return herdlaw.simulate(exponent=0, season=1, transects=4)


def test_the_plain_slope_is_that_of_least_squares_with_a_level_for_each_stratum(seasonal):
    table = herdlaw.read(seasonal, within="season")
    of_taxon = table.occupied("").query("taxon == 'Taxon 01'")
    design = np.column_stack([np.log(of_taxon["density"]), pd.get_dummies(of_taxon["stratum"])])
    (slope, *_), (squares,), *_ = np.linalg.lstsq(design, np.log(of_taxon["group_size"]))
    error = np.sqrt(squares / (len(of_taxon) - 3) * np.linalg.inv(design.T @ design)[0, 0])
    assert list(table.regressions.loc[0, ["slope", "slope_se"]]) == pytest.approx([slope, error])
    again = herdlaw.read(table.summarise()).regressions
    assert list(again["slope_se"]) == pytest.approx(list(table.regressions["slope_se"]))


def test_a_column_that_would_change_the_answer_is_named_and_no_other(seasonal):
    frame = seasonal.assign(observer=np.where(seasonal["census"] % 2, "A", "B"))
    (cause,) = herdlaw.read(frame).third_causes()
    assert "--within season" in cause.sentence
    assert (cause.exponent, cause.within) == pytest.approx((0.28, 0), abs=0.1)
    assert not herdlaw.read(frame, within="season").third_causes()
    assert herdlaw.read(frame, within=["season", "observer"]).censuses["stratum"].nunique() == 4


@pytest.mark.parametrize(("period", "levels"), [("month", 12), ("quarter", 4), ("year", 4)])
def test_periods_come_from_dates(seasonal, period, levels):
    year, month = np.divmod(seasonal["census"] - 1, 12)
    dates = pd.to_datetime({"year": 2000 + year, "month": 1 + month, "day": 9})
    frame = seasonal.drop(columns=["census", "season"]).assign(date=dates)
    assert herdlaw.read(frame, within=period).censuses["stratum"].nunique() == levels
    assert "quarter" in [cause.column for cause in herdlaw.read(frame).third_causes()]


def test_a_column_that_varies_among_transects_splits_each_census_and_its_ground(seasonal):
    frame = seasonal.assign(habitat=np.where(seasonal["transect"] > 1, "plain", "wood"))
    table = herdlaw.read(frame, within="habitat")
    assert sorted(table.censuses["area"].unique()) == [12.5, 37.5]
    assert table.censuses["individuals"].sum() == frame["group_size"].sum()


def test_a_table_of_censuses_can_hold_a_column_fixed():
    frame = simulate_censuses(0, exponent=0.2, spread=0)
    wet = frame.index % 2
    frame = frame.assign(
        site=wet, density=frame["density"] * 8**wet, group_size=frame["group_size"] * 8**wet
    )
    assert herdlaw.read(frame).regressions["slope"].mean() > 0.45
    assert [cause.column for cause in herdlaw.read(frame).third_causes()] == ["site"]
    assert herdlaw.read(frame, within="site").regressions["slope"].mean() == pytest.approx(
        0.2, abs=0.05
    )


def test_what_cannot_be_held_fixed_is_refused_with_a_remedy(seasonal):
    with pytest.raises(herdlaw.InputError, match="season"):
        herdlaw.read(seasonal, within="saeson")
    with pytest.raises(herdlaw.InputError, match="--column date=NAME"):
        herdlaw.read(seasonal, within="month")
    blank = seasonal.assign(season=seasonal["season"].mask(seasonal["census"] == 3))
    with pytest.raises(herdlaw.InputError, match=r"row \d+.*season.*is blank"):
        herdlaw.read(blank, within="season")
    with pytest.raises(herdlaw.InputError, match="its own transect label"):
        herdlaw.read(seasonal.assign(observer=seasonal.index % 2), within="observer")


def test_a_blank_in_a_column_that_splits_censuses_is_named(seasonal):
    habitat = seasonal["transect"].map({1: "wood", 2: "plain", 3: "plain"})
    with pytest.raises(herdlaw.InputError, match="column 'habitat': is blank"):
        herdlaw.read(seasonal.assign(habitat=habitat), within="habitat")
