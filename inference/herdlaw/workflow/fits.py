"""The stages from a table to its fit, the evidence, and the checks."""

import io

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array, Draws, Record, derive_seed, summary
from herdlaw.core.files import csv_bytes, netcdf_bytes
from herdlaw.evidence import checks, prediction
from herdlaw.evidence.counts import count_checks, too_small
from herdlaw.evidence.hypotheses import weigh
from herdlaw.evidence.influence import leave_one_taxon_out
from herdlaw.evidence.rows import row_checks
from herdlaw.evidence.sensitivity import power_scaling
from herdlaw.fitting.convergence import Diagnostics
from herdlaw.fitting.fit import Fit, bind, design_warnings, fit_model
from herdlaw.fitting.model import Model
from herdlaw.fitting.sampler import Sampling
from herdlaw.tables.regressions import is_whole
from herdlaw.tables.table import Table
from herdlaw.workflow.cache import Output


def pack_draws(draws: Draws) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **draws)
    return buffer.getvalue()


def unpack_draws(content: bytes, *names: str) -> Draws:
    with np.load(io.BytesIO(content)) as archive:
        return {name: archive[name] for name in names or archive.files}


def _restore(model: Model, fitted: Output) -> Fit:
    found = fitted.record["diagnostics"]
    fields: Record = {
        name: np.inf if found[name] is None else found[name]
        for name in Diagnostics.__dataclass_fields__
    }
    draws = unpack_draws(fitted.files["_draws.npz"])
    return Fit(model, draws, {}, Diagnostics(**fields), Sampling(**fitted.record["sampling"]))


def _table(fit: Fit, rows: pd.DataFrame | list[Record]) -> bytes:
    return csv_bytes(pd.DataFrame(rows).assign(converged=fit.diagnostics.ok))


def data_stage(table: Table, seed: int) -> Output:
    check = table.shuffle_check(seed)
    files = {
        "summary.csv": csv_bytes(table.with_check(check)),
        "left_out.csv": csv_bytes(table.left_out),
    }
    if check is not None:
        files["shuffle.csv"] = csv_bytes(check)
    return Output(
        table.record() | {"shuffle": None if check is None else check.to_dict("records")}, files
    )


def _estimates(fit: Fit, located: bool) -> list[Record]:
    """Everything above the level of taxa. Without `located` data, only slopes mean anything."""
    spec, design, draws = fit.model.spec, fit.model.design, fit.draws
    found: dict[tuple[str, str], Array] = {}
    for name in ("slope", "new_taxon_slope", "intercept", "data_type_effect"):
        if name.removeprefix("new_taxon_") in spec.roles:
            labels = design.data_types if name == "data_type_effect" else design.classes
            found |= {
                (name, label): column for label, column in zip(labels, draws[name].T, strict=False)
            }
    found |= {(name, ""): draws[name] for name in spec.spreads}
    return [
        {"parameter": spec.public(name), "name": label, **summary(values)}
        for (name, label), values in found.items()
        if located or "slope" in name
    ]


def _exponent_views(fit: Fit, located: pd.Series) -> Record:
    design, draws = fit.model.design, fit.draws
    columns = dict(zip(design.classes, draws["slope"].T, strict=True))
    coefficients = np.exp(-draws["taxon_intercept"])
    return {
        "differences": [
            {"name": first, "minus": second, **summary(columns[first] - columns[second])}
            | {"probability_positive": np.mean(columns[first] > columns[second])}
            for first in columns
            for second in columns
            if first > second
        ],
        "herds": [
            {
                "name": name,
                "class": design.classes[design.class_index[index]],
                "herd_exponent": summary(1 - draws["taxon_slope"][:, index]),
                "herd_coefficient": summary(coefficients[:, index])
                if located.iloc[index]
                else None,
            }
            for index, name in enumerate(design.taxa)
        ],
    }


