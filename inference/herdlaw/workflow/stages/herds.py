"""The herd lines that a fit gives a predator's prey, in a running workflow or a stored run."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from herdlaw.core.draws import Array, Draws, thinned
from herdlaw.core.errors import InputError, require_known
from herdlaw.core.outputs import Files, read_csv, read_draws
from herdlaw.core.results.fits import Evidence
from herdlaw.core.results.run import Run
from herdlaw.ecology.outlook import Censuses
from herdlaw.ecology.prey import DRAWS
from herdlaw.ecology.system import HERD_LINE
from herdlaw.survey.regressions import is_whole
from herdlaw.workflow.stages.fit import FitJob

_MOST_CENSUSES = 200


def resized(draws: Array) -> Array:
    return np.take(draws, np.linspace(0, len(draws) - 1, DRAWS).astype(int))


@dataclass(frozen=True)
class Herds:
    """What a fit knows of one prey."""

    line: Draws
    censuses: Censuses
    surveyed: tuple[float, float]  # the lowest and highest density at which it was seen
    log10_bf: float  # of 1/3 against 1/2, in its class

    @classmethod
    def of(cls, line: Draws, log_densities: Array, residual_sd: Array, log10_bf: float) -> Self:
        ordered = np.sort(log_densities)
        lowest, highest = np.exp(ordered[np.isfinite(ordered)][[0, -1]]).tolist()
        censuses = Censuses(ordered[thinned(len(ordered), _MOST_CENSUSES)], residual_sd)
        return cls(line, censuses, (lowest, highest), log10_bf)

    @classmethod
    def in_turn(cls, populations: list[Self]) -> Self:
        """Each draw is from the next population, so their differences count as uncertainty."""
        turn = np.arange(DRAWS) % len(populations), np.arange(DRAWS)
        lines = {name: [herds.line[name] for herds in populations] for name in HERD_LINE}
        pooled = cls.of(
            {name: np.array(draws)[turn] for name, draws in lines.items()},
            np.concatenate([herds.censuses.log_densities for herds in populations]),
            np.array([herds.censuses.residual_sd for herds in populations])[turn],
            populations[0].log10_bf,
        )
        lowest, highest = zip(*(herds.surveyed for herds in populations), strict=True)
        return replace(pooled, surveyed=(min(lowest), max(highest)))


@dataclass(frozen=True)
class HerdFit:
    """A fit, with what a system needs of its data."""

    name: str
    title: str
    has_exponent: bool
    size: str  # the measure of group size
    summaries: pd.DataFrame  # a row for each taxon
    censuses: pd.DataFrame | None

    @classmethod
    def of(cls, job: FitJob) -> Self:
        table, has_exponent = job.data.table, job.model_spec.has_exponent
        return cls(job.name, job.title, has_exponent, table.size, table.regressions, table.censuses)

    @classmethod
    def stored(cls, run: Run, files: Files, name: str) -> Self:
        fit = run.fits[name]
        data = run.data[fit.data]
        paths = [f"{data.folder}/censuses.csv"]
        paths += [f"{fit.folder}/rows.csv"] if data.kind != "regressions" else []
        censuses = next((read_csv(files[path]) for path in paths if path in files), None)
        summaries = read_csv(files[f"{data.folder}/summary.csv"])
        return cls(name, fit.title, bool(fit.exponents), data.size, summaries, censuses)

    def populations(self, taxon: str) -> dict[str, str]:
        """By study, the fit's names for a species. It is empty if the fit has no such species."""
        names = self.summaries["taxon"]
        studies = self.summaries.get("study", pd.Series("", names.index)).astype(str)
        met = names[(names == taxon) | (names == taxon + " (" + studies + ")")]
        return dict(sorted(zip(studies[met.index], met, strict=True)))

    def allows_for_detection(self, study: str) -> bool:
        rows = self.summaries[self.summaries["study"].astype(str) == study]
        return "detection_probability" in rows and bool(rows["detection_probability"].notna().all())

    def require_herd_line(self, species: str) -> None:
        if not self.has_exponent:
            raise InputError(
                f"The fit '{self.name}' is not a power law, so it gives no herd exponent."
            )
        summaries = self.summaries
        for taxon in self.populations(species).values() or [species]:
            what = f"taxon of the fit '{self.name}' (map prey to taxa with 'taxa'):"
            require_known(taxon, summaries["taxon"], what)
            is_taxon = summaries["taxon"] == taxon
            if not is_whole(summaries)[is_taxon].all():
                raise InputError(
                    f"The fit '{self.name}' has only a slope for {taxon}, and a map needs its herd "
                    "coefficient too."
                )
            data_type = summaries["data_type"][is_taxon].iloc[0]
            if data_type.casefold() != "density" or self.size != "mean":
                raise InputError(
                    "A map needs mean group size against density per km², which the fit "
                    f"'{self.name}' does not have for {taxon}. Give the area surveyed (--area or "
                    "--strip-width)."
                )

    @staticmethod
    def draws(posterior: bytes) -> Draws:
        return read_draws(posterior, "taxon_intercept", "taxon_exponent", "taxon_residual_sd")

    def herds(self, taxon: str, draws: Draws, evidence: Evidence) -> Herds:
        index = list(self.summaries["taxon"]).index(taxon)
        intercept, exponent, residual_sd = (resized(value[:, index]) for value in draws.values())
        summary = self.summaries.iloc[index]
        if self.censuses is None:  # quantiles stand in for them
            count = int(min(summary["n"], _MOST_CENSUSES))
            quantiles = special.ndtri((np.arange(count) + 0.5) / count)
            spread = np.nan_to_num(summary["sd_log_density"])
            log_densities = summary["mean_log_density"] + spread * quantiles
        else:
            density = self.censuses["density"][self.censuses["taxon"] == taxon]
            with np.errstate(divide="ignore"):  # an empty census has no herds, and no kills
                log_densities = np.log(density.to_numpy())
        (log10_bf,) = (
            factor.log10_bf
            for factor in evidence.evidence
            if factor.name == summary["class"] and factor.third_against_half
        )
        line = {"herd_coefficient": np.exp(-intercept), "herd_exponent": 1 - exponent}
        return Herds.of(line, log_densities, residual_sd, log10_bf)
