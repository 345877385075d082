"""The models against lme4, a plain PyMC model, ArviZ, and simulations with a known truth."""

import ctypes
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import herdlaw
from helpers import ROOT, fitted, simulate_censuses
from herdlaw.core.distributions import Distribution
from herdlaw.core.files import csv_bytes
from herdlaw.fitting import convergence, kernel
from herdlaw.fitting.algebra import marginal
from herdlaw.fitting.fit import bind, design_warnings
from herdlaw.fitting.growth import fit_growth, growth_problem
from herdlaw.fitting.sampler import Sampling, Trace, sample
from herdlaw.fitting.spec import load_model


@pytest.mark.parametrize(
    ("name", "means", "errors", "residual_sd"),
    [
        ("cross_taxon", [0.330, 0.387], [0.022, 0.026], 0.498),
        ("simulated_1231", [0.261, 0.400], [0.061, 0.054], 0.342),
    ],
)
def test_agreement_with_lme4(shared, name, means, errors, residual_sd):
    fit = fitted(shared / "tidy" / f"{name}.csv", "power-law-shared")
    assert fit.diagnostics.ok
    assert fit.draws["slope"].mean(axis=0) == pytest.approx(means, abs=0.02)
    assert fit.draws["slope"].std(axis=0) == pytest.approx(errors, rel=0.2)
    assert fit.draws["residual_sd"].mean() == pytest.approx(residual_sd, abs=0.005)


def test_rows_and_their_summary_give_identical_draws(tmp_path):
    table = herdlaw.read(simulate_censuses(0))
    (tmp_path / "summary.csv").write_bytes(csv_bytes(table.summarise()))
    first, second = fitted(table).draws, fitted(tmp_path / "summary.csv").draws
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])
    assert not np.array_equal(first["slope"], fitted(table, seed=1).draws["slope"])


@given(
    st.integers(1, 8),
    st.floats(0.01, 3),
    st.floats(0.01, 1),
    st.floats(-0.99, 0.99),
    st.floats(0.05, 2),
    st.integers(0, 999),
)
def test_the_collapsed_likelihood_is_the_dense_gaussian(
    n, intercept_sd, slope_sd, rho, sigma, seed
):
    x, y = np.random.default_rng(seed).normal(1, 2, (2, n))
    rows = np.column_stack([np.ones(n), x])
    shared = rho * intercept_sd * slope_sd
    covariance = rows @ [
        [intercept_sd**2, shared],
        [shared, slope_sd**2],
    ] @ rows.T + sigma**2 * np.eye(n)
    sxx = n * x.var()
    slope = np.polyfit(x, y, 1)[0] if n > 1 else 0
    rss = ((y - y.mean() - slope * (x - x.mean())) ** 2).sum()
    taxon = marginal(intercept_sd, slope_sd, rho, x.mean(), n / sigma**2, sxx / sigma**2)
    ours = -0.5 * (
        np.log(taxon.determinant)
        + taxon.form(y.mean(), slope)
        + rss / sigma**2
        + n * np.log(2 * np.pi * sigma**2)
    )
    assert ours == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(y), rel=1e-6)


def mixed_design():
    frame = simulate_censuses(2, taxa=8, censuses=8, spread=0.2, noise=0.4).iloc[
        7:
    ]  # T00 has one census
    number = frame["taxon"].str[1:].astype(int)
    return frame.assign(
        **{
            "class": np.where(number < 4, "A", "B"),
            "data_type": np.where(number % 3, "Density", "Count"),
        }
    )


