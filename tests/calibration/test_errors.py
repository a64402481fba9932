"""The jackknife's errors on made-up trajectories, of which there can be many more."""

import numpy as np
import pytest
from calibration.harness import ERRORS, MIN_COVERAGE

from switchsim.analysis.errorbars import jackknife, ratio

REPEATS = 2000


def averages(law, count):
    """As [trajectory, repeat], with mean 1."""
    random, shape = np.random.default_rng(1), (count, REPEATS)
    if law == "normal":
        return random.normal(1, 0.1, shape)
    if law == "exponential":
        return random.exponential(size=shape)
    visits = 5  # to a rare state, by all trajectories together, each for an exponential time
    return random.gamma(random.poisson(visits / count, shape)) * count / visits


@pytest.mark.parametrize("count", [2, 3, 10, 300])
@pytest.mark.parametrize("law", ["normal", "exponential", "rare"])
def test_two_errors_hold_the_mean_where_two_plain_standard_errors_do_not(law, count):
    values = averages(law, count)
    mean, error = jackknife(lambda x: x, np.ones(count), values)
    assert np.mean(np.abs(mean - 1) < ERRORS * error) >= MIN_COVERAGE
    plain = values.std(axis=0, ddof=1) / np.sqrt(count)
    if count < 10 or law == "rare":
        assert np.mean(np.abs(mean - 1) < ERRORS * plain) < MIN_COVERAGE
    if law == "normal":
        assert np.mean(np.abs(mean - 1) < ERRORS * error) < 0.98


def test_trajectories_that_all_agree_give_no_error():
    weight = np.array([0.1, 0.7, 3.3])
    for level in 0, 0.3, 1e9:
        assert np.isnan(jackknife(lambda x: x, weight, level * weight[:, None])[1])
        assert np.isnan(ratio(level * weight, weight)[1])
