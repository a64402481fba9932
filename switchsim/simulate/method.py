"""The contract between the engine and a way of simulating, and the choice between them."""

from typing import Protocol

from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels.task import Task
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point
from switchsim.results.recording import Extent


class Method(Protocol):
    """Made from a `Point`. All that it decides must depend on the point alone, not on the seed."""

    @property
    def name(self) -> str:
        """The kernel's name, as stored in the results file."""

    def extent(self) -> Extent:
        """What the histograms should cover."""

    def kernel(self, task: Task) -> Kernel:
        """A kernel for one worker."""


def choose_method(point: Point) -> Method:
    """Raises `BadKey` if the run settings do not suit the model. Must be quick."""
    model, run = point.models[0], point.run
    if run.method == "ssa" and isinstance(model, Circuit):
        from switchsim.simulate.circuit import CircuitMethod

        _refuse_continuous_settings(point)
        return CircuitMethod(point)
    from switchsim.model.network.reactions import Network

    if run.method == "ssa" and isinstance(model, Network):
        from switchsim.simulate.network import NetworkMethod

        _refuse_continuous_settings(point)
        return NetworkMethod(point)
    from switchsim.simulate.continuous import continuous_method

    return continuous_method(point)


def _refuse_continuous_settings(point: Point) -> None:
    for key, value in ("step", point.run.step), ("noise", point.run.noise):
        if value is not None:
            raise BadKey(f"run.{key}", 'means nothing to method = "ssa"; remove it', value)
