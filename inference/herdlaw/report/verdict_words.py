"""Whether a fit's verdict may be given, and in what words."""

from herdlaw.core.results.data import DataResult
from herdlaw.core.results.fits import Exponent, FitResult, PlainVerdict, Verdict
from herdlaw.core.results.large_groups import SizeFloor
from herdlaw.core.verdicts import HARDLY_SHRUNK, WEIGHED, joined, no_verdict, ruled_out
from herdlaw.report.wording import at_level, class_label, figures, taxon_label

_NOT_CONVERGED = "NOT CONVERGED, so no verdict is drawn."
_PULLED_DOWN = "Small groups pull this average down, so it is no test of 1/3 against 1/2."


def subjects(fit: FitResult) -> dict[str, tuple[str, Exponent]]:
    """The label and exponent that speak for each class."""
    return {
        name: (taxon_label(row.name) if row.level == "taxon" else class_label(name), row)
        for name, row in fit.leading.items()
    }


def deciding_floor(fit: FitResult) -> SizeFloor | None:
    """The test on the exponent in large groups, unless the average exponent says the same."""
    floor = fit.size_floor
    return floor if floor and floor.groups != "large" else None


def _is_too_small(fit: FitResult, name: str) -> bool:
    return any(name in check.subjects for check in fit.too_small)


def why_no_verdict(fit: FitResult, verdict: Verdict) -> str:
    """Why a verdict must not be given, in one sentence, if it must not."""
    if not fit.diagnostics.ok:
        return _NOT_CONVERGED
    if isinstance(verdict, PlainVerdict) and verdict.is_biased:
        return "Counting noise inflates this exponent, so no verdict on 1/3 or 1/2 is drawn."
    if objections := fit.objections(verdict.name):
        return no_verdict(objections)
    compared = at_level(fit.cross_check, "class").get(verdict.name)
    if compared and compared.agrees is False:
        return "A check with no prior gives another exponent, so no verdict is drawn."
    if _is_too_small(fit, verdict.name):
        return "The survey is too small to be sure, so no verdict is drawn."
    return ""


def why_no_pooled_verdict(fit: FitResult) -> str:
    """The same for the exponent in large groups. A small class can lean on the others."""
    if fit.size_floor and not fit.size_floor.converged:
        return _NOT_CONVERGED
    if fit.diagnostics.ok and fit.objections():
        return no_verdict(fit.objections())
    enough = [verdict for verdict in fit.verdicts if not _is_too_small(fit, verdict.name)]
    reasons = (why_no_verdict(fit, verdict) for verdict in enough or fit.verdicts)
    return next(filter(None, reasons), "")


def verdict_sentence(fit: FitResult, verdict: Verdict) -> str:
    """The verdict on a class's average exponent. A leading taxon has no Bayes factor of its own."""
    sentence, subject = verdict.sentence, fit.leading[verdict.name]
    if subject.level == "taxon":
        sentence = verdict.taxon_sentence or ruled_out(subject, fit.hypotheses or [])
    return why_no_verdict(fit, verdict) or (_PULLED_DOWN if deciding_floor(fit) else sentence)


def unallowed_floor(fit: FitResult, data: DataResult) -> str:
    """A caveat for a fit that cannot allow for the floor of one animal, if its groups are small."""
    sizes = [row.size for row in data.merging or [] if 1 - 1 / row.size < HARDLY_SHRUNK]
    if fit.size_floor or not sizes:
        return ""
    remedy = "run the fit again" if fit.model.correction else "fit the count model to sightings"
    return (
        f"Groups here average about {figures(min(sizes), 2)} animals, and small groups have small "
        f"exponents whatever sets their size. To test the theory's limits, {remedy}."
    )


def probabilities(fit: FitResult, verdict: Verdict) -> dict[str, float]:
    """Those of 0, 1/3 and 1/2. There are none unless one of them fits and a verdict is drawn."""
    row = fit.leading[verdict.name]
    fits = any(row.lower <= value <= row.upper for value in WEIGHED.values())
    is_given = fits and row.level == "class" and not why_no_verdict(fit, verdict)
    return verdict.probabilities or {} if is_given and not deciding_floor(fit) else {}


def by_class(fit: FitResult, sentences: dict[str, str]) -> str:
    """Each sentence once, after the classes that it is about unless that is all of them."""
    labels: dict[str, list[str]] = {}
    for name, sentence in sentences.items():
        labels.setdefault(sentence, []).append(subjects(fit)[name][0])
    return " ".join(
        sentence if len(names) == len(fit.leading) else f"{joined(names)}: {sentence}"
        for sentence, names in labels.items()
    )
