"""A workflow with everything that it names loaded and checked, before anything is sampled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array, Record
from herdlaw.core.errors import InputError, require_known, require_range
from herdlaw.core.files import digest
from herdlaw.ecology.maps import check_axes
from herdlaw.ecology.parameters import ParameterFile, load_parameters
from herdlaw.ecology.system import require_relevant, resolve
from herdlaw.fitting.fit import bind
from herdlaw.fitting.growth import GROWTH
from herdlaw.fitting.model import Model
from herdlaw.fitting.spec import ModelSpec, load_model
from herdlaw.tables import sheets
from herdlaw.tables.downloads import SURVEYS
from herdlaw.tables.reading import from_sheets
from herdlaw.tables.regressions import is_whole
from herdlaw.tables.series import read_series
from herdlaw.tables.surveys import read_surveys
from herdlaw.tables.table import Table
from herdlaw.workflow.cache import content_key
from herdlaw.workflow.claims import Claims, load_claims
from herdlaw.workflow.populations import load_summary
from herdlaw.workflow.schema import DataSpec, SystemSpec, Workflow

MOST_MAP_CELLS = 20_000_000  # in one map, over all its prey and scenarios
MOST_TAXON_DRAWS = 50_000_000


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@dataclass
class Plan:
    """Files are read once, so what is hashed is what is analysed."""

    workflow: Workflow
    folder: Path  # what its paths are relative to
    command: str  # how to run it again
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)  # stand in for files

    def __post_init__(self) -> None:
        flow = self.workflow
        names = [
            name for spec in flow.data.values() for name in spec.file if name not in self.frames
        ]
        self._contents = {name: sheets.read_bytes(self._path(name)) for name in names}
        self.models: dict[str, ModelSpec] = {
            name: load_model(fit.model, self.folder) for name, fit in flow.fits.items()
        }
        self.parameters: dict[str, ParameterFile] = {
            name: load_parameters(self._path(system.parameters))
            for name, system in flow.systems.items()
        }
        self.claims: Claims | None = load_claims(self._path(flow.claims)) if flow.claims else None
        self.summaries: dict[str, Record] = {}
        self.series: dict[str, tuple[ModelSpec, Array, Array]] = {}
        for name, item in flow.populations.items():
            if item.summary:
                self.summaries[name] = load_summary(self._path(item.summary))
            else:
                timed = item.analysis != "groups"
                series = read_series(
                    self._path(str(item.file)), item.x, item.y, item.read, timed=timed
                )
                self.series[name] = (load_model(item.model, self.folder), *series)

    def _path(self, name: str) -> Path:
        return self.folder / Path(name).expanduser()

    @cached_property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of every input file."""
        flow = self.workflow
        found = {name: digest(content) for name, content in self._contents.items()}
        found |= {name: digest(frame.to_csv().encode()) for name, frame in self.frames.items()}
        for survey in (name for spec in flow.data.values() for name in spec.survey):
            found |= {
                f"{survey}/{Path(name).name}": value
                for name, value in SURVEYS[survey].files.items()
            }
        others = [flow.claims, *(system.parameters for system in flow.systems.values())]
        others += [item.file or item.summary for item in flow.populations.values()]
        return found | {name: digest(self._path(name).read_bytes()) for name in others if name}

    @property
    def key(self) -> str:
        loaded = [
            *self.models.values(),
            *self.parameters.values(),
            *(item[0] for item in self.series.values()),
        ]
        return content_key(
            self.workflow.model_dump(),
            self.command,
            self.hashes,
            [item.model_dump() for item in loaded],
        )

    def data_inputs(self, name: str) -> Any:
        spec = self.workflow.data[name]
        return spec.model_dump(exclude={"source", "status"}), [
            self.hashes[file] for file in spec.file
        ]

    def _read(self, spec: DataSpec, surveys: dict[str, Table]) -> Table:
        if spec.survey:
            return read_surveys(spec.survey, surveys).measured_by(spec.size)
        found = [
            sheets.from_frame(self.frames[name], name)
            if name in self.frames
            else sheets.from_bytes(self._contents[name], name, spec)
            for name in spec.file
        ]
        table = from_sheets(found, spec)
        return replace(table, simulated=True) if spec.status == "simulated" else table

    @cached_property
    def tables(self) -> dict[str, Table]:
        surveys: dict[str, Table] = {}
        return {name: self._read(spec, surveys) for name, spec in self.workflow.data.items()}

    def table_of(self, fit: str) -> Table:
        return self.tables[self.workflow.fits[fit].data]

    @cached_property
    def bound(self) -> dict[str, Model]:
        return {name: bind(spec, self.table_of(name)) for name, spec in self.models.items()}

    def validate(self) -> None:
        """Everything that could be refused later is refused now."""
        flow = self.workflow
        for name, model in self.bound.items():
            settings = flow.fits[name].sampling or flow.sampling
            size = settings.chains * settings.draws * len(model.design.taxa)
            require_range(f"Chains × draws × taxa in '{name}'", size, 1, MOST_TAXON_DRAWS)
            settings.careful().require_room(sum(model.problem.sizes.values()))
        for title, names in flow.comparisons.items():
            self.table_of(names[0]).occupied(f"The comparison '{title}'")
            if any(self.models[name].form == "counts" for name in names):
                raise InputError(
                    f"comparisons.{title}: the count model describes other data than the "
                    "rest. Remove it."
                )
        for name, (spec, years, _) in self.series.items():
            if spec.form != "theta-logistic":
                raise InputError(
                    f"populations.{name}: the model must have the form theta-logistic."
                )
            if flow.populations[name].analysis == "cycles" and not np.allclose(
                np.diff(years), years[1] - years[0]
            ):
                raise InputError(
                    f"populations.{name}: autoregression needs evenly spaced censuses. Use a "
                    "stretch with no gaps."
                )
        for name, system in flow.systems.items():
            with _at(f"systems.{name}"):
                self._validate_system(system, self.parameters[name])

    def _validate_system(self, system: SystemSpec, file: ParameterFile) -> None:
        named = [
            *system.taxa,
            *system.growth,
            *(item.prey for item in system.trajectories.values()),
        ]
        for prey in named + [prey for item in system.maps.values() for prey in item.prey]:
            require_known(prey, file.prey, "prey")
        for name in system.growth.values():
            if (
                self.workflow.populations[name].analysis or self.summaries[name]["analysis"]
            ) != "growth":
                raise InputError(f"'{name}' is not an analysis of growth.")
        for prey in file.prey:
            point: dict[str, Any] = file.point(prey) | dict.fromkeys(
                GROWTH if prey in system.growth else (), 1
            )
            for fit in filter(None, [system.fit, system.baseline]):
                self._require_line(fit, system.taxa.get(prey, prey))
                point |= {"herd_coefficient": 1, "herd_exponent": 1}
            with _at(prey):
                resolve(point)
                for changes in system.cases.values():
                    require_relevant(changes, point)
                for item in system.maps.values():
                    check_axes({axis.parameter: axis.grid for axis in (item.x, item.y)}, point)
                for path in system.trajectories.values():
                    if path.prey != prey:
                        continue
                    require_relevant(
                        {key: path.set[key] for key in path.set.keys() - {"growth_rate"}}, point
                    )
                    if "growth_rate" not in resolve(point | path.set):
                        raise InputError(
                            "A trajectory needs growth_rate. Add it to the parameter file."
                        )
        for title, item in system.maps.items():
            item.require_free_axes(system.cases)
            cells = item.x.steps * item.y.steps * len(item.scenarios) * len(item.prey or file.prey)
            require_range(f"The number of cells in the map '{title}'", cells, 1, MOST_MAP_CELLS)

    def _require_line(self, fit: str, taxon: str) -> None:
        summaries = self.table_of(fit).regressions
        if not self.models[fit].has_exponent:
            raise InputError(f"The fit '{fit}' is not a power law, so it gives no herd exponent.")
        require_known(
            taxon, summaries["taxon"], f"taxon of the fit '{fit}' (map prey to taxa with 'taxa'):"
        )
        own = summaries["taxon"] == taxon
        if not is_whole(summaries)[own].all():
            raise InputError(
                f"The fit '{fit}' has only a slope for {taxon}, and a map needs its herd "
                "coefficient too."
            )
        if (
            summaries["data_type"][own].iloc[0].casefold() != "density"
            or self.table_of(fit).size != "mean"
        ):
            raise InputError(
                f"A map needs mean group size against density per km², which the fit '{fit}' does "
                f"not have for {taxon}. Give the area surveyed (--area or --strip-width)."
            )
