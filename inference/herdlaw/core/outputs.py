"""A run's files, held in memory by their paths within its folder."""

import io
import json
from typing import TYPE_CHECKING, Any

from herdlaw.core.files import FORMULA

if TYPE_CHECKING:
    import pandas as pd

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
