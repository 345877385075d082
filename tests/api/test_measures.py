"""Other measures of group size, and summaries that stand in for sightings."""

import numpy as np
import pandas as pd
import pytest

import herdlaw
from helpers import ROOT, fitted, small_survey
from herdlaw.core.outputs import read_csv
from herdlaw.fitting.posterior import bind
from herdlaw.fitting.spec import load_model

HERD_LINE = ["herd_exponent", "herd_coefficient"]


@pytest.mark.parametrize("size", ["typical", "median"])
def test_herds_follow_from_the_mean_and_a_summary_keeps_its_measure(size):
    mean, other = (
        herdlaw.read(small_survey(), size=measure).summarise() for measure in ("mean", size)
    )
    assert not np.allclose(other["slope"], mean["slope"])
    back = herdlaw.read(other)
    assert back.size == size
    for summary in (other, back.summarise()):
        np.testing.assert_allclose(summary[HERD_LINE], mean[HERD_LINE])
        np.testing.assert_allclose(summary["slope"], other["slope"])


def test_a_fit_of_typical_sizes_gives_no_herd_density(tmp_path):
    summary = herdlaw.read(small_survey(), size="typical").summarise()
    results = herdlaw.fit(summary, out=tmp_path, workers=1)
    assert {row["herd_coefficient"] for row in results["fits"]["power-law"]["herds"]} == {None}
    predicted = results.predict([2])
    assert predicted["herd_density"].isna().all() and predicted["group_size"].notna().all()
    assert results.posterior()["posterior"]["herd_coefficient"].isnull().all()
    assert "typical group size scales" in repr(results)


def test_the_fragmentation_index_is_the_share_of_pairs_that_are_apart():
    frame = pd.DataFrame({"census": [1, 1, 2, 3, 3, 3, 4], "size": [2, 3, 9, 1, 1, 1, 1]})
    table = herdlaw.read(frame)
    np.testing.assert_allclose(table.censuses["fragmentation_index"], [6 / 10, 0, 1, np.nan])
    assert table.summarise()["fragmentation_index"].item() == pytest.approx(1.6 / 3)


def test_a_count_fit_can_be_made_again_from_its_populations(counts_run):
    again = fitted(read_csv(counts_run.files["fits/counts/populations.csv"]), "counts")
    first = counts_run.run.fits["counts"].exponents[0]
    assert again.exponents()[0].mean == pytest.approx(first.mean, abs=0.15 * first.sd)
    assert again.exponents()[0].sd == pytest.approx(first.sd, rel=0.15)


@pytest.mark.slow
def test_the_shipped_summaries_are_those_of_the_field_workflow(surveys):
    names = "serengeti", "naboisho", "mara", "rhode-island", "pirop"
    tables = (
        surveys(*names, detection="hazard-rate"),
        herdlaw.read(ROOT / "data/corrected_summaries.csv"),
    )
    field, shipped = (bind(load_model("counts"), table).problem.data for table in tables)
    assert field.keys() == shipped.keys()
    for name, values in field.items():
        np.testing.assert_allclose(shipped[name], values, rtol=1e-3, atol=1e-5, err_msg=name)
