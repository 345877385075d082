"""A finished run, as Python sees it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
import xarray as xr

from herdlaw.api import display, questions
from herdlaw.api.arviz_groups import for_installed_arviz, groups_of
from herdlaw.api.predator import with_predator
from herdlaw.api.replicate import replicated_surveys
from herdlaw.api.stored import fit_draws, fit_tables, stored_file
from herdlaw.api.upgrade import read_run
from herdlaw.core.draws import derive_seed, generator
from herdlaw.core.errors import InputError, listing, require_known
from herdlaw.core.notices import notify
from herdlaw.core.outputs import Files, read_csv, read_json, read_netcdf
from herdlaw.core.parallel import Progress, Workers, quiet
from herdlaw.core.results.base import Result
from herdlaw.core.results.fits import FitResult
from herdlaw.core.results.run import Milestone, Run
from herdlaw.core.results.systems import COMMUNITY_MAP
from herdlaw.ecology.prey import Prey
from herdlaw.evidence.prediction import (
    extrapolated,
    for_measure,
    predict,
    with_counted,
    with_new_traits,
)
from herdlaw.fitting.design import Design
from herdlaw.fitting.spec import ModelSpec
from herdlaw.report.manuscript import headline_table
from herdlaw.workflow.cache import DRAWING, Cache
from herdlaw.workflow.folder import Folder, stored_files
from herdlaw.workflow.stages.report import figure_stages, with_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def chosen(items: Mapping[str, T], name: str | None, what: str) -> T:
    """The named fit, system or map, or else the first."""
    if not items:
        remedy = " Add a predator with --parameters FILE." if what == "system" else ""
        raise InputError(f"This run has no {what}s.{remedy}")
    name = name or next(iter(items))
    require_known(name, items, what)
    return items[name]


def chosen_community(run: Run, name: str | None) -> str:
    """The named system, or else the first of several prey. A counted one is the last resort."""
    several = {key: system for key, system in run.communities_first.items() if len(system.prey) > 1}
    systems = several | run.counted_systems | run.communities_first
    system = chosen(systems, name, "system")
    if len(system.prey) == 1:
        raise InputError(f"The system '{system.title}' has one prey, so it has no community.")
    return name or next(iter(systems))


def chosen_counted(run: Run, name: str | None) -> str:
    """The named system, or else the first that was counted."""
    system = chosen(run.counted_systems | run.systems, name, "system")
    if not system.counted:
        raise InputError(
            f"A projection starts from counts, and “{system.title}” has none. Add a predator whose "
            "file gives its kill_rate or intake: herdlaw stability RUN --parameters FILE."
        )
    return name or next(iter(run.counted_systems))


class Results:
    """What `fit`, `run` and `load` return. It holds its own copy, so a later run cannot change it.

    Parameters
    ----------
    files : dict
        The bytes of each file of the run, by its path within the run's folder.
    path : Path, optional
        That folder, if the run has been written.

    Examples
    --------
    Square brackets give the parts of results.json.

    >>> results = herdlaw.load("reports/default")
    >>> results["fits"]["taxa"]["title"]
    'Five surveys, plain'
    >>> results.exponents.query("fit == 'taxa' and level == 'class'")["name"].tolist()
    ['Bird', 'Ungulate']
    """

    def __init__(self, files: Files, path: Path | None = None):
        self.files = files
        self.path = path

    @cached_property
    def record(self) -> dict[str, Any]:
        """results.json, as it was written."""
        return dict(read_json(self.files["results.json"]))

    @cached_property
    def run(self) -> Run:
        """results.json as typed results, such as ``run.fits["taxa"].diagnostics.ok``."""
        try:
            return read_run(read_json(self.files["results.json"]), self.files)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"results.json in {self.path} is not as herdlaw wrote it. Run the analysis again."
            ) from error

    def __getitem__(self, key: str) -> Any:
        return self.record[key]

    @property
    def ok(self) -> bool:
        """Whether every fit passed the convergence gate."""
        return self.run.ok

    def _frame(self, rows: Callable[[FitResult], Sequence[Result] | None]) -> pd.DataFrame:
        return pd.DataFrame(
            {"fit": name, **row, "converged": fit.diagnostics.ok}
            for name, fit in self.run.fits.items()
            for row in rows(fit) or []
        )

    @property
    def exponents(self) -> pd.DataFrame:
        """The exponent of group size for each class and taxon, with its 95% interval."""
        return self._frame(lambda fit: fit.exponents)

    @property
    def effects(self) -> pd.DataFrame:
        """The change in the exponent for one unit, or level, of each trait in `exponent_by`."""
        return self._frame(lambda fit: fit.effects)

    @property
    def evidence(self) -> pd.DataFrame:
        """log₁₀ Bayes factors for each pair of hypotheses, with their Monte Carlo errors."""
        return self._frame(lambda fit: fit.evidence)

    @property
    def hypotheses(self) -> pd.DataFrame:
        """Each hypothesis's posterior probability, and the posterior mass within 0.05 of it."""
        return self._frame(lambda fit: fit.hypotheses)

    @property
    def checks(self) -> pd.DataFrame:
        """Every check of every fit: whether it passed, failed or could not be run, and why."""
        return self._frame(lambda fit: fit.checklist)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each fit's worst R-hat and ESS, and its divergences."""
        return pd.DataFrame({"fit": name, **fit.diagnostics} for name, fit in self.run.fits.items())

    def choose(self, section: str, name: str | None) -> dict[str, Any]:
        """One item of results.json.

        Parameters
        ----------
        section : {"fits", "systems"}
            Where to look.
        name : str or None
            None means the first.

        Returns
        -------
        dict

        Examples
        --------
        >>> herdlaw.load("reports/default").choose("systems", None)["predator"]
        'Lion'
        """
        return dict(chosen(self[section], name, section.removesuffix("s")))

    def _tree(self, name: str) -> xr.DataTree:
        return read_netcdf(stored_file(self.files, name))

    def _named_or_first(self, fit: str | None) -> str:
        """The released default is the first fit, which may not be the one the report leads with."""
        first, headline = chosen(self.run.fits, fit, "fit"), self.run.headline
        name = fit or next(iter(self.run.fits))
        if not fit and headline and name != headline:
            notify(
                f"These draws are of the first fit, '{name}' ({first.title}). The report leads "
                f"with another: ask for fit='{headline}'."
            )
        return name

    @property
    def headline(self) -> str | None:
        """The name of the fit that the report leads with."""
        return self.run.headline

    @property
    def table(self) -> pd.DataFrame:
        """The headline's exponents and probabilities by class and taxon, rounded for a paper."""
        table = headline_table(self.run, self.files)
        return table.frame if table else pd.DataFrame()

    def replicate(self, n: int, fit: str | None = None) -> pd.DataFrame:
        """Draw whole surveys from the count model's posterior, on the real survey's transects.

        Parameters
        ----------
        n : int
            The number of surveys. The run's seed fixes them.
        fit : str, optional
            The default is the headline.

        Returns
        -------
        DataFrame
            A row for each group, with its `replicate`, `census`, `transect`, effort, `taxon` and
            `group_size`. An empty transect has one row with a blank size. If the survey was
            corrected for detection, each group has its chance of being seen, as `detection`.

        Examples
        --------
        >>> results = herdlaw.fit(herdlaw.simulate(taxa=3, transects=4), model="counts", workers=1)
        >>> surveys = results.replicate(5)
        >>> len(herdlaw.read(surveys, where="replicate=1").transects)
        160
        """
        fitted = chosen(self.run.fits, fit or self.run.headline, "fit")
        tables = fit_tables(self.run, self.files, fitted)
        if not fitted.model.correction or self.run.data[fitted.data].kind != "sightings":
            raise InputError(
                f"Only a count model of sightings gives whole surveys, and “{fitted.title}” is not "
                "one. Fit the sightings with model='counts', or take this fit's own replicates "
                "from to_arviz."
            )
        if "sightings.csv" not in tables:
            raise InputError("This run did not store its sightings. Run the analysis again.")
        if not fitted.diagnostics.ok:
            notify(f"Warning: this fit did not converge: {fitted.diagnostics.advice}")
        draws = fit_draws(self.files, fitted)
        seed = derive_seed(self.run.provenance.seed, "replicate", fitted.folder)
        return replicated_surveys(tables, draws, n, seed)

    def posterior(self, fit: str | None = None) -> xr.DataTree:
        """One fit's draws as they are stored. For ArviZ, use `to_arviz`.

        Parameters
        ----------
        fit : str, optional
            The default is the first. `headline` names the one that the report leads with.

        Returns
        -------
        xarray.DataTree
            With the groups `posterior` and `sample_stats`. The first names its `fit` in `attrs`.

        Examples
        --------
        >>> herdlaw.load("reports/default").posterior("taxa")["posterior"]["exponent"].dims
        ('chain', 'draw', 'class')
        """
        name = self._named_or_first(fit)
        tree = self._tree(f"{self.run.fits[name].folder}/posterior.nc")
        tree["posterior"].attrs |= {"fit": name, "title": self.run.fits[name].title}
        return tree

    def to_arviz(self, fit: str | None = None) -> Any:
        """One fit with its data, log likelihood, log prior, and prior and predictive draws.

        These are computed now, from the run's seed, and are not stored.

        Parameters
        ----------
        fit : str, optional
            The default is the first. `headline` names the one that the report leads with.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Whichever the installed ArviZ takes.

        Examples
        --------
        >>> import arviz as az
        >>> data = herdlaw.load("reports/default").to_arviz("taxa")
        >>> az.summary(data, var_names="exponent").index.tolist()
        ['exponent[Bird]', 'exponent[Ungulate]']
        """
        name = self._named_or_first(fit)
        fitted = self.run.fits[name]
        if not fitted.diagnostics.ok:
            notify(f"Warning: this fit did not converge: {fitted.diagnostics.advice}")
        rng = generator(self.run.provenance.seed, "arviz", fitted.folder)
        tables, traits = fit_tables(self.run, self.files, fitted), self.run.data[fitted.data].traits
        groups = groups_of(self.posterior(name), fitted.model, tables, traits, rng)
        return for_installed_arviz(groups)

    def map(self, name: str | None = None, system: str | None = None) -> xr.Dataset:
        """A stored stability map.

        Parameters
        ----------
        name, system : str, optional
            The default of each is the first. "community" is the map of all the prey together.

        Returns
        -------
        xarray.Dataset
            With `probability` by prey, scenario, outcome and the two axes. `outside_survey` is the
            share of equilibria that lie outside the densities surveyed. A community's map has no
            axis of prey, and has `prey_kept` too. A counted community's has only `probability`.

        Examples
        --------
        >>> herdlaw.load("reports/default").map("grouping")["probability"].dims
        ('prey', 'scenario', 'outcome', 'conversion', 'mortality')
        """
        owner = chosen(self.run.systems, system, "system")
        if name == "community" and name not in owner.maps:
            owner = self.run.systems[chosen_community(self.run, system)]
        paths = {title: f"{grid.folder}/map.nc" for title, grid in owner.maps.items()}
        if owner.community_map or owner.counted:
            paths.setdefault("community", f"{owner.folder}/{COMMUNITY_MAP}")
        return self._tree(chosen(paths, name, "map")).to_dataset()

    def predict(
        self,
        density: Sequence[float],
        taxa: Sequence[str] = (),
        fit: str | None = None,
        traits: Mapping[str, float | str] | None = None,
    ) -> pd.DataFrame:
        """Predict group size and herd density.

        Parameters
        ----------
        density : list of float
            Animals per km², or in the survey's own index.
        taxa : list of str, optional
            Fitted taxa, or "new" for an unstudied one of each class. The default is all, and new.
        fit : str, optional
            The default is the headline, or the first fit if that is not a power law.
        traits : dict, optional
            Those of the new taxon, if the fit has `exponent_by`. Any other is its class's average.
            With traits, the default of `taxa` is the new taxon alone.

        Returns
        -------
        DataFrame
            Group size in animals and herd density in groups per km²: medians, 95% intervals for the
            line, and `census` intervals for a single census. No size is below one animal.
            In the count model these are true densities and true means. Its `counted` intervals are
            for the mean that the survey would count, given a counted density in the range seen.

        Examples
        --------
        >>> rows = herdlaw.load("reports/default").predict([1, 10], ["Zebra"], "serengeti-refit")
        >>> rows["group_size"].is_monotonic_increasing
        True
        """
        first = chosen(self.run.fits, None, "fit")
        fit = fit or (self.run.headline if first.exponents else None)  # another form was asked for
        fitted, taxa = chosen(self.run.fits, fit, "fit"), [taxa] if isinstance(taxa, str) else taxa
        taxa = taxa or (["new"] if traits else [])
        if traits and "new" not in taxa:
            raise InputError(
                "Traits describe a new taxon. Name 'new' among the taxa, or name none."
            )
        if bare := [name for name in fitted.slope_only if name in taxa or not taxa]:
            raise InputError(
                f"Only a slope is known for {listing(bare)}, which cannot give a group size. "
                "Name other taxa."
            )
        if fitted.slope_only == fitted.taxa:
            raise InputError("This fit has only slopes, which cannot give a group size.")
        form = ModelSpec.of(fitted.model).group_form
        posterior = self._tree(f"{fitted.folder}/posterior.nc")["posterior"]
        data, draws = self.run.data[fitted.data], posterior.to_dataset()
        summaries = read_csv(self.files[f"{data.folder}/summary.csv"])
        if traits:
            draws = with_new_traits(draws, Design.of(summaries, data.traits), traits)
        rows = predict(form, draws, density, taxa)
        rows = for_measure(rows, data.size).assign(
            extrapolated=extrapolated(rows, summaries), converged=fitted.diagnostics.ok
        )
        bands = self.files.get(f"{fitted.folder}/counted_bands.csv")
        return with_counted(rows, read_csv(bands)) if bands else rows

    def community(self, system: str | None = None) -> list[Prey]:
        """The stored joint draws of each prey's parameters.

        Parameters
        ----------
        system : str, optional
            The default is the first.

        Returns
        -------
        list of herdlaw.ecology.prey.Prey

        Examples
        --------
        >>> (wildebeest,) = herdlaw.load("reports/default").community("lions-2007")
        >>> wildebeest.draws["herd_exponent"].shape
        (4000,)
        """
        stored = chosen(self.run.systems, system, "system")
        return Prey.from_file(
            stored_file(self.files, f"{stored.folder}/draws.nc"), stored.prey_names
        )

    def stability(
        self,
        at: Mapping[str, float | str] | None = None,
        *,
        system: str | None = None,
        prey: Sequence[str] = (),
        scenario: str = "both",
    ) -> pd.DataFrame:
        """The probability of each outcome at one point, for predators on each prey alone.

        A counted community is classified whole. Each of its rows has those probabilities, and that
        prey's `pressure`, which is its offtake over its growth rate.

        Parameters
        ----------
        at : dict, optional
            Parameters to set: numbers in the units of `classify`, or text such as "0.2 per year".
            In a counted community, "PREY.NAME" sets one prey's.
        system : str, optional
            The default is the first.
        prey : list of str, optional
            The default is all.
        scenario : str
            "both" has predators and prey in groups, and "solitary" has the prey alone. There are
            also "prey", "neither", and the system's other scenarios.

        Returns
        -------
        DataFrame
            For each prey: the three probabilities with their Monte Carlo errors, and the two
            thresholds in carrying capacity, in prey per km².

        Examples
        --------
        >>> rows = herdlaw.load("reports/default").stability({"mortality": 1.0})
        >>> rows["unsustainable"].tolist()
        [1.0]
        """
        stored = chosen(self.run.systems, system, "system")
        return questions.of_each_prey(stored, self.community(system), at, prey, scenario)

    def community_stability(
        self,
        at: Mapping[str, float | str] | None = None,
        *,
        system: str | None = None,
        scenario: str = "both",
    ) -> pd.DataFrame:
        """The probability of each outcome at one point, for predators on all their prey together.

        Parameters
        ----------
        at : dict, optional
            Parameters to set for every prey, in the units of `classify_community`.
            `capacity_multiple` multiplies each prey's own carrying capacity.
        system : str, optional
            The default is the first forward model that has several prey, or else a counted one.
        scenario : str
            "both" has the prey in herds, and "solitary" has them alone. See `stability`.

        Returns
        -------
        DataFrame
            One row: the three probabilities and the number of prey kept, with their Monte Carlo
            errors; each prey's chance of being kept; and the predators per km². A counted community
            has the return time and each prey's pressure in place of that last.

        Examples
        --------
        >>> row = herdlaw.load("reports/default").community_stability({"capacity_multiple": 0.01})
        >>> row[["unsustainable", "prey_kept"]].to_numpy().tolist()
        [[1.0, 8.0]]
        """
        system = chosen_community(self.run, system)
        return questions.of_community(
            self.run.systems[system], self.community(system), at, scenario
        )

    def project(
        self, changes: Mapping[str, float], years: int, system: str | None = None
    ) -> pd.DataFrame:
        """Follow each species from its count, after a change.

        Every draw meets the same change, and is compared with its own counts. Draws in which the
        counts cannot be in balance are left out, with a warning that says how many.

        Parameters
        ----------
        changes : dict
            Multiples, by name. "PREY.capacity", "mortality" (the predator's) and "group_size" (of
            every prey) change for good. "PREY.density" and "predators" change only the start.
        years : int
            How long to follow them.
        system : str, optional
            The default is the first counted community.

        Returns
        -------
        DataFrame
            For each `species` and `year`, the `median` and the 95% interval, from `lower` to
            `upper`, as multiples of the counts.

        Examples
        --------
        >>> rows = herdlaw.load("reports/default").project({"Wildebeest.capacity": 0.5}, years=30)
        >>> rows.query("species == 'Wildebeest'")["median"].round(1).iloc[[0, -1]].tolist()
        [1.0, 0.5]
        """
        system = chosen_counted(self.run, system)
        return questions.projection(
            self.run.systems[system], self.community(system), changes, years
        )

    def with_predator(
        self, parameters: str | PathLike[str], fit: str | None = None, progress: Progress = quiet
    ) -> "Results":
        """This run with one more predator, from the stored draws. `save` writes it.

        Parameters
        ----------
        parameters : path
            The predator's parameter file. The new system takes its name.
        fit : str, optional
            The fit that gives the herds. The default is the headline, unless that has none of the
            prey and the file gives their herds.
        progress : callable, optional
            As in `run`.

        Returns
        -------
        Results

        Examples
        --------
        >>> results = herdlaw.load("reports/default").with_predator("docs/examples/wolves.yaml")
        >>> results.stability(system="wolves")["prey"].tolist()
        ['Elk', 'Deer']
        """
        if fit:
            require_known(fit, self.run.fits, "fit")
        workers = Workers(progress=progress)
        return Results(with_predator(self.run, self.files, Path(parameters), fit, workers))

    def save(self, out: str | PathLike[str]) -> Path:
        """Write the run's folder, with its figures and report.

        Parameters
        ----------
        out : path
            The folder.

        Returns
        -------
        Path
            That of the report.

        Examples
        --------
        >>> herdlaw.load("reports/default").save("reports/default").name
        'report.html'
        """
        run, folder = self.run, Folder(Path(out))
        with folder.locked(), Workers() as workers:
            cache = Cache(folder, workers)
            figures = cache.run(DRAWING, figure_stages(run, self.files, Milestone.END))
            folder.publish(with_report(run, self.files, figures))
            cache.tidy(forget=False)
        return Path(out, "report.html")

    def summary(self) -> pd.DataFrame:
        """The first screen of the report, as a table.

        Returns
        -------
        DataFrame
            A row for each `quantity` and `name`, with its `estimate`, its 95% interval from `lower`
            to `upper`, and whether its fits `converged`. `answer` has the report's sentences about
            it, and `cautions` has any warnings.

        Examples
        --------
        >>> rows = herdlaw.load("reports/default").summary()
        >>> rows.loc[0, ["quantity", "name"]].tolist()
        ['exponent in large groups', 'all']
        """
        return display.summary(self.run)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        name : str, optional
            Its name in the run's folder `figures`, with no ending. The default is the first.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> herdlaw.load("reports/default").plot().axes[0].get_xlabel()
        'Mean group size'
        """
        figure: Figure = display.chart_named(self.run, self.files, name).figure()
        return figure

    def __repr__(self) -> str:
        report = f"\nReport: {self.path / 'report.html'}" if self.path else ""
        return display.as_text(self.run) + report

    def _repr_html_(self) -> str:
        return display.as_html(self.run, self.files)


def load(run: str | PathLike[str]) -> Results:
    """Open the folder of an earlier run.

    Parameters
    ----------
    run : path
        The folder that `run`, `fit` or `Results.save` wrote.

    Returns
    -------
    Results

    Examples
    --------
    >>> herdlaw.load("reports/default").ok
    True
    """
    path = Path(run)
    if (Folder(path).private / "journal.json").exists():
        with Folder(path).locked():  # finishes an interrupted update
            pass
    return Results(stored_files(path), path)
