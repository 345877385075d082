"""Whether group size rises faster at high density than at low, or more slowly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herdlaw.survey.slopes import Slopes

TESTABLE = 10  # censuses: with fewer, no curvature could reach a small p
# Sparse censuses have more counting noise than dense ones. On straight lines planted on PIROP,
# that makes the exponent of the denser half higher by 0.03 to 0.05, which is no bend.
_FROM_NOISE = 0.05


@dataclass(frozen=True)
class Bend:
    """One taxon's score for a quadratic term, and how much of it counting noise would give."""

    by_census: pd.Series
    from_noise: float

    @classmethod
    def of(cls, slopes: Slopes, exponent: float) -> "Bend":
        """Noise bends both regressions almost alike, so only a bend in other proportions counts."""
        parts = pd.Series(slopes.bends @ [1 - exponent, -exponent], slopes.census)
        return cls(parts, _FROM_NOISE * slopes.bend_unit)


def curvature(bends: Sequence[Bend]) -> float:
    """The bend of these taxa together, beyond what noise gives, in standard errors."""
    if not bends:
        return np.nan
    parts = pd.concat([bend.by_census for bend in bends]).groupby(level=0).sum()
    if (parts != 0).sum() < TESTABLE:
        return np.nan
    excess = max(abs(parts.sum()) - sum(bend.from_noise for bend in bends), 0)
    return float(np.copysign(excess, parts.sum()) / (np.linalg.norm(parts) + 1e-9))
