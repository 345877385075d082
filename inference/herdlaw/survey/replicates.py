"""One taxon's sightings beside the density of the *rest* of their census.

Density measured on the other transects has noise that is independent of the counts it predicts.
With no transects, the rest of a sighting's census is all the other sightings.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from herdlaw.core.draws import Array
from herdlaw.survey.regressions import ratio

FEWEST_CENSUSES = 4  # for a slope and its error
STEEPEST = 8  # a slope beyond this rests on a single census
_RECURRING = 3  # censuses of a stratum in which a transect must be walked, to have its own level


def codes(*labels: Array) -> Array:
    """A number from 0 for each combination of these non-negative codes."""
    combined = np.zeros(len(labels[0]), np.int64)
    for label in labels:
        combined = pd.factorize(combined * (label.max(initial=0) + 1) + label)[0]
    return combined


def spread(index: Array, values: Array) -> Array:
    """For each item, the total over the items that share its index."""
    return np.asarray(np.bincount(index, values)[index])


def root(score: Callable[[float], Any]) -> float:
    """The slope at which a falling score is zero, or NaN if there is none."""
    if not score(-STEEPEST) > 1e-9 > -1e-9 > score(STEEPEST):
        return np.nan
    return float(scipy.optimize.brentq(score, -STEEPEST, STEEPEST, xtol=1e-8))


@dataclass(frozen=True)
class Contrasts:
    """Ground and sightings, each with z: the log relative density of the rest of its census."""

    # For each piece of ground.
    census: Array
    level: Array  # it is compared only with ground of the same level
    area: Array
    z: Array
    # For each batch of sightings: those of a transect, or a single one.
    ground: Array
    batch_z: Array
    groups: Array
    animals: Array

    def about(self, slope: float) -> tuple[Array, Array, Array]:
        """If counts have this slope: the share of its level's that each piece of ground should
        hold, and the z of ground and of batches less the mean of their level."""
        weight = self.area * np.exp(slope * self.z)
        share = weight / spread(self.level, weight)
        centre = spread(self.level, share * self.z)
        return share, self.z - centre, self.batch_z - centre[self.ground]

    def expected(self, counts: Array, share: Array) -> Array:
        return np.asarray(spread(self.level, self.by_ground(counts)) * share)

    def by_ground(self, values: Array) -> Array:
        return np.bincount(self.ground, values, len(self.z))

    def keeping(self, ground: Array, batches: Array) -> Self:
        batches = batches & ground[self.ground]
        return replace(
            self,
            census=self.census[ground],
            level=codes(self.level[ground]),
            area=self.area[ground],
            z=self.z[ground],
            ground=(np.cumsum(ground) - 1)[self.ground[batches]],
            batch_z=self.batch_z[batches],
            groups=self.groups[batches],
            animals=self.animals[batches],
        )


@dataclass(frozen=True)
class Replicates:
    """One taxon's survey. Its pieces of ground are transects in censuses, or else censuses."""

    taxon: str
    has_transects: bool
    census: Array  # of each piece of ground, as a code that the table's taxa share
    stratum: Array
    transect: Array  # the code of its label
    area: Array
    ground: Array  # of each sighting
    size: Array
    weight: Array  # the groups that it stands for
    doubts: Array  # a row of `detection.correction.DOUBTS`, or an empty one

    @cached_property
    def seen(self) -> Array:
        return np.bincount(self.ground, minlength=len(self.area)).astype(float)

    @cached_property
    def groups(self) -> Array:
        return np.bincount(self.ground, self.weight, len(self.area))

    @cached_property
    def animals(self) -> Array:
        return np.bincount(self.ground, self.weight * self.size, len(self.area))

    def doubt(self, statistic: Callable[[Self], Array]) -> tuple[Array, Array]:
        """The errors that the detection curve gives some statistics: the part that is the
        taxon's own, and the part that it shares with the others."""
        base, step = statistic(self), 0.01
        changes = np.zeros((6, *base.shape))
        for change, direction in zip(changes, self.doubts.T, strict=False):
            if direction.any():
                moved = replace(self, weight=self.weight * np.exp(step * direction))
                change += np.nan_to_num(statistic(moved) - base) / step
        return np.linalg.norm(changes[:3], axis=0), np.linalg.norm(changes[3:], axis=0)

    @cached_property
    def transect_levels(self) -> Array:
        """A level for each transect that recurs within a stratum, and one for those that do not."""
        place = codes(self.stratum, self.transect)
        recurs = np.bincount(place)[place] >= _RECURRING
        return codes(self.stratum, np.where(recurs, self.transect + 1, 0))

    @property
    def is_balanced(self) -> bool:
        """Whether each census of a stratum covers the same transects."""
        visits = np.bincount(self.transect_levels)[self.transect_levels]
        censuses = pd.Series(self.census).groupby(self.stratum).transform("nunique")
        return bool((visits == censuses).all())

    def contrasts(self, level: Array, present: bool = False) -> Contrasts:
        """With `present`, only where the rest of the census shows that the taxon was there."""
        # One group is lent, so that a zero has a logarithm.
        lent = np.exp(np.log(self.size).mean()) * self.weight.mean()
        expected = self.area * spread(level, self.animals) / spread(level, self.area)
        if self.has_transects:
            rest, usual = (
                spread(self.census, values) - values for values in (self.animals, expected)
            )
            z = np.log((rest + lent) / (usual + lent))
            ground = np.flatnonzero(self.groups)
            batches = ground, z[ground], self.groups[ground], self.animals[ground]
            elsewhere = spread(self.census, self.seen) > self.seen
            usable = elsewhere if present else np.bincount(self.census)[self.census] > 1
            return Contrasts(self.census, level, self.area, z, *batches).keeping(
                usable, ground >= 0
            )
        rest = self.animals[self.ground] - self.weight * self.size
        z = np.log((self.animals + lent) / (expected + lent))
        batch_z = np.log((rest + lent) / (expected[self.ground] + lent))
        batches = self.ground, batch_z, self.weight, self.weight * self.size
        contrasts = Contrasts(self.census, level, self.area, z, *batches)
        return (
            contrasts.keeping(self.seen > 0, self.seen[self.ground] > 1) if present else contrasts
        )

    def dispersion(self) -> float:
        """Variance over mean of the groups on a transect, after its census and its own level."""
        level, expected = self.transect_levels, self.area
        for index in (level, self.census) * 5:
            expected = expected * ratio(spread(index, self.seen), spread(index, expected))
        used = expected > 0
        freedom = used.sum() - len(set(self.census[used])) - len(set(level[used])) + 1
        squares = ratio((self.seen - expected) ** 2, expected).sum()
        return squares / freedom if self.has_transects and freedom > 0 else np.nan


