"""The hierarchical line with the taxon effects integrated out.

The cost of a gradient grows with taxa, not rows, and a published regression is as good as the
rows behind it.
"""

import pymc as pm
import pytensor.tensor as pt

from herdlaw.fitting.algebra import marginal
from herdlaw.fitting.graphs import parts


def define(data: parts.Data, priors: parts.Priors, per_taxon: bool) -> None:
    prior = parts.prior_factory(data, priors)
    slope = parts.class_slopes(data, prior)
    intercept = parts.class_intercepts(data, prior)
    log_sd = parts.log_residual_sd(data, prior, per_taxon)

    precision = pt.exp(-2 * log_sd)
    taxon = marginal(
        prior("intercept_sd"),
        prior("slope_sd"),
        prior("correlation"),
        data["mean_x"],
        level_weight=data["n"] * precision,
        slope_weight=data["sxx"] * precision + data["stated_weight"],
    )
    level_miss = data["mean_y"] - intercept - slope * data["mean_x"]
    form = taxon.form(level_miss, data["ols_slope"] - slope)
    pm.Potential("lines", -0.5 * (pt.log(taxon.determinant) + form))
    pm.Potential("scatter", -data["n"] * log_sd - 0.5 * data["rss"] * precision)
