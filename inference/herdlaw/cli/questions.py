"""The commands that question a stored run, or simulate."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import herdlaw
from herdlaw.cli import console
from herdlaw.cli.app import (
    Backend,
    FitName,
    Model,
    Out,
    Run,
    Scheduler,
    Seed,
    Tables,
    WorkerCount,
    command,
    given,
    pairs,
    reads_tables,
)

if TYPE_CHECKING:
    from herdlaw.api.results import Results

ExponentSd = Annotated[float | None, Option(help="The SD of the exponent among taxa.")]
DensitySd = Annotated[float | None, Option(help="The SD of true log density among censuses.")]
ResidualSd = Annotated[float | None, Option(help="The SD of true log size about the line.")]
Sizes = Annotated[
    str | None,
    Option(
        metavar="LAW",
        help="geometric (the default), lognormal, power-law, fission, bachelors or aggregations.",
    ),
]
Clumping = Annotated[
    float | None,
    Option(
        help="Variance over mean of the groups on a transect. 1 is Poisson.",
    ),
]
SizeClumping = Annotated[float | None, Option(help="The SD of log mean size among transects.")]
Season = Annotated[
    float | None,
    Option(help="The wet season's rise in log density. It raises size too."),
]
Axis = Annotated[
    str | None, Option(metavar="NAME:FROM:TO[:STEPS[:linear]]", help="An axis of a map.")
]


@command()
def predict(
    run: Run,
    density: Annotated[
        list[float], Option(help="Per km², or in the survey's own index. Repeat it for several.")
    ],
    taxon: Annotated[
        list[str] | None, Option(help="A fitted taxon, or 'new'. The default is all, and new.")
    ] = None,
    fit: FitName = None,
    trait: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A trait of the new taxon.")
    ] = None,
) -> None:
    """Print group size and herd density, with intervals, from a stored run."""
    predictions = herdlaw.load(run).predict(density, taxon or (), fit, pairs(trait, "--trait"))
    if predictions["extrapolated"].any():
        console.say("Warning: rows marked as extrapolated lie far outside the densities surveyed.")
    console.table(predictions)
    console.require_converged(predictions["converged"].all())


@command()
def stability(
    run: Run,
    system: Annotated[
        str | None, Option(help="Which of the run's systems. The default is the first.")
    ] = None,
    prey: Annotated[list[str] | None, Option(help="The default is all.")] = None,
    scenario: Annotated[
        str,
        Option(help="Who is grouped (both, prey, neither), solitary prey, or another scenario."),
    ] = "both",
    at: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Set a parameter, such as 'mortality=0.2 per year'."),
    ] = None,
    x: Axis = None,
    y: Axis = None,
    out: Out = None,
    community: Annotated[
        bool,
        Option(
            "--community",
            help="Answer for all the prey together. capacity_multiple then scales each one's K.",
        ),
    ] = False,
    parameters: Annotated[
        Path | None,
        Option(metavar="FILE", help="First add this predator to the run, with no refit."),
    ] = None,
    fit: Annotated[
        str | None, Option(help="With --parameters, the fit that gives the herds.")
    ] = None,
) -> None:
    """From a stored run: the three probabilities at a point, or with --x and --y a map."""
    from herdlaw.api.choosing import chosen, chosen_community
    from herdlaw.api.questions import changes_in
    from herdlaw.api.studies import save_map
    from herdlaw.workflow.stages.map import COMMUNITY_STEPS

    if community and prey:
        raise herdlaw.InputError("--community is for all the prey together. Leave out --prey.")
    if (system and parameters) or (fit and not parameters):
        raise herdlaw.InputError(
            "Use --system for a predator that the run has. To add one, use --parameters, with "
            "--fit if you wish."
        )
    changes, is_named = changes_in(pairs(at, "--at")), bool(system or parameters)
    if parameters:
        results, system = _add_predator(run, parameters, fit, run if x or y else out or run)
    else:
        results = herdlaw.load(run)
    if community:
        system = chosen_community(results.run, system)
    stored = chosen(results.run.systems, system, "system")
    if x or y:
        keys = ("parameter", "from", "to", "steps", "scale")
        steps = {"steps": COMMUNITY_STEPS} if community or stored.counted else {}
        settings = {"prey": prey or [], "scenarios": scenario} | {
            side: steps | dict(zip(keys, text.split(":", 4), strict=False))
            for side, text in given(x=x, y=y).items()
        }
        out = out or Path("reports", "stability")
        save_map(results, system, settings, changes, out, community)
        console.emit(f"Map: {out / 'map.png'}, with map.pdf and map.nc")
    elif community:
        console.table(results.community_stability(changes, system=system, scenario=scenario))
    else:
        rows = results.stability(changes, system=system, prey=prey or (), scenario=scenario)
        console.table(rows)
        if stored.counted:
            console.say("The probabilities are those of the whole community, in every row.")
        elif any(len(other.prey) > 1 for other in results.run.systems.values()):
            console.say(
                f"Each row is for “{stored.title}”, on that prey alone. For all the prey "
                "together, use --community."
            )
    if not (is_named or stored.counted):
        for name in results.run.counted_systems:
            console.say(f"For the community as it was counted, use --system {name}.")
    console.require_converged(not stored.caution)


@command()
def project(
    run: Run,
    change: Annotated[
        list[str],
        Option(
            metavar="NAME=MULTIPLE",
            help="PREY.capacity, PREY.density, predators, mortality or group_size. Repeat it for "
            "several.",
        ),
    ],
    years: Annotated[int, Option(help="How long to follow the species.")] = 30,
    system: Annotated[
        str | None, Option(help="The default is the first counted community.")
    ] = None,
    out: Out = None,
) -> None:
    """What if? Follow each species from its count after a change, as a table and a figure."""
    from herdlaw.api.choosing import chosen_counted
    from herdlaw.api.studies import save_projection
    from herdlaw.core.errors import at
    from herdlaw.core.schema import parse_fraction

    with at("--change takes a multiple, such as 0.5 for half"):
        changes = {name: parse_fraction(value) for name, value in pairs(change, "--change").items()}
    results, out = herdlaw.load(run), out or Path("reports", "projection")
    system = chosen_counted(results.run, system)
    table, last_year = save_projection(results, system, changes, years, out)
    if not sys.stdout.isatty():  # A person needs only the last year.
        console.emit(table)
    console.say(f"{last_year}\nFigure: {out / 'projection.png'}, with the table beside it")
    console.require_converged(not results.run.systems[system].caution)


def _add_predator(run: Path, parameters: Path, fit: str | None, out: Path) -> tuple["Results", str]:
    """The enlarged run, once it is written, and the name of its new system."""
    from herdlaw.api.predator import name_for
    from herdlaw.api.results import updating
    from herdlaw.report.stability_findings import finding, herds_used

    with updating(run) as stored, console.progress() as progress:
        name = name_for(stored.run, parameters)
        results = stored.with_predator(parameters, fit, progress)
        report = results.save(out)
    answer = finding(results.run.systems[name])
    console.say(f"{answer.text}\n{herds_used(results.run, results.run.systems[name])}")
    console.say(f"Added the system '{name}'. Report: {report}")
    return results, name


@command()
def simulate(
    file: Annotated[Path | None, Argument(help="A new CSV file. The default is to print.")] = None,
    exponent: Annotated[str, Option(metavar="VALUE", help="The true exponent.")] = "1/3",
    taxa: int = 10,
    censuses: int = 40,
    groups: Annotated[
        tuple[float, float],
        Option(metavar="LOW HIGH", help="Groups per census of the rarest and commonest taxon."),
    ] = (6, 25),
    transects: Annotated[int, Option(help="In each census.")] = 1,
    sizes: Sizes = None,
    clumping: Clumping = None,
    size_clumping: SizeClumping = None,
    season: Season = None,
    exponent_sd: ExponentSd = None,
    density_sd: DensitySd = None,
    residual_sd: ResidualSd = None,
    absence: Annotated[float | None, Option(help="The chance that a taxon is away.")] = None,
    seed: Seed = 0,
) -> None:
    """Write a survey with a known exponent, marked as simulated."""
    from herdlaw.core.files import csv_bytes, write_new

    spreads = given(
        exponent_sd=exponent_sd, density_sd=density_sd, residual_sd=residual_sd, absence=absence
    )
    spreads |= given(sizes=sizes, clumping=clumping, size_clumping=size_clumping, season=season)
    survey = herdlaw.simulate(
        seed,
        exponent=exponent,
        taxa=taxa,
        censuses=censuses,
        groups=groups,
        transects=transects,
        **spreads,
    )
    if file:
        write_new({file: csv_bytes(survey)})
    else:
        console.emit(csv_bytes(survey))


@command()
@reads_tables
def calibrate(
    files: Tables,
    reading: dict[str, Any],
    model: Model = "power-law",
    truth: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="Simulate from this model instead, to see the effect of being wrong.",
        ),
    ] = None,
    sizes: Sizes = None,
    clumping: Clumping = None,
    size_clumping: SizeClumping = None,
    season: Season = None,
    replicates: int = 200,
    seed: Seed = 0,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    backend: Backend = None,
) -> None:
    """Check by simulation that a model is calibrated on your design. Exits with 3 if it is not.

    With any option on how groups form, whole surveys are simulated, and not the model's own data.
    """
    from herdlaw.api.studies import calibration_study
    from herdlaw.core.parallel import Workers

    table = herdlaw.read(files, **reading)
    console.say(repr(table))
    with console.progress() as progress, Workers(workers, scheduler, progress) as pool:
        passed, text = calibration_study(
            table,
            model,
            truth,
            replicates,
            seed,
            out or Path("reports", "calibration"),
            pool,
            backend or "nutpie",
            given(sizes=sizes, clumping=clumping, size_clumping=size_clumping, season=season),
        )
    console.emit(text)
    raise typer.Exit(0 if passed else console.NOT_CONVERGED)


@command()
def power(
    run: Annotated[Path | None, Argument(help="A stored run to take the population from.")] = None,
    fit: FitName = None,
    taxa: Annotated[
        list[str] | None, Option(metavar="N,N,...", help="The default is 5,10,20,40.")
    ] = None,
    censuses: Annotated[
        list[str] | None, Option(metavar="N,N,...", help="For each taxon. The default is 10,30.")
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="power-law|counts",
            help="Use counts if density will come from the same sightings.",
        ),
    ] = None,
    exponent_sd: ExponentSd = None,
    density_sd: DensitySd = None,
    residual_sd: ResidualSd = None,
    groups: Annotated[float | None, Option(help="Of one taxon in a census.")] = None,
    transects: Annotated[
        list[str] | None,
        Option(metavar="N,N,...", help="In each census. The default is the run's, or else 8."),
    ] = None,
    sizes: Sizes = None,
    clumping: Clumping = None,
    size_clumping: SizeClumping = None,
    season: Season = None,
    threshold: Annotated[float, Option(help="The Bayes factor that a verdict needs.")] = 3,
    replicates: int = 100,
    seed: Seed = 0,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    backend: Backend = None,
) -> None:
    """How many taxa and censuses would tell 1/3 from 1/2?"""
    from herdlaw.api.planning import planned_from, power_study
    from herdlaw.core.parallel import Workers

    settings, pilot = planned_from(herdlaw.load(run), fit, model) if run else ({}, None)
    settings |= {
        name: ",".join(items).split(",")
        for name, items in given(taxa=taxa, censuses=censuses, transects=transects).items()
    }
    settings |= given(
        model=model,
        exponent_sd=exponent_sd,
        density_sd=density_sd,
        residual_sd=residual_sd,
        groups=groups,
    )
    settings |= given(sizes=sizes, clumping=clumping, size_clumping=size_clumping, season=season)
    settings |= {"threshold": threshold, "replicates": replicates}
    with console.progress() as progress, Workers(workers, scheduler, progress) as pool:
        text = power_study(
            settings, seed, out or Path("reports", "power"), pool, backend or "nutpie", pilot
        )
    console.emit(text)
