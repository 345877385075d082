"""netCDF-4 files in memory, through h5py.

xarray spends 4 ms on each variable that it reads or writes, and a run has hundreds. The tests hold
these files to what xarray and R read from them.
"""

import io
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from herdlaw.core.draws import Draws

if TYPE_CHECKING:
    import xarray as xr

_COMPRESSED_SIZES = range(1001, 100_000_000)  # numbers in one variable
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable."  # the format's own marker


def netcdf_bytes(tree: "xr.DataTree", shuffle: bool = True) -> bytes:
    """Compressed. To `shuffle` suits draws, and not values that recur."""
    # HDF5's layout depends on when its handles close, and Dask's profiler holds those of a task.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_netcdf_bytes, tree, shuffle).result()


def _add_variable(group: Any, name: str, variable: Any, shuffle: bool) -> Any:
    import h5py

    values, attrs, options = variable.to_numpy(), dict(variable.attrs), dict[str, Any]()
    if values.dtype.kind in "OU":
        values = values.astype(h5py.string_dtype())
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind == "f":
        attrs["_FillValue"] = np.full(1, np.nan, values.dtype)
    if values.size in _COMPRESSED_SIZES:
        # One taxon's draws are alike, so they compress best apart from the others'.
        chunks = tuple(1 if along == "taxon" else size for along, size in variable.sizes.items())
        options = {"compression": 1, "shuffle": shuffle, "chunks": chunks}
    stored = group.create_dataset(name, data=values, track_order=True, **options)
    stored.attrs.update(attrs)
    return stored


def _netcdf_bytes(tree: "xr.DataTree", shuffle: bool) -> bytes:
    import h5py

    buffer, numbers = io.BytesIO(), count()
    with h5py.File(buffer, "w", track_order=True) as file:
        for node in tree.subtree:
            group = file if node.is_root else file.create_group(node.path, track_order=True)
            dataset, scales = node.to_dataset(inherit=False), {}
            group.attrs.update(dataset.attrs)
            for name, size in dataset.sizes.items():
                if name in dataset.variables:
                    scales[name] = _add_variable(group, str(name), dataset.variables[name], shuffle)
                    scales[name].make_scale(name)
                else:
                    scales[name] = group.create_dataset(name, (size,), "f4")
                    scales[name].make_scale(f"{_NO_COORDINATE}{size:10}")
                scales[name].attrs["_Netcdf4Dimid"] = np.int32(next(numbers))
            for name, variable in dataset.variables.items():
                if name not in scales:
                    stored = _add_variable(group, str(name), variable, shuffle)
                    for axis, along in enumerate(variable.dims):
                        h5py.h5ds.attach_scale(stored.id, scales[along].id, axis)
    return buffer.getvalue()


def read_netcdf(content: bytes) -> "xr.DataTree":
    """The whole file, as xarray reads it."""
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        return tree.load()


def read_layers(content: bytes) -> "xr.Dataset":
    """The variables and coordinates of a map, without their attributes."""
    import h5py
    import xarray as xr

    def variable(name: str, item: Any) -> tuple[list[str], Any]:
        along = [name] if item.is_scale else [axis[0].name[1:] for axis in item.dims]
        return along, (item.asstr() if item.dtype.kind == "O" else item)[()]

    with h5py.File(io.BytesIO(content)) as file:
        return xr.Dataset({name: variable(name, item) for name, item in file.items()})


def read_groups(content: bytes) -> list[tuple[Draws, dict[str, Any]]]:
    """The arrays and attributes of each group."""
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        return [
            (
                {name: np.asarray(item[()]) for name, item in group.items() if not item.is_scale},
                dict(group.attrs),
            )
            for group in file.values()
        ]


def read_draws(posterior: bytes, *names: str) -> Draws:
    """The named variables of a posterior.nc, or all of them, one chain after another."""
    import h5py

    with h5py.File(io.BytesIO(posterior)) as file:
        group = file["posterior"]
        names = names or tuple(name for name in group if group[name].ndim > 1)
        return {name: group[name][()].reshape(-1, *group[name].shape[2:]) for name in names}
