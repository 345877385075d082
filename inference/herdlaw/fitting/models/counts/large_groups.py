"""The count model again, with each taxon's exponent a function of its mean group size.

Given the signals the exponents are a Normal hierarchy, and given the exponents the signals are
another. A Gibbs sampler takes them in turn, starting from the count model's own posterior. That
fits every shape in less time than one of them would take to compile.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from herdlaw.core.distributions import Distribution
from herdlaw.core.draws import Array, Draws, thinned
from herdlaw.fitting.convergence import MIN_ESS, mixing
from herdlaw.fitting.design import Design
from herdlaw.fitting.hierarchy import Hierarchy, Sweep
from herdlaw.fitting.models.counts.likelihood import SURVEY_BIASES, Likelihood
from herdlaw.fitting.shapes import Shape, ShapeDraws

_CHAINS, _WARM_UP = 20, 25
_SWEEPS = 80, 480  # The longer run is made only if the shorter has not converged.
_STEP = 1.7  # posterior SDs: the best for a random walk in two dimensions
_LEAST_ESS_OF_SDS = 50  # Only B is tested, and it depends little on them.
_MOST_RHAT = 1.05  # In chains this short, a little autocorrelation takes R-hat above 1.01.
_STUDY = "study_exponent"


@dataclass(frozen=True)
class ShapeSampler:
    likelihood: Likelihood
    design: Design
    priors: Mapping[str, Distribution]
    start: Draws  # the count model's posterior
    sizes: Array

    @property
    def _sds(self) -> list[str]:
        return ["exponent_sd", *([f"{_STUDY}_sd"] if self.design.studies else [])]

    def _blocks(self, shape: Shape, by_class: bool) -> dict[str, Array]:
        """The design matrix of the apparent exponents, by the variable that multiplies it."""
        share, ones = shape.share(self.sizes)[:, None], np.ones((len(self.sizes), 1))
        of_effects = share if shape.scales_effects else 1
        blocks = {
            name: of_effects * block for name, block in self.design.blocks("exponent").items()
        }
        blocks["exponent"] = share * (self.design.membership if by_class else 1)
        if shape.has_free_floor:
            blocks["floor"] = -1 / self.sizes[:, None]
        biases = (name for name in SURVEY_BIASES if name in self.priors)
        return blocks | {name: (ones.T * self.likelihood.exposure(name)).T for name in biases}

    def _hierarchy(
        self, blocks: dict[str, Array], spread: Array | float, sds: list[str]
    ) -> Hierarchy:
        priors = {**self.priors, "floor": self.priors["exponent"]}
        arguments = [[0, np.nan] if name == _STUDY else priors[name].arguments for name in blocks]
        centres, scales = np.repeat(arguments, [block.shape[1] for block in blocks.values()], 0).T
        steps = _STEP * np.array([self.start[name].std() for name in sds])
        columns = np.hstack(list(blocks.values()))
        return Hierarchy(columns, centres, scales, spread, [priors[name] for name in sds], steps)

    def _run(
        self, exponents: Hierarchy, sweeps: int, rng: np.random.Generator
    ) -> tuple[Sweep, Array]:
        """The sweeps of the exponents, and the signals that each was given, by chain and draw."""
        signals = self._hierarchy({"signal": np.ones((len(self.sizes), 1))}, 1, ["signal_sd"])
        first = np.resize(thinned(len(self.start["signal"]), _CHAINS), _CHAINS)
        sds = np.column_stack([self.start[name][first] for name in self._sds])
        signal, signal_sd = self.start["taxon_signal"][first], self.start["signal_sd"][first, None]
        history = []
        for _ in range(_WARM_UP + sweeps):
            swept = exponents.sweep(sds, *self.likelihood.about_exponent(signal), rng)
            history.append((*swept, signal))
            of_signals = signals.sweep(signal_sd, *self.likelihood.about_signal(swept.values), rng)
            sds, signal, signal_sd = swept.sds, of_signals.values, of_signals.sds
        *kept, signal = (np.stack(part, axis=1) for part in zip(*history[_WARM_UP:], strict=True))
        return Sweep(*kept), signal

    def fit(self, shape: Shape, rng: np.random.Generator, by_class: bool = False) -> ShapeDraws:
        blocks = self._blocks(shape, by_class)
        spread = shape.share(self.sizes) if shape.scales_effects else 1.0
        exponents = self._hierarchy(blocks, spread, self._sds)
        edges = np.cumsum([block.shape[1] for block in blocks.values()])
        for sweeps in _SWEEPS:
            run, signal = self._run(exponents, sweeps, rng)
            terms, sds = (part.reshape(_CHAINS * sweeps, -1) for part in (run.terms, run.sds))
            rhat, ess, _ = mixing(np.hstack([terms[:, : edges[0]], sds]), _CHAINS)
            converged = bool(
                rhat[: edges[0]].max() <= _MOST_RHAT
                and ess[: edges[0]].min() >= MIN_ESS
                and ess.min() >= _LEAST_ESS_OF_SDS
            )
            if converged:
                break
        draws = dict(zip(blocks, np.split(terms, edges[:-1], axis=1), strict=True))
        every = np.s_[:, :: sweeps // _SWEEPS[0]]
        log_likelihood = self.likelihood.log_size_density(
            signal[every], run.predicted[every], run.sds[every][..., :1] * spread
        )
        return ShapeDraws(
            draws | dict(zip(self._sds, sds.T, strict=True)),
            run.first_mean,
            run.first_sd,
            log_likelihood.reshape(-1, len(self.sizes)).T,
            converged,
        )
