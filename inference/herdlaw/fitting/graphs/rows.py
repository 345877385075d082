"""Models that do not collapse: the Monod curve, Student-t scatter, and error in density."""

import pymc as pm
import pytensor.tensor as pt

from herdlaw.fitting.algebra import combine
from herdlaw.fitting.graphs import parts


def define(
    data: parts.Data,
    priors: parts.Priors,
    per_taxon: bool,
    monod: bool,
    student_t: bool,
    density_error: bool,
) -> None:
    prior = parts.prior_factory(data, priors)
    taxon, x, y = data["taxon_index"], data["x"], data["y"]
    class_slope = parts.class_slopes(data, prior)
    class_intercept = parts.class_intercepts(data, prior)
    intercept_sd, slope_sd = prior("intercept_sd"), prior("slope_sd")
    correlation = prior("correlation")
    variance = pt.exp(2 * parts.log_residual_sd(data, prior, per_taxon))

    slope = parts.pooled(
        "slope", class_slope, slope_sd, data["ols_slope"], data["slope_weight"], "taxon"
    )
    row_variance = variance[taxon]
    if density_error:
        # True log density is latent, Normal within each taxon, and integrates out exactly.
        centre = prior("log_density", "taxon")[taxon]
        spread = prior("log_density_sd", "taxon")[taxon]
        pm.Potential("densities", parts.normal_kernel(x, centre, spread**2 + 1 / data["x_weight"]))
        x, doubt = combine(centre, spread, x, data["x_weight"])
        row_variance += (slope[taxon] * doubt) ** 2
    shape = -pt.softplus(slope[taxon] - x) if monod else slope[taxon] * x

    intercept = parts.pooled(
        "intercept",
        class_intercept + correlation * intercept_sd * (slope - class_slope) / slope_sd,
        intercept_sd * pt.sqrt(1 - correlation**2),
        parts.totals(y - shape, taxon, like=slope) / data["n"],
        data["n"] / variance,
        "taxon",
    )
    mean = intercept[taxon] + shape
    if student_t:
        nu = prior("degrees_of_freedom")
        pm.Potential("sizes", pm.StudentT.logp(y, nu, mean, pt.sqrt(row_variance)))
    else:
        pm.Potential("sizes", parts.normal_kernel(y, mean, row_variance))
