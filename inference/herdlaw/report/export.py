"""The three forms in which every figure is saved.

Matplotlib draws it once, as a PDF. The images are made from that, which is quicker than a second
drawing.
"""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pypdfium2
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from herdlaw.core.outputs import Files
from herdlaw.report.layout import arrange
from herdlaw.report.style import RED

_DPI, _PAGE_PIXELS = 300, 1080
_MEASURING_DPI = 144  # at which labels are measured, to place the panels
_NEARLY_WHITE = 248  # A palette may give the page this level in the place of 255.
_STRIP = 0.25  # inches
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
    "axes.titley": 1,  # spares measuring the ticks
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "figure.labelsize": 8,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "hatch.linewidth": 0.3,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}


class _Drawn(NamedTuple):
    has_shades: bool
    pdf: bytes
    warnings: list[str]


def _render(draw: Callable[[], Figure], caution: str, fonts: list[str]) -> _Drawn:
    with (
        mpl.rc_context(_SETTINGS | {"font.family": fonts}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        figure = draw()
        figure.set_dpi(_MEASURING_DPI)
        if caution:  # in a strip of its own, below everything else
            figure.set_figheight(height := figure.get_figheight() + _STRIP)
            look: dict[str, Any] = {"color": RED, "weight": "bold", "ha": "center", "va": "center"}
            figure.text(0.5, _STRIP / 2 / height, textwrap.shorten(caution, 100), **look)
        canvas: Any = FigureCanvasAgg(figure)
        arrange(figure, canvas.get_renderer(), 72 * _STRIP if caution else 0)
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    has_shades = any(ax.images or not ax.get_subplotspec() for ax in figure.axes)
    raised = list(dict.fromkeys(str(item.message) for item in caught))
    return _Drawn(has_shades, pdf.getvalue(), raised)


def _image_of(pdf: bytes) -> Image.Image:
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        # Smoothing would blur the cells of a map.
        bitmap = document[0].render(_DPI / 72, no_smoothimage=True, rev_byteorder=True)
        image: Image.Image = bitmap.to_pil()
    return image


def _png(image: Image.Image, **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png", **options)
    return buffer.getvalue()


def _paletted(image: Image.Image, has_shades: bool = False) -> Image.Image:
    """Smooth shades need a palette that is spread evenly over the colours in use."""
    if has_shades:
        sample = image.resize((image.width // 8, image.height // 8), Image.Resampling.NEAREST)
        palette = sample.quantize(256, Image.Quantize.MAXCOVERAGE)
        paletted = image.quantize(palette=palette, dither=Image.Dither.NONE)
    else:
        paletted = image.quantize(256, Image.Quantize.FASTOCTREE)
    colours = np.reshape(paletted.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) >= _NEARLY_WHITE] = 255
    paletted.putpalette(colours.ravel().tolist())
    return paletted


def export(draw: Callable[[], Figure], caution: str) -> Files:
    """A PDF and a 300 dpi PNG for a journal, and a small PNG for the page."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    drawn = _render(draw, caution, [_FONT])
    if any(
        _NO_GLYPH in text for text in drawn.warnings
    ):  # only then is a larger font worth loading
        spare = [name for name in _FALLBACK_FONTS if name in font_manager.get_font_names()]
        drawn = _render(draw, caution, [_FONT, *spare[:1]])
    advice = "No installed font has some letters of a label. Install Noto Sans CJK."
    for message in drawn.warnings:
        warnings.warn(advice if _NO_GLYPH in message else message, stacklevel=1)
    image = _image_of(drawn.pdf)
    full = _png(_paletted(image, drawn.has_shades), dpi=(_DPI, _DPI), compress_level=4)
    small = _png(_paletted(image.reduce(image.width // _PAGE_PIXELS)))
    return {"png": full, "pdf": drawn.pdf, "_page.png": small}
