"""The leave-out exponent: two Poisson regressions on the density of the rest of the census.

Noise in that density flattens the slope of groups and the slope of animals alike, so the exponent
is 1 − their ratio. It assumes nothing of how sizes are distributed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array
from herdlaw.core.results.data import LeaveOut, Level
from herdlaw.survey.regressions import ratio
from herdlaw.survey.replicates import FEWEST_CENSUSES, Contrasts, Replicates, codes, root, spread

_WIDEST = 1.0  # a slope with a larger standard error would only drown the others
_Z = float(special.ndtri(0.95))


@dataclass(frozen=True)
class Ratio:
    """Two slopes whose ratio is 1 − the exponent, and each census's part in them."""

    slopes: Array
    parts: pd.DataFrame  # by census: what leaving it out would take from each slope
    # The errors that detection gives to exponent × the second slope.
    own_doubt: float = 0
    shared_doubt: float = 0

    @property
    def exponent(self) -> float:
        return float(1 - self.slopes[0] / self.slopes[1])

    @property
    def doubt(self) -> float:
        """The error that the detection curve adds to the exponent."""
        return float(np.hypot(self.own_doubt, self.shared_doubt) / self.slopes[1])

    @property
    def influence(self) -> pd.Series:
        """Each census's part in the exponent."""
        return ((1 - self.exponent) * self.parts[1] - self.parts[0]) / self.slopes[1]

    @property
    def error(self) -> float:
        """From the far end of Fieller's 90% interval, since the denominator can be near 0."""
        (top, bottom), parts = self.slopes, self.parts.to_numpy()
        t = special.stdtrit(len(parts) - 1, 0.95)
        (a, b), (_, c) = t**2 * parts.T @ parts
        lead, middle = bottom**2 - c, top * bottom - b
        if bottom <= 0 or lead <= 0:
            return np.nan
        reach = np.sqrt(max(middle**2 - lead * (top**2 - a), 0)) / lead
        return float(np.hypot(reach, middle / lead - top / bottom) / _Z)


def summed(ratios: Iterable[Ratio]) -> Ratio:
    ratios = list(ratios)
    parts = pd.concat([item.parts for item in ratios]).groupby(level=0).sum()
    independent = float(np.linalg.norm([item.own_doubt for item in ratios]))
    shared = sum(item.shared_doubt for item in ratios)
    return Ratio(np.sum([item.slopes for item in ratios], axis=0), parts, independent, shared)


def _regression(data: Contrasts, counts: Array) -> tuple[float, Array]:
    """A Poisson slope, and each census's part in it by one step of the jackknife."""
    slope = root(lambda slope: counts @ data.about(slope)[2])
    if np.isnan(slope):
        return slope, np.zeros(0)
    share, z, batch_z = data.about(slope)
    expected, leverage = data.expected(counts, share), spread(codes(data.level, data.census), share)
    score = (data.by_ground(counts * batch_z) - expected * z) / np.sqrt((1 - leverage).clip(0.1))
    information = np.bincount(data.census, expected * z**2)
    rest = (information.sum() - information).clip(1e-9)
    return slope, np.bincount(data.census, score) / np.sqrt(rest * information.sum())


def _is_sometimes_away(taxon: Replicates) -> bool:
    """Whether more censuses are empty than a negative binomial of the others would give.

    Coming and going changes groups and animals alike, which would drag the exponent towards 0.
    """
    groups = np.bincount(codes(taxon.census), taxon.seen)
    seen = groups[groups > 0]
    mean, excess = seen.mean(), seen.var() / seen.mean() - 1
    by_chance = (1 + excess) ** (-mean / excess) if excess > 1e-6 else np.exp(-mean)
    return bool(special.bdtrc((groups == 0).sum() - 1, len(groups), by_chance) < 0.005)


def _slopes(taxon: Replicates, by_transect: bool) -> Ratio | None:
    """None if the taxon was seen too seldom to have them."""
    level = taxon.transect_levels if by_transect else codes(taxon.stratum)
    data = taxon.contrasts(level, present := _is_sometimes_away(taxon))
    if len(set(data.census[data.ground])) < FEWEST_CENSUSES:
        return None
    estimates, parts = zip(
        *(_regression(data, counts) for counts in (data.groups, data.animals)), strict=True
    )
    if np.isnan(estimates).any() or np.linalg.norm(parts[1]) > _WIDEST:
        return None
    share = np.clip(estimates[0] / estimates[1], 0, 1)

    def balance(replicates: Replicates) -> Array:
        moved = replicates.contrasts(level, present)
        herds, animals = (_regression(moved, counts)[0] for counts in (moved.groups, moved.animals))
        return np.array([share * animals - herds])

    doubts = np.ravel(taxon.doubt(balance)) if taxon.doubts.any() else ()
    by_census = pd.DataFrame(np.transpose(parts)).loc[np.unique(data.census)]
    return Ratio(np.array(estimates), by_census, *doubts)


def _transects_differ(taxa: list[Replicates]) -> bool:
    """Whether some recurring transects always hold more groups. The rest of the census is then
    poorest where the counts are highest, which would drag both slopes down."""
    squares, freedom = 0.0, 0
    for taxon in taxa:
        level, stratum = taxon.transect_levels, taxon.stratum
        usual = taxon.area * spread(stratum, taxon.seen) / spread(stratum, taxon.area)
        seen, expected = np.bincount(level, taxon.seen), np.bincount(level, usual)
        squares += ratio((seen - expected) ** 2, expected).sum() / np.fmax(taxon.dispersion(), 1)
        freedom += int((expected > 0).sum()) - len(set(stratum[usual > 0]))
    return bool(freedom > 0 and special.chdtrc(freedom, squares) < 0.001)


def slopes(replicates: Iterable[Replicates]) -> dict[str, Ratio]:
    """Those of each taxon that has them."""
    taxa = list(replicates)
    by_transect = not all(taxon.is_balanced for taxon in taxa) or _transects_differ(taxa)
    return {taxon.taxon: estimate for taxon in taxa if (estimate := _slopes(taxon, by_transect))}


def _among(groups: list[list[Ratio]]) -> float:
    """The jackknife error over taxa, or studies, which includes the differences among them."""
    totals = np.array([np.sum([item.slopes for item in group], axis=0) for group in groups])
    rest = totals.sum(axis=0) - totals
    if len(groups) < 3 or (rest[:, 1] <= 0).any():
        return 0.0
    return float(np.sqrt((len(groups) - 1) * np.var(rest[:, 0] / rest[:, 1])))


def leave_out(ratios: Mapping[str, Ratio], regressions: pd.DataFrame) -> list[LeaveOut]:
    """A row for each class and taxon in which density varied enough to give an answer."""
    known = regressions[regressions["taxon"].isin(list(ratios))]
    rows: list[tuple[Level, str, Ratio, float, int]] = []
    for name, members in known.groupby("class"):
        total = summed(ratios[taxon] for taxon in members["taxon"])
        errors = [
            _among(
                [[ratios[taxon] for taxon in subset] for _, subset in members.groupby(by)["taxon"]]
            )
            for by in members.columns.intersection(["taxon", "study"])
        ]
        rows.append(("class", name, total, np.max([total.error, *errors]), len(members)))
    rows += [("taxon", name, ratios[name], ratios[name].error, 1) for name in known["taxon"]]
    return [
        LeaveOut(
            level=level,
            name=name,
            leave_out_slope=item.exponent,
            leave_out_se=float(np.hypot(se, item.doubt)),
            taxa=taxa,
        )
        for level, name, item, se, taxa in rows
        if np.isfinite(se)
    ]
