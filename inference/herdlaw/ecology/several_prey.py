"""Whether one predator and all its prey settle together."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from herdlaw.core.errors import InputError, suggests_keywords
from herdlaw.ecology.classifier import Stability, outcome
from herdlaw.ecology.equilibria import stable_equilibrium
from herdlaw.ecology.food_web import FoodWeb
from herdlaw.ecology.system import OF_THE_PREDATOR, common_shape, resolve


@suggests_keywords
def classify_community(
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
    growth_rate: ArrayLike | None = None,
    theta: ArrayLike = 1,
    smallest_group: ArrayLike = 1,
    herd_size_effect: ArrayLike = 0,
) -> Any:
    """Classify one predator on several prey. Prey run along the last axis; other axes broadcast.

    A community is unsustainable if predators cannot increase with every prey at carrying capacity.
    It is stable if it has a locally stable equilibrium with every species present. Otherwise it is
    unstable: it cycles, or loses a prey to predators that the other prey feed.

    Parameters
    ----------
    search_rate, herd_coefficient, herd_exponent, capture_time, digestion_time : array_like
        As in `classify`, for each prey. One number stands for them all.
    conversion, carrying_capacity, theta, herd_size_effect : array_like
        Likewise.
    predator_group_size, mortality : array_like
        As in `classify`. They are the predator's, and have no axis of prey.
    growth_rate : array_like
        Of each prey when it is rare, per day. It is required.
    smallest_group : array_like
        No group has fewer prey than this. The papers' model is 0.

    Returns
    -------
    Stability or array of int
        0 (unsustainable), 1 (stable) or 2 (unstable), for each community.

    Examples
    --------
    >>> herdlaw.classify_community(
    ...     search_rate=[1.2, 0.8], herd_coefficient=[0.04, 0.1], herd_exponent=0.6,
    ...     predator_group_size=4, capture_time=0.045, digestion_time=[1.4, 1.9],
    ...     conversion=[0.004, 0.006], carrying_capacity=17, growth_rate=0.0007,
    ...     mortality=[0.0008, 0.0006, 0.0002],
    ... ).tolist()
    [0, 1, 2]
    """
    if growth_rate is None:
        raise InputError(
            "growth_rate is missing. Give each prey's growth per day: it matters in a community."
        )
    system = resolve(locals())
    *shape, prey = common_shape(system, OF_THE_PREDATOR)
    if prey == 1:  # there is a closed form
        alone = {name: system[name][..., None] for name in OF_THE_PREDATOR}
        outcomes = np.broadcast_to(outcome(system | alone), (*shape, 1))[..., 0].copy()
    else:
        web = FoodWeb.of(system, prey, tuple(shape))
        outcomes = web.outcomes(stable_equilibrium(web)).reshape(shape)
    return outcomes if outcomes.ndim else Stability(int(outcomes))
