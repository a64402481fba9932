"""What a way of simulating must offer."""

from abc import ABC, abstractmethod
from typing import ClassVar

from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels.task import Task
from switchsim.model.point import Point
from switchsim.results.recording import Extent


class Method(ABC):
    """A way to simulate one point. Making it raises `BadKey` if the run settings do not suit it.

    All that it decides must depend on the point alone: not on the seed, nor on the number of
    trajectories, or shards and resumed runs would not fit together.
    """

    name: str  # of its kernel, as stored in the results
    # Events a second on a slow machine. It sizes the first chunk; later ones are timed.
    least_speed = 2e4
    divergence_key: ClassVar[str | None] = None  # of the bound at which a trajectory has diverged

    def __init__(self, point: Point) -> None:
        self.point = point  # as it is simulated and recorded
        self.notes: dict[str, list[str]] = {}  # for the result to keep, beside those of the point

    @abstractmethod
    def extent(self) -> Extent:
        """What the histograms should cover."""

    @abstractmethod
    def kernel(self, task: Task) -> Kernel:
        """A kernel for one worker."""

    def check_pause(self, time: float) -> None:
        """Raise `BadKey` if trajectories cannot stop at this time, and go on later."""
        run = self.point.run
        if run.time is None:
            raise BadKey("run.events", f"cannot pause at time {time:g}; give run.time", run.events)


class ExactMethod(Method):
    """A method that simulates every event, and so has neither a step nor a choice of noise."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        problem = f'means nothing to method = "{point.run.method}"; remove it'
        if point.run.step is not None:
            raise BadKey("run.step", problem, point.run.step)
        if point.run.noise is not None:
            raise BadKey("run.noise", problem, point.run.noise)
