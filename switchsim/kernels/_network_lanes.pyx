"""The lane kernel for small networks. Its loops are in c/network_lanes/."""

from libc.stdint cimport int64_t

from switchsim.kernels._base cimport Arrays, Interval, Kernel, Task, address
from switchsim.kernels._network cimport Memo, Network, NetworkState

import numpy as np

from switchsim.kernels.compile.choice import suits_lanes
from switchsim.kernels.compile.lanes import mirrored_species, tabulate_lanes, whole_species
from switchsim.kernels.instructions import chosen_instructions


cdef extern from "network_lanes/kernel.h" nogil:
    enum:
        MEMO_SPACING

    ctypedef struct Thinning:
        pass

    ctypedef struct LaneStage:
        int64_t registers, attention, channels, with_one_factor, words
        const void *initial
        const void *per_cell
        const void *per_step
        const void *channel
        const void *word
        const void *field_start
        const void *field
        const void *rate
        const void *table_code
        const void *table_routine
        void *table_value

    ctypedef struct LaneKernel:
        const Task *task
        const Arrays *arrays
        const Network *network
        const LaneStage *stages
        const void *is_whole
        const void *mirrored
        const void *first_state
        int64_t first_state_size, slot_words, thinning_at, most_registers, instructions
        Memo *memo
        Interval *screen
        void *scratch
        int64_t failed_row

    int64_t lane_kernel_width(const LaneKernel *kernel)
    size_t lane_scratch_size(const LaneKernel *kernel)
    int64_t run_rounds(LaneKernel *kernel, int64_t *slots, int64_t count, int64_t budget)


cdef class NetworkLaneKernel(Kernel):
    """The direct method with a trajectory in each vector lane, for stages that `suits_lanes`."""

    cdef NetworkState state
    cdef LaneKernel lanes

    def __init__(self, task, models):
        Kernel.__init__(self, task)
        if not all(map(suits_lanes, models)):
            raise ValueError("the network does not suit the lane kernel")
        cdef LaneKernel *lanes = &self.lanes
        cdef Py_ssize_t i
        self.state = NetworkState(models)
        self.state.network.has_tree = False  # the lanes keep none
        self.task.drawn = task.arrays["drawn"].shape[1]
        self.task.drawn_at = len(models[0].species)  # they are the first variables
        tables = [tabulate_lanes(model) for model in models]
        self.held.append(tables)

        lanes.first_state = &self.state.first_state[0]
        lanes.first_state_size = self.state.first_state.shape[0]
        self.reserve(lanes.first_state_size - 8 * self.task.species)
        rates = max([len(table.arrays["rate"]) for table in tables])
        if rates:
            lanes.thinning_at = self.slot_words
            self.reserve(sizeof(Thinning) + 2 * rates * sizeof(double))
            self.summed_words = self.slot_words - lanes.thinning_at
        lanes.slot_words = self.slot_words

        cdef LaneStage *stages = <LaneStage *>self.scratch(len(tables) * sizeof(LaneStage))
        for i in range(len(tables)):
            self.fill(stages + i, tables[i])
        lanes.stages = stages
        lanes.task = &self.task
        lanes.arrays = &self.arrays
        lanes.network = &self.state.network
        lanes.is_whole = self.hold(whole_species(models), np.int8)
        lanes.mirrored = self.hold(mirrored_species(models), np.int32)
        lanes.most_registers = max([len(table.arrays["initial"]) for table in tables])
        lanes.instructions = chosen_instructions()
        memos = MEMO_SPACING * max([len(table.arrays["table_routine"]) for table in tables])
        lanes.memo = <Memo *>self.scratch(memos * sizeof(Memo))
        lanes.screen = <Interval *>self.scratch(self.task.species * sizeof(Interval))
        lanes.scratch = self.scratch(lane_scratch_size(lanes))
        self.width = lane_kernel_width(lanes)

    def take_over(self, saved):
        """A cell from earlier lanes keeps `Thinning.now`, the first word of that struct.

        It is known to have had no event up to then, and would otherwise run that risk twice.
        """
        slots = Kernel.take_over(self, saved)
        now = self.lanes.thinning_at
        if now and saved.shape[1] > now:
            slots[:, now] = saved[:, now]
        return slots

    cdef int fill(self, LaneStage *stage, tables) except -1:
        arrays = tables.arrays
        stage.registers = len(arrays["initial"])
        stage.initial = address(arrays["initial"])
        stage.per_cell = address(arrays["code"])
        stage.per_step = address(arrays["code"][tables.per_step :])
        stage.attention = tables.attention
        stage.channels = len(arrays["channel"])
        stage.with_one_factor = tables.with_one_factor
        stage.channel = address(arrays["channel"])
        stage.words = len(arrays["word"])
        stage.word = address(arrays["word"])
        stage.field_start = address(arrays["field_start"])
        stage.field = address(arrays["field"])
        stage.rate = address(arrays["rate"])
        stage.table_code = address(arrays["table_code"])
        stage.table_routine = address(arrays["table_routine"])
        stage.table_value = self.own_copy(arrays["table_registers"])
        return 0

    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil:
        return run_rounds(&self.lanes, slots, count, budget)

    cdef str fault(self):
        return self.state.fault(self.task.first + self.lanes.failed_row * self.task.stride)
