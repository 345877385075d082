"""What the shuffle check means for a verdict that rests on the plain regression."""

from herdlaw.core.draws import Record

NEGLIGIBLE = (
    0.05  # an artefact this small cannot carry an exponent from one hypothesis to the other
)
CAVEAT = (
    "Not checked for the counting artefact, which needs sightings and mean sizes. If density and "
    "group size came "
    "from the same counts, noise alone can give an exponent near 1/3 or 1/2."
)


def judge(name: str, shuffle: list[Record] | None) -> Record:
    """Whether a class's plain verdict survives; None if that cannot be checked."""
    found = next(
        (row for row in shuffle or [] if (row["level"], row["name"]) == ("class", name)), None
    )
    if found is None:
        return {"survives": None, "shuffle_sentence": CAVEAT}
    noise, p = found["shuffle_mean"], found["shuffle_p"]
    chance = "p ≤ 0.001" if p is not None and p <= 0.001 else f"p = {1 if p is None else p:.2g}"
    gives = (
        f"the taxa's own slopes average {found['slope']:.2f}, and counting noise alone "
        f"gives {noise:.2f}"
    )
    if abs(noise) < NEGLIGIBLE:
        sentence = f"This survives the shuffle check: {gives}."
    elif p is not None and p <= 0.05:
        sentence = (
            f"This does not survive the shuffle check: {gives} (the limit is {NEGLIGIBLE}). Some "
            "dependence on density is real "
            f"({chance}), but only the count model can say how much."
        )
    else:
        sentence = (
            f"This does not survive the shuffle check: {gives} ({chance}), so group size may not "
            "rise with density at all."
        )
    return {"survives": abs(noise) < NEGLIGIBLE, "shuffle_sentence": sentence}
