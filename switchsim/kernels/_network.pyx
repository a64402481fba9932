"""The kernel for any reaction network. Its inner loops are in c/network/."""

from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from switchsim.kernels._base cimport (
    EVENTS_UP,
    FAULT,
    TIME_UP,
    MemoryOwner,
    Recorder,
    ScalarKernel,
    Trajectory,
    address,
    seed_generator,
    state_of,
)

import numpy as np

from switchsim.kernels.compile.faults import OF_CHANNELS, explain
from switchsim.kernels.compile.tables import tabulate, tabulate_stages


cdef extern from "network/timed.h" nogil:
    double evaluate(const Instruction *step, double *value)
    Range evaluate_on_ranges(const Instruction *step, Range *range)
    int64_t lay_out_tree(SumTree *tree, int64_t leaves, int64_t *words)
    int draw_cell(const Network *network, Trajectory *trajectory)
    int load_slot(const Network *network, const Stage *stage, Trajectory *trajectory, Recorder *r)
    int simulate_network(const Network *network, Recorder *recorder)

cdef extern from "network/pilot.h" nogil:
    ctypedef struct PilotRecord:
        double *least
        double *most

    int run_pilot(
        const Network *, Trajectory *, double end, int64_t events, PilotRecord *record
    )

cdef enum:
    MEMO_ENTRIES = 1 << 16  # for all factors together
    MIN_MEMO_SIZE = 1 << 4  # for each
    MAX_MEMO_SIZE = 1 << 12
    # An epoch's length is part of the random streams, so these must not change.
    EPOCH_WORK = 1 << 21  # in propensities worked out
    EVENT_WORK = 32  # what the rest of an event costs, in the same unit


cdef class NetworkState(MemoryOwner):
    """One worker's copy of a network in each of its stages."""

    def __init__(self, models):
        cdef Network *network = &self.network
        cdef Py_ssize_t i
        first = models[0]
        tables = tabulate_stages(models)
        self.tables = tables
        self.models = models
        network.counted = len(first.counted)
        network.outputs = len(first.outputs)
        network.variables = len(first.variables)
        network.events = len(first.events)
        network.channels = len(tables[0].arrays["channel"])
        network.has_tree = tables[0].has_tree
        network.stage = <Stage *>self.scratch(len(models) * sizeof(Stage))
        for i in range(len(models)):
            network.stage[i].index = i
            self.fill(network.stage + i, tables[i].arrays)

        factors = max([len(table.arrays["factor"]) for table in tables])
        share = MEMO_ENTRIES >> factors.bit_length()
        network.memo_size = min(max(share, MIN_MEMO_SIZE), MAX_MEMO_SIZE)
        network.memo = <Memo *>self.scratch(factors * network.memo_size * sizeof(Memo))
        network.running = <double *>self.scratch((network.channels + 1) * sizeof(double))
        if network.has_tree:
            network.weights = <Weights *>self.scratch(sizeof(Weights))
            words = lay_out_tree(&network.weights.tree, network.channels, NULL)
            sums = <int64_t *>self.scratch(words * sizeof(int64_t))
            lay_out_tree(&network.weights.tree, network.channels, sums)
        assignments = len(tables[0].arrays["assignment"])
        network.assigned = <double *>self.scratch(assignments * sizeof(double))
        network.pending = <int8_t *>self.scratch(network.events)
        network.fault = <Fault *>self.scratch(sizeof(Fault))
        network.ahead = <Lookahead *>self.scratch(sizeof(Lookahead))
        unseen = np.tile([np.inf, -np.inf], network.outputs)
        network.output_reach = <Range *>self.own_copy(unseen)
        network.output_seen = <Range *>self.own_copy(unseen)

        outputs = np.zeros(network.outputs)
        values = np.array([*first.initial_amounts, *outputs, *first.variables.values()], np.float64)
        triggers = np.array([not event.at_start for event in first.events], np.int8)
        # See settled_of() in c/network/direct.h.
        has_crossings = any([len(table.arrays["crossing"]) for table in tables])
        padding = (8 - len(triggers) % 8) % 8
        settled = np.zeros(padding + sizeof(double) if has_crossings else 0, np.int8)
        self.first_state = np.concatenate([values.view(np.int8), triggers, settled])

    cdef int fill(self, Stage *stage, arrays) except -1:
        registers = arrays["registers"]
        stage.value = <double *>self.scratch(registers.nbytes)
        memcpy(stage.value, address(registers), registers.nbytes)
        stage.factors = len(arrays["factor"])
        stage.moments = len(arrays["moment"])
        stage.code = address(arrays["code"])
        is_rewritten = len(arrays["varying_rate"]) > 0
        channels = arrays["channel"]
        stage.channel = self.own_copy(channels) if is_rewritten else address(channels)
        stage.change_start = address(arrays["change_start"])
        stage.change = address(arrays["change"])
        if self.network.has_tree:
            stage.update_start = address(arrays["update_start"])
            stage.update = address(arrays["update"])
            stage.is_usual = address(arrays["is_usual"])
        stage.factor = address(arrays["factor"])
        stage.output = address(arrays["output"])
        stage.event = address(arrays["event"])
        stage.draw = address(arrays["draw"])
        stage.cell_value = address(arrays["cell_value"])
        stage.cell_values = len(arrays["cell_value"])
        stage.moment = address(arrays["moment"])
        stage.assignment = address(arrays["assignment"])
        stage.factor_of = lists(arrays, "factor_of")
        stage.output_of = lists(arrays, "output_of")
        stage.channel_of = lists(arrays, "channel_of")
        stage.rate_of = lists(arrays, "rate_of")
        return self.fill_signals(&stage.signals, stage.value, arrays)

    cdef int fill_signals(self, Signals *signals, const double *value, arrays) except -1:
        signals.registers.code = address(arrays["code"])
        signals.registers.value = value
        signals.registers.range = <Range *>self.unset_scratch(2 * arrays["registers"].nbytes)
        signals.registers.is_ranged = address(arrays["is_ranged"])
        signals.when, signals.settled = arrays["time_registers"]
        signals.first_doubtful = len(arrays["channel"]) - len(arrays["varying_rate"])
        signals.rate_signals = len(arrays["rate_signal"])
        signals.rate_signal = address(arrays["rate_signal"])
        signals.rates = len(arrays["varying_rate"])
        signals.rate = address(arrays["varying_rate"])
        signals.rates_read_counts = len(arrays["rate_of"]) > 0
        signals.crossings = len(arrays["crossing"])
        signals.crossing = address(arrays["crossing"])
        signals.triggers = len(arrays["watched_trigger"])
        signals.trigger = address(arrays["watched_trigger"])
        signals.output_signals = len(arrays["output_signal"])
        signals.output_signal = address(arrays["output_signal"])
        signals.outputs = len(arrays["varying_output"])
        signals.output = address(arrays["varying_output"])
        signals.outputs_read_counts = bool(arrays["outputs_read_counts"])
        return 0

    cdef int new_cell(self, Trajectory *trajectory) noexcept nogil:
        memcpy(state_of(trajectory), &self.first_state[0], self.first_state.shape[0])
        return draw_cell(&self.network, trajectory)

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        if self.new_cell(trajectory) == FAULT:
            return FAULT
        return load_slot(&self.network, self.network.stage, trajectory, NULL)

    cdef str fault(self, int64_t cell):
        cdef Fault *fault = self.network.fault
        cdef double *value = self.network.stage[fault.stage].value
        model = self.models[fault.stage]
        state = [value[i] for i in range(len(model.species) + len(model.variables))]
        culprit = fault.culprit
        if fault.kind in OF_CHANNELS:
            culprit = self.tables[fault.stage].arrays["reaction"][culprit]
        return explain(model, fault.kind, culprit, fault.value, fault.time, state, cell)


