"""Exponents of classes and taxa."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from herdlaw.core.draws import Record
from herdlaw.report import style
from herdlaw.report.style import BLUE, GREEN, GREY, RED

MOST_NAMED = 80  # beyond this, rows are too thin to carry names


def _compare(ax: Any, rows: Sequence[Record], size: float) -> None:
    """Each row may have a `plain`, a `shuffled` and a `corrected` exponent."""
    marks = {
        "plain": (BLUE, "o", "Plain regression"),
        "shuffled": (RED, "x", "Counting noise alone (sizes shuffled)"),
        "corrected": (GREEN, "s", "Count model (corrected)"),
    }
    present = [key for key in marks if any(row.get(key) for row in rows)]
    for slot, key in enumerate(present):
        colour, marker, label = marks[key]
        found = {index: row[key] for index, row in enumerate(rows) if row.get(key)}
        y = np.array(list(found)) + 0.24 * (slot - (len(present) - 1) / 2)
        shown = list(found.values())
        if key == "shuffled":
            spans = [(row["shuffle_mean"], 2 * row["shuffle_sd"]) for row in shown]
            shown = [
                {"mean": mean, "lower": mean - half, "upper": mean + half} for mean, half in spans
            ]
        style.intervals(ax, y, shown, colour, marker=marker, markersize=size, label=label)
    style.hypothesis_lines(ax)


def classes(rows: list[Record]) -> Figure:
    figure, (ax,) = style.panels(height=0.9 + 0.34 * len(rows))
    _compare(ax, rows, 5)
    style.row_labels(ax, [row["label"] for row in rows], 8)
    style.legend(figure)
    return figure


def taxa(rows: list[Record]) -> Figure:
    named = len(rows) <= MOST_NAMED
    spacing = 0.15 if len(rows) > 30 else 0.24
    figure, (ax,) = style.panels(height=0.8 + spacing * len(rows) if named else 7)
    _compare(ax, rows, 3 if named else 1.5)
    if named:
        style.row_labels(ax, [row["label"] for row in rows], 7)
    else:
        ax.set(yticks=[], ylim=(len(rows), -1), ylabel=f"{len(rows)} taxa, by class and exponent")
        for lines in ax.collections:
            lines.set(linewidth=0.5, alpha=0.5)
    style.legend(figure)
    return figure


def influence(rows: list[Record]) -> Figure:
    figure, (left, right) = style.panels(2, 2, 0.7 + 0.19 * len(rows), sharey=True)
    y = np.arange(len(rows))
    colours = [RED if row["changes_verdict"] else BLUE for row in rows]
    left.barh(y, [row["shift"] for row in rows], 0.6, color=colours)
    left.axvline(0, color=GREY, linewidth=0.7)
    left.set_xlabel("Change in its class's exponent")
    left.locator_params(axis="x", nbins=5)
    right.scatter([row["log10_bf"] for row in rows], y, 14, colours)
    right.axvspan(-np.log10(3), np.log10(3), color=GREY, alpha=0.15, linewidth=0)
    right.set_xlabel("log₁₀ Bayes factor, 1/3 against 1/2")
    right.tick_params(axis="y", length=0)
    style.row_labels(left, [row["taxon"] for row in rows], 7)
    return figure


def comparison(rows: list[Record]) -> Figure:
    figure, (ax,) = style.panels(height=0.6 + 0.3 * len(rows))
    spans = [(row["difference"], 2 * row["difference_se"]) for row in rows]
    shown = [{"mean": mean, "lower": mean - half, "upper": mean + half} for mean, half in spans]
    style.intervals(ax, range(len(rows)), shown, BLUE)
    ax.axvline(0, color=GREY, linewidth=0.7)
    style.row_labels(ax, [row["fit"] for row in rows])
    ax.set_xlabel("Expected log predictive density, less that of the best model")
    return figure
