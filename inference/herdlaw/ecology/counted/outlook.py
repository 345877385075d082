"""What a run reports of a counted community."""

from dataclasses import replace

import numpy as np

from herdlaw.core.draws import Array, generator
from herdlaw.core.parameter_table import DAYS_IN_A_YEAR, PARAMETERS
from herdlaw.core.results.base import Band
from herdlaw.core.results.systems import (
    Counted,
    Implied,
    Importance,
    Origin,
    ParameterUsed,
    Prediction,
    WhereDefined,
)
from herdlaw.ecology.counted.community import CountedCommunity
from herdlaw.ecology.counted.measured import MEASURED, Counts
from herdlaw.ecology.counted.state import CountedState, outcomes
from herdlaw.ecology.importance import ranked
from herdlaw.ecology.parameters import Decline, Parameter, ParameterFile, Seen
from herdlaw.ecology.prey import DRAWS
from herdlaw.ecology.response import searching
from herdlaw.ecology.scenarios import EXPONENTS, SOLITARY
from herdlaw.ecology.system import BEYOND_THE_PAPERS, ingredients

_FEWER_DRAWS = 1000  # for side questions
_OTHER_FOOD = Origin(
    status="assumed",
    source="The file gives none, so it is the share of kills that are not of these prey.",
    stated="",
)


def _parameters(community: CountedCommunity, counts: Counts) -> dict[str, dict[str, ParameterUsed]]:
    """By prey. The predator's are among each prey's."""

    def used(name: str, origin: Origin, draws: Array) -> ParameterUsed:
        unit, point = PARAMETERS[name].unit, float(np.median(draws))
        return ParameterUsed(**origin, **Band.of(draws), point=point, unit=unit)

    other_food = {"other_food": used("other_food", _OTHER_FOOD, counts.other_food[:, 0])}
    return {
        prey.name: other_food
        | {name: used(name, prey.origins[name], draws) for name, draws in prey.draws.items()}
        for prey in community.prey
    }


def _implied(counts: Counts) -> dict[str, Implied]:
    draws = counts.implied()
    arrays = {name: draws[name] for name in ("search_rate", "carrying_capacity", "conversion")}
    arrays |= {"kills": counts.kills, "diet_share": counts.diet, "offtake": counts.state.offtake}
    arrays |= {"group_size": counts.group_size, "group_size_exponent": counts.size_exponent}
    return {
        prey: Implied(**{name: WhereDefined.of(array[:, index]) for name, array in arrays.items()})
        for index, prey in enumerate(draws.prey)
    }


def _assumed_exactly(community: CountedCommunity) -> list[str]:
    """The assumed values that have no spread, apart from those that define the papers' model."""
    return sorted(
        {
            name
            for prey in community.prey
            for name in ingredients(prey.under("both"), MEASURED) - {"theta", *BEYOND_THE_PAPERS}
            if prey.origins[name].status == "assumed" and not np.ndim(prey.draws[name])
        }
    )


def _importance(community: CountedCommunity, at_risk: str, seed: int) -> dict[str, Importance]:
    """Of the measured inputs. What they imply is worked out anew in each trial."""
    counts = community.counts(most=_FEWER_DRAWS)
    order = generator(seed, "counted").permutation(counts.shape[-1])
    status, trials = counts.draws.redrawn(MEASURED, order)
    state = Counts(trials).state if status else counts.state
    rates = state.leading_rates()
    outcome = ranked(status, outcomes(rates), is_ordered=False)
    with np.errstate(invalid="ignore", divide="ignore"):
        pressure = np.log(state.pressure[:, community.names.index(at_risk)])
        return {
            "outcome": replace(outcome, assumed_exactly=_assumed_exactly(community)),
            "pressure": ranked(status, pressure),
            "return_years": ranked(status, np.log(-rates)),
        }


def _returns_and_powers(state: CountedState, mass: Array) -> tuple[Array, Array]:
    """Of stable draws: the return time, and the power of prey biomass by which predators rise
    when every carrying capacity does.
    """
    rates = state.leading_rates()
    stable = state.take(rates < 0)
    push = np.pad(stable.regulation, [(0, 0), (0, 1)])
    shift = np.linalg.solve(stable.jacobian(), -push[..., None])[..., 0]
    biomass = (state.density * mass)[rates < 0]
    of_prey = (shift[:, :-1] * biomass).sum(axis=-1) / biomass.sum(axis=-1)
    return -1 / (rates[rates < 0] * DAYS_IN_A_YEAR), shift[:, -1] / of_prey


def _prediction(
    simpler: Array, ours: Array, seen: Parameter, title: str | None = None
) -> Prediction:
    simpler_band, band = (Band.of(draws) if len(draws) else None for draws in (simpler, ours))
    origin = Origin(status=seen.status, source=seen.source, stated=str(seen))
    value = float(seen.quantile(0.5))
    return Prediction(**origin, title=title, simpler=simpler_band, predicted=band, seen=value)


def _after(decline: Decline, seed: int) -> Prediction:
    """The change in kills, with solitary prey and with herds, at the default handling share."""
    busy = Parameter.default("handling_share").draw(generator(seed, "decline", "busy"), DRAWS)
    prey = decline.prey_multiple.draw(generator(seed, "decline", "prey"), DRAWS)
    exponent = decline.herd_exponent.draw(generator(seed, "decline", "exponent"), DRAWS)
    solitary, herded = (
        encounters * searching(encounters[None], busy, 1 - busy)
        for encounters in (prey, prey**exponent)
    )
    return _prediction(solitary, herded, decline.kill_multiple, decline.title)


def _predictions(community: CountedCommunity, seen: Seen, seed: int) -> dict[str, Prediction]:
    counts = community.counts(most=_FEWER_DRAWS)
    mass = counts.draws.get("body_mass", counts.draws["meat"])
    uncrowded = replace(counts.state, crowding=0 * counts.state.crowding)
    simpler, ours = (_returns_and_powers(state, mass) for state in (uncrowded, counts.state))
    observed = {"return_years": seen.return_years, "biomass_power": seen.biomass_power}
    predictions = {
        name: _prediction(simpler[index], ours[index], entry)
        for index, (name, entry) in enumerate(observed.items())
        if entry
    }
    return predictions | ({"decline": _after(seen.decline, seed)} if seen.decline else {})


def describe(community: CountedCommunity, file: ParameterFile, seed: int) -> Counted:
    chances, counts = community.chances("both"), community.counts()
    in_herds, solitary = community.kept("both"), community.kept(SOLITARY)
    return Counted(
        **chances,
        diet=community.prey[0].diet,
        diet_reason=file.diet_reason or None,
        scenarios={
            name: community.chances(name, most=_FEWER_DRAWS if name in EXPONENTS else DRAWS)
            for name in community.scenarios
            if name != "both"
        },
        kept={"both": in_herds, SOLITARY: solitary} if in_herds and solitary else None,
        parameters=_parameters(community, counts),
        implied=_implied(counts),
        intake=Band.of((counts.meat_eaten / (1 - counts.other_food))[:, 0]),
        handling_share=Band.of(counts.state.handling.sum(axis=-1)),
        importance=_importance(community, chances.at_risk, seed),
        predictions=_predictions(community, file.seen, seed) if file.seen else None,
    )
