"""How group size scales: the answer in three sentences, and what lies behind it."""

from herdlaw.core.errors import listing
from herdlaw.core.results.data import APART_FROM_TAXA, WITHOUT_NEIGHBOURS
from herdlaw.core.results.fits import FitResult, PlainVerdict, Verdict
from herdlaw.core.results.large_groups import SizeFloor
from herdlaw.core.results.run import Run
from herdlaw.core.verdicts import difference, joined
from herdlaw.report.caveats import caveats
from herdlaw.report.verdict_words import (
    by_class,
    deciding_floor,
    probabilities,
    subjects,
    unallowed_floor,
    verdict_sentence,
    why_no_pooled_verdict,
    why_no_verdict,
)
from herdlaw.report.wording import (
    Finding,
    at_level,
    chance_in_prose,
    estimate,
    fixed,
    sentences_of,
    taxon_label,
)

__all__ = ["answer", "details", "findings", "verdict_sentence", "why_no_verdict"]

_MOST_IN_A_SENTENCE = 3  # estimates
_APART = {"taxa": APART_FROM_TAXA, "neighbours": WITHOUT_NEIGHBOURS}


def _estimates(fit: FitResult) -> str:
    """The average exponent of each class, or their range if there are many."""
    rows = subjects(fit).values()
    if len(rows) > _MOST_IN_A_SENTENCE:
        means = [row.mean for _, row in rows]
        return f"{fixed(min(means))} to {fixed(max(means))}, depending on the class"
    is_named = len(rows) > 1 or any(row.level == "taxon" and row.name != "all" for _, row in rows)
    return joined([estimate(row) + f" for {label}" * is_named for label, row in rows])


def _in_brief(fit: FitResult, verdict: Verdict) -> str:
    """The sentence of a verdict that says most, for a first screen."""
    sentences = sentences_of(verdict_sentence(fit, verdict))
    if fit.leading[verdict.name].level == "taxon" and len(sentences) > 1:
        return sentences[1]  # It has no odds, so this is what its interval holds.
    return sentences[-1]


def _of_average(run: Run, fit: FitResult) -> Finding:
    data = run.data[fit.data]
    measure = "Group size" if data.size == "mean" else f"The {data.size} group size"
    lead = f"{measure} scales with density, with an exponent of {_estimates(fit)}."
    is_doubted = any(why_no_verdict(fit, verdict) for verdict in fit.verdicts)
    brief = {verdict.name: _in_brief(fit, verdict) for verdict in fit.verdicts}
    sentences = [by_class(fit, brief)]
    if len(set(brief.values())) > 2:
        sentences = ["The verdict on 1/3 against 1/2 differs among the classes."]
    condition = ""
    if any(isinstance(row, PlainVerdict) and row.survives is None for row in fit.verdicts):
        condition = "That holds only if counting noise is slight, which these data cannot show."
    elif unallowed_floor(fit, data) and not is_doubted:
        condition = "That takes no account of small groups, which cannot shrink."
    if condition and len(set(brief.values())) == 2:
        sentences = ["The verdict on 1/3 against 1/2 differs between the classes."]
    elif not (condition or is_doubted) and len(brief) == 1:
        trend, *rest = sentences_of(verdict_sentence(fit, fit.verdicts[0]))
        is_plain = "rises" in trend and len(rest) > 1  # The interval has shown that already.
        sentences = [rest[0] if is_plain else trend, *sentences] if rest else sentences
    return Finding(lead, " ".join(filter(None, [*sentences, condition])), is_doubted)


def _in_large_groups(fit: FitResult, floor: SizeFloor) -> Finding:
    reason = why_no_pooled_verdict(fit)
    if floor.groups == "small":
        lead = f"Group size scales with density, with an exponent of {_estimates(fit)}."
        return Finding(lead, floor.sentence if fit.diagnostics.ok else reason, True)
    limit, subject = floor.shapes[0], "In large groups"
    if floor.of_taxon and floor.of_taxon.name != "all":
        subject = f"In large groups of {taxon_label(floor.of_taxon.name)}"
    lead = f"{subject}, size scales with density to the power {estimate(floor.of_taxon or limit)}."
    # A taxon's sentences are the trend, then what its interval holds, and then any edge case.
    verdict = sentences_of(floor.sentence)[:2][-1]
    average = "Smaller groups have lower exponents, because no group is smaller than one animal."
    if len(fit.verdicts) == 1:
        (row,) = fit.leading.values()
        average = f"At the sizes seen it is {estimate(row)}, because small groups cannot shrink."
    return Finding(lead, f"{reason or verdict} {average}", bool(reason))


def answer(run: Run, fit: FitResult) -> Finding:
    """At most three sentences."""
    floor = deciding_floor(fit)
    return _in_large_groups(fit, floor) if floor else _of_average(run, fit)


def _has_studies(fit: FitResult) -> bool:
    return any(row.parameter == "study_exponent" for row in fit.estimates)


