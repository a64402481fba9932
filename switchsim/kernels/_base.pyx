"""The contract that every kernel keeps, and the driver of those that run one trajectory."""

from libc.string cimport memset

import numpy as np

from switchsim.errors import RunError


cdef extern from "common/recorder.h" nogil:
    enum:
        EXACT_COVARIANCE

    bint claim_trajectory(const Plan *plan, const Tally *tally, Trajectory *trajectory)
    bint book_start(const Plan *plan, const Tally *tally, Trajectory *trajectory)
    void enter_next_stage(const Plan *plan, const Tally *tally, Trajectory *trajectory)
    void book_status(const Plan *plan, const Tally *tally, Trajectory *trajectory, int status)
    void open_epoch(Recorder *recorder, Trajectory *trajectory, int64_t length)
    void close_epoch(Recorder *recorder)

cdef enum:
    CACHE_LINE = 64
    START_COST = 100  # in events; bounds a chunk of trajectories that have no events at all


cdef void *address(object array) except? NULL:
    return <void *><size_t>array.ctypes.data


cdef class Kernel:
    """Advances trajectories held in slots: rows of plain words, so a checkpoint is a copy.

    Any kernel made for the same task can take over a slot. A subclass calls `reserve` for the
    state that it keeps after the recorded species, and may raise `width`.
    """

    def __init__(self, task):
        cdef Plan *plan = &self.plan
        cdef Tally *tally = &self.tally
        self.held = [task]
        self.width = 1
        plan.species, plan.stages = len(task.lower), len(task.stage_end)
        plan.samples, plan.bins = len(task.sample_time) - 1, task.bins
        plan.pairs, plan.fates = len(task.pair), len(task.fate_species)
        plan.promoters, plan.covariance, plan.stop = task.promoters, task.covariance, task.stop
        plan.timed, plan.events, plan.burn_in = task.timed, task.events, task.burn_in
        plan.first, plan.stride = task.first, task.stride
        plan.binning = task.binning
        plan.stage_end = <double *>self.hold(task.stage_end, np.float64)
        plan.sample_time = <double *>self.hold(task.sample_time, np.float64)
        plan.sample_event = <int64_t *>self.hold(task.sample_event, np.int64)
        plan.lower = <double *>self.hold(task.lower, np.float64)
        plan.scale = <double *>self.hold(task.scale, np.float64)
        plan.pair = <int64_t *>self.hold(task.pair, np.int64)
        plan.pair_start = <int64_t *>self.hold(task.pair_start, np.int64)
        plan.pair_of = <int64_t *>self.hold(task.pair_of, np.int64)
        plan.fate_species = <int64_t *>self.hold(task.fate_species, np.int64)
        plan.fate_of = <int64_t *>self.hold(task.fate_of, np.int64)
        plan.high = <double *>self.hold(task.high, np.float64)
        plan.low = <double *>self.hold(task.low, np.float64)
        plan.pool = <uint32_t *>self.hold(task.pool, np.uint32)
        plan.cursor = <int64_t *>address(task.cursor)

        arrays = task.arrays
        plan.rows, plan.kept = len(arrays["trajectory"]), len(arrays["path"])
        tally.trajectory = <int64_t *>address(arrays["trajectory"])
        tally.events = <int64_t *>address(arrays["events"])
        tally.switches = <int64_t *>address(arrays["switches"])
        tally.status = <int8_t *>address(arrays["status"])
        tally.first_fate = <int32_t *>address(arrays["first_fate"])
        tally.final_fate = <int32_t *>address(arrays["final_fate"])
        tally.entry_fate = <int32_t *>address(arrays["entry_fate"])
        tally.end_time = <double *>address(arrays["end_time"])
        tally.final_state = <double *>address(arrays["final_state"])
        tally.entry_state = <double *>address(arrays["entry_state"])
        tally.first_fate_time = <double *>address(arrays["first_fate_time"])
        tally.first_switch_time = <double *>address(arrays["first_switch_time"])
        tally.weight = <double *>address(arrays["weight"])
        tally.integral = <double *>address(arrays["integral"])
        tally.square_integral = <double *>address(arrays["square_integral"])
        tally.product_integral = <double *>address(arrays["product_integral"])
        tally.occupancy = <double *>address(arrays["occupancy"])
        tally.path = <double *>address(arrays["path"])
        tally.path_time = <double *>address(arrays["path_time"])
        tally.marginal = <double *>address(arrays["marginal"])
        tally.joint = <double *>address(arrays["joint"])
        tally.transitions = <double *>address(arrays["transitions"])
        tally.dwell = <double *>address(arrays["dwell"])
        tally.course_count = <double *>address(arrays["course_count"])
        tally.course_fate = <double *>address(arrays["course_fate"])
        tally.stage_weight = <double *>address(arrays["stage_weight"])
        tally.stage_centre = <double *>address(arrays["stage_centre"])
        tally.stage_matrix = <double *>address(arrays["stage_matrix"])
        tally.course_anchor = <double *>address(arrays["course_anchor"])
        tally.course_shift = <double *>address(arrays["course_shift"])
        tally.course_shift_square = <double *>address(arrays["course_shift_square"])
        tally.centre = <double *>address(arrays["centre"])
        tally.centred_square = <double *>address(arrays["centred_square"])
        tally.centred_product = <double *>address(arrays["centred_product"])
        tally.fate_time = <double *>address(arrays["fate_time"])
        tally.fate_since = <double *>address(arrays["fate_since"])
        tally.fate_exits = <int64_t *>address(arrays["fate_exits"])
        tally.bins = <Bins *>address(arrays["bins"])
        tally.spare = <double *>self.scratch(plan.bins * sizeof(double))
        self.slot_words = sizeof(Trajectory) // 8 + plan.species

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

    def __init__(self, task):
        Kernel.__init__(self, task)
        cdef int64_t n = self.plan.species
        cdef int64_t lags = n * n if self.plan.covariance == EXACT_COVARIANCE else 0
        self.epoch = 1 << 16
        self.recorder.plan, self.recorder.tally = &self.plan, &self.tally
        self.recorder.watch = <Watch *>self.scratch(n * sizeof(Watch))
        self.recorder.pair_watch = <PairWatch *>self.scratch(self.plan.pairs * sizeof(PairWatch))
        self.recorder.lag = <double *>self.scratch(lags * sizeof(double))
        self.recorder.shifted = <double *>self.scratch(n * sizeof(double))
        cdef Segment *segment = &self.recorder.segment
        segment.anchor = <double *>self.scratch(n * sizeof(double))
        segment.offset = <double *>self.scratch(n * sizeof(double))
        segment.square = <double *>self.scratch(n * sizeof(double))
        segment.gap = <double *>self.scratch(n * sizeof(double))
        segment.product = <double *>self.scratch(self.plan.pairs * sizeof(double))

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        """Write the initial state into a zeroed slot. Returns GO_ON or FAULT."""
        return FAULT

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        """Run one epoch, as recorder.h shows, from nothing but the slot and its stage's rates."""
        return FAULT

    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil:
        cdef Trajectory *trajectory = <Trajectory *>slots
        cdef const Plan *plan = &self.plan
        cdef const Tally *tally = &self.tally
        cdef int64_t events = 0, before
        cdef int reason
        while events < budget:
            if trajectory.row < 0:
                if not claim_trajectory(plan, tally, trajectory):
                    break
                budget -= START_COST + plan.timed * plan.samples
                memset(state_of(trajectory), 0, 8 * self.slot_words - sizeof(Trajectory))
                if self.start(trajectory) == FAULT:
                    return -1
                if book_start(plan, tally, trajectory):
                    book_status(plan, tally, trajectory, FATE_REACHED)
                    continue
            before = trajectory.events
            open_epoch(&self.recorder, trajectory, self.epoch)
            reason = self.simulate(&self.recorder)
            if reason == FAULT:
                return -1
            close_epoch(&self.recorder)
            events += trajectory.events - before
            budget -= 1
            if reason == TIME_UP and trajectory.stage + 1 < plan.stages:
                enter_next_stage(plan, tally, trajectory)
                reason = RUNNING
            elif reason == TIME_UP and not plan.timed:
                reason = ABSORBED
            book_status(plan, tally, trajectory, reason)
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
