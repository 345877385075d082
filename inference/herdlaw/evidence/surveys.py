"""Each survey's exponent, and how much a class's exponent owes to it."""

from collections.abc import Iterator

import numpy as np

from herdlaw.core.draws import effective_count, generator, normalised
from herdlaw.core.results.base import Summary
from herdlaw.core.results.fits import SurveyExponent, WithoutSurvey
from herdlaw.fitting.model import in_new_study
from herdlaw.fitting.models.counts.model import Counts
from herdlaw.fitting.posterior import Fit

_FEWEST_DRAWS = 100  # that must stay effective when they are reweighted


def _without(fit: Fit, is_left_out: np.ndarray, index: int) -> WithoutSurvey | None:
    """By reweighting the draws of the SDs. Everything above the taxa is integrated out exactly."""
    if not isinstance(model := fit.model, Counts):
        return None
    whole, rest = (
        model.conditional(fit.draws, index, left_out=mask) for mask in (None, is_left_out)
    )
    logs, rng = rest.log_total - whole.log_total, generator(0, "without a survey")
    picked = rng.choice(len(logs), 10 * len(logs), p=normalised(logs))
    draws = rng.normal(rest.mean[picked, 0], rest.sd[picked, 0])
    return WithoutSurvey.of(draws, reliable=bool(effective_count(logs) >= _FEWEST_DRAWS))


def by_survey(fit: Fit) -> Iterator[SurveyExponent]:
    """The mean over the populations that each survey has of each class."""
    design = fit.model.design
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
                    without=_without(fit, in_study, index)
                    if (in_class & ~in_study).any()
                    else None,
                )


def in_a_new_survey(fit: Fit) -> dict[str, Summary]:
    """By class, the exponent to expect of the average population in a survey not yet made."""
    draws = in_new_study(fit.draws, "exponent", generator(0, "a new survey"))
    return dict(zip(fit.model.design.classes, map(Summary.of, draws.T), strict=True))
