"""Predictive checks that need only regression summaries, and the rule for flagging a taxon."""

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array, Record, band, generator, thinned
from herdlaw.fitting import curves, prior
from herdlaw.fitting.collapsed import lines_of
from herdlaw.fitting.fit import Fit
from herdlaw.fitting.model import Model
from herdlaw.tables.table import Table

FALSE_ALARMS = 0.05  # the chance that a sound model has any taxon flagged, within one family


def flagged(checks: pd.DataFrame, smallest_p: float = 0) -> pd.DataFrame:
    """Mark p-values below Bonferroni's threshold, or at the least that replicates can give."""
    checks = checks.dropna(subset="p")
    threshold = max(FALSE_ALARMS / max(len(checks), 1), smallest_p * (1 + 1e-9))
    return checks.assign(flagged=checks["p"] <= threshold)


def _two_sided(cdf: Array) -> Array:
    below = cdf.mean(axis=0)
    return np.asarray(2 * np.minimum(below, 1 - below))


def taxon_checks(fit: Fit, table: Table, seed: int) -> pd.DataFrame:
    """Each taxon's slope and scatter beside those of a *new* taxon surveyed in the same way.

    Replicating from the taxon's own fitted line would reproduce it, and could never fail.
    """
    model, rng = fit.model, generator(seed, "taxon checks")
    draws = {name: value[thinned(len(value), 2000)] for name, value in fit.draws.items()}
    lines, stated = lines_of(table.regressions)
    freedom = lines.n - 1 - (lines.sxx > 0)
    frames = []

    def add(statistic: str, known: Array, observed: Array, replicated: Array, cdf: Array) -> None:
        columns = {"taxon": model.design.taxa, "statistic": statistic, "observed": observed}
        frames.append(pd.DataFrame(columns | band(replicated) | {"p": _two_sided(cdf)})[known])

    weight = lines.sxx / draws["taxon_residual_sd"] ** 2 + stated
    centre = draws["slope"][:, model.design.class_index]
    sd = np.sqrt(draws["slope_sd"][:, None] ** 2 + 1 / weight.clip(1e-12))
    add(
        "slope",
        weight[0] > 0,
        lines.slope,
        rng.normal(centre, sd),
        special.ndtr((lines.slope - centre) / sd),
    )

    if model.spec.graph == "collapsed":
        df = freedom.clip(1)
        observed = np.sqrt(lines.rss / df).clip(1e-9)
        typical = draws["residual_sd"][:, None]
        sampling = np.sqrt(rng.chisquare(df, centre.shape) / df)
        if "residual_spread" in draws:
            spread = draws["residual_spread"][:, None]
            replicated = typical * sampling * np.exp(spread * rng.standard_normal(centre.shape))
            cdf = special.ndtr(np.log(observed / typical / sampling) / spread)
        else:
            replicated, cdf = typical * sampling, special.chdtr(df, df * (observed / typical) ** 2)
        add("scatter", freedom > 0, observed, replicated, cdf)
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
