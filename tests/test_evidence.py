"""Bayes factors against quadrature, and checks against planted faults."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import herdlaw
from helpers import fitted, simulate_censuses
from herdlaw.core.parallel import Workers
from herdlaw.evidence import artefact, checks, hypotheses, prediction, rows, sensitivity
from herdlaw.evidence.calibration import _reliability, calibrate
from herdlaw.evidence.influence import leave_one_taxon_out
from herdlaw.evidence.power import Plan, power
from herdlaw.fitting.fit import bind
from herdlaw.fitting.spec import load_model
from herdlaw.workflow.studies import power_study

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
    found = {}
    for label, value in VALUES.items():
        shared = (0.5 * width) ** 2 * (value is None)
        miss = slopes - (5 / 12 if value is None else value)
        covariance = shared + np.eye(len(slopes)) * (errors**2 + sd[:, None, None] ** 2)
        terms = -0.5 * (np.linalg.slogdet(covariance)[1] + np.linalg.inv(covariance) @ miss @ miss)
        found[label] = special.logsumexp(terms + stats.halfnorm(0, 0.3 * width).logpdf(sd))
    return found


@pytest.mark.parametrize(("taxa", "truth"), [(4, 0.42), (12, 0.33), (30, 0.34), (20, 0.5)])
def test_bayes_factors_match_quadrature_far_into_the_tail(taxa, truth):
    rng = np.random.default_rng(taxa)
    errors = rng.uniform(0.03, 0.1, taxa)
    slopes = rng.normal(truth, np.hypot(errors, 0.05))
    fit = fitted(pd.DataFrame({"taxon": range(taxa), "slope": slopes, "slope_se": errors}))
    found, exact = hypotheses.weigh(fit, hypotheses.DEFAULT, 0), slope_evidence(slopes, errors)
    assert_agree(found["evidence"], exact)
    assert [row["probability"] for row in found["hypotheses"]] == pytest.approx(
        special.softmax(list(exact.values())), abs=0.02
    )
    for width in (0.5, 2):
        assert_agree(
            [row for row in found["prior_widths"] if row["width"] == width],
            slope_evidence(slopes, errors, width),
        )


def row_evidence(frame):
    """Marginal likelihoods for class A with a shared SD: dense algebra and importance sampling."""
    x, y = np.log(frame["density"].to_numpy()), np.log(frame["group_size"].to_numpy())
    same_taxon, same_class = (
        frame[name].to_numpy()[:, None] == frame[name].to_numpy() for name in ("taxon", "class")
    )
    first, found = (frame["class"] == "A").to_numpy(), {}
    for label in ("1/3", "1/2", "free"):
        free = ~first | (label == "free")
        miss = y - 1.5 - np.where(free, 5 / 12, VALUES[label] or 0) * x
        fixed = same_class * (2**2 + 0.5**2 * np.outer(x * free, x * free))

        def log_joint(point, miss=miss, fixed=fixed):
            (u, v, sigma), unit = np.exp(point[:3]), special.expit(point[3])
            own = u**2 + (2 * unit - 1) * u * v * (x[:, None] + x) + v**2 * np.outer(x, x)
            covariance = fixed + same_taxon * own + sigma**2 * np.eye(len(x))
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
        found[label] = special.logsumexp(weights)
    return found


def test_bayes_factors_from_rows_match_dense_algebra_by_both_routes(tmp_path):
    frame = simulate_censuses(0, taxa=12, censuses=6, exponent=0.3, spread=0.03, noise=0.1)
    frame = frame.assign(**{"class": np.where(frame["taxon"] < "T09", "A", "B"), "density_se": 0})
    exact = row_evidence(frame)
    assert exact["1/3"] - exact["1/2"] > 3 * np.log(10)
    (tmp_path / "rows.yaml").write_text("extends: density-error\nresidual: shared")
    for model in ("power-law-shared", tmp_path / "rows.yaml"):
        found = hypotheses.weigh_class(fitted(frame, model), 0, hypotheses.values_of([]), 0)
        assert_agree(found["evidence"], exact)


@pytest.mark.parametrize(("estimate", "error", "odds"), [(0.33, 0.05, 323), (0.37, 0.07, 4.89)])
def test_the_2025_estimates_taken_as_gaussian(tmp_path, estimate, error, odds):
    (tmp_path / "one.yaml").write_text(
        "extends: power-law\npriors: {exponent_sd: {distribution: half_normal, sd: 0.00001, "
        "reason: None.}}"
    )
    fit = fitted(
        pd.DataFrame({"taxon": ["a"], "slope": estimate, "se": error}), tmp_path / "one.yaml"
    )
    found = hypotheses.weigh(fit, ["0.4"], 0)
    assert [row["hypothesis"] for row in found["hypotheses"]] == ["1/3", "0.4", "1/2", "free"]
    assert 10 ** found["evidence"][1]["log10_bf"] == pytest.approx(odds, rel=0.003)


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
    found = leave_one_taxon_out(fit, table, hypotheses.weigh(fit, [], 0)["evidence"], 0)
    for index, row in enumerate(found):
        exact = slope_evidence(np.delete(slopes, index), errors[1:])
        assert row["log10_bf"] == pytest.approx((exact["1/3"] - exact["1/2"]) / np.log(10), abs=0.1)
        assert row["exponent"] == pytest.approx(np.delete(slopes, index).mean(), abs=0.01)
    assert (found[0]["method"], found[-1]["method"], found[-1]["changes_verdict"]) == (
        "reweighted",
        "refit",
        True,
    )


FORMS = ["power-law", "constant", "log-linear", "monod"]


@pytest.mark.parametrize("truth", FORMS)
def test_loo_prefers_the_true_form_or_ties_with_it(truth):
    table = herdlaw.read(simulate_censuses(1, taxa=8, censuses=25, form=truth, noise=0.15))
    found = rows.compare(
        {form: rows.row_checks(fitted(table, form, draws=500), table, 0).rows for form in FORMS}
    )
    ties = {row["fit"] for row in found["models"] if row["ties_with_best"]}
    assert truth in ties
    assert truth == "constant" or ties == {truth}


def test_psis_loo_matches_really_leaving_the_census_out():
    frame = simulate_censuses(2, taxa=4, censuses=8)
    table = herdlaw.read(frame)
    found = rows.row_checks(fitted(table), table, 0).rows
    for index in (0, 13, 27):
        draws, x, y = (
            fitted(frame.drop(index)).draws,
            *np.log(frame.loc[index, ["density", "group_size"]].astype(float)),
        )
        a, b, sd = (
            draws[f"taxon_{name}"][:, index // 8] for name in ("intercept", "slope", "residual_sd")
        )
        tolerance = 0.08 if found["pareto_k"][index] < 0.5 else 0.2  # its variance is then infinite
        assert found["elpd"][index] == pytest.approx(
            np.log(stats.norm(a + b * x, sd).pdf(y).mean()), abs=tolerance
        )
        assert found["loo_pit"][index] == pytest.approx(
            stats.norm(a + b * x, sd).cdf(y).mean(), abs=0.02
        )


def test_high_pareto_k_comes_with_advice():
    frame = pd.DataFrame({"elpd": [-1.0, -2], "pareto_k": [0.1, 0.2]})
    assert not rows.compare({"a": frame, "b": frame - 1})["advice"]
    assert "student-t" in rows.compare({"a": frame, "b": frame + 1})["advice"]


def misfits(frame):
    table = herdlaw.read(frame)
    fit = fitted(table)
    by_row = rows.row_checks(fit, table, 0)
    found = pd.concat([checks.taxon_checks(fit, table, 0), by_row.statistics]).query("flagged")
    return set(zip(found["taxon"], found["statistic"], strict=True)), by_row.overall


def test_checks_pass_on_data_from_the_model():
    results = [misfits(simulate_censuses(seed, taxa=10, censuses=30)) for seed in range(5)]
    # Each survey has about a one in ten chance of a false alarm.
    assert (
        sum(
            bool(found) or any(row["flagged"] for row in overall["tests"])
            for found, overall in results
        )
        <= 2
    )
    coverage = np.mean(
        [[row["observed"] for row in overall["coverage"]] for _, overall in results], axis=0
    )
    assert coverage == pytest.approx([0.5, 0.9], abs=0.04)


def test_checks_name_the_planted_taxa():
    frame = simulate_censuses(0, taxa=25, censuses=40)
    x = np.log(frame["density"]) - 1
    noise = (
        np.random.default_rng(0).spawn(1)[0].normal(size=len(frame))
    )  # not the densities' stream
    faults = {"T01": 0.25 * x**2, "T02": 1.2 * noise, "T03": 0.8 * x}
    for taxon, change in faults.items():
        frame["group_size"] *= np.exp(change * (frame["taxon"] == taxon))
    found, _ = misfits(frame)
    assert {("T01", "curvature"), ("T02", "scatter"), ("T03", "slope")} <= found
    assert {taxon for taxon, _ in found} == set(faults)


def test_overall_checks_see_unequal_spread_and_heavy_tails():
    frame, rng = simulate_censuses(0, censuses=40, noise=0.05), np.random.default_rng(0).spawn(1)[0]
    faults = {
        "unequal spread": rng.normal(0, 0.15 * frame["density"] ** 0.5),
        "tails": 0.2 * rng.standard_t(2, len(frame)),
    }
    for name, change in faults.items():
        _, overall = misfits(frame.assign(group_size=frame["group_size"] * np.exp(change)))
        assert name in [row["statistic"] for row in overall["tests"] if row["flagged"]]


def test_the_prior_check_notices_an_absurd_taxon():
    frame = simulate_censuses(0, taxa=3)
    table = herdlaw.read(
        frame.assign(group_size=frame["group_size"] * np.where(frame["taxon"] == "T01", 1e5, 1))
    )
    assert checks.prior_check(bind(load_model("power-law"), table), table, 0)["outside"] == ["T01"]


def test_power_scaling_notices_a_prior_in_conflict(tmp_path):
    (tmp_path / "sure.yaml").write_text(
        "extends: power-law\npriors: {exponent: {distribution: normal, mean: 0.5, sd: 0.02, "
        "reason: Test.}}"
    )
    vague, sure = (
        sensitivity.power_scaling(fitted(simulate_censuses(0), model))[0]
        for model in ("power-law", tmp_path / "sure.yaml")
    )
    assert vague["prior"] < 0.05 < sure["prior"]


def test_predictions_cover_new_censuses_and_widen_for_a_new_taxon():
    frame = simulate_censuses(0, taxa=6, censuses=200)
    posterior = fitted(frame[::2]).posterior()
    held_out = frame[1::2]
    found = prediction.bands(
        posterior, {name: own["density"].to_numpy() for name, own in held_out.groupby("taxon")}
    )
    inside = (
        held_out["group_size"]
        .reset_index(drop=True)
        .between(found["group_size_census_lower"], found["group_size_census_upper"])
    )
    assert inside.mean() == pytest.approx(0.95, abs=0.03)
    known, new = prediction.predict(posterior, [3], ["T00", "new"]).itertuples()
    assert known.herd_density_upper == pytest.approx(3 / known.group_size_lower)
    assert (
        new.group_size_upper / new.group_size_lower
        > 2 * known.group_size_upper / known.group_size_lower
    )


def test_whether_a_verdict_survives_the_shuffle_check():
    def judged(noise, p):
        return artefact.judge(
            "A",
            [{"level": "class", "name": "A", "slope": 0.35, "shuffle_mean": noise, "shuffle_p": p}],
        )

    assert [
        judged(0.01, 0.001)["survives"],
        judged(0.2, 0.001)["survives"],
        artefact.judge("A", None)["survives"],
    ] == [True, False, None]
    assert "may not rise" in judged(0.33, 0.4)["shuffle_sentence"]


def test_calibration_passes_the_model_and_fails_a_wrong_one(tmp_path):
    model = bind(load_model("power-law"), herdlaw.read(simulate_censuses(0, taxa=5, censuses=6)))
    (tmp_path / "wide.yaml").write_text(
        "extends: power-law\npriors: {exponent_sd: {distribution: half_normal, sd: 1.5, "
        "reason: Test.}}"
    )
    sound = calibrate(model, 80, 0, Workers(1))
    assert sound["passed"]
    assert np.mean([row["coverage_90"] for row in sound["parameters"]]) == pytest.approx(
        0.9, abs=0.05
    )
    wrong = calibrate(model, 40, 0, Workers(1), load_model(tmp_path / "wide.yaml"))
    assert not wrong["passed"]
    assert "exponent_sd" in [row["parameter"] for row in wrong["parameters"] if not row["passed"]]


@pytest.mark.parametrize("tests", [8, 50])
def test_overconfident_probabilities_fail_however_many_tests_share_the_level(tests):
    rng = np.random.default_rng(0)
    log_odds = rng.normal(0, 2, 500)
    third = rng.random(500) < special.expit(log_odds)
    assert _reliability(special.expit(log_odds), third, 0.01 / tests, 0)["passed"]
    assert not _reliability(special.expit(3 * log_odds), third, 0.01 / tests, 0)["passed"]


def test_a_power_figure_owns_up_to_fits_that_mixed_poorly(tmp_path, monkeypatch):
    stamps = []
    monkeypatch.setattr("herdlaw.evidence.power._replicate", lambda *_: (0.0, False))
    monkeypatch.setattr(
        "herdlaw.report.style.export",
        lambda _, caution: stamps.append(caution) or {"png": b"", "pdf": b""},
    )
    power_study({"taxa": [2], "censuses": [3], "replicates": 2}, 0, tmp_path, Workers(1))
    assert stamps == ["4 short fits mixed poorly; none is left out."]


def test_power_is_near_its_closed_form():
    plan = Plan(taxa=[20], censuses=[15], exponent_sd=0.25, replicates=40)
    found = power(plan, 0, Workers(1))
    # With known variances, ln BF is Normal with mean d²/2 and SD d.
    d = (1 / 6) / np.sqrt((0.25**2 + 0.4**2 / 12) / 20)
    assert found["decisive"].mean() == pytest.approx(
        stats.norm.cdf(d / 2 - np.log(10) / d), abs=0.15
    )
    assert found["misleading"].mean() < 0.08
