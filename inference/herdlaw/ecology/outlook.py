"""What follows from each prey's joint draws: outcomes, feeding, diet and dynamics."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from herdlaw.core.draws import Array, batch_error, generator
from herdlaw.core.results.base import Band, Ribbon
from herdlaw.core.results.systems import (
    Diet,
    Dynamics,
    HerdLines,
    Importance,
    Migration,
    Origin,
    ParameterUsed,
    Persistence,
    PreyResult,
    Quantity,
    Responses,
    WhereDefined,
)
from herdlaw.ecology import dynamics, feeding
from herdlaw.ecology.importance import diet_shares
from herdlaw.ecology.prey import DRAWS, Prey
from herdlaw.ecology.region import stable_share
from herdlaw.ecology.response import HerdLine
from herdlaw.ecology.size_effect import on_one_prey
from herdlaw.ecology.system import GROUPINGS, UNITS, Parameters, resolve

_DERIVED = Origin(status="derived", source="The product of other parameters.", stated="")


@dataclass(frozen=True)
class Censuses:
    """How a prey's herds varied among censuses."""

    log_densities: Array  # or quantiles that stand in for them
    residual_sd: Array  # draws, about the herd line


def near_equilibrium(system: Parameters) -> Dynamics:
    prey, predators = dynamics.equilibrium(system)
    leading = dynamics.eigenvalues(system)[..., 0] * 365.25
    scales = dynamics.time_scales(system)
    return Dynamics(
        prey=WhereDefined.of(prey),
        predators=WhereDefined.of(predators),
        eigenvalue_real=WhereDefined.of(leading.real),
        eigenvalue_imaginary=WhereDefined.of(leading.imag),
        return_time=WhereDefined.of(scales["return_time"]),
        cycle_period=WhereDefined.of(scales["cycle_period"]),
    )


def _responses(prey: Prey) -> Responses:
    densities = 2 * float(prey.point["carrying_capacity"]) * np.linspace(0.07, 1, 30) ** 2
    ribbons = {}
    for scenario in GROUPINGS:
        system = {
            name: value[::4, None] if value.ndim else value
            for name, value in resolve(prey.under(scenario)).items()
        }
        kills = np.atleast_2d(feeding.kill_rate(system, densities))
        ribbons[scenario] = Ribbon.of(kills)
        if scenario == "both" and "meat" in system:
            ribbons["meat"] = Ribbon.of(kills * system["meat"])
    return Responses(**ribbons, density=densities)


def _migration(prey: Prey, censuses: Censuses, seed: int) -> Migration:
    x = censuses.log_densities[:, None]
    noise = generator(seed, "migration", prey.name).standard_normal((len(x), DRAWS))
    system, log_density = resolve(prey.draws), np.nan_to_num(x, neginf=0)
    line = HerdLine.of(system)
    scattered = replace(line, intercept=line.intercept - censuses.residual_sd * noise)
    log_size = scattered.log_group_size(log_density)
    herds = np.where(np.isfinite(x), np.exp(log_density - log_size), 0)
    rates = feeding.migration(system, herds * np.exp(system.get("herd_size_effect", 0) * log_size))
    return Migration(
        **{name: Band.of(values) for name, values in rates.items()},
        median_herd_density=Band.of(np.median(herds, axis=0)),
    )


def _herd_lines(prey: Prey) -> HerdLines:
    """Over the densities that were seen; with no censuses, up to twice the carrying capacity."""
    lowest, highest = prey.surveyed_in("both") or (0, 0)
    if lowest == highest:
        lowest, highest = float(prey.point["carrying_capacity"]) * np.array([0.02, 2])
    density = np.geomspace(lowest, highest, 20)

    def line(scenario: str) -> Ribbon:
        draws = {
            name: np.reshape(value, (-1, 1))
            for name, value in prey.some_draws(scenario, 1000).items()
        }
        return Ribbon.of(feeding.herd_density(draws, density))

    baseline = line("baseline") if prey.baseline else None
    return HerdLines(density=density, both=line("both"), baseline=baseline)


def _kills_at_capacity(system: Parameters) -> Any:
    return feeding.kill_rate(system, system["carrying_capacity"])


