"""Forms ranked by how well they predict censuses that are left out."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from herdlaw.core.results.fits import Comparison, Score
from herdlaw.fitting.psis import pareto_limit


def compare(
    pointwise: dict[str, pd.DataFrame], draws: Mapping[str, int], unconverged: Collection[str] = ()
) -> Comparison:
    """Rank fits by PSIS-LOO, from each one's `Predictive.censuses` for the same censuses."""
    ranked = sorted(pointwise, key=lambda name: -pointwise[name]["elpd"].sum())
    best, scores = pointwise[ranked[0]]["elpd"], []
    for name in ranked:
        elpd, pareto_k = pointwise[name]["elpd"], pointwise[name]["pareto_k"]
        difference, error = (elpd - best).sum(), (elpd - best).std() * np.sqrt(len(best))
        scores.append(
            Score(
                fit=name,
                elpd=elpd.sum(),
                se=elpd.std() * np.sqrt(len(best)),
                difference=difference,
                difference_se=error,
                # Below 4 the standard error of a difference is itself unreliable.
                ties_with_best=bool(-difference <= np.fmax(2 * error, 4)),
                max_pareto_k=pareto_k.max(),
                high_pareto_k=int((pareto_k > pareto_limit(draws[name])).sum()),
                converged=name not in unconverged,
            )
        )
    ending, advice = "and clearly so", ""
    if ties := [score.fit for score in scores[1:] if score.ties_with_best]:
        ending = f"but cannot be told from {' or '.join(map(repr, ties))}"
    if any(score.high_pareto_k for score in scores):
        advice = (
            "A high Pareto k marks a census so influential that its term is unreliable, "
            "usually too favourable. Find them in each fit's rows.csv and check them for errors; "
            "try --model student-t; and distrust a ranking that those few terms could reverse."
        )
    sentence = f"'{ranked[0]}' predicts left-out censuses best, {ending}."
    return Comparison(models=scores, sentence=sentence, advice=advice)
