"""Judging, from some points on a smooth path, whether it passes a threshold between them.

A threshold's level is the sign of its value or, for a rounding, the whole part. Interval arithmetic
gives the least and greatest level in a box that holds the path from one point to the next.
"""

from libc.math cimport INFINITY, fabs, floor, fmax, fmin, isfinite, isnan
from libc.stdint cimport int8_t, int32_t, int64_t

from switchsim.kernels._base cimport MemoryOwner, address

import numpy as np


cdef extern from "common/ranges.h" nogil:
    ctypedef struct Range:
        double least, most

    ctypedef struct RangedRegisters:
        const void *code
        const double *value
        Range *range
        const void *is_ranged

    Range run_on_ranges(
        const RangedRegisters *, int32_t routine, double margin, int *may_jump, bint tight_fractions
    )


cpdef enum Verdict:
    CLEAR
    UNPROVEN  # only the box reaches another level, and boxes are too wide for what moves together
    SUSPECT  # a jump within the value, or its curve through the points, may reach another
    PASSED  # the two points have different levels


cdef double RESOLUTION = 1e-12  # a relative move below which a path is mostly rounding errors


cdef struct Row:  # as kernels/compile/thresholds.py writes it
    int32_t routine, is_rounding, side_at_0, has_band, is_linear
    int32_t first, last  # its inputs, in `reads`


cdef double bulge(
    const double *times, const double *f, int64_t stride, int64_t count, int64_t at
) noexcept:
    """How far a curve through `f` may leave the range of its values at `at - 1` and `at`.

    That is twice what a parabola would, if one of twice the curvature could turn between them.
    """
    cdef double curvature = 0, before, after, found
    cdef int64_t middle
    for middle in range(max(at - 1, 1), min(at + 1, count - 1)):
        before = f[middle * stride] - f[(middle - 1) * stride]
        after = f[(middle + 1) * stride] - f[middle * stride]
        before /= times[middle] - times[middle - 1]
        after /= times[middle + 1] - times[middle]
        found = fabs(after - before) / (times[middle + 1] - times[middle - 1])
        if isfinite(found):
            curvature = fmax(curvature, found)
    cdef double length = times[at] - times[at - 1]
    cdef double reach = 2 * curvature * length * length
    return reach / 4 if fabs(f[at * stride] - f[(at - 1) * stride]) < reach else 0


cdef double level_of(const Row *row, double value) noexcept:
    if row.is_rounding:
        return INFINITY if isnan(value) else floor(value)
    return 1 if value > 0 else -1 if value < 0 else row.side_at_0


cdef bint are_level(const Row *row, Range one, Range other) noexcept:
    if level_of(row, one.least) != level_of(row, other.least):
        return False
    return level_of(row, one.most) == level_of(row, other.most)


