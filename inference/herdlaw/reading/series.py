"""Two numeric columns of a file, such as a population's years and densities."""

from pathlib import Path

import numpy as np

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError
from herdlaw.core.files import read_bytes
from herdlaw.reading.formats.cells import shared_mark
from herdlaw.reading.formats.headers import find_header
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.sources import Opened, main_tables, open_book

FEWEST_POINTS = 5
OPTIONS = ("sheet", "encoding", "decimal")  # the reading options that apply to a series


def read_series(
    path: Path, x: str, y: str, options: ReadOptions, *, timed: bool
) -> tuple[Array, Array]:
    """The columns `x` and `y`. If `timed`, x must rise and y must be above zero."""
    named = options.model_copy(update={"columns": {"census": x, "density": y}})
    sheet = main_tables(open_book(Opened(str(path), read_bytes(path)), named), named)[0]
    columns = [sheet.column(find_header(name, sheet.headers, sheet.origin)) for name in (x, y)]
    mark = options.decimal or shared_mark(columns)
    values = np.array([column.numbers(mark, separator=sheet.separator) for column in columns])
    rows = np.flatnonzero(~np.isnan(values).all(axis=0))
    values = values[:, rows]
    faults = [
        (index, np.isnan(values[index]), "is blank. Fill it in, or remove the row.")
        for index in (0, 1)
    ]
    if timed:
        faults.append(
            (
                0,
                np.diff(values[0], prepend=-np.inf) <= 0,
                "is not later than the row above. Sort the rows.",
            )
        )
        faults.append((1, values[1] <= 0, "is not above zero. Remove the row."))
    for index, broken, problem in faults:
        if broken.any():
            row = sheet.rows[rows[broken.argmax()]]
            raise InputError(f"{path}, row {row}, column '{(x, y)[index]}': {problem}")
    if len(rows) < FEWEST_POINTS or not np.ptp(values, axis=1).all():
        raise InputError(
            f"{path}: needs at least {FEWEST_POINTS} rows, and both columns must vary."
        )
    return values[0], values[1]