def fit_stage(model: Model, table: Table, settings: Sampling, seed: int) -> Output:
    fit, located = fit_model(model, settings, seed), is_whole(table.regressions)
    spec = model.spec
    priors = [
        {"parameter": name, "prior": str(prior), "reason": prior.reason}
        for name, prior in spec.priors.items()
    ]
    record = {
        "exponents": fit.exponents(),
        "diagnostics": fit.diagnostics.record(),
        "model": spec.model_dump(exclude={"priors"}) | {"priors": priors},
        "sampling": fit.settings.model_dump(),
        "warnings": design_warnings(model, table)
        + (too_small(fit) if spec.form == "counts" else []),
        "estimates": _estimates(fit, located.any()),
        "taxa": model.design.taxa,
        "slope_only": list(table.regressions["taxon"][~located]),
    }
    files = {"posterior.nc": netcdf_bytes(fit.tree()), "_draws.npz": pack_draws(fit.draws)}
    files["estimates.csv"] = _table(fit, record["estimates"])
    if spec.has_exponent:
        record |= _exponent_views(fit, located)
        files["exponents.csv"] = _table(fit, fit.exponents())
    return Output(record, files)


def evidence_stage(
    model: Model, fitted: Output, table: Table, hypotheses: list[str], influence: bool, seed: int
) -> Output:
    fit = _restore(model, fitted)
    if not model.spec.has_exponent:
        return Output({"evidence": [], "verdicts": []})
    record = weigh(fit, hypotheses, seed)
    if influence and model.spec.graph == "collapsed":
        record["influence"] = leave_one_taxon_out(fit, table, record["evidence"], seed)
    tables = [name for name in ("evidence", "hypotheses", "influence") if record.get(name)]
    return Output(record, {f"{name}.csv": _table(fit, record[name]) for name in tables})


def _size_measures(fit: Fit, table: Table, seed: int) -> list[Record]:
    """The class exponents when group size is a census's mean, median or typical size."""
    fits = {table.size: fit}
    for size in ("mean", "median", "typical"):
        if size not in fits:
            # Some taxa's medians are nearly always 1; with their own SDs they would decide the fit.
            spec = fit.model.spec.model_copy(
                update={"residual": "shared"} if size == "median" else {}
            )
            fits[size] = fit_model(
                bind(spec, table.measured_by(size)), fit.settings, derive_seed(seed, size)
            )
    return [
        {"size": size, **row, "converged": item.diagnostics.ok, "advice": item.diagnostics.advice}
        for size, item in fits.items()
        for row in item.exponents()
        if row["level"] == "class"
    ]


def checks_stage(model: Model, fitted: Output, table: Table, seed: int) -> Output:
    fit, spec = _restore(model, fitted), model.spec
    record: Record = {
        "power_scaling": power_scaling(fit),
        "prior_check": checks.prior_check(model, table, seed),
    }
    frames, files = [], {}
    if spec.form == "power-law":
        frames.append(checks.taxon_checks(fit, table, seed))
    if spec.form == "counts":
        frames.append(count_checks(fit, seed))
    elif table.censuses is not None:
        found = row_checks(fit, table, seed)
        frames.append(found.statistics)
        record["loo"] = found.overall
        ranges = found.rows.groupby("taxon")["density"].agg(["min", "max"])
        grids = {name: np.geomspace(low, high, 20) for name, (low, high) in ranges.iterrows()}
        bands = prediction.bands(fit.posterior(), grids)
        files = {"rows.csv": _table(fit, found.rows), "bands.csv": _table(fit, bands)}
    if table.sightings is not None and (spec.form, spec.graph) == ("power-law", "collapsed"):
        record["size_measures"] = _size_measures(fit, table, seed)
    results = pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
    misfits = results[results["flagged"]].groupby("taxon")["statistic"].agg(list)
    record["checks"] = {"tests": len(results), "misfits": misfits.to_dict()}
    return Output(record, files | {"checks.csv": _table(fit, results)})