class _Paired(NamedTuple):
    """A quantity in each draw, and at the point estimates."""

    drawn: Array
    stated: Array

    def summary(self) -> Quantity:
        return Quantity.of(self.drawn, point=float(self.stated))

    def over(self, other: "_Paired") -> Quantity:
        with np.errstate(divide="ignore", invalid="ignore"):
            return _Paired(*map(np.divide, self, other)).summary()


def _paired(prey: Prey, scenario: str, of: Callable[[Parameters], Any]) -> _Paired:
    return _Paired(*(of(resolve(prey.under(scenario, point=point))) for point in (False, True)))


def _highest_mortality(system: Parameters) -> Any:
    return system["conversion"] * _kills_at_capacity(system)


def describe(prey: Prey, censuses: Censuses | None, seed: int, is_alone: bool = True) -> PreyResult:
    """A prey that is not alone leaves the effect of herd size to its community."""
    scenarios = {name: prey.at(name) for name in prey.scenarios}
    for name in GROUPINGS:
        scenarios[name] = replace(
            scenarios[name],
            kill_rate=_paired(prey, name, _kills_at_capacity).summary(),
            dynamics=(
                near_equilibrium(resolve(prey.under(name))) if "growth_rate" in prey.draws else None
            ),
        )
    compared = [*GROUPINGS, *(["baseline"] if prey.baseline else [])]
    shares = {name: _paired(prey, name, stable_share) for name in compared}
    highest = {name: _paired(prey, name, _highest_mortality) for name in compared}
    ranges = {name: _Paired(*map(np.multiply, shares[name], highest[name])) for name in compared}
    migration = None
    if censuses and len(censuses.log_densities) > 1:
        migration = _migration(prey, censuses, seed)
    return PreyResult(
        parameters={
            name: ParameterUsed(
                **prey.origins.get(name, _DERIVED),
                **_paired(prey, "both", itemgetter(name)).summary(),
                unit=UNITS[name],
            )
            for name in resolve(prey.draws)
            if name in prey.origins or name != "theta"
        },
        scenarios=scenarios,
        reference_density=prey.reference_density,
        weights=prey.weights,
        grouping_reduction=_paired(prey, "both", feeding.grouping_reduction).summary(),
        migration=migration,
        curves=_responses(prey),
        importance=prey.importance("both", {}, seed),
        stable_share={name: share.summary() for name, share in shares.items()},
        highest_mortality={name: rate.summary() for name, rate in highest.items()},
        stable_range={name: width.summary() for name, width in ranges.items()},
        range_against_solitary={name: ranges[name].over(ranges["neither"]) for name in compared},
        widening=shares["both"].over(shares["neither"]),
        absolute_widening=ranges["both"].over(ranges["neither"]),
        baseline_widening=shares["baseline"].over(shares["neither"]) if prey.baseline else None,
        size_effect=on_one_prey(prey) if is_alone else None,
        herds=_herd_lines(prey),
    )


def _diet_importance(community: list[Prey], scenario: str, seed: int) -> Importance:
    draws = [prey.under(scenario) for prey in community]
    blocks = [prey.blocks(drawn) for prey, drawn in zip(community, draws, strict=True)]
    status: dict[str, str] = {}
    for prey, block in zip(community, blocks, strict=True):
        for label, names in block.items():
            if status.get(label) != "assumed":  # for any one prey is enough
                status[label] = prey.origins[names[0]].status
    return Importance.of(scenario, diet_shares(draws, blocks, generator(seed, "diet")), status, [])


def diet(community: list[Prey], scenario: str, seed: int = 0) -> Diet:
    """The chance that predators persist on each prey alone, and on all together."""

    def persistence(eaten: list[Prey]) -> Persistence:
        systems = [resolve(prey.under(scenario)) for prey in eaten]
        growth = np.atleast_1d(feeding.diet_growth(systems))
        return Persistence(
            probability=(growth > 1).mean(),
            error=batch_error(growth > 1),
            births_per_death=Band.of(growth),
        )

    return Diet(
        alone={prey.name: persistence([prey]) for prey in community},
        together=persistence(community),
        importance=_diet_importance(community, scenario, seed) if scenario == "both" else None,
    )
