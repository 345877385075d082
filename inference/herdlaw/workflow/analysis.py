"""A plan to results: which stages there are, what each depends on, and where its files go."""

import platform
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from herdlaw.core.draws import INTERVAL, Record, derive_seed
from herdlaw.core.errors import listing
from herdlaw.core.files import csv_bytes, digest, json_bytes, slug
from herdlaw.core.outputs import Files, place, read_csv
from herdlaw.core.schema import FORMAT_VERSION
from herdlaw.evidence.artefact import judge
from herdlaw.evidence.rows import compare
from herdlaw.tables.downloads import SURVEYS
from herdlaw.workflow import fits, systems
from herdlaw.workflow.cache import Cache, Output, Stage, versions
from herdlaw.workflow.claims import reproduction_table
from herdlaw.workflow.maps import map_stage
from herdlaw.workflow.plan import Plan
from herdlaw.workflow.populations import population_stage
from herdlaw.workflow.theory import theory_stage

Key = tuple[str, ...]  # the kind of stage, then the names of what it is about


@dataclass
class Analysis:
    plan: Plan
    cache: Cache
    done: dict[Key, Output] = field(default_factory=dict)
    keys: dict[Key, str] = field(default_factory=dict)
    files: Files = field(default_factory=dict)

    def _seed(self, *labels: str) -> int:
        return derive_seed(self.plan.workflow.seed, *labels)

    def _run(self, label: str, stages: dict[Key, Stage]) -> None:
        self.keys |= {name: stage.key for name, stage in stages.items()}
        self.done |= self.cache.run(label, stages)

    def _fitting(self) -> dict[Key, Stage]:
        plan, flow = self.plan, self.plan.workflow
        stages: dict[Key, Stage] = {}
        inputs: Any
        # The slowest go first, so that no worker is left with one at the end.
        for name in sorted(
            flow.fits, key=lambda name: -sum(plan.bound[name].problem.sizes.values())
        ):
            settings, seed = flow.fits[name].sampling or flow.sampling, self._seed("fit", name)
            inputs = (
                plan.data_inputs(flow.fits[name].data),
                plan.models[name].model_dump(),
                settings.model_dump(),
            )
            work = partial(fits.fit_stage, plan.bound[name], plan.table_of(name), settings, seed)
            stages["fit", name] = Stage(work, ("fit", inputs, seed))
        for name, table in plan.tables.items():
            inputs = plan.data_inputs(name), table.simulated, flow.seed
            stages["data", name] = Stage(
                partial(fits.data_stage, table, flow.seed), ("data", inputs)
            )
        for name, (model, x, y) in plan.series.items():
            item, seed = flow.populations[name], self._seed("population", name)
            inputs = item.model_dump(), model.model_dump(), [x, y, flow.sampling.model_dump()]
            stages["population", name] = Stage(
                partial(population_stage, item, model, x, y, flow.sampling, seed),
                ("population", inputs, seed),
            )
        for name, record in plan.summaries.items():
            self.done["population", name], self.keys["population", name] = (
                Output(record),
                repr(record),
            )
        return stages

    def _weighing(self) -> dict[Key, Stage]:
        plan, flow = self.plan, self.plan.workflow
        evidence: dict[Key, Stage] = {}
        checks: dict[Key, Stage] = {}
        for name in (key[1] for key in self.keys if key[0] == "fit"):
            given = plan.bound[name], self.done["fit", name], plan.table_of(name)
            options = flow.hypotheses, flow.fits[name].influence, self._seed("evidence", name)
            fitted = self.keys["fit", name]
            evidence["evidence", name] = Stage(
                partial(fits.evidence_stage, *given, *options), ("evidence", fitted, options)
            )
            checks["checks", name] = Stage(
                partial(fits.checks_stage, *given, self._seed("checks", name)), ("checks", fitted)
            )
        return evidence | checks

    def _caution(self, name: str) -> str:
        """Names the fits behind a system that did not converge."""
        spec = self.plan.workflow.systems[name]
        sources = [("fit", fit) for fit in (spec.fit, spec.baseline) if fit]
        sources += [("population", item) for item in spec.growth.values()]
        failed = [key[1] for key in sources if not self.done[key].record["diagnostics"]["ok"]]
        return f"Rests on a fit that did not converge: {listing(failed)}." if failed else ""

    def _system(self, name: str) -> dict[Key, Stage]:
        spec, file, seed = (
            self.plan.workflow.systems[name],
            self.plan.parameters[name],
            self._seed("system", name),
        )

        def lines(fit: str | None) -> dict[str, systems.Line]:
            if not fit:
                return {}
            given = (
                fit,
                self.done["fit", fit],
                self.done["evidence", fit].record,
                self.plan.table_of(fit),
            )
            return {prey: systems.Line.of(*given, spec.taxa.get(prey, prey)) for prey in file.prey}

        own, baseline = lines(spec.fit), lines(spec.baseline)
        growth = {prey: self.done["population", item] for prey, item in spec.growth.items()}
        community = [
            systems.assemble(
                spec, file, prey, own.get(prey), baseline.get(prey), growth.get(prey), seed
            )
            for prey in file.prey
        ]
        upstream = [self.keys["evidence", fit] for fit in (spec.fit, spec.baseline) if fit]
        upstream += [self.keys["population", item] for item in spec.growth.values()]
        inputs = (
            spec.model_dump(exclude={"maps", "trajectories", "title"}),
            file.model_dump(),
            upstream,
            seed,
        )
        paths = spec.model_dump(include={"trajectories"})
        stages = {
            ("system", name): Stage(
                partial(systems.system_stage, spec, community, own, seed), ("system", inputs, paths)
            )
        }
        return stages | {
            ("map", name, title): Stage(
                partial(map_stage, item, community, self._caution(name), seed, {}),
                ("map", inputs, item.model_dump()),
            )
            for title, item in spec.maps.items()
        }

    def _ecology(self) -> dict[Key, Stage]:
        stages = {
            key: stage
            for name in self.plan.workflow.systems
            for key, stage in self._system(name).items()
        }
        if self.plan.workflow.theory:
            names = [name for name, spec in self.plan.models.items() if spec.has_exponent]
            exponents = {
                (name, group): column
                for name in names
                for group, column in zip(
                    self.plan.bound[name].design.classes,
                    fits.unpack_draws(self.done["fit", name].files["_draws.npz"], "slope")[
                        "slope"
                    ].T,
                    strict=True,
                )
            }
            stages["theory",] = Stage(
                partial(theory_stage, exponents),
                ("theory", [(name, self.keys["fit", name]) for name in names]),
            )
        return stages

    def _collect(self, folder: str, *keys: Key) -> Record:
        """The stages' records as one, with their files filed under `folder`."""
        record: Record = {"folder": folder}
        for output in map(self.done.__getitem__, keys):
            record |= output.record
            self.files |= {
                f"{folder}/{name}": content
                for name, content in output.files.items()
                if name[0] != "_"
            }
        return record

    def _data_record(self, name: str) -> Record:
        spec = self.plan.workflow.data[name]
        credits = " ".join(
            f"{item}: {SURVEYS[item].credit} (licence: {SURVEYS[item].licence})."
            for item in spec.survey
        )
        status = (
            "simulated"
            if self.plan.tables[name].simulated
            else spec.status or ("published" if spec.survey else None)
        )
        record = self._collect(f"data/{slug(name)}", ("data", name))
        return record | {
            "files": spec.file,
            "status": status,
            "source": " ".join(filter(None, [spec.source, credits])),
        }

    def _fit_record(self, name: str) -> Record:
        flow, models = self.plan.workflow, self.plan.models
        spec = flow.fits[name]
        record = self._collect(
            f"fits/{slug(name)}", *((kind, name) for kind in ("fit", "evidence", "checks"))
        )
        record |= {"data": spec.data, "title": spec.title or name, "corrects": None}
        if models[name].form == "counts":
            plain = (
                other
                for other, item in flow.fits.items()
                if item.data == spec.data and models[other].form == "power-law"
            )
            return record | {"corrects": next(plain, None)}
        shuffle = self.done["data", spec.data].record["shuffle"]
        return record | {
            "verdicts": [row | judge(row["name"], shuffle) for row in record["verdicts"]]
        }

    def _system_record(self, name: str) -> Record:
        spec, folder = self.plan.workflow.systems[name], f"systems/{slug(name)}"
        record = self._collect(folder, ("system", name))
        record |= {"title": spec.title or name, "predator": self.plan.parameters[name].predator}
        record |= {
            "fit": spec.fit,
            "baseline": spec.baseline,
            "points": spec.points,
            "caution": self._caution(name),
        }
        rows = [
            {"prey": prey, "scenario": scenario, **found["probability"]}
            | {f"{key}_error": value for key, value in found["error"].items()}
            | {"converged": not record["caution"]}
            for prey, details in record["prey"].items()
            for scenario, found in details["scenarios"].items()
        ]
        self.files[f"{folder}/probabilities.csv"] = csv_bytes(pd.DataFrame(rows))
        return record | {
            "maps": {
                title: self._collect(f"{folder}/{slug(title)}", ("map", name, title))
                for title in spec.maps
            }
        }

    def _comparison(self, title: str, names: list[str]) -> Record:
        record = compare(
            {name: read_csv(self.done["checks", name].files["rows.csv"]) for name in names}
        )
        for row in record["models"]:
            row["converged"] = self.done["fit", row["fit"]].record["diagnostics"]["ok"]
        self.files[place("comparisons", title, "loo.csv")] = csv_bytes(
            pd.DataFrame(record["models"])
        )
        return record

    def results(self) -> Files:
        """Run every stage that is not cached, and return results.json with the files beside it."""
        plan, flow = self.plan, self.plan.workflow
        self._run("Fitting", self._fitting())
        self._run("Weighing evidence and checking fits", self._weighing())
        self._run("Working out the ecology", self._ecology())
        sections: dict[str, Any] = {
            "data": {name: self._data_record(name) for name in flow.data},
            "fits": {name: self._fit_record(name) for name in flow.fits},
            "comparisons": {
                title: self._comparison(title, names) for title, names in flow.comparisons.items()
            },
            "populations": {
                name: self._collect(f"populations/{slug(name)}", ("population", name))
                for name in flow.populations
            },
            "systems": {name: self._system_record(name) for name in flow.systems},
            "theory": self.done["theory",].record if flow.theory else None,
        }
        failed = [
            name
            for name, record in [*sections["fits"].items(), *sections["populations"].items()]
            if not record.get("diagnostics", {"ok": True})["ok"]
        ]
        failed += {
            f"{name} ({row['size']} size)": None
            for name, record in sections["fits"].items()
            for row in record.get("size_measures", [])
            if name not in failed and not row["converged"]
        }
        results = {
            "format_version": FORMAT_VERSION,
            "title": flow.title,
            "ok": not failed,
            "not_converged": failed,
            "interval": INTERVAL,
        }
        results |= sections | {
            "reproduction": reproduction_table(plan.claims, sections) if plan.claims else []
        }
        if plan.claims:
            self.files["reproduction.csv"] = csv_bytes(
                pd.DataFrame(results["reproduction"]).assign(converged=not failed)
            )
        results["library_warnings"] = [
            f"{' '.join(key)}: {warning}"
            for key, output in self.done.items()
            for warning in output.warnings
        ]
        results["provenance"] = {
            "seed": flow.seed,
            "command": plan.command,
            "versions": versions() | {"python": platform.python_version()},
            "inputs": plan.hashes,
            "workflow": flow.model_dump(by_alias=True, exclude_defaults=True),
        }
        results["files"] = {name: digest(content) for name, content in self.files.items()}
        return self.files | {"results.json": json_bytes(results)}
