"""Survey planning: the chance that a design tells 1/3 from 1/2."""

from functools import partial
from itertools import product
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from herdlaw.core.draws import derive_seed, generator
from herdlaw.core.errors import require_range
from herdlaw.core.parallel import Workers
from herdlaw.core.schema import Number, Positive, Schema
from herdlaw.evidence.ladder import quick_log10_bf
from herdlaw.fitting.fit import bind, quick_fit
from herdlaw.fitting.spec import ModelSpec, load_model
from herdlaw.tables.reading import read
from herdlaw.tables.regressions import from_censuses
from herdlaw.tables.simulation import simulate
from herdlaw.tables.table import Table

MOST_FITS = 200_000
_TRUTHS = {"1/3": 1 / 3, "1/2": 1 / 2}


class Plan(Schema):
    """The designs to try, and the population that they would sample. The defaults are assumed."""

    taxa: list[Annotated[int, Field(ge=1, le=1000)]] = Field(default=[5, 10, 20, 40], min_length=1)
    censuses: list[Annotated[int, Field(ge=3, le=5000)]] = Field(default=[10, 30], min_length=1)
    model: Literal["power-law", "counts"] = "power-law"
    exponent_sd: Number = Field(default=0.12, ge=0, le=0.5)
    residual_sd: Positive = Field(default=0.4, le=2)
    density_sd: Positive = Field(default=1, le=3)
    groups: Positive = Field(default=12, ge=2, le=1000)  # per census, for the count model
    threshold: Number = Field(
        default=10, gt=1, le=100
    )  # the Bayes factor that settles the question
    replicates: int = Field(default=100, ge=2)


def _survey(plan: Plan, taxa: int, censuses: int, exponent: float, seed: int) -> Table:
    spreads = plan.model_dump(include={"exponent_sd", "residual_sd", "density_sd"})
    if plan.model == "counts":
        groups = (plan.groups, plan.groups)
        return read(
            simulate(
                seed, exponent=exponent, taxa=taxa, censuses=censuses, groups=groups, **spreads
            )
        )
    rng = generator(seed)
    x = rng.normal(0, plan.density_sd, (taxa, censuses))
    line = rng.normal(2, 0.7, (taxa, 1)) + rng.normal(exponent, plan.exponent_sd, (taxa, 1)) * x
    size = np.exp(rng.normal(line, plan.residual_sd))
    labels = {
        "taxon": np.repeat(np.arange(taxa), censuses).astype(str),
        "class": "all",
        "data_type": "Density",
    }
    return Table(
        from_censuses(
            pd.DataFrame(labels | {"density": np.exp(x).ravel(), "group_size": size.ravel()})
        )
    )


def _replicate(
    plan: Plan, spec: ModelSpec, taxa: int, censuses: int, truth: str, seed: int
) -> tuple[float, bool]:
    """The log₁₀ Bayes factor in favour of the truth, and whether the fit mixed."""
    model = bind(spec, _survey(plan, taxa, censuses, _TRUTHS[truth], seed))
    draws, mixed = quick_fit(model, seed)
    return quick_log10_bf(model, draws, 0, 1 / 3, 1 / 2) * (1 if truth == "1/3" else -1), mixed


def power(plan: Plan, seed: int, workers: Workers) -> pd.DataFrame:
    """For each design and true exponent, the chance of decisive and of misleading evidence."""
    cells = list(product(sorted(set(plan.taxa)), sorted(set(plan.censuses)), _TRUTHS))
    require_range("The number of fits", len(cells) * plan.replicates, 1, MOST_FITS)
    spec = load_model(plan.model)
    tasks = [
        partial(_replicate, plan, spec, *cell, derive_seed(seed, *cell, number))
        for cell in cells
        for number in range(plan.replicates)
    ]
    log10_bf, mixed = np.reshape(
        workers.map("Simulating surveys", tasks), (len(cells), -1, 2)
    ).transpose(2, 0, 1)
    decisive = (log10_bf >= np.log10(plan.threshold)).mean(axis=1)
    return pd.DataFrame(cells, columns=["taxa", "censuses", "truth"]).assign(
        decisive=decisive,
        misleading=(log10_bf <= -np.log10(plan.threshold)).mean(axis=1),
        decisive_error=np.sqrt(decisive * (1 - decisive) / plan.replicates),
        unmixed_fits=(mixed == 0).sum(axis=1),
        status="simulated",
    )
