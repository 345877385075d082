"""The R packages Distance, mrds and dsm: flat files, and their separate tables."""

from dataclasses import replace

import pandas as pd

from herdlaw.reading.formats.books import Book
from herdlaw.reading.formats.headers import key, named
from herdlaw.reading.formats.sheets import Sheet
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.standards.base import Declaration, SizeRule, Standard


def _with_units(name: str, sheet: Sheet, tables: dict[str, Sheet]) -> Sheet:
    """From the table called NAME_units, or else the only table of units."""
    lists = {
        title: table for title, table in tables.items() if {"variable", "units"} <= set(table.keys)
    }
    matching = [table for title, table in lists.items() if key(title) == key(f"{name}_units")]
    units = dict(sheet.units)
    for table in matching or (lists.values() if len(lists) == 1 else []):
        for variable, unit in zip(
            table.under("variable").labels(), table.under("units").labels(), strict=True
        ):
            if unit and (position := named(variable, sheet.headers)) is not None:
                units.setdefault(position, unit)
    return sheet if units == sheet.units else replace(sheet, units=units)


def _placed(sheet: Sheet, tables: dict[str, Sheet]) -> Sheet:
    """With each object's transect and stratum, if they are kept in a table of observations."""
    links = [table for table in tables.values() if {"object", "samplelabel"} <= set(table.keys)]
    if len(links) != 1 or "object" not in sheet.keys or "samplelabel" in sheet.keys:
        return sheet
    objects, linked = (table.under("object").labels() for table in (sheet, links[0]))
    for position, name in enumerate(links[0].keys):
        if name not in sheet.keys:
            cells = links[0].cells[position].astype(object).groupby(linked).first()
            sheet = sheet.with_column(links[0].headers[position], cells.reindex(objects).to_numpy())
    return sheet


class Distance(Standard):
    def complete(self, book: Book) -> Book:
        tables = book.tables
        return replace(
            book,
            tables={
                name: _placed(_with_units(name, tables[name], tables), tables) for name in tables
            },
        )

    def declare(
        self, sheet: Sheet, present: set[str], options: ReadOptions, to: Declaration
    ) -> None:
        to.effort_counts_visits |= "samplelabel" in sheet.keys
        if "regionlabel" in sheet.keys and "samplelabel" in sheet.keys:
            to.ignored |= {name for name in sheet.keys if name.startswith("area")}
        elif "regionlabel" in sheet.keys and "effort" in present:
            to.ignored.add("area")  # It is that of the whole stratum, and not what was surveyed.

    def size_rule(self, sheet: Sheet, rows: pd.DataFrame, parts: pd.DataFrame) -> SizeRule | None:
        """With two observers, mrds gives each object a row for observer 1 and one for 2."""
        if {"object", "observer"} <= set(sheet.keys):
            observer = sheet.under("observer", rows)
            if set(observer.labels()) == {"1", "2"}:
                return SizeRule("mean", observer.codes, "the mean over its observers")
        return None
