"""Traits of the taxa as columns of a design matrix, and what they cannot be told apart from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.core.errors import InputError, counted, listing, require_known
from herdlaw.core.results.data import Trait

_MOSTLY = 0.8  # the share of a trait's variation that class or study may explain with no warning


class Term(NamedTuple):
    """One column: a trait that is a number, or one level of a category against the first."""

    trait: str
    level: str | None = None
    reference: str | None = None

    @property
    def name(self) -> str:
        return self.trait if self.level is None else f"{self.trait}: {self.level}"

    def of(self, value: float | str) -> float:
        return float(value if self.level is None else value == self.level)


def terms_of(traits: Sequence[Trait]) -> list[Term]:
    terms = []
    for trait in traits:
        first, *others = trait.levels or [""]
        terms += (
            [Term(trait.name, level, first) for level in others]
            if trait.levels
            else [Term(trait.name)]
        )
    return terms


def matrix(traits: Sequence[Trait], taxa: Sequence[str]) -> Array:
    """A row for each taxon and a column for each term, in the user's units."""
    values, terms = {trait.name: trait.by_taxon for trait in traits}, terms_of(traits)
    rows = [[term.of(values[term.trait][taxon]) for term in terms] for taxon in taxa]
    return np.reshape(rows, (len(taxa), len(terms)))


def row_of(traits: Sequence[Trait], given: Mapping[str, float | str]) -> Array:
    """A new taxon's row of the design matrix. It is NaN for a trait that is not given."""
    if not traits:
        raise InputError("This fit has no traits. Fit it with --exponent-by COLUMN.")
    by_name = {trait.name: trait for trait in traits}
    for name, value in given.items():
        require_known(name, by_name, "trait")
        if by_name[name].levels:
            require_known(str(value), by_name[name].levels, f"level of {name}")
        elif not np.isfinite(pd.to_numeric(value, errors="coerce")):
            raise InputError(f"The trait {name} is a number, and '{value}' is not.")
    terms = terms_of(traits)
    return np.array(
        [term.of(given[term.trait]) if term.trait in given else np.nan for term in terms]
    )


def _unexplained(columns: Array, others: Array) -> float:
    """The least share of the variation in any of the columns that the others leave."""
    centred = columns - columns.mean(axis=0)
    centred = centred / np.linalg.norm(centred, axis=0)
    residuals = centred - others @ np.linalg.lstsq(others, centred, rcond=None)[0]
    return float(
        np.linalg.eigvals(np.linalg.solve(centred.T @ centred, residuals.T @ residuals)).real.min()
    )


def require_separable(traits: Sequence[Trait], regressions: pd.DataFrame) -> list[str]:
    """Stop if a trait's effect cannot be estimated, and otherwise return any warnings."""
    taxa, warnings = list(regressions["taxon"]), []
    classes = earlier = pd.get_dummies(regressions["class"]).to_numpy(float)
    for trait in traits:
        name, distinct = f"The trait '{trait.name}'", set(trait.by_taxon.values())
        if len(distinct) == 1:
            raise InputError(f"{name} is the same for every taxon, so it can have no effect.")
        columns = matrix([trait], taxa)
        if (left := _unexplained(columns, classes)) < 1e-9:
            raise InputError(
                f"{name} is confounded with class, so their effects cannot be told apart. Leave it "
                "out, or fit it in place of the classes with --column class=none."
            )
        if _unexplained(columns, earlier) < 1e-9:
            raise InputError(
                f"{name} follows from the classes and the traits before it. Leave it out."
            )
        earlier = np.hstack([earlier, columns / np.linalg.norm(columns, axis=0)])
        if earlier.shape[1] >= len(taxa):
            raise InputError(
                f"{name} leaves no variation among the {counted(len(taxa), 'taxon', 'taxa')} to "
                "judge it by. Use fewer traits or levels, or more taxa."
            )
        if left < 1 - _MOSTLY:
            warnings.append(
                f"{name} is largely confounded with class, so its effect rests on little."
            )
        studies = pd.get_dummies(regressions.get("study", pd.Series([""] * len(taxa))))
        if studies.shape[1] > 1 and _unexplained(columns, studies.to_numpy(float)) < 1 - _MOSTLY:
            warnings.append(
                f"{name} is confounded with study: it differs mostly among {listing(studies)}. Its "
                "effect could be that of anything else in which they differ."
            )
    return warnings
