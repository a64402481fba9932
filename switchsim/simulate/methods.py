"""The methods, each registered here by `run.method` and the kind of model that it takes."""

from pkgutil import resolve_name

from switchsim.model.point import Point
from switchsim.simulate.method import Method

# Classes are named and not imported, so that a run loads only the libraries of its own method.
METHODS = {
    ("ssa", "network"): "switchsim.simulate.network:NetworkMethod",
    ("ssa", "circuit"): "switchsim.simulate.circuit:CircuitMethod",
    ("ode", "circuit"): "switchsim.simulate.continuous.ode:OdeMethod",
    ("langevin", "circuit"): "switchsim.simulate.continuous.langevin:LangevinMethod",
    ("ode", "network"): "switchsim.simulate.continuous.network_ode:NetworkOdeMethod",
    ("langevin", "network"): "switchsim.simulate.continuous.network_langevin:NetworkLangevinMethod",
    # This kind says itself how it runs, and refuses a method that contradicts it.
    ("ssa", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
    ("ode", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
    ("langevin", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
}
_DEFAULT_KIND = "network"  # a kind with no method of its own runs through `as_network`


def method_class(kind: str, method: str) -> type[Method]:
    name = METHODS.get((method, kind)) or METHODS[method, _DEFAULT_KIND]
    found: type[Method] = resolve_name(name)
    return found


def choose_method(point: Point) -> Method:
    """Raises `BadKey` if the run settings do not suit the model."""
    kind = _DEFAULT_KIND if point.needs_network else point.model.kind
    return method_class(kind, point.run.method)(point)
