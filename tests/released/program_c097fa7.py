"""A user's program for release c097fa7. It uses the names and arguments that this release added to
docs/api.md, and the imports that its docs and benchmarks added. It ran there as it stands.

python program_c097fa7.py FOLDER
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import herdlaw
from herdlaw.ecology import dynamics, feeding, system
from herdlaw.ecology.community import DRAWS, HYPOTHETICAL, SCENARIOS
from herdlaw.ecology.equilibria import stable_equilibrium
from herdlaw.ecology.food_web import FoodWeb
from herdlaw.ecology.invasion import invade
from herdlaw.ecology.parameters import load_parameters
from herdlaw.ecology.prey import Prey
from herdlaw.ecology.system import OF_THE_PREDATOR

STORED = Path(__file__).parents[1] / "format-1/c097fa7"
READING = {
    "columns": {"study": "team"},
    "units": {"distance": "m", "effort": "km"},
    "max_distance": 200,
    "group_rows": None,
    "uncounted": "unknown",
    "missing_transects": None,
    "apart_from": None,
    "exponent_by": "simulated_mass",
    "taxa_file": STORED / "taxa.csv",
}
TWO_PREY = {
    "search_rate": [1.2, 0.8],
    "herd_coefficient": [0.04, 0.1],
    "herd_exponent": 0.6,
    "predator_group_size": 4,
    "capture_time": 0.045,
    "digestion_time": [1.4, 1.9],
    "conversion": [0.004, 0.006],
    "mortality": [0.0008, 0.0006, 0.0002],
    "carrying_capacity": 17,
    "growth_rate": 0.0007,
    "theta": 1,
    "smallest_group": 1,
    "herd_size_effect": 0,
}
IMPORTS = {
    "case_studies.downloads": "FIRST_FIVE",
    "case_studies.surveys": "read_surveys",
    "core.draws": "normalised",
    "core.files": "shipped",
    "core.results.checks": "State",
    "core.verdicts": "WEIGHED",
    "evidence.replication": "replication replication_checks",
    "report.exponent_findings": "findings verdict_sentence why_no_verdict",
    "survey.regressions": "species_of",
    "survey.table": "Table",
    "workflow.analysis": "Analysis",
    "workflow.cache": "Cache",
    "workflow.folder": "Folder",
    "workflow.inputs": "Inputs",
    "workflow.plan": "Plan",
    "workflow.schema": "Workflow",
}


def fits():
    table = herdlaw.read(STORED / "sightings.csv", **READING)
    assert table.has_counts and table.setting_apart(what=["taxa"]).apart_from == ("taxa",)
    said = []
    results = herdlaw.fit(
        STORED / "sightings.csv", model="counts", workers=1, announce=said.append, **READING
    )
    assert said and results.headline == "counts" and len(results.table)
    assert {"mean", "lower", "upper", "converged"} <= set(results.effects)
    assert set(results.replicate(n=2, fit="counts")["replicate"]) == {1, 2}
    assert len(results.predict([5], traits={"simulated_mass": 150})) == 1
    assert "trait_effect" in herdlaw.pymc_model(STORED / "sightings.csv", **READING).named_vars


def communities(folder):
    stored = herdlaw.load(STORED / "run")
    row = stored.community_stability(
        at={"capacity_multiple": 0.001}, system="wolves", scenario="predators"
    )
    assert row["scenario"][0] == "predators" and row["prey_kept"][0] == 2
    assert {"kept Elk", "stable_error", "mean_predators_median", "draws"} <= set(row)
    assert len(stored.community_stability(scenario="baseline (north)")) == 1
    assert list(stored.stability({"mortality": 1.0})["unsustainable"]) == [1, 1]
    assert "prey_kept" in stored.map("community")
    assert stored["systems"]["wolves"]["community"]["predators"]["draws"] == DRAWS
    elk, _ = stored.community()
    assert isinstance(elk, Prey) and elk.draws["herd_exponent"].shape == (DRAWS,)
    # The workflow's own case is called "solitary", and is about the predators.
    assert elk.under("solitary")["predator_group_size"] == 1
    assert elk.under("predators")["herd_exponent"] == 1
    assert set(HYPOTHETICAL) < set(SCENARIOS)
    added = stored.with_predator(parameters=STORED / "wolves.yaml", fit="plain", progress=print)
    assert added["systems"]["wolves-2"]["fit"] == "plain"
    added.save(folder / "run")
    question = "--community --at capacity_multiple=0.2 --scenario both --system wolves-2"
    command = [sys.executable, "-m", "herdlaw", "stability", folder / "run", *question.split()]
    assert subprocess.check_output(command).startswith(b"scenario,unsustainable,stable,unstable,")


def ecology():
    assert herdlaw.classify_community(**TWO_PREY).tolist() == [0, 1, 2]
    assert set(OF_THE_PREDATOR) == {"predator_group_size", "mortality"}
    web = FoodWeb.of(system.resolve(TWO_PREY), 2, (3,))
    depletion = stable_equilibrium(web=web)
    assert np.isfinite(depletion + web.log_capacity).all(axis=0).tolist() == [False, True, False]
    prey, predators = web.per_head_growth(depletion, web.predators_at(depletion))
    assert np.abs([*prey[:, 1], predators[1]]).max() < 1e-9
    assert invade(web=web).kept[:, 1].all()
    file = load_parameters(path=STORED / "wolves.yaml")
    elk = system.resolve(given=file.completed().point("Elk"))
    assert file.predator == "Wolf" and file.draw("Elk", 5, 0)["success"].shape == (5,)
    assert dynamics.jacobian(system=elk).shape == (2, 2) and feeding.diet_growth(systems=[elk]) > 1
    assert herdlaw.classify(**{name: elk[name] for name in system.CORE}, smallest_group=1) == 2
    axes = {"herd_size_effect": [0, 0.5], "smallest_group": [1, 500]}
    assert herdlaw.stability_map(axes, **elk)["probability"].shape == (3, 2, 2)


if __name__ == "__main__":
    for module, names in IMPORTS.items():
        assert all(hasattr(import_module(f"herdlaw.{module}"), name) for name in names.split())
    fits()
    communities(Path(sys.argv[1]))
    ecology()