cdef Lists lists(arrays, str name):
    return Lists(address(arrays[name + "_start"]), address(arrays[name]))


cdef class NetworkKernel(ScalarKernel):
    """The direct method, with a flat scan or a sum tree according to the number of reactions.

    `reach` is [output, least or most], as a pilot saw them. It sets how finely those that follow
    time are recorded.
    """

    cdef NetworkState state
    cdef int64_t row  # of the latest trajectory, for a message

    def __init__(self, task, models, reach=None):
        ScalarKernel.__init__(self, task)
        self.updates_state = True
        self.state = NetworkState(models)
        if reach is not None:
            self.state.network.output_reach = <Range *>self.hold(reach, np.float64)
        self.epoch = max(int(EPOCH_WORK / (EVENT_WORK + tabulate(models[0]).work)), 1)
        self.reserve(self.state.first_state.shape[0] - 8 * self.task.species)
        self.task.drawn = task.arrays["drawn"].shape[1]
        self.task.drawn_at = len(models[0].species)  # they are the first variables

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        self.row = trajectory.row
        return self.state.start(trajectory)

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        self.row = recorder.trajectory.row
        return simulate_network(&self.state.network, recorder)

    cdef str fault(self):
        return self.state.fault(self.task.first + self.row * self.task.stride)


cdef class NetworkPilot(NetworkState):
    """Trajectories on fixed streams, of which only the least and greatest values are kept."""

    cdef Trajectory *trajectory
    cdef PilotRecord record
    cdef object stage_end
    cdef bint has_failed  # to draw its cell
    cdef readonly object least, most

    def __init__(self, models, stage_end):
        NetworkState.__init__(self, models)
        self.trajectory = <Trajectory *>self.scratch(sizeof(Trajectory) + len(self.first_state))
        self.stage_end = stage_end
        self.least = np.full(len(models[0].species), np.inf)
        self.most = -self.least
        self.record.least = <double *>address(self.least)
        self.record.most = <double *>address(self.most)

    @property
    def time(self):
        return self.trajectory.time

    @property
    def events(self):
        return self.trajectory.events

    def restart(self, uint32_t stream, double time=0):
        """Begin a new trajectory, on a stream that no seed changes."""
        cdef uint32_t[4] pool = [1, 2, 3, 4]
        self.trajectory.time = time
        self.trajectory.events = self.trajectory.stage = 0
        seed_generator(&self.trajectory.generator, pool, stream)
        self.has_failed = self.new_cell(self.trajectory) == FAULT

    def advance(self, int64_t events):
        """Go on until the trajectory has this many events. False if it ends or fails first."""
        cdef double end
        cdef int reason
        if self.has_failed:
            return False
        while True:
            end = self.stage_end[self.trajectory.stage]
            with nogil:
                reason = run_pilot(&self.network, self.trajectory, end, events, &self.record)
            if reason != TIME_UP or self.trajectory.stage + 1 == len(self.models):
                return reason == EVENTS_UP
            self.trajectory.stage += 1


def run_routine(const int32_t[:, ::1] code, double[::1] registers, int64_t start):
    """The value of one routine of a `Program`, for checking."""
    return evaluate(<const Instruction *>&code[start, 0], &registers[0])


def bound_routine(const int32_t[:, ::1] code, double[:, ::1] ranges, int64_t start):
    """Its bounds, where each register has a least and a greatest value; for checking."""
    cdef const Instruction *step = <const Instruction *>&code[start, 0]
    cdef Range result = evaluate_on_ranges(step, <Range *>&ranges[0, 0])
    return result.least, result.most
