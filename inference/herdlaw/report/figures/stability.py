"""Maps of stability, and what lies behind them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from herdlaw.core.draws import Record
from herdlaw.core.outputs import read_csv, read_netcdf
from herdlaw.report import style
from herdlaw.report.style import BLUE, GREEN, GREY, INK, ORANGE, RED
from herdlaw.report.wording import OUTCOME_COLOURS, axis_label, scenario_label

_EDGES: dict[str, tuple[Any, str]] = {
    "persistence": ("-", "Predators persist (point estimate)"),
    "instability": ("--", "Stability is lost (point estimate)"),
}
_STATUS = {"assumed": ORANGE, "fitted": BLUE, "published": GREEN, "simulated": GREY}


def _map_panel(ax: Any, record: Record, probability: Any, edges: Any, mark: list[float]) -> None:
    colours = np.einsum(
        "oxy,oc->yxc", probability.to_numpy(), np.array(list(OUTCOME_COLOURS.values())) / 255
    )
    # Cells are evenly spaced on the axes' own scales, so the image goes in axes coordinates.
    half = [0.5 / (record[side]["steps"] - 1) for side in "xy"]
    extent = (-half[0], 1 + half[0], -half[1], 1 + half[1])
    ax.imshow(
        np.rint(255 * colours.clip(0, 1)).astype(np.uint8),
        origin="lower",
        extent=extent,
        transform=ax.transAxes,
        aspect="auto",
        interpolation="none",
    )
    for side in "xy":
        getattr(ax, f"set_{side}lim")(record[side]["start"], record[side]["stop"])
        if record[side]["scale"] == "log":
            style.log_axis(ax, side, 3 if side == "x" else 5)
    for name, (dashes, _) in _EDGES.items():
        own = edges[edges["boundary"] == name]
        ax.plot(own["x"], own["y"], dashes, color=INK, linewidth=0.8)
    ax.plot(*mark, "D", color="white", markeredgecolor=INK, markersize=4.5)
    ax.spines[:].set_visible(True)


def stability_map(record: Record, grid: bytes, boundaries: bytes, prey: list[str]) -> Figure:
    probability, edges = read_netcdf(grid)["probability"], read_csv(boundaries)
    shown = [panel for panel in record["panels"] if panel["prey"] in prey]
    scenarios = len(shown) // len(prey)
    columns = len(shown) if len(shown) <= 4 else 4 if scenarios in (1, 2, 4) else min(scenarios, 4)
    height = {1: 3.4, 2: 2.8, 3: 2.2}.get(columns, 1.85) + 0.35 * (len(shown) <= 4)
    figure, axes = style.panels(len(shown), columns, height, sharex=True, sharey=True)
    for ax, panel in zip(axes, shown, strict=True):
        own = edges[(edges["prey"] == panel["prey"]) & (edges["scenario"] == panel["scenario"])]
        _map_panel(
            ax,
            record,
            probability.sel(prey=panel["prey"], scenario=panel["scenario"]),
            own,
            panel["mark"],
        )
        ax.set_title(
            "\n".join(
                style.short(line, 22 if columns > 3 else 28)
                for line in (panel["prey"], scenario_label(panel["scenario"]))
            ),
            fontsize=7.5,
        )
    figure.supxlabel(axis_label(record["x"]))
    figure.supylabel(axis_label(record["y"]))
    handles: list[Any] = [
        Patch(
            facecolor=np.array(colour) / 255, edgecolor=GREY, linewidth=0.5, label=f"Surely {name}"
        )
        for name, colour in OUTCOME_COLOURS.items()
    ]
    handles += [
        Line2D([], [], linestyle=dashes, color=INK, label=label)
        for dashes, label in _EDGES.values()
    ]
    handles.append(
        Line2D(
            [],
            [],
            marker="D",
            linestyle="",
            color="white",
            markeredgecolor=INK,
            label="Stated values",
        )
    )
    style.legend(figure, [handles[index] for index in (0, 3, 1, 4, 2, 5)], 3)
    return figure


def outlook(prey: Record, diet: Record | None) -> Figure:
    """Thresholds in carrying capacity, beside the chance of living on each prey."""
    names = list(prey) + ["All together"] * bool(diet)
    figure, axes = style.panels(1 + bool(diet), 2, 1.1 + 0.3 * len(names), sharey=True)
    series = [
        ([item["capacity"] for item in prey.values()], INK, "D", "Carrying capacity"),
        ([item["persists_above"] for item in prey.values()], BLUE, "o", "Predators persist above"),
        ([item["unstable_above"] for item in prey.values()], RED, "s", "Unstable above"),
    ]
    finite = [value for rows, *_ in series for row in rows for value in row.values() if value]
    top = min(max(finite) * 3, 1e4 * max(row["upper"] for row in series[0][0]))
    for slot, (rows, colour, marker, label) in enumerate(series):
        open_ended = [
            {key: 10 * top if value is None else value for key, value in row.items()}
            for row in rows
        ]
        style.intervals(
            axes[0],
            np.arange(len(rows)) + 0.22 * (slot - 1),
            open_ended,
            colour,
            "median",
            marker=marker,
            markersize=3,
            label=label,
        )
    style.log_axis(axes[0], "x")
    axes[0].set(xlim=(max(min(finite), top * 1e-12) / 2, top), xlabel="Prey per km²")
    for slot, (scenario, colour, label) in enumerate(
        [("both", GREEN, "Prey in herds"), ("predators", GREY, "Prey solitary")] if diet else []
    ):
        assert diet
        chances = [
            item["probability"]
            for item in [*diet[scenario]["alone"].values(), diet[scenario]["together"]]
        ]
        axes[1].barh(
            np.arange(len(names)) + 0.36 * (slot - 0.5), chances, 0.34, color=colour, label=label
        )
        axes[1].set(xlim=(0, 1), xlabel="Probability that predators persist on this diet")
        axes[1].tick_params(axis="y", length=0)
    style.row_labels(axes[0], names)
    style.legend(figure, columns=5)
    return figure


def importance(rankings: dict[str, list[Record]]) -> Figure:
    names = list(dict.fromkeys(row["parameter"] for rows in rankings.values() for row in rows))
    figure, (ax,) = style.panels(height=1 + 0.3 * len(rankings))
    for y, rows in enumerate(rankings.values()):
        for row in rows:
            x = names.index(row["parameter"])
            ax.scatter(
                x - 0.15,
                y,
                260 * row["share"],
                _STATUS[row["status"]],
                linewidths=0,
                marker="s" if row["status"] == "assumed" else "o",
            )
            ax.annotate(
                f"{row['share']:.0%}",
                (x - 0.15, y),
                (10, 0),
                textcoords="offset points",
                va="center",
                fontsize=7,
            )
    style.row_labels(ax, list(rankings))
    ax.set_xticks(range(len(names)), [name.replace("_", "\n") for name in names])
    ax.set(xlim=(-0.6, len(names) - 0.3), xlabel="Share of the doubt about the outcome")
    used = {row["status"] for rows in rankings.values() for row in rows}
    style.legend(
        figure,
        [
            Line2D(
                [],
                [],
                marker="s" if name == "assumed" else "o",
                linestyle="",
                color=colour,
                label=name.capitalize(),
            )
            for name, colour in _STATUS.items()
            if name in used
        ],
    )
    return figure


def trajectories(records: Record, series: bytes) -> Figure:
    frame = read_csv(series)
    figure, axes = style.panels(len(records), 3, 2.2)
    fates = {
        "equilibrium": BLUE,
        "limit cycle": ORANGE,
        "prey collapse": RED,
        "predators die out": GREEN,
        "undecided": GREY,
    }
    for ax, (title, record) in zip(axes, records.items(), strict=True):
        for path in reversed(record["paths"]):
            own = frame[(frame["name"] == title) & (frame["label"] == path["label"])]
            bold = path["label"] == "point"
            ax.plot(
                own["prey_density"],
                own["predators"],
                color=fates[path["fate"]],
                linewidth=0.9 if bold else 0.4,
                alpha=1 if bold else 0.45,
            )
            ax.plot(
                own["prey_density"].iloc[-1],
                own["predators"].iloc[-1],
                "o",
                color=fates[path["fate"]],
                markeredgecolor=INK,
                label=path["fate"].capitalize(),
            )
        ax.set(title=style.short(title, 30), xlabel="Prey per km²", ylabel="Predators per km²")
    style.legend(figure, columns=5)
    return figure
