"""Truncation bounds: which counts the state space may hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.arrays import Floats, Ints

MARGIN = 8  # molecules allowed beyond what is known to be needed
FAR_FROM_ZERO = 500  # below this count, a lower bound saves too few states to be worth its risk


def bounded_quantities(counts: Ints) -> Ints:
    """What is bounded from above: each count, its negative, and the sum of all."""
    return np.concatenate([counts, -counts, counts.sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The states whose `bounded_quantities` are all at or below `maxima`."""

    maxima: Ints

    @classmethod
    def between(cls, lower: Ints, upper: Ints, total: int) -> "Bounds":
        return cls(np.concatenate([upper, -lower, [total]]))

    @classmethod
    def up_to(cls, upper: Ints, total: int) -> "Bounds":
        return cls.between(np.zeros_like(upper), upper, total)

    @classmethod
    def around(cls, initial: Ints, least: Floats, most: Floats) -> "Bounds":
        """A little more than this range of each count."""
        upper = np.maximum(initial, most.clip(0, limits.COUNT).astype(np.int64))
        lower = np.minimum(initial, least.clip(0, limits.COUNT).astype(np.int64))
        lower = np.where(lower > FAR_FROM_ZERO, lower - MARGIN, 0)
        total = initial.sum() + (upper - initial).max() + MARGIN
        return cls.between(lower, upper + MARGIN, total)

    @property
    def widest_range(self) -> int:
        """The most by which one count can differ between two states."""
        upper, negated_lower = self.maxima[:-1].reshape(2, -1)
        return int((upper + negated_lower).max())

    def contain(self, counts: Ints) -> NDArray[np.bool_]:
        return np.asarray(np.all(bounded_quantities(counts) <= self.maxima, axis=-1))
