"""A plan to results: the order of the stages, and where their files go."""

import platform
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd

from herdlaw.core.files import csv_bytes, digest, json_bytes, slug
from herdlaw.core.outputs import Files
from herdlaw.core.results.data import DataResult
from herdlaw.core.results.fits import FitResult, first_with_exponent
from herdlaw.core.results.populations import Growth, PopulationResult
from herdlaw.core.results.run import Provenance, Run
from herdlaw.core.results.systems import SystemResult
from herdlaw.workflow.cache import Cache, Output, Stage, content_key, versions
from herdlaw.workflow.plan import Plan
from herdlaw.workflow.stages.checks import checks_stage
from herdlaw.workflow.stages.claims import claimed_prey, reproduction_table
from herdlaw.workflow.stages.comparison import comparison
from herdlaw.workflow.stages.evidence import evidence_stage
from herdlaw.workflow.stages.system import Upstream
from herdlaw.workflow.stages.theory import theory_stage

R = TypeVar("R")
Key = tuple[str, ...]  # the kind of stage, then the names of what it is about
Stages = dict[Key, Stage[Any]]


def _not_converged(
    fits: dict[str, FitResult], populations: dict[str, PopulationResult]
) -> list[str]:
    failed = [name for name, fit in fits.items() if not fit.diagnostics.ok]
    failed += [
        name
        for name, population in populations.items()
        if isinstance(population, Growth) and not population.diagnostics.ok
    ]
    side_fits = [
        f"{name} ({row.size} size)"
        for name, fit in fits.items()
        for row in fit.size_measures or []
        if fit.diagnostics.ok and not row.converged
    ]
    side_fits += [
        f"{name} (without {what})"
        for name, fit in fits.items()
        for what, rows in [("strata", fit.without_strata), ("detection", fit.without_detection)]
        if fit.diagnostics.ok and not all(row.converged for row in rows or [])
    ]
    return failed + list(dict.fromkeys(side_fits))


@dataclass
class Analysis:
    plan: Plan
    cache: Cache
    _done: dict[Key, Output[Any]] = field(default_factory=dict)
    _files: Files = field(default_factory=dict)

    def _outputs(self, kind: str) -> dict[str, Output[Any]]:
        return {key[1]: output for key, output in self._done.items() if key[0] == kind}

    @property
    def _upstream(self) -> Upstream:
        return Upstream(*map(self._outputs, ("fit", "evidence", "population")))

    def _fit(self) -> None:
        plan = self.plan
        # The slowest go first, so that no worker is left with one at the end.
        fits = sorted(plan.fits.values(), key=lambda job: -job.size)
        stages: Stages = {("fit", job.name): job.stage() for job in fits}
        stages |= {("data", name): job.stage() for name, job in plan.data.items()}
        for name, job in plan.populations.items():
            if job.summary:
                self._done["population", name] = Output(job.summary, key=content_key(job.summary))
            else:
                stages["population", name] = job.stage()
        self._done |= self.cache.run("Fitting", stages)

    def _weigh(self) -> None:
        jobs, hypotheses, fits = self.plan.fits, self.plan.workflow.hypotheses, self._outputs("fit")
        stages: Stages = {
            ("evidence", name): evidence_stage(jobs[name], fits[name], hypotheses) for name in fits
        }
        stages |= {("checks", name): checks_stage(jobs[name], fits[name]) for name in fits}
        self._done |= self.cache.run("Weighing evidence and checking fits", stages)

    def _interpret(self) -> None:
        stages: Stages = {}
        # Communities take longest, so they go first.
        for name, job in sorted(
            self.plan.systems.items(), key=lambda item: -len(item[1].file.prey)
        ):
            for part, stage in job.stages(self._upstream).items():
                stages["system", name, *part] = stage
            if (prey := claimed_prey(self.plan.claims, name)) is not None:
                stages["papers", name] = job.papers_stage(self._upstream, prey)
        if self.plan.workflow.theory:
            fits = {name: self._done["fit", name] for name in self.plan.fits}
            stages["theory",] = theory_stage(fits)
        self._done |= self.cache.run("Working out the ecology", stages)

    def _file(self, output: Output[R], folder: str) -> R:
        """Put an output's files in `folder`, and return its result."""
        self._files |= output.published(folder)
        return output.result

    def _data_result(self, name: str) -> DataResult:
        folder = f"data/{slug(name)}"
        return self.plan.data[name].result(self._file(self._done["data", name], folder), folder)

    def _fit_result(self, name: str, data: dict[str, DataResult]) -> FitResult:
        job, folder = self.plan.fits[name], f"fits/{slug(name)}"
        estimates, evidence, checks = (
            self._file(self._done[kind, name], folder) for kind in ("fit", "evidence", "checks")
        )
        others = self.plan.fits.values()
        return job.result(estimates, evidence, checks, data[job.spec.data], others, folder)

    def _population_result(self, name: str) -> PopulationResult:
        folder = f"populations/{slug(name)}"
        found: PopulationResult = self._file(self._done["population", name], folder)
        return replace(found, folder=folder)

    def _system_result(self, name: str) -> SystemResult:
        parts = {key[2:]: done for key, done in self._done.items() if key[:2] == ("system", name)}
        output = self.plan.systems[name].result(parts, self._upstream)
        return self._file(output, output.result.folder)

    def _as_in_the_papers(self, run: Run) -> Run:
        """With no floor on group size, wherever a claim looks."""
        systems = dict(run.systems)
        for name, output in self._outputs("papers").items():
            systems[name] = replace(systems[name], prey=output.result.prey, diet=output.result.diet)
        return replace(run, systems=systems)

    def run(self) -> Files:
        """Run every stage that is not cached, and return results.json with the files beside it."""
        plan, workflow = self.plan, self.plan.workflow
        self._fit()
        self._weigh()
        self._interpret()
        data = {name: self._data_result(name) for name in plan.data}
        fits = {name: self._fit_result(name, data) for name in plan.fits}
        populations = {name: self._population_result(name) for name in plan.populations}
        failed = _not_converged(fits, populations)
        run = Run(
            title=workflow.title,
            headline=workflow.headline or first_with_exponent(fits),
            ok=not failed,
            not_converged=failed,
            data=data,
            fits=fits,
            comparisons={
                title: self._file(
                    comparison({name: fits[name] for name in names}, self._files),
                    f"comparisons/{slug(title)}",
                )
                for title, names in workflow.comparisons.items()
            },
            populations=populations,
            systems={name: self._system_result(name) for name in plan.systems},
            theory=self._done["theory",].result if workflow.theory else None,
            reproduction=[],
            library_warnings=[
                f"{' '.join(key)}: {warning}"
                for key, output in self._done.items()
                for warning in output.warnings
            ],
            provenance=Provenance(
                seed=workflow.seed,
                command=plan.command,
                versions=versions() | {"python": platform.python_version()},
                inputs=plan.inputs.hashes,
                workflow=workflow.model_dump(by_alias=True, exclude_defaults=True),
            ),
            files={},
        )
        if plan.claims:
            rows = reproduction_table(plan.claims, self._as_in_the_papers(run))
            run = replace(run, reproduction=rows)
            table = pd.DataFrame(map(dict, run.reproduction)).assign(converged=run.ok)
            self._files["reproduction.csv"] = csv_bytes(table)
        run = replace(run, files={name: digest(file) for name, file in self._files.items()})
        return self._files | {"results.json": json_bytes(run)}
