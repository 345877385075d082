"""Side studies, each with a small folder of its own: calibration, maps and projections."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from herdlaw.api.choosing import chosen, chosen_counted
from herdlaw.api.questions import chosen_prey, doubted
from herdlaw.api.results import Results
from herdlaw.core.errors import counted
from herdlaw.core.files import csv_bytes, json_bytes
from herdlaw.core.outputs import Files
from herdlaw.core.parallel import Workers
from herdlaw.core.results.base import Result
from herdlaw.core.results.systems import COMMUNITY_MAP
from herdlaw.core.schema import FORMAT_VERSION, validate
from herdlaw.core.text import aligned
from herdlaw.ecology.community import Community
from herdlaw.ecology.counted.community import CountedCommunity
from herdlaw.evidence.calibration import calibrate
from herdlaw.fitting.backend.settings import Backend
from herdlaw.fitting.posterior import bind
from herdlaw.fitting.spec import load_model
from herdlaw.report.chart import Chart
from herdlaw.report.community import map_chart
from herdlaw.report.counted import counted_map_chart, draw_projection
from herdlaw.report.maps import map_charts
from herdlaw.report.sections.detection import map_caution
from herdlaw.report.studies import draw_calibration
from herdlaw.report.wording import baseline_label
from herdlaw.survey.mechanisms import Mechanisms
from herdlaw.survey.repeat import Repeat
from herdlaw.survey.table import Table
from herdlaw.workflow.folder import Folder
from herdlaw.workflow.stages.counted import make_counted_map
from herdlaw.workflow.stages.map import MapSpec, make_community_map, make_map


def study_folder(out: Path, kind: str, *names: str) -> Folder:
    folder = Folder(out, kind)
    folder.require_free(names)
    return folder


def save_study(folder: Folder, files: Files, charts: list[Chart]) -> None:
    for chart in charts:
        drawn = chart.export()
        files = files | {f"{chart.name}.{suffix}": drawn[suffix] for suffix in ("png", "pdf")}
    with folder.locked():
        folder.publish(files)


def unmixed_caution(count: int) -> str:
    return f"{counted(count, 'short fit')} mixed poorly; none is left out." if count else ""


def calibration_study(
    table: Table,
    model: str,
    truth: str | None,
    replicates: int,
    seed: int,
    out: Path,
    workers: Workers,
    backend: Backend,
    mechanisms: Mapping[str, object],
) -> tuple[bool, str]:
    """Whether the model passed, and the results in words."""
    folder = study_folder(
        out, "calibration", "calibration.json", "calibration.png", "calibration.pdf"
    )
    fitted, true = bind(load_model(model), table), load_model(truth) if truth else None
    repeat = Repeat(table, validate(Mechanisms, mechanisms, "calibrate")) if mechanisms else None
    calibration = calibrate(fitted, replicates, seed, workers, true, backend, repeat)
    caution = unmixed_caution(calibration.unmixed_fits)
    chart = Chart("calibration", partial(draw_calibration, calibration), caution=caution)
    save_study(folder, {"calibration.json": json_bytes(calibration)}, [chart])
    rows = pd.DataFrame(map(dict, calibration.parameters)).drop(columns="ecdf_difference")
    lines = [rows.to_string(index=False, float_format="%.3f")]
    if test := calibration.hypotheses:
        outcome = "pass" if test.passed else "FAIL"
        lines.append(f"Probabilities of 1/3 against 1/2: {outcome} (p = {test.p:.3f}).")
    if calibration.mechanisms:
        lines.append(f"Sightings were simulated on your design, with {calibration.mechanisms}.")
    lines.append(f"{calibration.unmixed_fits} fits mixed poorly; they are included.")
    lines.append(
        f"Calibration {'passed' if calibration.passed else 'FAILED'} on {replicates} simulated "
        f"surveys, for the model '{fitted.spec.name}'. See {out / 'calibration.png'}"
    )
    if table.has_counts and not fitted.form.corrects:
        lines.append(
            "`herdlaw fit` leads with the count model on sightings like these. To calibrate that, "
            "add --model counts."
        )
    return calibration.passed, "\n".join(lines)


def save_map(
    results: Results,
    system: str | None,
    settings: Mapping[str, object],
    changes: dict[str, float],
    out: Path,
    of_community: bool = False,
) -> None:
    """A new map from a run's stored draws: for each prey alone, or for them all together."""
    spec, stored = validate(MapSpec, settings, "map"), chosen(results.run.systems, system, "system")
    all_prey, spec = (
        results.community(system),
        spec.model_copy(update={"prey": chosen_prey(stored, spec.prey)}),
    )
    spec.require_possible("map", all_prey[0].cases, len(all_prey))
    spec.require_true_titles(all_prey[0].cases, changes, "be set in its map")
    folder = study_folder(out, "map", "map.nc", "map.png", "map.pdf")
    caution = map_caution(results.run, stored, bool(doubted(stored, changes)))
    labels = caution, baseline_label(results.run, stored)
    grid: Result
    if stored.counted:
        whole = make_counted_map(spec, CountedCommunity(all_prey), stored.caution, changes)
        grid, files = whole.result, {"map.nc": whole.files[COMMUNITY_MAP]}
        charts = [counted_map_chart("map", stored, whole.result, files["map.nc"], *labels)]
    elif of_community:
        together = make_community_map(spec, Community(all_prey), stored.caution, changes)
        grid, files = together.result, {"map.nc": together.files[COMMUNITY_MAP]}
        charts = [map_chart("map", together.result, files["map.nc"], *labels)]
    else:
        apart = make_map(spec, all_prey, stored.caution, results.run.provenance.seed, changes)
        grid, files = apart.result, apart.files
        charts = [
            *map_charts("map", apart.result, files["map.nc"], files["boundaries.csv"], *labels)
        ]
    content = json_bytes({"format_version": FORMAT_VERSION, "set": changes, **grid})
    save_study(folder, files | {"map.json": content}, charts)


def save_projection(
    results: Results, system: str | None, changes: dict[str, float], years: int, out: Path
) -> tuple[bytes, str]:
    """Write a projection's table and figure. Return the table, and its last year in words."""
    name = chosen_counted(results.run, system)
    folder = study_folder(out, "projection", "projection.csv", "projection.png", "projection.pdf")
    frame, stored = results.project(changes, years, name), results.run.systems[name]
    table, caution = csv_bytes(frame, 5), map_caution(results.run, stored)
    header = {"format_version": FORMAT_VERSION, "system": name, "changes": changes, "years": years}
    files = {"projection.csv": table, "projection.json": json_bytes(header | frame.attrs)}
    draw = partial(
        draw_projection, table, changes, 1 - frame.attrs["balanced_draws"] / frame.attrs["draws"]
    )
    save_study(folder, files, [Chart("projection", draw, caution=caution)])
    ends = [
        [row.species, f"{row.median:.2f} ({row.lower:.2f} to {row.upper:.2f})"]
        for row in frame[frame["year"] == years].itertuples()
    ]
    heading = ["", f"Multiple of its count after {counted(years, 'year')} (95% interval)"]
    changed = ", and ".join(f"{name} multiplied by {value:g}" for name, value in changes.items())
    return table, "\n".join([f"{stored.title}, with {changed}", *aligned([heading, *ends])])
