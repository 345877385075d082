"""Survey planning: the chance that a design tells 1/3 from 1/2."""

from functools import partial
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from herdlaw.core.draws import derive_seed, generator
from herdlaw.core.errors import InputError, listing, require_range
from herdlaw.core.parallel import Workers
from herdlaw.core.schema import Number, Positive
from herdlaw.core.verdicts import DECISIVE
from herdlaw.evidence.ladder import quick_log10_bf
from herdlaw.fitting.backend.settings import Backend
from herdlaw.fitting.models import DEFAULT_MODEL
from herdlaw.fitting.posterior import bind, quick_fit
from herdlaw.fitting.spec import ModelSpec, load_model
from herdlaw.reading.read import read
from herdlaw.survey.mechanisms import Mechanisms
from herdlaw.survey.regressions import from_censuses
from herdlaw.survey.simulation import SurveyDesign, simulate
from herdlaw.survey.table import Table

MOST_FITS = 200_000
_TRUTHS = {"1/3": 1 / 3, "1/2": 1 / 2}


class PowerStudy(Mechanisms):
    """The designs to try, and the population that they would sample. The defaults are assumed."""

    taxa: list[Annotated[int, Field(ge=1, le=1000)]] = Field(default=[5, 10, 20, 40], min_length=1)
    censuses: list[Annotated[int, Field(ge=3, le=5000)]] = Field(default=[10, 30], min_length=1)
    model: str = DEFAULT_MODEL
    exponent_sd: Number = Field(default=0.12, ge=0, le=0.5)
    residual_sd: Positive = Field(default=0.4, le=2)
    density_sd: Positive = Field(default=1, le=3)
    groups: Positive = Field(default=12, ge=2, le=1000)  # per census, for a model of sightings
    transects: int = Field(default=8, ge=1, le=1000)
    threshold: Number = Field(
        default=10**DECISIVE, gt=1, le=100
    )  # the Bayes factor that is decisive
    replicates: int = Field(default=100, ge=2)


def sightings(study: PowerStudy, taxa: int, censuses: int, exponent: float, seed: int) -> Table:
    """A survey with `study.groups` in the average census, and any season held fixed."""
    # `simulate` takes the median, which is lower by half the variance of log herd density.
    slope = (1 - exponent) ** 2 + study.exponent_sd**2
    groups = study.groups * np.exp(-(slope * study.density_sd**2 + study.residual_sd**2) / 2)
    design = study.model_dump(include=set(SurveyDesign.model_fields))
    design |= {"taxa": taxa, "censuses": censuses, "groups": (groups, groups)}
    return read(
        simulate(seed, exponent=exponent, **design), within="season" if study.season else None
    )


def _survey(
    study: PowerStudy, spec: ModelSpec, taxa: int, censuses: int, exponent: float, seed: int
) -> Table:
    if spec.group_form.describes == "sightings":
        return sightings(study, taxa, censuses, exponent, seed)
    rng = generator(seed)
    x = rng.normal(0, study.density_sd, (taxa, censuses))
    line = rng.normal(2, 0.7, (taxa, 1)) + rng.normal(exponent, study.exponent_sd, (taxa, 1)) * x
    size = np.exp(rng.normal(line, study.residual_sd))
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
    study: PowerStudy,
    spec: ModelSpec,
    taxa: int,
    censuses: int,
    truth: str,
    seed: int,
    backend: Backend,
) -> tuple[float, bool]:
    """The log₁₀ Bayes factor in favour of the truth, and whether the fit mixed."""
    model = bind(spec, _survey(study, spec, taxa, censuses, _TRUTHS[truth], seed))
    draws, mixed = quick_fit(model, seed, backend=backend)
    return quick_log10_bf(model, draws, 0, 1 / 3, 1 / 2) * (1 if truth == "1/3" else -1), mixed


def power(
    study: PowerStudy, seed: int, workers: Workers, backend: Backend = "nutpie"
) -> pd.DataFrame:
    """For each design and true exponent, the chance of decisive and of misleading evidence."""
    cells = list(product(sorted(set(study.taxa)), sorted(set(study.censuses)), _TRUTHS))
    require_range("The number of fits", len(cells) * study.replicates, 1, MOST_FITS)
    spec = load_model(study.model)
    if not spec.has_exponent:
        raise InputError(f"The model '{spec.name}' has no exponent to test. Choose another.")
    if spec.group_form.describes != "sightings" and (idle := study.changed_mechanisms):
        raise InputError(f"{listing(idle)} describe sightings, so they need --model counts.")
    tasks = [
        partial(_replicate, study, spec, *cell, derive_seed(seed, *cell, number), backend)
        for cell in cells
        for number in range(study.replicates)
    ]
    log10_bf, mixed = np.reshape(
        workers.map("Simulating surveys", tasks), (len(cells), -1, 2)
    ).transpose(2, 0, 1)
    decisive = (log10_bf >= np.log10(study.threshold)).mean(axis=1)
    return pd.DataFrame(cells, columns=["taxa", "censuses", "truth"]).assign(
        decisive=decisive,
        misleading=(log10_bf <= -np.log10(study.threshold)).mean(axis=1),
        decisive_error=np.sqrt(decisive * (1 - decisive) / study.replicates),
        unmixed_fits=(mixed == 0).sum(axis=1),
        status="simulated",
    )
