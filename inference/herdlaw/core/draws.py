"""Seeds, and arithmetic on posterior draws."""

import hashlib
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Draws = dict[str, Array]  # by name; the first axis runs over draws, one chain after another

INTERVAL = 0.95
TAILS = ((1 - INTERVAL) / 2, (1 + INTERVAL) / 2)


def derive_seed(seed: int, *labels: object) -> int:
    """A seed for one named piece of work, whichever worker runs it and in whatever order."""
    text = "\0".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:7])


def generator(seed: int, *labels: object) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *labels))


def thinned(total: int, most: int) -> Array:
    """The indices of at most `most` evenly spaced draws."""
    return np.linspace(0, total - 1, min(total, most)).astype(int)


@cache
def subsample(total: int, most: int) -> Array:
    """Like `thinned`, but unevenly, for draws that come from several sources in turn."""
    return np.sort(generator(0, "subsample").permutation(total)[:most])


def shortened(draws: Array, bits: int | Array = 14) -> Array:
    """To this many binary digits, so that they compress. The default errs by 6 parts in 100,000."""
    fraction, exponent = np.frexp(draws)
    return np.asarray(np.ldexp(np.rint(fraction * 2**bits), exponent - bits))


def shortened_by_spread(draws: Array) -> Array:
    """Each column in steps of at most 3% of its SD, which is below the Monte Carlo error of
    an interval.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        bits = np.ceil(np.log2(64 * np.abs(draws).mean(axis=0) / draws.std(axis=0)))
    return shortened(draws, np.nan_to_num(bits).clip(7, 24).astype(int))


def normalised(log_weights: Array) -> Array:
    """Weights that sum to one over the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def log_sum(logs: Array, axis: int = 0) -> Array:
    """ln Σ exp. SciPy's general version takes several times as long."""
    top = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis))


def effective_count(log_weights: Array) -> Array:
    """Kish's effective number of weighted draws, over the first axis."""
    return np.asarray(1 / (normalised(log_weights) ** 2).sum(axis=0))


def batch_error(draws: Array, batches: int = 40) -> float:
    """The Monte Carlo error of a mean, by batch means, which allows for autocorrelation."""
    if len(draws) == 1:  # nothing was uncertain
        return 0
    batches = min(batches, len(draws))
    size, longer = divmod(len(draws), batches)
    sizes = size + (np.arange(batches) < longer)
    means = np.add.reduceat(draws, np.cumsum(sizes) - sizes, dtype=float) / sizes
    return float(np.std(means, ddof=1) / np.sqrt(batches))


def mean_and_error(names: Iterable[str], rows: Array) -> tuple[dict[str, float], dict[str, float]]:
    """By name, the mean of each row of draws, and its Monte Carlo error."""
    draws = dict(zip(names, rows, strict=True))
    return (
        {name: float(row.mean()) for name, row in draws.items()},
        {name: batch_error(row) for name, row in draws.items()},
    )


def tail_probability(replicated: Array, observed: Any) -> Array:
    """A two-sided p-value over the first axis; ties and the data count for both sides."""
    total = len(replicated) + 1
    above = ((replicated >= observed).sum(axis=0) + 1) / total
    below = ((replicated <= observed).sum(axis=0) + 1) / total
    return np.asarray(np.minimum(1, 2 * np.minimum(above, below)))
