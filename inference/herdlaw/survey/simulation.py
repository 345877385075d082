"""Surveys with a known exponent."""

import numpy as np
import pandas as pd
from pydantic import Field

from herdlaw.core.draws import generator
from herdlaw.core.errors import require_range, suggests_keywords
from herdlaw.core.limits import MOST_CELLS, MOST_ROWS, MOST_TAXA
from herdlaw.core.schema import Number, Positive, validate
from herdlaw.survey.mechanisms import Mechanisms, is_wet


class SurveyDesign(Mechanisms):
    """The limits of `simulate`'s arguments."""

    exponent: Number = Field(ge=-0.5, le=0.95)
    taxa: int = Field(ge=1, le=MOST_TAXA)
    censuses: int = Field(ge=2, le=100_000)
    groups: tuple[Positive, Positive]
    transects: int = Field(ge=1, le=1000)
    mean_size: tuple[Positive, Positive]
    exponent_sd: Number = Field(ge=0, le=0.5)
    density_sd: Positive = Field(le=3)
    residual_sd: Number = Field(ge=0, le=2)
    absence: Number = Field(ge=0, lt=1)
    area: Positive


@suggests_keywords
def simulate(
    seed: int = 0,
    *,
    exponent: float | str = 1 / 3,
    taxa: int = 10,
    censuses: int = 40,
    groups: tuple[float, float] = (6, 25),
    sizes: str = "geometric",
    mean_size: tuple[float, float] = (4, 20),
    exponent_sd: float = 0,
    density_sd: float = 0.6,
    residual_sd: float = 0,
    absence: float = 0,
    area: float = 50,
    transects: int = 1,
    clumping: float = 1,
    size_clumping: float = 0,
    season: float = 0,
) -> pd.DataFrame:
    """Simulate a survey with a known exponent. Every default is assumed.

    Parameters
    ----------
    seed : int
        Fixes every random draw.
    exponent : float or str
        The true exponent of mean group size on density, such as 0.4 or "1/3".
    taxa, censuses : int
        How many of each.
    groups : (float, float)
        Groups per census of the rarest and the commonest taxon.
    sizes : {"geometric", "lognormal", "power-law", "fission", "bachelors", "aggregations"}
        The distribution of group sizes within a census. The first three scale as a whole. In the
        others only the cut-off moves, or lone animals stay alone, or only aggregations grow.
    mean_size : (float, float)
        The range over taxa of mean group size at their mean density, in animals.
    exponent_sd : float
        The SD of the exponent among taxa.
    density_sd : float
        The SD of true log density among censuses.
    residual_sd : float
        The SD of true log group size about the power law.
    absence : float
        The chance that a taxon is away from a census.
    area : float
        The area of every census, in km².
    transects : int
        The equal parts of each census.
    clumping : float
        The variance of the number of groups on a transect, over its mean. 1 is Poisson.
    size_clumping : float
        The SD of log mean size among the transects of a census.
    season : float
        The rise in log density in the wet season. Log size rises by 0.6 of it, whatever the
        exponent, which then holds only within a season.

    Returns
    -------
    DataFrame
        A row for each group, marked as simulated.

    Examples
    --------
    >>> survey = herdlaw.simulate(seed=1, exponent="1/2", taxa=3)
    >>> survey["taxon"].nunique(), survey["status"][0]
    (3, 'simulated')
    """
    arguments = locals()
    given = {name: arguments[name] for name in SurveyDesign.model_fields}
    design = validate(SurveyDesign, given, "simulate")
    expected = round(
        design.taxa * design.censuses * max(design.groups) * np.exp(design.density_sd**2 / 2)
    )
    require_range("The number of sightings this could give", expected, 0, MOST_ROWS)
    units = design.censuses * design.transects
    require_range("Taxa × censuses × transects", design.taxa * units, 1, MOST_CELLS)
    rng = generator(seed, "survey")
    shape, wet = (design.taxa, design.censuses), is_wet(np.arange(design.censuses))
    exponents = rng.normal(design.exponent, design.exponent_sd, (design.taxa, 1))
    usual = rng.permutation(np.geomspace(*design.mean_size, design.taxa))[:, None]
    density = rng.normal(0, design.density_sd, shape)
    size = exponents * density + rng.normal(0, design.residual_sd, shape)
    density, size = design.seasonal(density, size, wet)
    rate = np.geomspace(*design.groups, design.taxa)[:, None] * np.exp(density - size)
    rate *= (rng.random(shape) >= design.absence) / design.transects
    by_cell = rate, usual * np.exp(size), np.broadcast_to(usual, shape)
    ground, group_size = design.groups_on(
        rng, *(np.repeat(values, design.transects) for values in by_cell)
    )

    taxon, unit = np.divmod(ground, units)
    names = np.array(
        [f"Taxon {index + 1:0{len(str(design.taxa))}}" for index in range(design.taxa)]
    )
    seen = pd.DataFrame({"unit": unit, "taxon": names[taxon], "group_size": group_size})
    # A transect with no sightings at all is written as one row with a blank size.
    empty = pd.DataFrame({"unit": np.setdiff1d(np.arange(units), unit)})
    survey = pd.concat([seen, empty]).sort_values("unit", kind="stable", ignore_index=True)
    census, transect = np.divmod(survey.pop("unit").to_numpy(), design.transects)
    survey.insert(0, "census", census + 1)
    if design.transects > 1:
        survey.insert(1, "transect", transect + 1)
    if design.season:
        survey["season"] = np.where(wet[census], "wet", "dry")
    return survey.astype({"group_size": "Int64"}).assign(
        area_km2=design.area / design.transects, status="simulated", true_exponent=design.exponent
    )
