"""Bayes factors and influence against quadrature and dense algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import herdlaw
from helpers import fitted, simulate_censuses
from herdlaw.evidence import hypotheses
from herdlaw.evidence.influence import leave_one_taxon_out

VALUES = {"0": 0, "1/3": 1 / 3, "1/2": 1 / 2, "1": 1, "free": None}


def assert_agree(records, exact):
    """Within 0.1 up to a log₁₀ Bayes factor of 3, and 5% beyond; and within the stated error."""
    for row in records:
        expected = (exact[row["hypothesis"]] - exact[row["against"]]) / np.log(10)
        assert row["log10_bf"] == pytest.approx(
            expected, abs=0.1 if abs(expected) <= 3 else 0.05 * abs(expected)
        ), row
        assert abs(row["log10_bf"] - expected) < 4 * row["error"] + 0.02, row
        assert row["reliable"]


def slope_evidence(slopes, errors, width=1):
    """With slopes alone, only their SD among taxa needs integrating."""
    sd = np.linspace(0.0005, 3, 1500)
    likelihoods = {}
    for label, value in VALUES.items():
        shared = (0.5 * width) ** 2 * (value is None)
        miss = slopes - (5 / 12 if value is None else value)
        covariance = shared + np.eye(len(slopes)) * (errors**2 + sd[:, None, None] ** 2)
        terms = -0.5 * (np.linalg.slogdet(covariance)[1] + np.linalg.inv(covariance) @ miss @ miss)
        likelihoods[label] = special.logsumexp(terms + stats.halfnorm(0, 0.3 * width).logpdf(sd))
    return likelihoods


@pytest.mark.parametrize(("taxa", "truth"), [(4, 0.42), (12, 0.33), (30, 0.34), (20, 0.5)])
def test_bayes_factors_match_quadrature_far_into_the_tail(taxa, truth):
    rng = np.random.default_rng(taxa)
    errors = rng.uniform(0.03, 0.1, taxa)
    slopes = rng.normal(truth, np.hypot(errors, 0.05))
    fit = fitted(pd.DataFrame({"taxon": range(taxa), "slope": slopes, "slope_se": errors}))
    weighed, exact = hypotheses.weigh(fit, ["0", "1"], 0), slope_evidence(slopes, errors)
    assert_agree(weighed["evidence"], exact)
    assert [row["probability"] for row in weighed["hypotheses"]] == pytest.approx(
        special.softmax(list(exact.values())), abs=0.02
    )
    for width in (0.5, 2):
        assert_agree(
            [row for row in weighed["prior_widths"] if row["width"] == width],
            slope_evidence(slopes, errors, width),
        )


def test_moved_draws_agree_with_refits_far_in_the_tail(monkeypatch):
    fit = fitted(simulate_censuses(3, taxa=40, censuses=12, exponent=0.35, spread=0.15))
    moved = hypotheses.weigh(fit, ["0", "1"], 0)
    monkeypatch.setattr("herdlaw.evidence.ladder.transported", lambda *_: None)
    refitted = hypotheses.weigh(fit, ["0", "1"], 0)
    assert moved.verdicts[0].refits < refitted.verdicts[0].refits
    assert min(row.log10_bf for row in moved.evidence) < -10
    for factor, other in zip(moved.evidence, refitted.evidence, strict=True):
        assert (
            abs(factor.log10_bf - other.log10_bf) < 4 * np.hypot(factor.error, other.error) + 0.02
        )


def row_evidence(frame):
    """Marginal likelihoods for class A with a shared SD: dense algebra and importance sampling."""
    x, y = np.log(frame["density"].to_numpy()), np.log(frame["group_size"].to_numpy())
    same_taxon, same_class = (
        frame[name].to_numpy()[:, None] == frame[name].to_numpy() for name in ("taxon", "class")
    )
    first, likelihoods = (frame["class"] == "A").to_numpy(), {}
    for label in ("1/3", "1/2", "free"):
        free = ~first | (label == "free")
        miss = y - 1.5 - np.where(free, 5 / 12, VALUES[label] or 0) * x
        fixed = same_class * (2**2 + 0.5**2 * np.outer(x * free, x * free))

        def log_joint(point, miss=miss, fixed=fixed):
            (u, v, sigma), unit = np.exp(point[:3]), special.expit(point[3])
            of_taxon = u**2 + (2 * unit - 1) * u * v * (x[:, None] + x) + v**2 * np.outer(x, x)
            covariance = fixed + same_taxon * of_taxon + sigma**2 * np.eye(len(x))
            prior = (
                point[:3].sum()
                - 0.5 * ((u / 1.5) ** 2 + (v / 0.3) ** 2 + sigma**2)
                + 2 * np.log(unit * (1 - unit))
            )
            return prior - 0.5 * (
                np.linalg.slogdet(covariance)[1] + miss @ np.linalg.solve(covariance, miss)
            )

        proposal = stats.multivariate_t(
            [-1, -2.5, -2.2, 0], np.diag([0.3, 1, 0.1, 1]), df=5, seed=0
        )
        for size in (1000, 1000, 3000):
            points = proposal.rvs(size).clip(-12, 12).clip(max=[3, 3, 3, 12])
            weights = np.array([log_joint(point) for point in points]) - proposal.logpdf(points)
            shares = special.softmax(weights)
            proposal = stats.multivariate_t(
                shares @ points, 1.3 * np.cov(points.T, aweights=shares), df=5, seed=size
            )
        likelihoods[label] = special.logsumexp(weights)
    return likelihoods


@pytest.mark.slow
@pytest.mark.thorough
def test_bayes_factors_from_rows_match_dense_algebra_by_both_routes(tmp_path):
    frame = simulate_censuses(0, taxa=12, censuses=6, exponent=0.3, spread=0.03, noise=0.1)
    frame = frame.assign(**{"class": np.where(frame["taxon"] < "T09", "A", "B"), "density_se": 0})
    exact = row_evidence(frame)
    assert exact["1/3"] - exact["1/2"] > 3 * np.log(10)
    (tmp_path / "rows.yaml").write_text("extends: density-error\nresidual: shared")
    for model in ("power-law-shared", tmp_path / "rows.yaml"):
        weighed = hypotheses.weigh(fitted(frame, model), [], 0)
        assert_agree(
            [row for row in weighed.evidence if row.name == "A" and row.hypothesis in exact], exact
        )


@pytest.mark.parametrize(("estimate", "error", "odds"), [(0.33, 0.05, 323), (0.37, 0.07, 4.89)])
def test_the_2025_estimates_taken_as_gaussian(tmp_path, estimate, error, odds):
    (tmp_path / "one.yaml").write_text(
        "extends: power-law\npriors: {exponent_sd: {distribution: half_normal, sd: 0.00001, "
        "reason: None.}}"
    )
    fit = fitted(
        pd.DataFrame({"taxon": ["a"], "slope": estimate, "se": error}), tmp_path / "one.yaml"
    )
    weighed = hypotheses.weigh(fit, ["0.4"], 0)
    labels = [row["hypothesis"] for row in weighed["hypotheses"]]
    assert labels == ["0", "1/3", "0.4", "1/2", "free"]
    (factor,) = (row for row in weighed.evidence if row.third_against_half)
    assert 10**factor.log10_bf == pytest.approx(odds, rel=0.003)


@pytest.mark.parametrize(
    ("truth", "error", "outcome", "words"),
    [
        (0.33, 0.03, "1/3", "favour 1/3"),
        (0.5, 0.03, "1/2", "favour 1/2"),
        (0.4, 0.6, "cannot tell", "cannot tell"),
        (0.75, 0.03, "neither", "Neither"),
    ],
)
def test_verdicts(truth, error, outcome, words):
    fit = fitted(
        pd.DataFrame({"taxon": range(8), "slope": truth + np.linspace(-0.04, 0.04, 8), "se": error})
    )
    (verdict,) = hypotheses.weigh(fit, [], 0)["verdicts"]
    assert verdict["outcome"] == outcome
    assert words in verdict["sentence"]


def test_leaving_a_taxon_out_matches_doing_so():
    slopes, errors = np.r_[np.linspace(0.25, 0.45, 9), 1.0], np.full(10, 0.06)
    table = herdlaw.read(pd.DataFrame({"taxon": range(10), "slope": slopes, "se": errors}))
    fit = fitted(table)
    influence = leave_one_taxon_out(fit, table, hypotheses.weigh(fit, [], 0)["evidence"], 0)
    for index, row in enumerate(influence):
        exact = slope_evidence(np.delete(slopes, index), errors[1:])
        assert row["log10_bf"] == pytest.approx((exact["1/3"] - exact["1/2"]) / np.log(10), abs=0.1)
        assert row["exponent"] == pytest.approx(np.delete(slopes, index).mean(), abs=0.01)
    assert (influence[0]["method"], influence[-1]["method"], influence[-1]["changes_verdict"]) == (
        "reweighted",
        "refit",
        True,
    )
