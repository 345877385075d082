"""The parameters of one predator and one prey, and how some follow from others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from herdlaw.core.draws import Draws
from herdlaw.core.errors import InputError, listing, require_known

UNITS = {
    "search_rate": "km² per day",
    "herd_coefficient": "groups per km² at 1 prey per km²",
    "herd_exponent": "",
    "predator_group_size": "predators",
    "capture_time": "days",
    "digestion_time": "days",
    "conversion": "predators per prey",
    "mortality": "per day",
    "carrying_capacity": "prey per km²",
    "theta": "",
    "growth_rate": "per day",
    "search_area": "km² per day",
    "preference": "",
    "success": "",
    "body_mass": "kg",
    "edible_share": "",
    "meat": "kg",
    "digestion_per_kg": "days per kg",
    "conversion_per_kg": "predators per kg",
}
CORE = tuple(UNITS)[:10]  # what the classifier needs
SHARES = ("preference", "success", "edible_share")
MAY_BE_ZERO = ("capture_time", "digestion_time")
# A parameter that is not given is the product of these.
PRODUCTS = {
    "meat": ("body_mass", "edible_share"),
    "search_rate": ("search_area", "preference", "success"),
    "digestion_time": ("meat", "digestion_per_kg"),
    "conversion": ("meat", "conversion_per_kg"),
}
_LONE_PREY = {"herd_coefficient": 1.0, "herd_exponent": 1.0}
# Named by who lives in groups.
GROUPINGS = {
    "neither": _LONE_PREY | {"predator_group_size": 1.0},
    "predators": _LONE_PREY,
    "prey": {"predator_group_size": 1.0},
    "both": {},
}


def checked(name: str, value: Any) -> Any:
    """`value` as an array, if it is possible for that parameter."""
    require_known(name, UNITS, "parameter")
    try:
        values = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    least = -np.inf if name == "herd_exponent" else 0
    possible = np.isfinite(values) & (
        (values >= least) if name in MAY_BE_ZERO else (values > least)
    )
    if name in SHARES:
        possible &= values <= 1
    if not possible.all():
        bound = " and above zero" * (least == 0) + ", and at most 1" * (name in SHARES)
        raise InputError(f"{name} must be finite{bound}; it is {values[~possible].flat[0]:g}.")
    return values


def resolve(given: Mapping[str, Any]) -> Draws:
    """The given parameters, checked, with all that follow from them."""
    found = {name: checked(name, value) for name, value in {"theta": 1, **given}.items()}
    for name, factors in PRODUCTS.items():
        if name not in found and all(factor in found for factor in factors):
            first, *others = (found[factor] for factor in factors)
            for factor in others:
                first = first * factor
            found[name] = first
    if missing := [name for name in CORE if name not in found]:
        options = [
            f"{name} (or {' and '.join(PRODUCTS[name])})" if name in PRODUCTS else name
            for name in missing
        ]
        raise InputError(f"These parameters are missing: {listing(options, 10)}.")
    return found


def ingredients(given: Mapping[str, Any], names: tuple[str, ...] = CORE) -> set[str]:
    """The given parameters that `names` depend on."""
    return {
        item
        for name in names
        for item in ([name] if name in given else ingredients(given, PRODUCTS.get(name, ())))
    }


def require_relevant(changes: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Refuse to vary a parameter that nothing reads: the flat result would look like a finding."""
    for name, value in changes.items():
        checked(name, value)
        if name not in ingredients({**given, **changes}):
            raise InputError(f"{name} has no bearing on stability here. Vary another parameter.")


def with_exponent(given: Mapping[str, Any], exponent: float, reference_density: float) -> Draws:
    """Set the exponent of group size, keeping herd density as it is at the reference density."""
    change = given["herd_exponent"] - (1 - exponent)
    coefficient = given["herd_coefficient"] * reference_density**change
    return {**given, "herd_coefficient": coefficient, "herd_exponent": np.asarray(1 - exponent)}


def handling_time(system: Draws) -> Any:
    """T = G·h₁ + h₂: the predator-days that one kill takes up."""
    return system["predator_group_size"] * system["capture_time"] + system["digestion_time"]
