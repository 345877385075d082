"""Feeding, populations and theory."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from herdlaw.core.draws import Record
from herdlaw.report import style
from herdlaw.report.style import BLUE, DASHES, GREEN, GREY, INK, RED, SERIES
from herdlaw.report.wording import GROUPINGS

_KILLS = "Kills per predator per day"


def responses(curves: Record, grouping: Record, migration: Record | None) -> Figure:
    figure, (left, right) = style.panels(2, 2, width_ratios=(3, 2))
    for (name, label), colour, dashes in zip(GROUPINGS.items(), SERIES, DASHES, strict=False):
        style.ribbon(left, curves["density"], curves[name], colour, linestyle=dashes, label=label)
    left.set(xlabel="Prey per km²", ylabel=_KILLS)
    rows = {"Grouping": grouping} | ({"Migration": migration["reduction"]} if migration else {})
    style.intervals(right, range(len(rows)), list(rows.values()), INK, "median")
    style.row_labels(right, list(rows))
    right.set(xlim=(min(0, grouping["lower"]), 1), xlabel="Share of kills prevented")
    style.legend(figure)
    return figure


def intake(curves: dict[str, Record]) -> Figure:
    keys = {"both": _KILLS, "meat": "Meat (kg per predator per day)"}
    keys = {
        key: label for key, label in keys.items() if all(key in item for item in curves.values())
    }
    figure, axes = style.panels(len(keys), 2, 2.9)
    for ax, (key, label) in zip(axes, keys.items(), strict=True):
        for index, (name, item) in enumerate(curves.items()):
            style.ribbon(
                ax,
                item["density"],
                item[key],
                SERIES[index % 8],
                linestyle=DASHES[index % 3],
                label=name,
            )
        for band in ax.collections:
            band.set_alpha(0.07)
        style.log_axis(ax, "x")
        style.log_axis(ax, "y")
        ax.set(xlabel="Prey per km²", ylabel=label)
    style.legend(figure)
    return figure


def _population(ax: Any, record: Record) -> None:
    points, curve = record.get("points") or {"x": [], "y": []}, record.get("curve", {})
    if record["analysis"] == "cycles":
        ax.bar(range(len(record["weights"])), record["weights"], color=BLUE)
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="Order of autoregression", ylabel="Akaike weight")
    elif record["analysis"] == "growth":
        style.ribbon(ax, curve["density"], curve, BLUE, 365.25)
        ax.plot(points["x"], 365.25 * np.array(points["y"]), ".", color=INK)
        ax.axhline(0, color=GREY, linewidth=0.7)
        reach = 365.25 * max([record["estimates"]["growth_rate"]["upper"], *map(abs, points["y"])])
        ax.set(
            xlabel="Animals per km²",
            ylabel="Growth per animal per year",
            ylim=(-1.3 * reach, 1.3 * reach),
        )
    else:
        style.ribbon(ax, curve["numbers"], curve, BLUE)
        ax.plot(points["x"], points["y"], ".", color=INK)
        ax.set(xlabel="Individuals", ylabel="Groups")


def populations(records: Record) -> Figure:
    figure, axes = style.panels(len(records), 3, 2.1)
    for ax, (name, record) in zip(axes, records.items(), strict=True):
        _population(ax, record)
        ax.set_title(style.short(name, 30))
    return figure


def optimum(theory: Record) -> Figure:
    figure, (left, right) = style.panels(2, 2)
    costs = theory["costs"]
    causes = {
        "within": "Within groups",
        "between": "Between groups",
        "predation": "Predation",
        "total": "Total",
    }
    for (key, label), colour, dashes in zip(
        causes.items(), (BLUE, GREEN, RED, INK), DASHES[::-1], strict=True
    ):
        left.plot(costs["size"], costs[key], color=colour, linestyle=dashes, label=label)
    left.vlines(theory["optimum"], 0, min(costs["total"]), color=GREY, linewidth=0.7)
    left.set(xlabel="Group size (animals)", ylabel="Cost per animal", ylim=(0, 12))
    for (key, sizes), colour, dashes in zip(
        theory["sizes"].items(), (BLUE, RED, INK), (":", "--", "-"), strict=True
    ):
        label = (
            f"{key.capitalize()}{' model' * (key == 'full')} (exponent "
            f"{theory['exponents'][key]:.3f})"
        )
        right.plot(theory["abundance"], sizes, color=colour, linestyle=dashes, label=label)
    right.set(xlabel="Abundance (animals)", ylabel="Optimal group size (animals)")
    for ax, sides, where in ((left, "x", "upper center"), (right, "xy", "upper left")):
        for side in sides:
            style.log_axis(ax, side)
        ax.legend(loc=where, frameon=True, edgecolor="white", framealpha=1)
    return figure


def exponent_maps(theory: Record) -> Figure:
    figure, axes = style.panels(2, 2)
    labels = {"between": "Rate of competition between groups", "predation": "Rate of predation"}
    for ax, (key, label) in zip(axes, labels.items(), strict=True):
        mesh = ax.pcolormesh(
            theory["rates"],
            theory["rates"],
            theory["maps"][key],
            vmin=1 / 3,
            vmax=0.55,
            cmap="cividis",
            shading="gouraud",
            rasterized=True,
        )
        style.log_axis(ax, "x")
        style.log_axis(ax, "y")
        ax.set(
            xlabel="Rate of competition within groups", ylabel=label, xlim=(1e-4, 1), ylim=(1e-4, 1)
        )
    bar = figure.colorbar(mesh, ax=axes, label="Exponent of optimal group size", extend="max")
    bar.set_ticks([1 / 3, 0.4, 0.45, 0.5], labels=["1/3", "0.40", "0.45", "1/2"])
    return figure
