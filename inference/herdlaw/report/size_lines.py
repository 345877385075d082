"""The figure of the first answer: each taxon's line of group size, with that of its class."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from herdlaw.core.outputs import Files, read_csv
from herdlaw.core.results.base import Result
from herdlaw.core.results.fits import Exponent
from herdlaw.core.results.run import Run
from herdlaw.report import style
from herdlaw.report.chart import Chart, caution_for
from herdlaw.report.style import BLUE, GREEN, GREY, INK
from herdlaw.report.verdict_words import subjects
from herdlaw.report.wording import estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_CLASSES = 6


class ClassLine(Result):
    label: str
    taxa: list[str]
    exponent: Exponent
    plain: Exponent | None  # if `exponent` is corrected


def _panel(ax: Any, line: ClassLine, bands: pd.DataFrame, colour: str) -> None:
    from matplotlib.collections import LineCollection

    paths = [rows.to_numpy() for _, rows in bands.groupby("taxon")[["density", "group_size"]]]
    centred = [path / np.sqrt(path[0] * path[-1]) for path in paths]
    ax.add_collection(LineCollection(centred, colors=GREY, linewidths=0.6, alpha=0.55))
    reach = max(np.quantile([path[-1, 0] for path in centred], 0.9), 2)
    x = np.array([1 / reach, 1, reach])
    exponent = line.exponent
    ax.fill_between(x, x**exponent.lower, x**exponent.upper, color=colour, alpha=0.18, linewidth=0)
    ax.plot(x, x**exponent.mean, color=colour, linewidth=2.4)
    if line.plain:
        ax.plot(x, x**line.plain.mean, color=BLUE, linestyle="--", linewidth=1.4)
    for name, value in (("1/3", 1 / 3), ("1/2", 1 / 2)):
        ax.plot(x, x**value, color=INK, linestyle=":", linewidth=0.8)
        ax.annotate(name, (reach, reach**value), (3, -2), textcoords="offset points")
    height = reach ** max(0.75, abs(exponent.lower), exponent.upper)
    ax.set(title=f"{style.short(line.label, 24)}: {estimate(exponent)}")
    ax.set(xlim=(0.9 / reach, reach**1.25), ylim=(1 / height, height))
    style.log_axis(ax, "x", 4)
    style.log_axis(ax, "y", 4)


def draw_lines(lines: list[ClassLine], predictions: bytes, is_corrected: bool) -> Figure:
    bands, colour = read_csv(predictions), GREEN if is_corrected else BLUE
    figure, axes = style.panels(len(lines), 2 if len(lines) < 5 else 3, 2.9)
    for ax, line in zip(axes, lines, strict=True):
        _panel(ax, line, bands[bands["taxon"].isin(line.taxa)], colour)
    figure.supxlabel("Density, relative to the middle of the taxon's range")
    figure.supylabel("Relative group size")
    keys = [
        style.key("Each taxon", color=GREY, linewidth=0.6),
        style.key("Corrected" if is_corrected else "Plain regression", color=colour, linewidth=2.4),
        style.key("Theory", color=INK, linestyle=":", linewidth=0.8),
    ]
    if any(line.plain for line in lines):
        keys.insert(2, style.key("Plain regression", color=BLUE, linestyle="--"))
    style.legend(figure, keys)
    return figure


def size_line_charts(run: Run, files: Files) -> Iterator[Chart]:
    """Of the headline, unless its taxa have only slopes."""
    fit = run.fits.get(run.headline or "")
    if not (fit and fit.exponents and (bands := files.get(f"{fit.folder}/bands.csv"))):
        return
    plain = subjects(run.fits[fit.corrects]) if fit.corrects else {}
    located = [herd for herd in fit.herds or [] if herd.name not in fit.slope_only]
    lines = [
        ClassLine(label=label, taxa=taxa, exponent=row, plain=plain[name][1] if plain else None)
        for name, (label, row) in subjects(fit).items()
        if (taxa := [herd.name for herd in located if herd.class_ == name])
    ]
    yield Chart(
        "size-lines",
        partial(draw_lines, lines[:_MOST_CLASSES], bands, bool(fit.model.correction)),
        "Group size against density, on log axes. Each taxon's fitted line is drawn over its own "
        "densities, and centred. The bold line is their mean, with its 95% interval.",
        "A fan of thin lines, one for each taxon, about the bold line of their class.",
        caution_for(fit, *([run.fits[fit.corrects]] if fit.corrects else [])),
    )
