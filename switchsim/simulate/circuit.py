"""Exact simulation of a circuit: which kernel suits it, and how far its counts can reach."""

from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.kernels._base import Kernel
from switchsim.kernels._circuit import (
    LANE_GENES,
    CountedLanesKernel,
    SingleLanesKernel,
    StructuredKernel,
    count_complexes,
    fits_counted_lanes,
    suits_pools,
)
from switchsim.kernels.task import Task
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point
from switchsim.results.recording import Extent
from switchsim.simulate.method import ExactMethod

# Above this, raw integrals lose digits of a variance, and bins from 0 up are too wide to show it.
LARGE_COUNT = 8192
_DEVIATIONS = 8
_LEAST_SPEEDS = {"lanes": 2e7, "counted lanes": 5e6, "pools": 2e6, "tree": 1e5}
# A step of the counted lanes visits every gene and every kind of complex. Up to so many of those,
# an ensemble runs about twice as fast as in the kernel that it would otherwise get, or better.
MAX_COUNTED_SIZE = {"pools": 6, "tree": 32}


class CircuitMethod(ExactMethod):
    """The direct method, by the quickest kernel that the circuit's size and rates allow."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._circuits = point.models_as(Circuit)
        self.name = _choose_kernel(self._circuits)
        self.least_speed = _LEAST_SPEEDS[self.name]
        self._upper = greatest_counts(point)
        self._has_large_counts = bool(self._upper.max() > LARGE_COUNT)

    def extent(self) -> Extent:
        genes = len(self._upper)
        whole = np.ones(genes, bool)
        return Extent(np.zeros(genes), self._upper, whole, adaptive=self._has_large_counts)

    def kernel(self, task: Task) -> Kernel:
        if self.name == "lanes":
            return SingleLanesKernel(task, self._circuits, large_counts=self._has_large_counts)
        if self.name == "counted lanes":
            return CountedLanesKernel(task, self._circuits)
        return StructuredKernel(task, self._circuits)

    def holders(self, states: Ints) -> Ints:
        """[slot, promoter]: the protein that holds it, or -1, from the words of slots' states.

        c/circuit/circuit.h has the layouts.
        """
        copies = self._circuits[0].promoters
        genes = len(copies)
        if self.name == "lanes":
            return states[:, genes : genes + copies.sum()]
        bound = np.repeat(states[:, genes : 2 * genes], copies, axis=1)
        listed = states[:, 2 * genes :].view(np.int16)[:, : copies.sum()]
        place_in_gene = np.concatenate([np.arange(count) for count in copies])
        return np.where(place_in_gene < bound, listed.astype(np.int64), -1)

    def set_holders(self, states: Ints, holders: Ints) -> None:
        """The reverse of `holders`."""
        copies = self._circuits[0].promoters
        genes = len(copies)
        if self.name == "lanes":
            states[:, genes : genes + copies.sum()] = holders
            return
        of_genes = np.split(holders, np.cumsum(copies)[:-1], axis=1)
        states[:, genes : 2 * genes] = np.column_stack([(own >= 0).sum(axis=1) for own in of_genes])
        bound_first = np.hstack([-np.sort(-own, axis=1) for own in of_genes])
        states[:, 2 * genes :].view(np.int16)[:, : copies.sum()] = np.maximum(bound_first, 0)


def _choose_kernel(circuits: Sequence[Circuit]) -> str:
    first = circuits[0]
    if first.size <= LANE_GENES and np.all(first.promoters == 1):
        return "lanes"
    scalar = "pools" if all(map(suits_pools, circuits)) else "tree"
    if not fits_counted_lanes(circuits):
        return scalar
    size = first.size + count_complexes(circuits)
    return "counted lanes" if size <= MAX_COUNTED_SIZE[scalar] else scalar


def greatest_counts(point: Point) -> Floats:
    """A gene makes no more than it would if always on, which bounds it by a Poisson law."""
    circuits = point.models_as(Circuit)
    initial = circuits[0].initial
    ends = [*point.starts[1:], point.run.time or np.inf]
    peak = initial.astype(float)
    for circuit, start, end in zip(circuits, point.starts, ends, strict=True):
        made = circuit.promoters * np.maximum(circuit.basal, circuit.production)
        with np.errstate(divide="ignore", invalid="ignore"):
            steady = made / circuit.degradation
            without_decay = peak + made * (end - start)
        peak = np.maximum(peak, np.where(made > 0, np.fmin(steady, without_decay), 0))
    peak = np.minimum(peak, initial + float(point.run.events or np.inf))
    return np.asarray(np.ceil(peak + _DEVIATIONS * (np.sqrt(peak) + 1)))
