"""Whether predator and prey settle, cycle, or cannot coexist."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from herdlaw.core.draws import Array, Draws
from herdlaw.ecology.system import handling_time, resolve


class Stability(IntEnum):
    UNSUSTAINABLE = 0  # predators cannot increase even with the prey at carrying capacity
    STABLE = 1
    UNSTABLE = 2  # predators can increase, but there is no stable coexistence


OUTCOMES = [outcome.name.lower() for outcome in Stability]


def balance(system: Draws) -> tuple[Array, Array]:
    """The log of N*^β at which predators break even (∞ if they never do), and 1 − q·T."""
    need = system["mortality"] / system["conversion"]
    free = 1 - need * handling_time(system)  # the share of time left for searching
    reach = system["predator_group_size"] / (system["search_rate"] * system["herd_coefficient"])
    with np.errstate(divide="ignore"):
        return np.log(need * reach / np.maximum(free, 0)), free


def log_thresholds(system: Draws) -> tuple[Array, Array]:
    """For β > 0: the ln K above which predators persist, and that from which it is unstable."""
    level, free = balance(system)
    exponent, theta = system["herd_exponent"], system["theta"]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        persist = level / exponent
        return persist, persist + np.log1p(theta / np.maximum(1 - exponent * free, 0)) / theta


def outcome(system: Draws) -> Array:
    """`classify` for parameters already resolved."""
    exponent, log_capacity = system["herd_exponent"], np.log(system["carrying_capacity"])
    persist, unstable = log_thresholds(system)
    found = np.add(
        log_capacity > persist, (log_capacity > persist) & (log_capacity >= unstable), dtype=np.int8
    )
    if np.any(exponent <= 0):
        invades = exponent * log_capacity > balance(system)[0]
        found = np.where(exponent > 0, found, invades * np.int8(Stability.UNSTABLE))
    return np.asarray(found)


def classify(
    *,
    search_rate: ArrayLike,
    herd_coefficient: ArrayLike,
    herd_exponent: ArrayLike,
    predator_group_size: ArrayLike,
    capture_time: ArrayLike,
    digestion_time: ArrayLike,
    conversion: ArrayLike,
    mortality: ArrayLike,
    carrying_capacity: ArrayLike,
    theta: ArrayLike = 1,
) -> Any:
    """Classify the group-dependent Rosenzweig–MacArthur model of Fryxell et al. (2007).

    Arguments broadcast. Returns a `Stability` for scalars, and otherwise an array of its values:
    0 (unsustainable), 1 (stable) or 2 (unstable). The prey's growth rate never matters.

    A `herd_exponent` of 1 or more needs no special rule. At 0 or less, kills do not rise with prey
    density and no coexistence is stable: the result is unstable if predators can invade prey at
    carrying capacity, and unsustainable if not.
    """
    found = outcome(resolve(locals()))
    return found if found.ndim else Stability(int(found))
