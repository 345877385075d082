"""Which figures a run gets, with their captions. Listing them loads no Matplotlib."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from herdlaw.core.draws import Record
from herdlaw.core.errors import listing
from herdlaw.core.files import slug
from herdlaw.core.outputs import Files
from herdlaw.report.findings import at_level
from herdlaw.report.wording import axis_label, estimate

_MOST_BANDS, _MOST_INFLUENCE, _MOST_PANELS, _MOST_CLASSES = 16, 15, 16, 16
_NOISE = " Crosses: the least-squares exponent after sizes are shuffled among censuses, ± 2 SD."


@dataclass(frozen=True)
class Chart:
    name: str
    function: str  # in `report.figures`
    arguments: tuple[Any, ...]  # JSON-like, or the bytes of stored files
    caption: str = ""
    alt: str = ""
    caution: str = ""  # printed on the figure itself
    weight: int = 1  # the heavier are started first

    def draw(self) -> Files:
        from herdlaw.report.style import export

        module, name = self.function.split(".")
        function = getattr(import_module(f"herdlaw.report.figures.{module}"), name)
        return export(lambda: function(*self.arguments), self.caution)


def _caution(fits: list[Record]) -> str:
    failed = [
        fit.get("title", "growth") for fit in fits if not fit.get("diagnostics", {"ok": True})["ok"]
    ]
    return f"NOT CONVERGED: {listing(failed)}" if failed else ""


def _rows(results: Record, fit: Record, level: str) -> list[Record]:
    """A fit's exponents beside the shuffled ones, and for a count model the plain ones."""
    own = at_level(fit["exponents"], level)
    corrected = fit["model"]["form"] == "counts"
    plain = (
        at_level(results["fits"][fit["corrects"]]["exponents"], level) if fit["corrects"] else {}
    )
    shuffled = at_level(results["data"][fit["data"]]["shuffle"], level)
    return [
        {"label": name, "shuffled": shuffled.get(name)}
        | ({"plain": plain.get(name), "corrected": row} if corrected else {"plain": row})
        for name, row in own.items()
    ]


def _headline(results: Record) -> Iterator[Chart]:
    corrected = {fit["corrects"] for fit in results["fits"].values()}
    fits = [
        fit for name, fit in results["fits"].items() if fit["exponents"] and name not in corrected
    ]
    rows: list[Record] = []
    for fit in fits:
        for row in _rows(results, fit, "class"):
            name = "All taxa" if row["label"] == "all" else row["label"]
            if len(fits) > 1:
                name = fit["title"] if len(fit["verdicts"]) == 1 else f"{name}: {fit['title']}"
            rows.append(row | {"label": name})
    if rows := rows[:_MOST_CLASSES]:
        caption = "The exponent of group size in each class: posterior mean and 95% interval."
        alt = "; ".join(
            f"{row['label']} {estimate(row.get('corrected') or row['plain'])}" for row in rows
        )
        noise = _NOISE * any(row["shuffled"] for row in rows)
        caution = _caution([fit for fit in results["fits"].values() if fit["exponents"]])
        yield Chart(
            "exponents",
            "exponents.classes",
            (rows,),
            caption + noise,
            f"Interval plot: {alt}.",
            caution,
        )


