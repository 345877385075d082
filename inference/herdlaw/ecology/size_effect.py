"""How much easier to find a larger herd can be, before herding stops helping."""

from typing import Literal

import numpy as np

from herdlaw.core.draws import Array, batch_error
from herdlaw.core.results.systems import SizeEffect
from herdlaw.ecology.classifier import Stability, outcome
from herdlaw.ecology.community import Community
from herdlaw.ecology.equilibria import stable_equilibrium
from herdlaw.ecology.invasion import invade
from herdlaw.ecology.prey import Prey
from herdlaw.ecology.region import stable_share
from herdlaw.ecology.system import resolve

_EFFECTS = np.array([-0.4, -0.2, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1])
_DRAWS = 300  # The same ones at every effect, so the curve's shape is surer than its level.


def _summary(
    measure: Literal["prey kept", "stable share"], values: Array, outcomes: Array
) -> SizeEffect:
    """`values` and `outcomes` have a row for each effect and a column for each draw."""
    start = _EFFECTS.searchsorted(0)
    effects, gains = _EFFECTS[start:], (values - values[-1])[start:]
    gain = gains.mean(axis=1)

    def left_at(share: float) -> float | None:
        if gain[0] <= max(3 * batch_error(gains[0]), 1e-6):
            return None
        past = np.flatnonzero(gain <= share * gain[0])[0]
        return float(np.interp(share * gain[0], gain[[past, past - 1]], effects[[past, past - 1]]))

    stable = (outcomes == Stability.STABLE).mean(axis=1)
    stays_lost = np.maximum.accumulate(stable[::-1])[::-1] < 0.01
    is_lost = stays_lost[-1] and not stays_lost[start]
    return SizeEffect(
        measure=measure,
        draws=values.shape[1],
        effects=_EFFECTS,
        means=values.mean(axis=1),
        errors=np.array([batch_error(row) for row in values]),
        stable=stable,
        unsustainable=(outcomes == Stability.UNSUSTAINABLE).mean(axis=1),
        half_left_at=left_at(0.5),
        tenth_left_at=left_at(0.1),
        stability_lost_at=float(_EFFECTS[stays_lost][0]) if is_lost else None,
    )


def on_one_prey(prey: Prey) -> SizeEffect:
    """By the stable share of the mortalities that predators survive."""
    system = resolve(prey.some_draws("both", _DRAWS) | {"herd_size_effect": _EFFECTS[:, None]})
    outcomes = outcome(system)
    return _summary("stable share", stable_share(system), outcomes)


def on_community(community: Community) -> SizeEffect:
    """By the number of prey kept."""
    draws = community.draws("both", _DRAWS)
    web, shape = community.web(draws, {"herd_size_effect": _EFFECTS[:, None]})
    kept, outcomes = invade(web).kept.sum(axis=0), web.outcomes(stable_equilibrium(web))
    return _summary("prey kept", kept.reshape(shape), outcomes.reshape(shape))
