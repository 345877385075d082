"""The role `study`: populations that were surveyed together."""

import pandas as pd

from herdlaw.core.errors import listing
from herdlaw.reading.ledger import Ledger
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.stops import column, flags


def _shared(rows: pd.DataFrame, role: str) -> pd.Series:
    """Which rows have a label that more than one study uses."""
    studies = rows.groupby(role, observed=True)["study"].transform("nunique")
    return (studies > 1) & (rows[role] != "")


def _tagged(rows: pd.DataFrame, role: str) -> pd.DataFrame:
    labels = rows[role].astype(str)
    labels = labels.mask(_shared(rows, role), labels + " (" + rows["study"].astype(str) + ")")
    return rows.assign(**{role: labels.astype(object).astype("category")})


def _on_one_ground(rows: pd.DataFrame) -> bool:
    """Whether the studies look like groups of taxa that were counted on the same transects."""
    units = rows.groupby(list(rows.columns.intersection(["census", "transect"])), observed=True)
    shared = (units["study"].transform("nunique") > 1).groupby(rows["study"], observed=True).mean()
    ground = units[list(rows.columns.intersection(["area", "effort"]))].nunique()
    return bool(shared.max() > 0.5 and (ground.to_numpy() <= 1).all())


def apart(rows: pd.DataFrame, options: ReadOptions, ledger: Ledger) -> pd.DataFrame:
    """The rows with each taxon and census in one study, or else with no study column.

    A column that only happens to be called study never stops a file, renames its taxa or changes
    its effort.
    """
    if "study" not in rows:
        return rows
    rows = rows.assign(study=rows["study"].astype(object).fillna("").astype("category"))
    blank, shared = rows["study"] == "", _shared(rows, "taxon")
    if rows["study"][~blank].nunique() < 2:
        return rows.drop(columns="study")
    if "study" not in options.columns and (blank.any() or shared.any()):
        fault = "some rows have none" if blank.any() else "a taxon is in more than one"
        header = next(headers["study"] for headers in ledger.headers if "study" in headers)
        ledger.warnings.append(
            f"The studies are pooled, because {fault}. To make each study's taxa populations of "
            f"their own, with an effect of the study, use {flags(column('study', header))}."
        )
        return rows.drop(columns="study")
    ledger.refuse(rows, blank, "study", "is blank. Fill it in on every row.")
    ledger.notes.append(
        f"Populations share an effect of their study: {listing(rows['study'].unique())}."
    )
    rows = _tagged(rows, "taxon")
    if "census" not in rows or ("study" not in options.columns and _on_one_ground(rows)):
        return rows
    return _tagged(rows, "census")
