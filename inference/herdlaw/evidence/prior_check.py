"""What the priors alone predict."""

import numpy as np

from herdlaw.core.draws import generator
from herdlaw.core.results.base import Band, Ribbon
from herdlaw.core.results.checks import Check, Topic, judged, not_run
from herdlaw.core.results.fits import PriorPrediction
from herdlaw.fitting.model import Model
from herdlaw.survey.table import Table


def prior_prediction(model: Model, table: Table, seed: int) -> PriorPrediction:
    """Sizes across the range of density, and the taxa that lie outside their own range."""
    rng, form, design = generator(seed, "prior check"), model.form, model.design
    draws = form.with_taxa(model.spec.draw_priors(design, 2000, rng), design, rng)
    intercept, coefficient, sd = (
        draws[name] for name in ("taxon_intercept", form.coefficient.taxon, "taxon_residual_sd")
    )
    summaries = table.regressions
    x, y = summaries["mean_log_density"].to_numpy(float), summaries["mean_log_size"].to_numpy(float)
    known = np.isfinite(x + y)
    x = np.where(known, x, 0)
    own = Ribbon.of(intercept + form.log_size(coefficient, np.exp(x)))
    grid = np.linspace(x.min() - 1, x.max() + 1, 25)
    pick = np.arange(len(sd))[:, None], rng.integers(len(x), size=(len(sd), 1))
    sizes = intercept[pick] + form.log_size(coefficient[pick], np.exp(grid))
    return PriorPrediction(
        log_density=grid,
        log_size=Ribbon.of(sizes + sd[pick] * rng.standard_normal(sizes.shape)),
        slope=Band.of(coefficient[pick]),
        taxa=int(known.sum()),
        outside=list(summaries["taxon"][known & ((y < own.lower) | (y > own.upper))]),
    )


def prior_check(found: PriorPrediction) -> Check:
    topic, name = Topic.PRIOR_PREDICTIVE, "mean group size"
    if not found.taxa:
        return not_run(topic, name, "the table gives slopes, and no group sizes")
    return judged(topic, name, not found.outside, subjects=found.outside)
