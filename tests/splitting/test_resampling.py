"""Splitting and merging must change no expected weight."""

import numpy as np
from support import TOLERANCE, z_scores

from switchsim.splitting.resampling import resample

LEVELS = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2, 0])
WEIGHTS = np.array([1, 0.02, 0.05, 0.1, 3e-12, 1e-13, 2e-13, 1e-31, 3e-31, 0.01])
LEAST = np.array([0, 1e-12, 1e-30])


def inherited(trials):
    """[trial, walker]: the weight of each one's children."""
    random = np.random.default_rng(1)
    outcomes = (resample(WEIGHTS, LEVELS, LEAST, 4, random) for _ in range(trials))
    return np.array([np.bincount(parents, weights, len(WEIGHTS)) for parents, weights in outcomes])


def test_each_walker_keeps_its_weight_on_average():
    shares = inherited(3000) / WEIGHTS
    is_light = shares.std(axis=0) > 1e-9
    assert is_light.sum() == 8
    np.testing.assert_allclose(shares[:, ~is_light], 1)
    assert z_scores(shares[:, is_light], 1).max() < TOLERANCE
    assert z_scores(shares[:, is_light], 1.15).max() > TOLERANCE


def test_a_level_above_its_least_weight_keeps_its_total_exactly():
    totals = inherited(50)[:, LEVELS == 0].sum(axis=1)
    np.testing.assert_allclose(totals, WEIGHTS[LEVELS == 0].sum())


def test_a_heavy_walker_cannot_flood_its_level():
    parents, _ = resample(np.ones(1), np.full(1, 2), LEAST, 4, np.random.default_rng(1))
    assert len(parents) == 4
