"""The exponent, density and herd coefficient, on line transects with a known truth.

python benchmarks/detection_study.py [--replicates 40] [--worlds FOLDER] [--time]

--worlds adds the detection world of the outside simulator in that folder. --time gives the time of
a whole fit with and without the correction.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.core.draws import derive_seed
from herdlaw.core.parallel import Workers
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model

EXPONENTS = {"0": 0.0, "1/3": 1 / 3, "1/2": 1 / 2}
CASES = {
    "hazard-rate": "hazard-rate",
    "five bands": "half-normal",
    "perfect, half-normal": "half-normal",
    "perfect, hazard-rate": "hazard-rate",
}
TAXA, WIDTH, BANDS = 10, 400, np.array([0, 40, 90, 160, 260, 400])


def simulated_survey(
    case: str, exponent: float, seed: int
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The rows, and each taxon's true intercept and density. Taxa differ in scale and in power."""
    rng, groups = np.random.default_rng(seed), (8, 35) if "perfect" in case else (18, 75)
    design = {"transects": 8, "residual_sd": 0.1, "density_sd": 0.7, "mean_size": (12, 12)}
    rows = herdlaw.simulate(seed, exponent=exponent, groups=groups, sizes="lognormal", **design)
    intercept = np.log(12) - exponent * np.log(12 * np.geomspace(*groups, TAXA) / 50)
    density = rows.groupby("taxon")["group_size"].sum().to_numpy(float) / (40 * 50)
    taxon, size = pd.factorize(rows["taxon"])[0], rows["group_size"].fillna(1).to_numpy(float)
    scale = rng.lognormal(np.log(130), 0.2, TAXA)[taxon]
    scale *= (size / 12) ** rng.normal(0.35, 0.07, TAXA)[taxon]
    distance = rng.uniform(0, WIDTH, len(rows))
    chance = np.exp(-0.5 * (distance / scale) ** 2)
    if case == "hazard-rate":
        chance = -np.expm1(-((distance / scale) ** -3))
    if "perfect" not in case:
        rows["group_size"] = rows["group_size"].where(rng.random(len(rows)) < chance)
    rows = rows.assign(distance_m=distance.round(1))
    if case == "five bands":
        band = np.digitize(distance, BANDS)
        rows = rows.drop(columns="distance_m").assign(
            distbegin=BANDS[band - 1], distend=BANDS[band]
        )
    # A missed group leaves only its transect. With a distance, it would read as uncounted.
    of_group = rows.columns.intersection(["taxon", "distance_m", "distbegin", "distend"])
    rows[of_group] = rows[of_group].where(rows["group_size"].notna(), axis=0)
    return rows, intercept, density


def outside_survey(
    folder: str, exponent: float, seed: int
) -> tuple[pd.DataFrame, np.ndarray, None]:
    sys.path.append(folder)
    import worlds

    usual = np.random.default_rng([seed, 77]).permutation(np.geomspace(5, 25, TAXA))
    intercept = np.log(usual) - exponent * np.log(2.2 * usual * np.geomspace(8, 35, TAXA) / 40)
    rows = worlds.survey("detection", exponent, seed)
    return rows.replace({"taxon": {"Taxon 10": "Taxon X"}}), intercept, None


def covers(errors: np.ndarray) -> float:
    lower, upper = np.quantile(errors, [0.05, 0.95], axis=0)
    return float(np.mean((lower < 0) & (upper > 0)))


def replicate(case: str, truth: str, seed: int, folder: str) -> dict:
    exponent = EXPONENTS[truth]
    survey = partial(simulated_survey, case) if case in CASES else partial(outside_survey, folder)
    rows, intercept, density = survey(exponent, seed)
    table = herdlaw.read(rows, detection=CASES.get(case, "half-normal"), max_distance=WIDTH)
    draws = fit_model(bind(load_model("counts"), table), Sampling(), seed).draws
    errors, coefficient = draws["exponent"] - exponent, intercept - draws["taxon_intercept"]
    row = {"case": case, "truth": truth, "bias": errors.mean(), "covers": covers(errors)}
    row |= {"coefficient": np.exp(np.median(coefficient)), "c_covers": covers(coefficient)}
    if "perfect" in case:
        plain = fit_model(bind(load_model("counts"), table.as_seen()), Sampling(), seed)
        row["change"] = abs(draws["exponent"].mean() - plain.exponents()[0].mean)
    if density is not None:
        summary = table.with_check(None)
        misses = (summary["corrected_density"] - density) / summary["corrected_density_se"]
        row["density"] = np.median(summary["corrected_density"] / density)
        row["d_covers"] = np.mean(abs(misses) < 1.645)
        row["leave_out_bias"] = table.leave_out()[0].leave_out_slope - exponent
    return row


def timed() -> None:
    rows, seconds = simulated_survey("hazard-rate", 0.5, 0)[0], {}
    for seed, key in product(range(4), [None, "hazard-rate"]):
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            herdlaw.fit(rows, model="auto", detection=key, seed=seed, out=out)
            seconds.setdefault(key, []).append(time.perf_counter() - began)
    for key, times in seconds.items():  # the first run may compile
        print(f"--detection {key}: {np.median(times[1:]):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", nargs="*", default=list(CASES))
    parser.add_argument("--worlds", metavar="FOLDER")
    parser.add_argument("--time", action="store_true")
    given = parser.parse_args()
    if given.time:
        return timed()
    cases = [*given.cases, *(["outside"] if given.worlds else [])]
    tasks = [
        partial(replicate, case, truth, derive_seed(given.seed, case, truth, number), given.worlds)
        for case, truth, number in product(cases, EXPONENTS, range(given.replicates))
    ]
    with Workers() as workers:
        results = pd.DataFrame(workers.map("Fitting", tasks)).groupby(["case", "truth"])
    ratios = results[[name for name in ("coefficient", "density") if name in results.obj]].median()
    return print(results.mean().assign(**ratios).round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
