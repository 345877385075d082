"""The optimal group size of Rouhbakhsh, Wright & Ferguson (2025, Ecology Letters 28)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from herdlaw.core.draws import Array, Draws, Record, band
from herdlaw.core.errors import InputError


def costs(
    size: Any,
    *,
    abundance: Any,
    within: Any,
    between: Any,
    predation: Any = 0,
    vigilance: Any = 0,
    predators: Any = None,
) -> Draws:
    """What living in groups of this size costs each animal, by cause."""
    hunters = abundance if predators is None else predators
    return {
        "within": within * size,
        "between": between * abundance / size**2,
        "predation": (predation + vigilance) * hunters / size,
    }


def optimal_group_size(
    *,
    abundance: ArrayLike,
    within: ArrayLike,
    between: ArrayLike,
    predation: ArrayLike = 0,
    vigilance: ArrayLike = 0,
    predators: ArrayLike | None = None,
) -> Any:
    """The group size γ, from 1 to `abundance`, that minimises the cost to each animal:

        within·γ + between·abundance/γ² + (predation + vigilance)·predators/γ

    Arguments broadcast. `predators=None` means as many predators as prey. With no competition
    within groups, which includes plain logistic competition, all form one group.
    """
    given = locals() | {"predators": abundance if predators is None else predators}
    value = {name: np.asarray(item, float) for name, item in given.items()}
    for name, item in value.items():
        if not np.all(np.isfinite(item) & (item >= (least := int(name == "abundance")))):
            raise InputError(f"{name} must be finite and at least {least}.")
    competes = value["within"] > 0
    rate = np.where(competes, value["within"], 1)
    # The optimum is the positive root of γ³ = a²γ + b³; a and b are its two limits.
    a = np.sqrt((value["predation"] + value["vigilance"]) * value["predators"]) / np.sqrt(rate)
    b = np.cbrt(2 * value["between"] * value["abundance"]) / np.cbrt(rate)
    scale = np.maximum(a, b)
    p, q = (
        np.divide(limit, np.where(scale > 0, scale, 1)) ** power
        for limit, power in ((a, 2), (b, 3))
    )
    # Scaled, the root lies in [1, 1.33], and Newton's method has none of Cardano's cancellation.
    root = np.ones_like(scale)
    for _ in range(8):
        root = root - (root**3 - p * root - q) / (3 * root**2 - p)
    size = np.where(competes, np.clip(scale * root, 1, value["abundance"]), value["abundance"])
    return size if size.ndim else float(size)


def fitted_exponent(**rates: ArrayLike) -> Array:
    """The log–log slope of optimal size on abundance from 10³ to 10⁶, with as many predators."""
    abundance = np.geomspace(1e3, 1e6, 100)
    expanded = {name: np.asarray(value)[..., None] for name, value in rates.items()}
    x = np.log(abundance) - np.log(abundance).mean()
    return np.asarray(np.log(optimal_group_size(abundance=abundance, **expanded)) @ x / (x @ x))


def predation_share(exponent: Array) -> Record:
    """What draws of an exponent imply about the benefit of a larger group.

    With predators proportional to prey, the exponent is 1/(3 − f), where f is predation's share
    of that benefit and the rest is escape from competition between groups.
    """
    inside = (exponent >= 1 / 3) & (exponent <= 1 / 2)
    share = band(3 - 1 / exponent[inside]) if inside.mean() >= 0.025 else None
    sentence = (
        "The exponent lies outside what the theory allows (1/3 to 1/2) with probability "
        f"{1 - inside.mean():.2f}."
    )
    if share:
        sentence += (
            f" Within that range, predation accounts for {share['median']:.0%} "
            f"({share['lower']:.0%} "
            f"to {share['upper']:.0%}) of the benefit of a larger group, and competition "
            "for the rest."
        )
    return {
        "below": np.mean(exponent < 1 / 3),
        "inside": inside.mean(),
        "above": np.mean(exponent > 1 / 2),
        "predation_share": share,
        "sentence": sentence,
    }
