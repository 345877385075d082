"""The count model's prior on `clump_bias`: how far hiding its transects moves each public survey.

python benchmarks/clumping_prior.py
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from herdlaw.case_studies.downloads import FIRST_FIVE
from herdlaw.case_studies.surveys import read_survey
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model


def measure(name: str) -> dict:
    spec, table = load_model("counts"), read_survey(name)
    no_allowance = {"clump_bias": spec.priors["clump_bias"].widened(1e-3)}
    spec = spec.model_copy(update={"priors": spec.priors | no_allowance})
    known, blind = (
        fit_model(bind(spec, variant), Sampling(), 0).exponents()[0]
        for variant in (table, replace(table, transects=None))
    )
    by_chance = np.sqrt(max(known.sd**2 - blind.sd**2, 0))
    return {"survey": name, "change": blind.mean - known.mean, "by_chance": by_chance}


if __name__ == "__main__":
    measured = pd.DataFrame(map(measure, FIRST_FIVE))
    print(measured.round(3).to_string(index=False))
    total, chance = (np.mean(measured[name] ** 2) for name in ("change", "by_chance"))
    print(f"Root mean square: {total**0.5:.3f}, or {(total - chance) ** 0.5:.3f} beyond chance")
