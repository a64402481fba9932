from libc.stdint cimport int8_t, int32_t, int64_t

from switchsim.kernels._base cimport MemoryOwner, Trajectory


cdef extern from "network/timed.h" nogil:
    ctypedef struct Instruction:
        pass

    ctypedef struct Lists:
        const void *start
        const void *item

    ctypedef struct Range:
        double least, most

    ctypedef struct RangedRegisters:
        const void *code
        const double *value
        Range *range
        const void *is_ranged

    ctypedef struct Signals:
        RangedRegisters registers
        int32_t when, settled
        int64_t first_doubtful, rate_signals, rates, crossings, triggers, output_signals, outputs
        int64_t rates_read_counts, outputs_read_counts
        const void *rate_signal
        const void *output_signal
        const void *rate
        const void *crossing
        const void *trigger
        const void *output

    ctypedef struct Lookahead:
        pass

    ctypedef struct Stage:
        int64_t index, factors, moments, cell_values
        double *value
        const void *code
        void *channel
        const void *change_start
        const void *change
        const void *update_start
        const void *update
        const void *is_usual
        const void *factor
        const void *output
        const void *assignment
        const void *event
        const void *draw
        const void *cell_value
        const void *moment
        Lists factor_of, output_of, channel_of, rate_of
        Signals signals

    ctypedef struct Memo:
        pass

    ctypedef struct Fault:
        int64_t kind, culprit, stage
        double value, time

    ctypedef struct SumTree:
        pass

    ctypedef struct Weights:
        SumTree tree

    ctypedef struct Network:
        int64_t counted, outputs, variables, channels, events, memo_size
        bint has_tree, has_real_amounts
        Stage *stage
        Memo *memo
        Weights *weights
        double *running
        double *assigned
        int8_t *pending
        Fault *fault
        Lookahead *ahead
        Range *output_reach
        Range *output_seen


cdef class NetworkState(MemoryOwner):
    cdef Network network
    cdef object models, tables
    cdef const int8_t[::1] first_state  # what follows the `Trajectory` in a new slot

    cdef int fill(self, Stage *stage, arrays) except -1
    cdef int fill_signals(self, Signals *signals, const double *value, arrays) except -1
    cdef int new_cell(self, Trajectory *trajectory) noexcept nogil
    cdef int start(self, Trajectory *trajectory) noexcept nogil
    cdef str fault(self, int64_t cell)
