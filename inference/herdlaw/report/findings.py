"""The answers in sentences, and a badge for each check."""

from dataclasses import dataclass

from herdlaw.core.draws import Record
from herdlaw.core.errors import counted, listing
from herdlaw.report.wording import chance, estimate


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
    mark, classes = "NOT CONVERGED. " * failed, at_level(fit["exponents"], "class")
    for verdict in fit["verdicts"]:
        name = verdict["name"]
        subject = f"{mark}{'All taxa' if name == 'all' else name}{prefix}"
        lead = f"{subject}: {size}group size scales with exponent {estimate(classes[name])}."
        body = " ".join(filter(None, [verdict["sentence"], verdict.get("shuffle_sentence")]))
        found.append(Finding(lead, body, failed))
    if len(taxa := at_level(fit["exponents"], "taxon")) == 1:
        ((name, row),) = taxa.items()
        body = "With one taxon, the wider figure above is for others like it."
        found.append(Finding(f"{mark}{name} itself{prefix}: {estimate(row)}.", body, failed))
    return found


def _stability(system: Record, fit: Record | None) -> Finding:
    chances = {
        name: item["scenarios"]["both"]["probability"] for name, item in system["prey"].items()
    }
    best = max(chances, key=lambda name: chances[name]["stable"])
    stable, unsustainable = (chance(chances[best][key], 2) for key in ("stable", "unsustainable"))
    lead = f"{system['title']}: the probability of a stable equilibrium on {best} is {stable}"
    body = [f"The probability that predators cannot persist on it alone is {unsustainable}."]
    if system["diet"]:
        lead += f", the highest of {len(chances)} prey"
        together = chance(system["diet"]["both"]["together"]["probability"], 2)
        body = [f"The probability that predators persist on all of them together is {together}."]
    if fit and not all(row.get("survives", True) for row in fit["verdicts"]):
        body.append("The herds are not corrected for counting noise.")
    if assumed := assumed_prey(system):
        body.append(f"Assumed parameters, not data, decide this for {listing(assumed, 3)}.")
    if exact := assumed_exactly(system):
        body.append(f"Assumed with no uncertainty: {listing(exact, 3)}.")
    return Finding(
        f"{lead}.", " ".join([*body, system["caution"]]).strip(), bool(system["caution"])
    )


def _importances(system: Record) -> list[tuple[str, Record]]:
    """For each prey: at the stated values, and across each map."""
    stated = [(name, item["importance"]) for name, item in system["prey"].items()]
    return stated + [
        pair for item in system["maps"].values() for pair in item["importance"].items()
    ]


def assumed_prey(system: Record) -> list[str]:
    """The prey whose outcome or maps are decided by assumed parameters."""
    found = {name for name, item in _importances(system) if item["decided_by_assumptions"]}
    return [name for name in system["prey"] if name in found]


def assumed_exactly(system: Record) -> list[str]:
    """The parameters that are assumed and fixed, so that their doubt shows nowhere."""
    return sorted({name for _, item in _importances(system) for name in item["assumed_exactly"]})


def _comparison(item: Record) -> Finding:
    failed = [row["fit"] for row in item["models"] if not row["converged"]]
    shaky = max(row["high_pareto_k"] for row in item["models"])
    body = item["sentence"] + f" NOT CONVERGED: {listing(failed)}." * bool(failed)
    body += f" Up to {counted(shaky, 'census', 'censuses')} a model are scored unreliably." * bool(
        shaky
    )
    return Finding("Forms compared.", body, bool(failed))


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
    for fit in [] if fits else results["fits"].values():
        lead = f"The {fit['model']['form']} form has no exponent to test."
        found.append(Finding(lead, "See its estimates and checks, or rank it with --compare."))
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
    found += map(_comparison, results["comparisons"].values())
    return found + [
        _stability(system, results["fits"].get(system["fit"]))
        for system in results["systems"].values()
    ]


def badges(results: Record) -> list[Badge]:
    fits = list(results["fits"].values())

    def where(condition: object, names: list[str]) -> str:
        return f"{condition}: {listing(dict.fromkeys(names), 3)}" if names else ""

    verdicts = [row for fit in fits for row in fit["verdicts"] if "survives" in row]
    survivals = {row["survives"] for row in verdicts}
    artefact = "fails" if False in survivals else "not checked" * (None in survivals)
    misfits = {taxon for fit in fits for taxon in fit["checks"]["misfits"]}
    tests = [row for fit in fits for row in fit.get("loo", {}).get("tests", [])]
    overall = [row["statistic"] for row in tests if row["flagged"]]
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
    if not any(fit["power_scaling"] for fit in fits):
        found = [badge for badge in found if badge.section != "sensitivity"]
    if any(fit["evidence"] for fit in fits):
        found.append(Badge("Bayes factor accuracy", "hypotheses", where("doubtful", shaky)))
    if verdicts:
        found.append(Badge("Shuffle check", "artefact", artefact))
    if systems := results["systems"].values():
        assumed = {prey for system in systems for prey in assumed_prey(system)}
        exact = [name for system in systems for name in assumed_exactly(system)]
        faults = f"assumptions decide {len(assumed)} prey" if assumed else where("assumed", exact)
        found.append(Badge("Basis of the maps", "stability", faults))
    return found
