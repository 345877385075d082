"""Optimal group size, and what each fitted exponent implies under that theory."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from herdlaw.case_studies.rouhbakhsh2025 import theory
from herdlaw.core.draws import Array
from herdlaw.core.netcdf import read_draws
from herdlaw.core.outputs import read_csv
from herdlaw.core.results.base import parse
from herdlaw.core.results.fits import Estimates, Evidence
from herdlaw.core.results.run import Implication, Theory
from herdlaw.ecology.theory import predation_share
from herdlaw.workflow.cache import Output, Stage
from herdlaw.workflow.stages.evidence import LARGE_GROUP_DRAWS


def _interpret(exponents: dict[tuple[str, str], Array]) -> Output[Theory]:
    implications = [
        parse(Implication, {"fit": fit, "name": name, **predation_share(draws)})
        for (fit, name), draws in exponents.items()
    ]
    return Output(theory(implications))


def _tested(fitted: Output[Estimates], weighed: Output[Evidence]) -> dict[str, Array]:
    """Each class's draws of the exponent in large groups, or else of the average exponent."""
    classes = list(fitted.result.leading)
    if rows := weighed.result.large_groups:
        draws = read_csv(weighed.files[LARGE_GROUP_DRAWS])["exponent"].to_numpy()
        by_name = dict(zip((row.name for row in rows), np.split(draws, len(rows)), strict=True))
        return {name: by_name[name] for name in classes}
    draws = read_draws(fitted.files["posterior.nc"], "exponent")["exponent"]
    return dict(zip(classes, draws.T, strict=True))


def theory_stage(
    fits: Mapping[str, Output[Estimates]], evidence: Mapping[str, Output[Evidence]]
) -> Stage[Theory]:
    names = [name for name, fitted in fits.items() if fitted.result.exponents]
    exponents = {
        (name, group): draws
        for name in names
        for group, draws in _tested(fits[name], evidence[name]).items()
    }
    inputs = [(name, evidence[name].key) for name in names]
    return Stage(Theory, partial(_interpret, exponents), ("theory", inputs))
