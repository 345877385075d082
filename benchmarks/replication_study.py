"""How often the replicated surveys flag a sound survey, and one that breaks the model.

python benchmarks/replication_study.py FOLDER [--parts NAME ...] [--replicates 20] [--seed 1]

FOLDER holds the outside simulator worlds.py. The part "real" needs the public surveys, which are
downloaded unless HERDLAW_DATA names their folder. The part "broken" needs neither.
"""

import argparse
import sys
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.case_studies.downloads import SURVEYS
from herdlaw.case_studies.surveys import read_surveys
from herdlaw.core.draws import derive_seed
from herdlaw.core.parallel import Workers
from herdlaw.core.results.checks import State
from herdlaw.evidence.replication import replication, replication_checks
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model
from verdict_study import OPTIONS, WORLDS

# True log size, from true log density and whether the census is in the later half.
LINES = {
    "bend: 0, then 2/3": lambda density, is_late: 2 / 3 * density.clip(0),
    "bend: 2/3, then 0": lambda density, is_late: 2 / 3 * density.clip(max=0),
    "bend: 1/6, then 1/2": lambda density, is_late: density / 6 + density.clip(0) / 3,
    "regime: 0, then 1/2": lambda density, is_late: density * is_late / 2,
    "regime: 1/3, then 1/2": lambda density, is_late: density * (1 / 3 + is_late / 6),
    "regime: sizes rise by half": lambda density, is_late: density / 3 + np.log(1.5) * is_late,
}
FORCED = {"1/2 forced to 1/3": (1 / 2, 1 / 3), "1/3 forced to 1/2": (1 / 3, 1 / 2)}
FORCED |= {"1/3 forced to 0": (1 / 3, 0)}
PARTS = {"sound": WORLDS, "broken": [*LINES], "forced": [*FORCED], "real": [*SURVEYS]}


def broken_survey(line, seed, taxa=10, censuses=40, transects=8):
    """The design of worlds.py, with another line."""
    rng, frames = np.random.default_rng(seed), []
    usual_sizes = rng.permutation(np.geomspace(5, 25, taxa))
    for taxon, groups in enumerate(np.geomspace(8, 35, taxa)):
        density = rng.normal(0, 0.7, censuses)
        size = line(density, np.arange(censuses) >= censuses / 2) + rng.normal(0, 0.1, censuses)
        rate = np.repeat(groups * np.exp(density - size) / transects, transects)
        unit = np.repeat(np.arange(len(rate)), rng.poisson(rate))
        mean = (usual_sizes[taxon] * np.exp(size)).clip(1.05)[unit // transects]
        sizes = 1 + rng.poisson((mean - 1) * rng.lognormal(-0.5, 1, len(unit)))
        frames.append(pd.DataFrame({"unit": unit, "taxon": f"T{taxon}", "group_size": sizes}))
    unit = np.arange(censuses * transects)
    ground = pd.DataFrame({"unit": unit, "census": unit // transects, "transect": unit % transects})
    return ground.assign(area_km2=5).merge(pd.concat(frames), "left").drop(columns="unit")


def table_for(folder, part, case, number, seed):
    if part == "real":
        return read_surveys([case], {}, "hazard-rate")
    if part == "broken":
        return herdlaw.read(broken_survey(LINES[case], seed))
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True
    survey = import_module("worlds").survey
    if part == "forced":
        return herdlaw.read(survey("plain", FORCED[case][0], seed))
    return herdlaw.read(survey(case, (0, 1 / 3, 1 / 2)[number % 3], seed), **OPTIONS.get(case, {}))


def outcome(folder, part, case, number, seed):
    table = table_for(folder, part, case, number, seed)
    fit = fit_model(bind(load_model("counts"), table), Sampling(), seed)
    draws = dict(fit.draws)
    if part == "forced":
        draws["taxon_exponent"] = np.full_like(draws["taxon_exponent"], FORCED[case][1])
    result = replication(table, draws, seed)[0]
    checks = replication_checks(result, fit.model.design.classes)
    checks += fit.model.predictive_checks(fit.draws, table, seed).checklist
    failed = {check.name for check in checks if check.state is State.FAILED}
    row = {"part": part, "case": case, "flagged": bool(failed), "covered": result.coverage}
    for test in result.tests:
        if test.statistic == "plain slope":
            row |= {"slope seen": test.observed, "slope replicated": test.median}
    return row | {check.name: check.name in failed for check in checks}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    tasks = [
        partial(outcome, given.folder, part, case, number, derive_seed(given.seed, case, number))
        for part in given.parts
        for case in PARTS[part]
        for number in range(1 if part == "real" else given.replicates)
    ]
    with Workers() as workers:
        rows = pd.DataFrame(workers.map("Surveys", tasks)).set_index(["part", "case"]).astype(float)
    print(rows.groupby(["part", "case"], sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
