"""A predator and its prey: their joint draws, from the parameter file and from what was fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Draws, derive_seed, generator, shortened
from herdlaw.core.errors import at, listing
from herdlaw.core.files import csv_bytes, slug
from herdlaw.core.outputs import Files, read_draws
from herdlaw.core.results.checks import Check, Topic, judged, judged_each
from herdlaw.core.results.fits import Estimates, Evidence
from herdlaw.core.results.populations import GROWTH, Growth
from herdlaw.core.results.systems import (
    CommunityChances,
    CommunityMap,
    CommunityOutlook,
    Fate,
    Map,
    MapResult,
    Origin,
    Outlook,
    Site,
    SystemResult,
    Trajectories,
)
from herdlaw.ecology import community_outlook, dynamics, outlook
from herdlaw.ecology.classifier import OUTCOMES, outcome
from herdlaw.ecology.community import Community
from herdlaw.ecology.parameters import load_parameters
from herdlaw.ecology.prey import DRAWS, HYPOTHETICAL, Prey
from herdlaw.ecology.system import BEYOND_THE_PAPERS, Parameters, resolve
from herdlaw.workflow.cache import Output, Stage
from herdlaw.workflow.inputs import Inputs
from herdlaw.workflow.stages.herds import HerdFit, Herds, resized
from herdlaw.workflow.stages.map import make_community_map, make_map, usual_community_map
from herdlaw.workflow.stages.population import PopulationJob, draws_from_summary
from herdlaw.workflow.stages.system_spec import SystemSpec, TrajectorySpec, validate_system

Part = tuple[str, ...]  # names one of a system's stages
_EACH_PREY, _COMMUNITY, _COMMUNITY_MAP = ("each prey",), ("community",), ("community map",)
_STORED_POINTS = 3000  # of a trajectory, at most. All of them would be a tenth of a run's folder.


@dataclass(frozen=True)
class Upstream:
    """The outputs that a system may draw on, each by name."""

    fits: Mapping[str, Output[Estimates]]
    evidence: Mapping[str, Output[Evidence]]
    populations: Mapping[str, Output[Growth]]


def _rounded(draws: Draws) -> Draws:
    return {name: shortened(value) if np.ndim(value) else value for name, value in draws.items()}


def _follow(prey: Prey, title: str, spec: TrajectorySpec) -> tuple[Trajectories, pd.DataFrame]:
    """The fates of the point estimates and of the chosen draws, and their paths."""
    drawn = resolve(prey.under(spec.scenario) | spec.set)
    systems = {"point": resolve(prey.under(spec.scenario, point=True) | spec.set)}
    for index in spec.draws:
        one_draw = {name: value[index] if value.ndim else value for name, value in drawn.items()}
        systems[f"draw {index}"] = one_draw
    fates, frames = [], []
    for label, system in systems.items():
        path, classified = dynamics.trajectory(system), OUTCOMES[int(outcome(system))]
        fates.append(
            Fate(label=label, classified=classified, fate=path.fate, late_range=path.late_range)
        )
        series = {"years": path.years, "prey_density": path.prey, "predators": path.predators}
        rows = pd.DataFrame({"name": title, "label": label, **series})
        frames.append(rows.iloc[dynamics.telling_points(path, _STORED_POINTS)])
    near = outlook.near_equilibrium(drawn)
    return Trajectories(prey=spec.prey, set=spec.set, paths=fates, dynamics=near), pd.concat(frames)


def _outlook(
    all_prey: list[Prey], described: list[Prey], herds: dict[str, Herds], seed: int
) -> Outlook:
    obstacle = Community(all_prey).obstacle() if len(all_prey) > 1 else ""
    is_alone = len(all_prey) == 1 or bool(obstacle)
    censuses = {name: fitted.censuses for name, fitted in herds.items()}
    diet = None
    if len(all_prey) > 1:
        diet = {name: outlook.diet(all_prey, name, seed) for name in ("both", "predators")}
    prey = {
        prey.name: outlook.describe(prey, censuses.get(prey.name), seed, is_alone)
        for prey in described
    }
    return Outlook(prey=prey, diet=diet, trajectories={}, community_obstacle=obstacle or None)


def _each_prey(
    spec: SystemSpec, all_prey: list[Prey], herds: dict[str, Herds], seed: int
) -> Output[Outlook]:
    by_name = {prey.name: prey for prey in all_prey}
    followed = {
        title: _follow(by_name[item.prey], title, item) for title, item in spec.trajectories.items()
    }
    files = {"draws.nc": Prey.to_file(all_prey)}
    if followed:
        paths = pd.concat(path for _, path in followed.values())
        files["trajectories.csv"] = csv_bytes(paths, 5)
    fates = {title: fate for title, (fate, _) in followed.items()}
    return Output(replace(_outlook(all_prey, all_prey, herds, seed), trajectories=fates), files)


def _in_the_papers_model(
    all_prey: list[Prey], names: list[str], herds: dict[str, Herds], seed: int
) -> Output[Outlook]:
    def stripped(given: Parameters) -> Parameters:
        return {name: value for name, value in given.items() if name not in BEYOND_THE_PAPERS}

    papers = [
        replace(prey, draws=stripped(prey.draws), point=stripped(prey.point)) for prey in all_prey
    ]
    return Output(_outlook(papers, [prey for prey in papers if prey.name in names], herds, seed))


def _all_together(community: Community, seed: int) -> Output[CommunityOutlook]:
    return Output(community_outlook.describe(community, seed))


def community_table(chances: Mapping[str, CommunityChances], converged: bool) -> pd.DataFrame:
    """A row for each scenario."""
    return pd.DataFrame(
        {"scenario": name, **row.columns, "converged": converged} for name, row in chances.items()
    )


def assumption_checks(system: SystemResult) -> list[Check]:
    passed = {name: name not in system.assumed_prey for name in system.prey}
    if importance := system.community_importance:
        passed["the community"] = not importance.outcome.decided_by_assumptions
    exact = system.assumed_exactly
    return [
        *judged_each(Topic.ASSUMPTIONS, "data decide the outcome", passed),
        judged(Topic.ASSUMPTIONS, "assumed values have a spread", not exact, subjects=exact),
    ]


class SystemJob:
    def __init__(
        self, name: str, spec: SystemSpec, inputs: Inputs, fit: Callable[[str], HerdFit], seed: int
    ):
        """`fit` opens a fit by its name, which is put off until it is needed."""
        self.name, self.spec, self._open_fit = name, spec, fit
        self.file = inputs.load(spec.parameters, load_parameters).completed()
        self._seed = derive_seed(seed, "system", name)

    @cached_property
    def _fits(self) -> dict[str, HerdFit]:
        return {name: self._open_fit(name) for name in self.spec.fits}

    @property
    def _fits_by_scenario(self) -> dict[str, HerdFit]:
        names = {"both": self.spec.fit, "baseline": self.spec.baseline}
        return {scenario: self._fits[name] for scenario, name in names.items() if name}

    def validate(self, populations: Mapping[str, PopulationJob]) -> None:
        with at(f"systems.{self.name}"):
            validate_system(self.spec, self.file, self._fits, populations)

    def _caution(self, upstream: Upstream) -> str:
        sources = [(name, upstream.fits[name].result.diagnostics) for name in self.spec.fits]
        sources += [
            (name, upstream.populations[name].result.diagnostics)
            for name in self.spec.growth.values()
        ]
        failed = [name for name, diagnostics in sources if not diagnostics.ok]
        return f"Rests on a fit that did not converge: {listing(failed)}." if failed else ""

    def _taxon(self, prey: str) -> str:
        return self.spec.taxa.get(prey, prey)

    def _sites(self) -> list[Site]:
        sites: list[Site] = []
        for scenario, fit in self._fits_by_scenario.items():
            met = {prey: fit.populations(self._taxon(prey)) for prey in self.file.prey}
            names = sorted({site for populations in met.values() for site in populations})
            if max(map(len, met.values())) > 1:
                sites += (
                    Site(
                        name=site,
                        scenario=f"{scenario} ({site})",
                        pooled_scenario=scenario,
                        allows_for_detection=fit.allows_for_detection(site),
                        lacks=[prey for prey in met if site not in met[prey]],
                    )
                    for site in names
                )
        return sites

    def _herds(self, upstream: Upstream) -> dict[str, dict[str, Herds]]:
        """By prey, and then by scenario."""
        herds: dict[str, dict[str, Herds]] = {prey: {} for prey in self.file.prey}
        apart = {site.scenario for site in self._sites()}
        for scenario, fit in self._fits_by_scenario.items():
            draws = fit.draws(upstream.fits[fit.name].files["posterior.nc"])
            evidence = upstream.evidence[fit.name].result
            for prey, lines in herds.items():
                by_site = {
                    f"{scenario} ({site})": fit.herds(taxon, draws, evidence)
                    for site, taxon in fit.populations(self._taxon(prey)).items()
                }
                lines[scenario] = Herds.in_turn(list(by_site.values()))
                lines |= {name: line for name, line in by_site.items() if name in apart}
        return herds

    def _growth(self, prey: str, upstream: Upstream) -> tuple[Draws, str]:
        """Draws of r, K and θ, and their source."""
        name = self.spec.growth[prey]
        output = upstream.populations[name]
        if "posterior.nc" not in output.files:
            draws = draws_from_summary(output.result, DRAWS, generator(self._seed, "growth", prey))
            return draws, f"The summary of the population '{name}'."
        draws = read_draws(output.files["posterior.nc"], *GROWTH)
        return {key: resized(value) for key, value in draws.items()}, f"The population '{name}'."

    def _prey(self, name: str, lines: dict[str, Herds], upstream: Upstream) -> Prey:
        """One prey's joint draws: the file's parameters, overlaid by what was fitted."""
        spec, file = self.spec, self.file
        draws, point = file.draw(name, DRAWS, self._seed), file.point(name)
        origins = {
            key: Origin(status=item.status, source=item.source, stated=str(item), block=key)
            for key, item in file.of(name).items()
        }

        def overlay(block: str, fitted: Draws, source: str) -> None:
            for key, values in fitted.items():
                note = ""
                if spec.points == "stated" and key in origins:
                    stated = origins[key]
                    note = (
                        f" The point estimate, {point[key]:g}, is {stated.status}: {stated.source}"
                    )
                else:
                    point[key] = np.median(values)
                draws[key] = values
                origins[key] = Origin(
                    status="fitted", source=source + note, stated="posterior", block=block
                )

        weights, reference = {}, spec.reference_density or 1.0
        if herds := lines.get("both"):
            overlay("herd line", herds.line, f"The fit “{self._fits[spec.fit or ''].title}”.")
            third = float(special.expit(np.log(10) * herds.log10_bf))
            weights = dict(zip(HYPOTHETICAL, (third, 1 - third), strict=True))
            x = herds.censuses.log_densities
            reference = spec.reference_density or float(np.exp(x[np.isfinite(x)].mean()))
        if name in spec.growth:
            overlay("growth curve", *self._growth(name, upstream))
        other_lines = {key: _rounded(herds.line) for key, herds in lines.items() if key != "both"}
        baseline = other_lines.pop("baseline", {})
        surveyed = {key: herds.surveyed for key, herds in lines.items()}
        return Prey(
            name,
            _rounded(draws),
            point,
            baseline,
            origins,
            reference,
            weights,
            spec.cases,
            sites=other_lines,
            surveyed=surveyed,
        )

    def _drawn(self, upstream: Upstream) -> tuple[list[Prey], dict[str, Herds]]:
        """Each prey's joint draws, and the herds of the main fit."""
        herds = self._herds(upstream)
        main = {prey: lines["both"] for prey, lines in herds.items() if "both" in lines}
        return [self._prey(name, lines, upstream) for name, lines in herds.items()], main

    def _inputs(self, upstream: Upstream) -> object:
        spec = self.spec
        return (
            spec.model_dump(exclude={"maps", "trajectories", "title", "fit_reason"}),
            self.file.model_dump(),
            [(upstream.evidence[name].key, self._fits[name].title) for name in spec.fits],
            [upstream.populations[name].key for name in spec.growth.values()],
            self._seed,
        )

    def stages(self, upstream: Upstream) -> dict[Part, Stage[Any]]:
        """The slowest come first."""
        spec, seed, caution = self.spec, self._seed, self._caution(upstream)
        (all_prey, herds), inputs = self._drawn(upstream), self._inputs(upstream)
        community = Community(all_prey)
        stages: dict[Part, Stage[Any]] = {}
        if len(all_prey) > 1 and not community.obstacle():
            grid = usual_community_map(community)
            mapping = partial(make_community_map, grid, community, caution, {})
            stages[_COMMUNITY_MAP] = Stage(CommunityMap, mapping, (_COMMUNITY_MAP, inputs))
            together = partial(_all_together, community, seed)
            stages[_COMMUNITY] = Stage(CommunityOutlook, together, (_COMMUNITY, inputs))
        apart = partial(_each_prey, spec, all_prey, herds, seed)
        paths = spec.model_dump(include={"trajectories"})
        stages[_EACH_PREY] = Stage(Outlook, apart, (_EACH_PREY, inputs, paths))
        for title, item in spec.maps.items():
            work = partial(make_map, item, all_prey, caution, seed, {})
            stages["map", title] = Stage(Map, work, ("map", inputs, item.model_dump()))
        return stages

    def papers_stage(self, upstream: Upstream, prey: list[str]) -> Stage[Outlook]:
        """The diet and the named prey with no floor on group size, for the reproduction table."""
        all_prey, herds = self._drawn(upstream)
        work = partial(_in_the_papers_model, all_prey, prey, herds, self._seed)
        return Stage(Outlook, work, ("papers", self._inputs(upstream), prey))

    def result(self, parts: Mapping[Part, Output[Any]], upstream: Upstream) -> Output[SystemResult]:
        """From the outputs of `stages`. Its files are named within the system's folder."""
        folder, maps = f"systems/{slug(self.name)}", {}
        files: Files = dict(parts[_EACH_PREY].files)
        for title in self.spec.maps:
            output = parts["map", title]
            maps[title] = MapResult(**output.result, folder=f"{folder}/{slug(title)}")
            files |= output.published(slug(title))
        system = SystemResult(
            **parts[_EACH_PREY].result,
            folder=folder,
            title=self.spec.title or self.name,
            predator=self.file.predator,
            fit=self.spec.fit,
            fit_reason=self.spec.fit_reason or None,
            baseline=self.spec.baseline,
            points=self.spec.points,
            caution=self._caution(upstream),
            maps=maps,
            sites=self._sites() or None,
            checklist=[],
        )
        if _COMMUNITY in parts:
            together, grid = parts[_COMMUNITY].result, parts[_COMMUNITY_MAP]
            system = replace(system, **together, community_map=grid.result)
            table = community_table(together.community, not system.caution)
            files |= grid.files | {"community.csv": csv_bytes(table)}
        rows = [
            {"prey": name, "scenario": label, **scenario.columns, "converged": not system.caution}
            for name, prey in system.prey.items()
            for label, scenario in prey.scenarios.items()
        ]
        files["probabilities.csv"] = csv_bytes(pd.DataFrame(rows))
        return Output(replace(system, checklist=assumption_checks(system)), files)
