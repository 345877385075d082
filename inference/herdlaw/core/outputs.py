"""A run's files, held in memory by their paths within its folder."""

import io
import json
from typing import TYPE_CHECKING, Any

from herdlaw.core.files import FORMULA, slug

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Files = dict[str, bytes]

_LABELS = ("taxon", "class", "census", "name", "prey", "scenario", "label")


def place(section: str, name: str, file: str) -> str:
    """Where one item's file goes, such as fits/NAME/posterior.nc."""
    return f"{section}/{slug(name)}/{file}"


def read_json(content: bytes) -> Any:
    return json.loads(content)


def read_csv(content: bytes) -> "pd.DataFrame":
    """The inverse of `files.csv_bytes`."""
    import pandas as pd

    def label(cell: str) -> str:
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    converters = dict.fromkeys(_LABELS, label)
    return pd.read_csv(io.BytesIO(content), converters=converters)


def read_netcdf(content: bytes) -> "xr.DataTree":
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        return tree.load()
