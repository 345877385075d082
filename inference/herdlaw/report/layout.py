"""Places the panels of a figure, from the sizes of their labels.

Matplotlib's constrained layout draws every tick twice to find them, which doubles the time of a
report. These figures are plain grids, so adding up the labels is enough. Lengths are in points.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import offset_copy

_EDGE, _GAP, _TICK, _LEADING = 5, 5, 8, 1.25
_BAR, _TALLEST_BAR = 8, 170


class _Room(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float


def _height(text: Any) -> float:
    lines = text.get_text().count("\n") + 1 if text.get_text() else 0
    return float(lines * _LEADING * text.get_fontsize() + 2 * bool(lines))


def _tick_room(axis: Any, renderer: Any) -> tuple[float, float]:
    """How far its ticks and their labels stand out from the panel, and half the widest label."""
    places, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), MaxNLocator):  # it would change with the panel's size
        axis.set_major_locator(FixedLocator(places))
    first = axis.get_major_ticks(1)[0]
    label = first.label2 if first.label2.get_visible() else first.label1
    texts = axis.get_major_formatter().format_ticks(places)
    texts = [text for text, place in zip(texts, places, strict=True) if low <= place <= high]
    if not (texts and label.get_visible()):
        return _TICK / 2, 0
    lines = sorted((line for text in texts for line in text.split("\n")), key=len)
    font, pixels = label.get_fontproperties(), renderer.points_to_pixels(1)
    widths = (renderer.get_text_width_height_descent(line, font, False)[0] for line in lines[-8:])
    width = max(widths) / pixels + 1
    if axis.axis_name == "y" or label.get_rotation():
        return _TICK + width, 0
    return _TICK + label.get_fontsize() * (1.1 + max(text.count("\n") for text in texts)), width / 2


def _room(ax: Any, renderer: Any) -> _Room:
    """What a panel needs round it. Its axis labels are fixed too, which spares measuring them."""
    (left, _), (bottom, overhang) = (_tick_room(axis, renderer) for axis in (ax.yaxis, ax.xaxis))
    beside = offset_copy(ax.transAxes, ax.figure, -left - 3, 0, "points")
    below = offset_copy(ax.transAxes, ax.figure, 0, -bottom - 3, "points")
    ax.yaxis.set_label_coords(0, 0.5, beside)
    ax.xaxis.set_label_coords(0.5, 0, below)
    title = ax.get_title("left")
    top = 5 + 10.5 * (title.count("\n") + 1) if title else 11
    return _Room(left + _height(ax.yaxis.label), overhang, top, bottom + _height(ax.xaxis.label))


def _spans(start: float, stop: float, needs: Any, ratios: Any) -> list[tuple[float, float]]:
    """The start and length of each row or column, given the room before and after each."""
    lengths = (stop - start - needs.sum() - _GAP * (len(needs) - 1)) * np.divide(
        ratios, sum(ratios)
    )
    ends = start + np.cumsum(needs.sum(axis=1) + lengths + _GAP) - _GAP - needs[:, 1]
    return list(zip(ends - lengths, lengths, strict=True))


def arrange(figure: Figure, renderer: Any, footer: float = 0) -> None:
    """`footer` is kept clear at the bottom. An axes outside the grid is a colour bar."""
    width, height = 72 * figure.get_size_inches()
    left, right, top, bottom = _EDGE, width - _EDGE, _EDGE, height - _EDGE - footer
    for legend in figure.legends:
        top += int(legend.get_window_extent(renderer).height / renderer.points_to_pixels(1)) + 2
    if text := figure.get_supxlabel():
        bottom -= _height(figure.supxlabel(text, y=1 - bottom / height))
    if text := figure.get_supylabel():
        left += int(
            _height(figure.supylabel(text, x=left / width, y=1 - (top + bottom) / 2 / height))
        )
    panels: dict[Any, Any] = {ax: spec for ax in figure.axes if (spec := ax.get_subplotspec())}
    for bar in (ax for ax in figure.axes if ax not in panels):
        right -= _tick_room(bar.yaxis, renderer)[0] + _height(bar.yaxis.label) + 3 + _BAR
        tall = min(0.6 * (bottom - top), _TALLEST_BAR)
        base = height - (top + bottom + tall) / 2
        bar.set_position((right / width, base / height, _BAR / width, tall / height))
        right -= _GAP / 2
    grid = next(iter(panels.values())).get_gridspec()
    across, down = np.zeros((grid.ncols, 2)), np.zeros((grid.nrows, 2))
    for ax, place in panels.items():
        room, row, column = _room(ax, renderer), place.rowspan.start, place.colspan.start
        across[column] = np.maximum(across[column], (room.left, room.right))
        down[row] = np.maximum(down[row], (room.top, room.bottom))
    columns = _spans(left, right, across, grid.get_width_ratios())
    rows = _spans(top, bottom, down, grid.get_height_ratios())
    for ax, place in panels.items():
        (x, wide), (y, tall) = columns[place.colspan.start], rows[place.rowspan.start]
        ax.set_position((x / width, 1 - (y + tall) / height, wide / width, tall / height))
