"""What the sightings of each census add up to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def _medians(sightings: pd.DataFrame) -> pd.Series:
    if "weight" not in sightings:
        return sightings.groupby("cell")["size"].median()
    ordered = sightings.sort_values("size")
    weights = ordered.groupby("cell")["weight"]
    upper = ordered[weights.cumsum() >= weights.transform("sum") / 2]
    return upper.groupby("cell")["size"].first()


def tally(censuses: pd.DataFrame, sightings: pd.DataFrame) -> pd.DataFrame:
    """Add to `censuses` what `sightings` (its row as `cell`, and `size`) say of each.

    `groups` and `individuals` are those seen. The rest allow for each sighting's `weight`, if any.
    """
    cell, size = sightings["cell"].to_numpy(), sightings["size"].to_numpy()
    weight = np.asarray(sightings.get("weight", np.ones(len(size))))
    seen, counted, seen_squares, groups, individuals, squares = (
        pd.Series(np.bincount(cell, values, len(censuses)))
        for values in (None, size, size**2, weight, weight * size, weight * size**2)
    )
    return censuses.reset_index(drop=True).assign(
        groups=seen,
        individuals=counted,
        density=lambda frame: individuals / frame["area"],
        group_size=individuals / groups,
        median_size=_medians(sightings),
        typical_size=squares / individuals,
        fragmentation_index=(counted**2 - seen_squares)
        / (counted * (counted - 1)).where(counted > 1),
    )


def with_strata(
    censuses: pd.DataFrame, levels: pd.DataFrame | None, columns: Sequence[str]
) -> pd.DataFrame:
    """With a `stratum` for each combination of these columns of `levels`."""
    censuses = censuses.drop(columns="stratum", errors="ignore")
    if levels is None or not columns:
        return censuses
    return censuses.assign(stratum=levels.groupby(list(dict.fromkeys(columns))).ngroup().to_numpy())
