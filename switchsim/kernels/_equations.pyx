"""The kernels for a network with real amounts. Their inner loops are in c/continuous/."""

from libc.math cimport fmax, fmin
from libc.stdint cimport int8_t, int64_t, uint32_t
from libc.string cimport memcpy, memset

from switchsim.kernels._base cimport (
    FATE_REACHED,
    FAULT,
    GO_ON,
    RUNNING,
    TIME_UP,
    Kernel,
    Recorder,
    ScalarKernel,
    Trajectory,
    address,
    recorder_check_fate,
    seed_generator,
    state_of,
)
from switchsim.kernels._continuous cimport ReplayKernel
from switchsim.kernels._network cimport (
    Lists,
    Network,
    NetworkState,
    Range,
    RangedRegisters,
    Stage,
)

import numpy as np

from switchsim.errors import RunError
from switchsim.kernels.compile.equation_faults import KINDS_OF_EQUATIONS, explain_equations
from switchsim.kernels.compile.equations import tabulate_equations


cdef extern from "continuous/chemical_langevin.h" nogil:
    ctypedef struct Equations:
        RangedRegisters registers
        double *value
        int64_t clock, reactions, timed_laws, jumps, thresholds
        const void *law
        const void *timed_law
        const void *jump
        const void *threshold
        const void *change_start
        const void *change
        Lists reads

    ctypedef struct ChemicalLangevin:
        const Network *network
        const Equations *equations
        double longest, amplitude
        int64_t adaptive
        const int8_t *reacts
        double *rate
        double *midway
        double *extent
        double *normal
        double *spare
        double *drift
        double *variance
        int8_t *side

    ctypedef struct LangevinPilot:
        int64_t steps
        double *too_quick
        double *negative

    double resolution(double time)
    double just_before(double time)
    int refresh_output(const Network *, const Stage *, int64_t output)
    double next_stop(const Network *, const Stage *, const Equations *, double limit)
    int settle_slot(const Network *, const Equations *, Trajectory *, Recorder *)
    bint is_between_stages(const Recorder *)
    int evaluate_laws(const Network *, const Stage *, const Equations *, double *, double *spare)
    void add_changes(const Equations *, const double *extent, double *amounts)
    int simulate_chemical_langevin(const ChemicalLangevin *, Recorder *)
    int run_langevin_pilot(
        const ChemicalLangevin *, Trajectory *, double stop, int64_t steps, LangevinPilot *
    )


cdef enum:
    # An epoch of a Langevin run ends with a step, so its length is no part of the random streams.
    EPOCH_OPERATIONS = 1 << 20
    MAX_EPOCH = 1 << 12  # steps


cdef class EquationState(NetworkState):
    """One worker's copy of the equations in each stage."""

    cdef Equations *equations
    cdef object stages
    cdef int64_t max_reactions

    def __init__(self, networks):
        cdef Py_ssize_t i
        self.stages = tabulate_equations(tuple(networks))
        NetworkState.__init__(self, [stage.without_reactions for stage in self.stages])
        self.network.has_real_amounts = True
        self.equations = <Equations *>self.scratch(len(networks) * sizeof(Equations))
        for i in range(len(networks)):
            self.fill_equations(self.equations + i, self.stages[i].arrays)
        self.max_reactions = max([len(network.reactions) for network in networks])

    cdef int fill_equations(self, Equations *equations, arrays) except -1:
        registers = arrays["registers"]
        equations.value = <double *>self.own_copy(registers)
        equations.clock = self.network.counted + self.network.outputs + self.network.variables
        equations.registers.code = address(arrays["code"])
        equations.registers.value = equations.value
        equations.registers.range = <Range *>self.scratch(2 * registers.nbytes)
        equations.registers.is_ranged = address(arrays["is_ranged"])
        equations.reactions = len(arrays["law"])
        equations.law = address(arrays["law"])
        equations.timed_laws = len(arrays["timed_law"])
        equations.timed_law = address(arrays["timed_law"])
        equations.jumps = len(arrays["jump"])
        equations.jump = address(arrays["jump"])
        equations.thresholds = len(arrays["threshold"])
        equations.threshold = address(arrays["threshold"])
        equations.change_start = address(arrays["change_start"])
        equations.change = address(arrays["change"])
        equations.reads = Lists(address(arrays["reads_start"]), address(arrays["reads"]))
        return 0

    cdef double *doubles(self, int64_t count) except NULL:
        return <double *>self.scratch(count * sizeof(double))

    cdef int serve(self, Kernel kernel) except -1:
        """Give the kernel's slots room for the state, and have it record what cells draw."""
        kernel.reserve(self.first_state.shape[0] - 8 * kernel.task.species)
        kernel.task.drawn = len(self.models[0].drawn)
        kernel.task.drawn_at = kernel.task.species  # they are the first variables
        return 0

    cdef str fault(self, int64_t cell):
        fault = self.network.fault[0]
        if fault.kind not in KINDS_OF_EQUATIONS:
            return NetworkState.fault(self, cell)
        cdef double *value = self.network.stage[fault.stage].value
        state = [value[i] for i in range(self.equations.clock)]
        network = self.stages[fault.stage].network
        return explain_equations(network, fault.kind, fault.culprit, fault.value, fault.time, state)


