"""Runs that earlier releases stored, brought up to date in memory by the version they record."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from herdlaw.core.files import json_bytes
from herdlaw.core.outputs import Files, read_csv, read_json
from herdlaw.core.results.base import parse
from herdlaw.core.results.checks import Check, Topic, judged
from herdlaw.core.results.data import DataResult
from herdlaw.core.results.fits import (
    FitResult,
    ModelUsed,
    PlainVerdict,
    Statistic,
    Verdict,
)
from herdlaw.core.results.run import Run
from herdlaw.core.verdicts import verdict
from herdlaw.evidence.alternatives import alternatives
from herdlaw.evidence.artefact import judge, shuffle_check
from herdlaw.evidence.estimates import convergence_check
from herdlaw.evidence.hypotheses import accuracy_check
from herdlaw.evidence.influence import influence_checks
from herdlaw.evidence.prior_check import prior_checks
from herdlaw.evidence.sensitivity import sensitivity_checks
from herdlaw.fitting.curves import census_checks
from herdlaw.fitting.design import Design
from herdlaw.fitting.predictive import by_statistic
from herdlaw.fitting.spec import ModelSpec
from herdlaw.workflow.stages.system import assumption_checks

# What the report says of the count model of format 1, which the package no longer fits.
_FIRST_COUNT_MODEL: dict[str, Any] = {
    "equations": [
        "true sizes: ln γ = a[taxon] + b[taxon] · ln N + ε,  with N = H · γ",
        "b ~ Normal(B[class], exponent_sd);  SD(ε) = scatter[taxon] · SD(ln N)",
        "ln H ~ Normal(log_herd_density[taxon], herd_sd[taxon]), unless the taxon is absent",
        "groups seen ~ Poisson(area · H)",
        "ln(size of each group) has mean m[taxon] + λ[taxon] · ln γ and SD size_sd[taxon]",
    ],
    "correction": (
        "we modelled the numbers of groups as Poisson about a latent herd density, with empty "
        "censuses included, and log group sizes about a latent mean"
    ),
    "statistics": {
        "groups per census": Statistic(label="Groups per census", log_scale=True),
        "empty censuses": Statistic(label="Share of censuses empty"),
        "singletons": Statistic(label="Share of groups alone"),
        "largest group": Statistic(label="Largest group (animals)", log_scale=True),
        "plain exponent": Statistic(label="Least-squares exponent"),
    },
}


_RETIRED = judged(
    Topic.CALIBRATION,
    "an earlier count model",
    False,
    "This run's count model assumed Poisson groups and one law of sizes. "
    "Run it again to correct it.",
)


def _survey_size(summaries: pd.DataFrame) -> Iterator[Check]:
    """The first count model needed 200 occupied censuses in a class, and 15 for a typical taxon."""
    for name, counts in summaries.groupby("class")["n"]:
        subject = "" if name == "all" else f" in the class '{name}'"
        advice = (
            f"The survey is too small to separate signal from noise{subject}: "
            f"{counts.sum():.0f} occupied taxon-censuses, typically {counts.median():.0f} a "
            "taxon, where 200 and 15 are needed. The exponent leans on the priors and may be too "
            "high."
        )
        enough = counts.median() >= 15 and counts.sum() >= 200
        yield judged(Topic.SURVEY_SIZE, "occupied censuses", enough, advice, [name])


def _add_keys(fit: Any) -> None:
    """Add the later keys to one fit's JSON. It has each prior only as text: 'normal(mean 1, sd
    2)'."""
    model = fit["model"]
    for prior in model["priors"]:
        prior["distribution"] = prior["prior"].partition("(")[0]
        prior["arguments"] = dict(re.findall(r"(\w+) ([^,)]+)", prior["prior"]))
    bare = parse(ModelUsed, model | {"equations": [], "correction": "", "statistics": {}})
    described = ModelSpec.of(bare).described()
    if bare.form == "counts":
        described = replace(bare, **_FIRST_COUNT_MODEL)
    fit["model"] = described
    fit["sampling"]["backend"] = "nutpie"
    fit["checklist"] = []
    for row in fit.get("influence", []):
        row["converged"] = row["method"] in ("reweighted", "refit")


