"""Exact simulation of a circuit: which kernel suits it, and how far its counts can reach."""

import numpy as np

from switchsim.kernels._base import Kernel
from switchsim.kernels._circuit import LANE_GENES, LaneKernel, StructuredKernel, suits_pools
from switchsim.kernels.task import Task
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point
from switchsim.results.recording import Extent

_DEVIATIONS = 8
# Above this, raw integrals lose digits of a variance, and bins from 0 up are too wide to show it.
LARGE_COUNT = 8192


class CircuitMethod:
    def __init__(self, point: Point) -> None:
        self._point = point
        self._circuits = point.models_of(Circuit)
        first = self._circuits[0]
        if first.size <= LANE_GENES and np.all(first.promoters == 1):
            self.name = "lanes"
        else:
            self.name = "pools" if all(map(suits_pools, self._circuits)) else "tree"

    def extent(self) -> Extent:
        """A gene makes no more than it would if always on, which bounds it by a Poisson law."""
        run, first = self._point.run, self._circuits[0]
        ends = [*self._point.starts[1:], run.time or np.inf]
        peak = first.initial.astype(float)
        for circuit, start, end in zip(self._circuits, self._point.starts, ends, strict=True):
            made = circuit.promoters * np.maximum(circuit.basal, circuit.production)
            with np.errstate(divide="ignore", invalid="ignore"):
                reach = np.fmin(made / circuit.degradation, peak + made * (end - start))
            peak = np.maximum(peak, np.where(made > 0, reach, 0))
        peak = np.minimum(peak, first.initial + float(run.events or np.inf))
        upper = np.ceil(peak + _DEVIATIONS * (np.sqrt(peak) + 1))
        is_large = bool(upper.max() > LARGE_COUNT)
        return Extent(np.zeros(first.size), upper, np.ones(first.size, bool), adaptive=is_large)

    def kernel(self, task: Task) -> Kernel:
        if self.name == "lanes":
            return LaneKernel(task, self._circuits, large_counts=self.extent().adaptive)
        return StructuredKernel(task, self._circuits)
