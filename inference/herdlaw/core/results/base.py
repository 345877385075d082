"""What every result is, how it is read back from JSON, and summaries of draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Annotated, Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, ConfigDict, PlainValidator, TypeAdapter

from herdlaw.core.draws import TAILS, Array

T = TypeVar("T")

# JSON has only null for an infinite or undefined number, which is read back as NaN.
Real = Annotated[float, BeforeValidator(lambda value: np.nan if value is None else value)]
Reals = Annotated[Array, PlainValidator(lambda values: np.array(values, float))]


def _key(field: str) -> str:
    return field.removesuffix("_")  # `class_` is "class"


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Result(Mapping[str, Any]):
    """Each subclass is a frozen dataclass, and also a mapping with the keys of `results.json`.

    A field whose default is None has no key while it is None.
    """

    __pydantic_config__: ClassVar = ConfigDict(alias_generator=_key, defer_build=True)

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    @cached_property
    def _present(self) -> dict[str, Any]:
        return {
            _key(field.name): value
            for field in fields(self)  # type: ignore[arg-type]
            if (value := getattr(self, field.name)) is not None or field.default is not None
        }

    def __getitem__(self, key: str) -> Any:
        return self._present[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._present)

    def __len__(self) -> int:
        return len(self._present)


_adapter: Any = cache(TypeAdapter)


def parse(kind: type[T], content: Any) -> T:
    """A result from its JSON. Raises `ValueError` if a key is missing or holds the wrong type."""
    return _adapter(kind).validate_python(content)  # type: ignore[no-any-return]


class Summary(Result):
    """A mean, an SD and the equal-tailed interval."""

    mean: Real
    sd: Real
    lower: Real
    upper: Real

    @classmethod
    def of(cls, draws: Array, **labels: Any) -> Self:
        lower, upper = np.quantile(draws, TAILS)
        return cls(mean=draws.mean(), sd=draws.std(ddof=1), lower=lower, upper=upper, **labels)


def _quantiles(draws: ArrayLike) -> dict[str, Any]:
    """Over the first axis. Draws may be infinite, so none is averaged with its neighbour."""
    values = np.quantile(np.asarray(draws), (0.5, *TAILS), axis=0, method="inverted_cdf")
    return dict(zip(("median", "lower", "upper"), values, strict=True))


class Band(Result):
    """A median and the equal-tailed interval."""

    median: Real
    lower: Real
    upper: Real

    @classmethod
    def of(cls, draws: ArrayLike, **labels: Any) -> Self:
        return cls(**_quantiles(np.ravel(draws)), **labels)


class Ribbon(Result):
    """A `Band` at each of several points."""

    median: Reals
    lower: Reals
    upper: Reals

    @classmethod
    def of(cls, draws: Array, **labels: Any) -> Self:
        """`draws` has a row for each draw and a column for each point."""
        return cls(**_quantiles(draws), **labels)
