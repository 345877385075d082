import io

import h5netcdf
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from herdlaw.core.netcdf import netcdf_bytes, read_draws, read_layers, read_netcdf

NAMES = st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1, max_size=8)


def tree_of(taxa, draws):
    rng = np.random.default_rng(draws)
    exponent = rng.normal(size=(2, draws, len(taxa)))
    exponent[0, 0, 0] = np.nan
    posterior = xr.Dataset(
        {"exponent": (("chain", "draw", "taxon"), exponent, {"unit": "km²"}), "sd": 0.25},
        {"chain": [0, 1], "draw": np.arange(draws), "taxon": np.array(taxa, object)},
        {"converged": taxa[0], "draws": draws},
    )
    # This group's dimensions have no coordinates.
    statistics = xr.Dataset({"diverging": (("chain", "step"), rng.random((2, draws)) < 0.3)})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})


@settings(max_examples=25)
@given(st.lists(NAMES, min_size=1, max_size=4, unique=True), st.sampled_from([1, 7, 900]))
def test_xarray_reads_back_what_was_written(taxa, draws):
    tree = tree_of(taxa, draws)
    content = netcdf_bytes(tree)
    xr.testing.assert_identical(read_netcdf(content), tree)
    assert read_netcdf(content)["sample_stats"]["diverging"].dtype == bool
    flat = tree["posterior"]["exponent"].to_numpy().reshape(-1, len(taxa))
    np.testing.assert_array_equal(read_draws(content)["exponent"], flat)
    assert netcdf_bytes(tree) == content
    with h5netcdf.File(io.BytesIO(content), "r") as file:  # It refuses unnamed dimensions.
        assert file["sample_stats/diverging"].dimensions == ("chain", "step")


@pytest.mark.parametrize("writer", ["herdlaw", "xarray"])
def test_a_map_is_read_as_xarray_reads_it(writer, tmp_path):
    layers = xr.Dataset(
        {"probability": (("prey", "mortality"), [[0.5, np.nan], [1, 0]])},
        {"prey": np.array(["Élan", "NA"], object), "mortality": [0.001, 0.002]},
    )
    layers.to_netcdf(path := tmp_path / "map.nc", engine="h5netcdf")
    content = netcdf_bytes(xr.DataTree(layers)) if writer == "herdlaw" else path.read_bytes()
    xr.testing.assert_identical(read_layers(content), layers)
