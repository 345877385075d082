"""The figure of `herdlaw calibrate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from herdlaw.core.results.studies import Calibration
from herdlaw.report import style
from herdlaw.report.style import BLUE, GREY, RED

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
