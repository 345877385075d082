"""Times of the workflows, the reader, a map and the count model.

python benchmarks/speed.py [default] [map] [reading] [counts TIDY_FOLDER] [field]
"""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

import herdlaw
from measure import HERDLAW, measure

ROOT = Path(__file__).parents[1]


def default(scratch: Path) -> None:
    command = [*HERDLAW, "run", ROOT / "workflow.yaml", "--out", scratch / "default"]
    for label, seeds in [
        ("first run, nothing compiled", [1]),
        ("new seed", [2, 3, 4, 5, 6]),
        ("nothing changed", [6] * 5),
    ]:
        runs = [measure(*command, "--seed", seed, HERDLAW_CACHE=str(scratch)) for seed in seeds]
        middle = np.median([run.seconds for run in runs])
        print(f"default workflow, {label}: median {middle:.1f} s", *runs, sep="\n  ")


def field(scratch: Path) -> None:
    command = [*HERDLAW, "run", ROOT / "field.yaml", "--out", scratch / "field"]
    print("field workflow:", measure(*command))


def stability_map(_scratch: Path) -> None:
    rng = np.random.default_rng(0)
    draws = {
        "herd_coefficient": rng.lognormal(-3.2, 0.1, 4000),
        "herd_exponent": rng.normal(0.55, 0.05, 4000),
    }
    draws |= {
        "search_rate": rng.lognormal(0, 0.3, 4000),
        "predator_group_size": 4,
        "capture_time": 0.045,
    }
    draws |= {"digestion_time": 1.4, "conversion": 0.004, "carrying_capacity": 50}
    for name, grid in [
        ("carrying_capacity", np.geomspace(1, 1e4, 200)),
        ("conversion", np.geomspace(1e-3, 0.2, 200)),
    ]:
        axes = {name: grid, "mortality": np.geomspace(1e-5, 3e-3, 200)}
        times = timeit.repeat(
            lambda axes=axes: herdlaw.stability_map(axes, **draws), number=1, repeat=7
        )
        print(f"200 × 200 map of 4,000 draws, {name} × mortality: {np.median(times):.3f} s")


def reading(scratch: Path) -> None:
    for censuses in (250, 2500, 12500):
        survey = herdlaw.simulate(taxa=20, censuses=censuses, groups=(19, 19))
        survey.to_csv(scratch / "survey.csv", index=False)
        print(
            f"summarise {len(survey):,} sightings:",
            measure(*HERDLAW, "summarise", scratch / "survey.csv"),
        )


def counts(scratch: Path) -> None:
    folder = Path(sys.argv[sys.argv.index("counts") + 1])
    for name in ("mara", "pirop"):
        command = [
            *HERDLAW,
            "fit",
            folder / f"{name}.csv",
            "--model",
            "counts",
            "--out",
            scratch / name,
        ]
        print(f"count model, {name}, file to report:", measure(*command))


if __name__ == "__main__":
    parts = {
        "default": default,
        "map": stability_map,
        "reading": reading,
        "counts": counts,
        "field": field,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in filter(parts.__contains__, sys.argv[1:] or ["default", "map", "reading"]):
            parts[name](Path(folder))
