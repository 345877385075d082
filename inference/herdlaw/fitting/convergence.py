"""The convergence gate. nutpie checks nothing, so every fit passes through here.

R-hat and ESS are those of Vehtari et al. (2021, Bayesian Analysis 16:667), computed for all
parameters at once; the tests hold them to ArviZ, which takes one parameter at a time.
"""

from dataclasses import replace

import numpy as np
from numpy import fft
from scipy import special

from herdlaw.core.draws import Array, derive_seed
from herdlaw.core.errors import counted
from herdlaw.core.results.fits import Diagnostics
from herdlaw.fitting.backend.problem import Problem
from herdlaw.fitting.sampler import Sampling, Trace, sample

MAX_RHAT = 1.01
MIN_ESS = 400
_MANY_PARAMETERS = 1000  # above this the largest R-hat can fail by chance, and steps are dear


def _normal_scores(chains: Array) -> Array:
    flat = chains.reshape(len(chains), -1)
    total = flat.shape[1]
    order = np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    # Ties share their mean rank; otherwise a stuck chain would look as if it moved.
    place = np.arange(total)
    first = np.maximum.accumulate(place * (np.diff(ordered, prepend=-np.inf) > 0), axis=1)
    last = np.where(np.diff(ordered, append=np.inf) > 0, place, total)
    last = np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    table = special.ndtri((np.arange(2 * total) / 2 + 5 / 8) / (total + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[first + last], axis=1)
    return scores.reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    length = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _rhat(chains: Array) -> Array:
    within, total = _variances(chains)
    return np.asarray(np.sqrt(total / within))


def _ess(chains: Array) -> Array:
    _, count, length = chains.shape
    within, total = _variances(chains)
    padded = 2 * length
    spectrum = fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, : length // 2 * 2] / length
    correlation = 1 - (within[:, None] - covariance) / total[:, None]
    correlation[:, 0] = 1
    # Geyer's initial monotone sequence, plus the first positive term beyond it.
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    kept = np.minimum.accumulate(np.maximum(pairs, 0), axis=1)
    end = np.minimum((kept > 0).sum(axis=1), pairs.shape[1] - 1)
    beyond = np.maximum(correlation[np.arange(len(chains)), 2 * end], 0)
    time = np.maximum(2 * kept.sum(axis=1) - 1 + beyond, 1 / np.log10(count * length))
    return np.asarray(count * length / time)


def mixing(draws: Array, chains: int) -> Array:
    """Rows of R-hat, bulk ESS and tail ESS, with a column for each column of `draws`."""
    columns = draws.reshape(len(draws), -1).T
    half = len(draws) // chains // 2
    results = [np.empty((3, 0))]
    for first in range(0, len(columns), 32):
        block = columns[first : first + 32].reshape(-1, chains, len(draws) // chains)
        split = np.concatenate([block[..., :half], block[..., -half:]], axis=1)
        low, middle, high = np.quantile(split, (0.05, 0.5, 0.95), axis=(1, 2), keepdims=True)
        scores = _normal_scores(split)
        with np.errstate(invalid="ignore", divide="ignore"):
            rhat = np.maximum(_rhat(scores), _rhat(_normal_scores(abs(split - middle))))
            tail = np.minimum(_ess(1.0 * (split <= low)), _ess(1.0 * (split <= high)))
            # A parameter that never moves has no variance, and must fail.
            results.append(
                np.array([np.nan_to_num(rhat, nan=np.inf), *np.nan_to_num([_ess(scores), tail])])
            )
    return np.concatenate(results, axis=1)


def _faults(rhat: float, bulk: float, tail: float, divergences: int) -> str:
    tests = [
        (rhat <= MAX_RHAT, f"R-hat {rhat:.4f} is above {MAX_RHAT}"),
        (bulk >= MIN_ESS, f"bulk ESS {bulk:.0f} is below {MIN_ESS}"),
        (tail >= MIN_ESS, f"tail ESS {tail:.0f} is below {MIN_ESS}"),
        (not divergences, counted(divergences, "divergence")),
    ]
    return "; ".join(fault for passed, fault in tests if not passed)


def _remedy(divergences: int, used: Sampling) -> str:
    """Something that has not been tried yet."""
    if not divergences:
        return f"Ask for more draws (--draws {2 * used.draws}, or sampling.draws in a workflow)."
    priors = "the priors of the SDs in a model file"
    if used.target_accept >= 0.999:
        return f"Smaller steps did not help. Narrow {priors}, or leave out taxa that barely vary."
    steps = "--target-accept 0.999, or sampling.target_accept in a workflow"
    return f"Take smaller steps ({steps}), or narrow {priors}."


def gate(
    rhat: float, bulk: float, tail: float, divergences: int, slowest: str, used: Sampling
) -> Diagnostics:
    """Whether a fit with these worst figures passes, and if not, what to try."""
    faults, remedy = _faults(rhat, bulk, tail, divergences), _remedy(divergences, used)
    return Diagnostics(
        ok=not faults,
        max_rhat=rhat,
        min_ess_bulk=bulk,
        min_ess_tail=tail,
        divergences=divergences,
        slowest=slowest,
        first_attempt="",
        advice=f"{faults}. '{slowest}' mixes worst. {remedy}" if faults else "",
    )


def diagnose(trace: Trace) -> Diagnostics:
    """The worst figures over every sampled parameter."""
    by_parameter = {
        name: mixing(draws, trace.settings.chains)
        for name, draws in trace.draws.items()
        if draws.size
    }
    rhat, bulk, tail = np.concatenate(list(by_parameter.values()), axis=1)
    return gate(
        float(rhat.max()),
        float(bulk.min()),
        float(tail.min()),
        int(trace.statistics["diverging"].sum()),
        min(by_parameter, key=lambda name: by_parameter[name][1].min()),
        trace.settings,
    )


def _second_attempt(problem: Problem, first: Trace) -> Sampling:
    parameters = sum(draws[0].size for draws in first.draws.values())
    smooth = not (problem.funnel or first.statistics["diverging"].any())
    if parameters > _MANY_PARAMETERS and smooth:
        return first.settings.longer()
    return first.settings.careful(problem.funnel)


def sample_checked(problem: Problem, settings: Sampling, seed: int) -> tuple[Trace, Diagnostics]:
    """Sample; if the gate fails, try once more with longer chains and, mostly, smaller steps."""
    trace = sample(problem, settings.for_funnel() if problem.funnel else settings, seed)
    first = diagnose(trace)
    if first.ok:
        return trace, first
    settings = _second_attempt(problem, trace)
    del trace
    trace = sample(problem, settings, derive_seed(seed, "retry"))
    faults = _faults(first.max_rhat, first.min_ess_bulk, first.min_ess_tail, first.divergences)
    return trace, replace(diagnose(trace), first_attempt=faults)
