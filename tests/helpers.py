"""Simulators and runners that share no code with the package."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.fitting.fit import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "herdlaw"]

LIONS_2007 = {
    "search_rate": 1.16,
    "herd_coefficient": 0.0427,
    "herd_exponent": 0.5453,
    "predator_group_size": 6.3,
    "capture_time": 0.045,
    "digestion_time": 1.422,
    "carrying_capacity": 49.6,
    "theta": 5.946,
}


def simulate_censuses(
    seed, taxa=10, censuses=20, exponent=0.4, form="power-law", spread=0.08, noise=0.25
):
    rng = np.random.default_rng(seed)
    density = np.exp(rng.normal(1, 1.1, (taxa, censuses)))
    level, own = rng.normal(2, 0.4, (taxa, 1)), rng.normal(0, 1, (taxa, 1))
    shape = {
        "power-law": (exponent + spread * own) * np.log(density),
        "constant": 0 * density,
        "log-linear": (0.08 + 0.01 * own) * density,
        "monod": np.log(density / (density + np.exp(1 + 0.3 * own))) + 1,
    }[form]
    return pd.DataFrame(
        {
            "taxon": np.repeat([f"T{number:02}" for number in range(taxa)], censuses),
            "density": density.ravel(),
            "group_size": np.exp(rng.normal(level + shape, noise)).ravel(),
        }
    )


def fitted(source, model="power-law", seed=0, **sampling):
    table = source if isinstance(source, herdlaw.Table) else herdlaw.read(source)
    return fit_model(bind(load_model(model), table), Sampling(**sampling), seed)


def cli(*arguments, cwd=None, **environment):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", cwd=cwd, env=os.environ | environment
    )
