"""Where and when a survey was made: its sites, the order of its censuses, and neighbours."""

import re
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import scipy

from herdlaw.core.draws import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

POSITION = ["east", "north"]  # columns of a table's transects, in any one unit
Neighbourhood = Literal["adjacent", "nearer half"]
_MOST_NEIGHBOURS = 20  # Leaving out more of a long chain of segments costs memory and gains little.

_MOST = 0.8  # of censuses, since a walk is sometimes cut short
_WALK = r"(?:walk|visit|rep|repeat|replicate|occasion|pass|round|day|night)[\W_]*\d+"
_YEAR = r"(?:19|20)\d\d"


def natural_ranks(labels: pd.Series) -> Array:
    """The place of each label in the order that people give them: T2 comes before T10."""
    codes, names = pd.factorize(labels)
    parts = [re.split(r"(\d+)", str(name).casefold()) for name in names]
    keys = [[int(part) if at % 2 else part for at, part in enumerate(name)] for name in parts]
    return np.asarray(np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[codes])


def one_row_each(censuses: pd.DataFrame) -> pd.DataFrame:
    """The first taxon's row for each census, by label: site by site, in order of date or label."""
    by_census = censuses.drop_duplicates("census")
    names = [name for name in ("study", "site", "first_day", "census") if name in by_census]
    order = np.lexsort([natural_ranks(by_census[name].fillna("")) for name in reversed(names)])
    return by_census.iloc[order].set_index("census")


def census_order(censuses: pd.DataFrame) -> pd.Index:
    return one_row_each(censuses).index


def strata_in_order(censuses: pd.DataFrame) -> Array:
    """The stratum of each census in `census_order`, which is 0 if nothing is held fixed."""
    by_census = one_row_each(censuses)
    return np.asarray(by_census.get("stratum", np.zeros(len(by_census), int)))


def linked(census: Array, transect: Array) -> Array:
    """For each visit, a code that censuses share if they are linked by the transects they cover."""
    size = census.max() + transect.max() + 2
    pairs = census, transect + census.max() + 1
    links = scipy.sparse.coo_array((np.ones(len(census)), pairs), (size, size))
    return np.asarray(scipy.sparse.csgraph.connected_components(links, directed=False)[1][census])


def may_be_separate_lines(censuses: pd.DataFrame, transects: pd.DataFrame | None) -> bool:
    """Whether each census looks like a different line, with its walks as the transects.

    The labels of walks recur, as those of places do. But the walks of one line have one length,
    which differs from line to line; or else their labels say what they are.
    """
    if transects is None or not transects["transect"].duplicated().any():
        return False
    lengths = transects.groupby("census", observed=True)["area"].agg(["min", "max", "size"])
    lengths = lengths[lengths["size"] > 1]
    if len(lengths) and (lengths["min"] == lengths["max"]).mean() > _MOST:
        # An area that was shared out among the transects is the same in every census.
        totals = (lengths["max"] * lengths["size"]).round(6)
        if min(lengths["max"].nunique(), totals.nunique()) > len(lengths) / 4 > 1:
            return True
    labels, names = (pd.Series(transects[by].unique()).astype(str) for by in ("transect", "census"))
    is_dated = "first_day" in censuses or names.str.contains(_YEAR).all()
    return bool(labels.str.fullmatch(_WALK, case=False).all() and not is_dated)


def _coordinates(transects: pd.DataFrame, census: Array) -> Array:
    """Positions in censuses that give them all, and elsewhere places in the order of labels."""
    ranks = pd.Series(natural_ranks(transects["transect"])).groupby(census).rank().to_numpy()
    in_order = np.column_stack([ranks + 1e-7 * ranks**2, 0 * ranks])  # The square breaks ties.
    positions = transects.reindex(columns=POSITION).to_numpy(float)
    is_placed = np.bincount(census, np.isnan(positions).any(axis=1))[census] == 0
    return np.where(is_placed[:, None], positions, in_order)


def neighbours(transects: pd.DataFrame, which: Neighbourhood) -> "csr_array":
    """A row for each transect of each census, with a 1 for each of its neighbours there."""
    census = pd.factorize(transects["census"])[0]
    others = np.bincount(census)[census] - 1
    wanted = np.minimum((others + 1) // 2, 2 if which == "adjacent" else _MOST_NEIGHBOURS)
    points = _coordinates(transects, census)
    # A third axis keeps the censuses farther apart than any two transects are.
    points = np.column_stack([points, census * (1 + 2 * np.ptp(points, axis=0).sum())])
    nearest = scipy.spatial.KDTree(points).query(points, range(1, wanted.max() + 2))[1]
    is_other = nearest != np.arange(len(points))[:, None]
    row, rank = np.nonzero(is_other & (is_other.cumsum(axis=1) <= wanted[:, None]))
    shape = len(points), len(points)
    return scipy.sparse.csr_array((np.ones(len(row)), (row, nearest[row, rank])), shape)
