"""The stage for optimal group size: the settings of Figs. 1 and 2 of Rouhbakhsh et al. (2025)."""

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.ecology.theory import costs, fitted_exponent, optimal_group_size, predation_share
from herdlaw.workflow.cache import Output

_RATE, _ABUNDANCE, _THIRD_RATE = 0.1, 100, 0.001
_CASES = {
    "competition": {"within": _RATE, "between": _RATE, "predation": 0},
    "predation": {"within": _RATE, "between": 0, "predation": _RATE},
    "full": {"within": _RATE, "between": _RATE, "predation": _RATE},
}


def theory_stage(exponents: dict[tuple[str, str], Array]) -> Output:
    """`exponents` holds the draws for each fit and class."""
    sizes, abundance, rates = (
        np.geomspace(1, _ABUNDANCE, 60),
        np.geomspace(1, 1e4, 40),
        np.geomspace(1e-4, 1, 25),
    )
    parts = costs(sizes, abundance=_ABUNDANCE, **_CASES["full"])
    return Output(
        {
            "costs": {"size": sizes, **parts, "total": sum(parts.values())},
            "optimum": optimal_group_size(abundance=_ABUNDANCE, **_CASES["full"]),
            "abundance": abundance,
            "sizes": {
                name: optimal_group_size(abundance=abundance, **case)
                for name, case in _CASES.items()
            },
            "exponents": {name: fitted_exponent(**case) for name, case in _CASES.items()},
            "rates": rates,
            "maps": {
                "between": fitted_exponent(
                    within=rates, between=rates[:, None], predation=_THIRD_RATE
                ).round(4),
                "predation": fitted_exponent(
                    within=rates, predation=rates[:, None], between=_THIRD_RATE
                ).round(4),
            },
            "implications": [
                {"fit": fit, "name": name, **predation_share(draws)}
                for (fit, name), draws in exponents.items()
            ],
        }
    )
