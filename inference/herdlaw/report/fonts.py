"""Fonts for the letters that Matplotlib's own font lacks."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL = "DejaVu Sans"
_CJK = {"CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH"}


def _lacking(path: str, letters: Iterable[str]) -> set[str]:
    font = FT2Font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The font families that a text needs, and any of its letters that no installed font has."""
    families = [USUAL]
    letters = {letter for letter in text if not letter.isascii() and letter.isprintable()}
    lacking = _lacking(font_manager.findfont(USUAL), letters) if letters else letters
    # Matplotlib's list of fonts is cached, so it would miss one that was installed on our advice.
    paths = sorted(font_manager.findSystemFonts() if lacking else [], key=_preference)
    for path in paths:
        with suppress(RuntimeError, OSError, NotImplementedError):  # Some hold only bitmaps.
            if lacking and (left := _lacking(path, lacking)) != lacking:
                font_manager.fontManager.addfont(path)
                families, lacking = [*families, FT2Font(path).family_name], left
    return families, lacking


def _preference(path: str) -> tuple[bool, bool, str]:
    """A font that draws a box for every letter is of no use, so it comes last."""
    return "lastresort" in path.casefold(), "sans" not in path.casefold(), path


def advice(lacking: Iterable[str]) -> str:
    scripts = {unicodedata.name(letter, "unknown").split()[0] for letter in lacking}
    fonts = sorted({"CJK" if script in _CJK else script.title() for script in scripts})
    return (
        "Some letters in the figures are boxes, because no installed font has them. Install "
        f"{' and '.join(f'Noto Sans {name}' for name in fonts)}, and then run: "
        "herdlaw report RUN --out NEW"
    )
