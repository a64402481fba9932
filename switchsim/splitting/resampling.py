"""Splitting heavy walkers and merging light ones, so that no expected weight changes."""

import numpy as np

from switchsim.arrays import Floats, Ints

# A walker within these multiples of the weight that is wanted is left alone.
_LIGHT = 0.5
_HEAVY = 1.5


def resample(
    weights: Floats, levels: Ints, least: Floats, most_walkers: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """The parent and the weight of each new walker.

    A level gets about `most_walkers`, unless they would be lighter than its `least` weight. It
    keeps its total weight exactly, except where what is light there is less than that together.
    """
    wanted = np.maximum(least, np.bincount(levels, weights, len(least)) / most_walkers)
    ratios = weights / wanted[levels]
    copies = np.where(ratios > _HEAVY, np.rint(ratios), 1).astype(np.int64)
    new_weights = weights / copies

    light = np.flatnonzero(ratios < _LIGHT)
    if len(light):
        light = light[np.argsort(levels[light], kind="stable")]
        total = np.bincount(levels[light], weights[light], len(least))
        survivors = np.maximum(np.rint(total / wanted), 1)
        merged = np.where(total < least, least, total / survivors)[levels[light]]
        copies[light] = systematic_counts(weights[light] / merged, random)
        new_weights[light] = merged
    parents = np.repeat(np.arange(len(weights)), copies)
    return parents, new_weights[parents]


def systematic_counts(expected: Floats, random: np.random.Generator) -> Ints:
    """Whole numbers with these means, whose running sum stays within 1 of that of the means."""
    passed = (np.cumsum(expected) + random.random()).astype(np.int64)
    counts = passed.copy()
    counts[1:] -= passed[:-1]
    return counts


def draw_by_weight(weights: Floats, count: int, random: np.random.Generator) -> Ints:
    """About so many indices, each of which stands for the same share of the weight."""
    counts = systematic_counts(weights * (count / weights.sum()), random)
    return np.repeat(np.arange(len(weights)), counts)
