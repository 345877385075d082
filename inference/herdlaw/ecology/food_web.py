"""One predator on several prey: the equations, for many communities at once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.ecology import equations
from herdlaw.ecology.classifier import Stability
from herdlaw.ecology.response import Response
from herdlaw.ecology.system import BEYOND_THE_PAPERS, CORE, OF_THE_PREDATOR

T = TypeVar("T", bound="Columns")
NEEDED = (*CORE, *BEYOND_THE_PAPERS, "growth_rate")


def _mapped(record: Any, change: Callable[[Array], Array]) -> Any:
    if isinstance(record, np.ndarray):
        return change(record)
    return replace(
        record,
        **{item.name: _mapped(getattr(record, item.name), change) for item in fields(record)},
    )


@dataclass(frozen=True)
class Columns:
    """Arrays, or records of arrays, that share their last axis."""

    def take(self: T, columns: Array) -> T:
        """The chosen columns, by index or by mask."""
        index = np.flatnonzero(columns) if columns.dtype == bool else columns
        taken: T = _mapped(self, lambda values: values.take(index, axis=-1))
        return taken


@dataclass(frozen=True)
class FoodWeb(Columns):
    """Each array has a column for each community and, unless it is the predator's, a row for each
    prey. Prey densities are given as `depletion`, which is ln(N/K). Rates are per day.
    """

    response: Response
    conversion: Array
    growth_rate: Array
    log_capacity: Array
    theta: Array
    mortality: Array

    @classmethod
    def of(cls, system: Mapping[str, Any], prey: int, shape: tuple[int, ...]) -> Self:
        """From checked parameters that broadcast to `shape`, with prey on a further last axis."""
        arrays = {
            name: np.broadcast_to(system[name], shape).ravel()
            if name in OF_THE_PREDATOR
            else np.broadcast_to(system[name], (*shape, prey)).reshape(-1, prey).T.copy()
            for name in NEEDED
        }
        return cls(
            Response.of(arrays),
            arrays["conversion"],
            arrays["growth_rate"],
            np.log(arrays["carrying_capacity"]),
            arrays["theta"],
            arrays["mortality"],
        )

    @property
    def prey(self) -> int:
        return len(self.theta)

    def __len__(self) -> int:
        return len(self.mortality)

    def blocks(self, chosen: Array, size: int) -> Iterator[tuple[Array, Self]]:
        """The communities in the mask `chosen`, at most `size` at a time, with their indices."""
        indices = np.flatnonzero(chosen)
        for start in range(0, len(indices), size):
            yield indices[start : start + size], self.take(indices[start : start + size])

    def in_single_precision(self) -> Self:
        single: Self = _mapped(self, lambda values: values.astype(np.float32))
        return single

    @property
    def net_value(self) -> Array:
        """e − d·T: the predators that a kill yields, less those that die while it is handled."""
        return np.asarray(self.conversion - self.mortality * self.response.handling_time)

    @property
    def upkeep(self) -> Array:
        """d·G. Predators increase when the sum of `net_value` × encounters is above this."""
        return np.asarray(self.mortality * self.response.hunters)

    @property
    def is_sustainable(self) -> Array:
        """Whether predators can increase with every prey at carrying capacity."""
        income = self.net_value * self.response.encounters(self.log_capacity)
        return np.asarray(income.sum(axis=0) > self.upkeep)

    def outcomes(self, stable_equilibrium: Array) -> Array:
        """The values of `Stability`, given the depletion at that equilibrium, or NaN with none."""
        persisting = np.where(np.isnan(stable_equilibrium[0]), Stability.UNSTABLE, Stability.STABLE)
        return np.where(self.is_sustainable, persisting, Stability.UNSUSTAINABLE).astype(np.int8)

    def per_head_growth(self, depletion: Array, predators: Array) -> tuple[Array, Array]:
        """Of each prey, and of the predator."""
        log_density = depletion + self.log_capacity
        risk = self.response.risk(log_density)
        encounters = risk * np.exp(log_density)
        searching = self.response.searching(encounters)
        fullness, offtake = np.exp(self.theta * depletion), risk * (searching * predators)
        births = (self.conversion * encounters).sum(axis=0) * searching
        return equations.prey_growth(self.growth_rate, fullness, offtake), births - self.mortality

    def predators_at(self, depletion: Array) -> Array:
        """Per km² at an equilibrium, where their births come from all that the prey produce."""
        renewal = -self.growth_rate * np.expm1(self.theta * depletion)
        production = renewal * np.exp(depletion + self.log_capacity)
        return np.asarray((self.conversion * production).sum(axis=0) / self.mortality)

    def jacobian(self, depletion: Array) -> Array:
        """At an equilibrium, in log densities: a matrix for each community, with predators last."""
        log_density, fullness = depletion + self.log_capacity, np.exp(self.theta * depletion)
        encounters = self.response.encounters(log_density)
        kills = encounters * self.response.searching(encounters)
        return equations.jacobian(
            offtake=equations.prey_growth(self.growth_rate, fullness).T,
            regulation=(self.theta * self.growth_rate * fullness).T,
            exponent=self.response.exponent_at(log_density).T,
            handling=(kills * self.response.handling_time).T,
            food=(kills * self.conversion / self.mortality).T,
            mortality=self.mortality,
        )
