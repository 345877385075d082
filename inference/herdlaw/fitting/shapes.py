"""The ways in which a population's exponent might depend on its mean group size, γ.

A group has at least one animal, so small groups have small exponents whatever sets their size.
Every shape tends to B, the exponent in large groups, as γ grows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herdlaw.core.draws import Array, Draws


def above_floor(size: Array) -> Array:
    """If γ = 1 + k·N^B, the slope of ln γ on ln N is B times this."""
    return np.asarray(1 - 1 / size)


def _merging(size: Array) -> Array:
    """The same for groups that merge and split at random."""
    return np.asarray(2 * (size - 1) / (2 * size - 1))


@dataclass(frozen=True)
class Shape:
    equation: str
    share: Callable[[Array], Array]  # of B, at each mean size
    scales_effects: bool = False  # whether taxa, surveys and traits act on B, or on the exponent
    has_free_floor: bool = False  # whether it has the term C/γ


PRIMARY = Shape("B·(1 − 1/γ) + effects", above_floor)
SHAPES = (
    PRIMARY,
    Shape("B + effects", np.ones_like),
    Shape("B − C/γ + effects", np.ones_like, has_free_floor=True),
    Shape("B·2(γ − 1)/(2γ − 1) + effects", _merging),
    Shape("(B + effects)·(1 − 1/γ)", above_floor, scales_effects=True),
    Shape("(B + effects)·2(γ − 1)/(2γ − 1)", _merging, scales_effects=True),
)


@dataclass(frozen=True)
class ShapeDraws:
    """The posterior of one shape."""

    draws: Draws  # "exponent" is B, and the other names are the count model's
    exponent_mean: Array  # by chain and draw: B is Normal, given the signals and SDs
    exponent_sd: Array
    log_likelihood: Array  # by taxon and draw, with the taxon's own effect integrated out
    converged: bool


@dataclass(frozen=True)
class ShapeFits:
    pooled: dict[Shape, ShapeDraws]  # with one B for all taxa
    by_class: ShapeDraws  # the primary shape, with a B for each class
    sizes: Array  # γ of each taxon
    estimates: Array  # each taxon's own exponent, with no pooling
    weights: Array  # their precisions, which are 0 for a taxon with no slopes


@dataclass(frozen=True)
class OthersOnly:
    """The primary shape, fitted with some taxa's slopes of size left out."""

    pooled: ShapeDraws
    by_class: ShapeDraws
    shared_sds: Array  # for each taxon, that of the error which all the taxa of its survey share
