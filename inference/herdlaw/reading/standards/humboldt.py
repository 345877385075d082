"""Terms of Darwin Core's Humboldt extension that change what a count means."""

from dataclasses import replace

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.core.errors import counted
from herdlaw.reading.formats.sheets import Sheet

_INCLUSIVE = "isleastspecifictargetcategoryquantityinclusive"
_CATEGORIES = "sex", "lifestage", "caste", "reproductivecondition", "infraspecificepithet"


def _of_events(sheet: Sheet, events: Sheet, term: str) -> Array:
    """A term's value for each occurrence. An event that is silent takes its parent's."""
    values = pd.Series(events.under(term).labels(), events.under("eventid").labels())
    values = values[~(is_later := values.index.duplicated())].replace("", None)
    if "parenteventid" in events.keys:
        parents = events.under("parenteventid").labels()[~is_later]
        for _ in range(8):  # levels of the tree
            values = values.where(values.notna(), values.reindex(parents).to_numpy())
    return np.asarray(values.reindex(sheet.under("eventid").labels()).fillna(""), object)


def _less_included(sheet: Sheet, events: Sheet) -> Sheet:
    """Where the flag is true, a count of males is among that of the whole taxon."""
    is_inclusive = np.isin(
        np.char.lower(_of_events(sheet, events, _INCLUSIVE).astype(str)), ["true", "t", "1", "yes"]
    )
    detail = pd.Series(np.zeros(len(sheet.cells), int))
    for name in filter(sheet.keys.__contains__, _CATEGORIES):
        detail += ~(
            sheet.under(name).is_blank
            | sheet.under(name).matches("unknown|undetermined|indeterminate|all")
        )
    by = [sheet.under(name).codes for name in ("eventid", "scientificname") if name in sheet.keys]
    is_part = is_inclusive & (detail > detail.groupby(by).transform("min")).to_numpy()
    return sheet.without(is_part, "its animals are among those of a less specific row")


def _with_cap_warning(sheet: Sheet, events: Sheet) -> Sheet:
    positions = (sheet.filled(name) for name in ("individualcount", "organismquantity"))
    if (position := next((at for at in positions if at is not None), None)) is None:
        return sheet
    caps, sizes = (
        pd.to_numeric(labels, errors="coerce")
        for labels in (_of_events(sheet, events, "abundancecap"), sheet.column(position).labels())
    )
    if not (capped := int((sizes >= caps).sum())):
        return sheet
    warning = (
        f"{sheet.origin}: counting stopped at the abundanceCap in {counted(capped, 'row')} of "
        f"{len(sizes):,}. Those groups may have been larger, which pulls the exponent towards 0."
    )
    return replace(sheet, warnings=(*sheet.warnings, warning))


def applied(sheet: Sheet, events: Sheet) -> Sheet:
    """The occurrences, as the terms of their events say to read them."""
    if "eventid" not in {*sheet.keys} & {*events.keys}:
        return sheet
    if events.filled(_INCLUSIVE) is not None:
        sheet = _less_included(sheet, events)
    return sheet if events.filled("abundancecap") is None else _with_cap_warning(sheet, events)
