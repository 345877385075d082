"""Fits to one data set, ranked by PSIS-LOO."""

from collections.abc import Mapping, Sequence

import pandas as pd

from herdlaw.core.errors import InputError
from herdlaw.core.files import csv_bytes
from herdlaw.core.outputs import Files, read_csv
from herdlaw.core.results.fits import Comparison, FitResult
from herdlaw.evidence.comparison import compare
from herdlaw.workflow.cache import Output
from herdlaw.workflow.stages.fit import FitJob


def validate_comparison(title: str, jobs: Sequence[FitJob]) -> None:
    jobs[0].data.table.occupied(f"The comparison '{title}'")
    for job in jobs:
        if job.model.form.describes != "censuses":
            raise InputError(
                f"comparisons.{title}: the model '{job.model_spec.name}' describes other data than "
                "the rest. Remove it."
            )


def comparison(fits: Mapping[str, FitResult], files: Files) -> Output[Comparison]:
    pointwise = {name: read_csv(files[f"{fit.folder}/rows.csv"]) for name, fit in fits.items()}
    draws = {name: fit.loo.draws for name, fit in fits.items() if fit.loo}
    ranked = compare(
        pointwise, draws, [name for name, fit in fits.items() if not fit.diagnostics.ok]
    )
    return Output(ranked, {"loo.csv": csv_bytes(pd.DataFrame(map(dict, ranked.models)))})
