"""What herding, migration and a mixed diet do to the rate of kills."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError
from herdlaw.ecology.response import HerdLine, Response, searching
from herdlaw.ecology.system import GROUPINGS, Parameters


def _log_density(density: Any) -> Any:
    """Finite even where there are no prey, so that it can be multiplied by any exponent."""
    if np.any(np.less(density, 0)):
        raise InputError(f"density must not be negative; it is {np.nanmin(density):g}.")
    return np.log(np.where(np.equal(density, 0), 1, density))


def herd_density(system: Parameters, density: Any) -> Any:
    """H = c·N^β, or fewer where that would make groups smaller than `smallest_group`.

    Parameters
    ----------
    system : dict
        Parameters as `resolve` returns them, in the units of `classify`.
    density : float or array
        Prey per km².

    Returns
    -------
    float or array
        Herds per km².

    Examples
    --------
    >>> print(f"{herd_density(lions_and_wildebeest(), 1):.4f}")
    0.0427
    """
    return density * np.exp(-HerdLine.of(system).log_group_size(_log_density(density)))


def kills_among_herds(system: Parameters, herds: Any) -> Any:
    """The functional response, given the density of herds, if their size has no effect.

    Parameters
    ----------
    system : dict
        Parameters as `resolve` returns them, in the units of `classify`.
    herds : float or array
        Herds per km².

    Returns
    -------
    float or array
        Kills per predator per day.

    Examples
    --------
    >>> print(f"{kills_among_herds(lions_and_wildebeest(), 0.359):.4f}")
    0.0594
    """
    return Response.of(system).kills(system["search_rate"] * herds)


def kill_rate(system: Parameters, density: Any) -> Any:
    """The functional response Ψ(N), given the density of prey.

    Parameters
    ----------
    system : dict
        Parameters as `resolve` returns them, in the units of `classify`.
    density : float or array
        Prey per km².

    Returns
    -------
    float or array
        Kills per predator per day.

    References
    ----------
    Fryxell, Mosser, Sinclair & Packer (2007). Nature 449:1041. doi:10.1038/nature06177

    Examples
    --------
    >>> print(f"{kill_rate(lions_and_wildebeest(), 49.6):.4f}")
    0.0594
    """
    response = Response.of(system)
    return response.kills(density * response.risk(_log_density(density)))


def grouping_reduction(system: Parameters) -> Array:
    """What grouping by both species prevents, with the prey at carrying capacity.

    Parameters
    ----------
    system : dict
        Parameters as `resolve` returns them, in the units of `classify`.

    Returns
    -------
    array
        A share of the kills that solitary predators would make among solitary prey.

    Examples
    --------
    >>> print(f"{grouping_reduction(lions_and_wildebeest()):.2f}")
    0.91
    """
    alone: dict[str, Any] = system | GROUPINGS["neither"]
    capacity = system["carrying_capacity"]
    return np.asarray(1 - kill_rate(system, capacity) / kill_rate(alone, capacity))


def migration(system: Parameters, herds: Array) -> dict[str, Array]:
    """Kills in the censuses above and below the median herd density.

    Parameters
    ----------
    system : dict
        Parameters as `resolve` returns them, in the units of `classify`.
    herds : array
        Herds per km², with a row for each census.

    Returns
    -------
    dict
        `above` and `below`, in kills per predator per day, and the `reduction` as a share.

    Examples
    --------
    >>> print(migration(lions_and_wildebeest(), np.array([0, 0.4]))["reduction"])
    1.0
    """
    kills = np.sort(kills_among_herds(system, herds), axis=0)
    half = len(kills) // 2
    above, below = kills[-half:].mean(axis=0), kills[:half].mean(axis=0)
    return {"above": above, "below": below, "reduction": 1 - below / above}


def diet_growth(systems: Sequence[Parameters]) -> Array:
    """How a rare predator fares when it takes all these prey, each at carrying capacity.

    The response is Holling's type II for several prey: time spent on one is lost to all.

    Parameters
    ----------
    systems : list of dict
        For each prey, parameters as `resolve` returns them.

    Returns
    -------
    array
        Births per death. Predators persist if it is above 1.

    Examples
    --------
    >>> lions = lions_and_wildebeest()
    >>> print(diet_growth([lions]).round(2), diet_growth([lions] * 3).round(2))
    0.42 1.05
    """
    columns = []
    for system in systems:
        response, capacity = Response.of(system), system["carrying_capacity"]
        # Each prey may have its own hunting group and mortality here, unlike in a `FoodWeb`.
        per_hunter = response.encounters(np.log(capacity)) / response.hunters
        columns += [per_hunter, response.handling_time, system["conversion"] / system["mortality"]]
    stacked = np.array(np.broadcast_arrays(*columns))
    encounters, handling, worth = stacked[0::3], stacked[1::3], stacked[2::3]
    return np.asarray((worth * encounters).sum(axis=0) * searching(encounters, handling))
