"""The stages for a predator and its prey: joint draws, what follows from them, and maps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from herdlaw.core.draws import Array, Draws, Record, band, batch_error, generator, thinned
from herdlaw.core.files import csv_bytes, netcdf_bytes
from herdlaw.ecology import dynamics, feeding
from herdlaw.ecology.classifier import OUTCOMES, outcome
from herdlaw.ecology.parameters import ParameterFile
from herdlaw.ecology.system import GROUPINGS, UNITS, resolve
from herdlaw.fitting.growth import GROWTH, draws_from_summary
from herdlaw.tables.table import Table
from herdlaw.workflow.cache import Output
from herdlaw.workflow.community import Prey
from herdlaw.workflow.fits import unpack_draws
from herdlaw.workflow.schema import DRAWS, HYPOTHETICAL, SystemSpec, TrajectorySpec


@dataclass(frozen=True)
class Line:
    """What a fit knows of one taxon."""

    fit: str
    draws: Draws
    residual_sd: Array
    log_densities: Array  # of its censuses, or quantiles that stand in for them
    log10_bf: float  # of 1/3 against 1/2, in its class

    @classmethod
    def of(cls, fit: str, fitted: Output, evidence: Record, table: Table, taxon: str) -> "Line":
        index = list(table.regressions["taxon"]).index(taxon)
        draws = unpack_draws(
            fitted.files["_draws.npz"], "taxon_intercept", "taxon_slope", "taxon_residual_sd"
        )
        intercept, slope, sd = (_resized(value[:, index]) for value in draws.values())
        own = table.regressions.iloc[index]
        if table.censuses is None:
            quantiles = special.ndtri((np.arange(min(own["n"], 200)) + 0.5) / min(own["n"], 200))
            x = own["mean_log_density"] + np.nan_to_num(own["sd_log_density"]) * quantiles
        else:
            with np.errstate(divide="ignore"):  # an empty census has no herds, and no kills
                x = np.sort(
                    np.log(table.censuses["density"][table.censuses["taxon"] == taxon].to_numpy())
                )
        log10_bf = next(
            row["log10_bf"]
            for row in evidence["evidence"]
            if (row["name"], row["hypothesis"], row["against"]) == (own["class"], "1/3", "1/2")
        )
        line = {"herd_coefficient": np.exp(-intercept), "herd_exponent": 1 - slope}
        return cls(fit, line, sd, x[thinned(len(x), 200)], log10_bf)


def _resized(draws: Array) -> Array:
    return np.take(draws, np.linspace(0, len(draws) - 1, DRAWS).astype(int))


def assemble(
    spec: SystemSpec,
    file: ParameterFile,
    name: str,
    line: Line | None,
    baseline: Line | None,
    growth: Output | None,
    seed: int,
) -> Prey:
    """One prey's joint draws: the file's parameters, overlaid by what was fitted."""
    draws, point = file.draw(name, DRAWS, seed), file.point(name)
    origins = {
        key: {"status": item.status, "source": item.source, "stated": str(item), "block": key}
        for key, item in file.of(name).items()
    }

    def overlay(fitted: Draws, block: str, source: str) -> None:
        for key, values in fitted.items():
            stated = origins.get(key) if spec.points == "stated" else None
            note = (
                f" The point estimate, {point[key]:g}, is {stated['status']}: {stated['source']}"
                if stated
                else ""
            )
            origins[key] = {
                "status": "fitted",
                "source": source + note,
                "stated": "posterior",
                "block": block,
            }
            draws[key] = values
            point[key] = point[key] if stated else np.median(values)

    weights, reference = {}, spec.reference_density or 1.0
    if line:
        overlay(line.draws, "herd line", f"The fit '{line.fit}'.")
        third = float(special.expit(np.log(10) * line.log10_bf))
        weights = dict(zip(HYPOTHETICAL, (third, 1 - third), strict=True))
        seen = line.log_densities[np.isfinite(line.log_densities)]
        reference = spec.reference_density or float(np.exp(seen.mean()))
    if growth and "_draws.npz" in growth.files:
        fitted = {
            key: _resized(value)
            for key, value in unpack_draws(growth.files["_draws.npz"], *GROWTH).items()
        }
        overlay(fitted, "growth curve", f"The population '{spec.growth[name]}'.")
    elif growth:
        fitted = draws_from_summary(growth.record, DRAWS, generator(seed, "growth", name))
        overlay(fitted, "growth curve", f"The summary of the population '{spec.growth[name]}'.")
    return Prey(
        name,
        draws,
        point,
        baseline.draws if baseline else {},
        origins,
        reference,
        weights,
        spec.cases,
    )


def _estimate(prey: Prey, scenario: str, quantity: Any) -> Record:
    drawn, stated = (
        quantity(resolve(prey.under(scenario, point=point))) for point in (False, True)
    )
    return band(np.ravel(drawn)) | {"point": stated}


def _where_defined(values: Array) -> Record:
    defined = np.ravel(values)[np.isfinite(np.ravel(values))]
    return {"share": defined.size / np.size(values)} | (band(defined) if defined.size else {})


def _dynamics(system: Draws) -> Record:
    prey, predators = dynamics.equilibrium(system)
    leading = dynamics.eigenvalues(system)[..., 0] * 365.25
    found = {
        "prey": prey,
        "predators": predators,
        "eigenvalue_real": leading.real,
        "eigenvalue_imaginary": leading.imag,
    }
    return {
        name: _where_defined(values)
        for name, values in (found | dynamics.time_scales(system)).items()
    }


def _curves(prey: Prey, densities: Array) -> Record:
    found = {}
    for scenario in GROUPINGS:
        system = {
            name: value[::4, None] if value.ndim else value
            for name, value in resolve(prey.under(scenario)).items()
        }
        kills = np.atleast_2d(feeding.kill_rate(system, densities))
        found[scenario] = band(kills)
        if scenario == "both" and "meat" in system:
            found["meat"] = band(kills * system["meat"])
    return found | {"density": densities}


def _migration(prey: Prey, line: Line, seed: int) -> Record:
    x = line.log_densities[:, None]
    noise = line.residual_sd * generator(seed, "migration", prey.name).standard_normal(
        (len(x), DRAWS)
    )
    herds = np.where(
        np.isfinite(x),
        feeding.herd_density(prey.draws, np.exp(np.nan_to_num(x, neginf=0))) * np.exp(noise),
        0,
    )
    found = feeding.migration(resolve(prey.draws), herds) | {
        "median_herd_density": np.median(herds, axis=0)
    }
    return {name: band(values) for name, values in found.items()}


def _trajectories(prey: Prey, spec: TrajectorySpec) -> list[Record]:
    drawn = resolve(prey.under(spec.scenario) | spec.set)
    systems = {"point": resolve(prey.under(spec.scenario, point=True) | spec.set)} | {
        f"draw {index}": {
            name: value[index] if value.ndim else value for name, value in drawn.items()
        }
        for index in spec.draws
    }
    paths = {label: dynamics.trajectory(system) for label, system in systems.items()}
    return [
        {"label": label, "classified": OUTCOMES[int(outcome(systems[label]))], **vars(path)}
        for label, path in paths.items()
    ]


def _describe(prey: Prey, line: Line | None, seed: int) -> Record:
    scenarios = {name: prey.at(name) for name in prey.scenarios}
    for name in GROUPINGS:
        scenarios[name]["kill_rate"] = _estimate(
            prey, name, lambda system: feeding.kill_rate(system, system["carrying_capacity"])
        )
        if "growth_rate" in prey.draws:
            scenarios[name]["dynamics"] = _dynamics(resolve(prey.under(name)))
    derived = {"status": "derived", "source": "The product of other parameters.", "stated": ""}
    top = 2 * float(prey.point["carrying_capacity"])
    return {
        "parameters": {
            name: prey.origins.get(name, derived)
            | {"unit": UNITS[name]}
            | _estimate(prey, "both", lambda system, name=name: system[name])
            for name in resolve(prey.draws)
            if name in prey.origins or name != "theta"
        },
        "scenarios": scenarios,
        "reference_density": prey.reference_density,
        "weights": prey.weights,
        "grouping_reduction": _estimate(prey, "both", feeding.grouping_reduction),
        "migration": _migration(prey, line, seed) if line and len(line.log_densities) > 1 else None,
        "curves": _curves(prey, top * np.linspace(0.07, 1, 30) ** 2),
        "importance": prey.importance("both", {}, seed),
    }


def _diet(community: list[Prey]) -> Record:
    def persists(group: list[Prey], scenario: str) -> Record:
        found = np.atleast_1d(
            feeding.diet_growth([resolve(prey.under(scenario)) for prey in group])
        )
        error = batch_error(found > 1) if len(found) > 1 else 0
        return {"probability": np.mean(found > 1), "error": error, "births_per_death": band(found)}

    return {
        scenario: {
            "alone": {prey.name: persists([prey], scenario) for prey in community},
            "together": persists(community, scenario),
        }
        for scenario in ("both", "predators")
    }


def system_stage(
    spec: SystemSpec, community: list[Prey], lines: dict[str, Line], seed: int
) -> Output:
    by_name = {prey.name: prey for prey in community}
    record: Record = {
        "prey": {prey.name: _describe(prey, lines.get(prey.name), seed) for prey in community},
        "diet": _diet(community) if len(community) > 1 else None,
        "trajectories": {},
    }
    series = []
    for title, item in spec.trajectories.items():
        paths = _trajectories(by_name[item.prey], item)
        for path in paths:
            columns = {name: np.float32(path.pop(name)) for name in ("years", "prey", "predators")}
            series.append(
                pd.DataFrame({"name": title, "label": path["label"], **columns}).rename(
                    columns={"prey": "prey_density"}
                )
            )
        drawn = resolve(by_name[item.prey].under(item.scenario) | item.set)
        record["trajectories"][title] = {
            "prey": item.prey,
            "set": item.set,
            "paths": paths,
            "dynamics": _dynamics(drawn),
        }
    tree = xr.DataTree.from_dict(
        {f"prey_{number}": prey.dataset() for number, prey in enumerate(community, 1)}
    )
    files = {"draws.nc": netcdf_bytes(tree)}
    return Output(
        record, files | ({"trajectories.csv": csv_bytes(pd.concat(series))} if series else {})
    )
