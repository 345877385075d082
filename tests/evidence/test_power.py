"""Survey planning."""

import numpy as np
import pytest
from scipy import stats

from herdlaw.api.studies import power_study
from herdlaw.core.errors import InputError
from herdlaw.core.parallel import Workers
from herdlaw.evidence.power import PowerStudy, power, sightings


def test_a_power_figure_owns_up_to_fits_that_mixed_poorly(tmp_path, monkeypatch):
    stamps = []
    monkeypatch.setattr("herdlaw.evidence.power._replicate", lambda *_: (0.0, False))
    monkeypatch.setattr(
        "herdlaw.report.export.export",
        lambda _, caution: stamps.append(caution) or {"png": b"", "pdf": b""},
    )
    power_study({"taxa": [2], "censuses": [3], "replicates": 2}, 0, tmp_path, Workers(1), "nutpie")
    assert stamps == ["4 short fits mixed poorly; none is left out."]


@pytest.mark.slow
def test_power_is_near_its_closed_form():
    plan = PowerStudy(taxa=[20], censuses=[15], exponent_sd=0.25, replicates=40, threshold=10)
    outcome = power(plan, 0, Workers(1))
    # With known variances, ln BF is Normal with mean d²/2 and SD d.
    d = (1 / 6) / np.sqrt((0.25**2 + 0.4**2 / 12) / 20)
    assert outcome["decisive"].mean() == pytest.approx(
        stats.norm.cdf(d / 2 - np.log(10) / d), abs=0.15
    )
    assert outcome["misleading"].mean() < 0.08


@pytest.mark.parametrize("exponent", [1 / 3, 1 / 2])
def test_a_planned_census_has_the_stated_number_of_groups(exponent):
    table = sightings(PowerStudy(model="counts", groups=12, clumping=2), 40, 100, exponent, 0)
    assert table.censuses["groups"].mean() == pytest.approx(12, rel=0.05)


def test_mechanisms_are_refused_for_a_model_that_would_ignore_them():
    with pytest.raises(InputError, match="--model counts"):
        power(PowerStudy(clumping=2), 0, Workers(1))
