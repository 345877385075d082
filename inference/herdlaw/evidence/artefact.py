"""What the shuffle check means for a verdict that rests on the plain regression."""

import numpy as np

from herdlaw.core.results.checks import Check, Topic, judged, not_run
from herdlaw.core.results.data import CheckedTable, Named
from herdlaw.core.results.fits import PlainVerdict, Verdict

NEGLIGIBLE = 0.05  # an artefact this small cannot carry an exponent from 1/3 to 1/2


def _unchecked(table: CheckedTable) -> str:
    if table.kind != "sightings":
        return (
            "Counting noise could not be checked without single sightings. If density and group "
            "size came from the same counts, it alone can give an exponent near 1/3 or 1/2."
        )
    cause = "no taxon was seen in three censuses at different densities"
    if table.size != "mean":
        cause = f"the check is of mean sizes, not {table.size} ones"
    return f"Counting noise, which can raise the exponent, was not checked: {cause}."


def judge(verdict: Verdict, table: CheckedTable, subject: Named | None = None) -> PlainVerdict:
    """Whether a class's plain exponent is more than noise, and is not raised by it.

    The `subject` is the class itself, or a taxon that speaks for it.
    """
    subject = subject or Named(level="class", name=verdict.name)
    rows = {(row.level, row.name): row for row in table.shuffle or []}
    if (shuffled := rows.get((subject.level, subject.name))) is None:
        return PlainVerdict(**verdict, survives=None, shuffle_sentence=_unchecked(table))
    is_biased, p = (
        abs(shuffled.shuffle_mean) >= NEGLIGIBLE,
        np.nan_to_num(shuffled.shuffle_p, nan=1),
    )
    chance = "p ≤ 0.001" if p <= 0.001 else f"p = {p:.2g}"
    sentence = (
        f"Counting noise alone gives {shuffled.shuffle_mean:.2f}, where least squares gives "
        f"{shuffled.slope:.2f}"
    ).replace("-", "−")
    if p > 0.05:
        sentence += f" ({chance}), so group size may not rise with density at all."
    elif is_biased:
        sentence += f". Some of the rise is real ({chance}), but this fit cannot say how much."
    else:
        sentence += ", so the rise survives the shuffle check."
    return PlainVerdict(
        **verdict,
        survives=bool(p <= 0.05 and not is_biased),
        is_biased=bool(is_biased),
        shuffle_sentence=sentence,
    )


def shuffle_check(verdict: PlainVerdict) -> Check:
    name, subjects = "counting artefact", [verdict.name]
    if verdict.is_biased is None:
        return not_run(Topic.SHUFFLE, name, verdict.shuffle_sentence, subjects)
    return judged(Topic.SHUFFLE, name, not verdict.is_biased, verdict.shuffle_sentence, subjects)
