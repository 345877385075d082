"""A predator's parameter file as a system: for `fit`, and for adding to a stored run."""

import tempfile
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from herdlaw.core.files import digest, json_bytes
from herdlaw.core.outputs import Files, read_json
from herdlaw.core.parallel import Workers
from herdlaw.core.results.run import Run
from herdlaw.core.schema import validate
from herdlaw.ecology.parameters import load_parameters
from herdlaw.ecology.system import HERD_LINE
from herdlaw.workflow.cache import ECOLOGY, Cache, Output
from herdlaw.workflow.folder import Folder
from herdlaw.workflow.inputs import Inputs
from herdlaw.workflow.stages.herds import HerdFit
from herdlaw.workflow.stages.system import SystemJob, Upstream
from herdlaw.workflow.stages.system_spec import SystemSpec


def system_for(
    parameters: str, fit: str | None, baseline: str | None, with_solitary: bool = True
) -> dict[str, object]:
    """With a map of carrying capacity × mortality about the file's own values."""
    file = load_parameters(Path(parameters))

    def axis(name: str, factor: float) -> dict[str, object]:
        values = [float(file.point(prey).get(name, 1)) for prey in file.prey]
        return {"parameter": name, "from": min(values) / factor, "to": max(values) * factor}

    scenarios = ["both"] + ["predators"] * with_solitary + ["baseline"] * bool(baseline)
    grid = {"x": axis("carrying_capacity", 30), "y": axis("mortality", 10), "scenarios": scenarios}
    system = {"parameters": parameters, "title": file.predator, "maps": {"capacity": grid}}
    return system | {"fit": fit, "baseline": baseline}


def name_for(run: Run, parameters: Path) -> str:
    """After the file. Only a system that was added from a file of that name is replaced."""
    names = (f"{parameters.stem}{f'-{number}' * (number > 1)}" for number in count(1))
    return next(
        name
        for name in names
        if name not in run.systems or run.systems[name].added_from == parameters.name
    )


def _usual_fit(run: Run, files: Files, parameters: Path) -> str | None:
    """The headline, unless it has none of the prey and the file gives all their herds."""
    file = load_parameters(parameters)
    if run.headline and all(set(HERD_LINE) <= file.of(prey).keys() for prey in file.prey):
        headline = HerdFit.stored(run, files, run.headline)
        return run.headline if any(map(headline.populations, file.prey)) else None
    return run.headline


def _baseline(run: Run, files: Files, fit: str | None, parameters: Path) -> str | None:
    """The plain fit that `fit` corrects, if it knows the prey by the same names."""
    plain = run.fits[fit].corrects if fit else None
    prey = load_parameters(parameters).prey
    return (
        plain if plain and all(map(HerdFit.stored(run, files, plain).populations, prey)) else None
    )


def with_predator(
    run: Run, files: Files, parameters: Path, fit: str | None, workers: Workers
) -> Files:
    """A run's files with one more system. Nothing is sampled."""
    fit, name = fit or _usual_fit(run, files, parameters), name_for(run, parameters)
    settings = system_for(str(parameters), fit, _baseline(run, files, fit, parameters))
    spec, inputs = validate(SystemSpec, settings, parameters), Inputs(Path())
    job = SystemJob(name, spec, inputs, partial(HerdFit.stored, run, files), run.provenance.seed)
    job.validate({})
    fits: dict[str, Output[Any]] = {
        key: Output(run.fits[key], {"posterior.nc": files[f"{run.fits[key].folder}/posterior.nc"]})
        for key in spec.fits
    }
    upstream = Upstream(fits, fits, {})
    with workers, tempfile.TemporaryDirectory() as scratch:
        cache = Cache(Folder(Path(scratch)), workers)
        parts = cache.run(ECOLOGY, job.stages(upstream))
    system = job.result(parts, upstream)
    added = system.published(system.result.folder)

    # The stored JSON is extended, not written anew, so that all an earlier release wrote stays.
    record = read_json(files["results.json"])
    record["systems"][name] = {**system.result, "added_from": parameters.name}
    record["files"] |= {path: digest(content) for path, content in added.items()}
    record["library_warnings"] += [
        f"system {name}: {warning}" for part in parts.values() for warning in part.warnings
    ]
    provenance = record["provenance"]
    provenance["inputs"] |= inputs.hashes
    provenance["workflow"].setdefault("systems", {})[name] = settings
    return files | added | {"results.json": json_bytes(record)}
