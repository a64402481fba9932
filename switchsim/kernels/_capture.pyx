"""Detecting each molecule of a cell with some probability."""

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint32_t


cdef extern from "common/samplers.h" nogil:
    ctypedef struct Generator:
        pass

    void seed_generator(Generator *generator, const uint32_t *pool, uint32_t trajectory)
    double draw_binomial(Generator *generator, double trials, double p)


def thin(
    double[:, ::1] counts,
    double probability,
    const uint32_t[:, ::1] pools,
    const int64_t[::1] trajectories,
):
    """Replace each count by a binomial draw, from the stream of its row's pool and trajectory."""
    cdef Generator generator
    cdef Py_ssize_t row, i
    if not counts.shape[0] == pools.shape[0] == trajectories.shape[0] or pools.shape[1] != 4:
        raise ValueError("each row needs a trajectory, and a pool of four words")
    with nogil:
        for row in range(counts.shape[0]):
            seed_generator(&generator, &pools[row, 0], <uint32_t>trajectories[row])
            for i in range(counts.shape[1]):
                if not isnan(counts[row, i]):
                    counts[row, i] = draw_binomial(&generator, counts[row, i], probability)
