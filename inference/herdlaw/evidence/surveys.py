"""Each survey's exponent, and how much a class's exponent owes to it."""

from collections.abc import Iterator

from herdlaw.core.draws import generator
from herdlaw.core.results.base import Summary
from herdlaw.core.results.fits import SurveyExponent
from herdlaw.fitting.model import in_new_study
from herdlaw.fitting.posterior import Fit


def by_survey(fit: Fit) -> Iterator[SurveyExponent]:
    """The mean over the populations that each survey has of each class."""
    model, design = fit.model, fit.model.design
    for index, name in enumerate(design.classes):
        in_class = design.class_index == index
        for number, study in enumerate(design.studies):
            in_study = design.study_index == number
            if (members := in_class & in_study).any():
                has_others = (in_class & ~in_study).any()
                rest = model.exponent_without(fit.draws, in_study, index) if has_others else None
                yield SurveyExponent.of(
                    fit.draws["taxon_exponent"][:, members].mean(axis=1),
                    name=study,
                    class_=name,
                    populations=int(members.sum()),
                    without=None if rest is None else Summary.of(rest),
                )


def in_a_new_survey(fit: Fit) -> dict[str, Summary]:
    """By class, the exponent to expect of the average population in a survey not yet made."""
    draws = in_new_study(fit.draws, "exponent", generator(0, "a new survey"))
    return dict(zip(fit.model.design.classes, map(Summary.of, draws.T), strict=True))
