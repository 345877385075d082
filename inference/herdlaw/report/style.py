"""The one figure style, and the three forms in which every figure is saved."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from herdlaw.core.draws import Record
from herdlaw.core.outputs import Files

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#777777"
SERIES = [BLUE, RED, GREEN, ORANGE, PINK, SKY, INK, GREY]
DASHES: list[Any] = ["-", "--", "-.", ":"]
WIDTH = 7.2  # inches: a journal's full page
_DPI, _PAGE_PIXELS = 300, 1080
_FONT, _NO_GLYPH = "DejaVu Sans", "missing from font"
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "PingFang SC",
    "Microsoft YaHei",
    "Arial Unicode MS",
)


_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # a taxon called $x^$ is text
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "figure.labelsize": 8,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}


def panels(
    count: int = 1, columns: int = 1, height: float = 2.6, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure with `count` panels, each row `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((WIDTH, rows * height + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def short(name: str, most: int = 38) -> str:
    return name if len(name) <= most else f"{name[: most - 13]}…{name[-12:]}"


def log_axis(ax: Any, which: str, most: int = 5) -> None:
    """A log scale labelled in plain numbers."""
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(_LogTicks(most))
    axis.set_major_formatter(
        ticker.FuncFormatter(
            lambda value, _: (
                f"{value:.10f}".rstrip("0").rstrip(".") if 1e-5 <= value < 1e6 else f"{value:g}"
            )
        )
    )
    axis.set_minor_locator(ticker.NullLocator())


class _LogTicks(ticker.Locator):
    """Powers of ten, or finer round numbers over a short range; never more than `most`."""

    def __init__(self, most: int):
        self.most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        decades = 10.0 ** np.arange(np.floor(np.log10(max(low, 1e-300))), np.log10(high) + 1)
        for steps in ([1], [1, 3], [1, 2, 5], np.arange(1, 10), np.arange(1, 10, 0.1)):
            ticks = np.outer(decades, steps).ravel()
            ticks = ticks[(ticks >= low * 0.999) & (ticks <= high * 1.001)]
            if len(ticks) >= 2:
                break
        return list(ticks[:: max(1, -(-len(ticks) // self.most))])


def ribbon(ax: Any, x: Any, band: Record, colour: str, scale: float = 1, **line: Any) -> None:
    lower, median, upper = (
        scale * np.array(band[key], float) for key in ("lower", "median", "upper")
    )
    ax.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
    ax.plot(x, median, color=colour, **line)


def intervals(
    ax: Any, y: Any, rows: Sequence[Record], colour: str, centre: str = "mean", **marks: Any
) -> None:
    lower, middle, upper = (
        np.array([row[key] for row in rows], float) for key in ("lower", centre, "upper")
    )
    ax.hlines(y, lower, upper, color=colour, linewidth=1.2)
    ax.plot(middle, y, **{"marker": "o", "linestyle": "", "color": colour} | marks)


def row_labels(ax: Any, names: Sequence[str], size: float = 7.5) -> None:
    ax.set_yticks(range(len(names)), list(map(short, names)), fontsize=size)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.4, -0.6)


def hypothesis_lines(ax: Any) -> None:
    """Mark 0, 1/3 and 1/2 on an axis of exponents."""
    values = {"0": 0, "1/3": 1 / 3, "1/2": 1 / 2}
    for name, value in values.items():
        ax.axvline(
            value, color=GREY, linewidth=0.7, linestyle=":" if value == 0 else "--", zorder=0
        )
        ax.annotate(
            name,
            (value, 1),
            (0, 2),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="center",
        )
    ax.set_xlabel("Exponent of group size on density")


def legend(figure: Figure, handles: Sequence[Any] = (), columns: int = 4) -> None:
    """One legend above the panels, with each label once."""
    found = handles or [item for ax in figure.axes for item in ax.get_legend_handles_labels()[0]]
    if unique := {item.get_label(): item for item in found}:
        figure.legend(
            unique.values(), map(short, unique), loc="outside upper center", ncols=columns
        )


def _render(
    draw: Callable[[], Figure], caution: str, fonts: list[str]
) -> tuple[Image.Image, bytes, list[str]]:
    """The figure as a 300 dpi image and as a PDF, and the warnings that drawing it raised."""
    with (
        mpl.rc_context(_SETTINGS | {"font.family": fonts}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        figure = draw()
        figure.set_dpi(_DPI)
        if caution:  # in a strip of its own, below everything else
            share = 0.35 / (figure.get_figheight() + 0.35)
            figure.set_figheight(figure.get_figheight() + 0.35)
            figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
            figure.text(
                0.5,
                share / 2,
                textwrap.shorten(caution, 100),
                color=RED,
                weight="bold",
                ha="center",
                va="center",
            )
        canvas: Any = FigureCanvasAgg(figure)
        canvas.draw()
        image = Image.frombytes(
            "RGB", canvas.get_width_height(), canvas.buffer_rgba(), "raw", "RGBX"
        )
        del canvas.renderer  # tens of megabytes
        figure.set_layout_engine(None)  # laid out once
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    return image, pdf.getvalue(), list(dict.fromkeys(str(item.message) for item in caught))


def _png(image: Image.Image, **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png", **options)
    return buffer.getvalue()


def export(draw: Callable[[], Figure], caution: str) -> Files:
    """A PDF and a 300 dpi PNG for a journal, and a small PNG for the page."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    image, pdf, raised = _render(draw, caution, [_FONT])
    if any(_NO_GLYPH in message for message in raised):  # only then is a larger font worth loading
        spare = [name for name in _FALLBACK_FONTS if name in font_manager.get_font_names()]
        image, pdf, raised = _render(draw, caution, [_FONT, *spare[:1]])
    advice = "No installed font has some letters of a label. Install Noto Sans CJK."
    for message in raised:
        warnings.warn(advice if _NO_GLYPH in message else message, stacklevel=1)
    small = image.reduce(image.width // _PAGE_PIXELS).quantize(256, Image.Quantize.FASTOCTREE)
    small.putpalette([255 if level > 249 else level for level in small.getpalette() or []])  # white
    full = _png(image, dpi=(_DPI, _DPI), compress_level=1)
    return {"png": full, "pdf": pdf, "_page.png": _png(small)}
