"""The stage for one map: a grid for each of its prey and scenarios."""

import numpy as np
import pandas as pd
import xarray as xr

from herdlaw.core.draws import generator
from herdlaw.core.files import csv_bytes, netcdf_bytes
from herdlaw.ecology.classifier import OUTCOMES
from herdlaw.ecology.maps import boundaries
from herdlaw.ecology.system import UNITS, resolve
from herdlaw.workflow.cache import Output
from herdlaw.workflow.community import Prey
from herdlaw.workflow.schema import DRAWS, MapSpec


def map_stage(
    spec: MapSpec, community: list[Prey], caution: str, seed: int, changes: dict[str, float]
) -> Output:
    """`caution` names any fit behind the draws that did not converge; `changes` set parameters."""
    axes = {axis.parameter: axis.grid for axis in (spec.x, spec.y)}
    chosen = [prey for prey in community if prey.name in spec.prey or not spec.prey]
    scenarios = list(dict.fromkeys(spec.scenarios))
    probability = [[prey.map(name, axes, changes) for name in scenarios] for prey in chosen]
    labels = {"prey": [prey.name for prey in chosen], "scenario": scenarios, "outcome": OUTCOMES}
    dataset = xr.Dataset(
        {"probability": ((*labels, *axes), np.array(probability))},
        coords={name: np.array(value, object) for name, value in labels.items()} | axes,
        attrs={"converged": f"NO: {caution}" if caution else "yes"},
    )

    panels, edges = [], []
    for prey in chosen:
        for name in scenarios:
            point = prey.under("both" if name == "averaged" else name, point=True) | changes
            found = prey.at(name, changes)
            panel = {
                "prey": prey.name,
                "scenario": name,
                "mark": [resolve(point)[key] for key in axes],
            }
            panels.append(panel | {key: found[key] for key in ("probability", "error")})
            for kind, line in ({} if name == "averaged" else boundaries(axes, point)).items():
                edges += [(prey.name, name, kind, x, y) for x, y in line]

    # Each draw goes to a random cell, so that the shares describe the whole map.
    cells = {
        name: generator(seed, "cells", name).choice(grid, DRAWS) for name, grid in axes.items()
    }
    first = "both" if scenarios[0] == "averaged" else scenarios[0]
    record = {
        "title": spec.title,
        "x": spec.x.model_dump() | {"unit": UNITS[spec.x.parameter]},
        "y": spec.y.model_dump() | {"unit": UNITS[spec.y.parameter]},
        "panels": panels,
        "importance": {prey.name: prey.importance(first, changes | cells, seed) for prey in chosen},
    }
    frame = pd.DataFrame(edges, columns=["prey", "scenario", "boundary", "x", "y"])
    return Output(
        record, {"map.nc": netcdf_bytes(xr.DataTree(dataset)), "boundaries.csv": csv_bytes(frame)}
    )
