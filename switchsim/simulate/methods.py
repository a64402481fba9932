"""The methods, each registered here by `run.method` and the kind of model that it takes."""

from pkgutil import resolve_name

from switchsim.errors import BadKey
from switchsim.model.point import Point
from switchsim.simulate.method import Method

# Classes are named and not imported, so that a run loads only the libraries of its own method.
METHODS = {
    ("ssa", "network"): "switchsim.simulate.network:NetworkMethod",
    ("ssa", "circuit"): "switchsim.simulate.circuit:CircuitMethod",
    ("ode", "circuit"): "switchsim.simulate.continuous.ode:OdeMethod",
    ("langevin", "circuit"): "switchsim.simulate.continuous.langevin:LangevinMethod",
    # This kind says itself how it runs, and refuses a method that contradicts it.
    ("ssa", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
    ("ode", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
    ("langevin", "degenerate"): "switchsim.simulate.continuous.degenerate:DegenerateMethod",
}
_DEFAULT_KIND = "network"  # a kind with no method of its own runs through `as_network`


def method_class(kind: str, method: str) -> type[Method]:
    """Raises `BadKey` if this method cannot run this kind of model."""
    name = METHODS.get((method, kind)) or METHODS.get((method, _DEFAULT_KIND))
    if name is None:
        takes = next(its_kind for its_method, its_kind in METHODS if its_method == method)
        problem = f'is for a [{takes}]; a [{kind}] is simulated exactly, by method = "ssa"'
        raise BadKey("run.method", problem, method)
    found: type[Method] = resolve_name(name)
    return found


def choose_method(point: Point) -> Method:
    """Raises `BadKey` if the run settings do not suit the model."""
    method = point.run.method
    if not point.needs_network:
        return method_class(point.model.kind, method)(point)
    if (method, _DEFAULT_KIND) not in METHODS:
        problem = 'needs rates that are constant in each stage, and alike in all cells; use "ssa"'
        raise BadKey("run.method", problem, method)
    return method_class(_DEFAULT_KIND, method)(point)
