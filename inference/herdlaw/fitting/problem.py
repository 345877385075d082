"""What the sampler needs to know: which PyMC model, and the numbers to put in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from herdlaw.core.distributions import Distribution


@dataclass(frozen=True)
class Problem:
    """One posterior to sample.

    `graph`, `options` and the priors' families decide the compiled code. Sizes, data and the
    priors' arguments are passed to it at run time, so they never cause a recompilation.
    """

    graph: str  # a module of `fitting.graphs`
    sizes: Mapping[str, int]  # the length of each named dimension
    data: Mapping[str, Any]  # scalars and vectors
    priors: Mapping[str, Distribution]
    options: Mapping[str, str | bool] = field(default_factory=dict)
    start: Mapping[str, Any] = field(default_factory=dict)  # chains start near these values

    @property
    def structure(self) -> str:
        families = {name: prior.distribution for name, prior in self.priors.items()}
        return repr((self.graph, sorted(self.options.items()), sorted(families.items())))

    @property
    def inputs(self) -> dict[str, Any]:
        """Every run-time input of the compiled model, by name."""
        arguments = {
            f"{name}:{argument}": float(value)
            for name, prior in self.priors.items()
            for argument, value in zip(prior.family.arguments, prior.arguments, strict=True)
        }
        return {name: np.asarray(value) for name, value in {**self.data, **arguments}.items()}
