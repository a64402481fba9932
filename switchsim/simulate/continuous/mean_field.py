"""What the methods that follow a circuit's mean field have in common."""

import numpy as np

from switchsim.errors import BadKey
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point
from switchsim.results.recording import Extent
from switchsim.simulate.circuit import greatest_counts
from switchsim.simulate.continuous.steps import check_step
from switchsim.simulate.method import Method


class MeanFieldMethod(Method):
    """Holds each stage's equations, and the initial state."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        check_step(point.run)
        circuits = point.models_as(Circuit)
        self._initial = circuits[0].initial.astype(float)
        self._fields = [circuit.vector_field() for circuit in circuits]
        check_equilibrium(point)

    def extent(self) -> Extent:
        genes = len(self._initial)
        whole = np.zeros(genes, bool)
        return Extent(np.zeros(genes), greatest_counts(self.point), whole, adaptive=False)


def check_equilibrium(point: Point) -> None:
    """Refuse a circuit whose promoters have none."""
    if any(np.isinf(circuit.association).any() for circuit in point.models_as(Circuit)):
        problem = "needs binding to reach an equilibrium; make rates.unbinding positive"
        raise BadKey("run.method", f'{problem}, or use "ssa"', point.run.method)
