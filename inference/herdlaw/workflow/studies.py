"""The side studies, each written to a small folder of its own: calibration, power and new maps."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from herdlaw.core.draws import Record
from herdlaw.core.errors import InputError, counted, require_range
from herdlaw.core.files import csv_bytes, json_bytes
from herdlaw.core.outputs import Files, read_csv, read_json
from herdlaw.core.parallel import Workers
from herdlaw.core.schema import FORMAT_VERSION, validate
from herdlaw.evidence.calibration import calibrate
from herdlaw.evidence.power import Plan, power
from herdlaw.fitting.fit import bind
from herdlaw.fitting.spec import load_model
from herdlaw.report.catalogue import Chart, map_charts
from herdlaw.tables.table import Table
from herdlaw.workflow.folder import Folder
from herdlaw.workflow.maps import map_stage
from herdlaw.workflow.plan import MOST_MAP_CELLS
from herdlaw.workflow.results import Results
from herdlaw.workflow.schema import MapSpec


def _folder(out: Path, kind: str, *names: str) -> Folder:
    folder = Folder(out, kind)
    folder.require_free(names)
    return folder


def _save(folder: Folder, files: Files, charts: list[Chart]) -> None:
    for chart in charts:
        drawn = chart.draw()
        files = files | {f"{chart.name}.{suffix}": drawn[suffix] for suffix in ("png", "pdf")}
    with folder.locked():
        folder.publish(files)


def _unmixed(count: int) -> str:
    return f"{counted(count, 'short fit')} mixed poorly; none is left out." if count else ""


def calibration_study(
    table: Table,
    model: str,
    truth: str | None,
    replicates: int,
    seed: int,
    out: Path,
    workers: Workers,
) -> tuple[bool, str]:
    """Whether the model passed, and the results in words."""
    folder = _folder(out, "calibration", "calibration.json", "calibration.png", "calibration.pdf")
    found = calibrate(
        bind(load_model(model), table),
        replicates,
        seed,
        workers,
        load_model(truth) if truth else None,
    )
    content = json_bytes({"format_version": FORMAT_VERSION} | found)
    caution = _unmixed(found["unmixed_fits"])
    chart = Chart("calibration", "studies.calibration", (read_json(content),), caution=caution)
    _save(folder, {"calibration.json": content}, [chart])
    rows = pd.DataFrame(found["parameters"]).drop(columns="ecdf_difference")
    lines = [rows.to_string(index=False, float_format="%.3f")]
    if test := found["hypotheses"]:
        lines.append(
            f"Probabilities of 1/3 against 1/2: {'pass' if test['passed'] else 'FAIL'} (p = "
            f"{test['p']:.3f})."
        )
    lines.append(f"{found['unmixed_fits']} fits mixed poorly; they are included.")
    lines.append(
        f"Calibration {'passed' if found['passed'] else 'FAILED'} on {replicates} simulated "
        f"surveys. See {out / 'calibration.png'}"
    )
    return found["passed"], "\n".join(lines)


def population_of(results: Results, fit: str | None) -> Record:
    """The settings of a power study that a stored fit implies: posterior medians."""
    record = results.choose("fits", fit)
    if not record["exponents"] or record["slope_only"] or not record["diagnostics"]["ok"]:
        raise InputError(
            "Planning needs a power-law or count fit that converged and has more than slopes. "
            "Choose one with --fit."
        )
    posterior, data = results.posterior(fit)["posterior"], results["data"][record["data"]]
    found: Record = {
        "exponent_sd": float(posterior["exponent_sd"].median()),
        "residual_sd": float(posterior["taxon_residual_sd"].median()),
        "density_sd": float(
            np.nanmedian(read_csv(results.files[f"{data['folder']}/summary.csv"])["sd_log_density"])
        ),
    }
    if record["model"]["form"] == "counts":
        found |= {"model": "counts", "density_sd": float(posterior["log_density_sd"].median())}
        found["groups"] = data["sightings"] / data["censuses"]
    return found


def power_study(settings: Record, seed: int, out: Path, workers: Workers) -> str:
    """The table and its assumptions, in words."""
    plan, folder = (
        validate(Plan, settings, "power"),
        _folder(out, "power study", "power.csv", "power.json", "power.png", "power.pdf"),
    )
    table = power(plan, seed, workers)
    files = {
        "power.csv": csv_bytes(table),
        "power.json": json_bytes(
            {"format_version": FORMAT_VERSION, "seed": seed} | plan.model_dump()
        ),
    }
    caution = _unmixed(int(table["unmixed_fits"].sum()))
    _save(folder, files, [Chart("power", "studies.power", (files["power.csv"],), caution=caution)])
    premise = (
        f"{plan.groups:.3g} groups a census, analysed by the count model"
        if plan.model == "counts"
        else "density measured apart from group size (if it will not be, use --model counts)"
    )
    return (
        f"{table.to_string(index=False, float_format='%.2f')}\n"
        f"Decisive is a Bayes factor of {plan.threshold:g} for the truth, and misleading the same "
        "against it. "
        f"Assumed: exponent SD {plan.exponent_sd:.3g}, residual SD {plan.residual_sd:.3g}, "
        "log density SD "
        f"{plan.density_sd:.3g}, and {premise}. See {out / 'power.png'}"
    )


def save_map(
    results: Results,
    system: str | None,
    settings: dict[str, Any],
    changes: dict[str, float],
    out: Path,
) -> None:
    """A new map from a run's stored draws."""
    spec, record = validate(MapSpec, settings, "map"), results.choose("systems", system)
    require_range(
        "The number of cells",
        spec.x.steps * spec.y.steps * len(spec.prey or record["prey"]),
        1,
        MOST_MAP_CELLS,
    )
    spec.require_free_axes(results.community(system)[0].cases)
    folder = _folder(out, "map", "map.nc", "map.png", "map.pdf")
    output = map_stage(
        spec, results.community(system), record["caution"], results["provenance"]["seed"], changes
    )
    content = json_bytes({"format_version": FORMAT_VERSION, "set": changes} | output.record)
    stored = {f"./{name}": file for name, file in output.files.items()}
    charts = map_charts("map", read_json(content) | {"folder": "."}, stored, record["caution"])
    _save(folder, output.files | {"map.json": content}, list(charts))
