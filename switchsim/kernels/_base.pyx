"""The contract that every kernel keeps, and the driver of those that run one trajectory."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from switchsim.errors import RunError


cdef extern from "common/recorder.h" nogil:
    enum:
        ARRAY_COUNT

    ctypedef struct ArrayEntry:
        const char *name
        const char *type
        size_t offset

    const ArrayEntry *ARRAY_ENTRIES

    int64_t start_cost(const Task *task)
    bint claim_trajectory(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    bint record_start(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    bint adopt_trajectory(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    bint is_paused(const Task *task, const Trajectory *trajectory)
    int pass_horizon(const Task *task, const Arrays *arrays, Trajectory *trajectory)
    void record_status(const Task *task, const Arrays *arrays, Trajectory *trajectory, int status)
    int64_t lag_width(const Task *task)
    void open_epoch(Recorder *recorder, Trajectory *trajectory, int64_t length)
    void close_epoch(Recorder *recorder)

cdef extern from "common/instruction_sets.h":
    int best_instruction_set()

cdef enum:
    CACHE_LINE = 64
    USUAL_EPOCH = 1 << 16  # events


cdef void *address(object array) except? NULL:
    """Where a contiguous array begins. It stays there as long as the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef dict list_arrays():
    """The dtype of each array in c/common/arrays.h, and the offset of its pointer."""
    dtypes = {"double": "f8", "int8_t": "i1", "int32_t": "i4", "int64_t": "i8", "Bins": "i8"}
    listed = {}
    for entry in ARRAY_ENTRIES[:ARRAY_COUNT]:
        listed[entry.name.decode()] = np.dtype(dtypes[entry.type.decode()]), entry.offset
    return listed


cdef dict LISTED_ARRAYS = list_arrays()


cdef int point_at(Arrays *arrays, by_name) except -1:
    """Set every pointer. The check is what keeps the lists in C and in Python alike."""
    cdef size_t offset
    unmatched = LISTED_ARRAYS.keys() ^ by_name.keys()
    if unmatched:
        raise TypeError(f"only one of c/common/arrays.h and the task has {sorted(unmatched)}")
    for name, (dtype, offset) in LISTED_ARRAYS.items():
        array = by_name[name]
        if array.dtype != dtype:
            raise TypeError(f"c/common/arrays.h has {name} as {dtype}, not as {array.dtype}")
        (<void **>(<char *>arrays + offset))[0] = address(array)
    return 0


cdef bint is_possible(const Task *task, const Trajectory *trajectory) noexcept:
    """Whether the numbers by which it indexes the arrays are within them."""
    return (
        0 <= trajectory.stage < task.stages
        and 0 <= trajectory.sample <= task.samples
        and 0 <= trajectory.snapshot <= task.snapshots
        and -1 <= trajectory.fate < task.fates
    )


cdef class MemoryOwner:
    """Gives C memory that lives as long as it does."""

    def __cinit__(self):
        self.held = []

    cdef void *hold(self, object values, object dtype) except? NULL:
        """The values as a C array."""
        array = np.ascontiguousarray(values, dtype)
        self.held.append(array)
        return address(array)

    cdef void *scratch(self, int64_t size) except NULL:
        """Zeroed bytes on cache lines of their own, so that workers do not contend for them."""
        return self.aligned(np.zeros(size + 2 * CACHE_LINE, np.uint8))

    cdef void *own_copy(self, object array) except NULL:
        """Scratch that begins as a copy of a contiguous array."""
        cdef void *copy = self.scratch(array.nbytes)
        return memcpy(copy, address(array), array.nbytes)

    cdef void *unset_scratch(self, int64_t size) except NULL:
        """The same, not zeroed, which costs nothing until it is used."""
        return self.aligned(np.empty(size + 2 * CACHE_LINE, np.uint8))

    cdef void *aligned(self, object block) except NULL:
        self.held.append(block)
        cdef size_t start = <size_t>address(block)
        return <void *>(start + CACHE_LINE - start % CACHE_LINE)


