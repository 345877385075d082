"""Bayesian inference for how group size scales with density, and what that does to stability."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from herdlaw.core.errors import InputError
    from herdlaw.ecology.classifier import Stability, classify
    from herdlaw.ecology.maps import stability_map
    from herdlaw.ecology.theory import optimal_group_size
    from herdlaw.tables.reading import read
    from herdlaw.tables.simulation import simulate
    from herdlaw.tables.table import Table
    from herdlaw.workflow.results import Results, load
    from herdlaw.workflow.runner import fit, run

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Results",
    "Stability",
    "Table",
    "classify",
    "fit",
    "load",
    "optimal_group_size",
    "read",
    "run",
    "simulate",
    "stability_map",
]

_HOMES = {
    "InputError": "core.errors",
    "Results": "workflow.results",
    "Stability": "ecology.classifier",
    "Table": "tables.table",
    "classify": "ecology.classifier",
    "fit": "workflow.runner",
    "load": "workflow.results",
    "optimal_group_size": "ecology.theory",
    "read": "tables.reading",
    "run": "workflow.runner",
    "simulate": "tables.simulation",
    "stability_map": "ecology.maps",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `herdlaw --help` need not wait for the numerical stack."""
    if name not in _HOMES:
        raise AttributeError(f"module 'herdlaw' has no attribute {name!r}")
    return getattr(import_module(f"herdlaw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
