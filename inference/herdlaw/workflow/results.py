"""A finished run, as Python sees it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herdlaw.core.draws import Record
from herdlaw.core.errors import InputError, listing, require_known
from herdlaw.core.files import digest
from herdlaw.core.outputs import Files, read_csv, read_json, read_netcdf
from herdlaw.core.parallel import Workers
from herdlaw.core.schema import FORMAT_VERSION
from herdlaw.evidence.prediction import predict
from herdlaw.report.findings import findings
from herdlaw.workflow.community import Prey
from herdlaw.workflow.folder import Folder
from herdlaw.workflow.reporting import write_report


class Results:
    """What `fit`, `run` and `load` return. It holds its own copy, so a later run cannot change it.

    `results["fits"]` and so on give the parts of results.json.
    """

    def __init__(self, files: Files, path: Path | None = None):
        self.files = files
        self.path = path

    @cached_property
    def record(self) -> Record:
        """The whole of results.json."""
        return dict(read_json(self.files["results.json"]))

    def __getitem__(self, key: str) -> Any:
        return self.record[key]

    @property
    def ok(self) -> bool:
        """Whether every fit passed the convergence gate."""
        return bool(self["ok"])

    def _frame(self, key: str) -> pd.DataFrame:
        return pd.DataFrame(
            {"fit": name, **row, "converged": fit["diagnostics"]["ok"]}
            for name, fit in self["fits"].items()
            for row in fit.get(key, [])
        )

    @property
    def exponents(self) -> pd.DataFrame:
        """The exponent of group size for each class and taxon, with its 95% interval."""
        return self._frame("exponents")

    @property
    def evidence(self) -> pd.DataFrame:
        """log₁₀ Bayes factors for each pair of hypotheses, with their Monte Carlo errors."""
        return self._frame("evidence")

    @property
    def hypotheses(self) -> pd.DataFrame:
        """Each hypothesis's posterior probability, and the posterior mass within 0.05 of it."""
        return self._frame("hypotheses")

    @property
    def diagnostics(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"fit": name, **fit["diagnostics"]} for name, fit in self["fits"].items()
        )

    def choose(self, section: str, name: str | None) -> Record:
        """One of the fits or systems: the named one, or else the first."""
        if not self[section]:
            raise InputError(
                f"This run has no {section}."
                + " Fit with --parameters FILE." * (section == "systems")
            )
        require_known(name or next(iter(self[section])), self[section], section.removesuffix("s"))
        return dict(self[section][name or next(iter(self[section]))])

    def _tree(self, name: str) -> xr.DataTree:
        if name not in self.files:
            raise InputError(f"{self.path} lacks {name}. Run the analysis again to restore it.")
        return read_netcdf(self.files[name])

    def posterior(self, fit: str | None = None) -> xr.DataTree:
        """One fit's draws, as ArviZ takes them."""
        return self._tree(f"{self.choose('fits', fit)['folder']}/posterior.nc")

    def map(self, name: str | None = None, system: str | None = None) -> xr.Dataset:
        """A stored map: `probability` by prey, scenario, outcome and the two axes."""
        maps = self.choose("systems", system)["maps"]
        name = name or next(iter(maps), "")
        require_known(name, maps, "map")
        return self._tree(f"{maps[name]['folder']}/map.nc").to_dataset()

    def predict(
        self, density: Sequence[float], taxa: Sequence[str] = (), fit: str | None = None
    ) -> pd.DataFrame:
        """Group size and herd density at each density, for known taxa and for a 'new' one."""
        record, taxa = self.choose("fits", fit), [taxa] if isinstance(taxa, str) else taxa
        if bare := [name for name in record["slope_only"] if name in taxa or not taxa]:
            raise InputError(
                f"Only a slope is known for {listing(bare)}, which cannot give a group size. "
                "Name other taxa."
            )
        if len(record["slope_only"]) == self["data"][record["data"]]["taxa"]:
            raise InputError("This fit has only slopes, which cannot give a group size.")
        found = predict(self.posterior(fit)["posterior"].to_dataset(), density, taxa)
        summary = read_csv(self.files[f"{self['data'][record['data']]['folder']}/summary.csv"])
        centre, spread = (
            summary.set_index("taxon")[f"{name}_log_density"] for name in ("mean", "sd")
        )
        # Beyond 3 SDs of the taxon's log densities; for a new taxon, of every taxon's.
        low = found["taxon"].map(centre - 3 * spread).fillna((centre - 3 * spread).min())
        high = found["taxon"].map(centre + 3 * spread).fillna((centre + 3 * spread).max())
        found["extrapolated"] = ~np.log(found["density"]).between(low, high)
        return found.assign(converged=record["diagnostics"]["ok"])

    def community(self, system: str | None = None) -> list[Prey]:
        """The stored draws for each prey of a system."""
        tree = self._tree(f"{self.choose('systems', system)['folder']}/draws.nc")
        found = {
            prey.name: prey
            for prey in (Prey.from_dataset(node.to_dataset()) for node in tree.children.values())
        }
        return [found[name] for name in self.choose("systems", system)["prey"]]

    def stability(
        self,
        at: Mapping[str, float] | None = None,
        *,
        system: str | None = None,
        prey: Sequence[str] = (),
        scenario: str = "both",
    ) -> pd.DataFrame:
        """The three probabilities and the two thresholds in K, with any parameters set by `at`."""
        record, prey = self.choose("systems", system), [prey] if isinstance(prey, str) else prey
        for name in prey:
            require_known(name, record["prey"], "prey")
        rows = []
        for item in self.community(system):
            if item.name in prey or not prey:
                found = item.at(scenario, dict(at or {}))
                row = {"prey": item.name, "scenario": scenario, **found["probability"]}
                row |= {f"{name}_error": value for name, value in found["error"].items()}
                for name in ("persists_above", "unstable_above"):
                    row |= {
                        f"{name}_{key}": float(found[name][key])
                        for key in ("median", "lower", "upper")
                        if name in found
                    }
                rows.append(row | {"converged": not record["caution"]})
        return pd.DataFrame(rows)

    def save(self, out: str | PathLike[str]) -> Path:
        """Write the run's folder, with its figures and report, and return the report's path."""
        with Workers() as workers:
            write_report(self.files, Path(out), workers)
        return Path(out, "report.html")

    def _lines(self) -> list[str]:
        return [self["title"], *(item.text for item in findings(self.record))]

    def __repr__(self) -> str:
        return "\n".join(
            self._lines() + ([f"Report: {self.path / 'report.html'}"] if self.path else [])
        )

    def _repr_html_(self) -> str:
        title, *lines = map(escape, self._lines())
        table = self.exponents
        classes = (
            table[table["level"] == "class"].to_html(index=False, float_format="%.3f")
            if len(table)
            else ""
        )
        return f"<h4>{title}</h4><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>{classes}"


