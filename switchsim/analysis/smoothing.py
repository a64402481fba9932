"""Gaussian smoothing of a histogram, and the sampling noise that it leaves. Widths are in bins."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats
from switchsim.kernels import _smoothing

_REACH = 4  # bandwidths, beyond which the weights are dropped
_DECIMALS = 14  # so that bins which differ only by rounding error are level


def smoothed(mass: Floats, bandwidths: Sequence[float]) -> Floats:
    """SciPy's `gaussian_filter` of one axis or two, reflected at the edges, but much quicker."""
    grid = np.ascontiguousarray(np.atleast_2d(mass), float)
    down = _weights(bandwidths[0] if mass.ndim == 2 else 0)
    across = _weights(bandwidths[-1])
    return _smoothing.smoothed(grid, down, across, 10.0**_DECIMALS).reshape(mass.shape)


def _weights(bandwidth: float) -> Floats:
    radius = int(_REACH * bandwidth + 0.5)
    if not radius:
        return np.ones(1)
    weights = np.exp(-0.5 / bandwidth**2 * np.arange(-radius, radius + 1) ** 2)
    return np.asarray(weights / weights.sum())


def root_noise(shape: Sequence[int], bandwidths: Sequence[float], draws: float) -> Floats:
    """The deviation of the square root of each smoothed bin, which is the same at any height."""
    along = [np.sqrt(_squared_weights(*axis)) for axis in zip(shape, bandwidths, strict=True)]
    along[0] /= 2 * math.sqrt(draws)
    return functools.reduce(np.multiply.outer, along)


def _squared_weights(length: int, bandwidth: float) -> Floats:
    """Their sum, for each bin along one axis."""
    if not bandwidth:
        return np.ones(length)
    centres = np.arange(0.5, length)
    to_edge = np.minimum(centres, length - centres)
    # Reflection counts the same draws twice.
    folded = 1 + np.exp(-((to_edge / bandwidth) ** 2))
    return np.asarray(folded / max(2 * math.sqrt(math.pi) * bandwidth, 1))
