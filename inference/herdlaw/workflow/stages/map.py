"""Maps: a grid for each prey and scenario, or for the community."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from herdlaw.core.draws import Array, generator, shortened
from herdlaw.core.errors import InputError, require_range
from herdlaw.core.files import csv_bytes
from herdlaw.core.netcdf import netcdf_bytes
from herdlaw.core.results.systems import COMMUNITY_MAP, CommunityMap, Map, MapAxis, Panel
from herdlaw.core.schema import Names, Number, Schema
from herdlaw.ecology.classifier import OUTCOMES
from herdlaw.ecology.community import Community
from herdlaw.ecology.community_outlook import IN_HERDS_AND_SOLITARY, community_map
from herdlaw.ecology.maps import MOST_STEPS, Axes, boundaries
from herdlaw.ecology.prey import DRAWS, Prey
from herdlaw.ecology.scenarios import Cases, Scenario
from herdlaw.ecology.system import BEYOND_THE_PAPERS, UNITS, checked, resolve
from herdlaw.workflow.cache import Output

MOST_CELLS = 20_000_000  # in one map, over all its prey and scenarios
MOST_COMMUNITY_CELLS = 10_000  # Each takes about a hundredth of a second.
COMMUNITY_STEPS = 13  # along each axis, unless they are given
Settings = dict[str, Number]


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

    @property
    def described(self) -> MapAxis:
        return MapAxis(**self.model_dump(), unit=UNITS[self.parameter])


class MapSpec(Schema):
    x: Axis
    y: Axis
    title: str = ""
    prey: Names = Field(default_factory=list)  # none means all
    scenarios: Names = Field(default=["both"], min_length=1)

    @property
    def axes(self) -> Axes:
        return {axis.parameter: axis.grid for axis in (self.x, self.y)}

    def require_possible(self, title: str, cases: dict[str, Settings], prey: int) -> None:
        """`prey` is the number in the system."""
        cells = self.x.steps * self.y.steps * len(self.scenarios) * (len(self.prey) or prey)
        require_range(f"The number of cells in the map '{title}'", cells, 1, MOST_CELLS)
        self.require_true_titles(cases, self.axes, "be an axis of its map")

    def require_true_titles(self, cases: Cases, changes: Mapping[str, object], use: str) -> None:
        """Refuse a change that would override a scenario, and leave its panel a false title."""
        for scenario in self.scenarios:
            for name in Scenario.named(scenario, cases).overridden_by(changes):
                raise InputError(f"The scenario '{scenario}' sets {name}, so that cannot {use}.")


def converged(caution: str) -> dict[str, str]:
    return {"converged": f"NO: {caution}" if caution else "yes"}


def make_map(
    spec: MapSpec, community: list[Prey], caution: str, seed: int, changes: dict[str, float]
) -> Output[Map]:
    """`caution` names any fit behind the draws that did not converge; `changes` set parameters."""
    axes = spec.axes
    chosen = [prey for prey in community if prey.name in spec.prey or not spec.prey]
    scenarios = list(dict.fromkeys(spec.scenarios))
    probability = [[prey.map(name, axes, changes) for name in scenarios] for prey in chosen]
    outside = [[prey.outside_survey(name, axes, changes) for name in scenarios] for prey in chosen]
    labels = {"prey": [prey.name for prey in chosen], "scenario": scenarios, "outcome": OUTCOMES}
    dataset = xr.Dataset(
        {
            "probability": ((*labels, *axes), np.array(probability)),
            "outside_survey": (("prey", "scenario", *axes), shortened(np.array(outside), 7)),
        },
        coords={name: np.array(value, object) for name, value in labels.items()} | axes,
        attrs=converged(caution),
    )

    panels, edges = [], []
    for prey in chosen:
        for name in scenarios:
            point = prey.under("both" if name == "averaged" else name, point=True) | changes
            chances = prey.at(name, changes)
            panels.append(
                Panel(
                    prey=prey.name,
                    scenario=name,
                    mark=[float(resolve(point)[key]) for key in axes],
                    probability=chances.probability,
                    error=chances.error,
                )
            )
            for kind, line in ({} if name == "averaged" else boundaries(axes, point)).items():
                edges += [(prey.name, name, kind, x, y) for x, y in line]

    # Each draw goes to a random cell, so that the shares describe the whole map.
    cells = {
        name: generator(seed, "cells", name).choice(grid, DRAWS) for name, grid in axes.items()
    }
    first = "both" if scenarios[0] == "averaged" else scenarios[0]
    result = Map(
        title=spec.title,
        x=spec.x.described,
        y=spec.y.described,
        panels=panels,
        importance={prey.name: prey.importance(first, changes | cells, seed) for prey in chosen},
    )
    frame = pd.DataFrame(edges, columns=["prey", "scenario", "boundary", "x", "y"])
    return Output(
        result,
        {
            "map.nc": netcdf_bytes(xr.DataTree(dataset), shuffle=False),
            "boundaries.csv": csv_bytes(frame),
        },
    )


def usual_community_map(community: Community) -> MapSpec:
    """Mortality against a common multiple of the carrying capacities, about the stated values."""

    def axis(name: str, centre: float, factor: float) -> dict[str, object]:
        ends = {"from": centre / factor, "to": centre * factor}
        return {"parameter": name, "steps": COMMUNITY_STEPS, **ends}

    mortality = float(community.prey[0].point["mortality"])
    axes = {"x": axis("capacity_multiple", 1, 8), "y": axis("mortality", mortality, 4)}
    return MapSpec.model_validate(axes | {"scenarios": list(IN_HERDS_AND_SOLITARY)})


def make_community_map(
    spec: MapSpec, community: Community, caution: str, changes: dict[str, float]
) -> Output[CommunityMap]:
    if len(spec.axes) != 2:
        raise InputError("A map needs exactly two different parameters as its axes.")
    cells = spec.x.steps * spec.y.steps
    require_range("The number of cells in a community's map", cells, 1, MOST_COMMUNITY_CELLS)
    dataset = community_map(community, spec.axes, spec.scenarios, changes)
    chances, draws = dataset["probability"], dataset.attrs["draws"]
    points = [resolve({"capacity_multiple": 1} | prey.point | changes) for prey in community.prey]

    def stated(name: str) -> float:
        """NaN if the prey differ in it."""
        values = {
            float(point.get(name, 0 if name in BEYOND_THE_PAPERS else np.nan)) for point in points
        }
        return values.pop() if len(values) == 1 else np.nan

    result = CommunityMap(
        x=spec.x.described,
        y=spec.y.described,
        mark=list(map(stated, spec.axes)),
        prey=len(community.prey),
        scenarios=spec.scenarios,
        draws=draws,
        kept_draws=dataset.attrs["kept_draws"],
        largest_error=float(np.sqrt(chances * (1 - chances) / draws).max()),
        largest_kept_error=float(dataset["prey_kept_error"].max()),
    )
    tree = xr.DataTree(dataset.assign_attrs(converged(caution)))
    return Output(result, {COMMUNITY_MAP: netcdf_bytes(tree, shuffle=False)})
