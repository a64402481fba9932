"""The error of a function of the replicates' sums, and whether they are enough for it to hold."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtri, stdtrit

from switchsim.analysis.estimate import Estimate
from switchsim.arrays import Floats

Sums = Mapping[str, Floats]

_UPPER = 0.975
DEVIATE = float(ndtri(_UPPER))  # errors, within which the truth is to lie 95% of the time
_FEW = 3  # replicates, which must not carry half of an estimate
_PER_SQUARED_SKEWNESS = 8  # replicates
_ENOUGH_FOR_ANY_SKEWNESS = 900
_ROUNDING = 1e-12  # a relative error that is no scatter


class Jackknife:
    """A function of the sums over replicates, with the error of each of its values."""

    def __init__(self, function: Callable[[Sums], Floats], groups: Sums) -> None:
        """`function` takes and gives arrays that begin with an axis of alternatives."""
        count = len(groups["replicates"])
        # Row 0 leaves nothing out. Sums, since a difference would lose all beside a large term.
        included = np.vstack([np.ones(count), 1 - np.eye(count)])
        values = function({k: np.einsum("ag,g...->a...", included, v) for k, v in groups.items()})
        self.value = values[0]
        self.error = np.full(self.value.shape, np.nan)
        self.rests_on_few = self.value > 0
        if count < 2:
            return
        left_out = values[1:] / np.where(self.value > 0, self.value, 1)
        spread = left_out.std(axis=0)
        relative = math.sqrt(count - 1) * spread
        scatters = relative > _ROUNDING
        standardised = (left_out - left_out.mean(axis=0)) / np.where(scatters, spread, np.inf)
        skewness = np.abs(np.mean(standardised**3, axis=0))
        self.error = _widened(relative, skewness, count) * self.value

        shares = 1 - left_out * (count - 1) / count
        is_carried = np.sort(shares, axis=0)[-_FEW:].sum(axis=0) > 1 / 2
        is_skewed = count < _needed(relative * math.sqrt(count), skewness)
        is_skewed &= groups["replicates"].sum() < _ENOUGH_FOR_ANY_SKEWNESS
        self.rests_on_few &= scatters & (is_carried | is_skewed)

    def at(self, *where: int) -> Estimate:
        return Estimate(float(self.value[where]), float(self.error[where]))


def _widened(relative: Floats, skewness: Floats, count: int) -> Floats:
    """The relative error that reaches the further end of the 95% interval.

    That is Student's, with the Cornish-Fisher term for skewness, on the log scale to second order.
    """
    student = float(stdtrit(count - 1, _UPPER))
    reach = relative * (student + skewness * (2 * DEVIATE**2 + 1) / (6 * math.sqrt(count)))
    return np.asarray(reach * (1 + np.minimum(reach, 1) / 2) / DEVIATE)


def _needed(variation: Floats, skewness: Floats) -> Floats:
    """Replicates that have missed their tail look too symmetric, but still vary widely.

    So the skewness is taken to be at least that of a lognormal law, which varies as much.
    """
    return _PER_SQUARED_SKEWNESS * np.maximum(skewness, 3 * variation + variation**3) ** 2
