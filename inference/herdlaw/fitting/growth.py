"""The theta-logistic fit to one population's censuses."""

import numpy as np

from herdlaw.core.draws import Array, Draws, Record, band
from herdlaw.fitting.convergence import sample_checked
from herdlaw.fitting.problem import Problem
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import ModelSpec

GROWTH = ("growth_rate", "carrying_capacity", "theta")


def growth_problem(spec: ModelSpec, years: Array, density: Array) -> Problem:
    log_density = np.log(density)
    data = {
        "days": np.diff(years) * 365.25,
        "log_before": log_density[:-1],
        "log_after": log_density[1:],
    }
    return Problem(
        "growth", {}, data, spec.graph_priors, start={"carrying_capacity": density.max()}
    )


def fit_growth(
    spec: ModelSpec, years: Array, density: Array, settings: Sampling, seed: int
) -> tuple[Record, Draws]:
    """The posterior, and a summary of it that can stand in for the series."""
    trace, diagnostics = sample_checked(growth_problem(spec, years, density), settings, seed)
    logs = np.log([trace.draws[name] for name in GROWTH])
    rate, capacity, theta = np.exp(logs)[:, :, None]
    grid = np.linspace(0, 1.05 * density.max(), 40)
    record = {
        "censuses": len(years),
        "estimates": {name: band(draws) for name, draws in trace.draws.items()},
        "log_mean": logs.mean(axis=1),
        "log_covariance": np.cov(logs),
        "curve": {"density": grid, **band(rate * (1 - (grid / capacity) ** theta))},
        "diagnostics": diagnostics.record(),
    }
    return record, trace.draws


def draws_from_summary(record: Record, count: int, rng: np.random.Generator) -> Draws:
    """Joint draws of r, K and θ from the Gaussian that matches the posterior of their logs."""
    logs = rng.multivariate_normal(
        record["log_mean"], record["log_covariance"], count, method="cholesky"
    )
    return dict(zip(GROWTH, np.exp(logs.T), strict=True))
