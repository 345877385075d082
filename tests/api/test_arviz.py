"""What ArviZ makes of `Results.to_arviz`."""

import shutil

import arviz as az
import arviz_stats
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import herdlaw
from helpers import ROOT, mixed_design
from herdlaw.api import arviz_groups

GROUPS = {
    "posterior",
    "sample_stats",
    "observed_data",
    "constant_data",
    "log_likelihood",
    "log_prior",
    "prior",
    "prior_predictive",
    "posterior_predictive",
}
pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter")


def as_tree(data):
    """ArviZ 0 takes InferenceData, and its successors a tree."""
    return data if isinstance(data, xr.DataTree) else data.to_datatree()


def elpd(data):
    loo = az.loo(data)
    return loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo


def use_as_a_pymc_user_would(data, observed):
    tree = as_tree(data)
    assert set(tree.children) == GROUPS
    assert az.summary(data)["mean"].astype(float).notna().all()
    assert np.isfinite(elpd(data))
    assert arviz_stats.psense_summary(tree, var_names=["exponent"])["likelihood"].gt(0).all()
    for group in ("posterior", "prior"):
        if tree is data:
            az.plot_ppc_dist(data, var_names=observed, group=f"{group}_predictive")
        else:
            az.plot_ppc(data, var_names=observed, group=group, num_pp_samples=20)
    return tree


def test_a_fit_of_censuses(awkward_run):
    data = awkward_run.to_arviz()
    tree, fit = use_as_a_pymc_user_would(data, "log_group_size"), awkward_run["fits"]["power-law"]
    assert elpd(data) == pytest.approx(fit["loo"]["elpd"], abs=0.2)
    summary = az.summary(data, var_names="exponent", round_to=6)
    assert summary["mean"].item() == pytest.approx(fit["exponents"][0]["mean"], abs=1e-5)
    prior = tree["prior"]["exponent"]
    assert [prior.mean(), prior.std()] == pytest.approx([5 / 12, 0.5], abs=0.05)
    expected = -2 * (tree["posterior"]["exponent"] - 5 / 12) ** 2 - np.log(0.5 * (2 * np.pi) ** 0.5)
    np.testing.assert_allclose(tree["log_prior"]["exponent"], expected)
    covered = (
        tree["posterior_predictive"]["log_group_size"] < tree["observed_data"]["log_group_size"]
    )
    assert covered.mean(["chain", "draw"]).std() == pytest.approx(12**-0.5, abs=0.04)


def test_a_fit_of_regression_summaries(default_run):
    tree = use_as_a_pymc_user_would(default_run.to_arviz("taxa"), "least_squares_slope")
    assert tree["observed_data"].sizes["observation"] == 69


def test_a_fit_of_sightings(counts_run):
    tree = use_as_a_pymc_user_would(counts_run.to_arviz("counts"), "size_slope")
    seen, new = (tree[group]["size_slope"] for group in ("observed_data", "posterior_predictive"))
    assert float(new.mean()) == pytest.approx(float(seen.mean()), rel=0.2)


@pytest.fixture(scope="module")
def many_taxa():
    rows = herdlaw.simulate(taxa=60, censuses=20, transects=4, exponent_sd=0.2, mean_size=(8, 30))
    return rows, herdlaw.fit(rows, model="counts", workers=1).to_arviz("counts")


@pytest.mark.slow
def test_loo_pit_of_the_count_model_is_uniform_on_sound_data(many_taxa):
    data = many_taxa[1]
    pit = (
        az.loo_pit(data)["size_slope"]
        if as_tree(data) is data
        else az.loo_pit(data, y="size_slope")
    )
    assert stats.kstest(np.ravel(pit), "uniform").pvalue > 0.01
    assert np.std(np.ravel(pit)) == pytest.approx(12**-0.5, abs=0.04)


@pytest.mark.slow
def test_forward_draws_from_pymc_match_those_given_to_arviz(many_taxa):
    """The errors about each taxon's true slopes are what the observed slope would spoil."""

    def spreads_and_correlation(animals, sizes, signal, exponent, shared):
        errors = animals - signal, sizes - signal * (exponent + shared[:, None])
        correlation = np.corrcoef(*map(np.ravel, errors))[0, 1]
        return [animals.std(), sizes.std(), errors[0].std(), errors[1].std(), correlation]

    rows, data = many_taxa
    model = herdlaw.pymc_model(rows, "counts")
    names = ["animal_slope", "size_slope", "taxon_signal", "taxon_exponent", "shared_error"]
    forward = pm.draw([model[name] for name in names], 1000, random_seed=0, mode="FAST_COMPILE")
    groups = ["prior_predictive"] * 2 + ["prior"] * 3
    given = [data[group][name][0].to_numpy() for group, name in zip(groups, names, strict=True)]
    expected = spreads_and_correlation(*given)
    assert expected[-1] > 0.3
    assert spreads_and_correlation(*forward) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("model", ["constant", "monod", "student-t", "density-error"])
@pytest.mark.slow
@pytest.mark.thorough
def test_each_curve_gives_arviz_the_likelihood_that_the_report_used(model):
    results = herdlaw.fit(mixed_design().assign(density_se=0.4), model=model, workers=1)
    assert elpd(results.to_arviz()) == pytest.approx(results["fits"][model]["loo"]["elpd"], abs=0.5)


def test_it_repeats_and_stores_nothing(awkward_run):
    before = sorted(awkward_run.path.rglob("*"))
    xr.testing.assert_identical(*(as_tree(awkward_run.to_arviz()) for _ in range(2)))
    assert sorted(awkward_run.path.rglob("*")) == before


def test_draws_are_thinned_with_a_warning_if_they_would_not_fit(awkward_run, monkeypatch, caplog):
    monkeypatch.setattr(arviz_groups, "MOST_NUMBERS", 75 * 1000)
    tree = as_tree(awkward_run.to_arviz())
    assert "one draw in 4 is kept" in caplog.text
    assert tree["posterior"].sizes["draw"] == tree["log_likelihood"].sizes["draw"] == 250


def test_runs_stored_by_the_first_release(tmp_path, caplog):
    shutil.copytree(ROOT / "tests/format-1", tmp_path, dirs_exist_ok=True)
    stored = herdlaw.load(tmp_path / "counts/run")
    written = stored["fits"]["plain"]["loo"]["elpd"]
    assert elpd(stored.to_arviz("plain")) == pytest.approx(written, abs=0.3)
    assert set(as_tree(herdlaw.load(tmp_path / "run").to_arviz()).children) == GROUPS
    assert not caplog.text
    assert len(az.summary(stored.to_arviz("corrected"), var_names="exponent")) == 1
    assert "no log likelihood" in caplog.text
