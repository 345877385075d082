"""A run's files, held in memory by their paths within its folder."""

import io
import json
from typing import TYPE_CHECKING, Any

from herdlaw.core.draws import Draws
from herdlaw.core.files import FORMULA

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Files = dict[str, bytes]

_LABELS: tuple[str, ...] = (
    "taxon",
    "class",
    "data_type",
    "census",
    "study",
    "name",
    "prey",
    "scenario",
    "label",
)
_LABELS += ("site", "transect", "first_day", "species")


def read_json(content: bytes) -> Any:
    return json.loads(content)


def read_csv(content: bytes) -> "pd.DataFrame":
    """The inverse of `files.csv_bytes`."""
    import pandas as pd

    def label(cell: str) -> str:
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    converters = dict.fromkeys(_LABELS, label)
    blank = {"keep_default_na": False, "na_values": [""]}  # A taxon may be called NA.
    return pd.read_csv(io.BytesIO(content), converters=converters, **blank).rename(columns=label)


def read_netcdf(content: bytes) -> "xr.DataTree":
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        return tree.load()


def read_groups(content: bytes) -> list[tuple[Draws, dict[str, Any]]]:
    """The arrays and attributes of each group. With many variables, xarray is ten times slower."""
    import h5py
    import numpy as np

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
