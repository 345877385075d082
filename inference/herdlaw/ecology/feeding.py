"""Functional responses: what herding, migration and a mixed diet do to the rate of kills."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from herdlaw.core.draws import Array, Draws
from herdlaw.ecology.system import GROUPINGS, handling_time


def herd_density(system: Draws, density: Any) -> Any:
    return system["herd_coefficient"] * density ** system["herd_exponent"]


def kills_among_herds(system: Draws, herds: Any) -> Any:
    """Kills per predator per day, given the density of herds."""
    met = system["search_rate"] * herds
    return met / (system["predator_group_size"] + handling_time(system) * met)


def kill_rate(system: Draws, density: Any) -> Any:
    """Ψ(N): kills per predator per day, given the density of prey."""
    return kills_among_herds(system, herd_density(system, density))


def grouping_reduction(system: Draws) -> Array:
    """The share of kills at carrying capacity that grouping by both species prevents."""
    alone: dict[str, Any] = system | GROUPINGS["neither"]
    capacity = system["carrying_capacity"]
    return np.asarray(1 - kill_rate(system, capacity) / kill_rate(alone, capacity))


def migration(system: Draws, herds: Array) -> Draws:
    """Mean kills in censuses above and below the median herd density (a row of `herds` each)."""
    kills = np.sort(kills_among_herds(system, herds), axis=0)
    half = len(kills) // 2
    above, below = kills[-half:].mean(axis=0), kills[:half].mean(axis=0)
    return {"above": above, "below": below, "reduction": 1 - below / above}


def diet_growth(systems: Sequence[Draws]) -> Array:
    """A rare predator's births per death when it takes all these prey, each at carrying capacity.

    The response is Holling's type II for several prey: time spent on one is lost to all.
    """
    met = [
        system["search_rate"] * herd_density(system, system["carrying_capacity"])
        for system in systems
    ]
    pairs = list(zip(systems, met, strict=True))
    busy = sum(
        handling_time(system) * rate / system["predator_group_size"] for system, rate in pairs
    )
    gain = sum(
        system["conversion"] * rate / (system["predator_group_size"] * system["mortality"])
        for system, rate in pairs
    )
    return np.asarray(gain / (1 + busy))
