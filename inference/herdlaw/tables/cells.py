"""Raw cells to labels and numbers. Each distinct value is parsed once, however long the table."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError
from herdlaw.core.files import FORMULA

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "<na>", "\\n", "missing"}
_MISSING |= {"-", "--", "–", "—", ".", "?"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[ '’]\d{{3}})+|(?:\{thousands}\d{{2,3}})*\{thousands}\d{{3}})"
    digits = rf"(?:(?:\d+|{grouped})(?:\{decimal}\d*)?|\{decimal}\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+)?")


_PATTERNS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_PLAIN = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def as_text(cell: Any) -> str:
    """A cell as tidy text; empty if it is blank or one of the spellings of NA."""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    if text.startswith("'") and FORMULA.match(text):
        text = text[1:]  # the apostrophe that `csv_bytes` put there
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return "" if text.casefold() in _MISSING else text


@dataclass(frozen=True)
class Column:
    """One column as its distinct values, and which of them each row holds."""

    origin: str
    header: str
    rows: Array
    codes: Array
    values: list[Any]
    texts: list[str]

    @classmethod
    def of(cls, cells: pd.Series, origin: str, header: str) -> "Column":
        try:
            codes, distinct = pd.factorize(cells)
        except TypeError:
            raise InputError(
                f"{origin}, column '{header}': holds lists. Put one value in each cell."
            ) from None
        values = [*distinct.tolist(), ""]
        codes = np.where(codes < 0, len(values) - 1, codes)
        return cls(
            origin, header, cells.index.to_numpy(), codes, values, list(map(as_text, values))
        )

    def fail(self, value: int, problem: str) -> NoReturn:
        row = self.rows[np.argmax(self.codes == value)]
        shown = self.texts[value] if len(self.texts[value]) < 60 else self.texts[value][:60] + "…"
        raise InputError(f"{self.origin}, row {row}, column '{self.header}': '{shown}' {problem}")

    def labels(self) -> Array:
        return np.array(self.texts, object)[self.codes]

    def written(self) -> dict[int, str]:
        """The values that are text and so have a decimal mark to interpret."""
        return {
            index: text.replace("−", "-").removeprefix("'")
            for index, (value, text) in enumerate(zip(self.values, self.texts, strict=True))
            if text and (isinstance(value, bool) or not isinstance(value, int | float))
        }

    def decimal_mark(self) -> str | None:
        """The decimal mark that this column's own values prove, if any do."""
        proof: dict[str, int] = {}
        for index, text in self.written().items():
            if "," in text or "." in text:
                fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if len(fits) == 1:
                    proof.setdefault(fits[0], index)
        if len(proof) > 1:
            self.fail(
                proof["comma"],
                f"has a decimal comma, but '{self.texts[proof['point']]}' in the same column does "
                "not. Write every number one way.",
            )
        return next(iter(proof), None)

    def numbers(self, mark: str | None, *, whole: bool = False, separator: str = "") -> Array:
        """The column as floats, NaN where blank. `mark` is the file's decimal mark, if known."""
        written = self.written()
        mark = mark or self._only_reading(written, whole, separator)
        numbers = np.full(len(self.values), np.nan)
        for index, text in enumerate(self.texts):
            if index in written and not _PATTERNS[mark].fullmatch(written[index]):
                self.fail(
                    index,
                    f"is not a number with a decimal {mark}. Write one number, or leave the cell "
                    "blank; --where can leave the row out, and --decimal sets the mark.",
                )
            if text:
                cell = written[index].translate(_PLAIN[mark]) if index in written else text
                numbers[index] = float(cell)
                if not abs(numbers[index]) < 1e15:
                    self.fail(index, "is too large to be real. Correct it or leave the cell blank.")
        return numbers[self.codes]

    def _only_reading(self, written: dict[int, str], whole: bool, separator: str) -> str:
        """Settle values such as 1,200 when nothing else in the file does."""
        # A point is a decimal point, except in the semicolon files of decimal-comma countries.
        signs = ",." if separator == ";" else ","
        doubtful = {
            index: text
            for index, text in written.items()
            if any(sign in text for sign in signs) and _PATTERNS["comma"].fullmatch(text)
        }
        if not doubtful:
            return "point"
        index, text = next(iter(doubtful.items()))
        if whole and not all(text.endswith("000") for text in doubtful.values()):
            return "point" if "," in text else "comma"  # 1.2 animals is no reading at all
        return self.fail(
            index,
            "could have a decimal mark or a thousands separator. "
            "Say which with --decimal point or --decimal comma.",
        )


def shared_mark(columns: Iterable[Column]) -> str | None:
    """The decimal mark that a file's columns agree on."""
    marks = {column.decimal_mark() for column in columns} - {None}
    return marks.pop() if len(marks) == 1 else None