def _fit_charts(results: Record, files: Files, name: str) -> Iterator[Chart]:
    fit = results["fits"][name]
    stem, folder, title = f"fit-{slug(name)}", fit["folder"], fit["title"]
    caution = _caution([fit, *([results["fits"][fit["corrects"]]] if fit["corrects"] else [])])
    if fit["exponents"] and not any(
        other["corrects"] == name for other in results["fits"].values()
    ):
        order = {row["name"]: (row["class"], -row["herd_exponent"]["mean"]) for row in fit["herds"]}
        rows = sorted(_rows(results, fit, "taxon"), key=lambda row: order[row["label"]])
        caption = (
            f"{title}: each taxon's partially pooled exponent, with its 95% interval."
            + _NOISE * any(row["shuffled"] for row in rows)
        )
        yield Chart(
            f"{stem}-taxa",
            "exponents.taxa",
            (rows,),
            caption,
            f"Interval plot of the exponents of {len(rows)} taxa.",
            caution,
            3,
        )
    summary = files[f"{results['data'][fit['data']]['folder']}/summary.csv"]
    if fit["checks"]["tests"] or fit["prior_check"]["taxa"]:
        yield Chart(
            f"{stem}-checks",
            "checks.predictive",
            (files[f"{folder}/checks.csv"], fit["prior_check"], summary),
            f"{title}: each taxon's statistics against what the posterior predicts."
            + (
                " Last panel: the 95% range of sizes that the priors alone allow, with a dot at "
                "each taxon's mean."
            )
            * bool(fit["prior_check"]["taxa"]),
            f"Observed statistics over predictive intervals; {len(fit['checks']['misfits'])} taxa "
            "are flagged.",
            caution,
        )
    if "loo" in fit:
        rows_file, misfits = files[f"{folder}/rows.csv"], list(fit["checks"]["misfits"])
        caption = (
            f"{title}: standardised residuals, LOO-PIT (flat if the model is calibrated) and "
            "Pareto k (reliable below 0.7)."
        )
        yield Chart(
            f"{stem}-residuals",
            "checks.residuals",
            (rows_file,),
            caption,
            "Residuals and Pareto k against density, and a histogram of LOO-PIT.",
            caution,
        )
        taxa = list(dict.fromkeys([*misfits, *fit["taxa"]]))[:_MOST_BANDS]
        caption = (
            f"{title}: censuses with the fitted line and the 95% interval for one census. × marks "
            "a flagged taxon."
        )
        if len(taxa) < len(fit["taxa"]):
            caption += (
                f" {len(taxa)} of {len(fit['taxa'])} taxa, flagged ones first; bands.csv has all."
            )
        arguments = rows_file, files[f"{folder}/bands.csv"], taxa, misfits
        yield Chart(
            f"{stem}-bands",
            "checks.bands",
            arguments,
            caption,
            f"Group size against density, on log axes, for {listing(taxa)}.",
            caution,
            4,
        )
    if fit.get("influence"):
        rows = sorted(
            fit["influence"], key=lambda row: (not row["changes_verdict"], -abs(row["shift"]))
        )[:_MOST_INFLUENCE]
        caption = (
            f"{title}: the effect of leaving out each of the {len(rows)} most influential taxa. "
            "In the grey "
            "band the data cannot tell; red marks a taxon whose absence changes which value "
            "is favoured."
        )
        yield Chart(
            f"{stem}-influence",
            "exponents.influence",
            (rows,),
            caption,
            f"Shifts in the exponent, largest for {rows[0]['taxon']}.",
            caution,
        )


