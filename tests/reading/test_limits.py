"""A small file that unpacks past the limit is refused before it fills the memory."""

import gzip
import io
import subprocess
import sys
import zipfile

import pytest

MEGABYTES = 1_100  # twice this is over the limit


def zipped(names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in names:
            with archive.open(name, "w") as member:
                for _ in range(MEGABYTES):
                    member.write(b" " * 10**6)
    return buffer.getvalue()


def repeated_rows():
    from odf import opendocument, table

    book, sheet, buffer = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="a"),
        io.BytesIO(),
    )
    sheet.addElement(row := table.TableRow(numberrowsrepeated=10**6))
    row.addElement(table.TableCell(numbercolumnsrepeated=1000, valuetype="float", value=1))
    book.spreadsheet.addElement(sheet)
    book.write(buffer)
    return buffer.getvalue()


def refusal(name):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31));"
        "from herdlaw.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "summarise", name], capture_output=True, text=True
    )
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize(
    "content",
    [
        pytest.param(lambda: zipped(["a.csv", "b.csv"]), id="archive", marks=pytest.mark.slow),
        pytest.param(
            lambda: zipped(["[Content_Types].xml", "xl/sharedStrings.xml"]),
            id="workbook",
            marks=pytest.mark.slow,
        ),
        pytest.param(lambda: gzip.compress(b"X\n\0\0" + bytes(10**7)) * 220, id="R file"),
        repeated_rows,
    ],
)
@pytest.mark.slow
def test_what_a_file_unpacks_to_is_limited_in_total(here, content):
    assert "unpacks to more than 2,000,000,000 bytes" in refusal(here(content(), "large"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_a_sequence_that_r_stores_in_a_few_bytes_counts_in_full(in_r):
    in_r("saveRDS(list(x=1:1e9), 'long.rds')")
    assert "unpacks to more than" in refusal("long.rds")
