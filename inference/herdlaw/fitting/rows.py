"""Models fitted census by census: the NumPy side of `graphs.rows`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from herdlaw.core.distributions import log_normal_density
from herdlaw.core.draws import Array, Draws
from herdlaw.core.errors import InputError, listing
from herdlaw.fitting import curves
from herdlaw.fitting.algebra import combine
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import (
    Conditional,
    Model,
    line_effects,
    new_taxon,
    scatter_data,
    unpooled,
)
from herdlaw.fitting.problem import Problem
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.regressions import Lines, least_squares
from herdlaw.tables.table import Table


@dataclass(frozen=True)
class Rows:
    """The occupied censuses as a form sees them."""

    spec: ModelSpec
    taxon: Array
    density: Array
    x: Array
    y: Array
    x_weight: Array  # the precision of observed log density

    @classmethod
    def of(cls, table: Table, spec: ModelSpec, design: Design) -> Self:
        seen = table.occupied(f"The model '{spec.name}'")
        density = seen["density"].to_numpy()
        if spec.density_error and "density_se" not in seen:
            raise InputError(
                f"The model '{spec.name}' needs each density's standard error. "
                "Name the column with --column density_se=NAME."
            )
        variance = np.log1p((np.asarray(seen.get("density_se", 0)) / density) ** 2)
        x, y = curves.covariate(spec.form, density), np.log(seen["group_size"].to_numpy())
        return cls(spec, design.index_of(seen["taxon"]), density, x, y, 1 / variance.clip(1e-12))

    def lines(self) -> Lines:
        return least_squares(self.taxon, self.x, self.y, self.taxon.max() + 1)

    def true_x(self, draws: Draws, index: int) -> tuple[Array, Array]:
        """The mean and SD of one taxon's true x, given what was observed."""
        own = self.taxon == index
        if not self.spec.density_error:
            return self.x[own], np.zeros(1)
        centre, spread = (draws[name][:, [index]] for name in ("log_density", "log_density_sd"))
        return combine(centre, spread, self.x[own], self.x_weight[own])

    def predictive(self, draws: Draws, index: int) -> tuple[Array, Array, Array | None]:
        """The location, scale and degrees of freedom of one taxon's log sizes, for each draw."""
        x, doubt = self.true_x(draws, index)
        intercept, slope, sd = (
            draws[f"taxon_{name}"][:, [index]] for name in ("intercept", "slope", "residual_sd")
        )
        freedom = draws["degrees_of_freedom"][:, None] if "degrees_of_freedom" in draws else None
        mean = intercept + curves.shape(self.spec.form, slope, x)
        return mean, np.hypot(sd, slope * doubt), freedom


def _rough_monod(rows: Rows, lines: Lines) -> tuple[Array, Array, Array]:
    """Each taxon's log half-saturation, its precision, and the residual sum of squares."""
    grid = lines.mean_x + np.linspace(-8, 8, 161)[:, None]
    rss = np.array(
        [
            least_squares(
                rows.taxon,
                0 * rows.x,
                rows.y - curves.shape("monod", value[rows.taxon], rows.x),
                len(value),
            ).rss
            for value in grid
        ]
    )
    least = rss.min(axis=0) + 1e-4
    # Moments of the profile likelihood: a one-sided profile then gives a wide, harmless guess.
    weights = ((rss + 1e-4) / least) ** (-(lines.n - 1) / 2)
    mean = np.average(grid, axis=0, weights=weights)
    variance = np.average((grid - mean) ** 2, axis=0, weights=weights) + 0.1**2 / 12
    return mean, 1 / variance, least


class Uncollapsed(Model):
    def __init__(self, design: Design, rows: Rows):
        self.spec, self.design, self.rows = rows.spec, design, rows
        spec, lines = rows.spec, rows.lines()
        freedom = (lines.n - 2).clip(0)
        slope, rss = lines.slope, lines.rss
        if (exact := rss < 1e-12 * freedom).any():
            raise InputError(
                f"The model '{spec.name}' cannot fit "
                f"{listing(np.array(design.taxa)[exact])}, with no "
                "scatter at all (always alone?). Leave that out with --where, or use the power law."
            )
        weight = lines.sxx * (freedom + 2) / (rss + 2 * rss.sum() / max(freedom.sum(), 1) + 1e-4)
        if spec.form == "monod":
            slope, weight, rss = _rough_monod(rows, lines)
        data = {"taxon_index": rows.taxon, "x": rows.x, "y": rows.y, "x_weight": rows.x_weight}
        data |= {"n": lines.n, "ols_slope": slope, "slope_weight": weight}
        self.problem = Problem(
            graph="rows",
            sizes=design.sizes,
            data=design.data | data | scatter_data(rss, freedom),
            priors=spec.graph_priors,
            options={
                "per_taxon": spec.residual == "per-taxon",
                "monod": spec.form == "monod",
                "student_t": spec.likelihood == "student-t",
                "density_error": spec.density_error,
            },
            start={"log_density": lines.mean_x},
        )

    def effects(self, sampled: Draws) -> Draws:
        data, rows = self.problem.data, self.rows
        draws = line_effects(sampled, data)
        intercept_sd, slope_sd, rho = (
            draws[name][:, None] for name in ("intercept_sd", "slope_sd", "correlation")
        )
        class_intercept, class_slope = self.design.class_lines(draws)
        slope = unpooled(
            draws.pop("slope_offset"),
            class_slope,
            slope_sd,
            data["ols_slope"],
            data["slope_weight"],
        )
        levels = [
            rows.y[rows.taxon == index].mean()
            - curves.shape(self.spec.form, slope[:, [index]], rows.true_x(draws, index)[0]).mean(
                axis=1
            )
            for index in range(slope.shape[1])
        ]
        intercept = unpooled(
            draws.pop("intercept_offset"),
            class_intercept + rho * intercept_sd * (slope - class_slope) / slope_sd,
            intercept_sd * np.sqrt(1 - rho**2),
            np.column_stack(levels),
            data["n"] / draws["taxon_residual_sd"] ** 2,
        )
        return draws | {"taxon_intercept": intercept, "taxon_slope": slope}

    def complete(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return draws | new_taxon(draws, rng)

    def conditional(self, draws: Draws, index: int, width: float = 1) -> Conditional:
        """Holds fixed the regression of taxon intercepts on taxon exponents.

        Holding the class intercept instead would pin the exponent whenever the two correlate, so
        here the intercept, its SD and the correlation move along, and their priors weigh in.
        """
        found, grid = self._given_taxa(draws, index, width)
        priors = self.problem.priors
        sd, slope_sd, rho = (
            draws[name][:, None] for name in ("intercept_sd", "slope_sd", "correlation")
        )
        gradient, own_sd = rho * sd / slope_sd, sd * np.sqrt(1 - rho**2)
        moved_sd = np.hypot(gradient * grid, own_sd)
        centre, scale = priors["intercept"].arguments
        miss = centre - draws["intercept"][:, [index]] + gradient * draws["slope"][:, [index]]
        log_mass = (
            found.log_mass
            + priors["intercept_sd"].log_density(moved_sd)
            + priors["correlation"].log_density(gradient * grid / moved_sd)
            + np.log(grid / moved_sd**2)  # the Jacobian
            + log_normal_density(miss, gradient * found.mean, np.hypot(scale, gradient * found.sd))
        )
        return Conditional(
            log_mass, *combine(found.mean, found.sd, miss / gradient, (gradient / scale) ** 2)
        )