def stored_files(path: Path) -> Files:
    """A run's results, without the figures and the page, which can be made from them."""
    try:
        content = (path / "results.json").read_bytes()
        record = read_json(content)
        version = record["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} has no readable results.json. Give the folder that a run wrote."
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}; this herdlaw reads {FORMAT_VERSION}. "
            "Upgrade herdlaw."
        )
    inside = (
        name
        for name in record.get("files", {})
        if not Path(name).is_absolute() and ".." not in name
    )
    record["files"] = {name: record["files"][name] for name in inside}
    if missing := [name for name in record["files"] if not (path / name).is_file()]:
        raise InputError(
            f"{path} lacks {listing(missing, 3)}. Run the analysis again to restore it."
        )
    files = {name: (path / name).read_bytes() for name in record["files"]}
    if damaged := [
        name for name, checksum in record["files"].items() if digest(files[name]) != checksum
    ]:
        raise InputError(
            f"{listing(damaged, 3)} in {path} changed after the run. Run the analysis again."
        )
    return files | {"results.json": content}


def load(run: str | PathLike[str]) -> Results:
    """Open the folder of an earlier run."""
    path = Path(run)
    if (Folder(path).private / "journal.json").exists():
        with Folder(path).locked():  # finishes an interrupted update
            pass
    return Results(stored_files(path), path)
