"""Each taxon beside what the other taxa predict for it."""

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.distributions import Distribution
from herdlaw.core.draws import Array, Draws, normalised
from herdlaw.core.results.base import Ribbon
from herdlaw.fitting.model import Model

_GRID, _DRAWS = 400, 4000


def among_others(
    estimate: Array,
    weight: Array,
    group: Array,
    centre: tuple[float, float],
    spread: Distribution | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """For each taxon, draws of its group's mean and of the SD among taxa, given the *other* taxa.

    Left in, an outlier widens that SD until it no longer looks like one. This is the Normal
    hierarchy of the estimates, each of precision `weight`, with the SD on a grid of its prior.
    """
    grid = (
        spread.quantile((np.arange(_GRID) + 0.5) / _GRID)[:, None] if spread else np.zeros((1, 1))
    )
    precision, miss = weight / (1 + weight * grid**2), estimate - centre[0]
    of_taxon = np.array(
        [precision, precision * miss, precision * miss**2 + np.log1p(weight * grid**2)]
    )
    whole = of_taxon @ np.eye(group.max() + 1)[group]

    def fitted(totals: Array) -> tuple[Array, Array, Array]:
        information = totals[0] + centre[1] ** -2
        log_mass = -0.5 * (totals[2] - totals[1] ** 2 / information + np.log(information))
        return centre[0] + totals[1] / information, information**-0.5, log_mass

    mean, sd, log_mass = fitted(whole[:, :, group] - of_taxon)
    by_group = fitted(whole)[2]
    log_mass += by_group.sum(axis=1, keepdims=True) - by_group[:, group]
    quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS
    row = np.column_stack(
        [np.searchsorted(column, quantiles) for column in normalised(log_mass).cumsum(axis=0).T]
    )
    column = np.arange(len(group))
    return rng.normal(mean[row, column], sd[row, column]), grid[row, 0]


def compared(taxa: list[str], observed: Array, replicated: Array, cdf: Array) -> pd.DataFrame:
    """Rows of checks.csv, with the statistic's name still to fill in."""
    columns = {"taxon": np.array(taxa, object), "statistic": "", "observed": observed}
    below = cdf.mean(axis=0)
    return pd.DataFrame({**columns, **Ribbon.of(replicated), "p": 2 * np.minimum(below, 1 - below)})


def among_taxa(
    model: Model, draws: Draws, estimate: Array, weight: Array, rng: np.random.Generator
) -> pd.DataFrame:
    """Each taxon's estimated coefficient, beside that of a new taxon surveyed in the same way."""
    names, priors, design = model.coefficient, model.problem.priors, model.design
    explained = design.beyond_class(draws, names.name).mean(axis=0)
    location, scale = priors[names.name].arguments
    centre, spread = among_others(
        estimate - explained, weight, design.class_index, (location, scale), priors[names.sd], rng
    )
    centre, sd = centre + explained, np.sqrt(spread**2 + 1 / weight.clip(1e-12))
    cdf = special.ndtr((estimate - centre) / sd)
    return compared(design.taxa, estimate, rng.normal(centre, sd), cdf)
