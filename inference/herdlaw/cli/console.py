"""Results go to stdout; everything else, progress included, to stderr."""

import logging
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import rich.progress

    from herdlaw.api.results import Results

NOT_CONVERGED = 3
_PATIENCE = 4  # seconds


def say(text: str) -> None:
    print(text, file=sys.stderr)


def emit(content: bytes | str) -> None:
    """Write UTF-8 to stdout, whatever the terminal's own encoding."""
    sys.stdout.buffer.write(content if isinstance(content, bytes) else f"{content}\n".encode())
    sys.stdout.buffer.flush()


def wrapped(text: str, width: int) -> str:
    """Sentences broken between words. The rows of a table, which have gaps, stay whole."""
    return "\n".join(
        line
        if "  " in line.strip()
        else textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        for line in text.split("\n")
    )


class Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class Display:
    """Progress for a log file: each step as it starts, and how far it has got if it is slow."""

    def __init__(self) -> None:
        self._said = time.monotonic()

    def __call__(self, label: str, done: int, total: int) -> None:
        if not done or (done < total and time.monotonic() > self._said + _PATIENCE):
            say(f"{label}: {done} of {total} done" if done else f"{label}…")
            self._said = time.monotonic()

    def answer(self, text: str) -> None:
        emit(text)


class _Bars(Display):
    """Progress for a terminal: a bar for each step."""

    def __init__(self, bars: "rich.progress.Progress"):
        self._bars, self._tasks = bars, {"Reading": bars.add_task("Reading", total=None)}

    def __call__(self, label: str, done: int, total: int) -> None:
        if "Reading" in self._tasks:
            self._bars.remove_task(self._tasks.pop("Reading"))
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label)
        self._bars.update(self._tasks[label], completed=done, total=total)

    def answer(self, text: str) -> None:
        """The bars are hidden meanwhile, or they would be redrawn over the text."""
        for task in self._tasks.values():
            self._bars.update(task, visible=False)
        self._bars.refresh()
        emit(wrapped(text, shutil.get_terminal_size().columns) if sys.stdout.isatty() else text)
        for task in self._tasks.values():
            self._bars.update(task, visible=True)


@contextmanager
def progress() -> Iterator[Display]:
    """Bars on a terminal, and a line for each step elsewhere."""
    if not sys.stderr.isatty():
        yield Display()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        "{task.description}",
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bars:
        yield _Bars(bars)


def require_converged(ok: bool) -> None:
    if not ok:
        say(
            "Warning: these results rest on a fit that did not converge. The report says "
            "what to try."
        )
        raise typer.Exit(NOT_CONVERGED)


def finish(results: "Results", as_json: bool) -> None:
    """The answers have been printed already, unless `as_json`."""
    report = Path(results.path or "", "report.html")
    for warning in results.run.fit_warnings:
        say(f"Warning: {warning}")
    for fit in results.run.fits.values():
        if fit.diagnostics.advice:
            say(f"Warning ({fit.title}): {fit.diagnostics.advice}")
    emit(results.files["results.json"] if as_json else f"Report: {report}")
    require_converged(results.ok)
