"""The leave-out exponent: the slopes of `slopes`, pooled over taxa with no prior.

Noise in the density of the rest of a census flattens the slope of groups and the slope of animals
alike, so the exponent is 1 − their ratio. It assumes nothing of how sizes are distributed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array
from herdlaw.core.results.data import LeaveOut, Level
from herdlaw.survey.dependence import variance_for_interval, variance_of_sum
from herdlaw.survey.slopes import Slopes, covariances
from herdlaw.survey.taxon_survey import TaxonSurvey

_Z = float(special.ndtri(0.95))
_TYPICAL_EXPONENT = 1 / 3  # It only sets weights and errors, which depend little on it.
# Taxa are weighted as if their slopes of size differed by this much, as in the public surveys.
_AMONG_TAXA = 0.07
# Exponents planted on real surveys come out low by about this share, through noise in sparse
# censuses. Dropping those censuses would change the question, so the interval allows for it.
_OWN_BIAS = 0.04
_WEAKEST_SIGNAL = 0.3  # Dividing by less would turn a survey's noise into a huge shared error.


@dataclass(frozen=True)
class Ratio:
    """Two slopes whose ratio is 1 − the exponent, and each census's part in them."""

    slopes: Array
    parts: pd.DataFrame  # by census, in order: what leaving it out would take from each slope
    weight: float = 1  # among taxa
    # The errors that detection gives to exponent × the second slope.
    separate_detection_error: float = 0
    shared_detection_error: float = 0

    @property
    def exponent(self) -> float:
        return float(1 - self.slopes[0] / self.slopes[1])

    @property
    def detection_error(self) -> float:
        """The error that the detection curve adds to the exponent."""
        return float(
            np.hypot(self.separate_detection_error, self.shared_detection_error) / self.slopes[1]
        )

    @property
    def influence(self) -> pd.Series:
        """Each census's part in the exponent."""
        return ((1 - self.exponent) * self.parts[1] - self.parts[0]) / self.slopes[1]

    @property
    def error(self) -> float:
        """The standard error, from Fieller's 90% interval, since the denominator can be near 0."""
        (top, bottom), parts = self.slopes, self.parts.to_numpy()
        t = special.stdtrit(len(parts) - 1, 0.95)
        (a, b), (_, c) = t**2 * parts.T @ parts
        lead, middle = bottom**2 - c, top * bottom - b
        if bottom <= 0 or lead <= 0:
            return np.nan
        reach = np.sqrt(max(middle**2 - lead * (top**2 - a), 0)) / lead
        influence = self.influence.to_numpy()
        over_time = np.sqrt(variance_of_sum(influence) / max(influence @ influence, 1e-300))
        return float(np.hypot(reach, middle / lead - top / bottom) / _Z * over_time)


def pooled(ratios: Iterable[Ratio]) -> Ratio:
    """The weighted mean of each slope."""
    ratios = list(ratios)
    total = sum(item.weight for item in ratios)
    shares = np.array([item.weight / total for item in ratios])
    parts = pd.concat(share * item.parts for share, item in zip(shares, ratios, strict=True))
    return Ratio(
        slopes=shares @ [item.slopes for item in ratios],
        parts=parts.groupby(level=0).sum(),
        weight=total,
        separate_detection_error=float(
            np.linalg.norm(shares * [item.separate_detection_error for item in ratios])
        ),
        shared_detection_error=float(shares @ [item.shared_detection_error for item in ratios]),
    )


def as_ratio(slopes: Slopes, covariance: Array, detection_errors: Iterable[float] = ()) -> Ratio:
    to_groups_and_animals = np.array([[0, 1], [1, 1]])
    balance = np.array([1 - _TYPICAL_EXPONENT, -_TYPICAL_EXPONENT])
    return Ratio(
        slopes.values @ to_groups_and_animals,
        pd.DataFrame(slopes.parts @ to_groups_and_animals, slopes.census),
        1 / (balance @ covariance @ balance + _AMONG_TAXA**2),
        *detection_errors,
    )


def _detection_errors(taxon: TaxonSurvey, slopes: Slopes) -> Iterable[float]:
    exponent = np.clip(slopes.values[0] / slopes.values.sum(), 0, 1)

    def balance(moved: TaxonSurvey) -> Array:
        changed = Slopes.of(moved)
        return np.array([changed.values @ [1 - exponent, -exponent] if changed else np.nan])

    return np.ravel(taxon.detection_error(balance))


def ratios_of(taxa: Iterable[TaxonSurvey], with_detection: bool = False) -> dict[str, Ratio]:
    """The two slopes of each taxon that was seen often enough to have them."""
    sloped = [(taxon, slopes) for taxon in taxa if (slopes := Slopes.of(taxon))]
    errors = covariances([slopes for _, slopes in sloped])
    return {
        taxon.taxon: as_ratio(
            slopes,
            covariance,
            _detection_errors(taxon, slopes)
            if with_detection and taxon.weight_errors.any()
            else (),
        )
        for (taxon, slopes), covariance in zip(sloped, errors, strict=True)
    }


def shared_sd(ratios: list[Ratio]) -> float:
    """The error of a survey's exponent beyond what independent taxa and censuses would give.

    Taxa that rise and fall together, or slowly, hold less information than they seem to. The
    method's own bias is an error that they share as well.
    """
    whole = pooled(ratios)
    signal = max(whole.slopes[1], _WEAKEST_SIGNAL)
    balance = np.array([-1, np.clip(whole.slopes[0] / signal, 0, 1)]) / signal
    apart = sum(((item.weight / whole.weight * item.parts @ balance) ** 2).sum() for item in ratios)
    together = max(variance_for_interval(whole.parts.to_numpy() @ balance) - apart, 0)
    exponent = np.clip(1 - whole.slopes[0] / signal, 0, 1)
    return float(np.hypot(together**0.5, _OWN_BIAS * exponent))


def _among(groups: list[list[Ratio]]) -> float:
    """The jackknife error over taxa, or studies, which includes the differences among them."""
    totals = np.array([sum(item.weight * item.slopes for item in group) for group in groups])
    rest = totals.sum(axis=0) - totals
    if len(groups) < 3 or (rest[:, 1] <= 0).any():
        return 0.0
    return float(np.sqrt((len(groups) - 1) * np.var(rest[:, 0] / rest[:, 1])))


def class_error(ratios: Mapping[str, Ratio], members: pd.DataFrame) -> float:
    """The largest of the errors by census, by taxon and by study. `members` are regressions."""
    errors = [
        _among([[ratios[taxon] for taxon in subset] for _, subset in members.groupby(by)["taxon"]])
        for by in members.columns.intersection(["taxon", "study"])
    ]
    return float(np.max([pooled(ratios[taxon] for taxon in members["taxon"]).error, *errors]))


def leave_out(ratios: Mapping[str, Ratio], regressions: pd.DataFrame) -> list[LeaveOut]:
    """A row for each class and taxon in which density varied enough to give an answer."""
    known = regressions[regressions["taxon"].isin(list(ratios))]
    rows: list[tuple[Level, str, Ratio, float, int]] = []
    for name, members in known.groupby("class"):
        total = pooled(ratios[taxon] for taxon in members["taxon"])
        rows.append(("class", name, total, class_error(ratios, members), len(members)))
    rows += [("taxon", name, ratios[name], ratios[name].error, 1) for name in known["taxon"]]
    return [
        LeaveOut(
            level=level,
            name=name,
            leave_out_slope=item.exponent,
            leave_out_se=float(np.hypot(se, item.detection_error)),
            taxa=taxa,
        )
        for level, name, item, se, taxa in rows
        if np.isfinite(se)
    ]
