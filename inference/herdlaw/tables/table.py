"""A validated table, at every level of detail that its source allows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from herdlaw.core.draws import Record, generator
from herdlaw.core.errors import InputError, counted, listing
from herdlaw.tables import regressions
from herdlaw.tables.censuses import tally
from herdlaw.tables.columns import Kind
from herdlaw.tables.shuffle import shuffle_check, stored_check


def _spans(rows: pd.Series) -> list[str]:
    numbers = np.sort(rows.to_numpy(int))
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    return [f"{a}" if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True)]


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """What `herdlaw.read` returns.

    `regressions` has a row per taxon. `censuses`, if known, has a row per taxon and census, zeros
    included. `sightings`, if known, has a row per group: its `size`, and its `cell`, the position
    of its row in `censuses`. `left_out` lists the file, row and reason for each row not used.
    """

    regressions: pd.DataFrame
    censuses: pd.DataFrame | None = None
    sightings: pd.DataFrame | None = None
    left_out: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["file", "row", "reason"])
    )
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    size: str = "mean"  # the measure of group size that `regressions` describes
    simulated: bool = False

    @classmethod
    def from_sightings(cls, censuses: pd.DataFrame, sightings: pd.DataFrame) -> Self:
        censuses = tally(censuses, sightings)
        return cls(regressions.from_censuses(censuses), censuses, sightings)

    @property
    def kind(self) -> Kind:
        if self.censuses is None:
            return "regressions"
        return "censuses" if self.sightings is None else "sightings"

    def occupied(self, purpose: str) -> pd.DataFrame:
        """The censuses in which the taxon was seen."""
        if self.censuses is None:
            raise InputError(f"{purpose} needs censuses or sightings, not regression summaries.")
        return self.censuses[self.censuses["density"] > 0]

    def measured_by(self, size: str) -> Self:
        """The table with each census's median or typical (Σs²/Σs) size in place of its mean."""
        if size == self.size:
            return self
        if self.censuses is None or self.sightings is None:
            raise InputError(f"The {size} group size needs sightings: one row for each group.")
        censuses = tally(self.censuses, self.sightings)
        if size != "mean":
            censuses["group_size"] = censuses[f"{size}_size"]
        return replace(
            self, regressions=regressions.from_censuses(censuses), censuses=censuses, size=size
        )

    def shuffled(self, seed: int) -> Self:
        """The table with each taxon's group sizes dealt out at random among its sightings."""
        if self.censuses is None or self.sightings is None:
            raise InputError("Shuffling needs sightings: one row for each group.")
        taxon = pd.factorize(self.censuses["taxon"])[0][self.sightings["cell"]]
        order = np.lexsort((generator(seed, "deal").random(len(taxon)), taxon))
        sizes = self.sightings["size"].to_numpy()[order]
        return self.from_sightings(self.censuses, self.sightings.assign(size=sizes))

    def shuffle_check(self, seed: int = 0) -> pd.DataFrame | None:
        """The exponent of mean size expected from counting noise alone, where it can be known."""
        if self.censuses is None or self.sightings is None:
            return stored_check(self.regressions)
        found = shuffle_check(self.censuses, self.sightings, seed)
        return found if len(found) and self.size == "mean" else None

    def summarise(self, seed: int = 0) -> pd.DataFrame:
        """The regression summaries with their shuffle check. It can be read back as a table."""
        return self.with_check(self.shuffle_check(seed))

    def with_check(self, check: pd.DataFrame | None) -> pd.DataFrame:
        frame = self.regressions.copy()
        if self.sightings is not None and check is not None:
            taxa = check[check["level"] == "taxon"].set_index("name").filter(like="shuffle_")
            frame = regressions.finished(frame.join(taxa, on="taxon"))
        return frame.assign(status="simulated") if self.simulated else frame

    def exclusions(self) -> list[str]:
        """A sentence for each reason that rows were left out."""
        return [
            f"{file}: left out {counted(len(own), 'row')}{', each' * (len(own) > 1)} "
            f"because {reason}: "
            f"{'row' if len(own) == 1 else 'rows'} {listing(_spans(own['row']))}."
            for (file, reason), own in self.left_out.groupby(["file", "reason"], sort=False)
        ]

    def record(self) -> Record:
        empty = 0 if self.censuses is None else int((self.censuses["density"] == 0).sum())
        return {
            "kind": self.kind,
            "taxa": len(self.regressions),
            "classes": self.regressions["class"].value_counts().sort_index().to_dict(),
            "censuses": int(self.regressions["n"].sum()),
            "empty_censuses": empty,
            "sightings": None if self.sightings is None else len(self.sightings),
            "size": self.size,
            "notes": self.notes,
            "warnings": self.warnings,
            "exclusions": self.exclusions(),
        }

    def __repr__(self) -> str:
        found = self.record()
        sizes = [counted(found["taxa"], "taxon", "taxa"), f"{found['censuses']:,} taxon-censuses"]
        if found["empty_censuses"]:
            sizes.append(f"{found['empty_censuses']:,} zeros (no logarithm: count model only)")
        if found["sightings"]:
            sizes.append(counted(found["sightings"], "group"))
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(
            [*self.notes, f"Found {', '.join(sizes)}.", *found["exclusions"], *warnings]
        )


def combine(surveys: Mapping[str, Table]) -> Table:
    """Surveys side by side, each taxon tagged with its survey and with zeros only in that one."""
    tables = list(surveys.values())
    censuses: list[pd.DataFrame] = []
    sightings = []
    for name, table in surveys.items():
        assert table.censuses is not None and table.sightings is not None
        offset = sum(map(len, censuses))
        sightings.append(table.sightings.assign(cell=table.sightings["cell"] + offset))
        censuses.append(table.censuses.assign(taxon=table.censuses["taxon"] + f" ({name})"))
    cells = pd.concat(censuses, ignore_index=True)
    return Table(
        regressions=regressions.from_censuses(cells),
        censuses=cells,
        sightings=pd.concat(sightings, ignore_index=True),
        left_out=pd.concat([table.left_out for table in tables], ignore_index=True),
        notes=sum((table.notes for table in tables), ()),
        warnings=sum((table.warnings for table in tables), ()),
    )