def _judged_again(stored: Verdict, fit: FitResult, data: DataResult) -> Verdict:
    """Draw the verdict again, since the first release could favour a value outside the interval."""
    name = stored.name
    (interval,) = (row for row in fit.exponents if (row.level, row.name) == ("class", name))
    factors = [row for row in fit.evidence if row.name == name]
    hypotheses = [row for row in fit.hypotheses or [] if row.name == name]
    judged_verdict = verdict(interval, factors, hypotheses, stored.refits)
    return judge(judged_verdict, data) if isinstance(stored, PlainVerdict) else judged_verdict


def _with_checklist(fit: FitResult, run: Run, files: Files) -> FitResult:
    data, spec = run.data[fit.data], ModelSpec.of(fit.model)
    summaries = read_csv(files[f"{data.folder}/summary.csv"])
    tests, design = read_csv(files[f"{fit.folder}/checks.csv"]), Design.of(summaries)
    fit = replace(fit, verdicts=[_judged_again(row, fit, data) for row in fit.verdicts])
    if data.size != "mean" and fit.herds:  # they were worked out as if sizes were means
        unknown = [replace(row, herd_exponent=None, herd_coefficient=None) for row in fit.herds]
        fit = replace(fit, herds=unknown)
    checklist: list[Check] = [
        convergence_check(fit.diagnostics),
        *([*_survey_size(summaries), _RETIRED] if fit.model.correction else []),
        *accuracy_check(fit.evidence),
        *([] if fit.influence is None else influence_checks(fit.influence, design.classes)),
        *sensitivity_checks(fit.power_scaling),
        *prior_checks(fit.prior_check),
        *by_statistic(tests),
        *(shuffle_check(row) for row in fit.verdicts if isinstance(row, PlainVerdict)),
    ]
    if data.kind == "regressions":
        checklist += census_checks.without_censuses()
    if not fit.loo:
        return replace(fit, checklist=checklist)
    # A test to which no taxon contributed was stored with p = 1.
    untested = census_checks.STATISTICS.keys() - set(tests["statistic"])
    overall = [
        replace(row, p=np.nan) if row.statistic in untested else row for row in fit.loo.tests
    ]
    loo, normal = replace(fit.loo, tests=overall), spec.likelihood == "normal"
    checklist += census_checks.overall_checks(loo, tests, fit.taxa, normal)
    return replace(fit, loo=loo, checklist=checklist)


def _with_refits_as_alternatives(run: Run) -> Run:
    """A fit that was stored with no alternatives may still have refits, which their panel shows."""
    refitted = {
        name: replace(
            fit,
            alternatives=list(alternatives(fit, fit.verdicts, fit, run.data[fit.data])),
            untried=[],
        )
        for name, fit in run.fits.items()
        if fit.alternatives is None and (fit.without_strata or fit.without_detection)
    }
    return replace(run, fits=run.fits | refitted)


def _from_0_1(content: Any, files: Files) -> Run:
    """Three releases call themselves 0.1.0. The first of them stored no headline."""
    fits, systems = content["fits"].values(), content["systems"].values()
    if "headline" in content:
        return _with_refits_as_alternatives(parse(Run, content)).with_distinct_titles()
    for fit in fits:
        _add_keys(fit)
    for system in systems:
        system["checklist"] = []
    run = parse(Run, content | {"headline": None})
    with_exponent = (name for name, fit in run.fits.items() if fit.exponents)
    return replace(
        run,
        headline=next(with_exponent, next(iter(run.fits), None)),
        fits={name: _with_checklist(fit, run, files) for name, fit in run.fits.items()},
        systems={
            name: replace(system, checklist=assumption_checks(system))
            for name, system in run.systems.items()
        },
    ).with_distinct_titles()


def read_run(content: Any, files: Files) -> Run:
    """The JSON of any release's `results.json` as a `Run`. It may change `content`."""
    if content["provenance"]["versions"]["herdlaw"].startswith("0.1."):
        return _from_0_1(content, files)
    return parse(Run, content)


def rewritten(stored: bytes, run: Run, system: str) -> bytes:
    """results.json for a run that has gained a system. The rest stays as its release wrote it."""
    record = read_json(stored)
    record["systems"][system] = run.systems[system]
    return json_bytes(
        record | {key: run[key] for key in ("files", "library_warnings", "provenance")}
    )
