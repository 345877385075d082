"""Census-by-census checks: PSIS-LOO, LOO-PIT, and the shape of the residuals."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array, Draws, generator, tail_probability, thinned
from herdlaw.core.parallel import threaded
from herdlaw.core.results.base import Ribbon
from herdlaw.core.results.checks import Check, Topic, judged, not_run
from herdlaw.core.results.fits import Coverage, LeaveOneOut, OverallTest, Statistic
from herdlaw.fitting.curves.points import Points
from herdlaw.fitting.curves.scatter import Scatter, noise
from herdlaw.fitting.predictive import Predictive, by_statistic, flagged
from herdlaw.fitting.psis import pareto_limit, smoothed
from herdlaw.survey.regressions import ratio

STATISTICS = {
    "curvature": Statistic(label="Curvature (correlation)"),
    "unequal spread": Statistic(label="Unequal spread (correlation)"),
    "tails": Statistic(label="Tails (kurtosis)", log_scale=True),
}
_FEWEST_CENSUSES = 6  # leaves three degrees of freedom after a curve is fitted
_FEWEST_DENSITIES = np.array([3, 2, 1])  # that differ, for each statistic
_NEEDS = {
    "curvature": f"it needs {_FEWEST_CENSUSES} censuses of a taxon, at three densities or more",
    "unequal spread": f"it needs {_FEWEST_CENSUSES} censuses of a taxon, at two densities or more",
    "tails": f"it needs {_FEWEST_CENSUSES} censuses of a taxon",
}
_NOT_NORMAL = (
    "The tails are not those of a Normal. See whether the exponent holds under --model student-t."
)
_BUDGET = 40_000_000  # censuses × draws
_BLOCK = 60_000
_BY_CENSUS = ("residual", "elpd", "pareto_k", "loo_pit")


def _unit(values: Array) -> Array:
    centred = values - values.mean()
    return ratio(centred, np.sqrt(centred @ centred))


def _statistics(residuals: Array, x: Array) -> Array:
    """For each draw: correlations of residuals with x² and of their size with x; and kurtosis."""
    line = _unit(x)
    bend = _unit(line**2 - (line**2 @ line) * line)
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    sizes, squares = abs(centred), centred * centred
    total = squares.sum(axis=1)
    spread = (total - sizes.sum(axis=1) ** 2 / len(x)).clip(0)
    tops = centred @ bend, sizes @ line, len(x) * np.einsum("ij,ij->i", squares, squares)
    return ratio(np.column_stack(tops), np.column_stack([total**0.5, spread**0.5, total**2]))


def _loo(y: Array, scatter: Scatter) -> Array:
    """A row for each of `_BY_CENSUS`."""
    log_likelihood = np.ascontiguousarray(scatter.log_density(y).T)
    weights, pareto_k = smoothed(-log_likelihood)
    top = log_likelihood.max(axis=1)
    likelihood = np.exp(log_likelihood - top[:, None])
    elpd = top + np.log(np.einsum("ij,ij->i", weights, likelihood))
    pit = np.einsum("ij,ji->i", weights, scatter.cdf(y))
    return np.array([scatter.residuals(y).mean(axis=0), elpd, pareto_k, pit])


def _blocks(count: int, width: int) -> list[slice]:
    """Slices of about the size of the processor's cache."""
    step = max(_BLOCK // width, 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def _of_taxon(points: Points, draws: Draws, seed: int, index: int) -> tuple[Array, Array, Array]:
    """The taxon's `_BY_CENSUS`, and its observed and replicated statistics."""
    is_taxon, scatter = points.taxon == index, points.predictive(draws, index)
    y, x, rng = (
        points.y[is_taxon],
        np.log(points.density[is_taxon]),
        generator(seed, "row checks", index),
    )
    count = len(scatter.mean)
    by_census = [_loo(y[part], scatter.part(slice(None), part)) for part in _blocks(len(y), count)]
    observed, replicated = [], []
    for part in _blocks(count, len(y)):
        some = scatter.part(part, slice(None))
        observed.append(_statistics(some.residuals(y), x))
        replicated.append(_statistics(noise(rng, some.mean.shape, some.freedom), x))
    return np.hstack(by_census), np.vstack(observed), np.vstack(replicated)


def _uniformity(pit: Array) -> float:
    """The p-value of Kolmogorov and Smirnov's test, in Stephens's (1970) approximation."""
    count = len(pit)
    distance = abs(np.sort(pit) - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return float(special.kolmogorov(distance * (count**0.5 + 0.12 + 0.11 / count**0.5)))


def _overall(censuses: pd.DataFrame, pooled_p: Array, draws: int) -> LeaveOneOut:
    pit, count = censuses["loo_pit"].to_numpy(), len(censuses)
    tests = pd.DataFrame(
        {
            "statistic": [*STATISTICS, "LOO-PIT uniformity"],
            "p": [*pooled_p, _uniformity(pit)],
        }
    )
    return LeaveOneOut(
        draws=draws,
        elpd=censuses["elpd"].sum(),
        elpd_se=censuses["elpd"].std() * np.sqrt(count),
        max_pareto_k=censuses["pareto_k"].max(),
        high_pareto_k=int((censuses["pareto_k"] > pareto_limit(draws)).sum()),
        pareto_limit=pareto_limit(draws),
        coverage=[
            Coverage(
                nominal=mass,
                observed=np.mean(abs(pit - 0.5) <= mass / 2),
                error=np.sqrt(mass * (1 - mass) / count),
            )
            for mass in (0.5, 0.9)
        ],
        tests=[OverallTest(**row) for row in flagged(tests).to_dict("records")],
    )


def without_censuses() -> list[Check]:
    reason = "the table has regression summaries, and not censuses"
    return [not_run(Topic.POSTERIOR_PREDICTIVE, name, reason) for name in STATISTICS]


def overall_checks(
    loo: LeaveOneOut, tested: pd.DataFrame, taxa: list[str], normal: bool
) -> list[Check]:
    """The tests over all censuses, and the taxa that could have no part in them."""
    results, topic = [], Topic.POSTERIOR_PREDICTIVE
    for test in loo.tests:
        name = test.statistic
        if not test.was_run:
            results.append(not_run(topic, name, _NEEDS[name]))
            continue
        advice = _NOT_NORMAL if normal and name == "tails" else ""
        results.append(judged(topic, name, not test.flagged, advice))
        included = set(tested["taxon"][tested["statistic"] == name])
        if name in STATISTICS and (rest := [taxon for taxon in taxa if taxon not in included]):
            results.append(not_run(topic, name, _NEEDS[name], rest))
    return results


def census_checks(
    points: Points, seen: pd.DataFrame, taxa: list[str], draws: Draws, seed: int
) -> Predictive:
    """`seen` has the censuses behind `points`."""
    most = int(np.clip(_BUDGET // len(points.y), 400, 4000))
    chosen = thinned(len(draws["intercept"]), most)
    draws = {name: value[chosen] for name, value in draws.items()}
    columns = np.empty((len(_BY_CENSUS), len(seen)))
    frames, pooled = [], np.zeros((len(chosen), len(STATISTICS)))
    by_taxon = threaded(partial(_of_taxon, points, draws, seed), range(len(taxa)))
    for index, (taxon, (by_census, observed, replicated)) in enumerate(
        zip(taxa, by_taxon, strict=True)
    ):
        is_taxon = points.taxon == index
        columns[:, is_taxon] = by_census
        if is_taxon.sum() >= _FEWEST_CENSUSES:
            testable = (
                len(np.unique(np.log(points.density[is_taxon]).round(9))) >= _FEWEST_DENSITIES
            )
            pooled += testable * ratio(replicated - observed, replicated.std(axis=0))
            frame = pd.DataFrame(
                {"taxon": taxon, "statistic": list(STATISTICS), "observed": observed.mean(axis=0)}
            )
            p = tail_probability(replicated - observed, 0)
            frames.append(frame.assign(**Ribbon.of(replicated), p=p)[testable])
    tests = pd.concat(frames or [pd.DataFrame(columns=["taxon", "statistic", "p"])])
    tests = flagged(tests.reset_index(drop=True), 2 / (len(chosen) + 1))

    kept = ["taxon", "census", "density", "group_size"]
    censuses = seen[kept].assign(**dict(zip(_BY_CENSUS, columns, strict=True)))
    if points.x_weight is not None:
        censuses["density_se"] = seen["density_se"]
    was_tested = np.isin(list(STATISTICS), tests["statistic"])
    loo = _overall(censuses, np.where(was_tested, tail_probability(pooled, 0), np.nan), len(chosen))
    overall = overall_checks(loo, tests, taxa, "degrees_of_freedom" not in draws)
    return Predictive(tests, by_statistic(tests) + overall, censuses.reset_index(drop=True), loo)
