"""Whether predator and prey are stable: at most three sentences, and a small table."""

from herdlaw.core.errors import listing
from herdlaw.core.results.run import Run
from herdlaw.core.results.systems import YEARS, Chances, CommunityChances, SystemResult
from herdlaw.report.wording import (
    Finding,
    SmallTable,
    chance,
    figures,
    fixed,
    parameter_in_words,
    taxon_label,
)

_HERDING = {"both": "In herds", "predators": "Solitary"}  # the prey; predators hunt in groups
_COLUMNS = {"stable": "Stable", "unstable": "Unstable", "unsustainable": "Predators die out"}
_LIKELIHOODS = {
    0.95: "very likely",
    2 / 3: "likely",
    1 / 3: "about as likely as not",
    0.05: "unlikely",
}
_MOST_SITES = 4  # in the table. The section has them all.
_FAR_APART = 2  # the factor from which two densities of predators are said to differ


def _likeliest(chances: Chances) -> str:
    return max(chances.probability, key=chances.probability.__getitem__)


def _whether_stable(subject: str, chances: Chances, if_unstable: str) -> str:
    stable = chances.probability["stable"]
    words = next(
        (words for least, words in _LIKELIHOODS.items() if stable > least), "very unlikely"
    )
    instead = {"unstable": if_unstable, "unsustainable": "the predators die out"}
    reason = instead.get(_likeliest(chances), "") if stable <= 1 / 3 else ""
    return f"{subject} {words} to be stable{reason and f': more probably {reason}'}."


def _what_herding_changes(in_herds: Chances, solitary: Chances) -> str:
    herded, alone = in_herds.probability["stable"], solitary.probability["stable"]
    if abs(herded - alone) >= 0.05:
        return (
            f"Herding {'raises' if herded > alone else 'lowers'} the probability of stability from "
            f"{chance(alone, 2)} to {chance(herded, 2)}."
        )
    if _likeliest(in_herds) == _likeliest(solitary):
        return "Herding does not change the likeliest outcome."
    if _likeliest(in_herds) == "unsustainable":
        return "Herding is what starves them, for they could probably live on solitary prey."
    outcome = _likeliest(solitary).replace("unsustainable", "that the predators die out")
    return f"Without herding, the likeliest outcome would be {outcome}."


def _prey_kept(in_herds: CommunityChances, solitary: CommunityChances) -> str:
    """Empty if that is not what herding changes: prey are also kept when predators die out."""
    gain = in_herds.prey_kept - solitary.prey_kept
    if in_herds.probability["unsustainable"] > 0.5 or abs(gain) < 0.5:
        return ""
    return (
        f"Herding {'saves' if gain > 0 else 'costs'} prey: on average "
        f"{fixed(in_herds.prey_kept, 1)} of the {len(in_herds.kept)} species last {YEARS} years in "
        f"herds, against {fixed(solitary.prey_kept, 1)} if they are solitary."
    )


def predator_mismatch(system: SystemResult) -> str:
    """Empty if none were counted, the model has no stable equilibrium, or the two agree."""
    counted = system.counted_predators
    modelled = system.community["both"].stable_predators.median if system.community else None
    if not (counted and modelled):
        return ""
    ratio = counted.median / modelled
    if 1 / _FAR_APART < ratio < _FAR_APART:
        return ""
    times = figures(max(ratio, 1 / ratio), 1)
    return f"about {times} times too {'few' if ratio > 1 else 'many'} predators"


def _how_far_to_trust(system: SystemResult) -> str:
    if system.community_importance:
        rests_on_assumptions = system.community_importance.outcome.decided_by_assumptions
    else:
        rests_on_assumptions = bool(system.assumed_prey)
    reasons = []
    if rests_on_assumptions:
        reasons.append("it rests mostly on assumed values")
    elif exact := system.assumed_exactly:
        names = listing(map(parameter_in_words, exact), 3)
        reasons.append(f"it takes some assumed values as exact ({names})")
    if mismatch := predator_mismatch(system):
        reasons.append(f"the model's stable states have {mismatch}")
    return f"Treat this as rough, because {', and '.join(reasons)}." if reasons else ""


