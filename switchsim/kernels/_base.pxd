from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t, uint64_t


cdef extern from "common/recorder.h" nogil:
    enum:
        GO_ON, RUNNING, TIME_UP, EVENTS_UP, ABSORBED, FATE_REACHED, DIVERGED, FAULT

    ctypedef struct FateRule:
        const void *stage
        const void *clause
        const void *test
        const void *input
        const void *code
        void *value
        void *range
        void *margin

    ctypedef struct Interval:
        pass

    ctypedef struct Task:
        int64_t species, stages, samples, snapshots, bins, pairs, fates
        int64_t promoters, covariance, stop, binning, large_counts, timed, events
        int64_t drawn, drawn_at, rows, kept, first, stride
        double burn_in, pause
        const double *stage_end
        const double *sample_time
        const int64_t *sample_event
        const double *snapshot_time
        const double *lower
        const double *scale
        const int64_t *pair
        const int64_t *pair_start
        const int64_t *pair_of
        const FateRule *fate_rule
        const uint32_t *pool
        int64_t *cursor

    ctypedef struct Arrays:
        double *spare

    ctypedef struct Generator:
        pass

    ctypedef struct Trajectory:
        int64_t row, events, stage, fate
        int32_t sample, snapshot
        double time
        Generator generator

    ctypedef struct SpeciesSums:
        pass

    ctypedef struct PairSums:
        pass

    ctypedef struct Segment:
        double *anchor
        double *offset
        double *square
        double *product
        double *gap

    ctypedef struct Recorder:
        const Task *task
        const Arrays *arrays
        Trajectory *trajectory
        double *x
        double clock, horizon
        int64_t other_work
        Interval *screen
        SpeciesSums *sums
        PairSums *pair_sums
        double *shifted
        double *lag
        Segment segment

    double *state_of(Trajectory *trajectory)

    void seed_generator(Generator *generator, const uint32_t *pool, uint32_t trajectory)
    uint64_t draw_bits(Generator *generator)
    double draw_uniform(Generator *generator)
    double draw_exponential(Generator *generator)
    double logarithm(double x)

    bint recorder_wait(Recorder *recorder, double time)
    void recorder_set(Recorder *recorder, int64_t species, double value)
    int recorder_check_fate(Recorder *recorder)
    int recorder_event(Recorder *recorder)


cdef void *address(object array) except? NULL


cdef class MemoryOwner:
    cdef list held

    cdef void *hold(self, object values, object dtype) except? NULL
    cdef void *scratch(self, int64_t size) except NULL
    cdef void *own_copy(self, object array) except NULL
    cdef void *unset_scratch(self, int64_t size) except NULL
    cdef void *aligned(self, object block) except NULL


cdef class Kernel(MemoryOwner):
    cdef Task task
    cdef Arrays arrays
    cdef FateRule fate_rule
    cdef readonly int64_t width, slot_words
    cdef int64_t summed_words  # how many, at the end of a slot, hold sums for its row

    cdef int take_fate_rule(self, object tables) except -1
    cdef void reserve(self, int64_t size) noexcept
    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil
    cdef str fault(self)


cdef class ScalarKernel(Kernel):
    cdef Recorder recorder
    cdef int64_t epoch
    cdef bint updates_state  # as an epoch begins, and so must then look for a fate itself

    cdef int start(self, Trajectory *trajectory) noexcept nogil
    cdef int simulate(self, Recorder *recorder) noexcept nogil
