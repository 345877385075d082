"""A user's survey among the shipped summaries of the eleven."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from herdlaw.core.errors import InputError, listing
from herdlaw.core.files import shipped
from herdlaw.core.species import known_species
from herdlaw.reading import traits
from herdlaw.reading.read import read
from herdlaw.survey import pooling
from herdlaw.survey.table import Table

SUMMARIES = "data/eleven_survey_summaries.csv"
# In mean log size. Another reading of the same sightings differs by under 0.09, and two of the
# published surveys that have the same species by over 0.4.
_ALIKE = 0.15
_FEWEST_ALIKE = 3  # species, unless the numbers of censuses agree too


class Pool(NamedTuple):
    table: Table
    own: dict[str, str]  # each of the user's taxa → its population in `table`
    left_out: list[str]  # the published surveys that may be the user's own


def _is_copy(own: pd.DataFrame, survey: pd.DataFrame) -> bool:
    """Whether two surveys seem to share sightings: their groups are too alike for two places."""

    def marked(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[["n", "mean_log_size"]].assign(
            species=frame["taxon"].map(lambda name: (found := known_species(name)) and found.name)
        )

    pairs = marked(own).merge(marked(survey), how="cross", suffixes=("", "_published"))
    gap = abs(pairs["mean_log_size"] - pairs["mean_log_size_published"])
    has_same_censuses, most = pairs["n"] == pairs["n_published"], min(len(own), len(survey)) / 2
    if (has_same_censuses & (gap < 1e-4)).sum() > most:  # whatever the taxa are called
        return True
    same = pairs["species"] == pairs["species_published"]
    is_telling = same.sum() >= _FEWEST_ALIKE or has_same_censuses[same].all()
    return bool(same.sum() > most and is_telling and np.median(gap[same]) < _ALIKE)


def among_published(table: Table, name: str) -> Pool:
    """`name` is for the user's study, unless the table names its own."""
    if not pooling.allows_counts(table):
        raise InputError(
            "--with-published needs a row for each group and mean sizes, or the populations.csv of "
            "an earlier fit. Totals cannot be corrected for counting noise, as the published "
            "surveys are."
        )
    published = read(shipped(SUMMARIES)).regressions
    own = pooling.as_summaries(Table(table.regressions), pooling.populations(table))
    own = pooling.in_classes_of(own, set(published["class"]), name)
    frame = own.regressions
    parts = [part for _, part in frame.groupby(frame.get("study", np.zeros(len(frame))))]
    copies = [
        str(study)
        for study, survey in published.groupby("study")
        if any(_is_copy(part, survey) for part in parts)
    ]
    published = published[~published["study"].isin(copies)]
    if published["study"].nunique() < 2:
        raise InputError(f"{name} holds the published surveys already. Leave out --with-published.")
    frame = pooling.as_study(frame, name, set(published["study"]))
    pool = pooling.stacked({name: replace(own, regressions=frame), SUMMARIES: Table(published)})
    pool = replace(pool, simulated=table.simulated)

    shared = [trait.name for trait in table.traits if traits.is_shipped(trait)]
    if others := [trait.name for trait in table.traits if trait.name not in shared]:
        note = f"The pooled fit has no effect of {listing(others)}, which the published taxa lack."
        pool = replace(pool, notes=(*pool.notes, note))
    pool = traits.with_traits(pool, {key: traits.of_known_species(pool) for key in shared})
    return Pool(pool, dict(zip(table.regressions["taxon"], frame["taxon"], strict=True)), copies)
