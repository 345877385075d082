"""Draws from a model's prior, and data simulated from such draws."""

from dataclasses import replace

import numpy as np

from herdlaw.core.draws import Draws
from herdlaw.fitting import curves
from herdlaw.fitting.algebra import size_given_herds, size_link
from herdlaw.fitting.collapsed import Collapsed
from herdlaw.fitting.counts import Counts
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import Model
from herdlaw.fitting.rows import Uncollapsed
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.regressions import ratio

_DIMENSIONS = {
    **dict.fromkeys(["slope", "intercept"], "class"),
    **dict.fromkeys(["log_density", "log_density_sd", "log_herd_density"], "taxon"),
    **dict.fromkeys(["absence", "log_size", "size_sd"], "taxon"),
    "data_type_effect": "data_type",
}
_MOST_GROUPS = 1e15  # NumPy's Poisson generator stops not far above this


def top_level(spec: ModelSpec, design: Design, count: int, rng: np.random.Generator) -> Draws:
    """Draws of every parameter that the model file gives a prior."""
    return {
        name: prior.draw(
            rng, (count, design.sizes[_DIMENSIONS[name]]) if name in _DIMENSIONS else count
        )
        for name, prior in spec.graph_priors.items()
    }


def with_taxa(draws: Draws, design: Design, rng: np.random.Generator) -> Draws:
    """`draws` with each taxon's own parameters, drawn from the population that they describe."""
    column = {name: value[:, None] for name, value in draws.items() if value.ndim == 1}
    first, second, third = rng.standard_normal((3, len(draws["slope"]), len(design.taxa)))
    slope = draws["slope"][:, design.class_index] + column["slope_sd"] * first
    if "scatter" in draws:
        scatter = column["scatter"] * np.exp(column["scatter_spread"] * third)
        intercept = draws["log_size"] - slope * (draws["log_size"] + draws["log_herd_density"])
        herd_sd = column["herd_sd"] * np.exp(column["herd_sd_spread"] * second)
        sd = scatter * herd_sd / np.hypot(1 - slope, scatter)
        draws = draws | {"taxon_scatter": scatter, "taxon_herd_sd": herd_sd}
    else:
        rho = column["correlation"]
        effect = column["intercept_sd"] * (rho * first + np.sqrt(1 - rho**2) * second)
        intercept = design.class_lines(draws)[0] + effect
        sd = column["residual_sd"] * np.exp(column.get("residual_spread", 0) * third)
    return draws | {"taxon_slope": slope, "taxon_intercept": intercept, "taxon_residual_sd": sd}


def _lines(model: Collapsed, truth: Draws, rng: np.random.Generator) -> Model:
    lines, sd = model.lines, truth["taxon_residual_sd"]
    weight = lines.sxx / sd**2 + model.stated_weight
    level = truth["taxon_intercept"] + truth["taxon_slope"] * lines.mean_x
    lines = lines._replace(
        mean_y=rng.normal(level, ratio(sd, np.sqrt(lines.n))),
        slope=rng.normal(truth["taxon_slope"], ratio(np.ones_like(sd), np.sqrt(weight))),
        rss=sd**2 * rng.gamma((lines.n - 1 - (lines.sxx > 0)).clip(0) / 2, 2),
    )
    return Collapsed(model.spec, model.design, lines, model.stated_weight)


def _rows(model: Uncollapsed, truth: Draws, rng: np.random.Generator) -> Model:
    rows = model.rows
    true_x = x = rows.x
    if "log_density" in truth:
        true_x = rng.normal(truth["log_density"][rows.taxon], truth["log_density_sd"][rows.taxon])
        x = rng.normal(true_x, rows.x_weight**-0.5)
    intercept, slope, sd = (
        truth[f"taxon_{name}"][rows.taxon] for name in ("intercept", "slope", "residual_sd")
    )
    noise = curves.noise(rng, x.shape, truth.get("degrees_of_freedom"))
    y = intercept + curves.shape(model.spec.form, slope, true_x) + sd * noise
    return Uncollapsed(model.design, replace(rows, x=x, y=y))


def _tallies(model: Counts, truth: Draws, rng: np.random.Generator) -> Model:
    """Keeps the survey's areas, links and pivots, which the model takes as known."""
    old, pivot = model.tallies, model.problem.data["pivot"]
    taxon = old.taxon
    herds = rng.normal(truth["log_herd_density"][taxon], truth["taxon_herd_sd"][taxon])
    present = rng.random(len(taxon)) >= truth["absence"][taxon]
    groups = rng.poisson(np.minimum(present * old.area * np.exp(herds), _MOST_GROUPS)).astype(float)
    trend, between_sd = size_given_herds(
        truth["taxon_slope"], truth["taxon_scatter"], truth["taxon_herd_sd"]
    )
    size = rng.normal(trend[taxon] * (herds - pivot[taxon]), between_sd[taxon])
    mean_log = rng.normal(
        truth["log_size"][taxon] + size_link(truth["thinning"], *old.links)[taxon] * size,
        ratio(truth["size_sd"][taxon], np.sqrt(groups)),
    )
    squares = truth["size_sd"] ** 2 * rng.gamma(np.bincount(taxon, (groups - 1).clip(0)) / 2, 2)
    tallies = replace(old, groups=groups, mean_log_size=mean_log, squares=squares)
    return Counts(model.spec, model.design, tallies, pivot)


def simulated(model: Model, truth: Draws, rng: np.random.Generator) -> Model:
    """The same model and design, bound to data simulated from the first draw of `truth`."""
    first = {name: value[0] for name, value in truth.items()}
    if isinstance(model, Collapsed):
        return _lines(model, first, rng)
    if isinstance(model, Uncollapsed):
        return _rows(model, first, rng)
    assert isinstance(model, Counts)
    return _tallies(model, first, rng)
