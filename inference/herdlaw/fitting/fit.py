"""A model and a table to a checked posterior."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from herdlaw.core.draws import Draws, Record, derive_seed, generator, summary
from herdlaw.core.errors import InputError, listing
from herdlaw.fitting.collapsed import Collapsed, lines_of
from herdlaw.fitting.convergence import Diagnostics, mixing, sample_checked
from herdlaw.fitting.counts import Counts, Tallies
from herdlaw.fitting.design import Design
from herdlaw.fitting.model import Model
from herdlaw.fitting.rows import Rows, Uncollapsed
from herdlaw.fitting.sampler import Sampling, sample
from herdlaw.fitting.spec import ModelSpec
from herdlaw.tables.table import Table

_QUICK = Sampling(chains=2, draws=500, tune=350)
_BY_CLASS = (
    "intercept",
    "slope",
    "new_taxon_intercept",
    "new_taxon_slope",
    "new_taxon_residual_sd",
)


def bind(spec: ModelSpec, table: Table) -> Model:
    """Put a table's numbers into a model, or say why they do not suit it. Samples nothing."""
    design = Design.of(table.regressions)
    if spec.form == "theta-logistic":
        raise InputError(
            f"'{spec.name}' models a series. List it under 'populations' in a workflow."
        )
    if spec.form != "constant" and table.regressions["slope"].isna().all():
        raise InputError(
            "No taxon was seen at two different densities, so nothing can be said of how group "
            "size changes. Check which column gives the census, or add censuses."
        )
    if spec.graph == "counts":
        return Counts(spec, design, Tallies.of(table, design))
    if spec.graph == "rows":
        return Uncollapsed(design, Rows.of(table, spec, design))
    if spec.form == "power-law":
        return Collapsed(spec, design, *lines_of(table.regressions))
    return Collapsed(spec, design, Rows.of(table, spec, design).lines())


@dataclass(frozen=True)
class Fit:
    model: Model
    draws: Draws
    statistics: Draws
    diagnostics: Diagnostics
    settings: Sampling  # those of the attempt that was kept

    def exponents(self) -> list[Record]:
        """The exponent of group size for each class, then each taxon."""
        design = self.model.design
        if not self.model.spec.has_exponent:
            return []
        levels = [("class", design.classes, "slope"), ("taxon", design.taxa, "taxon_slope")]
        return [
            {"level": level, "name": name, **summary(column)}
            for level, names, variable in levels
            for name, column in zip(names, self.draws[variable].T, strict=True)
        ]

    def posterior(self) -> xr.Dataset:
        """The draws by chain, under the names that model files use."""
        spec, design = self.model.spec, self.model.design
        draws = dict(self.draws)
        if spec.has_exponent:
            draws["herd_exponent"] = 1 - draws["taxon_slope"]
            draws["herd_coefficient"] = np.exp(-draws["taxon_intercept"])
        idle = ["slope", "correlation"] * (spec.form == "constant")
        idle += ["data_type"] * (not design.data_types)
        labels = {"class": design.classes, "taxon": design.taxa, "data_type": design.data_types}
        dimensions = dict.fromkeys(_BY_CLASS, "class") | {"data_type_effect": "data_type"}
        kept = {
            name: value for name, value in draws.items() if not any(word in name for word in idle)
        }
        posterior = by_chain(kept, self.settings.chains, dimensions).rename(
            {name: spec.public(name) for name in kept}
        )
        posterior = posterior.assign_coords(
            {name: np.array(labels[name], object) for name in labels if name in posterior.dims}
        )
        posterior.attrs = {
            "form": spec.form,
            "converged": "yes" if self.diagnostics.ok else f"NO: {self.diagnostics.advice}",
        }
        return posterior

    def tree(self) -> xr.DataTree:
        """The posterior and the sampler's statistics, as ArviZ holds them."""
        statistics = by_chain(self.statistics, self.settings.chains, {}).rename(logp="lp")
        return xr.DataTree.from_dict({"posterior": self.posterior(), "sample_stats": statistics})


def by_chain(draws: Draws, chains: int, dimensions: dict[str, str]) -> xr.Dataset:
    """Flat draws as a dataset. Vectors run over taxa unless `dimensions` says otherwise."""
    variables = {
        name: (
            ("chain", "draw", dimensions.get(name, "taxon"))[: value.ndim + 1],
            value.reshape(chains, -1, *value.shape[1:]),
        )
        for name, value in draws.items()
    }
    dataset = xr.Dataset(variables)
    return dataset.assign_coords(
        {name: np.arange(dataset.sizes[name]) for name in ("chain", "draw")}
    )


def fit_model(model: Model, settings: Sampling, seed: int) -> Fit:
    trace, diagnostics = sample_checked(model.problem, settings, seed)
    draws = model.complete(model.effects(trace.draws), generator(seed, "effects"))
    return Fit(model, draws, trace.statistics, diagnostics, trace.settings)


def quick_fit(model: Model, seed: int, held: tuple[int, float] | None = None) -> tuple[Draws, bool]:
    """A short fit for work that needs many, and whether its class slopes and their SD mixed.

    `held` fixes one class's exponent. A fit that mixes badly is repeated once, with more care.
    """
    problem = model.holding(*held) if held else model.problem
    for settings in (_QUICK, _QUICK.careful()):
        trace = sample(problem, settings, derive_seed(seed, settings.draws))
        watched = np.column_stack([trace.draws["slope"], trace.draws["slope_sd"]])
        rhat = mixing(watched, settings.chains)[0].max()
        if mixed := bool(rhat < 1.05 and trace.statistics["diverging"].mean() < 0.01):
            break
    if held:
        trace.draws["slope"][:, held[0]] = held[1]
    return model.effects(trace.draws), mixed


def design_warnings(model: Model, table: Table) -> list[str]:
    """What a reader should know about the limits of this design."""
    summaries = table.regressions
    warnings = [*model.design.warnings, *model.warnings]
    if model.spec.form != "constant" and len(flat := summaries[summaries["slope"].isna()]):
        warnings.append(
            f"One census, or no spread in density, for {listing(flat['taxon'])}: these inform "
            "intercepts only, and take their exponents from their class."
        )
    if (
        table.censuses is not None
        and "density_se" in table.censuses
        and not model.spec.density_error
    ):
        warnings.append(
            "The table gives density_se, which this model ignores. Error in density flattens the "
            "slope; --model density-error allows for it."
        )
    return warnings
