"""What follows from a community's joint draws: its outcomes, its map, and what to measure next."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from herdlaw.core.draws import Array, generator
from herdlaw.core.results.systems import (
    ARRIVING,
    CommunityImportance,
    CommunityOutlook,
)
from herdlaw.ecology.classifier import OUTCOMES, Stability
from herdlaw.ecology.community import Community
from herdlaw.ecology.equilibria import stable_equilibrium
from herdlaw.ecology.food_web import NEEDED
from herdlaw.ecology.importance import ranked
from herdlaw.ecology.invasion import invade
from herdlaw.ecology.maps import Axes
from herdlaw.ecology.size_effect import on_community
from herdlaw.ecology.system import Parameters

IN_HERDS_AND_SOLITARY = ("both", "predators")  # These two have every draw.
# A community costs as much as a thousand single prey, so side questions take fewer draws.
_DRAWS_FOR_OTHER_HERDS = 1000
_DRAWS_FOR_IMPORTANCE = 500
MAP_DRAWS, MAP_KEPT_DRAWS = 150, 40


def _importance(community: Community, seed: int) -> CommunityImportance:
    count = community.count(_DRAWS_FOR_IMPORTANCE)
    order = generator(seed, "community").permutation(count)
    status, trials = community.draws("both", _DRAWS_FOR_IMPORTANCE).redrawn(NEEDED, order)
    web, _ = Community.web(trials, {})
    invasion = invade(web)
    predators = np.log(invasion.predators + ARRIVING)  # any fewer are as good as none
    return CommunityImportance(
        draws=count,
        outcome=ranked(status, web.outcomes(stable_equilibrium(web)), is_ordered=False),
        prey_kept=ranked(status, invasion.kept.sum(axis=0)),
        predator_density=ranked(status, predators),
    )


def describe(community: Community, seed: int) -> CommunityOutlook:
    other_herds = dict.fromkeys(name for prey in community.prey for name in prey.other_lines)
    chances = {name: community.at(name) for name in IN_HERDS_AND_SOLITARY}
    chances |= {name: community.at(name, most=_DRAWS_FOR_OTHER_HERDS) for name in other_herds}
    return CommunityOutlook(
        community=chances,
        community_importance=_importance(community, seed),
        community_size_effect=on_community(community),
    )


def _map_cells(community: Community, scenario: str, changes: Parameters) -> list[Array]:
    """`changes` holds the cells' places on the two axes, as columns."""
    web, shape = community.web(community.draws(scenario, MAP_DRAWS), changes)
    depletion = stable_equilibrium(web)
    outcomes = web.outcomes(depletion).reshape(shape)
    is_outside = community.is_outside_survey(scenario, depletion + web.log_capacity).reshape(shape)
    with np.errstate(invalid="ignore"):
        outside = is_outside.sum(axis=-1) / (outcomes == Stability.STABLE).sum(axis=-1)
    web, shape = community.web(community.draws(scenario, MAP_KEPT_DRAWS), changes)
    kept = invade(web).kept.sum(axis=0).reshape(shape)
    chances = [(outcomes == value).mean(axis=-1) for value in Stability]
    return [*chances, kept.mean(axis=-1), kept.std(axis=-1) / np.sqrt(shape[-1]), outside]


def community_map(
    community: Community, axes: Axes, scenarios: Sequence[str], changes: dict[str, float]
) -> xr.Dataset:
    """By scenario and the two axes: each outcome's `probability`, and the mean `prey_kept`."""
    cells = np.stack(np.meshgrid(*axes.values(), indexing="ij")).reshape(2, -1, 1)
    # Enough cells at a time to keep NumPy busy, and few enough to bound the memory.
    parts = np.array_split(cells, -(-cells[0].size * len(community.prey) // 1500), axis=1)
    layers: list[Array] = []
    for scenario in scenarios:
        community.require_answerable(scenario, changes | axes)
        rows = [
            _map_cells(community, scenario, changes | dict(zip(axes, part, strict=True)))
            for part in parts
        ]
        layers.append(np.concatenate(rows, axis=-1).reshape(-1, *map(len, axes.values())))
    values, dimensions = np.array(layers), ("scenario", *axes)
    others = enumerate(("prey_kept", "prey_kept_error", "outside_survey"), len(OUTCOMES))
    labels = {"scenario": scenarios, "outcome": OUTCOMES}
    return xr.Dataset(
        {"probability": (("scenario", "outcome", *axes), values[:, : len(OUTCOMES)])}
        | {name: (dimensions, values[:, index]) for index, name in others},
        coords={name: np.array(value, object) for name, value in labels.items()} | axes,
        attrs={"draws": community.count(MAP_DRAWS), "kept_draws": community.count(MAP_KEPT_DRAWS)},
    )
