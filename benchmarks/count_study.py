"""Bias, error and coverage of the count model and the leave-out exponent, with a known truth.

python benchmarks/count_study.py [--replicates 40] [--cases NAME ...] [--worlds FOLDER]

The cases are surveys from `herdlaw.simulate`. With --worlds, they are those of the outside
simulator worlds.py in that folder, and the reference leave_out.py there is run beside them.
"""

import argparse
import sys
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.core.draws import derive_seed
from herdlaw.core.parallel import Workers
from herdlaw.evidence.ladder import quick_log10_bf
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model

EXPONENTS = {"0": 0.0, "1/3": 1 / 3, "1/2": 1 / 2}
WORLDS = ["plain", "fission", "bachelors", "aggregations", "heaped", "patchy", "season"]
BASE = {"transects": 8, "residual_sd": 0.1, "density_sd": 0.7, "mean_size": (5, 25)}
CLUMPED = {"clumping": 3, "size_clumping": 0.5}
CASES = {
    "power-law sizes": {"sizes": "power-law"},
    "unequal and missed transects": CLUMPED,
    "two transects": CLUMPED | {"transects": 2},
    "one taxon": CLUMPED | {"taxa": 1, "groups": (20, 20)},
    "three taxa": CLUMPED | {"taxa": 3},
    "taxa differ": {"exponent_sd": 0.15, "residual_sd": 0.3},
    "absent from 40%": {"absence": 0.4},
    "sparse": {"taxa": 18, "censuses": 170, "groups": (1, 6), "absence": 0.7, "transects": 4},
    "twelve censuses": CLUMPED | {"censuses": 12},
    "no transects": {"transects": 1},
    "clumps, transects hidden": CLUMPED,
}


def uneven(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Transects that differ in length, in richness and in group size, a quarter of them missed."""
    transect, unit = rows["transect"] - 1, rows.groupby(["census", "transect"]).ngroup()
    length = rng.uniform(0.4, 1, unit.max() + 1)[unit]
    richness, scale = rng.uniform(0.2, 1, 8)[transect], rng.integers(1, 4, 8)[transect]
    size = (rows["group_size"] * scale).where(rng.random(len(rows)) < length * richness)
    rows = rows.assign(group_size=size, area_km2=rows["area_km2"] * length)
    return rows[rng.random(unit.max() + 1)[unit] > 0.25]


def simulated_survey(case: str, exponent: float, seed: int) -> pd.DataFrame:
    rows = herdlaw.simulate(seed, exponent=exponent, **BASE | CASES[case])
    if case == "clumps, transects hidden":
        return rows.drop(columns="transect").assign(area_km2=50)
    if case == "unequal and missed transects":
        return uneven(rows, np.random.default_rng(seed))
    return rows


def replicate(case: str, truth: str, seed: int, folder: str | None) -> list[dict]:
    exponent, within, by_method = EXPONENTS[truth], "season" if case == "season" else None, {}
    if folder:
        sys.path.append(folder)
        import leave_out
        import worlds

        rows = worlds.survey(case, exponent, seed)
        by_method["reference"] = {"error": leave_out.exponent(rows, within)[0] - exponent}
    else:
        rows = simulated_survey(case, exponent, seed)
    table = herdlaw.read(rows, within=within)
    fit = fit_model(bind(load_model("counts"), table), Sampling(), seed)
    one = len(table.regressions) == 1
    errors = fit.draws["taxon_exponent" if one else "exponent"][:, 0] - exponent
    by_method["counts"] = {
        "error": errors.mean(),
        "covers": np.quantile(errors, 0.05) < 0 < np.quantile(errors, 0.95),
        "sd": errors.std(),
        "decisive_third": quick_log10_bf(fit.model, fit.draws, 0, 1 / 3, 1 / 2) >= 2,
        "first_attempt": fit.diagnostics.ok and not fit.diagnostics.first_attempt,
    }
    for row in table.leave_out()[:1]:
        error, se = row.leave_out_slope - exponent, row.leave_out_se
        by_method["leave-out"] = {"error": error, "covers": abs(error) < 1.645 * se, "sd": se}
    return [{"case": case, "truth": truth, "method": name} | row for name, row in by_method.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", nargs="+")
    parser.add_argument("--worlds", metavar="FOLDER")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler")
    given = parser.parse_args()
    cases = given.cases or (WORLDS if given.worlds else CASES)
    tasks = [
        partial(replicate, case, truth, derive_seed(given.seed, case, truth, number), given.worlds)
        for case, truth, number in product(cases, EXPONENTS, range(given.replicates))
    ]
    with Workers(given.workers, given.scheduler) as workers:
        results = pd.DataFrame([row for rows in workers.map("Fitting", tasks) for row in rows])
    grouped = results.set_index(["method", "case", "truth"]).astype(float)
    grouped = grouped.groupby(level=[0, 1, 2])
    table = grouped.mean().rename(columns={"error": "bias"})
    table.insert(1, "rmse", grouped["error"].agg(lambda error: np.sqrt(np.mean(error**2))))
    print(table.assign(answered=grouped.size()).round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
