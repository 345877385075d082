"""The hierarchical line from sufficient statistics: the NumPy side of `graphs.collapsed`."""

from typing import Any

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array, Draws
from herdlaw.core.errors import listing
from herdlaw.fitting.algebra import Marginal, combine, marginal
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import Conditional, Model, line_effects, new_taxon, scatter_data
from herdlaw.fitting.problem import Problem
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.regressions import Lines, is_whole


def lines_of(regressions: pd.DataFrame) -> tuple[Lines, Array]:
    """Sufficient statistics, and the precision of each slope that comes with nothing else."""
    whole = is_whole(regressions).to_numpy()

    def known(name: str) -> Array:
        return np.where(whole, regressions[name].astype(float).fillna(0), 0)

    n = known("n")
    sxx = known("sd_log_density") ** 2 * (n - 1).clip(0)
    rss = known("residual_sd") ** 2 * (n - 1 - (sxx > 0)).clip(0)
    slope = regressions["slope"].fillna(0).to_numpy()
    stated = np.where(whole, np.inf, regressions["slope_se"]) ** -2.0
    return Lines(n, known("mean_log_density"), known("mean_log_size"), sxx, slope, rss), stated


class Collapsed(Model):
    def __init__(self, spec: ModelSpec, design: Design, lines: Lines, stated_weight: Any = 0.0):
        self.spec, self.design = spec, design
        freedom = (lines.n - 1 - (lines.sxx > 0)).clip(0)
        if (exact := (lines.rss < 1e-12 * freedom)).any():
            # An SD of 0 has infinite likelihood, and one near 0 makes a second mode.
            others = ~exact & (freedom > 0)
            variance = np.median(lines.rss[others] / freedom[others]) if others.any() else 0.1**2
            lines = lines._replace(rss=np.where(exact, freedom * variance, lines.rss))
            self.warnings = (
                f"No scatter at all about the line of {listing(np.array(design.taxa)[exact])} "
                f"(always alone?), so a typical residual SD of {variance**0.5:.2f} is assumed.",
            )
        self.lines, self.stated_weight = lines, stated_weight + np.zeros_like(lines.n)
        data = {name: getattr(lines, name) for name in ("n", "mean_x", "mean_y", "sxx", "rss")}
        data |= {"ols_slope": lines.slope, "stated_weight": self.stated_weight}
        self.problem = Problem(
            graph="collapsed",
            sizes=design.sizes,
            data=design.data | data | scatter_data(lines.rss, freedom),
            priors=spec.graph_priors,
            options={"per_taxon": spec.residual == "per-taxon"},
        )

    def effects(self, sampled: Draws) -> Draws:
        return line_effects(sampled, self.problem.data)

    def _marginal(self, draws: Draws) -> Marginal:
        precision = draws["taxon_residual_sd"] ** -2
        return marginal(
            draws["intercept_sd"][:, None],
            draws["slope_sd"][:, None],
            draws["correlation"][:, None],
            self.lines.mean_x,
            level_weight=self.lines.n * precision,
            slope_weight=self.lines.sxx * precision + self.stated_weight,
        )

    def _misses(self, intercept: Any, slope: Any) -> tuple[Array, Array]:
        return self.lines.mean_y - intercept - slope * self.lines.mean_x, self.lines.slope - slope

    def log_likelihood(self, draws: Draws) -> tuple[Array, Array]:
        """For each draw and taxon, the terms for its line and for its scatter."""
        taxon, sd = self._marginal(draws), draws["taxon_residual_sd"]
        form = taxon.form(*self._misses(*self.design.class_lines(draws)))
        estimates = (self.lines.n > 0) * 1 + (self.lines.sxx > 0)
        line = -0.5 * (np.log(taxon.determinant) + form) - estimates * np.log(sd)
        return line, -(self.lines.n - estimates) * np.log(sd) - 0.5 * self.lines.rss / sd**2

    def complete(self, draws: Draws, rng: np.random.Generator) -> Draws:
        lines, precision = self.lines, draws["taxon_residual_sd"] ** -2
        intercept_sd, slope_sd, rho = (
            draws[name][:, None] for name in ("intercept_sd", "slope_sd", "correlation")
        )
        intercept, slope = self.design.class_lines(draws)
        level_miss, slope_miss = self._misses(intercept, slope)
        # As in `algebra.marginal`: the level's effect is shared·z + an independent part.
        shared = rho * intercept_sd + slope_sd * lines.mean_x
        own_sd = intercept_sd * np.sqrt(1 - rho**2)
        level_weight = lines.n * precision / (1 + lines.n * precision * own_sd**2)
        slope_weight = lines.sxx * precision + self.stated_weight
        total = 1 + shared**2 * level_weight + slope_sd**2 * slope_weight
        z = (shared * level_weight * level_miss + slope_sd * slope_weight * slope_miss) / total
        z = rng.normal(z, total**-0.5)
        own = rng.normal(*combine(0, own_sd, level_miss - shared * z, lines.n * precision))
        return {
            **draws,
            "taxon_intercept": intercept + rho * intercept_sd * z + own,
            "taxon_slope": slope + slope_sd * z,
            **new_taxon(draws, rng),
        }

    def conditional(self, draws: Draws, index: int, width: float = 1) -> Conditional:
        """Given the variance parameters, all the class-level terms are jointly Gaussian."""
        design, priors = self.design, dict(self.problem.priors)
        priors |= {name: priors[name].widened(width) for name in ("slope", "slope_sd")}
        types = np.eye(len(design.data_types) + 1)[design.type_index, 1:]
        blocks = {
            "slope": design.membership,
            "intercept": design.membership,
            "data_type_effect": types,
        }
        centre, scale = np.array(
            [priors[name].arguments for name, block in blocks.items() for _ in block.T]
        ).T
        level = np.hstack(
            [design.membership * self.lines.mean_x[:, None], design.membership, types]
        )
        slope = np.hstack([design.membership, 0 * design.membership, 0 * types])
        level_miss, slope_miss = (
            self.lines.mean_y - level @ centre,
            self.lines.slope - slope @ centre,
        )
        level, slope = level * scale, slope * scale  # in units of each prior's SD

        def outer(first: Array, second: Array) -> Array:
            return np.asarray((first[:, :, None] * second[:, None, :]).reshape(len(first), -1))

        taxon = self._marginal(draws)
        precision = np.eye(len(centre)) + (
            taxon.level @ outer(level, level)
            + taxon.cross @ (outer(level, slope) + outer(slope, level))
            + taxon.slope @ outer(slope, slope)
        ).reshape(-1, len(centre), len(centre))
        pull = (taxon.level * level_miss + taxon.cross * slope_miss) @ level
        pull += (taxon.cross * level_miss + taxon.slope * slope_miss) @ slope
        covariance = np.linalg.inv(precision)
        shift = np.einsum("sij,sj->si", covariance, pull)
        log_mass = priors["slope_sd"].log_density(draws["slope_sd"]) - 0.5 * (
            taxon.form(level_miss, slope_miss).sum(axis=1)
            - (shift * pull).sum(axis=1)
            + np.linalg.slogdet(precision).logabsdet
        )
        mean = centre[index] + scale[index] * shift[:, index]
        sd = scale[index] * np.sqrt(covariance[:, index, index])
        return Conditional(log_mass[:, None], mean[:, None], sd[:, None])
