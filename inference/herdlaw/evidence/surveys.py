"""Each survey's exponent, and how much a class's exponent owes to it."""

from collections.abc import Iterator

import numpy as np

from herdlaw.core.draws import Array, Draws, generator, normalised
from herdlaw.core.results.base import Summary
from herdlaw.core.results.fits import SurveyExponent
from herdlaw.fitting.model import in_new_study
from herdlaw.fitting.models.counts.model import Counts
from herdlaw.fitting.posterior import Fit

_STEPS = 40  # along each SD


def _without(model: Counts, draws: Draws, left_out: Array, index: int) -> Summary:
    """A class's exponent with some taxa left out, and with no refit.

    Each taxon's signal is held at its posterior mean. The SDs among taxa and among studies go over
    a grid of their priors, and everything else is integrated out exactly.
    """
    priors, shares = model.problem.priors, (np.arange(_STEPS) + 0.5) / _STEPS
    grid = {
        name: value.mean(axis=0, keepdims=True).repeat(_STEPS**2, 0)
        for name, value in draws.items()
    }
    grid["exponent_sd"] = priors["exponent_sd"].quantile(shares).repeat(_STEPS)
    grid["study_exponent_sd"] = np.tile(priors["study_exponent_sd"].quantile(shares), _STEPS)
    rest, rng = model.conditional(grid, index, left_out=left_out), generator(0, "without a survey")
    weights = normalised(rest.log_total - priors["exponent_sd"].log_density(grid["exponent_sd"]))
    picked = rng.choice(len(weights), 40_000, p=weights)
    return Summary.of(rng.normal(rest.mean[picked, 0], rest.sd[picked, 0]))


def by_survey(fit: Fit) -> Iterator[SurveyExponent]:
    """The mean over the populations that each survey has of each class."""
    model, design = fit.model, fit.model.design
    for index, name in enumerate(design.classes):
        in_class = design.class_index == index
        for number, study in enumerate(design.studies):
            in_study = design.study_index == number
            if (members := in_class & in_study).any():
                yield SurveyExponent.of(
                    fit.draws["taxon_exponent"][:, members].mean(axis=1),
                    name=study,
                    class_=name,
                    populations=int(members.sum()),
                    without=_without(model, fit.draws, in_study, index)
                    if isinstance(model, Counts) and (in_class & ~in_study).any()
                    else None,
                )


def in_a_new_survey(fit: Fit) -> dict[str, Summary]:
    """By class, the exponent to expect of the average population in a survey not yet made."""
    draws = in_new_study(fit.draws, "exponent", generator(0, "a new survey"))
    return dict(zip(fit.model.design.classes, map(Summary.of, draws.T), strict=True))
