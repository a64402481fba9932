"""Errors and confidence intervals. Trajectories are the independent units throughout.

An error is a standard error, widened so that the truth lies within two errors of the value 95% of
the time, however few the trajectories are. With many, the widening vanishes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from switchsim.arrays import Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
Z = float(special.ndtri(1 - _TAIL))

_CHUNK_VALUES = 2**18
_ROUNDING = 8 * np.finfo(float).eps  # as a share of a value
_MIN_DEGREES = 2  # what one trajectory that differs from all the others is worth
# Leaving out one of n equal trajectories raises a positive mean by 1 / (n - 1) of it at most.
_POSITIVE_SLACK = 2
# Edgeworth's expansion asks for 1.1 times the squared skew. Twice that, since a sample shows less.
_SKEW_WEIGHT = 2.2
_MAX_SKEW_WIDENING = 2


def widening(degrees: ArrayLike) -> Floats:
    """Student's quantile over the normal one, for an error with this many degrees of freedom."""
    return np.asarray(special.stdtrit(np.asarray(degrees, float), 1 - _TAIL) / Z)


@np.errstate(divide="ignore", invalid="ignore")
def _error(value: Floats, count: int, powers: Floats, largest: Floats) -> Floats:
    """From how the value shifts without each trajectory: the sums of `_powers`, and the largest.

    A scatter that rests on few trajectories is itself uncertain, which Student's t allows for.
    Where a few stand out, as with a rare state, it rests on those alone (Satterthwaite), and a low
    value comes with a low scatter (Edgeworth).
    """
    second, third, fourth = _centred(count, powers)
    standard_error = np.sqrt(second * (count - 1) / count)
    unevenness = np.abs(fourth / second**2 - 1 / count)
    degrees = np.fmin(count - 1, np.maximum(2 / unevenness, _MIN_DEGREES))
    skew = np.abs(third) / second**1.5
    # A few trajectories cannot show a skew, so a positive quantity is given that of a gamma law.
    positive = largest * (count - 1) <= _POSITIVE_SLACK * value
    skew = np.fmax(skew, np.where(positive, 2 * standard_error / value, 0.0))
    for_skew = np.minimum(1 + _SKEW_WEIGHT * skew**2, _MAX_SKEW_WIDENING)
    return np.where(second > 0, standard_error * widening(degrees) * for_skew, np.nan)


def _powers(shift: Floats) -> Floats:
    """The sums of the first to fourth powers along the first axis."""
    square = shift * shift
    return np.asarray(np.array([shift, square, square * shift, square * square]).sum(axis=1))


def jackknife(
    statistic: Callable[..., Floats], weight: Floats, *integrals: Floats
) -> tuple[Floats, Floats]:
    """A function of time averages, and its error from leaving out one trajectory at a time.

    Each integral is [trajectory, column]. `statistic` takes their averages, each as [case, column],
    and returns [case, ...]. The error is NaN unless two trajectories differ, since that none did is
    no proof that none would.
    """
    total = weight.sum()
    sums = [integral.sum(axis=0) for integral in integrals]
    value = statistic(*(whole[None] / total for whole in sums))[0]
    rows = np.flatnonzero(weight > 0)
    count = len(rows)
    if count < 2:
        return value, np.full_like(value, np.nan)
    powers = _powers(np.zeros((0, *value.shape)))
    largest = np.zeros_like(value)
    step = max(_CHUNK_VALUES // sum(map(len, sums)), 1)
    for at in range(0, count, step):
        left_out = rows[at : at + step]
        rest = (total - weight[left_out])[:, None]
        averages = [
            (whole - integral[left_out]) / rest
            for whole, integral in zip(sums, integrals, strict=True)
        ]
        shift = statistic(*averages) - value
        shift = np.where(np.abs(shift) <= _ROUNDING * np.abs(value), 0.0, shift)
        powers += _powers(shift)
        largest = np.maximum(largest, shift.max(axis=0))
    return value, _error(value, count, powers, largest)


def _centred(count: int, powers: Floats) -> tuple[Floats, Floats, Floats]:
    """Sums of the second to fourth powers about the mean, from those of all four about 0."""
    first, second, third, fourth = powers
    mean = first / count
    spread = second - count * mean**2
    return (
        np.where(spread > count * _ROUNDING * second, spread, 0.0),
        third - 3 * mean * second + 2 * count * mean**3,
        fourth - 4 * mean * third + 6 * mean**2 * second - 3 * count * mean**4,
    )


def ratio(top: NDArray[Any], bottom: NDArray[Any]) -> tuple[float, float]:
    """The ratio of two sums over trajectories, and its error to first order.

    Unlike the jackknife's, this stays finite when one trajectory has all of `bottom`.
    """
    count = len(top)
    total = float(bottom.sum())
    if total == 0:
        return np.nan, np.nan
    value = float(top.sum()) / total
    if count < 2:
        return value, np.nan
    residual = value * bottom - top
    residual = np.where(np.abs(residual) <= _ROUNDING * np.abs(top), 0.0, residual)
    shift = residual / total * count / (count - 1)
    return value, float(_error(np.asarray(value), count, _powers(shift), shift.max()))


def share_error(share: ArrayLike, trials: int) -> Floats:
    """The error that reaches the further end of the share's interval, so it is never 0."""
    share = np.asarray(share, float)
    reach = np.abs(share_interval(share * trials, trials) - share[..., None])
    return np.asarray(reach.max(axis=-1) / Z)


def share_interval(hits: ArrayLike, trials: ArrayLike) -> Floats:
    """Clopper and Pearson's interval, as [..., 2]. It never covers less than it claims."""
    k = np.asarray(hits, float)
    n = np.asarray(trials, float)
    low = np.where(k > 0, special.betaincinv(k, n - k + 1, _TAIL), 0.0)
    high = np.where(k < n, special.betaincinv(k + 1, n - k, 1 - _TAIL), 1.0)
    return np.where((n > 0)[..., None], np.stack([low, high], axis=-1), np.nan)


def rate_interval(count: ArrayLike, exposure: ArrayLike) -> Floats:
    """Garwood's interval for the rate of a Poisson process, as [..., 2]; one-sided at count 0."""
    k, time = np.broadcast_arrays(np.asarray(count, float), np.asarray(exposure, float))
    low = np.where(k > 0, special.gammaincinv(k, _TAIL), 0.0)
    high = special.gammaincinv(k + 1, np.where(k > 0, 1 - _TAIL, CONFIDENCE))
    return np.stack([low, high], axis=-1) / np.where(time > 0, time, np.nan)[..., None]
