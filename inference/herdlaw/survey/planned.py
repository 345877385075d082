"""Surveys that have not been made yet, of animals like those of one that has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.survey.imitation import Imitation, Truth
from herdlaw.survey.mechanisms import Companions, Mechanisms, is_wet
from herdlaw.survey.regressions import ratio
from herdlaw.survey.taxon_survey import TaxonSurvey, codes

_MOST_MEMORY = 0.9  # A series with a larger autocorrelation would hardly vary in a survey.


class SurveySize(NamedTuple):
    taxa: int
    censuses: int
    transects: int  # in each census


@dataclass(frozen=True)
class PlannedTaxon:
    rates: Array  # the groups that are usually seen on each transect
    mean_size: float
    density_sd: float  # of true log density
    residual_sd: float  # of true log size about the line
    mechanisms: Mechanisms
    absence: float = 0
    law: Companions | None = None  # of group sizes, in place of the mechanisms' own

    @classmethod
    def like(cls, taxon: TaxonSurvey, typical: Truth) -> Self:
        """With the rates of the transects of one typical census."""
        copied, census = Imitation.of(taxon, typical), codes(taxon.census)
        sizes = np.bincount(census)
        chosen = census == np.argsort(sizes, kind="stable")[len(sizes) // 2]
        rates = copied.rate[chosen] if copied.rate[chosen].any() else np.ones(chosen.sum())
        return cls(
            rates=rates / rates.sum() * len(taxon.size) / len(sizes),
            mean_size=float(taxon.size.mean()),
            density_sd=typical.log_density_sd,
            residual_sd=typical.residual_sd,
            mechanisms=copied.mechanisms,
            absence=copied.absence,
            law=copied.draw_companions,
        )


class Synchrony(NamedTuple):
    """How one quantity moves among censuses."""

    shared: float = 0  # its correlation between two taxa
    memory: float = 0  # its correlation between one census and the next

    @classmethod
    def of(cls, anomalies: Array, true_sds: Array) -> "Synchrony":
        """From counted values by taxon and census, with NaN for none.

        Counting noise is independent among taxa and among censuses, so the covariances are true.
        """
        known = np.isfinite(anomalies)
        values, sds = np.nan_to_num(anomalies), known * true_sds[:, None]

        def over_pairs(parts: Array) -> float:
            return float((parts.sum(axis=0) ** 2 - (parts**2).sum(axis=0)).sum())

        def lagged(parts: Array) -> float:
            return float((parts[:, 1:] * parts[:, :-1]).sum())

        shared, memory = (total(values) / max(total(sds), 1e-9) for total in (over_pairs, lagged))
        return cls(float(np.clip(shared, 0, 1)), float(np.clip(memory, 0, _MOST_MEMORY)))

    def draw(self, taxa: int, censuses: int, rng: np.random.Generator) -> Array:
        """Standard Normals, by taxon and census."""
        series = rng.standard_normal((1 + taxa, censuses))
        for census in range(1, censuses):
            fresh = np.sqrt(1 - self.memory**2) * series[:, census]
            series[:, census] = self.memory * series[:, census - 1] + fresh
        return np.asarray(np.sqrt(self.shared) * series[0] + np.sqrt(1 - self.shared) * series[1:])


_INDEPENDENT = Synchrony()


def _anomalies(taxon: TaxonSurvey, exponent: float, censuses: int) -> Array:
    """Counted log density, and log size about the line, in each census that had any groups."""
    groups, animals = (
        ratio(
            np.bincount(taxon.census, counts, censuses),
            np.bincount(taxon.census, taxon.usual(counts, taxon.transect_levels), censuses),
        )
        for counts in (taxon.groups, taxon.animals)
    )
    is_seen = groups > 0
    density = np.log(animals[is_seen])
    both = np.array([density, (1 - exponent) * density - np.log(groups[is_seen])])
    anomalies = np.full((2, censuses), np.nan)
    anomalies[:, is_seen] = both - both.mean(axis=1, keepdims=True)
    return anomalies


@dataclass(frozen=True)
class Population:
    """The animals that a planned survey would meet."""

    taxa: Sequence[PlannedTaxon]
    exponent_sd: float  # among taxa, at one group size
    of_density: Synchrony = _INDEPENDENT
    of_size: Synchrony = _INDEPENDENT

    @classmethod
    def like(cls, taxa: Sequence[TaxonSurvey], truths: Sequence[Truth], exponent_sd: float) -> Self:
        pairs, censuses = (
            list(zip(taxa, truths, strict=True)),
            1 + max(t.census.max() for t in taxa),
        )
        density, size = np.swapaxes(
            [_anomalies(t, truth.exponent, censuses) for t, truth in pairs], 0, 1
        )
        return cls(
            [PlannedTaxon.like(*pair) for pair in pairs],
            exponent_sd,
            Synchrony.of(density, np.array([truth.log_density_sd for truth in truths])),
            Synchrony.of(size, np.array([truth.residual_sd for truth in truths])),
        )

    def survey(self, size: SurveySize, limit: float, rng: np.random.Generator) -> pd.DataFrame:
        """A row for each group and for each transect. `limit` is the exponent in large groups."""
        density, residual = (
            kind.draw(size.taxa, size.censuses, rng) for kind in (self.of_density, self.of_size)
        )
        wet, pieces = is_wet(np.arange(size.censuses)), size.censuses * size.transects
        frames = [pd.DataFrame({"piece": np.arange(pieces)})]
        for number, index in enumerate(np.resize(rng.permutation(len(self.taxa)), size.taxa)):
            taxon = self.taxa[int(index)]
            exponent = rng.normal(limit * (1 - 1 / taxon.mean_size), self.exponent_sd)
            log_density = taxon.density_sd * density[number]
            log_size = exponent * log_density + taxon.residual_sd * residual[number]
            log_density, log_size = taxon.mechanisms.seasonal(log_density, log_size, wet)
            herds = np.exp(log_density - log_size) * (rng.random(size.censuses) >= taxon.absence)
            herds = ratio(herds, np.asarray(herds.mean()))
            usual_size = np.mean(herds * np.exp(log_size)) or 1
            mean = (taxon.mean_size * np.exp(log_size) / usual_size).clip(1)
            rates = np.resize(rng.permutation(taxon.rates), size.transects)
            rate = np.outer(herds, rates).ravel()
            occupied, mean = np.flatnonzero(rate), mean.repeat(size.transects)
            usual = np.full(len(occupied), taxon.mean_size)
            ground, sizes = taxon.mechanisms.groups_on(
                rng, rate[occupied], mean[occupied], usual, law=taxon.law
            )
            seen = {"piece": occupied[ground], "taxon": f"Taxon {number}", "group_size": sizes}
            frames.append(pd.DataFrame(seen))
        rows = pd.concat(frames, ignore_index=True)
        census, transect = np.divmod(rows.pop("piece").to_numpy(), size.transects)
        rows = rows.assign(census=census, season=np.where(wet[census], "wet", "dry"), area_km2=1.0)
        return rows.assign(transect=transect) if size.transects > 1 else rows
