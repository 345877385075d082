"""Predictive checks that need only regression summaries, and the rule for flagging a taxon."""

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.distributions import Distribution
from herdlaw.core.draws import Array, Record, band, generator, normalised
from herdlaw.fitting import curves, prior
from herdlaw.fitting.collapsed import lines_of
from herdlaw.fitting.fit import Fit
from herdlaw.fitting.model import Model
from herdlaw.tables.table import Table

FALSE_ALARMS = 0.05  # the chance that a sound model has any taxon flagged, within one family
_GRID, _DRAWS = 400, 4000


def flagged(checks: pd.DataFrame, smallest_p: float = 0) -> pd.DataFrame:
    """Mark p-values below Bonferroni's threshold, or at the least that replicates can give."""
    checks = checks.dropna(subset="p")
    threshold = max(FALSE_ALARMS / max(len(checks), 1), smallest_p * (1 + 1e-9))
    return checks.assign(flagged=checks["p"] <= threshold)


def _two_sided(cdf: Array) -> Array:
    below = cdf.mean(axis=0)
    return np.asarray(2 * np.minimum(below, 1 - below))


def _among_others(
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
    own = np.array([precision, precision * miss, precision * miss**2 + np.log1p(weight * grid**2)])
    whole = own @ np.eye(group.max() + 1)[group]

    def fitted(totals: Array) -> tuple[Array, Array, Array]:
        information = totals[0] + centre[1] ** -2
        log_mass = -0.5 * (totals[2] - totals[1] ** 2 / information + np.log(information))
        return centre[0] + totals[1] / information, information**-0.5, log_mass

    mean, sd, log_mass = fitted(whole[:, :, group] - own)
    by_group = fitted(whole)[2]
    log_mass += by_group.sum(axis=1, keepdims=True) - by_group[:, group]
    quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS
    row = np.column_stack(
        [np.searchsorted(column, quantiles) for column in normalised(log_mass).cumsum(axis=0).T]
    )
    column = np.arange(len(group))
    return rng.normal(mean[row, column], sd[row, column]), grid[row, 0]


def taxon_checks(fit: Fit, table: Table, seed: int) -> pd.DataFrame:
    """Each taxon's slope and scatter beside those of a new taxon surveyed in the same way.

    Replicating from the taxon's own fitted line would reproduce it, and could never fail.
    """
    model, rng = fit.model, generator(seed, "taxon checks")
    priors, group = model.problem.priors, model.design.class_index
    lines, stated = lines_of(table.regressions)
    frames = []

    def add(statistic: str, known: Array, observed: Array, replicated: Array, cdf: Array) -> None:
        columns = {"taxon": model.design.taxa, "statistic": statistic, "observed": observed}
        frames.append(pd.DataFrame(columns | band(replicated) | {"p": _two_sided(cdf)})[known])

    residual = fit.draws["taxon_residual_sd"]
    weight = lines.sxx / (residual**2).mean(axis=0) + stated
    location, scale = priors["slope"].arguments
    centre, spread = _among_others(
        lines.slope, weight, group, (location, scale), priors["slope_sd"], rng
    )
    sd = np.sqrt(spread**2 + 1 / weight.clip(1e-12))
    add(
        "slope",
        weight > 0,
        lines.slope,
        rng.normal(centre, sd),
        special.ndtr((lines.slope - centre) / sd),
    )

    if model.spec.graph == "collapsed":
        freedom = lines.n - 1 - (lines.sxx > 0)
        df = freedom.clip(1)
        observed = np.sqrt(lines.rss / df).clip(0.01)  # a taxon that is always alone has none
        # The mean and precision of the log of a sample SD.
        estimate = np.log(observed) - 0.5 * (special.digamma(df / 2) - np.log(df / 2))
        weight = 4 * (freedom > 0) / special.polygamma(1, df / 2)
        low, middle, high = np.log(priors["residual_sd"].quantile([0.16, 0.5, 0.84]))
        among = priors.get("residual_spread")
        centre, spread = _among_others(
            estimate, weight, 0 * group, (middle, (high - low) / 2), among, rng
        )
        sd = rng.lognormal(centre, spread)
        replicated = sd * np.sqrt(rng.chisquare(df, sd.shape) / df)
        add(
            "scatter",
            freedom > 0,
            observed,
            replicated,
            special.chdtr(df, df * (observed / sd) ** 2),
        )
    return flagged(pd.concat(frames, ignore_index=True))


def prior_check(model: Model, table: Table, seed: int) -> Record:
    """What the priors alone predict: sizes across the range of density, and for each taxon."""
    rng, form = generator(seed, "prior check"), model.spec.form
    draws = prior.with_taxa(prior.top_level(model.spec, model.design, 2000, rng), model.design, rng)
    intercept, slope, sd = (
        draws[f"taxon_{name}"] for name in ("intercept", "slope", "residual_sd")
    )
    summaries = table.regressions
    x, y = summaries["mean_log_density"].to_numpy(float), summaries["mean_log_size"].to_numpy(float)
    known = np.isfinite(x + y)
    x = np.where(known, x, 0)
    own = band(intercept + curves.shape(form, slope, curves.covariate(form, np.exp(x))))
    grid = np.linspace(x.min() - 1, x.max() + 1, 25)
    pick = np.arange(len(slope))[:, None], rng.integers(len(x), size=(len(slope), 1))
    sizes = intercept[pick] + curves.shape(form, slope[pick], curves.covariate(form, np.exp(grid)))
    return {
        "log_density": grid,
        "log_size": band(sizes + sd[pick] * rng.standard_normal(sizes.shape)),
        "slope": band(slope[pick][:, 0]),
        "taxa": int(known.sum()),
        "outside": list(summaries["taxon"][known & ((y < own["lower"]) | (y > own["upper"]))]),
    }
