"""The count model: a hierarchical likelihood for each taxon's two leave-out slopes.

Noise in the density of the rest of a census flattens both by one factor, the taxon's signal. So the
slope of animals measures the signal, and that of size measures signal × exponent.
"""

import pymc as pm
import pytensor.tensor as pt

from herdlaw.fitting.backend.graph import Graph, Tensor
from herdlaw.fitting.form import EXPONENT
from herdlaw.fitting.models.counts.likelihood import Likelihood
from herdlaw.fitting.pooling import Guide, above_taxa, guided_normal, pooled, taxon_coefficients


def _observe(graph: Graph, name: str, mean: Tensor) -> Tensor:
    """Declare one estimate as observed data in a user's model. It is 0 for a taxon that lacks
    it."""
    by_taxon = pt.zeros_like(graph.data["class_index"], dtype="float64")
    if (dimension := f"taxon_with_{name}") not in graph.data:
        return by_taxon
    taxa = graph.data[dimension]
    observed = graph.problem.data[name][graph.problem.data[dimension]]
    error = graph.data[f"{name}_weight"][taxa] ** -0.5
    variable = pm.Normal(name, mean[taxa], error, observed=observed, dims=dimension)
    return pt.set_subtensor(by_taxon[taxa], variable)


def _signal(graph: Graph) -> Tensor:
    weight, sd = graph.data["animal_slope_weight"], graph.prior("signal_sd")
    measured = Guide(graph.data["animal_slope"] * weight, weight)
    typical = guided_normal(
        graph, "signal", Guide(*(pt.sum(part) for part in measured.blurred(sd)))
    )
    return graph.derived(
        "taxon_signal", pooled(graph, "signal", typical, sd, measured, "taxon"), "taxon"
    )


def _lines(graph: Graph, exponent: Tensor) -> None:
    """Each line's height and scatter. They are independent of the rest, so only a user's graph
    has them, and `Counts.complete` draws them directly."""
    size, herds = (graph.prior(name, "taxon") for name in ("log_size", "log_herd_density"))
    scatter = graph.prior("taxon_residual_sd", "taxon")
    _observe(graph, "mean_log_size", size)
    _observe(graph, "mean_log_herds", herds)
    _observe(graph, "residual_variance", scatter**2)
    _observe(graph, "density_variance", graph.prior("log_density_sd", "taxon") ** 2)
    graph.derived("taxon_intercept", size + scatter**2 / 2 - exponent * (size + herds), "taxon")


def define(graph: Graph, biases: str) -> None:
    data, signal, sd = graph.data, _signal(graph), graph.prior(EXPONENT.sd)
    likelihood = Likelihood(data)
    bias = sum(graph.prior(name) * likelihood.exposure(name) for name in biases.split())
    guide = Guide(*likelihood.about_exponent(signal, bias))
    if graph.for_user:
        exponent, _ = taxon_coefficients(graph, EXPONENT, guide, sd)
        # Forward draws of the slope of size must follow the drawn slope of animals.
        likelihood = likelihood.given(_observe(graph, "animal_slope", signal))
        _observe(graph, "size_slope", likelihood.expected_size_slope(signal, exponent + bias))
        _lines(graph, exponent)
        return
    # The taxon exponents are integrated out.
    mean = above_taxa(graph, EXPONENT.name, guide.blurred(sd), may_be_held=True)
    pm.Potential("sizes", likelihood.log_size_density(signal, mean + bias, sd, pt.log))
    pm.Potential(
        "animals", -0.5 * data["animal_slope_weight"] * (data["animal_slope"] - signal) ** 2
    )
