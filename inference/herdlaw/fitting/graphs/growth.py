"""Theta-logistic growth between censuses, by the exact solution of its differential equation."""

import pymc as pm
import pytensor.tensor as pt

from herdlaw.fitting.graphs import parts


def define(data: parts.Data, priors: parts.Priors) -> None:
    prior = parts.prior_factory(data, priors)
    theta, log_capacity = prior("theta"), pt.log(prior("carrying_capacity"))
    elapsed = prior("growth_rate") * theta * data["days"]
    # (K/N)^θ relaxes exponentially to 1.
    settled = pt.log1mexp(-elapsed)
    ratio = settled + pt.softplus(theta * (log_capacity - data["log_before"]) - elapsed - settled)
    variance = prior("noise_sd") ** 2 * data["days"] / 365.25
    pm.Potential(
        "growth", parts.normal_kernel(data["log_after"], log_capacity - ratio / theta, variance)
    )
