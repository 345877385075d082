"""Two questions about what makes exponents differ.

python benchmarks/trait_study.py [--replicates 40] [--seed 1]

First, how often the count model's 90% interval covers a trait's effect, in simulated surveys of
twelve taxa. Second, whether an effect of species would change the answer from the eleven surveys.
"""

import argparse
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.core.draws import derive_seed, normalised
from herdlaw.core.files import shipped
from herdlaw.core.parallel import Workers
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model
from herdlaw.survey.regressions import species_of

DESIGN = {"taxa": 1, "transects": 8, "density_sd": 0.7, "clumping": 2, "mean_size": (8, 25)}


def replicate(effect: float, seed: int) -> dict:
    rng, frames = np.random.default_rng(seed), []
    for number, trait in enumerate(rng.uniform(-2, 2, 12)):
        exponent = np.clip(0.35 + effect * trait + rng.normal(0, 0.05), 0, 0.9)
        rows = herdlaw.simulate(derive_seed(seed, number), exponent=exponent, **DESIGN)
        frames.append(rows.assign(taxon=f"Taxon {number}", trait=trait))
    table = herdlaw.read(pd.concat(frames), exponent_by="trait")
    fit = fit_model(bind(load_model("counts"), table), Sampling(), seed)
    errors = fit.draws["trait_effect"][:, 0] / fit.model.design.trait_scales[0] - effect
    covers = np.quantile(errors, 0.05) < 0 < np.quantile(errors, 0.95)
    return {"effect": effect, "bias": errors.mean(), "sd": errors.std(), "covers": covers}


def with_species() -> pd.DataFrame:
    """Class exponents by generalised least squares, over a grid of the three SDs' priors."""
    table = herdlaw.read(shipped("data/eleven_survey_summaries.csv"))
    fit = fit_model(bind(load_model("counts"), table), Sampling(), 0)
    design, priors = fit.model.design, fit.model.problem.priors
    means = {name: value.mean(axis=0, keepdims=True) for name, value in fit.draws.items()}
    estimate, weight = (value[0] for value in fit.model.own_estimates(means))
    species = pd.factorize(species_of(table.regressions).str.lower().str.replace("-", " "))[0]
    shared = [
        np.eye(len(weight)),
        *(np.equal.outer(of, of) for of in (design.study_index, species)),
    ]
    (centre, scale), classes = priors["exponent"].arguments, design.membership
    base = np.diag(1 / weight.clip(1e-6)) + scale**2 * classes @ classes.T
    steps, results = priors["exponent_sd"].quantile((np.arange(16) + 0.5) / 16), {}
    for label, species_sds in {"without species": [0], "with species": steps}.items():
        logs, rows = [], []
        for sds in product(steps, steps, species_sds):
            covariance = base + np.tensordot(np.square(sds), shared, 1)
            pull = np.linalg.solve(covariance, estimate - centre)
            logs.append(-(np.linalg.slogdet(covariance)[1] + (estimate - centre) @ pull) / 2)
            rows.append([*(centre + scale**2 * pull @ classes), sds[2]])
        results[label] = normalised(np.array(logs)) @ rows
    return pd.DataFrame(results, [*design.classes, "SD among species"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    cells = product((0, 0.08), range(given.replicates))
    tasks = [partial(replicate, cell[0], derive_seed(given.seed, *cell)) for cell in cells]
    with Workers(given.workers) as workers:
        print(pd.DataFrame(workers.map("Fitting", tasks)).groupby("effect").mean().round(3))
    print(with_species().round(3))


if __name__ == "__main__":
    main()
