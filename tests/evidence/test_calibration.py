"""Simulation-based calibration of sound and wrong models."""

import numpy as np
import pytest
from scipy import special

import herdlaw
from helpers import simulate_censuses, survey
from herdlaw.core.parallel import Workers
from herdlaw.evidence.calibration import _reliability, calibrate
from herdlaw.fitting.posterior import bind
from herdlaw.fitting.spec import load_model
from herdlaw.survey.mechanisms import Mechanisms
from herdlaw.survey.repeat import Repeat


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.thorough
def test_on_simulated_sightings_the_count_model_passes_and_the_plain_one_fails():
    table = survey(taxa=5, censuses=30, transects=4)
    repeat = Repeat(table, Mechanisms(sizes="aggregations", clumping=2))
    for name, passes in [("counts", True), ("power-law", False)]:
        calibration = calibrate(bind(load_model(name), table), 40, 0, Workers(1), repeat=repeat)
        assert calibration.passed is passes, name
