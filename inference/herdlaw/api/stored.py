"""The files of a stored run, by what they hold."""

from pathlib import PurePosixPath

import pandas as pd

from herdlaw.core.draws import Draws
from herdlaw.core.errors import InputError
from herdlaw.core.outputs import Files, read_csv, read_draws
from herdlaw.core.results.fits import FitResult
from herdlaw.core.results.run import Run


def stored_file(files: Files, name: str) -> bytes:
    if name not in files:
        raise InputError(f"The run lacks {name}. Run the analysis again to restore it.")
    return files[name]


def fit_draws(files: Files, fit: FitResult) -> Draws:
    return read_draws(stored_file(files, f"{fit.folder}/posterior.nc"))


def fit_tables(run: Run, files: Files, fit: FitResult) -> dict[str, pd.DataFrame]:
    """The CSV files of a fit and of its data set, by name."""
    folders = fit.folder, run.data[fit.data].folder
    return {
        path.name: read_csv(files[str(path)])
        for path in map(PurePosixPath, files)
        if path.suffix == ".csv" and str(path.parent) in folders
    }
