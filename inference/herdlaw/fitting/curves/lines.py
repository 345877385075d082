"""A straight line's sufficient statistics, and the taxon effects integrated out of them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.survey.regressions import Lines, is_whole


def lines_of(regressions: pd.DataFrame) -> tuple[Lines, Array]:
    """Sufficient statistics, and the precision of each slope that comes with nothing else."""
    whole = is_whole(regressions).to_numpy()

    def known(name: str) -> Array:
        return np.where(whole, regressions[name].astype(float).fillna(0), 0)

    n = known("n")
    sxx = known("sd_log_density") ** 2 * (n - 1).clip(0)
    if "n_strata" in regressions:  # each level after the first uses up a census
        n = n - (known("n_strata") - 1).clip(0)
    rss = known("residual_sd") ** 2 * (n - 1 - (sxx > 0)).clip(0)
    slope = regressions["slope"].fillna(0).to_numpy()
    stated = np.where(whole, np.inf, regressions["slope_se"]) ** -2.0
    return Lines(n, known("mean_log_density"), known("mean_log_size"), sxx, slope, rss), stated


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
    independent = (1 - correlation**2) * intercept_sd**2
    level_factor = 1 + (shared**2 + independent) * level_weight
    slope_factor = 1 + slope_sd**2 * slope_weight
    determinant = slope_factor * (1 + independent * level_weight) + shared**2 * level_weight
    return Marginal(
        level=level_weight * slope_factor / determinant,
        cross=-shared * slope_sd * level_weight * slope_weight / determinant,
        slope=slope_weight * level_factor / determinant,
        determinant=determinant,
    )
