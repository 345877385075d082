"""Curves against lme4, a plain PyMC model, and simulations with a known truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import herdlaw
from helpers import fitted, mixed_design, simulate_censuses
from herdlaw.core.files import csv_bytes
from herdlaw.fitting.curves.lines import marginal
from herdlaw.fitting.posterior import design_warnings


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
    assert fit.draws["exponent"].mean(axis=0) == pytest.approx(means, abs=0.02)
    assert fit.draws["exponent"].std(axis=0) == pytest.approx(errors, rel=0.2)
    assert fit.draws["residual_sd"].mean() == pytest.approx(residual_sd, abs=0.005)


def test_rows_and_their_summary_give_identical_draws(tmp_path):
    table = herdlaw.read(simulate_censuses(0))
    (tmp_path / "summary.csv").write_bytes(csv_bytes(table.summarise()))
    first, second = fitted(table).draws, fitted(tmp_path / "summary.csv").draws
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])
    assert not np.array_equal(first["exponent"], fitted(table, seed=1).draws["exponent"])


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


def plain_posterior(frame):
    """The model as one would first write it, row by row, compiled and sampled by nutpie itself."""
    import nutpie
    import pymc as pm

    taxon, x = pd.factorize(frame["taxon"])[0], np.log(frame["density"].to_numpy())
    taxa = frame.drop_duplicates("taxon")
    group, counted = pd.factorize(taxa["class"])[0], (taxa["data_type"] == "Count").to_numpy(float)
    with pm.Model() as model:
        slope, intercept = (
            pm.Normal("exponent", 5 / 12, 0.5, shape=2),
            pm.Normal("intercept", 1.5, 2, shape=2),
        )
        rho, z = 2 * pm.Beta("rho", 2, 2) - 1, pm.Normal("z", shape=(3, len(taxa)))
        effect = pm.HalfNormal("intercept_sd", 1.5) * (rho * z[0] + pm.math.sqrt(1 - rho**2) * z[1])
        a = pm.Deterministic(
            "taxon_intercept", intercept[group] + pm.Normal("type", 0, 2) * counted + effect
        )
        b = pm.Deterministic(
            "taxon_exponent", slope[group] + pm.HalfNormal("exponent_sd", 0.3) * z[0]
        )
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
        values, sd = ours[name].reshape(len(ours[name]), -1), plain[name].std(axis=0)
        assert (abs(values.mean(axis=0) - plain[name].mean(axis=0)) < 0.08 * sd).all(), name
        assert values.std(axis=0) == pytest.approx(sd, rel=0.1), name
    assert {
        "exponent",
        "taxon_exponent",
        "taxon_intercept",
        "taxon_residual_sd",
    } <= plain.keys() & ours.keys()


@pytest.mark.slow
def test_the_row_model_with_exact_densities_agrees_with_the_collapsed_one():
    rows, collapsed = (
        fitted(mixed_design().assign(density_se=0), "density-error").draws,
        fitted(mixed_design()).draws,
    )
    for name, draws in collapsed.items():
        assert (
            abs(rows[name].mean(axis=0) - draws.mean(axis=0)) < 0.15 * draws.std(axis=0)
        ).all(), name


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
    assert fit.draws["taxon_exponent"][:, 0].mean() == pytest.approx(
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


@pytest.mark.slow
@pytest.mark.thorough
def test_error_in_density_flattens_the_plain_fit_but_not_the_latent_one():
    frame = simulate_censuses(4, taxa=12, censuses=50, exponent=0.5, spread=0.02)
    frame["density"] *= np.random.default_rng(0).lognormal(0, 0.7, len(frame))
    frame["density_se"] = frame["density"] * np.sqrt(np.expm1(0.7**2))
    plain, latent = (
        fitted(frame, model).exponents()[0] for model in ("power-law", "density-error")
    )
    assert plain["mean"] == pytest.approx(0.5 * 1.1**2 / (1.1**2 + 0.7**2), abs=0.04)
    assert abs(latent["mean"] - 0.5) < 3 * latent["sd"] < 0.1


@pytest.mark.slow
def test_student_t_shrugs_off_outliers():
    frame = simulate_censuses(5, taxa=8, censuses=30, spread=0.02)
    frame.loc[frame.groupby("taxon")["density"].idxmax(), "group_size"] *= 50
    normal, robust = (
        fitted(frame, model).exponents()[0]["mean"] for model in ("power-law", "student-t")
    )
    assert normal > 0.55
    assert robust == pytest.approx(0.4, abs=0.06)
