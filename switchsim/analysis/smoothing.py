"""Gaussian smoothing of a histogram, and the sampling noise that it leaves. Widths are in bins."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats
from switchsim.kernels import _smoothing


def smoothed(mass: Floats, bandwidths: Sequence[float]) -> Floats:
    """SciPy's `gaussian_filter` of one axis or two, reflected at the edges, but much quicker."""
    grid = np.ascontiguousarray(np.atleast_2d(mass), float)
    down = bandwidths[0] if mass.ndim == 2 else 0
    return _smoothing.smoothed(grid, down, bandwidths[-1]).reshape(mass.shape)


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