def plain_posterior(frame):
    """The model as one would first write it, row by row, compiled and sampled by nutpie itself."""
    import nutpie
    import pymc as pm

    taxon, x = pd.factorize(frame["taxon"])[0], np.log(frame["density"].to_numpy())
    taxa = frame.drop_duplicates("taxon")
    group, counted = pd.factorize(taxa["class"])[0], (taxa["data_type"] == "Count").to_numpy(float)
    with pm.Model() as model:
        slope, intercept = (
            pm.Normal("slope", 5 / 12, 0.5, shape=2),
            pm.Normal("intercept", 1.5, 2, shape=2),
        )
        rho, z = 2 * pm.Beta("rho", 2, 2) - 1, pm.Normal("z", shape=(3, len(taxa)))
        effect = pm.HalfNormal("intercept_sd", 1.5) * (rho * z[0] + pm.math.sqrt(1 - rho**2) * z[1])
        a = pm.Deterministic(
            "taxon_intercept", intercept[group] + pm.Normal("type", 0, 2) * counted + effect
        )
        b = pm.Deterministic("taxon_slope", slope[group] + pm.HalfNormal("slope_sd", 0.3) * z[0])
        sd = pm.HalfNormal("residual_sd", 1) * pm.math.exp(
            pm.HalfNormal("residual_spread", 0.5) * z[2]
        )
        pm.Normal(
            "y",
            a[taxon] + b[taxon] * x,
            pm.Deterministic("taxon_residual_sd", sd)[taxon],
            observed=np.log(frame["group_size"]),
        )
    trace = nutpie.sample(
        nutpie.compile_pymc_model(model),
        chains=4,
        draws=4000,
        target_accept=0.97,
        seed=0,
        progress_bar=False,
    )
    return {
        name: item.to_numpy().reshape(16000, -1) for name, item in trace.posterior.data_vars.items()
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Loop fusion failed")
def test_the_collapsed_model_agrees_with_a_plain_pymc_model():
    plain, ours = plain_posterior(mixed_design()), fitted(mixed_design(), draws=4000).draws
    for name in plain.keys() & ours.keys():
        own, sd = ours[name].reshape(len(ours[name]), -1), plain[name].std(axis=0)
        assert (abs(own.mean(axis=0) - plain[name].mean(axis=0)) < 0.08 * sd).all(), name
        assert own.std(axis=0) == pytest.approx(sd, rel=0.1), name
    assert {
        "slope",
        "taxon_slope",
        "taxon_intercept",
        "taxon_residual_sd",
    } <= plain.keys() & ours.keys()


def test_the_row_model_with_exact_densities_agrees_with_the_collapsed_one():
    rows, collapsed = (
        fitted(mixed_design().assign(density_se=0), "density-error").draws,
        fitted(mixed_design()).draws,
    )
    for name, draws in collapsed.items():
        assert (
            abs(rows[name].mean(axis=0) - draws.mean(axis=0)) < 0.15 * draws.std(axis=0)
        ).all(), name


def example_problem(name):
    if name == "theta-logistic":
        return growth_problem(
            load_model(name), np.array([0, 1, 3, 4, 8.0]), np.array([5, 8, 15, 19, 22.0])
        )
    if name == "counts":
        return bind(
            load_model(name), herdlaw.read(herdlaw.simulate(taxa=3, censuses=9, absence=0.3))
        ).problem
    return bind(load_model(name), herdlaw.read(mixed_design().assign(density_se=0.4))).holding(
        1, 0.5
    )


def compiled_log_density(problem, position):
    layout, addresses = kernel.load_kernel(problem)
    buffers, gradient, result = layout.buffers(problem), np.empty_like(position), np.empty(1)
    table = np.array([item.ctypes.data for item in buffers])
    function = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int64, *[ctypes.c_void_p] * 4)(addresses[0])
    assert (
        function(len(position), *(item.ctypes.data for item in (position, gradient, result, table)))
        == 0
    )
    return result[0], gradient


@pytest.mark.parametrize(
    "name",
    [
        "power-law",
        "power-law-shared",
        "student-t",
        "monod",
        "density-error",
        "counts",
        "theta-logistic",
    ],
)
def test_compiled_kernels_equal_pymcs_own_log_density(name):
    from herdlaw.fitting.compiler import build_model, pytensor

    problem, rng = example_problem(name), np.random.default_rng(0)
    layout, (model, _) = kernel.load_kernel(problem)[0], build_model(problem)
    with pytensor.config.change_flags(cxx=""):
        reference = model.compile_logp(mode=pytensor.compile.Mode("py", None))

    def pymc_value(position):
        parts = np.split(
            position, np.cumsum([item.length(problem) for item in layout.parameters])[:-1]
        )
        values = zip(model.value_vars, parts, strict=True)
        return reference(
            {variable.name: part if variable.ndim else part[0] for variable, part in values}
        )

    for _ in range(5):
        start = layout.start(problem)
        position, direction = start + rng.normal(0, 0.5, len(start)), rng.normal(size=len(start))
        value, gradient = compiled_log_density(problem, position)
        assert value == pytest.approx(pymc_value(position), rel=1e-10)
        difference = (
            pymc_value(position + 1e-6 * direction) - pymc_value(position - 1e-6 * direction)
        ) / 2e-6
        assert gradient @ direction == pytest.approx(difference, rel=1e-5)


def test_kernels_loaded_together_do_not_share_code():
    problems = map(example_problem, ["power-law", "power-law-shared", "theta-logistic"])
    assert len({kernel.load_kernel(problem)[1][0] for problem in problems}) == 3


