"""Surveys with a known exponent."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from herdlaw.core.draws import Array, generator
from herdlaw.core.errors import require_range
from herdlaw.core.schema import Number, Positive, Schema, validate
from herdlaw.tables.options import MOST_ROWS, MOST_TAXA

_LOG_SD = 1.2
_TAIL = 2.0  # P(size > s) falls as s^−2, so the variance is infinite


def _rounded(rng: np.random.Generator, values: Array) -> Array:
    """Round up or down at random, which keeps the mean."""
    return np.floor(values + rng.random(len(values)))


# Each draws size − 1, given its mean.
SIZES: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "geometric": lambda rng, mean: rng.geometric(1 / (1 + mean)) - 1,
    "lognormal": lambda rng, mean: _rounded(
        rng, rng.lognormal(np.log(mean) - _LOG_SD**2 / 2, _LOG_SD)
    ),
    "power-law": lambda rng, mean: _rounded(rng, mean * (_TAIL - 1) * rng.pareto(_TAIL, len(mean))),
}


class SurveyDesign(Schema):
    """The truth behind a simulated survey. Every default is assumed."""

    exponent: Number = Field(default=1 / 3, ge=-0.5, le=0.95)
    taxa: int = Field(default=10, ge=1, le=MOST_TAXA)
    censuses: int = Field(default=40, ge=2, le=100_000)
    groups: tuple[Positive, Positive] = (6, 25)  # per census: the rarest and commonest taxon
    sizes: Literal["geometric", "lognormal", "power-law"] = "geometric"
    mean_size: tuple[Positive, Positive] = (4, 20)  # the range over taxa, at their mean density
    exponent_sd: Number = Field(default=0, ge=0, le=0.5)  # among taxa
    density_sd: Positive = Field(default=0.6, le=3)  # of true log density, among censuses
    residual_sd: Number = Field(
        default=0, ge=0, le=2
    )  # of true log group size, about the power law
    absence: Number = Field(default=0, ge=0, lt=1)  # the chance that a taxon is away from a census
    area: Positive = 50


def simulate(seed: int = 0, **design: Any) -> pd.DataFrame:
    """A survey with one row per group, marked as simulated. Keywords are `SurveyDesign`'s."""
    plan = validate(SurveyDesign, design, "simulate")
    expected = round(plan.taxa * plan.censuses * max(plan.groups) * np.exp(plan.density_sd**2 / 2))
    require_range("The number of sightings this could give", expected, 0, MOST_ROWS)
    rng = generator(seed, "survey")
    shape = (plan.taxa, plan.censuses)
    exponent = rng.normal(plan.exponent, plan.exponent_sd, (plan.taxa, 1))
    typical_size = rng.permutation(np.geomspace(*plan.mean_size, plan.taxa))[:, None]
    density = rng.normal(0, plan.density_sd, shape)
    size = exponent * density + rng.normal(0, plan.residual_sd, shape)
    rate = np.geomspace(*plan.groups, plan.taxa)[:, None] * np.exp(density - size)
    groups = rng.poisson(rate * (rng.random(shape) >= plan.absence)).ravel()

    cell = np.repeat(np.arange(groups.size), groups)
    extra = np.maximum(typical_size * np.exp(size) - 1, 1e-3).ravel()[cell]
    taxon, census = np.divmod(cell, plan.censuses)
    names = np.array([f"Taxon {index + 1:0{len(str(plan.taxa))}}" for index in range(plan.taxa)])
    seen = pd.DataFrame(
        {
            "census": census + 1,
            "taxon": names[taxon],
            "group_size": 1 + SIZES[plan.sizes](rng, extra),
        }
    )
    # A census with no sightings at all is written as one row with a blank size.
    empty = pd.DataFrame({"census": np.setdiff1d(np.arange(plan.censuses), census) + 1})
    survey = pd.concat([seen, empty]).sort_values("census", kind="stable", ignore_index=True)
    return survey.astype({"group_size": "Int64"}).assign(
        area_km2=plan.area, status="simulated", true_exponent=plan.exponent
    )
