"""How group size scales, in sentences: the estimate, then what it rules out and what it leaves."""

from herdlaw.core.errors import listing
from herdlaw.core.results.checks import State, Topic, select
from herdlaw.core.results.data import AMONG_SITES, APART_FROM_TAXA, WITHOUT_NEIGHBOURS
from herdlaw.core.results.fits import Alternative, Exponent, FitResult, PlainVerdict, Verdict
from herdlaw.core.results.run import Run
from herdlaw.core.verdicts import WEIGHED, difference, joined, ruled_out
from herdlaw.report.wording import (
    Finding,
    SmallTable,
    at_level,
    chance,
    class_label,
    estimate,
    fixed,
    sites_in_words,
    taxon_label,
)

_SMALL_GROUPS = 0.44  # random merging gives less than this for a mean size below about 5
_TRIED = {
    APART_FROM_TAXA: "remove what all taxa share in a census, such as weather",
    WITHOUT_NEIGHBOURS: "measure density without the nearest transects",
}
_MOST_IN_A_SENTENCE = 2  # estimates; more go into a table
_MOST_OTHER_FITS = 6  # to quote on the first screen
_APART = {"taxa": APART_FROM_TAXA, "neighbours": WITHOUT_NEIGHBOURS}


def subjects(fit: FitResult) -> dict[str, tuple[str, Exponent]]:
    """The label and exponent that speak for each class."""
    return {
        name: (taxon_label(row.name) if row.level == "taxon" else class_label(name), row)
        for name, row in fit.leading.items()
    }


def why_no_verdict(fit: FitResult, verdict: Verdict) -> str:
    """Why a verdict must not be given, if it must not."""
    if not fit.diagnostics.ok:
        return "NOT CONVERGED, so no verdict is drawn."
    if isinstance(verdict, PlainVerdict) and verdict.is_biased:
        reason = f"{verdict.shuffle_sentence} No verdict on 1/3 or 1/2 follows."
        return " ".join([reason, *map(difference, fit.objections(verdict.name))])
    if fit.objections(verdict.name):
        return verdict.sentence
    compared = at_level(fit.cross_check, "class").get(verdict.name)
    if compared and compared.agrees is False:
        return f"{compared.sentence} While the methods disagree, no verdict is drawn."
    if any(verdict.name in check.subjects for check in fit.too_small):
        return "The survey is too small to be sure, so no verdict is drawn."
    return ""


def verdict_sentence(fit: FitResult, verdict: Verdict) -> str:
    """A leading taxon has no Bayes factor of its own: those are of its class."""
    sentence, subject = verdict.sentence, fit.leading[verdict.name]
    if subject.level == "taxon":
        sentence = verdict.taxon_sentence or ruled_out(subject, fit.hypotheses or [])
    if isinstance(verdict, PlainVerdict) and verdict.survives is None:
        condition = "What follows holds only if that noise is slight."
        sentence = f"{verdict.shuffle_sentence} {condition} {sentence}"
    return why_no_verdict(fit, verdict) or sentence


def _of_class(run: Run, fit: FitResult, verdict: Verdict) -> Finding:
    data, (label, row) = run.data[fit.data], subjects(fit)[verdict.name]
    measure = "group size" if data.size == "mean" else f"{data.size} group size"
    conditions = [sites_in_words(scope) for scope in fit.scopes or [] if scope.name == verdict.name]
    conditions += [f"within {listing(data.within)}"] if data.within else []
    conditions += ["for the average taxon"] if fit.effects and row.level == "class" else []
    conditions += [_APART[what] for what in data.apart_from if fit.model.correction]
    lead = (
        ", ".join([f"{label}: {measure} scales with exponent {estimate(row)}", *conditions]) + "."
    )
    body, is_doubted = [verdict_sentence(fit, verdict)], bool(why_no_verdict(fit, verdict))
    if row.level == "taxon" and sum(line.class_ == verdict.name for line in fit.herds or []) > 1:
        body.insert(0, "This taxon has nearly all the groups, so it speaks for the rest.")
    if isinstance(verdict, PlainVerdict) and verdict.is_biased is False:
        body.append(verdict.shuffle_sentence)
    if len(fit.verdicts) == 1:  # Several classes share a table.
        body += _details(run, fit, verdict)
    return Finding(lead, " ".join(body), is_doubted)


