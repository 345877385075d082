"""What every model's predictive checks share, and its data as ArviZ needs them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herdlaw.core.draws import Draws
from herdlaw.core.results.checks import Check, Topic, judged_each
from herdlaw.core.results.fits import LeaveOneOut

FALSE_ALARMS = 0.05  # the chance that a sound model has any taxon flagged, within one family


@dataclass(frozen=True)
class Predictive:
    """A model's posterior predictive checks."""

    statistics: pd.DataFrame  # a row for each taxon and statistic that was tested
    checklist: list[Check]
    censuses: pd.DataFrame | None = None  # each one's residual, LOO density, Pareto k and LOO-PIT
    loo: LeaveOneOut | None = None


def flagged(tests: pd.DataFrame, smallest_p: float = 0) -> pd.DataFrame:
    """Mark p-values below Bonferroni's threshold, or at the least that replicates can give."""
    threshold = max(FALSE_ALARMS / max(tests["p"].count(), 1), smallest_p * (1 + 1e-9))
    return tests.assign(flagged=tests["p"] <= threshold)


def by_statistic(tests: pd.DataFrame) -> list[Check]:
    """For each statistic, the taxa that passed and those that were flagged."""
    return [
        check
        for name, rows in tests.groupby("statistic", sort=False)
        for check in judged_each(
            Topic.POSTERIOR_PREDICTIVE,
            name,
            dict(zip(rows["taxon"], ~rows["flagged"].astype(bool), strict=True)),
        )
    ]


class Observations(ABC):
    """A fit's data. Each array that the methods return has a row per draw and a column per row."""

    observed: pd.DataFrame
    constants: pd.DataFrame

    @abstractmethod
    def log_likelihood(self, draws: Draws) -> Draws: ...

    @abstractmethod
    def replicate(self, draws: Draws, rng: np.random.Generator) -> Draws: ...

    def for_left_out(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """Replicates with whatever `log_likelihood` integrates out drawn anew, as LOO-PIT needs."""
        return self.replicate(draws, rng)
