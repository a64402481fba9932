"""Smoothing of a histogram, in a time that falls with the share of its bins that are empty."""

import numpy as np

from libc.math cimport exp, rint
from libc.stdint cimport int64_t

cdef double REACH = 4  # bandwidths, beyond which the weights are dropped
cdef double ROUNDING_SCALE = 1e14  # so that bins which differ only by rounding error are level


cdef double[::1] gaussian_weights(double bandwidth):
    cdef int64_t radius = <int64_t>(REACH * bandwidth + 0.5), offset, at
    cdef double[::1] weights = np.ones(2 * radius + 1)
    cdef double total = 1
    for offset in range(1, radius + 1):
        weights[radius + offset] = exp(-0.5 * (offset / bandwidth) ** 2)
        weights[radius - offset] = weights[radius + offset]
        total += 2 * weights[radius + offset]
    for at in range(weights.shape[0]):
        weights[at] /= total
    return weights


cdef inline int64_t reflected(int64_t at, int64_t length) noexcept nogil:
    while not 0 <= at < length:
        at = -1 - at if at < 0 else 2 * length - 1 - at
    return at


cdef inline void add_scaled(
    double* target, const double* source, double factor, int64_t count
) noexcept nogil:
    cdef int64_t at
    for at in range(count):
        target[at] += factor * source[at]


cdef (int64_t, int64_t) spread_along(
    const double* source, double* target, int64_t length, const double[::1] weights
) noexcept nogil:
    """Add the smoothed row to `target`. Returns the start and stop of the bins that it reaches."""
    cdef int64_t width = weights.shape[0], radius = width // 2
    cdef int64_t start = length, stop = 0, at, offset
    for at in range(length):
        if source[at] == 0:
            continue
        start = min(start, max(at - radius, 0))
        stop = min(at + radius + 1, length)
        if radius <= at < length - radius:
            add_scaled(target + at - radius, &weights[0], source[at], width)
        else:
            for offset in range(width):
                target[reflected(at - radius + offset, length)] += source[at] * weights[offset]
    return start, stop


def smoothed(const double[:, ::1] mass, double bandwidth_down, double bandwidth_across):
    """By a Gaussian along each axis, reflected at the edges."""
    cdef double[::1] down = gaussian_weights(bandwidth_down)
    cdef double[::1] across = gaussian_weights(bandwidth_across)
    cdef int64_t rows = mass.shape[0], columns = mass.shape[1], radius = down.shape[0] // 2
    cdef int64_t row, column, offset, target, start, stop
    result = np.zeros((rows, columns))
    cdef double[:, ::1] height = result
    cdef double[::1] line = np.zeros(columns)
    for row in range(rows):
        start, stop = spread_along(&mass[row, 0], &line[0], columns, across)
        if start >= stop:
            continue
        for offset in range(down.shape[0]):
            target = reflected(row - radius + offset, rows)
            add_scaled(&height[target, start], &line[start], down[offset], stop - start)
        line[start:stop] = 0
    for row in range(rows):
        for column in range(columns):
            if height[row, column] != 0:
                height[row, column] = rint(height[row, column] * ROUNDING_SCALE) / ROUNDING_SCALE
    return result
