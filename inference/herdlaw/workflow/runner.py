"""The two ways in: a workflow file, or one table."""

import logging
import shlex
import tempfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from herdlaw.core.errors import listing
from herdlaw.core.files import shipped
from herdlaw.core.parallel import Progress, Workers, quiet
from herdlaw.core.schema import read_yaml, validate
from herdlaw.ecology.parameters import load_parameters
from herdlaw.fitting.spec import load_model
from herdlaw.tables.options import ReadOptions
from herdlaw.tables.reading import Source, as_list
from herdlaw.workflow.analysis import Analysis
from herdlaw.workflow.cache import Cache
from herdlaw.workflow.folder import Folder
from herdlaw.workflow.plan import Plan
from herdlaw.workflow.reporting import MAIN_FILES, with_report
from herdlaw.workflow.results import Results, stored_files
from herdlaw.workflow.schema import Workflow

PathName = str | PathLike[str]
log = logging.getLogger("herdlaw")
_FORMS = ("power-law", "constant", "log-linear", "monod")


def _execute(plan: Plan, out: Path | None, workers: Workers) -> Results:
    folder = Folder(out) if out else None
    if not (folder and folder.holds(plan.key)):
        for table in plan.tables.values():
            log.info("%s", table)
        plan.validate()
    if folder is None:
        with workers, tempfile.TemporaryDirectory() as scratch:
            return Results(Analysis(plan, Cache(Path(scratch), workers)).results())
    with folder.locked(), workers:
        if folder.holds(plan.key):
            log.info(
                "Nothing has changed since the last run. The report says how the data were read."
            )
        else:
            folder.require_free(MAIN_FILES)
            cache = Cache(folder.private / "cache", workers)
            folder.publish(with_report(Analysis(plan, cache).results(), cache), plan.key)
            cache.prune()
        return Results(stored_files(folder.path), folder.path)


def run(
    workflow: PathName | None = None,
    *,
    out: PathName | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Results:
    """Run a workflow file and write its report. Stages that have not changed are not run again.

    With no `workflow`, this is workflow.yaml in the current folder or else the shipped analysis.
    `workers` limits the local processes; `scheduler` names a Dask cluster to use instead.
    """
    path = Path(workflow or "workflow.yaml")
    home = path.parent
    if workflow is None and not path.exists():
        log.warning(
            "There is no workflow.yaml here, so this is the analysis that ships with herdlaw."
        )
        path = shipped("workflow.yaml")
    flow = validate(Workflow, read_yaml(path) | ({} if seed is None else {"seed": seed}), path)
    plan = Plan(
        flow, path.parent, shlex.join(["herdlaw", "run", path.name, "--seed", str(flow.seed)])
    )
    target = Path(out) if out else home / (flow.out or Path("reports", path.stem))
    return _execute(plan, target, Workers(workers, scheduler, progress))


def _system_for(parameters: str, fits: list[str], corrected: bool) -> dict[str, Any]:
    """A map of carrying capacity × mortality about a parameter file's own values."""
    file = load_parameters(Path(parameters))

    def axis(name: str, factor: float) -> dict[str, Any]:
        values = [float(file.point(prey).get(name, 1)) for prey in file.prey]
        return {"parameter": name, "from": min(values) / factor, "to": max(values) * factor}

    scenarios = ["both", "baseline" if corrected else "predators"]
    grid = {"x": axis("carrying_capacity", 30), "y": axis("mortality", 10), "scenarios": scenarios}
    system = {
        "parameters": parameters,
        "title": file.predator,
        "fit": fits[0],
        "maps": {"capacity": grid},
    }
    return system | ({"baseline": fits[1]} if corrected else {})


def fit(
    source: Source | Sequence[Source],
    *,
    model: PathName = "power-law",
    out: PathName | None = None,
    seed: int = 0,
    compare: bool = False,
    hypotheses: Sequence[str | float] = (),
    parameters: PathName | None = None,
    sampling: dict[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = quiet,
    command: str = "",
    **options: Any,
) -> Results:
    """Fit one table: a path, a DataFrame, or a list of them.

    `model` is a shipped model or a model file; 'counts' also fits the plain regression that it
    corrects. `compare` ranks the four forms by PSIS-LOO. `hypotheses` are exponents to test as well
    as 0, 1/3, 1/2 and 1. `parameters` is a parameter file, for stability maps. `sampling` may set
    chains, draws, tune and target_accept. Other keywords are those of `herdlaw.read`. A report is
    written only if `out` names a folder; `Results.save` can write one later.
    """
    sources = as_list(source)
    names = [
        f"DataFrame {number}" if isinstance(item, pd.DataFrame) else str(item)
        for number, item in enumerate(sources, 1)
    ]
    frames = {
        name: item
        for name, item in zip(names, sources, strict=True)
        if isinstance(item, pd.DataFrame)
    }
    spec = load_model(Path(model) if isinstance(model, PathLike) else model)
    corrected = spec.form == "counts"
    models = {spec.name: str(model)}
    for name in _FORMS if compare else _FORMS[:corrected]:
        models.setdefault(name, name)
    reading = validate(ReadOptions, options, "options").model_dump(exclude_defaults=True)
    given: dict[str, Any] = {
        "title": f"Group size and density in {listing((Path(name).name for name in names), 3)}",
        "seed": seed,
        "sampling": sampling or {},
        "hypotheses": [*Workflow.model_fields["hypotheses"].default, *hypotheses],
        "data": {"table": {"file": names, **reading}},
        "fits": {name: {"data": "table", "model": item} for name, item in models.items()},
        "comparisons": {"forms": list(models)[corrected:]} if compare else {},
        "theory": spec.has_exponent,
    }
    if parameters:
        given["systems"] = {"predator": _system_for(str(parameters), list(models), corrected)}
    plan = Plan(
        validate(Workflow, given, "settings"),
        Path(),
        command or "herdlaw.fit(), with the settings below",
        frames,
    )
    return _execute(plan, Path(out) if out else None, Workers(workers, scheduler, progress))
