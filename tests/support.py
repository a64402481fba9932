"""Helpers that several test modules share."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from switchsim.results.arrays import ROWS, SUMS

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"

# A correct simulator passes each comparison but for a chance of about 1e-5.
TOLERANCE = 4.5


def outside_file(name):
    """A file or folder of test material that is not ours to ship. Skips the test without it."""
    folder = os.environ.get("SWITCHSIM_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"needs {name} in the folder that SWITCHSIM_TEST_DATA names")
    return Path(folder) / name


def two_gene_exact(regime):
    """The two-gene circuit's stationary law, from a solver that shares no code with ours."""
    return json.loads((ROOT / "tests/data/two_gene_exact.json").read_text())[regime]


def z_scores(samples, exact):
    """How many standard errors the mean over the first axis lies from the exact value."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return np.abs(samples.mean(axis=0) - exact) / error


def assert_same_results(first, second):
    """Every trajectory is identical, and sums over trajectories agree to rounding."""
    assert first.indices == second.indices
    for one, other in zip(first, second, strict=True):
        assert one.recording == other.recording
        for name in ROWS:
            np.testing.assert_array_equal(one[name], other[name], err_msg=name)
        for name in SUMS:
            floor = 1e-15 * np.abs(one[name]).max(initial=0)
            np.testing.assert_allclose(one[name], other[name], 1e-12, floor, err_msg=name)