def herds_used(run: Run, system: SystemResult) -> str:
    """Which herds the answer uses, and why."""
    if not system.fit:
        return "Herds are as the parameter file gives them."
    fit = run.fits[system.fit]
    usual_reason = "it is corrected for counting noise" if fit.model.correction else ""
    reason = (system.fit_reason or usual_reason).rstrip(".")
    caveat = "" if fit.model.correction else " (not corrected for counting noise)"
    because = f", because {reason}" if reason else ""
    return f"The answer uses the herds of the fit “{fit.title}”{caveat}{because}."


def _rows(system: SystemResult) -> dict[str, str]:
    """The table's scenarios and their labels. Other sites' herds show how much the herds matter."""
    sites = system.sites or []
    is_small = len({site.name for site in sites}) == len(sites) <= _MOST_SITES
    return _HERDING | {site.scenario: f"Herds of {site.name}" for site in sites if is_small}


def _cells(chances: Chances) -> list[str]:
    return [chance(chances.probability[outcome], 2) for outcome in _COLUMNS]


def _of_community(system: SystemResult) -> tuple[list[str], list[list[str]]]:
    assert system.community
    in_herds, solitary = (system.community[name] for name in _HERDING)
    count = len(system.prey)
    subject = f"With {'both' if count == 2 else f'all {count}'} prey, the community is"
    sentences = [
        _whether_stable(subject, in_herds, "it loses a prey or cycles"),
        _prey_kept(in_herds, solitary) or _what_herding_changes(in_herds, solitary),
    ]
    rows = [
        [label, *_cells(system.community[name]), fixed(system.community[name].prey_kept, 1)]
        for name, label in _rows(system).items()
    ]
    return sentences, [["Prey", *_COLUMNS.values(), "Prey kept"], *rows]


def _of_one_prey(system: SystemResult) -> tuple[list[str], list[list[str]]]:
    ((name, prey),) = system.prey.items()
    in_herds, solitary = (prey.scenarios[name] for name in _HERDING)
    subject = f"On {taxon_label(name)} alone, predator and prey are"
    sentences = [
        _whether_stable(subject, in_herds, "they cycle or the prey collapse"),
        _what_herding_changes(in_herds, solitary),
    ]
    rows = [[label, *_cells(prey.scenarios[name])] for name, label in _rows(system).items()]
    return sentences, [["Prey", *_COLUMNS.values()], *rows]


def _of_unknown_community(system: SystemResult) -> tuple[list[str], list[list[str]]]:
    sentences = [
        f"Whether the community of {len(system.prey)} prey is stable is not known.",
        system.community_obstacle or "This run was stored without it, so run it again.",
    ]
    rows = [
        [f"{taxon_label(name)} alone", *_cells(prey.scenarios["both"])]
        for name, prey in system.prey.items()
    ]
    return sentences, [["Prey, in herds", *_COLUMNS.values()], *rows]


def finding(run: Run, system: SystemResult) -> Finding:
    if system.community or len(system.prey) == 1:
        sentences, rows = (_of_community if system.community else _of_one_prey)(system)
        sentences.append(_how_far_to_trust(system))
    else:
        sentences, rows = _of_unknown_community(system)
    body = " ".join(filter(None, [*sentences[1:], system.caution]))
    table = SmallTable(f"{system.title}: probabilities", rows, herds_used(run, system))
    return Finding(sentences[0], body, bool(system.caution), table)


def findings(run: Run) -> list[Finding]:
    """A predator's community speaks for it. Its systems of one prey are left to the section."""
    answered = {system.predator for system in run.systems.values() if system.community}
    return [
        finding(run, system)
        for system in run.communities_first.values()
        if len(system.prey) > 1 or system.predator not in answered
    ]
