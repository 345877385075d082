"""Columns that were not held fixed, and would change the exponent if they were."""

import shlex
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.results.data import ThirdCause
from herdlaw.survey.leave_out import Ratio, summed
from herdlaw.survey.regressions import within_strata

_LEAST_CHANGE = 0.05
_FALSE_ALARMS = 0.02  # over all the columns and classes of a table


def plain_slopes(censuses: pd.DataFrame) -> dict[str, Ratio]:
    """Each taxon's least-squares slope, in the form of the leave-out exponent."""
    slopes = {}
    for taxon, rows in within_strata(censuses[censuses["density"] > 0]).groupby("taxon"):
        x, y = (
            np.log(rows[name]) - np.log(rows[name]).mean() for name in ("density", "group_size")
        )
        if x @ x > 1e-12:
            parts = pd.DataFrame({0: x * (x - y), 1: x * x})
            slopes[taxon] = Ratio(parts.sum().to_numpy(), parts.groupby(rows["census"]).sum())
    return slopes


def third_causes(
    now: Mapping[str, Ratio],
    holding: Callable[[str], Mapping[str, Ratio]],
    columns: list[str],
    regressions: pd.DataFrame,
) -> list[ThirdCause]:
    """`now` has each taxon's slopes, and `holding` gives them with one more column held fixed."""
    causes, classes = [], regressions.groupby("class")["taxon"]
    for column in columns:
        held = holding(column)
        for name, taxa in classes:
            if not (both := [taxon for taxon in taxa if taxon in now and taxon in held]):
                continue
            before, after = (summed(slopes[taxon] for taxon in both) for slopes in (now, held))
            parts = after.influence.sub(before.influence, fill_value=0)
            level = _FALSE_ALARMS / len(columns) / classes.ngroups
            by_chance = special.stdtrit(len(parts) - 1, 1 - level / 2) * np.linalg.norm(parts)
            change = abs(after.exponent - before.exponent)
            if change > max(_LEAST_CHANGE, by_chance) and np.isfinite(before.error + after.error):
                subject = "" if classes.ngroups == 1 else f" of {name}"
                sentence = (
                    f"Holding '{column}' fixed takes a quick estimate of the exponent{subject} "
                    f"from {before.exponent:.2f} to {after.exponent:.2f}, so it may drive both "
                    f"density and group size. Use --within {shlex.quote(column)}."
                )
                values = {"exponent": before.exponent, "within": after.exponent}
                causes.append(ThirdCause(column=column, name=name, sentence=sentence, **values))
    return causes
