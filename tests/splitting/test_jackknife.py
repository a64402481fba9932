"""The errors and the stopping rule, on replicates of a known law."""

import numpy as np
import pytest

from switchsim.splitting.estimator import next_check
from switchsim.splitting.jackknife import DEVIATE, Jackknife

RUNS = 300
GROUPS = 64


def stopped(spread, goal):
    """The values, errors and counts at which runs stop, for lognormal replicates of mean 1."""
    replicates = np.random.default_rng(1).lognormal(-(spread**2) / 2, spread, (2000, RUNS))
    results = np.full((3, RUNS), np.nan)
    count = 0
    while np.isnan(results).any():
        count = next_check(count)
        parts = np.array_split(replicates[:count], min(count, GROUPS))
        groups = {
            "sum": np.array([part.sum(axis=0) for part in parts]),
            "replicates": np.array([len(part) for part in parts], float),
        }
        found = Jackknife(lambda sums: sums["sum"] / sums["replicates"][:, None], groups)
        stops = np.isnan(results[0]) & ~found.rests_on_few & (found.error <= goal * found.value)
        results[:, stops] = np.array([found.value, found.error, np.full(RUNS, count)])[:, stops]
        assert count < len(replicates)
    return results


@pytest.mark.parametrize("spread", [0.3, 1.3])
def test_intervals_cover_the_mean_however_skewed_the_replicates(spread):
    values, errors, counts = stopped(spread, 0.3)
    assert np.mean(np.abs(values - 1) < DEVIATE * errors) >= 0.88
    assert np.mean(np.abs(values - 1.2) < DEVIATE * errors) < 0.6
    assert (np.median(counts) == 20) == (spread < 1)
