"""The contract that every kernel keeps, and the driver of those that run one trajectory."""

from libc.string cimport memset

import numpy as np

from switchsim.errors import RunError


cdef extern from "common/recorder.h" nogil:
    enum:
        EXACT_COVARIANCE

    int64_t start_cost(const Task *task)
    bint claim_trajectory(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    bint record_start(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    void enter_next_stage(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    void record_status(const Task *task, const Arrays *arrays, Trajectory *trajectory, int status)
    void open_epoch(Recorder *recorder, Trajectory *trajectory, int64_t length)
    void close_epoch(Recorder *recorder)

cdef enum:
    CACHE_LINE = 64


cdef void *address(object array) except? NULL:
    return <void *><size_t>array.ctypes.data


cdef class Kernel:
    """Advances trajectories held in slots: rows of plain words, so a checkpoint is a copy.

    Any kernel made for the same task can take over a slot. A subclass calls `reserve` for the
    state that it keeps after the recorded species, and may raise `width`.
    """

    def __init__(self, given):
        cdef Task *task = &self.task
        cdef Arrays *arrays = &self.arrays
        self.held = [given]
        self.width = 1
        task.species, task.stages = len(given.lower), len(given.stage_end)
        task.samples, task.bins = len(given.sample_time) - 1, given.bins
        task.pairs, task.fates = len(given.pair), len(given.fate_species)
        task.promoters, task.covariance, task.stop = given.promoters, given.covariance, given.stop
        task.timed, task.events, task.burn_in = given.timed, given.events, given.burn_in
        task.first, task.stride = given.first, given.stride
        task.binning = given.binning
        task.stage_end = <double *>self.hold(given.stage_end, np.float64)
        task.sample_time = <double *>self.hold(given.sample_time, np.float64)
        task.sample_event = <int64_t *>self.hold(given.sample_event, np.int64)
        task.lower = <double *>self.hold(given.lower, np.float64)
        task.scale = <double *>self.hold(given.scale, np.float64)
        task.pair = <int64_t *>self.hold(given.pair, np.int64)
        task.pair_start = <int64_t *>self.hold(given.pair_start, np.int64)
        task.pair_of = <int64_t *>self.hold(given.pair_of, np.int64)
        task.fate_species = <int64_t *>self.hold(given.fate_species, np.int64)
        task.fate_of = <int64_t *>self.hold(given.fate_of, np.int64)
        task.high = <double *>self.hold(given.high, np.float64)
        task.low = <double *>self.hold(given.low, np.float64)
        task.pool = <uint32_t *>self.hold(given.pool, np.uint32)
        task.cursor = <int64_t *>address(given.cursor)

        by_name = given.arrays
        task.rows, task.kept = len(by_name["trajectory"]), len(by_name["path"])
        arrays.trajectory = <int64_t *>address(by_name["trajectory"])
        arrays.events = <int64_t *>address(by_name["events"])
        arrays.switches = <int64_t *>address(by_name["switches"])
        arrays.status = <int8_t *>address(by_name["status"])
        arrays.first_fate = <int32_t *>address(by_name["first_fate"])
        arrays.final_fate = <int32_t *>address(by_name["final_fate"])
        arrays.entry_fate = <int32_t *>address(by_name["entry_fate"])
        arrays.end_time = <double *>address(by_name["end_time"])
        arrays.final_state = <double *>address(by_name["final_state"])
        arrays.entry_state = <double *>address(by_name["entry_state"])
        arrays.first_fate_time = <double *>address(by_name["first_fate_time"])
        arrays.first_switch_time = <double *>address(by_name["first_switch_time"])
        arrays.weight = <double *>address(by_name["weight"])
        arrays.integral = <double *>address(by_name["integral"])
        arrays.square_integral = <double *>address(by_name["square_integral"])
        arrays.product_integral = <double *>address(by_name["product_integral"])
        arrays.occupancy = <double *>address(by_name["occupancy"])
        arrays.path = <double *>address(by_name["path"])
        arrays.path_time = <double *>address(by_name["path_time"])
        arrays.marginal = <double *>address(by_name["marginal"])
        arrays.joint = <double *>address(by_name["joint"])
        arrays.transitions = <double *>address(by_name["transitions"])
        arrays.dwell = <double *>address(by_name["dwell"])
        arrays.course_count = <double *>address(by_name["course_count"])
        arrays.course_fate = <double *>address(by_name["course_fate"])
        arrays.stage_weight = <double *>address(by_name["stage_weight"])
        arrays.stage_centre = <double *>address(by_name["stage_centre"])
        arrays.stage_matrix = <double *>address(by_name["stage_matrix"])
        arrays.course_anchor = <double *>address(by_name["course_anchor"])
        arrays.course_shift = <double *>address(by_name["course_shift"])
        arrays.course_shift_square = <double *>address(by_name["course_shift_square"])
        arrays.centre = <double *>address(by_name["centre"])
        arrays.centred_square = <double *>address(by_name["centred_square"])
        arrays.centred_product = <double *>address(by_name["centred_product"])
        arrays.fate_time = <double *>address(by_name["fate_time"])
        arrays.fate_since = <double *>address(by_name["fate_since"])
        arrays.fate_exits = <int64_t *>address(by_name["fate_exits"])
        arrays.bins = <Bins *>address(by_name["bins"])
        arrays.spare = <double *>self.scratch(task.bins * sizeof(double))
        self.slot_words = sizeof(Trajectory) // 8 + task.species

    cdef void *hold(self, object values, object dtype) except? NULL:
        """The values as a C array that lives as long as the kernel."""
        self.held.append(np.ascontiguousarray(values, dtype))
        return address(self.held[len(self.held) - 1])

    cdef void *scratch(self, int64_t size) except NULL:
        """Zeroed bytes on cache lines of their own, so that workers do not contend for them."""
        cdef size_t start = <size_t>self.hold(np.zeros(size + 2 * CACHE_LINE, np.uint8), np.uint8)
        return <void *>(start + CACHE_LINE - start % CACHE_LINE)

    cdef void reserve(self, int64_t size) noexcept:
        """Add this many bytes to each slot."""
        self.slot_words += (size + 7) // 8

    def advance(self, int64_t[:, ::1] slots, int64_t budget):
        """Simulate about `budget` events, starting new trajectories in empty slots.

        Returns the number of events, once the budget is spent or no trajectory is left.
        """
        cdef int64_t events
        if not 0 < slots.shape[0] <= self.width or slots.shape[1] != self.slot_words:
            raise ValueError("the slots do not fit this kernel")
        with nogil:
            events = self.run(&slots[0, 0], slots.shape[0], budget)
        if events < 0:
            raise RunError(self.fault())
        return events

    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil:
        """As `advance`; -1 after a fault."""
        return -1

    cdef str fault(self):
        """What went wrong, for the user."""
        return "the kernel failed"


cdef class ScalarKernel(Kernel):
    """Runs one trajectory at a time. A subclass supplies `start` and `simulate`.

    A chunk ends only where an epoch does, so values cannot depend on the size of chunks as long as
    `epoch` depends on the model alone. Keep an epoch well under 0.1 s: a signal waits for it.
    """

    def __init__(self, given):
        Kernel.__init__(self, given)
        cdef int64_t n = self.task.species
        cdef int64_t lags = n * n if self.task.covariance == EXACT_COVARIANCE else 0
        self.epoch = 1 << 16
        self.recorder.task, self.recorder.arrays = &self.task, &self.arrays
        self.recorder.sums = <SpeciesSums *>self.scratch(n * sizeof(SpeciesSums))
        self.recorder.pair_sums = <PairSums *>self.scratch(self.task.pairs * sizeof(PairSums))
        self.recorder.lag = <double *>self.scratch(lags * sizeof(double))
        self.recorder.shifted = <double *>self.scratch(n * sizeof(double))
        cdef Segment *segment = &self.recorder.segment
        segment.anchor = <double *>self.scratch(n * sizeof(double))
        segment.offset = <double *>self.scratch(n * sizeof(double))
        segment.square = <double *>self.scratch(n * sizeof(double))
        segment.gap = <double *>self.scratch(n * sizeof(double))
        segment.product = <double *>self.scratch(self.task.pairs * sizeof(double))

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        """Write the initial state into a zeroed slot. Returns GO_ON or FAULT."""
        return FAULT

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        """Run one epoch, as recorder.h shows, from nothing but the slot and its stage's rates."""
        return FAULT

    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil:
        cdef Trajectory *trajectory = <Trajectory *>slots
        cdef const Task *task = &self.task
        cdef const Arrays *arrays = &self.arrays
        cdef int64_t events = 0, before
        cdef int reason
        while events < budget:
            if trajectory.row < 0:
                if not claim_trajectory(task, arrays, trajectory):
                    break
                budget -= start_cost(task)
                memset(state_of(trajectory), 0, 8 * self.slot_words - sizeof(Trajectory))
                if self.start(trajectory) == FAULT:
                    return -1
                if record_start(task, arrays, trajectory):
                    record_status(task, arrays, trajectory, FATE_REACHED)
                    continue
            before = trajectory.events
            open_epoch(&self.recorder, trajectory, self.epoch)
            reason = self.simulate(&self.recorder)
            if reason == FAULT:
                return -1
            close_epoch(&self.recorder)
            events += trajectory.events - before
            budget -= 1
            if reason == TIME_UP and trajectory.stage + 1 < task.stages:
                enter_next_stage(task, arrays, trajectory)
                reason = RUNNING
            elif reason == TIME_UP and not task.timed:
                reason = ABSORBED
            record_status(task, arrays, trajectory, reason)
        return events


def draw(const uint32_t[::1] pool, uint32_t trajectory, str kind, int64_t count):
    """The start of a trajectory's stream as "bits", "uniform" or "exponential", for checking."""
    cdef Generator generator
    cdef int64_t i
    cdef uint64_t[::1] bits = np.empty(count, np.uint64)
    cdef double[::1] values = np.asarray(bits).view(np.float64)
    cdef int which = ["bits", "uniform", "exponential"].index(kind)
    seed_generator(&generator, &pool[0], trajectory)
    for i in range(count):
        if which == 0:
            bits[i] = draw_bits(&generator)
        else:
            values[i] = draw_uniform(&generator) if which == 1 else draw_exponential(&generator)
    return np.asarray(values) if which else np.asarray(bits)


def log(double x):
    """The kernels' own logarithm, for checking."""
    return logarithm(x)
