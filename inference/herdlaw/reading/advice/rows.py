"""Rows that are not groups: totals, a camera's frames, or the parts of a group with no label."""

import re

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError, listing
from herdlaw.reading.formats.sheets import Sheet
from herdlaw.reading.labels import combination
from herdlaw.reading.ledger import Ledger
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.roles import DISTANCES, role_of
from herdlaw.reading.stops import Doubt
from herdlaw.reading.topics import about, splits, topic, visit_codes
from herdlaw.reading.units import words

_BURST = 120  # seconds within which a camera's frames are likely to show one group
_FEWEST_EXPECTED = 2.5  # places with two groups, for their absence to mean anything
_COORDINATE = re.compile(r"(decimal)?(lat|latitude|lon|long|longitude)|easting|northing")
_MOST_ROUNDS = 13
_SLIPS = 0.03  # the share of those that a table of totals may have by mistake


def says_groups(sheet: Sheet, roles: dict[str, int]) -> bool:
    """Whether the headers show that a row is one group."""
    header = sheet.headers[roles["group_size"]]
    is_size = role_of(header) == "group_size" or {"size", "group", "herd", "flock"} & set(
        words(header)
    )
    placed = [
        at
        for at, name in enumerate(sheet.headers)
        if role_of(name) in DISTANCES and at not in sheet.borrowed
    ]
    return bool(is_size) or "group_id" in roles or not all(map(sheet.is_empty, placed))


def _never_two(taxon: Array, place: Array, places: int) -> bool:
    """Whether a taxon has two rows in one place far less often than groups would by chance."""
    cell = combination(pd.DataFrame({"taxon": taxon, "place": place}))
    occupied = np.bincount(taxon[np.unique(cell, return_index=True)[1]])
    occupied = occupied[occupied > 0]
    share = np.minimum(occupied / places, 0.95)
    rate = -np.log1p(-share)
    expected = (occupied * (1 - rate * (1 - share) / share)).sum()
    return bool(expected >= _FEWEST_EXPECTED and (np.bincount(cell) > 1).sum() <= _SLIPS * expected)


def _totalled_by(sheet: Sheet, rows: pd.DataFrame, roles: dict[str, int]) -> list[str] | None:
    """The columns, beyond the visit, for each value of which a taxon has just one row."""
    is_seen = ((rows["group_size"] > 0) | rows["excluded"]).to_numpy()
    if not is_seen.any():
        return None
    taxon, visit = combination(rows.filter(["taxon"]))[is_seen], visit_codes(rows)
    parts, sites = about(sheet, rows, roles, "part"), about(sheet, rows, roles, "place")
    for position, header in enumerate(sheet.headers):
        if _COORDINATE.fullmatch(sheet.keys[position]):
            sites[header] = sheet.column(position).codes[rows.index]
        elif (
            header
            and position not in roles.values()
            and len(sheet.column(position).values) <= _MOST_ROUNDS
            and not sheet.column(position, rows).is_blank[is_seen].any()
        ):
            # Such as the halves of a month: every visit has a row for each value.
            rounds = (
                pd.Series(codes := sheet.column(position).codes[rows.index])
                .groupby(visit)
                .nunique()
            )
            if len(rounds) >= 4 and rounds.min() == len(set(codes)) > 1:
                sites[header] = codes
    # A locality that is met only once describes a sighting, and is no counting site.
    recurring = [
        name
        for name in sites
        if (pd.Series(visit).groupby(sites[name].to_numpy()).transform("nunique") > 1).mean() > 0.5
    ]
    for by_site, by_part in dict.fromkeys(
        (site, part) for site in ((), tuple(recurring)) for part in ((), tuple(parts))
    ):
        place = combination(sites[list(by_site)].assign(visit=visit))
        part = combination(parts[list(by_part)])[is_seen]
        # Each class is judged as a taxon would be, so that a rare one counts for little.
        kind = combination(pd.DataFrame({"taxon": taxon, "part": part}))
        if _never_two(kind, place[is_seen], place.max() + 1):
            return [*by_site, *by_part]
    return None


