"""A survey beside replicates of it that are drawn from the posterior."""

from herdlaw.core.results.base import Band, Real, Result

COVERED = (0.90, 0.98)  # the share of censuses that their 95% intervals should hold


class ReplicationTest(Band):
    """One feature of a class's censuses. The band is that of the replicates."""

    name: str
    statistic: str
    observed: Real
    p: Real
    flagged: bool


class Replication(Result):
    surveys: int  # that were drawn
    censuses: int  # with groups, counting each taxon apart
    coverage: Real  # the share of those inside the 95% interval for a counted census
    has_transects: bool
    tests: list[ReplicationTest]

    @property
    def is_covered(self) -> bool:
        return COVERED[0] <= self.coverage <= COVERED[1]
