"""Camtrap DP: observations by cameras, and the deployments that give their effort."""

import json
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError
from herdlaw.reading.formats.archives import Archive
from herdlaw.reading.formats.books import Book
from herdlaw.reading.formats.cells import Column
from herdlaw.reading.formats.delimited import Score
from herdlaw.reading.formats.sheets import Sheet, from_text, stacked
from herdlaw.reading.labels import combination
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.standards.base import Dataset, Declaration, SizeRule, Standard
from herdlaw.reading.topics import splits

_TABLES = "observations", "deployments"


def applies_to(sheet: Sheet) -> bool:
    return not {"deploymentid", "observationlevel"}.isdisjoint(sheet.keys)


def _resources(archive: Archive) -> dict[str, tuple[list[PurePosixPath], str | None]]:
    """Each table's files and encoding: as datapackage.json lists them, or by their usual names."""
    if (manifest := archive.find("datapackage.json")) is None:
        usual = {
            name: archive.find(f"{name}.csv") or archive.find(f"{name}.csv.gz") for name in _TABLES
        }
        return {name: ([path], None) for name, path in usual.items() if path}
    try:
        return {
            item["name"]: (
                [manifest.parent / path for path in np.atleast_1d(item["path"])],
                item.get("encoding"),
            )
            for item in json.loads(archive.read(manifest))["resources"]
            if item["name"] in _TABLES
        }
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{archive.origin}: its datapackage.json cannot be read ({error}). Give its "
            "observations, with its deployments as --effort-file."
        ) from None


def _less_frames_of_events(sheet: Sheet) -> Sheet:
    """A group may be given twice: once for its event, and again in each frame."""
    if "observationlevel" not in sheet.keys:
        return sheet
    is_event, is_frame = map(sheet.under("observationlevel").matches, ("event", "media"))
    name = next(filter(sheet.keys.__contains__, ("eventid", "sequenceid")), None)
    events = sheet.under(name).labels() if name else np.full(len(is_event), "")
    has_event = pd.Index(events).isin({*events[is_event], ""}) & is_event.any()
    return sheet.without(is_frame & has_event, "it is one frame of an event that has its own row")


def _times(cells: Column) -> pd.DatetimeIndex:
    times = pd.to_datetime(cells.labels(), format="ISO8601", utc=True, errors="coerce")
    if (unread := times.isna() & ~cells.is_blank).any():
        cells.fail(cells.codes[unread.argmax()], "is not a time. Write it as 2021-03-05T10:00:00Z.")
    return times


