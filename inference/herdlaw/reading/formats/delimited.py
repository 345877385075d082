"""Text files to grids of cells: the encoding, the line ends and the separator."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import charset_normalizer
import pandas as pd

from herdlaw.core.errors import InputError, listing
from herdlaw.core.limits import MOST_ROWS
from herdlaw.reading.formats import quotes

Score = Callable[[Sequence[object]], int]  # how many names a row has that a header might
_NUMBER = re.compile(r"[-+]?\d[\d.,:/ T-]*")
HEAD_ROWS = 60  # how far down the header may be
_LATEST_HEADER = 1000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LEGACY = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp850", "cp932", "gb18030", "big5", "cp949"]


def _guess_encoding(content: bytes, origin: str) -> tuple[str, bool]:
    """The encoding, and whether the file itself shows it."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name, True
    if content[:400].count(0) > len(content[:400]) // 4:
        return ("utf-16-be" if content[0] == 0 else "utf-16-le"), True
    try:
        content.decode()
    except UnicodeDecodeError as error:
        foreign = re.findall(r"[^\x00-\x7f]", content.decode(errors="replace"))
        if foreign.count("\ufffd") < len(foreign) / 4:
            raise InputError(
                f"{origin}, row {len(content[: error.start + 1].splitlines())}: a character "
                "is not UTF-8, "
                "as the rest of the file is. Retype it, or name the encoding with --encoding."
            ) from None
        lines = [line for line in content.splitlines() if not line.isascii()]
        sample = b"\n".join(list(dict.fromkeys(lines))[:200])
        matches = list(charset_normalizer.from_bytes(sample, cp_isolation=_LEGACY, threshold=1))
        # Names give the detector little to go on, so near ties go to the commoner encoding.
        close = [match for match in matches if match.chaos <= matches[0].chaos + 0.1]
        names = {name for match in close for name in match.could_be_from_charset}
        return next((name for name in _LEGACY if name in names), "latin-1"), False
    return "utf-8", True


def decode(content: bytes, encoding: str | None, origin: str) -> tuple[str, str]:
    """The text, with Unix line ends, and a warning if the encoding was a guess."""
    name, certain = (encoding, True) if encoding else _guess_encoding(content, origin)
    try:
        text = content.decode(name)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{origin}: cannot be read as {name} ({error}). Name the right one with --encoding."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{origin}: this is not text. Give a CSV, TSV, Excel, ODS or R file.")
    warning = ""
    if not certain:
        example = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
        warning = (
            f"{origin} does not state its encoding and was read as {name}. If "
            f"'{example[0] if example else ''}' looks wrong, name the right one with --encoding."
        )
    return re.sub(r"\r\r?\n?", "\n", text) if "\r" in text else text, warning


def header_row(rows: Sequence[Sequence[object]], score: Score) -> tuple[int, int]:
    """Which of a table's first rows is its header, and its merit. Numbers count against a row."""

    shapes = [[bool(_NUMBER.fullmatch(str(cell))) for cell in row] for row in rows]
    widths = [sum(cell != "" for cell in row) for row in rows]

    def is_under_a_header(index: int) -> bool:
        """Whether it has its numbers where others do, below a row of words that is as full."""
        above = (widths[at] >= widths[index] and not any(shapes[at]) for at in range(index))
        return shapes.count(shapes[index]) > 2 and any(above)

    def merit(index: int) -> tuple[int, bool, bool]:
        filled = [cell for cell in rows[index] if cell != ""]
        numbers = sum(bool(_NUMBER.fullmatch(str(cell))) for cell in filled)
        below = [len(row) for row in rows[index + 1 :] if any(cell != "" for cell in row)]
        if below and 2 * max(below) < len(rows[index]) and max(below) < 3:
            return 0, False, False  # prose, split at its own punctuation
        names = score(rows[index])
        if numbers and is_under_a_header(index):
            names = 0
        elif numbers:
            names = max(names - 1, 0) if names > 2 or len(filled) > 2 * numbers + 2 else 0
        return names, len(filled) > 1 and not numbers, len(filled) > 1

    top = max(range(len(rows)), key=merit)
    return top, merit(top)[0]


def late_header(rows: Iterable[Sequence[object]], score: Score) -> int | None:
    """The index of a row of names past `HEAD_ROWS`, if none of those has any."""
    for index, row in enumerate(islice(rows, _LATEST_HEADER)):
        if score(row) > 1 and not any(_NUMBER.fullmatch(str(cell)) for cell in row):
            return index if index >= HEAD_ROWS else None
        if index < HEAD_ROWS and score(row) > 2:
            return None
    return None


def _separator(lines: list[str], score: Score) -> str:
    """The one under which the header scores best. Free text has spaces, so they come last."""

    def merit(separator: str) -> tuple[bool, int, bool, int]:
        rows = [quotes.cells(line, separator) for line in lines]
        top, names = header_row(rows, score)
        width, below = len(rows[top]), [len(row) for row in rows[top + 1 :] if any(row)]
        is_regular = width > 1 and below.count(width) + below.count(width + 1) > len(below) / 2
        is_mixed = any(sign in cell for cell in rows[top] for sign in "\t;" if sign != separator)
        is_header = names > 0 or not any(map(_NUMBER.search, rows[top]))
        is_likely = is_header and width > 1 and (is_regular or names > 1) and not is_mixed
        return (
            is_likely and separator != " ",
            names,
            is_regular and is_header,
            width if separator != " " else 0,
        )

    return max(",;\t| ", key=merit)


def split(
    text: str, origin: str, separator: str | Score, is_quoted: bool = True
) -> tuple[pd.DataFrame, str, str]:
    """Every cell as text, the separator, and any warning. A `Score` finds the separator."""
    if text.count("\n") > MOST_ROWS + HEAD_ROWS:
        raise InputError(f"{origin}: more than {MOST_ROWS:,} rows, the limit. Split it by taxon.")
    lines = text[:2_000_000].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    if callable(separator):
        first = (
            re.split(r"[,;\t|]", line.replace('"', ""))
            for line in text[:2_000_000].split("\n", _LATEST_HEADER)[:_LATEST_HEADER]
        )
        if (late := late_header(first, separator)) is not None:
            raise InputError(
                f"{origin}, row {late + 1}: this looks like the header, but only the first "
                f"{HEAD_ROWS} rows are searched for one. Delete the rows above it."
            )
        separator = _separator([line[:20_000] for line in lines], separator)
    widths = (
        quotes.cells(line, separator) if is_quoted else line.split(separator) for line in lines
    )
    width = max(map(len, widths)) + 1
    text, strays, suspects = quotes.mended(text, separator) if is_quoted else (text, set(), [])
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE,
        )
    except pd.errors.ParserError as error:
        place = re.search(r"(line|row) (\d+)", str(error))
        row = f", row {int(place[2]) + (place[1] == 'row')}" if place else ""
        cause = "a quotation mark is never closed" if "EOF" in str(error) else "too many cells"
        raise InputError(
            f"{origin}{row}: {cause}. Put quotes round any cell that holds '{separator}'."
        ) from None
    warning = (
        f"{origin}, row {listing(suspects)}: a quoted cell holds several lines that look like "
        "rows, "
        "and is read as one cell. If they are rows, remove the quotation marks."
    )
    return quotes.marked(grid, strays), separator, warning if suspects else ""
