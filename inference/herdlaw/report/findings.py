"""The answers in sentences, and a badge for each check."""

from dataclasses import dataclass

from herdlaw.core.draws import Record
from herdlaw.core.errors import counted, listing
from herdlaw.report.wording import estimate, fixed


@dataclass(frozen=True)
class Finding:
    lead: str
    body: str
    warn: bool = False

    @property
    def text(self) -> str:
        return f"{self.lead} {self.body}"


@dataclass(frozen=True)
class Badge:
    label: str
    section: str
    faults: str  # empty if the check passed


def at_level(rows: list[Record] | None, level: str) -> dict[str, Record]:
    return {row["name"]: row for row in rows or [] if row["level"] == level}


def _exponents(fit: Record, prefix: str, size: str) -> list[Finding]:
    found, failed = [], not fit["diagnostics"]["ok"]
    classes = at_level(fit["exponents"], "class")
    for verdict in fit["verdicts"]:
        name = verdict["name"]
        subject = "All taxa" if name == "all" else name
        lead = (
            f"{subject}{prefix}: {size}group size scales with exponent {estimate(classes[name])}."
        )
        body = " ".join(filter(None, [verdict["sentence"], verdict.get("shuffle_sentence")]))
        found.append(Finding("NOT CONVERGED. " * failed + lead, body, failed))
    if len(taxa := at_level(fit["exponents"], "taxon")) == 1:
        found += [
            Finding(
                f"{name} itself{prefix}: {estimate(row)}.",
                "With one taxon, this is the figure to quote.",
                failed,
            )
            for name, row in taxa.items()
        ]
    return found


def _stability(system: Record) -> Finding:
    chances = {
        name: item["scenarios"]["both"]["probability"] for name, item in system["prey"].items()
    }
    best = max(chances, key=lambda name: chances[name]["stable"])
    lead = (
        f"{system['title']}: the probability of a stable equilibrium is "
        f"{fixed(chances[best]['stable'])}"
    )
    body = [
        "Predators cannot persist on it alone with probability "
        f"{fixed(chances[best]['unsustainable'])}."
    ]
    if system["diet"]:
        lead = lead.replace(" is ", " is at most ") + f", on {best}."
        body = [
            f"Predators persist on all {len(chances)} prey together with probability "
            f"{fixed(system['diet']['both']['together']['probability'])}."
        ]
    else:
        lead += f" on {best}."
    if assumed := assumed_prey(system):
        body.append(f"Assumed parameters, not data, decide the map for {listing(assumed, 3)}.")
    return Finding(lead, " ".join([*body, system["caution"]]).strip(), bool(system["caution"]))


def assumed_prey(system: Record) -> list[str]:
    """The prey whose maps, or failing those their outcome, are decided by assumed parameters."""
    shares = [item["importance"] for item in system["maps"].values()]
    shares = shares or [{name: item["importance"] for name, item in system["prey"].items()}]
    return list(
        dict.fromkeys(
            name
            for found in shares
            for name, item in found.items()
            if item["decided_by_assumptions"]
        )
    )


def findings(results: Record) -> list[Finding]:
    found = []
    if not results["ok"]:
        lead = f"Did not converge: {listing(results['not_converged'])}."
        found.append(
            Finding(lead, "Do not quote those results; the diagnostics say what to try.", True)
        )
    if simulated := [
        name for name, data in results["data"].items() if data["status"] == "simulated"
    ]:
        found.append(
            Finding(
                f"Simulated data: {listing(simulated)}.",
                "These results describe no real animals.",
                True,
            )
        )
    fits = [fit for fit in results["fits"].values() if fit["exponents"]]
    for fit in fits[:1]:
        size = results["data"][fit["data"]]["size"]
        corrected = fit["model"]["form"] == "counts"
        found += _exponents(
            fit, ", corrected for counting noise" * corrected, f"{size} " * (size != "mean")
        )
        found += [
            Finding("Caution.", warning, True)
            for warning in fit["warnings"]
            if "too small" in warning
        ]
        if fit["corrects"]:
            found += _exponents(results["fits"][fit["corrects"]], ", uncorrected", "")
    corrected_fits = [fit for fit in fits[1:] if fit["model"]["form"] == "counts"]
    if corrected_fits:
        parts = [
            f"{fit['title']}{f' ({name})' * (name != 'all' and len(fit['verdicts']) > 1)} "
            f"{estimate(row)}"
            + " NOT CONVERGED" * (not fit["diagnostics"]["ok"])
            + " (survey too small)" * any("too small" in warning for warning in fit["warnings"])
            for fit in corrected_fits
            for name, row in at_level(fit["exponents"], "class").items()
        ]
        found.append(Finding("Corrected for counting noise:", "; ".join(parts) + "."))
    found += [
        Finding("Forms compared.", item["sentence"]) for item in results["comparisons"].values()
    ]
    return found + [_stability(system) for system in results["systems"].values()]


def badges(results: Record) -> list[Badge]:
    fits = list(results["fits"].values())

    def where(condition: object, names: list[str]) -> str:
        return f"{condition}: {listing(dict.fromkeys(names), 3)}" if names else ""

    verdicts = [row for fit in fits for row in fit["verdicts"] if "survives" in row]
    artefact = (
        "fails"
        if any(row["survives"] is False for row in verdicts)
        else "not checked"
        if any(row["survives"] is None for row in verdicts)
        else ""
    )
    misfits = {taxon for fit in fits[:1] for taxon in fit["checks"]["misfits"]}
    overall = [
        row["statistic"]
        for fit in fits[:1]
        for row in fit.get("loo", {}).get("tests", [])
        if row["flagged"]
    ]
    sensitive = [
        fit["title"]
        for fit in fits
        if any(row["finding"] != "insensitive" for row in fit["power_scaling"])
    ]
    shaky = [fit["title"] for fit in fits if not all(row["reliable"] for row in fit["evidence"])]
    warnings = sum(len(item["warnings"]) for item in [*results["data"].values(), *fits])
    found = [Badge("Convergence", "diagnostics", where("fails", results["not_converged"]))]
    if fits:
        found += [
            Badge("Data and design", "data", counted(warnings, "warning") if warnings else ""),
            Badge(
                "Predictive checks",
                "checks",
                f"{counted(len(misfits), 'taxon', 'taxa')} flagged"
                if misfits
                else where("fails", overall),
            ),
            Badge(
                "Prior sensitivity",
                "sensitivity",
                f"sensitive in {counted(len(sensitive), 'fit')}" if sensitive else "",
            ),
        ]
    if any(fit["evidence"] for fit in fits):
        found.append(Badge("Bayes factor accuracy", "hypotheses", where("doubtful", shaky)))
    if verdicts:
        found.append(Badge("Shuffle check", "artefact", artefact))
    if systems := results["systems"].values():
        assumed = {prey for system in systems for prey in assumed_prey(system)}
        found.append(
            Badge(
                "Maps rest on data",
                "stability",
                f"assumed for {len(assumed)} prey" if assumed else "",
            )
        )
    return found
