"""Pareto-smoothed importance sampling (Vehtari et al. 2024, JMLR 25:72), for many rows at once.

The tests hold it to ArviZ, which takes one row at a time.
"""

import numpy as np

from herdlaw.core.draws import Array, normalised


def _generalised_pareto(excess: Array) -> tuple[Array, Array]:
    """The shape and scale of each sorted row, by Zhang & Stephens (2009)."""
    count = excess.shape[1]
    points = 30 + int(count**0.5)
    quartile = excess[:, [int(count / 4 + 0.5) - 1]]
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excess[:, -1:] + steps / (3 * quartile)
    # This grid is most of the work, and only weights its points, so single precision serves.
    products = -rates.astype(np.float32)[:, :, None] * excess.astype(np.float32)[:, None, :]
    shapes = np.log(1 + products).mean(axis=2).astype(float)
    fit = np.nan_to_num(count * (np.log(-rates / shapes) - shapes - 1), nan=-np.inf, posinf=-np.inf)
    rate = (normalised(fit.T).T * rates).sum(axis=1, keepdims=True)
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    return (count * shape + 5) / (count + 10), -shape / rate


def smoothed(log_ratios: Array) -> tuple[Array, Array]:
    """Weights that sum to one along each row of draws, and each row's Pareto k."""
    draws = log_ratios.shape[1]
    count = max(int(3 * draws**0.5) if draws > 225 else draws // 5, 5)
    weights = np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True))
    top = np.argpartition(weights, -count - 1, axis=1)[:, -count - 1 :]
    top = np.take_along_axis(top, np.argsort(np.take_along_axis(weights, top, 1), axis=1), 1)
    cutoff, tail = np.split(np.take_along_axis(weights, top, 1), [1], axis=1)
    with np.errstate(all="ignore"):  # a tail of ties has no fit, and is left as it is
        shape, scale = _generalised_pareto(tail - cutoff)
        logs = np.log1p(-(np.arange(count) + 0.5) / count)
        fitted = np.minimum(cutoff + scale * np.expm1(-shape * logs) / shape, 1)
    np.put_along_axis(weights, top[:, 1:], np.where(np.isfinite(fitted), fitted, tail), 1)
    return weights / weights.sum(axis=1, keepdims=True), np.nan_to_num(shape[:, 0], nan=np.inf)


def pareto_limit(draws: int) -> float:
    """The largest Pareto k at which this many draws give a reliable estimate."""
    return float(min(1 - 1 / np.log10(draws), 0.7))
