"""What calamine does not tell: errors, formulas with no value, ODS's merges, and extent."""

import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree


class Marks(NamedTuple):
    """Rows and columns are numbered from 0."""

    faults: dict[tuple[int, int], str]  # the error or the formula, by row and column
    merges: list[tuple[int, int, int]]  # top, bottom and column
    cells: int = 0  # in the rectangle that holds every value, where that may be huge


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Without their namespaces. Of two with one name the later wins, as LibreOffice intends."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _xlsx_sheet(content: bytes) -> Marks:
    # Only a value beyond column Z can make the rectangle far larger than the file.
    far_right = set(re.findall(rb'c r="([A-Z]{2,3})\d+"[^>/]*>', content))
    width = max((_column_number(letters.decode()) for letters in far_right), default=0)
    rows = re.findall(rb'c r="[A-Z]+(\d+)"[^>/]*>', content) if width else []
    marks = Marks({}, [], width * max(map(int, rows), default=0))
    if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", content):
        return marks
    row = -1
    for _, line in ElementTree.iterparse(io.BytesIO(content)):
        if not line.tag.endswith("}row"):
            continue
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) - 1 if letters else column + 1
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            if cell.get("t") == "e":
                marks.faults[row, column] = value or "#ERROR"
            elif formula is not None and not value and (value is None or cell.get("t") != "str"):
                marks.faults[row, column] = f"={formula}"
        line.clear()
    return marks


def _xlsx(book: zipfile.ZipFile) -> dict[str, Marks]:
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    listed = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        sheet["name"]: _xlsx_sheet(book.read(str(paths[sheet["id"]])[1:]))
        for sheet in map(_attributes, listed)
    }


def _ods_sheet(table: ElementTree.Element) -> Marks:
    marks, row, height, width = Marks({}, []), 0, 0, 0
    for line in table.iterfind(".//{*}table-row"):
        column, repeats = 0, int(_attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            about, text = _attributes(cell), "".join(cell.itertext()).strip()
            if (span := int(about.get("number-rows-spanned", 1))) > 1:
                marks.merges.append((row, row + span - 1, column))
            is_error = "formula" in about and text.startswith(("#", "Err:"))
            if is_error or about.get("value-type") == "error":
                marks.faults[row, column] = text or "#ERROR"
            elif (
                "formula" in about
                and not len(cell)
                and not any(name.endswith("value") for name in about)
            ):
                marks.faults[row, column] = "=" + about["formula"].partition("=")[2]
            column += int(about.get("number-columns-repeated", 1))
            if text or "value-type" in about:
                height, width = row + repeats, max(width, column)
        row += repeats
    return marks._replace(cells=height * width)


def _xls(content: bytes) -> dict[str, Marks]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ignore_workbook_corruption=True
        )
    except xlrd.XLRDError as error:
        raise OSError(error) from None
    return {
        sheet.name: Marks(
            {
                (row, column): xlrd.error_text_from_code.get(cell.value, "#ERROR")
                for row in range(sheet.nrows)
                for column, cell in enumerate(sheet.row(row))
                if cell.ctype == xlrd.XL_CELL_ERROR
            },
            [],
        )
        for sheet in book.sheets()
    }


def marks_in(content: bytes) -> dict[str, Marks]:
    """By the name of the sheet."""
    if not content.startswith(b"PK"):
        return _xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        if "content.xml" not in book.namelist():
            return _xlsx(book) if "xl/workbook.xml" in book.namelist() else {}
        tables = ElementTree.fromstring(book.read("content.xml")).iterfind(
            ".//{*}spreadsheet/{*}table"
        )
        return {_attributes(table)["name"]: _ods_sheet(table) for table in tables}