def _classifiers(sheet: Sheet, rows: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """The columns that tell apart whole classifications of one picture or event.

    The standard says that an event's rows are different animals. They are not if two classifiers
    give a row for the same sex and age, which `records` tell apart. Nor are they if a machine
    counts all the animals, and a person sorts them.
    """
    classifiers = pd.DataFrame(
        {
            name: sheet.under(name, rows).codes
            for name in ("classificationmethod", "classifiedby")
            if name in sheet.keys
        },
        rows.index,
    )
    is_repeated = splits(classifiers, combination(records))
    if is_repeated:
        return classifiers
    classes = [
        sheet.under(name, rows).is_blank for name in ("sex", "lifestage") if name in sheet.keys
    ]
    is_unsorted = pd.Series(np.all([np.ones(len(rows), bool), *classes], axis=0), rows.index)
    has_whole = is_unsorted.groupby(records["group"]).transform("any")
    return classifiers.filter(["classificationmethod"]).where(has_whole, -1, axis=0)


def _with_days(deployments: Sheet, period: str | None) -> Sheet:
    """With each camera's days as its effort. It gets a row for each `period` that it ran in."""
    ends = [deployments.under(name) for name in ("deploymentstart", "deploymentend")]
    start, stop = map(_times, ends)
    if not period:
        return deployments.with_column(
            "effort (days)", (stop - start).total_seconds().to_numpy() / 86400
        )
    # On the local clock, as the dates of observations are.
    start, stop = (
        pd.to_datetime(
            pd.Series(end.labels()).str[:19].str.rstrip("Z"), format="ISO8601", errors="coerce"
        )
        for end in ends
    )
    spans = [
        (row, span, min(stop[row], span.end_time.ceil("s")) - max(start[row], span.start_time))
        for row in np.flatnonzero(start < stop)
        for span in pd.period_range(start[row], stop[row], freq=period[0].upper())
    ]
    parts = pd.DataFrame([span for span in spans if span[2]], columns=["row", "span", "time"])
    split = deployments.repeated(parts["row"].to_numpy(int))
    split = split.with_column(
        "effort (days)", [time / pd.Timedelta(days=1) for time in parts["time"]]
    )
    fields = {
        "day": {"date": "%Y-%m-%d"},
        "month": {"year": "%Y", "month": "%m"},
        "year": {"year": "%Y"},
    }
    for header, form in fields[period].items():
        split = split.with_column(header, [span.strftime(form) for span in parts["span"]])
    undated = deployments.rows[~(start < stop)]
    return replace(split, left_out=(*split.left_out, ("it has no start and end", undated)))


class CamtrapDP(Standard):
    def open(self, archive: Archive, score: Score, encoding: str | None) -> Book | None:
        resources = _resources(archive)
        if resources.keys() != set(_TABLES):
            return None
        tables = {
            paths[0].name: stacked(
                [
                    from_text(
                        archive.read(path),
                        f"{archive.origin} [{path.name}]",
                        encoding or stated,
                        score,
                    )
                    for path in paths
                ]
            )
            for paths, stated in map(resources.__getitem__, _TABLES)
        }
        observations, deployments = tables
        return Book(archive.origin, tables, sightings=[observations], effort=deployments)

    def prepare(self, dataset: Dataset) -> Dataset:
        sightings, effort, options = dataset
        if effort and {"deploymentstart", "deploymentend"} <= set(effort.keys):
            is_stated = any(name.startswith(("effort", "area")) for name in effort.keys)
            if not (is_stated or "effort" in options.columns):
                effort = _with_days(effort, options.census_by)
        return Dataset(list(map(_less_frames_of_events, sightings)), effort, options)

    def declare(
        self, sheet: Sheet, present: set[str], options: ReadOptions, to: Declaration
    ) -> None:
        if applies_to(sheet):
            to.ignored.add("eventid")  # A camera's event is one group, and no census.
            to.roles |= {"group_id": "eventid", "date": "eventstart"}
            to.roles["transect" if options.census_by else "census"] = "deploymentid"

    def counts(self, sheet: Sheet, rows: pd.DataFrame, size: Column) -> tuple[Column, Array] | None:
        """People, vehicles and blank pictures are no groups of animals."""
        if not (applies_to(sheet) and "observationtype" in sheet.keys):
            return None
        kind = sheet.under("observationtype", rows)
        return size.blanked(kind.matches("human|vehicle|blank")), kind.matches(
            "animal"
        ) & size.is_blank

    def size_rule(self, sheet: Sheet, rows: pd.DataFrame, parts: pd.DataFrame) -> SizeRule | None:
        """An event's rows are different animals. Frames and classifiers give the same again."""
        if "observationlevel" not in sheet.keys:
            return None
        parts = parts.assign(group=rows["group"])
        if (media := sheet.filled("mediaid")) is not None:
            frames = sheet.column(media, rows).codes
        else:
            frames = parts.groupby([*parts]).cumcount()
        frames = np.where(sheet.under("observationlevel", rows).matches("media"), frames, -1)
        classifiers = _classifiers(sheet, rows, parts.assign(frame=frames))
        views = ["frame"] * bool((frames >= 0).any())
        views += ["classification"] * splits(classifiers, rows["group"].to_numpy())
        in_words = f"the most in any {' or '.join(views)}" if views else "their sum"
        return SizeRule("max", combination(classifiers.assign(frame=frames)), in_words)