cdef class Kernel(MemoryOwner):
    """Advances trajectories held in slots: rows of plain words, so a checkpoint is a copy.

    Any kernel made for the same task can take over a slot. A subclass calls `reserve` for the
    state that it keeps after the recorded species, and may raise `width`.
    """

    def __init__(self, given, /):
        cdef Task *task = &self.task
        self.held.append(given)
        task.species = len(given.lower)
        task.stages = len(given.stage_end)
        task.samples = len(given.sample_time) - 1
        task.snapshots = len(given.snapshot_time) - 1
        task.pairs = len(given.pair)
        task.bins = given.bins
        task.binning = given.binning
        task.promoters = given.promoters
        task.covariance = given.covariance
        task.stop = given.stop
        task.timed = given.timed
        task.events = given.events
        task.burn_in = given.burn_in
        task.first = given.first
        task.stride = given.stride
        task.stage_end = <double *>self.hold(given.stage_end, np.float64)
        task.sample_time = <double *>self.hold(given.sample_time, np.float64)
        task.sample_event = <int64_t *>self.hold(given.sample_event, np.int64)
        task.snapshot_time = <double *>self.hold(given.snapshot_time, np.float64)
        task.lower = <double *>self.hold(given.lower, np.float64)
        task.scale = <double *>self.hold(given.scale, np.float64)
        task.pair = <int64_t *>self.hold(given.pair, np.int64)
        task.pair_start = <int64_t *>self.hold(given.pair_start, np.int64)
        task.pair_of = <int64_t *>self.hold(given.pair_of, np.int64)
        self.take_fate_rule(given.fate_tables)
        task.pool = <uint32_t *>self.hold(given.pool, np.uint32)
        task.cursor = <int64_t *>address(given.cursor)

        point_at(&self.arrays, given.arrays)
        self.arrays.spare = <double *>self.scratch(task.bins * sizeof(double))
        task.rows = len(given.arrays["trajectory"])
        task.kept = len(given.arrays["path"])
        self.width = 1
        self.slot_words = sizeof(Trajectory) // 8 + task.species

    cdef int take_fate_rule(self, object tables) except -1:
        cdef FateRule *rule = &self.fate_rule
        self.task.fate_rule = rule
        if tables is None:
            return 0
        self.task.fates = tables.fates
        rule.stage = address(tables.stage)
        rule.clause = address(tables.clause)
        rule.test = address(tables.test)
        rule.input = address(tables.input)
        rule.code = address(tables.code)
        rule.value = self.own_copy(tables.registers)
        rule.range = self.own_copy(tables.registers.repeat(2))
        rule.margin = self.scratch(len(tables.test) * sizeof(double))
        return 0

    cdef void reserve(self, int64_t size) noexcept:
        """Add this many bytes to each slot."""
        self.slot_words += (size + 7) // 8

    def advance(self, int64_t[:, ::1] slots, int64_t budget, double until=INFINITY):
        """Simulate about `budget` events, starting new trajectories in empty slots.

        Returns the number of events, once the budget is spent or no trajectory can go on. One that
        reaches the time `until` pauses in its slot. That is exact in law, but changes its path.
        """
        cdef int64_t events
        if not 0 < slots.shape[0] <= self.width or slots.shape[1] != self.slot_words:
            raise ValueError("the slots do not fit this kernel")
        self.task.pause = until
        with nogil:
            events = self.run(&slots[0, 0], slots.shape[0], budget)
        if events < 0:
            raise RunError(self.fault())
        return events

    def adopt(self, int64_t[:, ::1] slots):
        """Make copies of paused trajectories its own, with the next rows and those rows' streams.

        They go on from their times and states, and nothing before that is recorded.
        """
        cdef Trajectory *trajectory
        cdef Py_ssize_t i
        if slots.shape[1] != self.slot_words:
            raise ValueError("the slots do not fit this kernel")
        for i in range(slots.shape[0]):
            trajectory = <Trajectory *>&slots[i, 0]
            if not is_possible(&self.task, trajectory):
                raise ValueError("a slot has a stage, sample or fate that this task has not")
            if not adopt_trajectory(&self.task, &self.arrays, trajectory):
                raise ValueError("there are more slots than rows left")
            slots[i, self.slot_words - self.summed_words:] = 0
            record_status(&self.task, &self.arrays, trajectory, RUNNING)

    def take_over(self, saved):
        """Slots of its own for the cells in another kernel's, which go on in the same rows.

        The kernels for one kind of model begin their slots alike, with all that a cell is. Its own
        `summed_words` follow, and are left 0. A kernel for which that is not enough overrides this.
        """
        cell_words = self.slot_words - self.summed_words
        if saved.shape[1] < cell_words:
            raise ValueError("the slots do not fit this kernel")
        slots = np.zeros((len(saved), self.slot_words), np.int64)
        slots[:, :cell_words] = saved[:, :cell_words]
        return slots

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

    def __init__(self, given, /):
        Kernel.__init__(self, given)
        cdef int64_t n = self.task.species
        cdef int64_t width = lag_width(&self.task)
        cdef int64_t pairs = self.task.pairs
        self.epoch = USUAL_EPOCH
        self.recorder.task = &self.task
        self.recorder.arrays = &self.arrays
        self.recorder.screen = <Interval *>self.scratch(n * sizeof(Interval))
        self.recorder.sums = <SpeciesSums *>self.scratch(n * sizeof(SpeciesSums))
        self.recorder.pair_sums = <PairSums *>self.scratch(pairs * sizeof(PairSums))
        self.recorder.lag = <double *>self.scratch(n * width * sizeof(double))
        self.recorder.shifted = <double *>self.scratch(width * sizeof(double))
        cdef Segment *segment = &self.recorder.segment
        segment.anchor = <double *>self.scratch(n * sizeof(double))
        segment.offset = <double *>self.scratch(n * sizeof(double))
        segment.square = <double *>self.scratch(n * sizeof(double))
        segment.gap = <double *>self.scratch(n * sizeof(double))
        segment.product = <double *>self.scratch(pairs * sizeof(double))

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
            if is_paused(task, trajectory):
                record_status(task, arrays, trajectory, RUNNING)
                break
            before = trajectory.events
            open_epoch(&self.recorder, trajectory, self.epoch)
            # A new stage may have another fate rule.
            reason = GO_ON if self.updates_state else recorder_check_fate(&self.recorder)
            if reason == GO_ON:
                reason = self.simulate(&self.recorder)
            if reason == FAULT:
                return -1
            close_epoch(&self.recorder)
            events += trajectory.events - before
            budget -= 1 + self.recorder.other_work
            if reason == TIME_UP:
                reason = pass_horizon(task, arrays, trajectory)
            record_status(task, arrays, trajectory, reason)
        return events


def best_instructions():
    """The number of the best instruction set that this machine can run."""
    return best_instruction_set()


def draw(const uint32_t[::1] pool, uint32_t trajectory, str kind, int64_t count):
    """The start of a trajectory's stream as "bits", "uniform" or "exponential", for checking."""
    cdef Generator generator
    cdef int64_t i
    cdef uint64_t[::1] bits = np.empty(count, np.uint64)
    cdef double[::1] values = np.asarray(bits).view(np.float64)
    seed_generator(&generator, &pool[0], trajectory)
    if kind == "bits":
        for i in range(count):
            bits[i] = draw_bits(&generator)
        return np.asarray(bits)
    cdef bint is_uniform = {"uniform": True, "exponential": False}[kind]
    for i in range(count):
        values[i] = draw_uniform(&generator) if is_uniform else draw_exponential(&generator)
    return np.asarray(values)


def log(double x):
    """The kernels' own logarithm, for checking."""
    return logarithm(x)
