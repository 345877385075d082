"""The count model: what was seen, given each census's true herd density and group size.

Groups are Poisson about a latent herd density, or the taxon is absent. Sizes enter as in a
lognormal, through each census's mean and sum of squares of log size. The true group size is
Gaussian given herd density and integrates out, as does the herd density of an empty census.
"""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from herdlaw.fitting.algebra import size_given_herds, size_link
from herdlaw.fitting.graphs import parts


def define(data: parts.Data, priors: parts.Priors) -> None:
    prior = parts.prior_factory(data, priors)
    taxon, groups = data["taxon_index"], data["groups"]

    def pooled_scale(name: str) -> Any:
        """The exponent is a ratio of variances, and one taxon alone measures those with a bias."""
        typical, spread = pt.log(prior(name)), prior(f"{name}_spread")
        rough, weight = data[f"rough_log_{name}"], data[f"{name}_weight"]
        return pt.exp(parts.pooled(name, typical, spread, rough, weight, "taxon"))

    herd_mean, herd_sd = prior("log_herd_density", "taxon"), pooled_scale("herd_sd")
    absence = prior("absence", "taxon")
    seen_rate = data["seen_rate"]
    herds = parts.pooled("herds", herd_mean[taxon], herd_sd[taxon], seen_rate, groups, "cell")
    pm.Potential("counts", groups * (herds - seen_rate - pt.expm1(herds - seen_rate)))
    pm.Potential("presence", data["occupied"] * pt.log1p(-absence))

    empty = data["empty_taxon"]
    node = data["node_taxon"]
    rate = data["node_area"] * pt.exp(herd_mean[node] + herd_sd[node] * data["node"])
    missed = parts.totals(data["node_weight"] * pt.exp(-rate), data["node_empty"], like=empty)
    pm.Potential(
        "empties", data["empty_count"] * pt.log(absence[empty] + (1 - absence[empty]) * missed)
    )

    exponent = parts.pooled(
        "slope",
        parts.class_slopes(data, prior),
        prior("slope_sd"),
        data["rough_slope"],
        data["slope_weight"],
        "taxon",
    )
    trend, between_sd = size_given_herds(exponent, pooled_scale("scatter"), herd_sd)

    within = prior("size_sd", "taxon") ** 2
    link = size_link(prior("thinning"), data["proportional_link"], data["thinned_link"])
    level = prior("log_size", "taxon") - link * trend * data["pivot"]
    expected = level[taxon] + (link * trend)[taxon] * herds
    variance = ((link * between_sd) ** 2)[taxon] + within[taxon] / groups
    pm.Potential("sizes", parts.normal_kernel(data["mean_log_size"], expected, variance))
    pm.Potential("spread", -0.5 * (data["freedom"] * pt.log(within) + data["squares"] / within))
