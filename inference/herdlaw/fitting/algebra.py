"""Arithmetic shared by the PyMC graphs and the NumPy code that follows sampling.

Only operators are used, so arguments can be tensors or arrays.
"""

from typing import Any, NamedTuple


def combine(mean: Any, sd: Any, estimate: Any, weight: Any) -> tuple[Any, Any]:
    """Mean and SD of a Normal(mean, sd) quantity after an estimate of precision `weight`."""
    kept = 1 / (1 + weight * sd**2)
    return kept * mean + (1 - kept) * estimate, sd * kept**0.5


class Marginal(NamedTuple):
    """The precision of a taxon's (level, slope) estimates, with its own effects integrated out.

    The level is its mean log group size, at its mean log density.
    """

    level: Any
    cross: Any
    slope: Any
    determinant: Any  # of I + SW, for effect covariance S and estimate precision W

    def form(self, level_miss: Any, slope_miss: Any) -> Any:
        """The quadratic form in the distances of the two estimates from the class's line."""
        return (
            self.level * level_miss**2
            + 2 * self.cross * level_miss * slope_miss
            + self.slope * slope_miss**2
        )


def marginal(
    intercept_sd: Any, slope_sd: Any, correlation: Any, x: Any, level_weight: Any, slope_weight: Any
) -> Marginal:
    """Integrate out a taxon's effects. A weight of zero means that estimate is missing."""
    # The level's effect is u + v·x: a part that moves with v, and an independent part.
    shared = correlation * intercept_sd + slope_sd * x
    own = (1 - correlation**2) * intercept_sd**2
    level_factor = 1 + (shared**2 + own) * level_weight
    slope_factor = 1 + slope_sd**2 * slope_weight
    determinant = slope_factor * (1 + own * level_weight) + shared**2 * level_weight
    return Marginal(
        level=level_weight * slope_factor / determinant,
        cross=-shared * slope_sd * level_weight * slope_weight / determinant,
        slope=slope_weight * level_factor / determinant,
        determinant=determinant,
    )


def size_link(thinning: Any, proportional: Any, thinned: Any) -> Any:
    """The change in mean log size per unit of log mean size, between its two bounds."""
    return proportional + thinning * (thinned - proportional)


def size_given_herds(exponent: Any, scatter: Any, herd_sd: Any) -> tuple[Any, Any]:
    """Slope and residual SD of log group size on log *herd* density.

    `exponent` is the slope on log density, and `scatter` the residual SD about it as a share of
    the SD of log density. Counts of groups measure herd density with noise that is independent
    of their sizes, so this view of the same bivariate Normal is free of the counting artefact.
    """
    spread = (1 - exponent) ** 2 + scatter**2
    return (1 - exponent) / spread - 1, herd_sd * scatter / spread
