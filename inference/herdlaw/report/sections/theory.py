"""The theory of optimal group size."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from herdlaw.core.outputs import Files
from herdlaw.core.results.run import Pareto, Run, Theory
from herdlaw.report import style
from herdlaw.report.chart import Chart
from herdlaw.report.style import BLUE, DASHES, GREEN, GREY, INK, RED

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_optimum(theory: Theory) -> Figure:
    figure, (left, right) = style.panels(2, 2)
    costs = theory.costs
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
    left.vlines(theory.optimum, 0, min(costs["total"]), color=GREY, linewidth=0.7)
    left.set(xlabel="Group size (animals)", ylabel="Cost per animal", ylim=(0, 12))
    for (key, sizes), colour, dashes in zip(
        theory.sizes.items(), (BLUE, RED, INK), (":", "--", "-"), strict=True
    ):
        case = "Full model" if key == "full" else key.capitalize()
        label = f"{case} (exponent {theory.exponents[key]:.3f})"
        right.plot(theory.abundance, sizes, color=colour, linestyle=dashes, label=label)
    right.set(xlabel="Abundance (animals)", ylabel="Optimal group size (animals)")
    for ax, sides, where in ((left, "x", "upper center"), (right, "xy", "upper left")):
        for side in sides:
            style.log_axis(ax, side)
        ax.legend(loc=where, frameon=True, edgecolor="white", framealpha=1)
    return figure


def draw_exponents(theory: Theory) -> Figure:
    figure, axes = style.panels(2, 2)
    labels = {"between": "Rate of competition between groups", "predation": "Rate of predation"}
    for ax, (key, label) in zip(axes, labels.items(), strict=True):
        mesh = ax.pcolormesh(
            theory.rates,
            theory.rates,
            theory.maps[key],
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
    bar = style.colour_bar(figure, mesh, "Exponent of optimal size", extend="max")
    bar.set_ticks([1 / 3, 0.4, 0.45, 0.5], labels=["1/3", "0.40", "0.45", "1/2"])
    return figure


def draw_pareto(pareto: Pareto) -> Figure:
    figure, axes = style.panels(3, 3, 2)
    labels = "Mean group size", "Median group size", "1 − fragmentation index"
    for ax, band, label in zip(axes, pareto.measures.values(), labels, strict=True):
        style.ribbon(ax, pareto.shapes, band, BLUE)
        ax.set(title=label, xlabel="Pareto shape")
    for ax in axes[::2]:
        style.log_axis(ax, "y")
    return figure


def charts(run: Run, _files: Files) -> Iterator[Chart]:
    assert run.theory
    theory = replace(run.theory, implications=[])  # so that a new fit redraws neither figure
    yield Chart(
        "theory-optimum",
        partial(draw_optimum, theory),
        "Theory, with the settings of Fig. 1 of Rouhbakhsh et al. (2025): the costs of group size "
        "among 100 animals, and the optimum against abundance.",
        "Cost curves with a minimum near 11 animals, and three power laws.",
    )
    yield Chart(
        "theory-exponents",
        partial(draw_exponents, theory),
        "Theory, with the settings of their Fig. 2: the exponent over abundances from 10³ to 10⁶, "
        "with the third rate at 0.001.",
        "Two heat maps of the exponent, from 1/3 under competition to 1/2 under predation.",
    )
    if theory.pareto and run.reproduction:
        yield Chart(
            "theory-pareto",
            partial(draw_pareto, theory.pareto),
            "Simulated: three measures of a million Pareto group sizes, as medians and 95% ranges "
            f"over {theory.pareto.seeds} seeds.",
            "All three fall as the tail grows lighter; the median has next to no spread.",
        )
