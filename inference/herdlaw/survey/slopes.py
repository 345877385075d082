"""How fast groups, and their sizes, rise with the density of the rest of their census.

The count model and the leave-out exponent both rest on these two Poisson regressions. They are made
unbiased in small surveys, and given errors that are steady enough to weight taxa by. The docs give
the equations under "The leave-out slopes", with the same names.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.survey.taxon_survey import (
    FEWEST_CENSUSES,
    Contrasts,
    TaxonSurvey,
    codes,
    root,
    totals_by,
)

# A taxon's own censuses say little of its errors, and a chance large group moves both its slope
# and that estimate. So it borrows this many censuses' worth from all taxa together.
_BORROWED = 40
# Those borrow in turn from a typical ratio: each transect's noise is also in the others' density.
_TYPICAL_RATIO, _TYPICAL_WORTH = 1.4, 10
_BETWEEN_HALVES = 1.6  # SDs between the means of the two halves of a Normal distribution
_LEAST_LEFT = 0.1  # of 1 − leverage, so that one dominant census cannot make an error infinite


def _against_others(data: Contrasts, block: Array, slope: float) -> tuple[Array, Array]:
    """Centre each transect's log density on the mean of the other censuses, whose noise is
    independent of its own. The second array has the same for each batch of sightings."""
    share, z, batch_z = data.about(slope)
    others, lean = 1 - totals_by(block, share), totals_by(block, share * z)
    return z * others + lean, batch_z * others[data.ground] + lean[data.ground]


def herd_score(data: Contrasts, block: Array, slope: float) -> float:
    """The estimating equation of the slope of groups on z, which is its root."""
    return float(data.groups @ _against_others(data, block, slope)[1])


def size_score(data: Contrasts, batch_z: Array, batch_contrast: Array, slope: float) -> float:
    """The estimating equation of the slope of mean size on z.

    At its root, the number of animals, less the trend in size, rises with z as groups do.
    """
    return float(data.animals * np.exp(-slope * batch_z) @ batch_contrast)


@dataclass(frozen=True)
class Slopes:
    """One taxon's two slopes. Pairs and matrices are in the order: mean size, number of groups."""

    values: Array
    covariance: Array  # if pieces of ground were independent
    census: Array  # the code of each, in order
    parts: Array  # each census's part in the values
    bends: Array  # each census's part in the scores of a quadratic term
    bend_unit: float  # that score, if the slope were 1 higher in the denser half than in the rest

    @classmethod
    def of(cls, taxon: TaxonSurvey) -> Self | None:
        """Estimate them, or give None if the taxon was seen too seldom."""
        data = taxon.contrasts(taxon.transect_levels, present=True)
        if len(set(data.census[data.ground])) < FEWEST_CENSUSES:
            return None
        block = codes(data.level, data.census)
        censuses, census = np.unique(data.census, return_inverse=True)
        herd_slope = root(partial(herd_score, data, block))
        if np.isnan(herd_slope):
            return None
        share, z, batch_z = data.about(herd_slope)
        contrast, batch_contrast = _against_others(data, block, herd_slope)
        size_slope = root(partial(size_score, data, batch_z, batch_contrast))
        expected = data.expected(data.groups, share)
        information = np.bincount(census, expected * z * contrast)
        if np.isnan(size_slope) or (total := information.sum()) < 1e-6:
            return None

        # Animals with the trend in size taken out, in units of groups; then what size adds.
        sized = data.animals * np.exp(-size_slope * batch_z)
        counts = sized * data.groups.sum() / sized.sum() - data.groups, data.groups
        fitted = [data.expected(count, share) for count in counts]

        def scores(of_ground: Array, of_batch: Array) -> Array:
            return np.column_stack(
                [
                    np.bincount(census, data.by_ground(count * of_batch) - mean * of_ground)
                    for count, mean in zip(counts, fitted, strict=True)
                ]
            )

        # Fitted values follow their own census, which shrinks its residuals.
        freed = (1 - totals_by(block, share)).clip(_LEAST_LEFT) ** -0.5
        rest = (1 - information / total).clip(_LEAST_LEFT)[:, None] ** 0.5
        parts = scores(contrast * freed, batch_contrast * freed[data.ground]) / (total * rest)

        # The 1 is a pair among singletons, so that a taxon whose groups are all alike has an error.
        if taxon.has_transects:
            misses = np.array([data.by_ground(count) for count in counts]) - fitted
            dispersion = (misses @ misses.T + np.eye(2)) / (expected @ (1 - share) + 1)
        else:
            dispersion = (np.inner(counts, counts) + np.diag([1, 0])) / data.groups.sum()

        level, skew = totals_by(data.level, share * z**2), expected @ z**3 / (expected @ z**2)
        square, spread = z**2 - level - skew * z, np.sqrt(expected @ z**2 / expected.sum())
        bends = scores(square, batch_z**2 - level[data.ground] - skew * batch_z)
        return cls(
            values=np.array([size_slope, herd_slope]),
            covariance=dispersion * (expected @ contrast**2) / total**2,
            census=censuses,
            parts=parts,
            bends=bends,
            bend_unit=expected @ square**2 / (2 * _BETWEEN_HALVES * spread),
        )

    @property
    def censuses(self) -> int:
        return int(self.parts.any(axis=1).sum())


def covariances(taxa: list[Slopes]) -> list[Array]:
    """Each taxon's `covariance`, widened by how much more than that its censuses differ."""
    roots = [np.linalg.cholesky(taxon.covariance) for taxon in taxa]
    whitened = [
        np.linalg.solve(factor, taxon.parts.T) for factor, taxon in zip(roots, taxa, strict=True)
    ]
    sums = [taxon.censuses * parts @ parts.T for parts, taxon in zip(whitened, taxa, strict=True)]
    pooled = sum(sums, _TYPICAL_WORTH * _TYPICAL_RATIO * np.eye(2))
    pooled = pooled / (sum(taxon.censuses for taxon in taxa) + _TYPICAL_WORTH)
    return [
        factor @ (total + _BORROWED * pooled) @ factor.T / (taxon.censuses + _BORROWED)
        for factor, total, taxon in zip(roots, sums, taxa, strict=True)
    ]
