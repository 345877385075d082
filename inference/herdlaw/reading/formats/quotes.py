"""Quotation marks in text files: those that enclose a cell, and strays that would swallow rows."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from herdlaw.reading.formats.cells import Fault

_STRAY = "\ue000"  # stands for a stray mark while the text is parsed
_QUOTED = r'"(?:[^"]|"")*"'
_PROBLEM = "has a quotation mark that is never closed. Remove the mark."


def _raw_cells(line: str, separator: str) -> list[str]:
    sign = re.escape(separator)
    if '"' not in line:
        raw = line.split(separator)
    else:
        raw = re.findall(rf"( *{_QUOTED} *?|[^{sign}]*){sign}", line + separator)
    return [cell for cell in raw if cell] if separator == " " else raw


def cells(line: str, separator: str) -> list[str]:
    """The cells of one line, taken on its own."""
    return [cell.strip().strip('"') for cell in _raw_cells(line, separator)]


def mended(text: str, separator: str) -> tuple[str, set[int], list[int]]:
    """The text with stray opening marks made harmless, and the columns that have any.

    A mark is a stray only if no valid row, as wide as some other, begins on its line, or if it
    is one of two ditto marks, each alone in a cell of a whole row. Last come the
    numbers of valid rows that hold lines which look like rows themselves.
    """
    if '"' not in text:
        return text, set(), []
    sign = separator.replace("|", r"\|")
    cell = rf'(?: *{_QUOTED} *| *(?:[^" \n{sign}][^\n{sign}]*)?)'
    row = rf"{cell}(?:{sign}{cell})*"
    split = pc.split_pattern(pa.array([text], pa.large_string()), "\n").values
    is_whole = np.asarray(pc.match_substring_regex(split, f"^{row}$"))
    if is_whole.all():
        return text, set(), []
    lines, strays, suspects = text.split("\n"), set(), []
    widths = {len(cells(lines[number], separator)) for number in np.flatnonzero(is_whole)[:200]}
    last, spanned = -1, 0  # the line on which the last row ended; the line breaks within rows
    for first in np.flatnonzero(~is_whole).tolist():
        if first <= last:
            continue
        record = _record(lines, first)
        width = len(cells(record, separator))
        split_up = [line.split(separator) for line in record.split("\n")]
        are_rows = all(len(line) == width > 2 for line in split_up)
        are_dittos = are_rows and all('"' in map(str.strip, split_up[end]) for end in (0, -1))
        if re.fullmatch(row, record) and width in widths and not are_dittos:
            last = first + record.count("\n")
            if are_rows:
                suspects.append(first + 1 - spanned)
            spanned += last - first
            continue
        raw = _raw_cells(lines[first], separator)
        for position, written in enumerate(raw):
            if written.lstrip().startswith('"') and written.count('"') % 2:
                raw[position] = written.replace('"', _STRAY)
                strays.add(position)
        lines[first] = separator.join(raw)
    return "\n".join(lines), strays, suspects


def _record(lines: list[str], first: int) -> str:
    """From this line to the first on which the quotation marks pair off."""
    marks = 0
    for last in range(first, len(lines)):
        marks += lines[last].count('"')
        if marks % 2 == 0:
            return "\n".join(lines[first : last + 1])
    return lines[first]


def marked(grid: pd.DataFrame, strays: set[int]) -> pd.DataFrame:
    """The grid with a `Fault` in each cell that had a stray mark. A ditto mark is none."""

    def restored(cell: str) -> str | Fault:
        if _STRAY not in cell:
            return cell
        return '"' if cell.strip() == _STRAY else Fault(cell.replace(_STRAY, '"'), _PROBLEM)

    for position in strays & set(grid.columns):
        grid[position] = grid[position].map(restored).astype(object)
    return grid
