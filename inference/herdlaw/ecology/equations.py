"""The growth of a predator and its prey, and its Jacobian. `response` has the rate of kills."""

from typing import Any

import numpy as np

from herdlaw.core.draws import Array


def prey_growth(growth_rate: Any, fullness: Any, offtake: Any = 0) -> Any:
    """r·(1 − fullness) − offtake, where `fullness` is (N/K)^θ. Rates may be per head or per km²."""
    return growth_rate * (1 - fullness) - offtake


def jacobian(
    *,
    offtake: Array,
    regulation: Array,
    exponent: Array,
    handling: Array,
    food: Array,
    mortality: Any,
    crowding: Any = 0,
) -> Array:
    """The community matrix at an equilibrium, in log densities, with the predator last.

    The last two arguments are the predator's. The others have prey on their last axis.

    Parameters
    ----------
    offtake : array
        The share of each prey that is killed in a day.
    regulation : array
        θ·r·(N/K)^θ: how fast a prey's growth falls as its own density rises.
    exponent : array
        The power of density that encounters follow there.
    handling, food : array
        The share of the predator's time, and of its food, that each prey makes up.
    mortality, crowding : array
        The predator's death rate, and the share of it that its own density causes.
    """
    *shape, count = np.broadcast_shapes(
        *map(np.shape, (offtake, regulation, exponent, handling, food)),
        (*np.shape(mortality * crowding), 1),
    )
    matrix, prey = np.empty((*shape, count + 1, count + 1)), np.arange(count)
    from_prey = np.broadcast_to(food, (*shape, count)).sum(axis=-1, keepdims=True)
    # More of any prey keeps predators busy, which spares every prey.
    matrix[..., :-1, :-1] = offtake[..., :, None] * (exponent * handling)[..., None, :]
    matrix[..., prey, prey] += offtake * (1 - exponent) - regulation
    matrix[..., :-1, -1] = -offtake
    matrix[..., -1, :-1] = np.expand_dims(mortality, -1) * exponent * (food - handling * from_prey)
    matrix[..., -1, -1] = 0 - mortality * crowding
    return matrix


def leading_rate(matrix: Array) -> Array:
    """The largest real part of the eigenvalues. The equilibrium is stable if it is negative."""
    return np.asarray(np.linalg.eigvals(matrix).real.max(axis=-1))