def _probabilities(fit: FitResult, verdict: Verdict) -> dict[str, str]:
    """Of 0, 1/3 and 1/2, where they can be given."""
    is_given = fit.leading[verdict.name].level == "class" and not why_no_verdict(fit, verdict)
    values = verdict.probabilities if is_given else None
    return {label: chance(value, 2) for label, value in (values or {}).items()}


def _details(run: Run, fit: FitResult, verdict: Verdict) -> list[str]:
    row, sentences, reason = fit.leading[verdict.name], [], why_no_verdict(fit, verdict)
    if chances := [f"{value} for {label}" for label, value in _probabilities(fit, verdict).items()]:
        sentences.append(f"If it is one of these three, the probabilities are {joined(chances)}.")
    for merging in run.data[fit.data].merging or []:
        if merging.name == verdict.name and merging.exponent < _SMALL_GROUPS and not reason:
            place = "inside" if row.lower <= merging.exponent <= row.upper else "outside"
            sentences.append(
                f"In groups this small, random merging and splitting would give about "
                f"{fixed(merging.exponent)}, which is {place} the interval."
            )
    compared = at_level(fit.cross_check, "class").get(verdict.name)
    # It shares any bias that another comparison has shown, so its agreement would then mislead.
    is_misleading = compared and compared.agrees and fit.objections(verdict.name)
    if compared and fit.diagnostics.ok and compared.sentence not in reason and not is_misleading:
        sentences.append(compared.sentence)
    return sentences


def _side_by_side(run: Run, fit: FitResult) -> list[Finding]:
    if len(fit.verdicts) == 1 or not any(_probabilities(fit, verdict) for verdict in fit.verdicts):
        return []
    merging = {row.name: fixed(row.exponent) for row in run.data[fit.data].merging or []}
    rows = [["Class", *WEIGHED, "Merging"]]
    for verdict in fit.verdicts:
        chances = [_probabilities(fit, verdict).get(label, "–") for label in WEIGHED]
        rows.append([subjects(fit)[verdict.name][0], *chances, merging.get(verdict.name, "–")])
    note = "“Merging” is the exponent to expect if groups of these sizes meet and split at random."
    table = SmallTable("The probability of each exponent", rows, note)
    return [
        Finding("Is it 0, 1/3 or 1/2?", "Each was equally probable before the data.", table=table)
    ]


def _by_class(fit: FitResult, sentences: dict[str, str]) -> str:
    """Each sentence once, after the classes that it is about unless that is all of them."""
    labels: dict[str, list[str]] = {}
    for name, sentence in sentences.items():
        labels.setdefault(sentence, []).append(subjects(fit)[name][0])
    return " ".join(
        sentence if len(names) == len(fit.leading) else f"{joined(names)}: {sentence}"
        for sentence, names in labels.items()
    )


def _caution(row: Alternative) -> str:
    """About a row that leaves the verdict standing. Any other has withheld it already."""
    if row.changes_verdict:
        return ""
    if row.option and row.agrees is False:
        return difference(row)
    return "Adjacent transects are alike, which can bias the exponent." if row.is_partial else ""


def _other_explanations(run: Run, fit: FitResult) -> list[Finding]:
    if fit.scopes is None:  # An earlier release stored only these sentences.
        causes = [cause for data in run.data.values() for cause in data.third_causes or []]
        return [Finding("A third cause?", cause.sentence, True) for cause in causes]
    lead, rows = "What else could explain it?", fit.alternatives
    if not rows:
        body = "These data are summaries, so we could not test weather, season or clumping."
        return [Finding(lead, body)]
    cautions = {
        name: " ".join(filter(None, (_caution(row) for row in rows if row.name == name)))
        for name in fit.leading
    }
    if any(cautions.values()):
        cautions = {name: caution for name, caution in cautions.items() if caution}
        return [Finding(lead, _by_class(fit, cautions), True)]
    if any(row.changes_verdict for row in rows):
        return []
    rough = {row.comparison for row in rows if not row.agrees}
    same = dict.fromkeys(
        row.comparison for row in rows if row.option and row.comparison not in rough
    )
    if not same:
        return [Finding(lead, "These data have too little detail to test other explanations.")]
    tried = [_TRIED.get(comparison, f"compare censuses only {comparison}") for comparison in same]
    return [Finding(lead, f"The exponent changes little if we {', or if we '.join(tried)}.")]


