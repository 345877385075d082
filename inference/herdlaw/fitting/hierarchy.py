"""One sweep of a Gibbs sampler for a Normal hierarchy, in many chains at once.

Each taxon has an estimate of known precision. Its true value is a linear model's prediction plus
an effect of its own. The SDs take a Metropolis step with all the rest integrated out, so there is
no funnel. The rest is then drawn exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from herdlaw.core.distributions import Distribution
from herdlaw.core.draws import Array
from herdlaw.fitting.model import outer, posterior_of_terms


class Sweep(NamedTuple):
    """Each array has a row for each chain."""

    sds: Array  # among taxa, and then among studies if there are any
    terms: Array
    first_mean: Array  # of the first term, given the SDs and the estimates
    first_sd: Array
    predicted: Array  # by taxon, before its own effect
    values: Array  # by taxon


@dataclass(frozen=True, eq=False)
class Hierarchy:
    columns: Array  # a row for each taxon and a column for each term
    centres: Array  # of the terms' Normal priors
    scales: Array  # the SDs of those priors, with NaN for the effect of a study
    spread: Array | float  # multiplies each taxon's own effect
    sd_priors: list[Distribution]
    steps: Array  # of the random walk, for each SD

    @cached_property
    def _products(self) -> Array:
        return outer(self.columns, self.columns)

    def sweep(self, sds: Array, pull: Array, weight: Array, rng: np.random.Generator) -> Sweep:
        """`weight` is the precision of each estimate, and `pull` the estimate times that."""
        chains = len(sds)
        # The first axis has the present SDs, and then the proposed ones.
        both = np.array([sds, abs(sds + self.steps * rng.standard_normal(sds.shape))])
        variance, centre = (both[..., :1] * self.spread) ** 2, self.columns @ self.centres
        miss, kept = pull - weight * centre, 1 / (1 + weight * variance)
        gain, shift, covariance = posterior_of_terms(
            np.where(np.isnan(self.scales), both[..., -1:], self.scales).reshape(2 * chains, -1),
            (weight * kept).reshape(2 * chains, -1) @ self._products,
            (miss * kept).reshape(2 * chains, -1) @ self.columns,
        )
        log_mass = gain.reshape(2, -1) + 0.5 * (miss**2 * kept * variance + np.log(kept)).sum(-1)
        for index, prior in enumerate(self.sd_priors):
            log_mass += prior.log_density(both[..., index])
        moved = (np.log(rng.random(chains)) < log_mass[1] - log_mass[0]).astype(int)
        chosen, row = (moved, np.arange(chains)), moved * chains + np.arange(chains)

        mean, root = self.centres + shift[row], np.linalg.cholesky(covariance[row])
        terms = mean + np.einsum("cij,cj->ci", root, rng.standard_normal(mean.shape))
        predicted, left = terms @ self.columns.T, (kept * variance)[chosen]
        effects = left * (pull - weight * predicted) + left**0.5 * rng.standard_normal(pull.shape)
        return Sweep(both[chosen], terms, mean[:, 0], root[:, 0, 0], predicted, predicted + effects)
