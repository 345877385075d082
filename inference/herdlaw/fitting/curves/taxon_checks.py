"""Predictive checks of the power law that need only regression summaries."""

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array, Draws, generator
from herdlaw.core.results.checks import Topic, not_run
from herdlaw.core.results.fits import Statistic
from herdlaw.fitting.curves.lines import lines_of
from herdlaw.fitting.model import Model
from herdlaw.fitting.outliers import among_others, among_taxa, compared
from herdlaw.fitting.predictive import Predictive, by_statistic, flagged
from herdlaw.survey.table import Table

STATISTICS = {
    "slope": Statistic(label="Least-squares exponent"),
    "scatter": Statistic(label="Residual SD (log size)"),
}
_LACKING = {
    "slope": "it needs censuses at two densities",
    "scatter": "it needs three censuses, or a summary with their residual SD",
}


def taxon_checks(model: Model, draws: Draws, table: Table, seed: int) -> Predictive:
    """Each taxon's slope and scatter beside those of a new taxon surveyed in the same way.

    Replicating from the taxon's own fitted line would reproduce it, and could never fail.
    """
    rng, taxa = generator(seed, "taxon checks"), np.array(model.design.taxa, object)
    priors, group = model.problem.priors, model.design.class_index
    lines, stated = lines_of(table.regressions)
    frames, untested = [], []

    def add(name: str, known: Array, rows: pd.DataFrame) -> None:
        if not known.all():
            untested.append(not_run(Topic.POSTERIOR_PREDICTIVE, name, _LACKING[name], taxa[~known]))
        if known.sum() == 1:
            reason = "there is no other taxon to compare with"
            untested.append(not_run(Topic.POSTERIOR_PREDICTIVE, name, reason, taxa[known]))
        frames.append(rows.assign(statistic=name)[known & (known.sum() > 1)])

    weight = lines.sxx / (draws["taxon_residual_sd"] ** 2).mean(axis=0) + stated
    add("slope", weight > 0, among_taxa(model, draws, lines.slope, weight, rng))

    if model.spec.is_gaussian:  # only then is a sum of squares χ²
        freedom = lines.freedom
        df = freedom.clip(1)
        observed = np.sqrt(lines.rss / df).clip(0.01)  # a taxon that is always alone has none
        # The mean and precision of the log of a sample SD.
        estimate = np.log(observed) - 0.5 * (special.digamma(df / 2) - np.log(df / 2))
        weight = 4 * (freedom > 0) / special.polygamma(1, df / 2)
        low, middle, high = np.log(priors["residual_sd"].quantile([0.16, 0.5, 0.84]))
        among = priors.get("residual_spread")
        centre, spread = among_others(
            estimate, weight, 0 * group, (middle, (high - low) / 2), among, rng
        )
        sd = rng.lognormal(centre, spread)
        replicated = sd * np.sqrt(rng.chisquare(df, sd.shape) / df)
        cdf = special.chdtr(df, df * (observed / sd) ** 2)
        add("scatter", freedom > 0, compared(model.design.taxa, observed, replicated, cdf))
    tests = flagged(pd.concat(frames, ignore_index=True))
    return Predictive(tests, by_statistic(tests) + untested)
