"""The stage for a population's series, and the stored summary that can stand in for it."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from herdlaw.core.draws import Array, Record
from herdlaw.core.errors import InputError
from herdlaw.core.files import json_bytes, netcdf_bytes
from herdlaw.core.schema import FORMAT_VERSION
from herdlaw.ecology.populations import autoregression, groups_against_numbers
from herdlaw.fitting.fit import by_chain
from herdlaw.fitting.growth import fit_growth
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.sheets import read_bytes
from herdlaw.workflow.cache import Output
from herdlaw.workflow.fits import pack_draws
from herdlaw.workflow.schema import PopulationSpec

_KEYS = {
    "growth": {"estimates", "curve", "log_mean", "log_covariance", "diagnostics"},
    "groups": {"estimates", "curve", "r2"},
    "cycles": {"order", "weights", "delta_aic"},
}


def load_summary(path: Path) -> Record:
    content = read_bytes(path)
    try:
        record: Record = json.loads(content)
        if (
            record["format_version"] == FORMAT_VERSION
            and _KEYS[record["analysis"]] <= record.keys()
        ):
            return record
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(
        f"{path}: not a population summary. Use a run's populations/NAME/summary.json."
    )


def population_stage(
    spec: PopulationSpec, model: ModelSpec, x: Array, y: Array, settings: Sampling, seed: int
) -> Output:
    files, y = {}, y * spec.scale
    points: Record = {}
    if spec.analysis == "growth":
        record, draws = fit_growth(model, x, y, settings, seed)
        posterior = by_chain(draws, settings.chains, {})
        posterior.attrs["converged"] = "yes" if record["diagnostics"]["ok"] else "NO"
        files = {
            "_draws.npz": pack_draws(draws),
            "posterior.nc": netcdf_bytes(xr.DataTree.from_dict({"posterior": posterior})),
        }
        points = {"x": np.sqrt(y[1:] * y[:-1]), "y": np.diff(np.log(y)) / np.diff(x) / 365.25}
    elif spec.analysis == "groups":
        record, points = groups_against_numbers(x * spec.scale, y), {"x": x * spec.scale, "y": y}
    else:
        record = autoregression(y)
    header = {
        "format_version": FORMAT_VERSION,
        "analysis": spec.analysis,
        "status": "fitted",
        "source": spec.source,
    }
    # The summary holds no observation, so it can be shared where the series cannot.
    return Output(
        header | record | {"points": points}, files | {"summary.json": json_bytes(header | record)}
    )
