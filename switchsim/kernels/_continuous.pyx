"""The kernels for states that are real numbers. Their inner loops are in c/continuous/."""

from libc.stdint cimport int8_t, int32_t, int64_t

from switchsim.kernels._base cimport (
    FATE_REACHED,
    GO_ON,
    RUNNING,
    TIME_UP,
    Recorder,
    ScalarKernel,
    Trajectory,
    recorder_check_fate,
    recorder_event,
    recorder_set,
    recorder_wait,
    state_of,
)

import numpy as np


cdef extern from "continuous/langevin.h" nogil:
    ctypedef struct Langevin:
        const double *basal
        const double *activation
        const double *alpha
        const double *own
        const double *cross
        double gamma, first_step, step, amplitude

    int simulate_langevin(const Langevin *stage, double *work, Recorder *recorder)

cdef extern from "continuous/degenerate.h" nogil:
    ctypedef struct Instruction:
        pass

    ctypedef struct StepControl:
        pass

    ctypedef struct Degenerate:
        const Instruction *phi
        const Instruction *factor[2]
        double *registers
        double rate[2]
        double center[2]
        double noise[2]
        double escape, step
        int64_t adaptive
        const Instruction *timed_noise[2]
        int64_t edges
        const double *edge
        const int8_t *jumps

    int simulate_map(const Degenerate *stage, Recorder *recorder)
    int simulate_sde(const Degenerate *stage, Recorder *recorder)


cdef enum:
    EPOCH_OPERATIONS = 1 << 22
    MAX_EPOCH = 1 << 12  # steps


cpdef enum Mark:
    BETWEEN  # a point of a quadrature rule, which is held for its weight and not at its own time
    ON_PATH
    END_OF_STEP


cdef class ContinuousKernel(ScalarKernel):
    """A kernel whose trajectories all begin at one real-valued state."""

    def __init__(self, task, initial, int64_t cost):
        """`cost` is roughly the number of operations in a step."""
        ScalarKernel.__init__(self, task)
        self.initial = <double *>self.hold(initial, np.float64)
        self.epoch = min(max(EPOCH_OPERATIONS // cost, 1), MAX_EPOCH)

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        cdef int64_t i
        for i in range(self.task.species):
            state_of(trajectory)[i] = self.initial[i]
        return GO_ON


cdef class LangevinKernel(ContinuousKernel):
    """A circuit's mean field, with additive noise or, for an amplitude of None, intrinsic noise.

    `steps` holds the first step and the usual step of each stage.
    """

    cdef Langevin *stages
    cdef double *work

    def __init__(self, task, initial, fields, steps, amplitude):
        cdef int64_t n = len(initial)
        cdef Langevin *stage
        cdef Py_ssize_t i
        ContinuousKernel.__init__(self, task, initial, n * n)
        self.work = <double *>self.scratch((4 * n + 1) * sizeof(double))
        self.stages = <Langevin *>self.scratch(len(fields) * sizeof(Langevin))
        for i, field in enumerate(fields):
            stage = self.stages + i
            stage.basal = <double *>self.hold(field.basal, np.float64)
            stage.activation = <double *>self.hold(field.activation, np.float64)
            stage.alpha = <double *>self.hold(field.alpha, np.float64)
            stage.own = <double *>self.hold(np.diag(field.K), np.float64)
            others = ~np.eye(n, dtype=bool)
            if n > 1 and np.ptp(field.K[others]) == 0:
                stage.gamma = field.K[0, 1]
            else:
                stage.cross = <double *>self.hold(np.where(others, field.K.T, 0), np.float64)
            stage.first_step, stage.step = steps[i]
            stage.amplitude = -1 if amplitude is None else amplitude

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        return simulate_langevin(self.stages + recorder.trajectory.stage, self.work, recorder)


cdef class DegenerateKernel(ContinuousKernel):
    """The system (S) or (M), from a `StageTables` for each stage."""

    cdef Degenerate *stages
    cdef bint is_map

    def __init__(self, task, models, program, tables, double escape, double step, bint adaptive):
        cdef Degenerate *stage
        cdef Py_ssize_t i, j
        code = program.code
        values = program.registers
        ContinuousKernel.__init__(self, task, models[0].initial, len(code) // len(models))
        self.reserve(sizeof(StepControl))
        self.is_map = models[0].dynamics == "map"
        cdef Instruction *routines = <Instruction *>self.hold(code, np.int32)
        cdef double *registers = <double *>self.scratch(values.nbytes)
        for i in range(len(values)):
            registers[i] = values[i]
        self.stages = <Degenerate *>self.scratch(len(models) * sizeof(Degenerate))
        for i, model in enumerate(models):
            stage = self.stages + i
            table = tables[i]
            stage.phi = routines + <int32_t>table.phi
            stage.edges = len(table.edges)
            if stage.edges:
                stage.edge = <double *>self.hold(table.edges, np.float64)
                stage.jumps = <int8_t *>self.hold(table.jumps, np.int8)
            stage.registers = registers
            stage.escape = escape
            stage.step = step
            stage.adaptive = adaptive
            for j in range(2):
                stage.factor[j] = routines + <int32_t>table.factors[j]
                if table.noise:
                    stage.timed_noise[j] = routines + <int32_t>table.noise[j]
                stage.rate[j] = table.rates[j]
                stage.center[j] = model.center[j]
                stage.noise[j] = model.noise[j]

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        cdef const Degenerate *stage = self.stages + recorder.trajectory.stage
        return simulate_map(stage, recorder) if self.is_map else simulate_sde(stage, recorder)


cdef class ReplayKernel(ContinuousKernel):
    """Records a path that is computed elsewhere, and fed to it a stretch at a time."""

    def __init__(self, task, initial):
        ContinuousKernel.__init__(self, task, initial, 1)

    def feed(self, const double[::1] times, const double[:, ::1] states, const int8_t[::1] marks):
        """Each state holds from its time on. A stretch lies within one stage."""
        if not len(times) == len(states) == len(marks) or states.shape[1] != self.task.species:
            raise ValueError("the path does not fit this kernel")
        self.times = times
        self.states = states
        self.marks = marks
        self.waiting = len(times)

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        cdef int64_t at, i
        cdef int reason = GO_ON
        while self.waiting and not reason:
            at = self.times.shape[0] - self.waiting
            self.waiting -= 1
            recorder_wait(recorder, self.times[at])
            for i in range(self.task.species):
                recorder_set(recorder, i, self.states[at, i])
            if self.marks[at] == END_OF_STEP:
                reason = recorder_event(recorder)
            elif self.marks[at] == ON_PATH:
                reason = recorder_check_fate(recorder)
        if reason == FATE_REACHED:
            return reason
        return RUNNING if self.waiting or recorder.trajectory.time < recorder.horizon else TIME_UP
