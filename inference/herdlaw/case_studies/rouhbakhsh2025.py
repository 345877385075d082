"""Optimal group size with the settings of Figs. 1 and 2 of Rouhbakhsh et al. (2025)."""

import numpy as np

from herdlaw.case_studies.pareto import pareto
from herdlaw.core.results.run import Implication, Theory
from herdlaw.ecology.theory import costs, fitted_exponent, optimal_group_size

_RATE, _ABUNDANCE, _THIRD_RATE = 0.1, 100, 0.001
_CASES: dict[str, dict[str, float]] = {
    "competition": {"within": _RATE, "between": _RATE, "predation": 0},
    "predation": {"within": _RATE, "between": 0, "predation": _RATE},
    "full": {"within": _RATE, "between": _RATE, "predation": _RATE},
}


def theory(implications: list[Implication]) -> Theory:
    sizes, abundance = np.geomspace(1, _ABUNDANCE, 60), np.geomspace(1, 1e4, 40)
    rates = np.geomspace(1e-4, 1, 25)
    parts = costs(sizes, abundance=_ABUNDANCE, **_CASES["full"])
    by_between = fitted_exponent(within=rates, between=rates[:, None], predation=_THIRD_RATE)
    by_predation = fitted_exponent(within=rates, predation=rates[:, None], between=_THIRD_RATE)
    return Theory(
        costs={"size": sizes, **parts, "total": np.asarray(sum(parts.values()))},
        optimum=optimal_group_size(abundance=_ABUNDANCE, **_CASES["full"]),
        abundance=abundance,
        sizes={
            name: optimal_group_size(abundance=abundance, **costs_of_case)
            for name, costs_of_case in _CASES.items()
        },
        exponents={
            name: float(fitted_exponent(**costs_of_case)) for name, costs_of_case in _CASES.items()
        },
        rates=rates,
        maps={"between": by_between.round(4), "predation": by_predation.round(4)},
        implications=implications,
        pareto=pareto(),
    )
