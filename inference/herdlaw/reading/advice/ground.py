"""Effort is the commonest silent error: ground that is missing, counted twice, or a stratum's."""

import re
from itertools import combinations

import pandas as pd

from herdlaw.core.errors import counted, listing
from herdlaw.reading.formats.headers import key
from herdlaw.reading.labels import combination, lookalikes
from herdlaw.reading.ledger import Ledger
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.roles import ROLES
from herdlaw.reading.stops import Doubt, column, flags
from herdlaw.reading.units import words

_WIDEST_STRIP = 5  # km
_MOST_COMPARED = 2000  # labels of transects


def _is_region(header: str) -> bool:
    return key(header) in ROLES["region"].headers.split()


def check_area(
    rows: pd.DataFrame, headers: list[str], options: ReadOptions, ledger: Ledger
) -> None:
    """A column that is only called area may be that of the whole stratum."""
    header = ledger.headers[-1].get("area", "")
    is_stated = options.area or options.strip_width or "area" in options.columns
    if (
        is_stated
        or "area" not in rows
        or words(header)[:1] != ["area"]
        or "surveyed" in key(header)
    ):
        return
    area = rows["area"]
    if "effort" in rows:
        widths = area / rows["effort"].where(rows["effort"] > 0)
        is_doubtful = widths.median() > _WIDEST_STRIP and not ledger.time_unit
        if "transect" in rows and area.nunique() < rows["effort"].nunique():
            is_doubtful |= widths.max() > 1.5 * widths.min()
        if is_doubtful:
            raise Doubt(
                f"{ledger.origins[-1]}: '{header}' does not follow '{ledger.header('effort')}', so "
                "it seems to be a whole stratum, and not the ground covered. Which is it?",
                column("area", "none"),
                column("area", header),
            )
    elif "transect" in rows:
        # Strata would differ in area, unless there is only one.
        has_regions = "region" in rows and rows["region"].nunique() > 1
        is_marked = area.nunique() > 1 or (any(map(_is_region, headers)) and not has_regions)
        for scope in [["census"], ["census", "region"]] if has_regions else [["census"]]:
            distinct = rows.groupby(scope, observed=True)[["area", "transect"]].nunique().max()
            if distinct["area"] == 1 < distinct["transect"] and is_marked:
                whole = column("transect", ledger.header("region") if scope[1:] else "none")
                ledger.warnings.append(
                    f"'{header}' is the same on every transect of a {scope[-1]}, and is added up "
                    f"over them. If it is that of the whole {scope[-1]}, use {flags(whole)}. If it "
                    f"is each transect's, confirm that with {flags(column('area', header))}."
                )
                return


def warn_of_missing_transects(rows: pd.DataFrame, missing: int, ledger: Ledger) -> None:
    """Unless the file shows that it records empty transects, or each stratum has its own."""
    has_group = (rows["group_size"] > 0) | rows["excluded"] | rows["uncounted"]
    records_empties = not has_group.groupby(combination(rows[["census", "transect"]])).any().all()
    if not (records_empties or _is_region(ledger.header("census"))):
        ledger.warnings.append(
            f"Transects are missing from some censuses ({counted(missing, 'visit')} in all), and "
            "none is recorded as empty. If they were covered and nothing was seen, densities are "
            "too high: use --missing-transects empty. If they were not, --missing-transects "
            "skipped."
        )


def _plain(label: str) -> str:
    """A label without what is easily mistyped: punctuation, leading zeros, O for 0 and l for 1."""
    numbers = re.sub(r"(?<=\d)\W+(?=\d)", "x", label.casefold())
    return re.sub(r"(?<![\d])0+(?=\d)", "", key(numbers).replace("o", "0").replace("l", "1"))


def warn_of_misspelt_transects(rows: pd.DataFrame, ledger: Ledger) -> None:
    """A second spelling in a census is a second transect, and adds its effort."""
    if "visit" in rows:
        return  # the table of effort has settled which there are
    walked = rows[["census", "transect"]].drop_duplicates().astype(object)
    censuses = walked.groupby("transect")["census"].agg(set)
    if len(censuses) > _MOST_COMPARED:
        return
    names = censuses.index.to_series()
    pairs = [
        pair for _, alike in names.groupby(names.map(_plain)) for pair in combinations(alike, 2)
    ]
    pairs += [pair for pair in lookalikes(names) if min(len(censuses[name]) for name in pair) == 1]
    doubtful = [f"'{a}' and '{b}'" for a, b in dict.fromkeys(pairs) if censuses[a] & censuses[b]]
    if doubtful:
        ledger.warnings.append(
            f"Perhaps one transect spelt twice, which adds its effort twice: {listing(doubtful)}."
        )
    if "" in censuses and len(censuses) > 1:
        ledger.warnings.append(
            "Rows with no transect label count as one more transect of their census."
        )