def refuse_totals(
    sheet: Sheet, rows: pd.DataFrame, roles: dict[str, int], options: ReadOptions, ledger: Ledger
) -> None:
    if "group_id" in options.columns or says_groups(sheet, roles):
        return
    if (by := _totalled_by(sheet, rows, roles)) is None:
        return
    header = sheet.headers[roles["group_size"]]
    where = "transect" if "transect" in roles else "date" if "date" in rows else "census"
    problem = (
        f"{sheet.origin}, column '{header}': a taxon has one row for each "
        f"{' and '.join([where, *by])}, so these look like totals, not single groups."
    )
    is_confirmed = (
        "group_size" in options.columns and "+" not in header and not options.taxon_columns
    )
    if is_confirmed:
        ledger.warnings.append(f"{problem} If they are totals, the exponent means nothing.")
        return
    raise InputError(
        f"{problem} Totals do not show group size: add a column called groups, with the number of "
        "groups in each. If every row is truly one group, number them in a column called group_id."
    )


def _refuse_frames(sheet: Sheet, rows: pd.DataFrame, roles: dict[str, int]) -> None:
    frames = about(sheet, rows, roles, "frame")
    has_camera = "camera" in map(topic, sheet.headers)
    if frames.empty and not has_camera:
        return
    clocks = (sheet.column(position, rows).labels() for position in range(len(sheet.headers)))
    times = (
        pd.Series(times_of_day).str.extract(r"(\d\d?):(\d\d):?(\d\d)?$|[ T](\d\d?):(\d\d):?(\d\d)?")
        for times_of_day in clocks
        if ":" in times_of_day[0]
    )
    clock = next(
        (
            times_of_day.astype(float)
            for times_of_day in times
            if times_of_day.notna().any(axis=None)
        ),
        None,
    )
    is_sized = role_of(sheet.headers[roles["group_size"]]) == "group_size"
    is_burst = has_camera and not frames.empty and not is_sized
    if clock is not None:
        seconds = pd.Series(clock.fillna(0).to_numpy() @ [3600, 60, 1, 3600, 60, 1]).sort_values()
        camera = combination(
            about(sheet, rows, roles, "camera").assign(cell=visit_codes(rows, by_taxon=True))
        )
        gaps = seconds.groupby(camera[seconds.index]).diff()
        is_burst = (gaps <= _BURST).mean() > (0.25 if has_camera else 0.6)
    if is_burst:
        raise InputError(
            f"{sheet.origin}: the rows look like a camera's frames, and one group is in many. "
            "Number the frames of each group alike, in a column called group_id. If each row is "
            "a group of its own, use --column group_id=none."
        )


def _refuse_unnamed_groups(sheet: Sheet, rows: pd.DataFrame, roles: dict[str, int]) -> None:
    """Stop if some column pairs up rows that always differ in their class or their observer."""
    apart = about(sheet, rows, roles, "part", "observer")
    if apart.empty or not splits(apart, cell := visit_codes(rows, by_taxon=True)):
        return
    kind = combination(apart)
    for position, header in enumerate(sheet.headers):
        role = next((role for role, taken in roles.items() if taken == position), "date")
        if (
            not header
            or role not in ("date", "distance")
            or topic(header) not in (None, "moment", "frame")
            or role_of(header) not in (None, "date", "distance")
        ):
            continue
        column = sheet.column(position, rows)
        group = combination(pd.DataFrame({"cell": cell, "label": column.codes}))[~column.is_blank]
        members = np.bincount(group)
        kinds = (
            pd.Series(kind[~column.is_blank])
            .groupby(group)
            .nunique()
            .reindex(range(len(members)), fill_value=0)
        )
        shared, distinct = (members > 1).sum(), ((members > 1) & (kinds == members)).sum()
        # A time of day marks a moment, even where each visit has only one.
        is_finer = (members > 0).sum() > cell.max() + 1 or ":" in column.texts[0]
        is_sure = distinct == shared >= 3 and members[members > 1].sum() >= len(rows) / 2
        if is_finer and (is_sure or (shared >= 12 and distinct >= 0.97 * shared)):
            kept = {role: header} if roles.get(role) == position else {}
            raise Doubt(
                f"{sheet.origin}: rows with the same '{header}' differ in {listing(apart)}. Are "
                "they one group?",
                {"columns": {"group_id": header} | kept},
                {"columns": {"group_id": "none"}},
            )


def refuse_parts(
    sheet: Sheet, rows: pd.DataFrame, roles: dict[str, int], options: ReadOptions
) -> None:
    seen = rows[rows["group_size"] > 0]
    if "group_id" not in {*rows, *options.columns} and len(seen):
        _refuse_frames(sheet, seen, roles)
        _refuse_unnamed_groups(sheet, seen, roles)
