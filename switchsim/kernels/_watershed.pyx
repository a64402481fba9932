"""The basins of a surface's peaks, and the passes between them.

SciPy's `watershed_ift` needs the peaks to be given and heights of 16 bits, and finds no passes.
"""

import numpy as np

from libc.stdint cimport int64_t

# The columns of the table of passes. Those from one basin are linked into a list.
cdef enum:
    SADDLE
    ONE
    OTHER
    CROSSING  # when it was found, which orders two passes through one bin
    NEXT
    FIELDS


cdef inline bint is_above(const double* height, int64_t one, int64_t other) noexcept nogil:
    """Of two level bins, the later counts as the higher, so that a plateau has one peak."""
    return height[one] > height[other] or (height[one] == height[other] and one > other)


cdef inline int64_t higher(const double* height, int64_t earlier, int64_t later) noexcept nogil:
    return earlier if height[earlier] > height[later] else later


cdef void step_uphill(const double[:, ::1] surface, int64_t[::1] uphill, int64_t[::1] in_row):
    """Point each bin at the highest of itself and its eight neighbours. `in_row` is scratch."""
    cdef const double* height = &surface[0, 0]
    cdef int64_t rows = surface.shape[0], columns = surface.shape[1]
    cdef int64_t row, at, first, last, best
    for row in range(rows):
        first = row * columns
        last = first + columns - 1
        for at in range(first, last + 1):
            best = higher(height, max(at - 1, first), at)
            in_row[at] = higher(height, best, min(at + 1, last))
    for at in range(rows * columns):
        best = in_row[at]
        if at >= columns:
            best = higher(height, in_row[at - columns], best)
        if at < (rows - 1) * columns:
            best = higher(height, best, in_row[at + columns])
        uphill[at] = best


cdef int64_t climb(int64_t* uphill, int64_t start) noexcept nogil:
    """The peak above a bin. Those on the way are pointed straight at it, to save later climbs."""
    cdef int64_t peak = start, following
    while uphill[peak] != peak:
        peak = uphill[peak]
    while start != peak:
        following = uphill[start]
        uphill[start] = peak
        start = following
    return peak


def basins(const double[:, ::1] height):
    """The basin of each bin, and the peak of each basin. Bins are numbered row by row."""
    cdef int64_t size = height.shape[0] * height.shape[1], at
    labels = np.empty(size, np.int64)
    cdef int64_t[::1] label = labels, uphill = np.empty(size, np.int64)
    step_uphill(height, uphill, label)
    peaks = []
    for at in range(size):
        if uphill[at] == at:
            label[at] = len(peaks)
            peaks.append(at)
    # Backwards, since a plateau leads to later bins, whose climbs are then already made.
    for at in range(size - 1, -1, -1):
        label[at] = label[climb(&uphill[0], at)]
    return labels, peaks


def passes(const double[:, ::1] surface, const int64_t[::1] label, int64_t basin_count):
    """For basins that touch, [the bin of their highest pass, one, the other], highest first.

    Two basins are listed in both orders if each lies on either side of the other somewhere.
    """
    cdef const double* height = &surface[0, 0]
    cdef int64_t rows = surface.shape[0], columns = surface.shape[1]
    cdef int64_t down, right, row, column, here, there, saddle, at
    cdef int64_t count = 0, crossings = 0
    table = np.empty((min(basin_count**2, 4 * rows * columns), FIELDS), np.int64)
    cdef int64_t[:, ::1] found = table
    cdef int64_t[::1] first_of = np.full(basin_count, -1, np.int64)
    for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
        for row in range(rows - down):
            for column in range(max(-right, 0), columns - max(right, 0)):
                here = row * columns + column
                there = here + down * columns + right
                if label[here] == label[there]:
                    continue
                crossings += 1
                saddle = there if is_above(height, here, there) else here
                at = first_of[label[here]]
                while at >= 0 and found[at, OTHER] != label[there]:
                    at = found[at, NEXT]
                if at < 0:
                    at = count
                    count += 1
                    found[at, ONE] = label[here]
                    found[at, OTHER] = label[there]
                    found[at, NEXT] = first_of[label[here]]
                    first_of[label[here]] = at
                elif not is_above(height, saddle, found[at, SADDLE]):
                    continue
                found[at, SADDLE] = saddle
                found[at, CROSSING] = crossings
    table = table[:count]
    saddles = table[:, SADDLE]
    order = np.lexsort((table[:, CROSSING], -saddles, -np.take(surface, saddles)))
    return table[order, : OTHER + 1].tolist()