def primary_analysis(run: Run, fit: FitResult) -> Finding:
    """Which estimate is the answer, and why."""
    data = run.data[fit.data]
    ways = [f"within levels of {listing(data.within)}"] if data.within else []
    ways += [_APART[what] for what in data.apart_from if fit.model.correction]
    model = "the count model" if fit.model.correction else "the plain regression"
    lead = f"The primary analysis is {', '.join([model, *ways])}."
    if fit.model.correction:
        body = "It removes the rise in group size that counting noise alone would give."
        body += " It allows for differences among surveys." * _has_studies(fit)
    elif data.kind == "sightings":
        body = "That is the model that was asked for, and it does not remove counting noise."
    else:
        body = "The data have no single sightings, which a correction for counting noise needs."
    if fit.alternatives and not ways:
        body += " It holds nothing else fixed, because a common cause must first be shown."
    return Finding(lead, body)


def _average(run: Run, fit: FitResult) -> Finding:
    sentences = []
    if fit.effects:
        sentences.append("That is for a taxon with average traits.")
    if len(fit.taxa) > len(fit.leading) and any(
        row.level == "taxon" for row in fit.leading.values()
    ):
        sentences.append("A taxon that has nearly all the groups of its class speaks for it.")
    if not deciding_floor(fit):
        verdicts = {row.name: verdict_sentence(fit, row) for row in fit.verdicts}
        sentences.append(by_class(fit, verdicts))
    if len(fit.verdicts) == 1 and (chances := probabilities(fit, fit.verdicts[0])):
        listed = joined(
            [f"{chance_in_prose(value)} for {label}" for label, value in chances.items()]
        )
        sentences.append(f"If it is one of these three, the probabilities are {listed}.")
    if fit.size_floor and not deciding_floor(fit):
        sentences.append("In groups this large, the floor of one animal hardly matters.")
    unbiased = {
        row.name: row.shuffle_sentence
        for row in fit.verdicts
        if isinstance(row, PlainVerdict) and row.is_biased is False
    }
    sentences += [by_class(fit, unbiased)] if unbiased else []
    lead = f"Over the group sizes that were seen, the exponent averages {_estimates(fit)}."
    return Finding(lead, " ".join(sentences))


def _correction(run: Run, fit: FitResult) -> list[Finding]:
    if not fit.corrects:
        return []
    plain, results = run.fits[fit.corrects], []
    for label, row in list(subjects(plain).values())[:_MOST_IN_A_SENTENCE]:
        words = f"{estimate(row)} for {label}" if len(plain.verdicts) > 1 else estimate(row)
        if shuffled := at_level(run.data[plain.data].shuffle, row.level).get(row.name):
            words += f", and noise alone would give {fixed(shuffled.shuffle_mean)}"
        results.append(words)
    if len(plain.verdicts) > _MOST_IN_A_SENTENCE:
        results = [_estimates(plain)]
    subject = "The plain regression"
    if _has_studies(fit) and not _has_studies(plain):
        subject += ", with no effect of survey,"
    ending = "." if plain.diagnostics.ok else " (NOT CONVERGED)."
    note = "Noise and a real effect do not simply add up." if run.data[plain.data].shuffle else ""
    return [Finding(f"{subject} gives {'; '.join(results)}{ending}", note)]


def of_another_fit(fit: FitResult) -> str:
    """Its estimate, and any reason to doubt it."""
    floor = deciding_floor(fit)
    words = _estimates(fit)
    if floor and floor.groups == "mixed":
        words = f"{estimate(floor.of_taxon or floor.shapes[0])} in large groups"
    doubts = [] if fit.diagnostics.ok and (not floor or floor.converged) else ["NOT CONVERGED"]
    doubts += ["the survey is too small"] if fit.too_small else []
    if any(check.agrees is False for check in fit.cross_check or []):
        doubts.append("the leave-out exponent disagrees")
    doubts += dict.fromkeys(map(difference, fit.objections()))
    return f"“{fit.title}” gives {words}{f' (but {joined(doubts)})' if doubts else ''}."


def details(run: Run, fit: FitResult) -> list[Finding]:
    """What lies behind the answer."""
    others = [other for other in run.fits.values() if other.model.correction and other is not fit]
    others = [other for other in others if other is not run.fits.get(run.pooled_fit or "")]
    rest = [Finding(f"The fit {of_another_fit(other)}", "") for other in others]
    displaced = [answer(run, fit)] if run.pooled_fit else []  # from the first screen
    return [
        *displaced,
        primary_analysis(run, fit),
        _average(run, fit),
        *_correction(run, fit),
        *rest,
    ]


def findings(run: Run) -> list[Finding]:
    """The headline's answer, then what lies behind it, then what could change it."""
    if (fit := run.leading_fit) is None:
        body = "See its estimates and checks, or rank it with --compare."
        forms = [fit.model.form for fit in run.fits.values()]
        return [Finding(f"The {form} form has no exponent to test.", body) for form in forms]
    return [answer(run, fit), *details(run, fit), *caveats(run, fit)]
