"""Moments and their errors, against exact laws."""

import numpy as np
import pytest
from support import TOLERANCE

import switchsim
from switchsim.analysis.errorbars import jackknife

# The stationary law of the paper's critical case, from the master equation.
MEAN, VARIANCE, COVARIANCE = 50.4937235, 1237.6766, -1174.65829
PROMOTER = [0.00982830375, 0.495108932, 0.495062765]


def z(entry, key, exact):
    return np.abs(np.subtract(entry[key], exact) / entry[f"{key}_error"]).max()


@pytest.fixture(scope="module")
def critical(made):
    return switchsim.analyze(made("critical"))["points"][0]


def test_critical_moments_are_the_exact_ones(critical):
    (pair,) = critical["pairs"]
    assert z(critical, "mean", MEAN) < TOLERANCE
    assert z(critical, "variance", VARIANCE) < TOLERANCE
    assert z(critical, "fano", VARIANCE / MEAN) < TOLERANCE
    assert z(pair, "covariance", COVARIANCE) < TOLERANCE
    assert z(pair, "correlation", COVARIANCE / VARIANCE) < TOLERANCE
    assert z(critical["promoters"], "share", PROMOTER) < TOLERANCE
    assert z(critical, "variance", 1.15 * VARIANCE) > TOLERANCE
    (first, second), between = critical["variance"], pair["covariance"]
    np.testing.assert_allclose(critical["covariance"], [[first, between], [between, second]], 1e-9)
    assert critical["simulated_time"] == 200 * 9e4
    assert critical["measured_time"] == pytest.approx(200 * 6e4)
    assert critical["warnings"] == []


def test_priming_is_that_of_the_exact_law(critical):
    priming = critical["priming"]
    assert z(priming, "distance", (2 * MEAN - 99) / np.sqrt(2)) < TOLERANCE
    assert z(priming, "distance", 0) > TOLERANCE
    assert z(priming, "spread_along", np.sqrt(VARIANCE - COVARIANCE)) < TOLERANCE
    assert z(priming, "spread_across", np.sqrt(VARIANCE + COVARIANCE)) < TOLERANCE
    assert priming["visited"] == 1
    assert priming["relaxation_resolved"]
    assert priming["relaxation_time"] == pytest.approx(critical["relaxation_time"][0], rel=0.1)


def test_theory_stands_beside_the_simulation(critical):
    assert critical["regime"] == "critical"
    assert critical["theory"]["hyperplane"]["total"] == pytest.approx(99)
    np.testing.assert_allclose(critical["theory"]["basal_attractors"], [[50.4903] * 2], 1e-6)


def test_with_equal_weights_the_error_is_the_usual_one():
    values = np.random.default_rng(1).normal(size=(300_000, 2))
    mean, error = jackknife(lambda x: x, np.full(len(values), 3.0), 3 * values)
    np.testing.assert_allclose(mean, values.mean(axis=0))
    np.testing.assert_allclose(error, values.std(axis=0, ddof=1) / np.sqrt(len(values)), 1e-4)


def test_one_trajectory_has_no_errors(summary, poisson):
    entry = summary(poisson, {"run.trajectories": 1})
    assert entry["mean_error"] == entry["variance_error"] == [None, None]
    assert entry["mean"] == pytest.approx([10, 10], abs=TOLERANCE * np.sqrt(2 * 10 / 100))


def test_sampled_covariance_has_the_exact_diagonal(summary):
    document = {"circuit": {"N": 4, "R": 20}, "run": {"trajectories": 20, "time": 2e4, "seed": 1}}
    exact, sampled, none = (
        summary(document, {"record.covariance": way, "record.pairs": [[1, 3]]})
        for way in ("exact", "sampled", "none")
    )
    assert sampled["covariance_method"] == "sampled"
    np.testing.assert_allclose(np.diag(sampled["covariance"]), exact["variance"], 1e-9)
    np.testing.assert_allclose(sampled["correlation"], exact["correlation"], atol=0.02)
    assert none["covariance"][0][1] is None
    assert none["covariance"][2][0] == pytest.approx(exact["covariance"][0][2])


def test_each_stage_has_its_own_moments(simulate, poisson):
    result = simulate({**poisson, "schedule": [{"time": 60, "set": {"rates.basal": 30}}]})
    (entry,) = switchsim.analyze(result)["points"]
    before, after = entry["stages"]
    later = 30 - 20 / 50  # the approach to the new level takes one lifetime of the 50
    assert z(before, "mean", 10) < TOLERANCE
    assert z(after, "mean", later) < TOLERANCE < z(after, "mean", 30)
    assert z(entry, "mean", (10 + later) / 2) < TOLERANCE
    assert switchsim.analyze(result, stage=1)["points"][0]["mean"] == after["mean"]
    with pytest.raises(switchsim.InputError, match="stages are 0 to 1"):
        switchsim.analyze(result, stage=2)
