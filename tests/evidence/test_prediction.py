"""Predictions against censuses that were held out."""

import pytest

from helpers import fitted, simulate_censuses
from herdlaw.evidence import prediction


def test_predictions_cover_new_censuses_and_widen_for_a_new_taxon():
    frame = simulate_censuses(0, taxa=6, censuses=200)
    fit = fitted(frame[::2])
    form, posterior = fit.model.form, fit.posterior()
    held_out = frame[1::2]
    bands = prediction.bands(
        form,
        posterior,
        {name: of_taxon["density"].to_numpy() for name, of_taxon in held_out.groupby("taxon")},
    )
    inside = (
        held_out["group_size"]
        .reset_index(drop=True)
        .between(bands["group_size_census_lower"], bands["group_size_census_upper"])
    )
    assert inside.mean() == pytest.approx(0.95, abs=0.03)
    known, new = prediction.predict(form, posterior, [3], ["T00", "new"]).itertuples()
    assert known.herd_density_upper == pytest.approx(3 / known.group_size_lower)
    assert (
        new.group_size_upper / new.group_size_lower
        > 2 * known.group_size_upper / known.group_size_lower
    )
