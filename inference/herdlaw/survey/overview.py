"""What a table holds, in a form that shows a misreading at a glance."""

import numpy as np
import pandas as pd

from herdlaw.core.errors import counted, listing
from herdlaw.core.results.data import TaxonSeen
from herdlaw.core.text import aligned

_MOST_TAXA_SHOWN = 20
_NEARLY_ALL = 0.9  # of a class's groups


def taxa_seen(censuses: pd.DataFrame, sightings: pd.DataFrame | None) -> list[TaxonSeen]:
    """The counts of each taxon. Without sightings, the sizes are each census's mean."""
    sizes = censuses["group_size"].groupby(censuses["taxon"], sort=False)
    if sightings is not None:
        taxon, names = pd.factorize(censuses["taxon"])
        sizes = sightings["size"].groupby(
            pd.Categorical.from_codes(taxon[sightings["cell"]], names), observed=True
        )
    return [
        TaxonSeen(
            taxon=str(name),
            groups=None if sightings is None else int(count),
            animals=None if sightings is None else total,
            median_size=median,
            largest_size=largest,
        )
        for name, count, total, median, largest in sizes.agg(
            ["count", "sum", "median", "max"]
        ).itertuples()
    ]


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def taxa_table(taxa: list[TaxonSeen]) -> list[str]:
    """The counts as text. Of many taxa it shows those with the largest groups, where errors
    show."""
    by_size = sorted(taxa, key=lambda row: -np.nan_to_num(row.largest_size))
    shown = sorted(by_size[:_MOST_TAXA_SHOWN], key=lambda row: row.taxon)
    columns = {"Groups": "groups", "Animals": "animals"} if taxa[0].groups is not None else {}
    measure = "size" if columns else "mean size"
    columns |= {f"Median {measure}": "median_size", f"Largest {measure}": "largest_size"}
    rows = [[row.taxon, *(_number(row[name]) for name in columns.values())] for row in shown]
    rest = [f"and {len(taxa) - len(shown):,} more, with smaller groups"] * (len(taxa) > len(shown))
    return aligned([["Taxon", *columns], *rows]) + rest


def effort_in_words(censuses: pd.DataFrame, unit: str) -> str:
    """The censuses, and their range of effort."""
    distinct = censuses.drop_duplicates("census")
    count = counted(len(distinct), "census", "censuses")
    if "area" not in censuses or not unit:
        return count
    least, most = map(_number, distinct["area"].agg(["min", "max"]))
    return f"{count} of {least if least == most else f'{least} to {most}'} {unit} each"


def _spans(rows: pd.Series) -> list[str]:
    numbers = np.sort(rows.to_numpy(int))
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    return [f"{a}" if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True)]


def exclusions(left_out: pd.DataFrame) -> list[str]:
    """A sentence for each reason that rows were left out."""
    sentences = []
    for (file, reason), rows_left in left_out.groupby(["file", "reason"], sort=False):
        each, rows = (", each", "rows") if len(rows_left) > 1 else ("", "row")
        count, spans = counted(len(rows_left), "row"), listing(_spans(rows_left["row"]))
        sentences.append(f"{file}: left out {count}{each} because {reason}: {rows} {spans}.")
    return sentences


def leading_taxa(regressions: pd.DataFrame, censuses: pd.DataFrame | None) -> dict[str, str]:
    """By class, a taxon that is its only one, or that has nearly all its groups."""
    taxa = regressions.set_index("taxon")["class"]
    groups = pd.Series(1, taxa.index)
    if censuses is not None and "groups" in censuses:
        groups = censuses.groupby("taxon")["groups"].sum()[taxa.index]
    shares = groups / groups.groupby(taxa).transform("sum")
    return {name: taxon for taxon, name in taxa[shares >= _NEARLY_ALL].items()}
