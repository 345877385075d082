"""Simulation-based calibration on a user's design (Talts et al. 2018; Säilynoja et al. 2022)."""

from functools import partial

import numpy as np
import pandas as pd
import scipy
from scipy import special

from herdlaw.core.draws import Array, Record, derive_seed, generator, thinned
from herdlaw.core.errors import InputError, require_range
from herdlaw.core.parallel import Workers
from herdlaw.evidence.ladder import quick_log10_bf
from herdlaw.fitting import prior
from herdlaw.fitting.fit import quick_fit
from herdlaw.fitting.model import Model
from herdlaw.fitting.spec import ModelSpec

MOST_REPLICATES = 100_000
FALSE_ALARMS = 0.01  # the chance that a sound model fails, over all the tests together
_RANKED = 99


def _replicate(model: Model, truth_spec: ModelSpec, seed: int) -> Record:
    rng, design, spec = generator(seed), model.design, model.spec
    top = prior.top_level(truth_spec, design, 1, rng)
    truth = prior.with_taxa(top, design, rng)
    draws, mixed = quick_fit(prior.simulated(model, truth, rng), seed)
    ranks: dict[str, int] = {}
    for name in filter(lambda name: name in spec.roles and name in truth, ["slope", *spec.spreads]):
        below = np.atleast_1d(
            (draws[name][thinned(len(draws[name]), _RANKED)] < truth[name]).sum(axis=0)
        )
        labels = [f" ({group})" for group in design.classes] if name == "slope" else [""]
        ranks |= {
            spec.public(name) + label: rank for label, rank in zip(labels, below, strict=True)
        }
    record: Record = {"ranks": ranks, "unmixed": int(not mixed)}
    if spec.has_exponent:
        # A second survey, in which a coin decides between 1/3 and 1/2 for the first class.
        record["third"] = rng.random() < 0.5
        top["slope"][0, 0] = 1 / 3 if record["third"] else 1 / 2
        second = prior.simulated(model, prior.with_taxa(top, design, rng), rng)
        draws, mixed = quick_fit(second, derive_seed(seed, "coin"))
        record["probability"] = special.expit(
            np.log(10) * quick_log10_bf(second, draws, 0, 1 / 3, 1 / 2)
        )
        record["unmixed"] += not mixed
    return record


def _extremity(counts: Array, total: int) -> Array:
    """The least pointwise binomial tail probability along each ECDF of ranks."""
    expected = np.arange(1, _RANKED + 1) / (_RANKED + 1)
    cumulative = np.cumsum(counts, axis=-1)[..., :-1]
    tails = (
        special.bdtr(cumulative, total, expected),
        special.bdtrc(cumulative - 1, total, expected),
    )
    return np.asarray(np.minimum(*tails).min(axis=-1))


def _uniformity(ranks: pd.DataFrame, level: float, seed: int) -> tuple[list[Record], Record]:
    total, grid = len(ranks), np.arange(1, _RANKED + 1) / (_RANKED + 1)
    uniform = generator(seed, "bands").multinomial(
        total, np.full(_RANKED + 1, 1 / (_RANKED + 1)), 10_000
    )
    null = _extremity(uniform, total)
    tail = np.quantile(null, level)
    records = []
    for name, own in ranks.items():
        counts = np.bincount(own, minlength=_RANKED + 1)
        extremity, place = _extremity(counts, total), (own + 0.5) / (_RANKED + 1)
        records.append(
            {
                "parameter": name,
                "p": (1 + (null <= extremity).sum()) / (1 + len(null)),
                "passed": bool(extremity >= tail),
                "coverage_50": np.mean(abs(place - 0.5) < 0.25),
                "coverage_90": np.mean(abs(place - 0.5) < 0.45),
                "ecdf_difference": np.cumsum(counts)[:-1] / total - grid,
            }
        )
    lower, upper = (scipy.stats.binom.ppf(q, total, grid) / total - grid for q in (tail, 1 - tail))
    return records, {"rank": grid, "lower": lower, "upper": upper, "probability": 1 - level}


def _reliability(probability: Array, third: Array, level: float, seed: int) -> Record:
    """Whether 1/3 is true as often as it is said to be, by the log score's null distribution."""
    probability = probability.clip(1e-9, 1 - 1e-9)
    rng, weights = generator(seed, "coins"), special.logit(probability)
    tosses = max(4000, round(5 / level))  # with fewer, no p could fall below a strict level
    coins = (rng.random(len(third), np.float32) < probability for _ in range(tosses))
    null, observed = np.array([coin @ weights for coin in coins]), third @ weights
    p = 2 * (1 + min((null <= observed).sum(), (null >= observed).sum())) / (1 + len(null))
    frame = pd.DataFrame({"stated": probability, "observed": third})
    bins = frame.groupby(np.digitize(probability, [0.05, 0.25, 0.5, 0.75, 0.95]))
    return {
        "p": min(p, 1),
        "passed": bool(p > level),
        "bins": bins.mean().assign(count=bins.size()).to_dict("records"),
    }


def calibrate(
    model: Model, replicates: int, seed: int, workers: Workers, truth: ModelSpec | None = None
) -> Record:
    """Simulate from the prior of `truth` (by default the model), refit, and rank the truth."""
    require_range("The number of replicates", replicates, 20, MOST_REPLICATES)
    truth = truth or model.spec
    if (truth.graph, truth.form) != (model.spec.graph, model.spec.form):
        raise InputError(
            "The true model must have the same form and kind of likelihood as the fitted one."
        )
    tasks = [
        partial(_replicate, model, truth, derive_seed(seed, number)) for number in range(replicates)
    ]
    found = pd.DataFrame(workers.map("Calibrating", tasks))
    ranks = pd.DataFrame(list(found["ranks"]))
    level = FALSE_ALARMS / (ranks.shape[1] + 1)
    parameters, envelope = _uniformity(ranks, level, seed)
    hypotheses = None
    if "third" in found:
        hypotheses = _reliability(
            found["probability"].to_numpy(), found["third"].to_numpy(), level, seed
        )
    return {
        "model": model.spec.name,
        "truth": truth.name,
        "status": "simulated",
        "replicates": replicates,
        "seed": seed,
        "passed": all(test["passed"] for test in [*parameters, *filter(None, [hypotheses])]),
        "unmixed_fits": int(found["unmixed"].sum()),
        "parameters": parameters,
        "band": envelope,
        "hypotheses": hypotheses,
    }