def test_sampling_puts_off_arviz_and_leaves_it_whole_for_the_user():
    script = """
import sys
from importlib.metadata import version
from herdlaw.fitting.sampler import _nutpie
_nutpie()
# The nutpie that goes with ArviZ 0 names its classes in annotations, and so imports it at once.
assert "arviz" not in sys.modules or version("arviz").startswith("0.")
held = sys.modules["nutpie.sample"].arviz
import arviz
assert type(arviz) is type(sys) and held.from_dict is arviz.from_dict
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_stored_kernel_is_reused_and_a_damaged_one_is_rebuilt(tmp_path, monkeypatch):
    problem = example_problem("theta-logistic")
    monkeypatch.setenv("HERDLAW_CACHE", str(tmp_path))
    draws, stamps = [], []
    for damage in (False, True, False):
        monkeypatch.setattr(kernel, "_loaded", {})
        draws.append(sample(problem, Sampling(draws=50, tune=50), 0).draws["theta"])
        (path,) = tmp_path.glob("kernels/*.bin")
        stamps.append(path.stat().st_mtime_ns)
        if damage:
            path.write_bytes(path.read_bytes()[:-99] + bytes(99))
    assert stamps[0] == stamps[1] != stamps[2]
    np.testing.assert_array_equal(draws[0], draws[1])
    np.testing.assert_array_equal(draws[0], draws[2])


@given(st.floats(-0.3, 0.9), st.floats(0, 0.5), st.booleans(), st.integers(0, 999))
def test_diagnostics_match_arviz(persistence, offset, ties, seed):
    from arviz_stats.base import array_stats
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -persistence], np.random.default_rng(seed).standard_t(4, (4, 1000)))
    chains[0] += offset * (1 - persistence)
    chains = chains.round(1) if ties else chains
    rhat, bulk, tail = convergence.mixing(chains.ravel(), 4)[:, 0]
    assert rhat == pytest.approx(array_stats.rhat(chains), abs=1e-4)
    assert bulk == pytest.approx(array_stats.ess(chains, method="bulk"), rel=0.02)
    assert tail == pytest.approx(
        array_stats.ess(chains, method="tail", prob=(0.05, 0.95)), rel=0.02
    )


def test_the_gate_fails_each_fault_alone():
    good = convergence.Diagnostics(1.01, 400, 400, 0, "slope")
    assert good.ok
    for fault in (
        {"max_rhat": 1.011},
        {"min_ess_bulk": 399},
        {"min_ess_tail": 399},
        {"divergences": 1},
    ):
        assert not replace(good, **fault).ok
    assert convergence.mixing(np.ones(400), 4)[0] > 1.01


@pytest.mark.parametrize(
    ("taxa", "latent", "diverged", "target"),
    [(9, 2000, False, 0.9), (9, 2000, True, 0.99), (9, 50, False, 0.99), (2, 2000, False, 0.999)],
)
def test_only_a_large_smooth_fit_is_retried_with_the_same_steps(taxa, latent, diverged, target):
    problem = replace(example_problem("power-law"), data={"class_index": np.zeros(taxa)})
    first = Trace({"x": np.zeros((1, latent))}, {"diverging": np.array([diverged])}, Sampling(), 0)
    second = convergence._second_attempt(problem, first)
    assert (second.draws, second.target_accept) == (2 * first.settings.draws, target)


def test_a_failed_fit_is_retried_once_and_then_marked():
    fit = fitted(simulate_censuses(0), draws=25)
    assert (fit.diagnostics.ok, fit.settings.draws, len(fit.draws["slope"])) == (False, 50, 200)
    assert "ESS" in fit.diagnostics.first_attempt
    assert "more draws" in fit.diagnostics.advice
    assert fit.tree()["posterior"].attrs["converged"].startswith("NO")


def small_designs():
    frame = simulate_censuses(3, taxa=6, censuses=25)
    group = np.where(frame["taxon"] < "T03", "A", "B")
    return {
        "one taxon": frame[:25],
        "Fewer than three taxa in the class 'all'": frame[:50],
        "One census, or no spread in density, for T05": frame[:126],
        "Fewer than three taxa in the class 'B'": frame.assign(
            **{"class": np.where(frame["taxon"] < "T05", "A", "B")}
        ),
        "confounded with class": frame.assign(
            **{"class": group, "data_type": np.where(group == "A", "Count", "Density")}
        ),
        "No scatter at all about the line of T04, T05": frame.assign(
            group_size=frame["group_size"].mask(frame["taxon"] > "T03", 1)
        ),
    }


@pytest.mark.parametrize("cause", small_designs())
def test_small_designs_give_a_sensible_fit_and_name_the_cause(cause):
    table = herdlaw.read(small_designs()[cause])
    fit = fitted(table)
    assert fit.diagnostics.ok
    assert cause in " ".join(design_warnings(fit.model, table))
    assert fit.draws["taxon_slope"][:, 0].mean() == pytest.approx(
        table.regressions["slope"][0], abs=0.06
    )


def test_data_that_cannot_suit_a_model_are_refused():
    frame = simulate_censuses(0)
    for model, source, cause in [
        ("power-law", frame.drop_duplicates("taxon"), "two different densities"),
        ("student-t", frame.assign(group_size=1), "no scatter"),
        ("counts", frame, "spread of group sizes"),
        ("density-error", frame, "--column density_se"),
        ("monod", herdlaw.read(frame).summarise(), "not regression summaries"),
    ]:
        with pytest.raises(herdlaw.InputError, match=cause):
            fitted(source, model)


def test_error_in_density_flattens_the_plain_fit_but_not_the_latent_one():
    frame = simulate_censuses(4, taxa=12, censuses=50, exponent=0.5, spread=0.02)
    frame["density"] *= np.random.default_rng(0).lognormal(0, 0.7, len(frame))
    frame["density_se"] = frame["density"] * np.sqrt(np.expm1(0.7**2))
    plain, latent = (
        fitted(frame, model).exponents()[0] for model in ("power-law", "density-error")
    )
    assert plain["mean"] == pytest.approx(0.5 * 1.1**2 / (1.1**2 + 0.7**2), abs=0.04)
    assert abs(latent["mean"] - 0.5) < 3 * latent["sd"] < 0.1


def test_student_t_shrugs_off_outliers():
    frame = simulate_censuses(5, taxa=8, censuses=30, spread=0.02)
    frame.loc[frame.groupby("taxon")["density"].idxmax(), "group_size"] *= 50
    normal, robust = (
        fitted(frame, model).exponents()[0]["mean"] for model in ("power-law", "student-t")
    )
    assert normal > 0.55
    assert robust == pytest.approx(0.4, abs=0.06)


def test_growth_recovers_a_simulated_curve():
    rng, density = np.random.default_rng(0), [2.0]
    for _ in range(40):
        step = integrate.solve_ivp(
            lambda _, n: 8e-4 * n * (1 - (n / 60) ** 2), (0, 365.25), density[-1:], rtol=1e-8
        )
        density.append(step.y[0, -1] * rng.lognormal(0, 0.03))
    _, draws = fit_growth(
        load_model("theta-logistic"), np.arange(41.0), np.array(density), Sampling(), 0
    )
    for name, truth in {
        "growth_rate": 8e-4,
        "carrying_capacity": 60,
        "theta": 2,
        "noise_sd": 0.03,
    }.items():
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std() < truth * 0.7


@pytest.mark.parametrize(
    ("settings", "reference"),
    [
        ({"distribution": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
        ({"distribution": "half_normal", "sd": 2}, stats.halfnorm(0, 2)),
        ({"distribution": "exponential", "mean": 2}, stats.expon(0, 2)),
        ({"distribution": "lognormal", "median": 3, "log_sd": 0.5}, stats.lognorm(0.5, 0, 3)),
        ({"distribution": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
        ({"distribution": "lkj", "eta": 3}, stats.beta(3, 3, -1, 2)),
        ({"distribution": "uniform", "lower": 1, "upper": 4}, stats.uniform(1, 3)),
    ],
)
def test_distributions_match_scipy(settings, reference):
    ours, points = Distribution(**settings), reference.ppf([0.1, 0.5, 0.8])
    assert ours.quantile([0.1, 0.5, 0.8]) == pytest.approx(points)
    assert ours.log_density(points) == pytest.approx(reference.logpdf(points))


def test_a_model_file_changes_the_prior(tmp_path):
    path = tmp_path / "sure.yaml"
    path.write_text(
        "extends: power-law\npriors:\n  exponent: {distribution: normal, mean: 0.9, sd: 0.001, "
        "reason: Test.}"
    )
    assert fitted(simulate_censuses(0), path).draws["slope"].mean() == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("likelyhood: normal", "Did you mean 'likelihood'"),
        (
            "priors: {exponnent: {distribution: normal, mean: 0, sd: 1, reason: x}}",
            "Did you mean 'exponent'",
        ),
        (
            "priors: {exponent: {distribution: normal, mean: 0, sd: -1, reason: x}}",
            "priors.exponent.sd",
        ),
        ("priors: {exponent_sd: {distribution: normal, mean: 0, sd: 1, reason: x}}", "half_normal"),
        ("residual: shared\nresidual: per-taxon", "line 3.*given twice"),
        ("format_version: 2", "Upgrade"),
    ],
)
def test_faults_in_a_model_file(tmp_path, content, message):
    (tmp_path / "mine.yaml").write_text(f"extends: power-law\n{content}")
    with pytest.raises(herdlaw.InputError, match=f"mine.yaml.*{message}"):
        load_model(tmp_path / "mine.yaml")


def test_every_shipped_prior_on_an_exponent_is_even_handed():
    for spec in map(load_model, (ROOT / "models").glob("*.yaml")):
        if spec.has_exponent:
            assert spec.priors["exponent"].log_density(1 / 3) == pytest.approx(
                spec.priors["exponent"].log_density(1 / 2)
            )
