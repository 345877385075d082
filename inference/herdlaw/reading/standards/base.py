"""What a standard hands over. Each standard is a subclass of `Standard`, in a module of its own."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.reading.formats.archives import Archive
from herdlaw.reading.formats.books import Book
from herdlaw.reading.formats.cells import Column
from herdlaw.reading.formats.delimited import Score
from herdlaw.reading.formats.sheets import Sheet
from herdlaw.reading.options import ReadOptions


class Dataset(NamedTuple):
    sightings: list[Sheet]
    effort: Sheet | None
    options: ReadOptions


class SizeRule(NamedTuple):
    """Rows of one group in one view are added up. `how` then combines the views."""

    how: Literal["sum", "mean", "max"]
    views: Array | int  # a code for each row
    in_words: str


@dataclass
class Declaration:
    """Columns are named by the keys of their headers."""

    roles: dict[str, str] = field(default_factory=dict)  # each applies if no other column has it
    ignored: set[str] = field(default_factory=set)  # whatever role their headers would suggest
    link: str = ""  # the one column that joins sightings to effort
    effort_counts_visits: bool = False


class Standard:
    """The steps, in the order of reading. Each does nothing unless the standard applies."""

    def open(self, archive: Archive, score: Score, encoding: str | None) -> Book | None:
        """An archive's tables, as its manifest describes them."""
        return None

    def complete(self, book: Book) -> Book:
        """With what the tables of one file say about each other, such as units."""
        return book

    def prepare(self, dataset: Dataset) -> Dataset:
        """With a row of effort for each visit, and a row of sightings for each record."""
        return dataset

    def declare(
        self, sheet: Sheet, present: set[str], options: ReadOptions, to: Declaration
    ) -> None:
        """Add to the declaration. `present` are the roles that headers or options fill."""

    def counts(self, sheet: Sheet, rows: pd.DataFrame, size: Column) -> tuple[Column, Array] | None:
        """The sizes that count animals, and which rows are of animals that were not counted."""
        return None

    def size_rule(self, sheet: Sheet, rows: pd.DataFrame, parts: pd.DataFrame) -> SizeRule | None:
        """How the rows of one group give its size. `parts` tell its sexes and ages apart."""
        return None
