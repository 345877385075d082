"""Headers, which match whatever their case, spaces and punctuation."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from herdlaw.core.errors import InputError, suggestion


def key(header: object) -> str:
    return _letters_and_digits(str(header))


@lru_cache(maxsize=4096)
def _letters_and_digits(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _matching(name: str, headers: Sequence[str]) -> list[int]:
    exact = [at for at, header in enumerate(headers) if header and header == name.strip()]
    return exact or [at for at, header in enumerate(headers) if header and key(header) == key(name)]


def named(name: str, headers: Sequence[str]) -> int | None:
    """The position of the first header that is this name, in any spelling."""
    return next(iter(_matching(name, headers)), None)


def parts_of(name: str, headers: Sequence[str]) -> list[int]:
    """The columns that a name such as `males+females` or `Art|Species` stands for here, if any."""
    for choice in [name, *name.split("|")]:
        if choice.strip() in headers:
            return [headers.index(choice.strip())]
        positions = [named(part, headers) for part in choice.split("+")]
        if None not in positions:
            return [position for position in positions if position is not None]
    return []


def find_header(name: str, headers: Sequence[str], origin: str) -> int:
    """The position of a header that the user named."""
    positions = _matching(name, headers)
    if not positions:
        raise InputError(
            f"{origin}: there is no column '{name}'. {suggestion(name, filter(None, headers))}"
        )
    if len(positions) > 1:
        raise InputError(f"{origin}: several columns are called '{name}'. Rename all but one.")
    return positions[0]
