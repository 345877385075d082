"""What every hierarchical model offers, and the pieces that they share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from herdlaw.core.distributions import log_normal_density
from herdlaw.core.draws import Array, Draws, log_sum
from herdlaw.fitting.algebra import combine
from herdlaw.fitting.design import Design
from herdlaw.fitting.problem import Problem
from herdlaw.fitting.spec import ModelSpec

_WIDEST_SD = 5  # of exponents among taxa


@dataclass(frozen=True)
class Conditional:
    """One class's exponent given the rest of each draw: a mixture of Gaussians.

    Arrays have a row per draw and a column per component. `log_mass` is not normalised: summed,
    it is the density of the rest of the draw, up to a factor that no prior's width changes.
    """

    log_mass: Array
    mean: Array
    sd: Array

    def log_density(self, value: float) -> Array:
        terms = self.log_mass + log_normal_density(value, self.mean, self.sd)
        return np.asarray(terms[:, 0] if terms.shape[1] == 1 else log_sum(terms, axis=1))

    @property
    def log_total(self) -> Array:
        return np.asarray(log_sum(self.log_mass, axis=1))


class Model(ABC):
    """A model bound to its data: the NumPy side of one PyMC graph."""

    spec: ModelSpec
    design: Design
    problem: Problem
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def effects(self, sampled: Draws) -> Draws:
        """The sampler's draws with the parameters that follow from them exactly."""

    @abstractmethod
    def complete(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """`effects` with what was integrated out drawn too, so that each taxon has its line."""

    @abstractmethod
    def conditional(self, draws: Draws, index: int, width: float = 1) -> Conditional:
        """The exponent of class `index`, with the priors of exponents and their SD × `width`."""

    def holding(self, index: int, value: float) -> Problem:
        """The problem with the exponent of class `index` fixed."""
        held = np.eye(len(self.design.classes))[index]
        return replace(
            self.problem, data={**self.problem.data, "held": held, "held_at": float(value)}
        )

    def _given_taxa(self, draws: Draws, index: int, width: float) -> tuple[Conditional, Array]:
        """`conditional` given the taxon exponents alone, and the grid of their SD behind it.

        Integrating over that SD gives heavy tails, so that few refits reach a distant hypothesis.
        """
        prior, spread = (self.problem.priors[name].widened(width) for name in ("slope", "slope_sd"))
        own = self.design.class_index == index
        estimate = draws["taxon_slope"][:, own].mean(axis=1, keepdims=True)
        means = np.where(own, estimate, draws["slope"][:, self.design.class_index])
        squares = ((draws["taxon_slope"] - means) ** 2).sum(axis=1, keepdims=True)
        # The SD cannot be far below the taxa's own spread, and is sharper the more taxa there are.
        low = 0.5 * np.log(squares / len(own) + 1e-12) - 0.2 - 4 / len(own) ** 0.5
        steps = max(80, int(15 * len(own) ** 0.5))
        step = (np.log(_WIDEST_SD) - low) / steps
        grid = np.exp(low + step * np.arange(steps))
        centre, scale = prior.arguments
        log_mass = (
            spread.log_density(grid)
            + np.log(grid * step)
            - (len(own) - 1) * np.log(grid)
            - 0.5 * squares / grid**2
            + log_normal_density(estimate, centre, np.sqrt(scale**2 + grid**2 / own.sum()))
            + prior.log_density(np.delete(draws["slope"], index, axis=1)).sum(axis=1, keepdims=True)
        )
        return Conditional(log_mass, *combine(centre, scale, estimate, own.sum() / grid**2)), grid


def unpooled(offset: Array, mean: Any, sd: Any, estimate: Any, weight: Any) -> Array:
    """The effects behind the offsets of `graphs.parts.pooled`."""
    centre, width = combine(mean, sd, estimate, weight)
    return np.asarray(centre + width * offset)


def line_effects(sampled: Draws, data: Any) -> Draws:
    """The correlation and each taxon's residual SD, as the graphs of lines and curves have them."""
    draws = dict(sampled)
    draws["correlation"] = 2 * draws.pop("correlation_unit") - 1
    log_sd = np.log(draws["residual_sd"])[:, None] + np.zeros_like(data["log_scatter"])
    if "residual_offset" in draws:
        spread = draws["residual_spread"][:, None]
        offset = draws.pop("residual_offset")
        log_sd = unpooled(offset, log_sd, spread, data["log_scatter"], data["scatter_weight"])
    return draws | {"taxon_residual_sd": np.exp(log_sd)}


def scatter_data(rss: Array, freedom: Array) -> dict[str, Array]:
    """Rough log residual SDs and their precision, for `graphs.parts.log_residual_sd`."""
    known = (freedom > 0) & (rss > 0)
    variance = np.where(known, rss, 1) / np.where(known, freedom, 1)
    return {"log_scatter": 0.5 * np.log(variance), "scatter_weight": 2.0 * freedom * known}


def new_taxon(draws: Draws, rng: np.random.Generator) -> Draws:
    """The line of a taxon not yet studied, in each class."""
    first, second, third = rng.standard_normal((3, *draws["slope"].shape))
    column = {name: value[:, None] for name, value in draws.items() if value.ndim == 1}
    found = {"new_taxon_slope": draws["slope"] + column["slope_sd"] * first}
    if "intercept" in draws:
        rho = column["correlation"]
        effect = column["intercept_sd"] * (rho * first + np.sqrt(1 - rho**2) * second)
        found["new_taxon_intercept"] = draws["intercept"] + effect
        spread = column.get("residual_spread", 0)
        found["new_taxon_residual_sd"] = column["residual_sd"] * np.exp(spread * third)
    return found
