"""The forms as curves: expected log group size at a density, and the scatter about it."""

from typing import Any

import numpy as np
from scipy import special

from herdlaw.core.distributions import log_normal_density
from herdlaw.core.draws import Array


def covariate(form: str, density: Any) -> Array:
    """What a form's slope acts on."""
    values: Array = np.asarray(density, float)
    if form == "constant":
        return np.zeros_like(values)
    return values if form == "log-linear" else np.log(values)


def shape(form: str, slope: Any, x: Any) -> Array:
    """Expected log group size, less the intercept. Monod's slope is ln of the half-saturation."""
    return np.asarray(-np.logaddexp(0, slope - x) if form == "monod" else slope * x)


def noise(rng: np.random.Generator, size: tuple[int, ...], freedom: Array | None) -> Array:
    """Unit-scale residuals: Normal, or Student-t if there are degrees of `freedom`."""
    return rng.standard_normal(size) if freedom is None else rng.standard_t(freedom, size)


def log_density(y: Array, mean: Array, scale: Array, freedom: Array | None) -> Array:
    if freedom is None:
        return log_normal_density(y, mean, scale)
    constant = -special.betaln(freedom / 2, 0.5) - 0.5 * np.log(freedom)
    kernel = -(freedom + 1) / 2 * np.log1p(((y - mean) / scale) ** 2 / freedom)
    return np.asarray(constant + kernel - np.log(scale))


def cdf(y: Array, mean: Array, scale: Array, freedom: Array | None) -> Array:
    z = (y - mean) / scale
    return np.asarray(special.ndtr(z) if freedom is None else special.stdtr(freedom, z))