cdef class LangevinState(EquationState):
    """The same with a step, which is the longest one if `adaptive`, and a kind of noise."""

    cdef ChemicalLangevin langevin

    def __init__(self, networks, double step, bint adaptive, amplitude):
        EquationState.__init__(self, networks)
        cdef ChemicalLangevin *langevin = &self.langevin
        cdef int64_t species = self.network.counted
        reacts = [name in networks[0].reacting for name in networks[0].counted]
        langevin.network = &self.network
        langevin.equations = self.equations
        langevin.longest = step
        langevin.adaptive = adaptive
        langevin.amplitude = -1 if amplitude is None else amplitude
        langevin.reacts = <int8_t *>self.hold(reacts, np.int8)
        langevin.rate = self.doubles(self.max_reactions)
        langevin.midway = self.doubles(self.max_reactions)
        langevin.extent = self.doubles(self.max_reactions)
        langevin.normal = self.doubles(2 * max(self.max_reactions, species))
        langevin.spare = self.doubles(species)
        langevin.drift = self.doubles(species)
        langevin.variance = self.doubles(species)
        thresholds = max([len(stage.arrays["threshold"]) for stage in self.stages])
        langevin.side = <int8_t *>self.scratch(thresholds)


cdef class ChemicalLangevinKernel(ScalarKernel):
    """With additive noise or, for an amplitude of None, that of the reactions."""

    cdef LangevinState state
    cdef int64_t row  # of the latest trajectory, for a message

    def __init__(self, task, networks, step, adaptive, amplitude):
        ScalarKernel.__init__(self, task)
        self.updates_state = True
        self.state = LangevinState(networks, step, adaptive, amplitude)
        self.state.serve(self)
        cost = len(self.state.stages[0].arrays["code"]) + self.task.species
        self.epoch = min(max(EPOCH_OPERATIONS // cost, 1), MAX_EPOCH)

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        self.row = trajectory.row
        return self.state.start(trajectory)

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        self.row = recorder.trajectory.row
        return simulate_chemical_langevin(&self.state.langevin, recorder)

    cdef str fault(self):
        return self.state.fault(self.task.first + self.row * self.task.stride)


cdef class ChemicalLangevinPilot(LangevinState):
    """Trajectories on fixed streams, which count the steps that were amiss."""

    cdef LangevinPilot pilot
    cdef readonly object too_quick, negative

    def __init__(self, networks, step, adaptive, amplitude):
        LangevinState.__init__(self, networks, step, adaptive, amplitude)
        self.too_quick = np.zeros(self.network.counted)
        self.negative = np.zeros(self.max_reactions)
        self.pilot.too_quick = <double *>address(self.too_quick)
        self.pilot.negative = <double *>address(self.negative)

    @property
    def steps(self):
        return self.pilot.steps

    def run(self, uint32_t stream, stage_ends, int64_t steps):
        """At most so many steps in each stage, after which it skips to the next."""
        cdef uint32_t[4] pool = [1, 2, 3, 4]
        cdef int64_t size = sizeof(Trajectory) + self.first_state.shape[0]
        cdef Trajectory *trajectory = <Trajectory *>self.scratch(size)
        cdef double end
        seed_generator(&trajectory.generator, pool, stream)
        cdef int reason = self.start(trajectory)
        for end in stage_ends:
            if reason == FAULT:
                return
            with nogil:
                reason = run_langevin_pilot(&self.langevin, trajectory, end, steps, &self.pilot)
            trajectory.time = end
            trajectory.stage += 1


cdef class EquationKernel(ReplayKernel):
    """Records a solution that is computed elsewhere, and works out all that its solver needs.

    Advanced with nothing fed, it starts a trajectory or fires the events that are due. `open` then
    takes up the slot, and the other methods hold until the next stop. A slot ends with so many
    `own_words` for the solver, which are 0 at the start.
    """

    cdef EquationState state
    cdef int64_t row  # of the latest trajectory, for a message
    cdef const Stage *stage
    cdef const Equations *equations
    cdef double start_time, first_time, last_time
    cdef double *rate
    cdef double *spare
    cdef double *total
    cdef const int64_t[::1] moving
    cdef readonly object law_fault  # why a law was last not finite, since `open`

    def __init__(self, task, networks, int64_t own_words):
        ReplayKernel.__init__(self, task, ())
        self.updates_state = True
        self.state = EquationState(networks)
        self.state.serve(self)
        self.reserve(8 * own_words)
        self.rate = self.state.doubles(self.state.max_reactions)
        self.spare = self.state.doubles(self.state.network.counted)
        self.total = self.state.doubles(self.state.network.counted)

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        self.row = trajectory.row
        self.waiting = 0
        return self.state.start(trajectory)

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        cdef Trajectory *trajectory = recorder.trajectory
        cdef int reason = RUNNING
        self.row = trajectory.row
        if self.waiting:
            reason = ReplayKernel.simulate(self, recorder)
            if reason == FATE_REACHED:
                self.waiting = 0
            if reason != TIME_UP or is_between_stages(recorder):
                return reason
        if settle_slot(&self.state.network, self.state.equations, trajectory, recorder):
            return FAULT
        return reason if recorder_check_fate(recorder) == GO_ON else FATE_REACHED

    cdef str fault(self):
        return self.state.fault(self.task.first + self.row * self.task.stride)

    def open(self, int64_t[::1] slot, double limit):
        """Returns the stage, the recorded species and variables, and the next stop up to the limit.

        The slot must be the one that was last advanced.
        """
        cdef Trajectory *trajectory = <Trajectory *>&slot[0]
        self.stage = self.state.network.stage + trajectory.stage
        self.equations = self.state.equations + trajectory.stage
        limit = fmin(limit, self.task.stage_end[trajectory.stage])
        cdef double stop = next_stop(&self.state.network, self.stage, self.equations, limit)
        self.start_time = trajectory.time
        self.last_time = just_before(stop)
        cdef double unsettled = resolution(trajectory.time) if self.equations.jumps else 0
        self.first_time = fmin(trajectory.time + unsettled, self.last_time)
        self.law_fault = None
        state = np.array(<double[:self.equations.clock]>state_of(trajectory))
        return trajectory.stage, state, stop

    def let_move(self, const int64_t[::1] moving):
        """The solver's values are the amounts of these species, and then any of its own."""
        self.moving = moving

    cdef void load(self, double time, const double[:] values) noexcept:
        cdef Py_ssize_t k
        for k in range(self.moving.shape[0]):
            self.equations.value[self.moving[k]] = values[k]
        self.equations.value[self.equations.clock] = time

    def slope(self, double elapsed, const double[:] values):
        """Their rates of change. Signals are as between the stops, even at either of those."""
        cdef const Network *network = &self.state.network
        cdef Py_ssize_t k
        self.load(fmin(fmax(self.start_time + elapsed, self.first_time), self.last_time), values)
        if evaluate_laws(network, self.stage, self.equations, self.rate, self.spare):
            if np.isfinite(values).all():  # or else an earlier fault is to blame
                self.law_fault = self.fault()
            return np.full(values.shape[0], np.nan)
        memset(self.total, 0, network.counted * sizeof(double))
        add_changes(self.equations, self.rate, self.total)
        slopes = np.zeros(values.shape[0])
        cdef double *slope = <double *>address(slopes)
        for k in range(self.moving.shape[0]):
            slope[k] = self.total[self.moving[k]]
        return slopes

    def set_flag(self, int64_t[::1] slot, int64_t flag):
        """Note in the slot that an equality has just held."""
        state_of(<Trajectory *>&slot[0])[flag] = 1

    def fill_outputs(self, const double[:] times, double[:, ::1] states):
        """Work out the outputs in rows of recorded species, from their amounts."""
        cdef const Network *network = &self.state.network
        cdef double *value = self.stage.value
        cdef Py_ssize_t row, k
        for row in range(times.shape[0] if network.outputs else 0):
            memcpy(value, &states[row, 0], network.counted * sizeof(double))
            value[self.equations.clock] = times[row]
            for k in range(network.outputs):
                if refresh_output(network, self.stage, k):
                    raise RunError(self.fault())
                states[row, network.counted + k] = value[network.counted + k]
