"""The count model's data and derived quantities: the NumPy side of `graphs.counts`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array, Draws
from herdlaw.core.errors import InputError, listing
from herdlaw.fitting.algebra import combine, size_given_herds, size_link
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import Conditional, Model, new_taxon, unpooled
from herdlaw.fitting.problem import Problem
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.regressions import ratio
from herdlaw.tables.table import Table

_AREA_BIN = 0.2  # empty censuses within this much log area share one integral
# The trapezoid rule over a standard Normal; good to 1e-4 while log herd density has an SD below 3.
_NODES = np.linspace(-4.8, 4.8, 29)
_SHRINK = 5  # groups' worth of the taxon's mean size that is lent to each census


@dataclass(frozen=True)
class Tallies:
    """What the count model reads of a survey. Cells are taxon-censuses, empty ones included."""

    taxon: Array
    area: Array
    groups: Array
    mean_log_size: Array
    squares: Array  # per taxon: of log sizes about their census's mean
    links: Array  # the two bounds of `algebra.size_link`, each with a value per taxon
    sizes: list[Array]  # per taxon

    @classmethod
    def of(cls, table: Table, design: Design) -> Self:
        if table.censuses is None or table.sightings is None:
            raise InputError(
                "The count model needs sightings, one row for each group. Totals and summaries do "
                "not show the spread of group sizes, which is what sets the counting artefact."
            )
        if table.size != "mean":
            raise InputError("The count model is a model of mean group size. Remove --size.")
        cells, taxa = table.censuses, len(design.taxa)
        taxon, groups = design.index_of(cells["taxon"]), cells["groups"].to_numpy(float)
        cell, size = table.sightings["cell"].to_numpy(), table.sightings["size"].to_numpy()
        owner, log_size = taxon[cell], np.log(size)
        mean_log = ratio(np.bincount(cell, log_size, len(cells)), groups)
        squares = np.bincount(owner, (log_size - mean_log[cell]) ** 2, taxa)

        # For sizes of any shape, d E[ln s] / d ln E[s] = E[(s − 1)·Δ ln s] / (1 − 1/E[s]). The
        # difference Δ is a central one if every group's companions shrink in proportion, and a
        # backward one if they leave at random (binomial thinning).
        backward = -np.log1p(-1 / size.clip(2))
        steps = (backward + np.log1p(1 / size)) / 2, backward
        gains = np.array([np.bincount(owner, (size - 1) * step, taxa) for step in steps])
        overall = np.bincount(owner, size, taxa) / np.bincount(owner, minlength=taxa)
        mean = (cells["individuals"].to_numpy() + _SHRINK * overall[taxon]) / (groups + _SHRINK)
        room = np.bincount(taxon, groups * (1 - 1 / mean), taxa)
        links = np.where(room > 0, ratio(gains, room), np.log(2)).clip(0.05, 1)
        ends = np.cumsum(np.bincount(owner, minlength=taxa))[:-1]
        sizes = np.split(size[np.argsort(owner, kind="stable")], ends)
        return cls(taxon, cells["area"].to_numpy(), groups, mean_log, squares, links, sizes)


def _empties(taxon: Array, area: Array) -> dict[str, Array]:
    """Empty censuses by taxon and area, with the nodes that integrate out their herd density."""
    frame = pd.DataFrame({"taxon": taxon, "log": np.log(area)})
    bins = frame.groupby(["taxon", frame["log"] // _AREA_BIN])["log"].agg(["mean", "size"])
    owner = bins.index.get_level_values(0).to_numpy(np.int64)
    empty = np.repeat(np.arange(len(bins), dtype=np.int64), len(_NODES))
    weights = np.exp(-(_NODES**2) / 2)
    return {
        "empty_taxon": owner,
        "empty_count": bins["size"].to_numpy(float),
        "node": np.tile(_NODES, len(bins)),
        "node_weight": np.tile(weights / weights.sum(), len(bins)),
        "node_empty": empty,
        "node_taxon": owner[empty],
        "node_area": np.exp(bins["mean"].to_numpy(float))[empty],
    }


def _rough(data: dict[str, Array], taxa: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """Moment estimates that guide the sampler, and starting values. Neither moves the posterior."""
    taxon, groups, link = (
        data["taxon_index"],
        data["groups"],
        (data["proportional_link"] + data["thinned_link"]) / 2,
    )

    def total(values: Array) -> Array:
        return np.bincount(taxon, values, taxa)

    def mean(values: Array, weights: Array) -> Array:
        return ratio(total(values * weights), total(weights))

    within = (data["squares"] + 1) / (data["freedom"] + 2)
    noise = (within / link**2)[taxon] / groups
    herds, size = data["seen_rate"], data["mean_log_size"] / link[taxon]
    level = mean(herds, np.ones_like(herds))
    spread = (mean((herds - level[taxon]) ** 2 - 0.7 / groups, np.ones_like(herds))).clip(0.03)
    herds = combine(level[taxon], np.sqrt(spread)[taxon], herds, groups)[0]
    between = np.full(taxa, 0.02)
    for _ in range(6):
        weights = 1 / (between[taxon] + noise)
        pivot, typical = mean(herds, weights), mean(size, weights)
        across = herds - pivot[taxon]
        information = total(weights * across**2)
        trend = total(weights * across * size) / (information + 4)
        residual = size - typical[taxon] - trend[taxon] * across
        between = mean(residual**2 - noise, weights**2).clip(1e-3)
    between_variance = ratio(np.full(taxa, 2.0), total(weights**2)) + (data["occupied"] < 3)
    density = (1 + trend) ** 2 + between / spread
    error = (
        1 / (information + 1e-3)
        + (between_variance + between**2 / data["occupied"].clip(1)) / spread**2
    ) / density**2
    guides = {
        "pivot": pivot,
        "rough_trend": trend,
        "rough_log_herd_sd": 0.5 * np.log(spread),
        "herd_sd_weight": 2 * total((1 + 1 / (groups * spread[taxon])) ** -2),
        "rough_slope": 1 - (1 + trend) / density,
        "slope_weight": 1 / error,
        "rough_log_scatter": 0.5 * np.log(between / spread) - np.log(density),
        "scatter_weight": 2 * (between / np.sqrt(between_variance) - 2).clip(0) ** 2,
    }
    start = {
        "log_herd_density": level,
        "log_size": typical * link,
        "size_sd": np.sqrt(within),
    }
    return guides, start


class Counts(Model):
    def __init__(
        self, spec: ModelSpec, design: Design, tallies: Tallies, pivot: Array | None = None
    ):
        self.spec, self.design, self.tallies = spec, design, tallies
        taxa, seen = len(design.taxa), tallies.groups > 0
        taxon, groups = tallies.taxon[seen], tallies.groups[seen]
        freedom = np.bincount(taxon, groups - 1, taxa)
        one_size = np.array([np.ptp(sizes) == 0 for sizes in tallies.sizes])
        if (alike := (tallies.squares < 1e-12) & ((freedom > 0) | one_size)).any():
            self.warnings = (
                f"Groups of {listing(np.array(design.taxa)[alike])} never differ in size within a "
                "census, so they are given the spread that one pair among singletons would have.",
            )
        data = {
            "taxon_index": taxon,
            "groups": groups,
            "seen_rate": np.log(groups / tallies.area[seen]),
            "mean_log_size": tallies.mean_log_size[seen],
            "occupied": np.bincount(taxon, minlength=taxa).astype(float),
            "freedom": freedom,
            "squares": np.where(alike, np.log(2) ** 2, tallies.squares),
            "proportional_link": tallies.links[0],
            "thinned_link": tallies.links[1],
            **_empties(tallies.taxon[~seen], tallies.area[~seen]),
        }
        guides, start = _rough(data, taxa)
        if pivot is not None:  # the log herd density at which `log_size` applies
            start["log_size"] += (
                tallies.links.mean(axis=0) * (pivot - guides["pivot"]) * guides["rough_trend"]
            )
            guides["pivot"] = pivot
        del guides["rough_trend"]
        sizes = design.sizes | {"cell": len(taxon)}
        self.problem = Problem(
            "counts", sizes, design.data | data | guides, spec.graph_priors, start=start
        )

    def effects(self, sampled: Draws) -> Draws:
        data, draws = self.problem.data, dict(sampled)
        draws["taxon_slope"] = unpooled(
            draws.pop("slope_offset"),
            draws["slope"][:, self.design.class_index],
            draws["slope_sd"][:, None],
            data["rough_slope"],
            data["slope_weight"],
        )
        for name in ("scatter", "herd_sd"):
            typical, spread = np.log(draws[name])[:, None], draws[f"{name}_spread"][:, None]
            guide = data[f"rough_log_{name}"], data[f"{name}_weight"]
            draws[f"taxon_{name}"] = np.exp(
                unpooled(draws.pop(f"{name}_offset"), typical, spread, *guide)
            )
        return draws

    def _log_mean_size(
        self, draws: Draws, index: int, trend: Array, between_sd: Array, rng: np.random.Generator
    ) -> Array:
        """One taxon's mean of true log group size, set so that its mean size is the one seen."""
        data = self.problem.data
        link = size_link(draws["thinning"][:, None], *self.tallies.links[:, index])
        own = data["taxon_index"] == index
        groups = data["groups"][own]
        herd_mean, herd_sd, level, within = (
            draws[name][:, [index]]
            for name in ("log_herd_density", "taxon_herd_sd", "log_size", "size_sd")
        )
        seen_rate = data["seen_rate"][own]
        herds = unpooled(draws["herds_offset"][:, own], herd_mean, herd_sd, seen_rate, groups)
        observed = (data["mean_log_size"][own] - level) / link + trend * (
            data["pivot"][index] - herd_mean
        )
        centre, width = combine(
            trend * (herds - herd_mean), between_sd, observed, groups * (link / within) ** 2
        )
        relative = np.exp(rng.normal(centre, width)) @ groups / groups.sum()
        # The Bayesian bootstrap: a heavy tail leaves the mean size itself uncertain.
        values, counts = np.unique(self.tallies.sizes[index], return_counts=True)
        weights = rng.gamma(counts, size=(len(relative), len(counts)))
        error = np.log(weights @ values / weights.sum(axis=1))
        return np.asarray(error - np.log(relative))

    def complete(self, draws: Draws, rng: np.random.Generator) -> Draws:
        exponent, scatter = draws["taxon_slope"], draws["taxon_scatter"]
        trend, between_sd = size_given_herds(exponent, scatter, draws["taxon_herd_sd"])
        size = np.column_stack(
            [
                self._log_mean_size(draws, index, trend[:, [index]], between_sd[:, [index]], rng)
                for index in range(len(self.design.taxa))
            ]
        )
        density_sd = draws["taxon_herd_sd"] / np.hypot(1 - exponent, scatter)
        found = {name: value for name, value in draws.items() if name != "herds_offset"}
        found |= new_taxon(draws, rng) | {
            "taxon_intercept": size - exponent * (size + draws["log_herd_density"]),
            "taxon_residual_sd": scatter * density_sd,
            "log_density": size + draws["log_herd_density"],
            "log_density_sd": density_sd,
            "log_mean_size": size,
        }
        # Levels are not pooled, so a new taxon borrows those of a random member of its class.
        rows = np.arange(len(size))[:, None]
        members = [np.flatnonzero(column) for column in self.design.membership.T]
        donor = np.column_stack([rng.choice(group, len(size)) for group in members])
        pivot = found["log_density"][rows, donor]
        found["new_taxon_intercept"] = size[rows, donor] - found["new_taxon_slope"] * pivot
        return found | {"new_taxon_residual_sd": found["taxon_residual_sd"][rows, donor]}

    def conditional(self, draws: Draws, index: int, width: float = 1) -> Conditional:
        return self._given_taxa(draws, index, width)[0]
