"""The count model on the five public surveys with sizes shuffled, so that the true exponent is 0.

python benchmarks/shuffled_surveys.py [--shuffles 40]
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd

from herdlaw.case_studies.downloads import FIRST_FIVE
from herdlaw.case_studies.surveys import read_survey
from herdlaw.core.parallel import Workers
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model
from herdlaw.survey.table import Table


def shuffled_fit(name: str, table: Table, seed: int) -> dict:
    fit = fit_model(bind(load_model("counts"), table.shuffled(seed)), Sampling(), seed)
    draws = fit.draws["exponent"][:, 0]
    covers = np.quantile(draws, 0.05) < 0 < np.quantile(draws, 0.95)
    estimate = {"mean": draws.mean(), "sd": draws.std(), "covers": covers}
    return {"survey": name} | estimate | {"converged": fit.diagnostics.ok}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shuffles", type=int, default=40)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    tables = {name: read_survey(name) for name in FIRST_FIVE}
    tasks = [
        partial(shuffled_fit, *item, seed)
        for item in tables.items()
        for seed in range(arguments.shuffles)
    ]
    with Workers(arguments.workers) as workers:
        by_survey = pd.DataFrame(workers.map("Fitting", tasks)).groupby("survey", sort=False)
    print(by_survey.mean().assign(spread=by_survey["mean"].std()).round(3).to_string())


if __name__ == "__main__":
    main()