cdef class ThresholdScanner(MemoryOwner):
    """One worker's. A point is a row of inputs, of which the last is the time.

    For a threshold with a band, each amount stands for all within the share `band` of it,
    plus its `noise`. So a path at rest on the threshold does not pass it to and fro.
    """

    cdef RangedRegisters registers
    cdef double *value
    cdef const Row *rows
    cdef const int32_t *reads
    cdef const int8_t *moves
    cdef int64_t count, inputs
    cdef double band
    cdef const double[::1] noise
    # Of the scan that is under way.
    cdef const double[::1] times
    cdef const double[:, ::1] points
    cdef Range *found  # the value of one threshold at each point

    def __init__(self, arrays, double band):
        self.value = <double *>self.own_copy(arrays["registers"])
        self.registers.code = self.hold(arrays["code"], np.int32)
        self.registers.value = self.value
        self.registers.range = <Range *>self.scratch(2 * arrays["registers"].nbytes)
        self.registers.is_ranged = self.hold(arrays["is_ranged"], np.int8)
        self.rows = <Row *>self.hold(arrays["threshold"], np.int32)
        self.reads = <int32_t *>self.hold(arrays["reads"], np.int32)
        self.moves = <int8_t *>self.hold(arrays["moves"], np.int8)
        self.count = len(arrays["threshold"])
        self.inputs = len(arrays["moves"])
        self.band = band
        self.noise = np.zeros(self.inputs)

    def set_noise(self, const double[::1] noise):
        """The absolute error of each input."""
        if noise.shape[0] != self.inputs:
            raise ValueError("the errors do not fit these thresholds")
        self.noise = noise

    def values(self, const double[:, ::1] points):
        """[point, threshold]. For one with a band, the least."""
        cdef int64_t at, k
        self.take(points)
        values = np.empty((points.shape[0], self.count))
        for at in range(points.shape[0]):
            for k in range(self.count):
                values[at, k] = self.at_point(self.rows + k, at).least
        return values

    def bands_at(self, const double[:, ::1] points):
        """For each point, in how many bands it lies."""
        cdef int64_t at, k
        cdef const Row *row
        cdef Range found
        self.take(points)
        counts = [0] * points.shape[0]
        for at in range(points.shape[0]):
            for k in range(self.count):
                row = self.rows + k
                found = self.at_point(row, at)
                counts[at] += level_of(row, found.least) != level_of(row, found.most)
        return counts

    def scan(self, const double[::1] times, const double[:, ::1] points):
        """The gravest `Verdict` on each interval between points. The times must increase."""
        cdef int64_t count = points.shape[0], at, k
        cdef const Row *row
        if times.shape[0] != count or count < 2:
            raise ValueError("each of two or more points needs a time")
        self.take(points)
        self.times = times
        found = np.empty((count, 2))
        self.found = <Range *>address(found)
        verdicts = np.zeros(count - 1, np.int8)
        cdef int8_t *verdict = <int8_t *>address(verdicts)
        for k in range(self.count):
            row = self.rows + k
            for at in range(count):
                self.found[at] = self.at_point(row, at)
            self.drop_rounding_errors(row)
            for at in range(1, count):
                verdict[at - 1] = max(verdict[at - 1], <int8_t>self.judge(row, at))
        return verdicts

    cdef int take(self, const double[:, ::1] points) except -1:
        if points.shape[1] != self.inputs:
            raise ValueError("the points do not fit these thresholds")
        self.points = points
        return 0

    cdef void set_input(self, const Row *row, int32_t i, double least, double most) noexcept:
        if row.has_band and self.moves[i] and i < self.inputs - 1:
            least -= self.band * fabs(least) + self.noise[i]
            most += self.band * fabs(most) + self.noise[i]
        self.registers.range[i] = Range(least, most)

    cdef Range at_point(self, const Row *row, int64_t at) noexcept:
        cdef int32_t k, i
        for k in range(row.first, row.last):
            i = self.reads[k]
            self.set_input(row, i, self.points[at, i], self.points[at, i])
        return run_on_ranges(&self.registers, row.routine, 0, NULL, False)

    cdef bint has_moved(self, const Row *row, int64_t first, int64_t last) noexcept:
        """Whether an input differs between two points by more than its errors."""
        cdef int32_t k, i
        cdef double start
        for k in range(row.first, row.last):
            i = self.reads[k]
            start = self.points[first, i]
            if fabs(self.points[last, i] - start) > RESOLUTION * fabs(start) + self.noise[i]:
                return True
        return False

    cdef void drop_rounding_errors(self, const Row *row) noexcept:
        """Right beside the first point, no level counts but the one that the last point has."""
        cdef int64_t last = self.points.shape[0] - 1, at
        for at in range(1, last):
            if self.has_moved(row, 0, at):
                return
            if not are_level(row, self.found[at], self.found[last]):
                self.found[at] = self.found[at - 1]

    cdef Verdict judge(self, const Row *row, int64_t at) noexcept:
        cdef Range before = self.found[at - 1], after = self.found[at]
        if not are_level(row, before, after):
            return PASSED

        cdef int64_t count = self.points.shape[0]
        cdef const double *times = &self.times[0]
        cdef bint has_moved = self.has_moved(row, at - 1, at)
        cdef double left, right, beyond
        cdef int32_t k, i
        for k in range(row.first, row.last):
            i = self.reads[k]
            left = self.points[at - 1, i]
            right = self.points[at, i]
            beyond = bulge(times, &self.points[0, i], self.inputs, count, at)
            if beyond > RESOLUTION * fabs(left) + self.noise[i]:
                has_moved = True
            else:
                beyond = 0
            self.set_input(row, i, fmin(left, right) - beyond, fmax(left, right) + beyond)
        if not has_moved:
            return CLEAR
        cdef int may_jump = 0
        if are_level(row, before, run_on_ranges(&self.registers, row.routine, 0, &may_jump, False)):
            return CLEAR
        if may_jump:
            return SUSPECT

        cdef Range curve
        curve.least = fmin(before.least, after.least)
        curve.least -= bulge(times, &self.found.least, 2, count, at)
        curve.most = fmax(before.most, after.most)
        curve.most += bulge(times, &self.found.most, 2, count, at)
        if not are_level(row, before, curve):
            return SUSPECT
        return CLEAR if row.is_linear else UNPROVEN  # a linear value is as smooth as the path
