"""Census-by-census checks: PSIS-LOO, LOO-PIT, and the shape of the residuals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array, Record, band, generator, log_sum, tail_probability, thinned
from herdlaw.evidence.checks import flagged
from herdlaw.fitting import curves
from herdlaw.fitting.fit import Fit
from herdlaw.fitting.rows import Rows
from herdlaw.tables.regressions import ratio
from herdlaw.tables.table import Table

HIGH_K = 0.7
STATISTICS = ("curvature", "unequal spread", "tails")
_FEWEST_ROWS = 6
_BUDGET = 40_000_000  # rows × draws


@dataclass(frozen=True)
class RowChecks:
    rows: pd.DataFrame  # a row per census: its residual, LOO density, Pareto k and LOO-PIT
    statistics: pd.DataFrame  # a row per taxon and statistic
    overall: Record


def _unit(values: Array) -> Array:
    centred = values - values.mean(axis=-1, keepdims=True)
    return ratio(centred, np.sqrt((centred**2).sum(axis=-1, keepdims=True)))


def _statistics(residuals: Array, x: Array) -> Array:
    """For each draw: correlations of residuals with x² and of their size with x; and kurtosis."""
    line = _unit(x)
    bend = _unit(line**2 - (line**2 @ line) * line)
    unit = _unit(residuals)
    return np.column_stack(
        [unit @ bend, _unit(abs(unit)) @ line, len(x) * ((unit * unit) ** 2).sum(axis=1)]
    )


def _loo(y: Array, mean: Array, scale: Array, freedom: Array | None) -> dict[str, Array]:
    from arviz_stats.base import array_stats

    log_likelihood = curves.log_density(y, mean, scale, freedom).T
    log_weights, pareto_k = array_stats.psislw(log_likelihood.copy())
    log_weights -= log_sum(log_weights, axis=1)[:, None]
    return {
        "elpd": log_sum(log_weights + log_likelihood, axis=1),
        "pareto_k": pareto_k,
        "loo_pit": (np.exp(log_weights) * curves.cdf(y, mean, scale, freedom).T).sum(axis=1),
    }


def _overall(rows: pd.DataFrame, excess: Array, draws: int) -> Record:
    from scipy.stats import kstest

    pit, count = rows["loo_pit"].to_numpy(), len(rows)
    coverage = [
        {
            "nominal": mass,
            "observed": np.mean(abs(pit - 0.5) <= mass / 2),
            "error": np.sqrt(mass * (1 - mass) / count),
        }
        for mass in (0.5, 0.9)
    ]
    tests = dict(zip(STATISTICS, tail_probability(excess, 0), strict=True))
    tests["LOO-PIT uniformity"] = kstest(pit, "uniform").pvalue
    return {
        "draws": draws,
        "elpd": rows["elpd"].sum(),
        "elpd_se": rows["elpd"].std() * np.sqrt(count),
        "max_pareto_k": rows["pareto_k"].max(),
        "high_pareto_k": int((rows["pareto_k"] > HIGH_K).sum()),
        "coverage": coverage,
        "tests": flagged(
            pd.DataFrame({"statistic": list(tests), "p": list(tests.values())})
        ).to_dict("records"),
    }


def row_checks(fit: Fit, table: Table, seed: int) -> RowChecks:
    rng, design = generator(seed, "row checks"), fit.model.design
    data = Rows.of(table, fit.model.spec, design)
    chosen = thinned(len(fit.draws["slope"]), int(np.clip(_BUDGET // len(data.y), 400, 4000)))
    draws = {name: value[chosen] for name, value in fit.draws.items()}
    columns = {name: np.empty(len(data.y)) for name in ("residual", "elpd", "pareto_k", "loo_pit")}
    records, pooled = [], np.zeros((len(chosen), len(STATISTICS)))
    for index, taxon in enumerate(design.taxa):
        own = data.taxon == index
        mean, scale, freedom = data.predictive(draws, index)
        residuals = (data.y[own] - mean) / scale
        found = _loo(data.y[own], mean, scale, freedom) | {"residual": residuals.mean(axis=0)}
        for name, values in found.items():
            columns[name][own] = values
        if own.sum() >= _FEWEST_ROWS:
            x = np.log(data.density[own])
            observed = _statistics(residuals, x)
            replicated = _statistics(curves.noise(rng, residuals.shape, freedom), x)
            pooled += ratio(replicated - observed, replicated.std(axis=0))
            frame = {"taxon": taxon, "statistic": STATISTICS, "observed": observed.mean(axis=0)}
            records.append(
                pd.DataFrame(
                    frame | band(replicated) | {"p": tail_probability(replicated - observed, 0)}
                )
            )
    seen = table.occupied("Row checks")[["taxon", "census", "density", "group_size"]]
    rows = seen.assign(**columns).reset_index(drop=True)
    statistics = pd.concat(
        records or [pd.DataFrame(columns=["taxon", "statistic", "p"])], ignore_index=True
    )
    return RowChecks(
        rows, flagged(statistics, 2 / (len(chosen) + 1)), _overall(rows, pooled, len(chosen))
    )


def compare(pointwise: dict[str, pd.DataFrame]) -> Record:
    """Rank models by PSIS-LOO, from each one's `RowChecks.rows` for the same censuses."""
    ranked = sorted(pointwise, key=lambda name: -pointwise[name]["elpd"].sum())
    best, models = pointwise[ranked[0]]["elpd"], []
    for name in ranked:
        elpd, pareto_k = pointwise[name]["elpd"], pointwise[name]["pareto_k"]
        difference, error = (elpd - best).sum(), (elpd - best).std() * np.sqrt(len(best))
        models.append(
            {
                "fit": name,
                "elpd": elpd.sum(),
                "se": elpd.std() * np.sqrt(len(best)),
                "difference": difference,
                "difference_se": error,
                # Below 4 the standard error of a difference is itself unreliable.
                "ties_with_best": bool(-difference <= max(2 * error, 4)),
                "max_pareto_k": pareto_k.max(),
                "high_pareto_k": int((pareto_k > HIGH_K).sum()),
            }
        )
    ties = [row["fit"] for row in models[1:] if row["ties_with_best"]]
    sentence = f"'{ranked[0]}' predicts left-out censuses best" + (
        f", but cannot be told from {' or '.join(map(repr, ties))}."
        if ties
        else ", and clearly so."
    )
    advice = ""
    if any(row["high_pareto_k"] for row in models):
        advice = (
            f"Pareto k above {HIGH_K} marks a census so influential that its term is unreliable, "
            "usually too favourable. Find them in each fit's rows.csv and check them for errors; "
            "try --model student-t; and distrust a ranking that those few terms could reverse."
        )
    return {"models": models, "sentence": sentence, "advice": advice}
