"""What follows when a few predators arrive among prey that are at carrying capacity.

SciPy's solvers take one system at a time, and a run needs tens of thousands. So this is the
Bogacki–Shampine method with a step size for each community, in single precision.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.core.errors import counted
from herdlaw.core.results.systems import ARRIVING, LOST_BELOW, YEARS
from herdlaw.ecology.food_web import Columns, FoodWeb

_DAYS = 365.0 * YEARS
_TOLERANCE = 4e-3  # of a step's error in a log density. It misjudges about one prey in 5,000.
_LOG_RANGE = -40, 10  # Rates are held level beyond this, which keeps them in single precision.
_MOST_STEPS = 10_000  # enough for prey that double in a fortnight
_BLOCK = 32_000  # communities × prey at a time


@dataclass(frozen=True)
class Invasion:
    kept: Array  # by prey and community: whether it was never lost
    predators: Array  # their mean density per km² over the second half of the time


@dataclass(frozen=True)
class _Paths(Columns):
    """Communities on their way. `state` is each prey's ln(N/K), and last the predator's ln P."""

    index: Array
    web: FoodWeb
    day: Array
    step: Array
    state: Array
    slope: Array
    lowest: Array  # of each prey's state so far
    predator_days: Array  # per km², in the second half


def _slope(web: FoodWeb, state: Array) -> Array:
    state = state.clip(*_LOG_RANGE)
    prey, predators = web.per_head_growth(state[:-1], np.exp(state[-1]))
    return np.vstack([prey, predators])


def _advanced(paths: _Paths) -> _Paths:
    """One step further, or in the same place with a shorter step if its error was too large."""
    web, state, first = paths.web, paths.state, paths.slope
    days = np.minimum(paths.step, _DAYS - paths.day)
    step = days.astype(np.float32)
    second = _slope(web, state + step / 2 * first)
    third = _slope(web, state + step * 0.75 * second)
    new_state = state + step / 9 * (2 * first + 3 * second + 4 * third)
    last = _slope(web, new_state)
    error = np.abs(6 * second + 8 * third - 5 * first - 9 * last)
    # A species that is far gone needs less care, or it would set the pace for the rest.
    error = (error / (1 + (state / 8) ** 2)).max(axis=0) * (step / (72 * _TOLERANCE))
    is_good = error <= 1
    new_state, day = np.where(is_good, new_state, state), paths.day + days * is_good
    late_days = np.maximum(day, _DAYS / 2) - np.maximum(paths.day, _DAYS / 2)
    return _Paths(
        paths.index,
        web,
        day,
        days * np.fmax(0.9 / np.cbrt(error + 0.01), 0.2),
        new_state,
        np.where(is_good, last, first),
        np.minimum(paths.lowest, new_state[:-1]),
        paths.predator_days + late_days * (np.exp(state[-1]) + np.exp(new_state[-1])) / 2,
    )


def invade(web: FoodWeb) -> Invasion:
    """Follow each community for 200 years, after 0.001 predators per km² arrive.

    A prey is kept if it never falls below a thousandth of its carrying capacity.

    Parameters
    ----------
    web : FoodWeb
        The communities.

    Returns
    -------
    Invasion

    Examples
    --------
    >>> lions = lions_and_wildebeest() | {"conversion": 0.1, "mortality": [0.0049, 0.002]}
    >>> web = FoodWeb.of(lions | {"smallest_group": 1, "herd_size_effect": 0}, prey=1, shape=(2,))
    >>> invade(web).kept.tolist()
    [[True, False]]
    """
    kept, predators = np.empty((web.prey, len(web)), bool), np.empty(len(web))
    unfinished = 0
    for indices, block in web.blocks(np.ones(len(web), bool), max(1, _BLOCK // web.prey)):
        single, zeros = block.in_single_precision(), np.zeros(len(block))
        state = np.zeros((web.prey + 1, len(block)), np.float32)
        state[-1] = np.log(ARRIVING)
        paths = _Paths(
            indices, single, zeros, zeros + 30, state, _slope(single, state), state[:-1], zeros
        )
        for steps in range(1, _MOST_STEPS + 1):
            with np.errstate(over="ignore", invalid="ignore"):  # such a step is tried again
                paths = _advanced(paths)
            # With every prey lost, the predators are counted as gone too.
            is_over = (paths.day >= _DAYS) | (paths.lowest.max(axis=0) < np.log(LOST_BELOW))
            if is_over.mean() > 0.2 or steps == _MOST_STEPS:  # dropping each at once costs more
                kept[:, paths.index] = paths.lowest > np.log(LOST_BELOW)
                predators[paths.index] = paths.predator_days / (_DAYS / 2)
                paths = paths.take(~is_over)
            if not len(paths.index):
                break
        unfinished += len(paths.index)
    if unfinished:
        warnings.warn(
            f"{counted(unfinished, 'draw')} changed too fast to follow for {YEARS} years, and "
            "count the prey that were kept until then. Check that growth_rate is per day.",
            stacklevel=2,
        )
    return Invasion(kept, np.where(kept.any(axis=0), predators, 0))
