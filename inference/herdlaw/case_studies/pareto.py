"""Whether mean group size tracks other measures: the simulation of Rouhbakhsh et al. (2025).

That paper takes its herd fragmentation index from Haydon et al. (2008), which we have not seen.
Ours is the chance that two animals are in different groups. The printed correlations are positive,
so they are set against its complement, the chance that two are in the same group.
"""

import numpy as np
from scipy import special

from herdlaw.core.draws import Array, generator
from herdlaw.core.results.base import Band, Ribbon
from herdlaw.core.results.run import Pareto

SHAPES = np.linspace(1.05, 2, 20)
GROUPS, SEEDS = 1_000_000, 200
_LARGEST = 300  # groups that are drawn one by one


def measures(
    rng: np.random.Generator, groups: int = GROUPS, seeds: int = SEEDS
) -> dict[str, Array]:
    """Of samples of Pareto sizes from 1 upward, by seed and shape.

    A size is U^(−1/shape) for a uniform U. The smallest U are drawn exactly, and the rest, whose
    sizes are then bounded, enter by the Normal limit of their sum.
    """
    size, rest = (seeds, len(SHAPES)), groups - _LARGEST
    waits = rng.standard_exponential((_LARGEST, *size)).cumsum(axis=0)
    smallest = waits / (waits[-1] + rng.standard_gamma(rest + 1, size))
    largest, edge = smallest ** (-1 / SHAPES), smallest[-1]
    first, second = (-special.boxcox(edge, 1 - power / SHAPES) / (1 - edge) for power in (1, 2))
    animals = largest.sum(axis=0) + rng.normal(rest * first, np.sqrt(rest * (second - first**2)))
    squares = (largest**2).sum(axis=0) + rest * second
    return {
        "mean": animals / groups,
        "median": rng.beta(groups / 2, groups / 2, size) ** (-1 / SHAPES),
        "together": (squares - animals) / (animals * (animals - 1)),
    }


def _correlation(x: Array, y: Array) -> Band:
    return Band.of([np.corrcoef(*pair)[0, 1] for pair in zip(x, y, strict=True)])


def pareto() -> Pareto:
    simulated = measures(generator(0, "pareto"))
    mean, correlations = simulated["mean"], {}
    for name in ("median", "together"):
        correlations[name] = _correlation(mean, simulated[name])
        correlations[f"log_{name}"] = _correlation(np.log(mean), np.log(simulated[name]))
    return Pareto(
        shapes=SHAPES,
        seeds=SEEDS,
        measures={name: Ribbon.of(values) for name, values in simulated.items()},
        correlations=correlations,
    )
