"""Fits over their data, and prior and posterior predictive checks."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from herdlaw.core.draws import Record
from herdlaw.core.outputs import read_csv
from herdlaw.report import style
from herdlaw.report.style import BLUE, GREY, INK, RED

DENSITY = "Density (per km², or the survey's index)"
_MOST_NAMED = 13
_TITLES = {
    "slope": "Least-squares exponent",
    "scatter": "Residual SD (log size)",
    "curvature": "Curvature (correlation)",
    "unequal spread": "Unequal spread (correlation)",
    "tails": "Tails (kurtosis)",
    "groups per census": "Groups per census",
    "empty censuses": "Share of censuses empty",
    "singletons": "Share of groups alone",
    "largest group": "Largest group (animals)",
    "plain exponent": "Least-squares exponent",
}


def _prior(ax: Any, prior: Record, summary: bytes) -> None:
    taxa = read_csv(summary)
    sizes = {
        key: np.exp(np.clip(np.array(values, float), -7, 14))
        for key, values in prior["log_size"].items()
    }
    style.ribbon(ax, np.exp(prior["log_density"]), sizes, GREY)
    ax.plot(np.exp(taxa["mean_log_density"]), np.exp(taxa["mean_log_size"]), ".", color=INK)
    style.log_axis(ax, "x", 4)
    style.log_axis(ax, "y")
    ax.set(
        title="Prior predictive",
        xlabel="Density (per km², or index)",
        ylabel="Group size (animals)",
    )


def predictive(checks: bytes, prior: Record, summary: bytes) -> Figure:
    """Each taxon's statistics against their predictive intervals, then the prior check."""
    frame = read_csv(checks)
    names = list(dict.fromkeys(frame["statistic"]))
    figure, axes = style.panels(
        max(len(names) + bool(prior["taxa"]), 1),
        3,
        2.6 if frame["taxon"].nunique() <= _MOST_NAMED else 2.1,
    )
    for ax, name in zip(axes, names, strict=False):
        own = frame[frame["statistic"] == name].sort_values("observed")
        place, bad = np.arange(1, len(own) + 1), own["flagged"].to_numpy(bool)
        width = float(np.clip(90 / len(own), 0.4, 5))
        ax.vlines(
            place,
            own["lower"],
            own["upper"],
            color=BLUE,
            alpha=0.35,
            linewidth=width,
            label="95% predictive interval",
        )
        ax.plot(place[~bad], own["observed"][~bad], ".", color=INK, label="Observed")
        if bad.any():
            ax.plot(place[bad], own["observed"][bad], "x", color=RED, markersize=5, label="Flagged")
        if name in ("largest group", "groups per census", "tails") and (own["lower"] > 0).all():
            style.log_axis(ax, "y")
        ax.set(
            title=_TITLES[name],
            xticks=[],
            xlim=(0.3, len(own) + 0.7),
            xlabel="Taxa, in order of observed value",
        )
        if len(own) <= _MOST_NAMED:
            ax.set_xticks(
                place, [style.short(taxon, 18) for taxon in own["taxon"]], rotation=90, fontsize=6
            )
            ax.set_xlabel("")
    if prior["taxa"]:
        _prior(axes[-1], prior, summary)
    style.legend(figure)
    return figure


def residuals(rows: bytes) -> Figure:
    frame = read_csv(rows)
    figure, (left, middle, right) = style.panels(3, 3, 2.1)
    dots = {
        "s": 4,
        "color": BLUE,
        "alpha": float(np.clip(25 / len(frame) ** 0.55, 0.05, 0.8)),
        "linewidths": 0,
        "rasterized": len(frame) > 5000,
    }
    left.scatter(frame["density"], frame["residual"], **dots)
    left.axhline(0, color=INK, linewidth=0.7)
    left.set(title="Residuals", ylabel="Residual (SDs)")
    middle.hist(
        frame["loo_pit"].clip(0, 1),
        np.linspace(0, 1, 11),
        density=True,
        color=BLUE,
        alpha=0.6,
        rwidth=0.92,
    )
    middle.axhline(1, color=INK, linestyle="--", linewidth=0.8)
    middle.set(
        title="LOO-PIT", xlabel="Predictive quantile of the census", ylabel="Relative frequency"
    )
    right.scatter(frame["density"], frame["pareto_k"].clip(upper=2), **dots)
    right.axhline(0.7, color=RED, linestyle="--", linewidth=0.8)
    right.set(title="Influence on LOO", ylabel="Pareto k")
    for ax in (left, right):
        style.log_axis(ax, "x", 4)
        ax.set_xlabel("Density (per km², or index)")
    return figure


def bands(rows: bytes, predictions: bytes, taxa: list[str], misfits: list[str]) -> Figure:
    seen, lines = read_csv(rows), read_csv(predictions)
    figure, axes = style.panels(
        len(taxa), 4 if len(taxa) > 6 else 3, 1.55 if len(taxa) > 3 else 2.4
    )
    for ax, taxon in zip(axes, taxa, strict=True):
        own, line = seen[seen["taxon"] == taxon], lines[lines["taxon"] == taxon]
        band = {
            "median": line["group_size"],
            "lower": line["group_size_census_lower"],
            "upper": line["group_size_census_upper"],
        }
        style.ribbon(
            ax, line["density"], {key: value.clip(1e-3, 1e7) for key, value in band.items()}, BLUE
        )
        ax.plot(
            own["density"],
            own["group_size"],
            ".",
            color=INK,
            markersize=2.5,
            rasterized=len(own) > 2000,
        )
        style.log_axis(ax, "x", 3)
        style.log_axis(ax, "y", 4)
        ax.set_title(
            textwrap.fill(style.short(taxon, 36) + " ×" * (taxon in misfits), 20),
            fontsize=7,
            color=RED if taxon in misfits else INK,
        )
    figure.supxlabel(DENSITY)
    figure.supylabel("Group size (animals)")
    return figure
