"""The kernels for the N-gene circuit. Their inner loops are in c/circuit/."""

from libc.stdint cimport int16_t, int64_t

from switchsim.kernels._base cimport (
    GO_ON,
    Arrays,
    Kernel,
    Recorder,
    ScalarKernel,
    Task,
    Trajectory,
    state_of,
)

import numpy as np

from switchsim.kernels.instructions import chosen_instructions


cdef extern from "circuit/circuit.h" nogil:
    enum:
        AVX2, SAMPLED_COVARIANCE, EXACT_COVARIANCE, SINGLE, SINGLE_ALIKE, COUNTED
        MAX_LANE_GENES, MAX_COUNTED_GENES, MAX_COMPLEXES, MAX_POOLED_MOLECULES
        EQUAL_RATES, SIMILAR_RATES, UNLIKE_RATES

    int64_t LANE_INTEGRALS(int64_t genes)

    ctypedef struct Sparse:
        const int64_t *start
        const int64_t *index
        const double *rate

    ctypedef struct MaxRates:
        double basal, production, degradation, binding, own_release, other_release

    ctypedef struct Circuit:
        const int64_t *promoters
        const int64_t *initial
        const double *basal
        const double *production
        const double *degradation
        const double *binding
        const double *unbinding
        Sparse by_promoter, by_protein
        MaxRates max_rates
        int64_t spread

    ctypedef struct Gene:
        pass

    ctypedef struct Complex:
        pass

    ctypedef struct Workspace:
        Gene *gene
        int64_t leaves
        double *sum
        int16_t *molecules
        int16_t *free
        Complex *own
        Complex *other

    ctypedef struct LaneBuild:
        int64_t lanes
        size_t pack_bytes(const Task *) noexcept
        int64_t run(
            const Task *, const Arrays *, const Circuit *, int, void *,
            int64_t *, int64_t, int64_t, int64_t,
        ) noexcept nogil
        double draw_only(int64_t) noexcept nogil

    ctypedef int SimulateEpoch(const Circuit *, const Workspace *, Recorder *) noexcept nogil

    const LaneBuild *circuit_lanes_for(int instructions)
    SimulateEpoch *simulate_structured_for(int instructions)

LANE_GENES = MAX_LANE_GENES

# The widest ratio of rates within a class at which thinning still beats the tree.
THINNING_LIMIT = 16

cdef enum:
    TREE_EPOCH = 1 << 12  # events, each of which can take microseconds


def draw_only(int64_t events):
    """Draw what the lane kernel would for so many events, and do nothing with it."""
    return circuit_lanes_for(chosen_instructions()).draw_only(events)


cdef list rate_classes(circuit):
    """The rates of each class of reaction, in the order of `MaxRates`."""
    own = np.eye(circuit.size, dtype=bool)
    release = [circuit.unbinding[own], circuit.unbinding[~own]]
    return [circuit.basal, circuit.production, circuit.degradation, circuit.binding, *release]


cdef int spread_of(circuit) except -1:
    cdef int spread = EQUAL_RATES
    for rates in rate_classes(circuit):
        if not rates.size:
            continue
        low, high = rates.min(), rates.max()
        if high > THINNING_LIMIT * low:
            return UNLIKE_RATES
        if high > low:
            spread = SIMILAR_RATES
    return spread


def suits_pools(circuit):
    """Whether the pool kernel runs this stage, in place of the tree."""
    return spread_of(circuit) != UNLIKE_RATES


def count_complexes(circuits):
    """How many kinds of complex, of a promoter and a protein, can form in some stage."""
    return np.count_nonzero(sum([circuit.binding for circuit in circuits]))


def fits_counted_lanes(circuits):
    return circuits[0].size <= MAX_COUNTED_GENES and count_complexes(circuits) <= MAX_COMPLEXES


cdef int64_t holders_bytes(circuit) except -1:
    """What a slot needs for `bound_counts` and the holders that follow them."""
    return circuit.size * sizeof(int64_t) + circuit.promoters.sum() * sizeof(int16_t)


cdef Circuit *hold_circuits(Kernel kernel, circuits) except NULL:
    cdef Circuit *stages = <Circuit *>kernel.scratch(len(circuits) * sizeof(Circuit))
    cdef Py_ssize_t i
    for i, circuit in enumerate(circuits):
        stages[i].promoters = <int64_t *>kernel.hold(circuit.promoters, np.int64)
        stages[i].initial = <int64_t *>kernel.hold(circuit.initial, np.int64)
        stages[i].basal = <double *>kernel.hold(circuit.basal, np.float64)
        stages[i].production = <double *>kernel.hold(circuit.production, np.float64)
        stages[i].degradation = <double *>kernel.hold(circuit.degradation, np.float64)
        stages[i].binding = <double *>kernel.hold(circuit.binding, np.float64)
        stages[i].unbinding = <double *>kernel.hold(circuit.unbinding, np.float64)
    return stages


cdef Sparse hold_sparse(Kernel kernel, matrix) except *:
    cdef Sparse sparse
    rows, columns = np.nonzero(matrix)
    start = np.searchsorted(rows, np.arange(len(matrix) + 1))
    sparse.start = <int64_t *>kernel.hold(start, np.int64)
    sparse.index = <int64_t *>kernel.hold(columns, np.int64)
    sparse.rate = <double *>kernel.hold(matrix[rows, columns], np.float64)
    return sparse