def by_taxon(
    censuses: pd.DataFrame, sightings: pd.DataFrame, transects: pd.DataFrame | None
) -> Iterator[Replicates]:
    """From those parts of a `Table`."""
    census, labels = pd.factorize(censuses["census"])
    stratum = censuses["stratum"].to_numpy() if "stratum" in censuses else np.zeros_like(census)
    cell, size, area = (
        sightings["cell"].to_numpy(),
        sightings["size"].to_numpy(),
        censuses["area"].to_numpy(),
    )
    weight = np.asarray(sightings.get("weight", np.ones(len(size))))
    doubts = sightings.filter(like="doubt_").to_numpy(float)
    if transects is not None:
        walked, label = (
            labels.get_indexer(transects["census"]),
            pd.factorize(transects["transect"])[0],
        )
        transect_area, seen_on = transects["area"].to_numpy(), sightings["transect"].to_numpy()
    owners = pd.factorize(censuses["taxon"])[0]
    rows_of = pd.Series(cell).groupby(owners[cell]).indices
    for owner, cells in pd.Series(census).groupby(owners).indices.items():
        rows, taxon = rows_of[owner], censuses["taxon"].iloc[cells[0]]
        seen = size[rows], weight[rows], doubts[rows]
        if transects is not None:
            position = pd.Index(census[cells]).get_indexer(walked)
            covered = np.flatnonzero(position >= 0)
            design = (
                walked[covered],
                stratum[cells][position[covered]],
                label[covered],
                transect_area[covered],
            )
            yield Replicates(taxon, True, *design, np.searchsorted(covered, seen_on[rows]), *seen)
        else:
            design = census[cells], stratum[cells], np.zeros_like(cells), area[cells]
            yield Replicates(taxon, False, *design, np.searchsorted(cells, cell[rows]), *seen)
