"""Laws that change with time in steps, as further stages of the schedule."""

import math
from dataclasses import replace

from switchsim.model.network.reactions import Network
from switchsim.model.network.stages import steps
from switchsim.model.point import Point


def in_steps(point: Point) -> tuple[Point, tuple[int, ...]]:
    """The point with a stage for each step, and the last step of each of its own stages."""
    networks = point.models_of(Network)
    if not any(network.switches for network in networks):
        return point, tuple(range(len(point.starts)))
    found: list[tuple[float, Network]] = []
    last_steps = []
    ends = (*point.starts[1:], math.inf)
    for network, start, end in zip(networks, point.starts, ends, strict=True):
        found += steps(network, start, end)
        last_steps.append(len(found) - 1)
    starts, models = zip(*found, strict=True)
    return replace(point, starts=starts, models=models), tuple(last_steps)
