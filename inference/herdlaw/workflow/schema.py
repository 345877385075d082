"""The workflow file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError, require_known, require_range
from herdlaw.core.schema import FormatVersion, Number, Positive, Schema, Status, parse_fraction
from herdlaw.ecology.maps import MOST_STEPS
from herdlaw.ecology.system import GROUPINGS, checked
from herdlaw.evidence.hypotheses import DEFAULT
from herdlaw.fitting.sampler import Sampling
from herdlaw.tables import series
from herdlaw.tables.downloads import SURVEYS
from herdlaw.tables.options import ReadOptions

DRAWS = 4000  # of the parameters behind every map
HERD_LINE = ("herd_coefficient", "herd_exponent")
HYPOTHETICAL = {"exponent 1/3": "1/3", "exponent 1/2": "1/2"}
SCENARIOS = (*GROUPINGS, *HYPOTHETICAL, "averaged", "baseline")

Names = Annotated[
    list[str], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
]
Settings = dict[str, Number]


class DataSpec(ReadOptions):
    file: Names = Field(default_factory=list)
    survey: Names = Field(default_factory=list)
    status: Status | None = None
    source: str = ""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.file) == bool(self.survey):
            raise InputError("Give either 'file' or 'survey'.")
        for name in self.survey:
            require_known(name, SURVEYS, "survey")
        if self.survey and self.model_fields_set & (set(ReadOptions.model_fields) - {"size"}):
            raise InputError(
                "A survey is read in a fixed way; of the reading options it takes only 'size'."
            )
        return self


class FitSpec(Schema):
    data: str
    model: str = "power-law"
    title: str = ""
    influence: bool = True  # leave each taxon out in turn, where the model allows
    sampling: Sampling | None = None


class PopulationSpec(Schema):
    """An analysis of the columns `x` and `y` of a file, or the stored `summary` of one."""

    analysis: Literal["growth", "groups", "cycles"] | None = None
    file: str | None = None
    x: str = "year"
    y: str = "density"
    scale: Positive = 1  # multiplies the abundances
    model: str = "theta-logistic"
    read: ReadOptions = ReadOptions()
    summary: str | None = None
    source: str = ""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.summary) == bool(self.file) or bool(self.file) != bool(self.analysis):
            raise InputError("Give either 'file' with 'analysis', or 'summary'.")
        for option in self.read.model_fields_set:
            require_known(option, series.OPTIONS, "option for a series:")
        return self


class Axis(Schema):
    parameter: str
    start: Number = Field(alias="from")
    stop: Number = Field(alias="to")
    steps: int = 100
    scale: Literal["log", "linear"] = "log"

    @model_validator(mode="after")
    def _sound(self) -> Self:
        checked(self.parameter, [self.start, self.stop])
        require_range("The number of steps", self.steps, 2, MOST_STEPS)
        if self.start >= self.stop or (self.scale == "log" and self.start <= 0):
            raise InputError("'from' must be below 'to', and above zero unless 'scale' is linear.")
        return self

    @property
    def grid(self) -> Array:
        return (np.geomspace if self.scale == "log" else np.linspace)(
            self.start, self.stop, self.steps
        )


class MapSpec(Schema):
    x: Axis
    y: Axis
    title: str = ""
    prey: Names = Field(default_factory=list)  # none means all
    scenarios: Names = Field(default=["both"], min_length=1)

    def require_free_axes(self, cases: dict[str, Settings]) -> None:
        """An axis would override its scenario, and leave the panel with a false title."""
        for scenario in self.scenarios:
            for name in {self.x.parameter, self.y.parameter} & set(
                (GROUPINGS | cases).get(scenario, HERD_LINE)
            ):
                raise InputError(
                    f"The scenario '{scenario}' sets {name}, so that cannot be an axis of its map."
                )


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
            require_known(name, [*SCENARIOS, *self.cases], "scenario")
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
    def scenarios(self) -> list[str]:
        """Those that are a single set of draws; 'averaged' mixes two."""
        return [
            *GROUPINGS,
            *(HYPOTHETICAL if self.fit else ()),
            *(["baseline"] if self.baseline else []),
            *self.cases,
        ]


class Workflow(Schema):
    format_version: FormatVersion = 1
    title: str = "Group size and density"
    out: str | None = None
    seed: int = Field(default=0, ge=0)
    sampling: Sampling = Sampling()
    hypotheses: list[str] = Field(default=list(DEFAULT), max_length=12)
    data: dict[str, DataSpec] = Field(default_factory=dict)
    fits: dict[str, FitSpec] = Field(default_factory=dict)  # the first is the report's headline
    comparisons: dict[str, Annotated[list[str], Field(min_length=2)]] = Field(default_factory=dict)
    populations: dict[str, PopulationSpec] = Field(default_factory=dict)
    systems: dict[str, SystemSpec] = Field(default_factory=dict)
    theory: bool = False
    claims: str | None = None

    @field_validator("hypotheses")
    @classmethod
    def _plausible(cls, labels: list[Any]) -> list[Any]:
        for label in labels:
            require_range("A hypothesis", parse_fraction(label), -1, 2)
        return [label.replace(" ", "") for label in labels]

    @model_validator(mode="after")
    def _references(self) -> Self:
        if not (self.fits or self.populations or self.systems or self.theory):
            raise InputError(
                "There is nothing to do. Add 'fits', 'populations', 'systems' or 'theory'."
            )
        for fit in self.fits.values():
            require_known(fit.data, self.data, "data set")
        for title, names in self.comparisons.items():
            for name in names:
                require_known(name, self.fits, "fit")
            if len({self.fits[name].data for name in names}) > 1:
                raise InputError(f"The fits compared in '{title}' must all use one data set.")
        for system in self.systems.values():
            for name in filter(None, [system.fit, system.baseline]):
                require_known(name, self.fits, "fit")
            for name in system.growth.values():
                require_known(name, self.populations, "population")
        return self