def _scope(fit: FitResult) -> list[Finding]:
    lead = "Within sites or among them?"
    reasons = {scope.name: scope.sentence for scope in fit.scopes or []}
    if fit.surveys and not fit.alternatives and len(set(reasons.values())) > _MOST_IN_A_SENTENCE:
        body = (
            "In some surveys, the exponent reflects differences between places as well as change "
            "over time. The report lists them under “What else could explain it?”"
        )
        return [Finding(lead, body)]
    for row in fit.alternatives or []:
        if row.comparison == AMONG_SITES and row.agrees is False:
            reasons[row.name] += f" Among sites the exponent is different: {estimate(row)}."
    return [Finding(lead, _by_class(fit, reasons))] if reasons else []


def _has_studies(fit: FitResult) -> bool:
    return any(row.parameter == "study_exponent" for row in fit.estimates)


def _correction(run: Run, fit: FitResult) -> Finding:
    allowed = (
        "counting noise and differences among surveys" if _has_studies(fit) else "counting noise"
    )
    lead = f"This is corrected for {allowed}."
    if fit.surveys:
        count = len({survey.name for survey in fit.surveys})
        lead += f" It rests on {run.data[fit.data].taxa_in_words}, in {count} surveys."
    if not fit.corrects:
        return Finding(lead, "")
    plain = run.fits[fit.corrects]
    results, rows = [], [["Class", "Plain regression", "Noise alone"]]
    for label, row in subjects(plain).values():
        words = f"{estimate(row)} for {label}" if len(plain.verdicts) > 1 else estimate(row)
        if shuffled := at_level(run.data[plain.data].shuffle, row.level).get(row.name):
            words += f", and noise alone would give {fixed(shuffled.shuffle_mean)}"
        results.append(words)
        rows.append([label, estimate(row), fixed(shuffled.shuffle_mean if shuffled else None)])
    ending = "." if plain.diagnostics.ok else " (NOT CONVERGED)."
    note = "Noise and a real effect do not simply add up." if run.data[plain.data].shuffle else ""
    subject = "The plain regression"
    if _has_studies(fit) and not _has_studies(plain):
        subject += ", with no effect of survey,"
    if len(results) > _MOST_IN_A_SENTENCE:
        table = SmallTable("Without the correction", rows, note)
        return Finding(lead, f"{subject} is given for comparison{ending}", table=table)
    return Finding(lead, f"{subject} gives {'; '.join(results)}{ending} {note}".strip())


def _class_in_brief(fit: FitResult, name: str) -> str:
    label, row = subjects(fit)[name]
    words = [estimate(row), f"for {label}"] if len(fit.verdicts) > 1 else [estimate(row)]
    if not fit.diagnostics.ok:
        words.append("NOT CONVERGED")
    if any(name in check.subjects for check in fit.too_small):
        words.append("(survey too small)")
    for check in fit.cross_check or []:
        if check.name == name and check.agrees is False:
            words.append(f"(the leave-out exponent disagrees: {fixed(check.leave_out_slope)})")
    words += [f"(but {fixed(other.mean)} {other.comparison})" for other in fit.objections(name)]
    return " ".join(words)


def _in_brief(fit: FitResult) -> str:
    return f"“{fit.title}” gives {joined([_class_in_brief(fit, name) for name in fit.leading])}."


def findings(run: Run) -> list[Finding]:
    """The headline in full, and any other corrected fits in brief."""
    fits = [fit for fit in run.in_order.values() if fit.exponents]
    if not fits:
        body = "See its estimates and checks, or rank it with --compare."
        forms = [fit.model.form for fit in run.fits.values()]
        return [Finding(f"The {form} form has no exponent to test.", body) for form in forms]
    first, *others = fits
    cautions = first.too_small + select(first.checklist, Topic.CALIBRATION, State.FAILED)
    answers = [_of_class(run, first, verdict) for verdict in first.verdicts]
    answers += _side_by_side(run, first) + _other_explanations(run, first) + _scope(first)
    answers += [_correction(run, first)] if first.model.correction else []
    answers += [Finding("Caution.", check.reason, True) for check in cautions]
    corrected = [fit for fit in others if fit.model.correction]
    if len(corrected) > _MOST_OTHER_FITS:
        body = f"There are {len(corrected)}. The report's section on 1/3 against 1/2 has each one."
        answers.append(Finding("Other corrected fits:", body))
    elif corrected:
        answers.append(Finding("Other corrected fits:", " ".join(map(_in_brief, corrected))))
    return answers
