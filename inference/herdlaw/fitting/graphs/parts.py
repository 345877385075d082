"""Pieces that the models share."""

from collections.abc import Callable, Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from herdlaw.core.distributions import Distribution
from herdlaw.fitting.algebra import combine

Data = Mapping[str, Any]
Priors = Mapping[str, Distribution]

_PYMC: dict[str, Callable[..., Any]] = {
    "normal": pm.Normal,
    "half_normal": pm.HalfNormal,
    "exponential": lambda name, mean, dims: pm.Exponential(name, scale=mean, dims=dims),
    "lognormal": lambda name, median, sd, dims: pm.LogNormal(name, pt.log(median), sd, dims=dims),
    "beta": pm.Beta,
    # In two dimensions, LKJ is a symmetric Beta stretched over (−1, 1).
    "lkj": lambda name, eta, dims: 2 * pm.Beta(f"{name}_unit", eta, eta, dims=dims) - 1,
}


def prior_factory(data: Data, priors: Priors) -> Callable[..., Any]:
    """A function that declares a variable with the prior that the model file gives it."""

    def prior(name: str, dims: str | None = None) -> Any:
        arguments = [data[f"{name}:{argument}"] for argument in priors[name].family.arguments]
        return _PYMC[priors[name].distribution](name, *arguments, dims=dims)

    return prior


def normal_kernel(value: Any, mean: Any, variance: Any) -> Any:
    """The Gaussian log density without its constant."""
    return -0.5 * ((value - mean) ** 2 / variance + pt.log(variance))


def totals(values: Any, index: Any, like: Any) -> Any:
    """The sum of `values` at each `index`, in a vector as long as `like`."""
    return pt.inc_subtensor(pt.zeros_like(like, dtype="float64")[index], values)


def pooled(name: str, mean: Any, sd: Any, estimate: Any, weight: Any, dims: str) -> Any:
    """Normal(mean, sd) effects, sampled as offsets from where the data roughly put them.

    With no weight this is the non-centred form, and with much it is the centred one, so neither
    sparse nor rich taxa make a funnel. It is a change of variables: a poor `estimate` slows the
    sampler but cannot move the posterior.
    """
    centre, width = combine(mean, sd, estimate, weight)
    offset = pm.Flat(f"{name}_offset", dims=dims)
    value = centre + width * offset
    log_jacobian_less_log_sd = -0.5 * pt.log1p(weight * sd**2)
    pm.Potential(f"{name}_prior", log_jacobian_less_log_sd - 0.5 * ((value - mean) / sd) ** 2)
    return value


def class_slopes(data: Data, prior: Callable[..., Any]) -> Any:
    """Each taxon's class slope. Bayes factors refit with one class held at a value."""
    slope = prior("slope", "class")
    return (slope + data["held"] * (data["held_at"] - slope))[data["class_index"]]


def class_intercepts(data: Data, prior: Callable[..., Any]) -> Any:
    """Each taxon's class intercept, with the effect of its data type."""
    effect = prior("data_type_effect", "data_type")[data["type_index"]] * data["has_type_effect"]
    return prior("intercept", "class")[data["class_index"]] + effect


def log_residual_sd(data: Data, prior: Callable[..., Any], per_taxon: bool) -> Any:
    """Each taxon's log residual SD: one shared value, or partially pooled about it."""
    typical = pt.log(prior("residual_sd"))
    if not per_taxon:
        return typical + pt.zeros_like(data["log_scatter"])
    spread = prior("residual_spread")
    return pooled("residual", typical, spread, data["log_scatter"], data["scatter_weight"], "taxon")
