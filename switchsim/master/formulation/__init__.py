"""How a model is put as a master equation. This is the one place that asks for its kind."""

from switchsim.master.formulation.circuit import CircuitFormulation
from switchsim.master.formulation.network import Formulation
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point

_FAST_PATHS: dict[type, type[Formulation]] = {Circuit: CircuitFormulation}


def formulate(point: Point, horizon: float = 0.0) -> Formulation:
    """`horizon` is the last time at which the law is wanted."""
    return _FAST_PATHS.get(type(point.model), Formulation)(point, horizon)
