"""Checks of the count model: taxa unlike the rest, bent lines, and a survey that is too small."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array, Draws, generator
from herdlaw.core.results.checks import Check, Topic, judged, not_run
from herdlaw.core.results.fits import Statistic
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import Model
from herdlaw.fitting.models.counts.summaries import taxon_surveys
from herdlaw.fitting.outliers import among_taxa
from herdlaw.fitting.predictive import Predictive, by_statistic, flagged
from herdlaw.survey.slopes import Slopes
from herdlaw.survey.table import Table

STATISTICS = {
    "own exponent": Statistic(label="The taxon's own exponent"),
    "curvature": Statistic(label="Curvature (standard errors)"),
}
ENOUGH_CENSUSES = 15  # below this the errors of the slopes are themselves rough
ENOUGH_SIGNAL = 4  # standard errors; below this the exponent is a ratio of two noises
_TESTABLE = 10  # censuses: with fewer, no curvature could reach a small p
_FALSE_BENDS = 0.01  # the chance that a sound survey has a class flagged for its curvature
_Z = float(special.ndtri(0.975))


def survey_size(design: Design, summaries: pd.DataFrame) -> list[Check]:
    """Whether true density varied enough in each class, over enough censuses."""
    checks = []
    for index, name in enumerate(design.classes):
        with_slopes = summaries[design.class_index == index].dropna(subset="size_slope")
        weight = with_slopes["animal_slope_se"] ** -2
        total = max(weight.sum(), 1e-9)
        censuses, signal = (
            weight @ with_slopes["censuses"] / total,
            weight @ with_slopes["animal_slope"] / total**0.5,
        )
        faults = []
        if round(censuses) < ENOUGH_CENSUSES:
            faults.append(
                f"a typical taxon has {censuses:.0f} usable censuses, where {ENOUGH_CENSUSES} are "
                "needed"
            )
        if signal < ENOUGH_SIGNAL:
            faults.append(
                f"density changes too little to stand out from counting noise (by "
                f"{max(signal, 0):.1f} standard errors, where {ENOUGH_SIGNAL} are needed)"
            )
        subject = f" for the class '{name}'" if len(design.classes) > 1 else ""
        advice = (
            f"The survey is too small{subject}: {'; '.join(faults)}. So the exponent depends "
            "partly on its prior."
        )
        checks.append(judged(Topic.SURVEY_SIZE, "usable censuses", not faults, advice, [name]))
    return checks


def _bends(slopes: Slopes | None, exponent: float) -> pd.Series:
    """Each census's part in the curvature, by its code. Empty if the taxon has no slopes.

    Noise bends both regressions alike, so only a bend in other proportions counts.
    """
    if slopes is None:
        return pd.Series(dtype=float)
    return pd.Series(slopes.bends @ [1 - exponent, -exponent], slopes.census)


def _curvature(bends: list[pd.Series]) -> float:
    """Of these taxa together, in standard errors that are clustered by census."""
    parts = pd.concat(bends).groupby(level=0).sum()
    if (parts != 0).sum() < _TESTABLE:
        return np.nan
    return float(parts.sum() / (np.linalg.norm(parts) + 1e-9))


def _class_curvature(design: Design, bends: list[pd.Series]) -> Iterator[Check]:
    """A bend that is too slight to show in any one taxon can be plain in their sum."""
    for index, name in enumerate(design.classes):
        members = np.flatnonzero(design.class_index == index)
        curvature = _curvature([bends[member] for member in members])
        if len(members) > 1 and np.isfinite(curvature):
            advice = (
                f"Taken together, the taxa{f' of {name}' * (len(design.classes) > 1)} have a "
                f"{'steeper' if curvature > 0 else 'flatter'} line at high density than at low, by "
                f"{abs(curvature):.1f} standard errors. The exponent is an average over that bend."
            )
            is_straight = 2 * special.ndtr(-abs(curvature)) * len(design.classes) > _FALSE_BENDS
            yield judged(Topic.POSTERIOR_PREDICTIVE, "shared curvature", is_straight, advice)


def taxon_checks(
    model: Model, draws: Draws, estimate: Array, weight: Array, table: Table, seed: int
) -> Predictive:
    """`estimate` is each taxon's own exponent, and `weight` its precision."""
    taxa, topic = np.array(model.design.taxa, object), Topic.POSTERIOR_PREDICTIVE
    exponents = among_taxa(model, draws, estimate, weight, generator(seed, "count checks"))
    # An exponent with an error above 1 is no evidence against the others.
    known = (weight > 1) & ((weight > 1).sum() > 1)
    bend, needs, shared = np.full(len(taxa), np.nan), "single sightings", []
    if table.sightings is not None:
        pairs = zip(taxon_surveys(table), draws["taxon_exponent"].mean(axis=0), strict=True)
        parts = [_bends(Slopes.of(taxon), exponent) for taxon, exponent in pairs]
        bend = np.array([_curvature([of_taxon]) for of_taxon in parts])
        shared = list(_class_curvature(model.design, parts))
        needs = f"{_TESTABLE} usable censuses"
    bends = pd.DataFrame(
        {"taxon": taxa, "observed": bend, "median": 0.0, "lower": -_Z, "upper": _Z}
    )
    bends = bends.assign(statistic="curvature", p=2 * special.ndtr(-abs(bend)))
    tests = pd.concat([exponents.assign(statistic="own exponent"), bends], ignore_index=True)
    tests = flagged(tests[np.r_[known, np.isfinite(bend)]])
    untested = [
        not_run(topic, name, reason, taxa[~tested])
        for name, reason, tested in [
            ("own exponent", "it needs enough sightings of this taxon and another", known),
            ("curvature", f"it needs {needs}", np.isfinite(bend)),
        ]
        if not tested.all()
    ]
    return Predictive(tests, by_statistic(tests) + shared + untested)
