"""A predator and its prey in the workflow file, and what could be wrong with that."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from herdlaw.core.errors import InputError, at, require_known
from herdlaw.core.results.populations import GROWTH
from herdlaw.core.schema import Positive, Schema
from herdlaw.ecology.maps import check_axes
from herdlaw.ecology.parameters import ParameterFile
from herdlaw.ecology.prey import DRAWS
from herdlaw.ecology.scenarios import HYPOTHETICAL, SCENARIOS, SOLITARY
from herdlaw.ecology.system import (
    GROUPINGS,
    HERD_LINE,
    Parameters,
    checked,
    require_relevant,
    resolve,
)
from herdlaw.workflow.stages.map import MapSpec, Settings
from herdlaw.workflow.stages.population import PopulationJob


class TrajectorySpec(Schema):
    prey: str
    scenario: str = "both"
    set: Settings = Field(default_factory=dict)
    draws: list[Annotated[int, Field(ge=0, lt=DRAWS)]] = Field(
        default=[0, 1000, 2000], max_length=50
    )


class SystemSpec(Schema):
    parameters: str
    title: str = ""
    fit: str | None = None  # gives each prey's herd coefficient and exponent
    fit_reason: str = ""  # why the answer uses those herds, for the report
    baseline: str | None = None  # a second fit, for the scenario of that name
    taxa: dict[str, str] = Field(default_factory=dict)  # prey → taxon, where their names differ
    growth: dict[str, str] = Field(default_factory=dict)  # prey → the population that gives r, K, θ
    points: Literal["fitted", "stated"] = "fitted"  # stated: point estimates from the file alone
    reference_density: Positive | None = None
    cases: dict[str, Settings] = Field(default_factory=dict)  # further scenarios
    maps: dict[str, MapSpec] = Field(default_factory=dict)
    trajectories: dict[str, TrajectorySpec] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_scenarios(self) -> Self:
        if taken := set(self.cases) & set(SCENARIOS):
            raise InputError(
                f"The case '{taken.pop()}' has the name of a built-in scenario. Rename it."
            )
        used = [name for item in self.maps.values() for name in item.scenarios]
        for name in used + [item.scenario for item in self.trajectories.values()]:
            require_known(name, [SOLITARY, *SCENARIOS, *self.cases], "scenario")
            if name not in (*self.scenarios, "averaged") or (name == "averaged" and not self.fit):
                raise InputError(
                    f"The scenario '{name}' needs '{'baseline' if name == 'baseline' else 'fit'}'."
                )
        if any(item.scenario == "averaged" for item in self.trajectories.values()):
            raise InputError(
                "A trajectory follows one set of parameters, so it cannot be 'averaged'."
            )
        return self

    @property
    def fits(self) -> list[str]:
        return [name for name in (self.fit, self.baseline) if name]

    @property
    def scenarios(self) -> list[str]:
        """Those that are a single set of draws; 'averaged' mixes two."""
        return [
            SOLITARY,
            *GROUPINGS,
            *(HYPOTHETICAL if self.fit else ()),
            *(["baseline"] if self.baseline else []),
            *self.cases,
        ]


def _validate_prey(spec: SystemSpec, prey: str, point: Parameters) -> None:
    resolve(point)
    for changes in spec.cases.values():
        require_relevant(changes, point)
    for item in spec.maps.values():
        check_axes(item.axes, point)
    for path in spec.trajectories.values():
        if path.prey == prey:
            require_relevant(
                {key: path.set[key] for key in path.set if key != "growth_rate"}, point
            )
            if "growth_rate" not in resolve(point | path.set):
                raise InputError(
                    "A trajectory needs growth_rate. Add it, or body_mass, to the parameter file."
                )


def _validate_counted(spec: SystemSpec, file: ParameterFile) -> None:
    forward_only = "growth", "maps", "trajectories", "reference_density"
    if unused := [key for key in forward_only if getattr(spec, key)]:
        raise InputError(
            f"A counted community has no use for '{unused[0]}'. Remove it. The report has its map, "
            "and the commands `stability` and `project` answer further questions."
        )
    given = {name for prey in file.prey for name in file.of(prey)} | {*HERD_LINE, "density"}
    for name, value in (change for changes in spec.cases.values() for change in changes.items()):
        checked(name, value)
        require_known(name, sorted(given - {"kills", "other_kills", "share_seen"}), "parameter")


def validate_system(
    spec: SystemSpec, file: ParameterFile, populations: Mapping[str, PopulationJob]
) -> None:
    named = [*spec.taxa, *spec.growth, *(item.prey for item in spec.trajectories.values())]
    for prey in named + [prey for item in spec.maps.values() for prey in item.prey]:
        require_known(prey, file.prey, "prey")
    if file.is_counted:
        _validate_counted(spec, file)
        return
    for name in spec.growth.values():
        if populations[name].analysis != "growth":
            raise InputError(f"'{name}' is not an analysis of growth.")
    for prey in file.prey:
        fitted = [*(GROWTH if prey in spec.growth else ()), *(HERD_LINE if spec.fits else ())]
        with at(prey):
            _validate_prey(spec, prey, file.point(prey) | dict.fromkeys(fitted, 1))
    for title, item in spec.maps.items():
        item.require_possible(title, spec.cases, len(file.prey))
