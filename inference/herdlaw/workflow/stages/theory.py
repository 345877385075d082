"""Optimal group size, and what each fitted exponent implies under that theory."""

from collections.abc import Mapping
from functools import partial

from herdlaw.case_studies.rouhbakhsh2025 import theory
from herdlaw.core.draws import Array
from herdlaw.core.outputs import read_draws
from herdlaw.core.results.base import parse
from herdlaw.core.results.fits import Estimates
from herdlaw.core.results.run import Implication, Theory
from herdlaw.ecology.theory import predation_share
from herdlaw.workflow.cache import Output, Stage


def _interpret(exponents: dict[tuple[str, str], Array]) -> Output[Theory]:
    implications = [
        parse(Implication, {"fit": fit, "name": name, **predation_share(draws)})
        for (fit, name), draws in exponents.items()
    ]
    return Output(theory(implications))


def theory_stage(fits: Mapping[str, Output[Estimates]]) -> Stage[Theory]:
    fits = {name: fitted for name, fitted in fits.items() if fitted.result.exponents}
    exponents: dict[tuple[str, str], Array] = {}
    for name, fitted in fits.items():
        classes = [row.name for row in fitted.result.exponents if row.level == "class"]
        draws = read_draws(fitted.files["posterior.nc"], "exponent")["exponent"]
        exponents |= {(name, group): column for group, column in zip(classes, draws.T, strict=True)}
    inputs = [(name, fitted.key) for name, fitted in fits.items()]
    return Stage(Theory, partial(_interpret, exponents), ("theory", inputs))
