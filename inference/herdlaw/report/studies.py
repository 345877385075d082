"""The figures of `herdlaw calibrate` and `herdlaw power`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from herdlaw.core.outputs import read_csv
from herdlaw.core.results.studies import Calibration
from herdlaw.report import style
from herdlaw.report.style import BLUE, DASHES, GREY, RED, SERIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _titled(name: str, passed: bool) -> str:
    return name if passed else f"{name}: fails"


def draw_calibration(calibration: Calibration) -> Figure:
    band, hypotheses = calibration.band, calibration.hypotheses
    figure, axes = style.panels(len(calibration.parameters) + bool(hypotheses), 3, 2)
    for ax, row in zip(axes, calibration.parameters, strict=False):
        ax.fill_between(band.rank, band.lower, band.upper, color=GREY, alpha=0.2, linewidth=0)
        ax.plot(band.rank, row.ecdf_difference, color=BLUE if row.passed else RED)
        title = _titled(style.short(row.parameter, 24), row.passed)
        ax.set(title=title, xlabel="Rank of the true value", ylabel="ECDF less uniform")
    if hypotheses:
        stated = [item.stated for item in hypotheses.bins]
        observed = [item.observed for item in hypotheses.bins]
        axes[-1].plot([0, 1], [0, 1], color=GREY, linewidth=0.7)
        axes[-1].plot(stated, observed, "o", color=BLUE if hypotheses.passed else RED)
        title = _titled("1/3 against 1/2", hypotheses.passed)
        axes[-1].set(
            title=title, xlabel="Stated probability of 1/3", ylabel="Share in which it was true"
        )
    return figure


def draw_power(table: bytes) -> Figure:
    frame = read_csv(table)
    figure, axes = style.panels(2, 2, 2.9, sharey=True)
    for ax, (truth, rows) in zip(axes, frame.groupby("truth", sort=False), strict=True):
        for index, (censuses, by_taxa) in enumerate(rows.groupby("censuses")):
            line = {"color": SERIES[index % 8], "linestyle": DASHES[index % 4]}
            ax.errorbar(
                by_taxa["taxa"],
                by_taxa["decisive"],
                by_taxa["decisive_error"],
                marker="o",
                label=f"{censuses} censuses: decisive",
                **line,
            )
            ax.plot(
                by_taxa["taxa"],
                by_taxa["misleading"],
                marker="x",
                label=f"{censuses} censuses: misleading",
                **line,
            )
        ax.set(title=f"If the exponent is {truth} (simulated)", xlabel="Taxa", ylim=(-0.03, 1.03))
        ax.locator_params(axis="x", integer=True)
    axes[0].set_ylabel("Chance of such evidence")
    style.legend(figure)
    return figure
