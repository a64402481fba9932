"""What is settled about a sweep point before it is simulated, whatever the seed."""

from dataclasses import dataclass

from switchsim.model.point import Point
from switchsim.results.arrays import check_size
from switchsim.results.recording import Recording, plan_recording
from switchsim.simulate.method import Method
from switchsim.simulate.methods import choose_method


@dataclass(frozen=True, eq=False)
class Setup:
    """A point with its method and the axes of its arrays. It can be simulated many times."""

    point: Point
    share: range  # the indices of the trajectories to simulate
    method: Method
    recording: Recording


def prepare(point: Point, share: range | None = None) -> Setup:
    """Choose the method and the axes, and refuse what is too large. Allocates no results."""
    with point.error_context():
        if share is None:
            share = range(point.run.trajectories)
        method = choose_method(point)
        recording = plan_recording(method.point, method.extent())
        check_size(recording, len(share), kept_in(share, recording))
    return Setup(point, share, method, recording)


def kept_in(share: range, recording: Recording) -> int:
    """How many of these trajectories have their samples kept."""
    return len(range(share.start, min(share.stop, recording.keep), share.step))
