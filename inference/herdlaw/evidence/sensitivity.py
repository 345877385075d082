"""Power-scaling sensitivity (Kallioinen et al. 2024, Statistics and Computing 34:57)."""

import numpy as np

from herdlaw.core.draws import Array, Record
from herdlaw.fitting.collapsed import Collapsed
from herdlaw.fitting.fit import Fit

THRESHOLD = 0.05
_POWERS = (0.99, 1.01)


def _sensitivity(draws: Array, log_component: Array) -> float:
    from arviz_stats.base import array_stats

    lower, upper = (
        np.exp(array_stats.power_scale_lw(log_component - log_component.mean(), alpha=power))
        for power in _POWERS
    )
    weights = (lower / lower.sum())[None], (upper / upper.sum())[None]
    return float(array_stats.power_scale_sense(draws[None], *weights, *_POWERS))


def power_scaling(fit: Fit) -> list[Record]:
    """How far the class slopes and their SD move as the priors, or the likelihood, are tempered."""
    model, draws = fit.model, fit.draws
    if model.spec.form == "constant":
        return []
    log_prior = sum(
        prior.log_density(draws[name]).reshape(len(draws[name]), -1).sum(axis=1)
        for name, prior in model.problem.priors.items()
    )
    quantities = {
        f"{model.spec.public('slope')} ({name})": column
        for name, column in zip(model.design.classes, draws["slope"].T, strict=True)
    } | {model.spec.public("slope_sd"): draws["slope_sd"]}
    # Only the collapsed model has a likelihood that is free of latent variables.
    terms = model.log_likelihood(draws) if isinstance(model, Collapsed) else None
    records = []
    for name, values in quantities.items():
        prior = _sensitivity(values, np.asarray(log_prior))
        likelihood = _sensitivity(values, np.sum(terms, axis=(0, 2))) if terms else None
        finding = "insensitive" if prior < THRESHOLD else "sensitive to the priors"
        records.append(
            {"parameter": name, "prior": prior, "likelihood": likelihood, "finding": finding}
        )
    return records
