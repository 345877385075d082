"""A released path. `Table` is in `herdlaw.survey.table`."""

from herdlaw.survey.table import Table

__all__ = ["Table"]
