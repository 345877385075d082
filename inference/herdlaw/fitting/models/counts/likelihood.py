"""The count model's equation, for tensors and arrays alike, and its data as ArviZ needs them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from herdlaw.core.distributions import log_normal_density
from herdlaw.core.draws import Array, Draws, log_sum
from herdlaw.fitting.algebra import combine
from herdlaw.fitting.design import Design
from herdlaw.fitting.models.counts.summaries import as_data
from herdlaw.fitting.predictive import Observations

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
# With no replicates, clumps pass for changes in density. In any survey, taxa and censuses that move
# together share an error.
SURVEY_BIASES = ("clump_bias", "shared_error")


def size_offset(data: Mapping[str, Any], signal: Any, survey_bias: Any) -> Any:
    """Given the slope of animals, that of size is expected at signal × exponent + this.

    `survey_bias` shifts every taxon's exponent alike.
    """
    with_animals = data["tilt"] * (data["animal_slope"] - signal)
    return signal * survey_bias + with_animals


def survey_bias_in(draws: Draws) -> Array | float:
    return sum((draws[name][:, None] for name in SURVEY_BIASES if name in draws), 0.0)


def new_taxa(draws: Draws, design: Design, rng: np.random.Generator) -> Draws:
    """A new exponent and signal in the place of each taxon's."""
    mean, column = design.means(draws, "exponent"), np.s_[:, None]
    return {
        "taxon_exponent": rng.normal(mean, draws["exponent_sd"][column]),
        "taxon_signal": rng.normal(draws["signal"][column], draws["signal_sd"][column], mean.shape),
    }


class ObservedSlopes(Observations):
    """The two slopes of each taxon that has them."""

    def __init__(self, summaries: pd.DataFrame, design: Design):
        with_slopes = summaries.dropna(subset="size_slope")
        self._taxon, self._data, self._design = (
            design.index_of(with_slopes["taxon"]),
            as_data(with_slopes),
            design,
        )
        self.observed = with_slopes[["size_slope", "animal_slope"]]
        self.constants = with_slopes[["taxon", "size_slope_se", "animal_slope_se", "tilt"]]

    def log_likelihood(self, draws: Draws) -> Draws:
        """Of both slopes, with the taxon's own exponent and signal integrated out."""
        data, mean = self._data, self._design.means(draws, "exponent")[:, self._taxon]
        typical, among, sd = (
            draws[name][:, None] for name in ("signal", "signal_sd", "exponent_sd")
        )
        seen, weight = data["animal_slope"], data["animal_slope_weight"]
        centre, width = combine(typical, among, seen, weight)
        terms = []
        for node, share in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
            signal = centre + width * node
            expected = signal * mean + size_offset(data, signal, survey_bias_in(draws))
            error = np.sqrt(1 / data["size_slope_weight"] + (signal * sd) ** 2)
            density = log_normal_density(data["size_slope"], expected, error)
            terms.append(density + np.log(share))
        animals = log_normal_density(seen, typical, np.sqrt(among**2 + 1 / weight))
        return {"size_slope": animals + log_sum(np.array(terms))}

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Draws:
        data, signal = self._data, draws["taxon_signal"][:, self._taxon]
        animals = rng.normal(signal, data["animal_slope_weight"] ** -0.5)
        offset = size_offset(data | {"animal_slope": animals}, signal, survey_bias_in(draws))
        mean = signal * draws["taxon_exponent"][:, self._taxon] + offset
        sizes = rng.normal(mean, data["size_slope_weight"] ** -0.5)
        return {"size_slope": sizes, "animal_slope": animals}

    def for_left_out(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return self.replicate(draws | new_taxa(draws, self._design, rng), rng)