cdef bint binds_alike(const Circuit *circuit, int64_t genes) noexcept:
    """Whether all promoters bind alike, and each releases all other genes' proteins alike."""
    cdef int64_t n, m
    cdef const double *release
    for n in range(genes):
        release = circuit.unbinding + n * genes
        for m in range(genes):
            if circuit.binding[n * genes + m] != circuit.binding[m]:
                return False
            if m != n and release[m] != release[1 if n == 0 else 0]:
                return False
    return True


cdef class LanesKernel(Kernel):
    """A trajectory in every vector lane. A subclass says how they step, and what a slot holds."""

    cdef const Circuit *stages
    cdef int stepping
    # A few trajectories go faster in the four lanes of AVX2 than in eight that are mostly idle.
    cdef const LaneBuild *wide
    cdef const LaneBuild *narrow
    cdef void *wide_pack
    cdef void *narrow_pack

    cdef int prepare(self, circuits) except -1:
        instructions = chosen_instructions()
        self.stages = hold_circuits(self, circuits)
        self.wide = circuit_lanes_for(instructions)
        self.narrow = circuit_lanes_for(min(instructions, AVX2))
        self.width = self.wide.lanes
        self.wide_pack = self.scratch(self.wide.pack_bytes(&self.task))
        if self.narrow != self.wide:
            self.narrow_pack = self.scratch(self.narrow.pack_bytes(&self.task))
        return 0

    cdef int64_t run(self, int64_t *slots, int64_t count, int64_t budget) noexcept nogil:
        cdef bint is_few = self.narrow != self.wide and count <= self.narrow.lanes
        cdef const LaneBuild *build = self.narrow if is_few else self.wide
        cdef void *pack = self.narrow_pack if is_few else self.wide_pack
        return build.run(
            &self.task, &self.arrays, self.stages, self.stepping, pack,
            slots, count, self.slot_words, budget,
        )


cdef class SingleLanesKernel(LanesKernel):
    """Up to LANE_GENES genes with one promoter each."""

    def __init__(self, task, circuits, bint large_counts=False):
        Kernel.__init__(self, task)
        cdef int64_t n = self.task.species
        if n > MAX_LANE_GENES or np.any(circuits[0].promoters != 1):
            raise ValueError("this circuit does not fit the lane kernel")
        self.task.large_counts = large_counts
        if self.task.covariance == SAMPLED_COVARIANCE:
            self.task.covariance = EXACT_COVARIANCE  # which costs no more here
        self.summed_words = LANE_INTEGRALS(n)
        self.reserve(8 * (n + self.summed_words))
        self.prepare(circuits)
        alike = all([binds_alike(self.stages + <int64_t>i, n) for i in range(len(circuits))])
        self.stepping = SINGLE_ALIKE if alike else SINGLE


cdef class CountedLanesKernel(LanesKernel):
    """Any promoters, for a circuit with few genes and few kinds of complex."""

    def __init__(self, task, circuits):
        Kernel.__init__(self, task)
        if not fits_counted_lanes(circuits):
            raise ValueError("this circuit does not fit the lane kernel")
        self.reserve(holders_bytes(circuits[0]))
        self.prepare(circuits)
        self.stepping = COUNTED


cdef class StructuredKernel(ScalarKernel):
    """Any circuit: pools of molecules where rates and counts allow, and otherwise a sum tree."""

    cdef SimulateEpoch *simulate_epoch
    cdef Circuit *stages
    cdef Workspace space

    def __init__(self, task, circuits):
        ScalarKernel.__init__(self, task)
        cdef int64_t n = self.task.species
        cdef int64_t copies = circuits[0].promoters.sum()
        cdef Circuit *stage
        cdef Py_ssize_t i
        self.simulate_epoch = simulate_structured_for(chosen_instructions())
        self.reserve(holders_bytes(circuits[0]))
        self.stages = hold_circuits(self, circuits)
        for i, circuit in enumerate(circuits):
            stage = self.stages + i
            stage.by_promoter = hold_sparse(self, circuit.binding)
            stage.by_protein = hold_sparse(self, circuit.binding.T)
            stage.spread = spread_of(circuit)
            top = [rates.max(initial=0) for rates in rate_classes(circuit)]
            stage.max_rates = MaxRates(top[0], top[1], top[2], top[3], top[4], top[5])
            if stage.spread == UNLIKE_RATES:
                self.epoch = TREE_EPOCH
        self.space.gene = <Gene *>self.scratch(n * sizeof(Gene))
        self.space.leaves = 1 << int(n - 1).bit_length()
        self.space.sum = <double *>self.scratch(2 * self.space.leaves * sizeof(double))
        # An event adds one molecule at most, so no epoch can overflow the list.
        molecules = MAX_POOLED_MOLECULES + self.epoch
        self.space.molecules = <int16_t *>self.unset_scratch(molecules * sizeof(int16_t))
        self.space.free = <int16_t *>self.scratch(copies * sizeof(int16_t))
        self.space.own = <Complex *>self.scratch(2 * (copies + 1) * sizeof(Complex))
        self.space.other = self.space.own + copies + 1

    cdef int start(self, Trajectory *trajectory) noexcept nogil:
        cdef int64_t n
        for n in range(self.task.species):
            state_of(trajectory)[n] = self.stages.initial[n]
        return GO_ON

    cdef int simulate(self, Recorder *recorder) noexcept nogil:
        return self.simulate_epoch(self.stages + recorder.trajectory.stage, &self.space, recorder)