def map_charts(stem: str, record: Record, files: Files, caution: str) -> Iterator[Chart]:
    prey = list(dict.fromkeys(panel["prey"] for panel in record["panels"]))
    step = max(1, _MOST_PANELS * len(prey) // len(record["panels"]))
    stored = files[f"{record['folder']}/map.nc"], files[f"{record['folder']}/boundaries.csv"]
    for page, first in enumerate(range(0, len(prey), step)):
        caption = (
            f"{record['title'] or 'Stability'}. Colours are mixed in proportion to the three "
            "probabilities."
        )
        alt = (
            f"Maps over {axis_label(record['x'])} and {axis_label(record['y'])} for "
            f"{listing(prey[first : first + step])}."
        )
        arguments = record, *stored, prey[first : first + step]
        yield Chart(
            stem + f"-{page + 1}" * bool(page),
            "stability.stability_map",
            arguments,
            caption,
            alt,
            caution,
            5,
        )


def _system_charts(system: Record, files: Files, name: str) -> Iterator[Chart]:
    stem, prey, title, caution = (
        f"system-{slug(name)}",
        system["prey"],
        system["title"],
        system["caution"],
    )
    for label, record in system["maps"].items():
        yield from map_charts(f"{stem}-map-{slug(label)}", record, files, caution)
    if len(prey) == 1:
        (item,) = prey.values()
        caption = (
            f"{title}: the four functional responses, and the share of kills prevented by "
            "grouping (at carrying capacity) and by migration. Medians and 95% intervals."
        )
        arguments = item["curves"], item["grouping_reduction"], item["migration"]
        yield Chart(
            f"{stem}-feeding",
            "ecology.responses",
            arguments,
            caption,
            "Four curves of kill rate against prey density.",
            caution,
        )
    else:
        caption = (
            f"{title}: kills and meat on each prey alone, with both species grouped, up to twice "
            "the prey's carrying capacity. Medians and 95% intervals."
        )
        curves = {label: item["curves"] for label, item in prey.items()}
        yield Chart(
            f"{stem}-feeding",
            "ecology.intake",
            (curves,),
            caption,
            "Curves of kill rate and meat intake against density, for each prey.",
            caution,
        )
    thresholds = {
        label: {key: item["scenarios"]["both"][key] for key in ("persists_above", "unstable_above")}
        | {
            "capacity": {
                key: item["parameters"]["carrying_capacity"][key]
                for key in ("lower", "median", "upper")
            }
        }
        for label, item in prey.items()
    }
    caption = (
        f"{title}: carrying capacity beside its two thresholds (medians and 95% intervals; a line "
        "that runs off the axis has no bound there)"
    )
    caption += (
        ", and the chance that predators persist on each prey and on all."
        if system["diet"]
        else "."
    )
    yield Chart(
        f"{stem}-outlook",
        "stability.outlook",
        (thresholds, system["diet"]),
        caption,
        "Interval plot of thresholds in carrying capacity for each prey.",
        caution,
    )
    over_map = next(iter(system["maps"].values()), None)
    shares = (
        over_map["importance"]
        if over_map
        else {label: item["importance"] for label, item in prey.items()}
    )
    rankings = {label: item["ranking"] for label, item in shares.items() if item["ranking"]}
    if any(len(rows) > 1 for rows in rankings.values()):
        caption = (
            f"{title}: what to measure next. Each parameter's share of the doubt about the "
            "outcome, "
            f"{'across the first panel of the first map' if over_map else 'at the stated values'}."
        )
        yield Chart(
            f"{stem}-importance",
            "stability.importance",
            (rankings,),
            caption,
            "A grid of prey by parameter, with a percentage in each cell.",
            caution,
        )
    if system["trajectories"]:
        caption = (
            f"{title}: paths from 2% above the equilibrium, for the point estimates (bold) and "
            "chosen draws. Dots mark where they end."
        )
        arguments = system["trajectories"], files[f"{system['folder']}/trajectories.csv"]  # type: ignore[assignment]
        yield Chart(
            f"{stem}-trajectories",
            "stability.trajectories",
            arguments,
            caption,
            "Predator density against prey density over time.",
            caution,
        )


def _all(results: Record, files: Files) -> Iterator[Chart]:
    yield from _headline(results)
    for name in results["fits"]:
        yield from _fit_charts(results, files, name)
    for name, record in results["comparisons"].items():
        caution = _caution([results["fits"][row["fit"]] for row in record["models"]])
        caption = "Differences in PSIS-LOO from the best model, ± 2 standard errors."
        yield Chart(
            f"comparison-{slug(name)}",
            "exponents.comparison",
            (record["models"],),
            caption,
            record["sentence"],
            caution,
        )
    for name, system in results["systems"].items():
        yield from _system_charts(system, files, name)
    if found := results["populations"]:
        caption = (
            "Population analyses. Lines are posterior medians with 95% intervals; dots are shown "
            "where the series itself was given."
        )
        caution = _caution([record | {"title": name} for name, record in found.items()])
        yield Chart(
            "populations",
            "ecology.populations",
            (found,),
            caption,
            f"One panel for each of {listing(found)}.",
            caution,
        )
    if results["theory"]:
        theory = {key: value for key, value in results["theory"].items() if key != "implications"}
        caption = (
            "Theory, with the settings of Fig. 1 of Rouhbakhsh et al. (2025): the costs of group "
            "size among 100 animals, and the optimum against abundance."
        )
        yield Chart(
            "theory-optimum",
            "ecology.optimum",
            (theory,),
            caption,
            "Cost curves with a minimum near 11 animals, and three power laws.",
        )
        caption = (
            "Theory, with the settings of their Fig. 2: the exponent over abundances from 10³ to "
            "10⁶, with the third rate at 0.001."
        )
        yield Chart(
            "theory-exponents",
            "ecology.exponent_maps",
            (theory,),
            caption,
            "Two heat maps of the exponent, from 1/3 under competition to 1/2 under predation.",
        )


def charts(results: Record, files: Files) -> list[Chart]:
    return list(_all(results, files))
