"""Exact simulation of a network, and how far its values can be expected to reach."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.tree import COMPARISONS, Call, Expression
from switchsim.kernels._base import Kernel
from switchsim.kernels._network import NetworkKernel, NetworkPilot, StateCacheKernel
from switchsim.kernels.compile.tables import tabulate
from switchsim.kernels.task import Task
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.results.recording import CONTINUOUS_BINS, Extent

_PILOTS = 32
_PILOT_WORK = 2**17  # propensities worked out in a short pilot, and a few more for each event
_DOUBLINGS = range(4, 11)  # of that, for the one long pilot
_MAX_EXTRAPOLATION = 100
_MAX_NOVELTY = 0.25  # a new state costs the atlas about three events of the plain scan


class NetworkMethod:
    def __init__(self, point: Point) -> None:
        self._point = point
        self._networks = point.models_of(Network)
        first = self._networks[0]
        whole = [
            all(_is_whole(network.outputs[name], network) for network in self._networks)
            for name in first.outputs
        ]
        self._whole = np.array([True] * len(first.counted) + whole)

    @property
    def name(self) -> str:
        if tabulate(self._networks[0]).levels:
            return "network tree"
        return "network atlas" if self._findings().novelty < _MAX_NOVELTY else "network scan"

    def _findings(self) -> "Findings":
        run = self._point.run
        ends = (*self._point.starts[1:], run.time or math.inf)
        return explore(self._networks, ends, run.events or math.inf)

    def extent(self) -> Extent:
        """What pilots on fixed streams reach, with a margin for the rarer excursions."""
        least, most, _ = self._findings()
        least = np.minimum(least, 0)
        span = np.maximum(most, 0) - least
        margin = np.where(self._whole, span / 2 + 6 * np.sqrt(span) + 8, span / 2 + (span == 0))
        lower, upper = least - margin * (least < 0), least + span + margin
        if self._whole.all():
            return Extent(lower, upper, self._whole, adaptive=True)
        # Whole numbers beside fractional outputs still get bins that hold equally many of them.
        bins = self._point.record.bins or CONTINUOUS_BINS
        edge = np.floor(lower) - 0.5
        aligned = edge + bins * np.ceil((upper - edge) / bins)
        lower, upper = np.where(self._whole, edge, lower), np.where(self._whole, aligned, upper)
        return Extent(lower, upper, self._whole, adaptive=True)

    def kernel(self, task: Task) -> Kernel:
        kind = StateCacheKernel if self.name == "network atlas" else NetworkKernel
        return kind(task, self._networks)


class Findings(NamedTuple):
    least: Floats
    most: Floats
    novelty: float


@lru_cache(maxsize=16)
def explore(networks: tuple[Network, ...], ends: tuple[float, ...], events: float) -> Findings:
    """Many short pilots find the branches; a long one goes on while some value still grows."""
    short = int(_PILOT_WORK / (24 + tabulate(networks[0]).work)) + 1
    pilot = NetworkPilot(networks, ends)
    for stream in range(_PILOTS):
        pilot.restart(stream)
        unfinished = pilot.advance(int(min(short, events))) and short < events
    ahead = np.zeros_like(pilot.most)
    for doubling in _DOUBLINGS if unfinished else ():
        before, began, budget = pilot.most.copy(), (pilot.time, pilot.events), short << doubling
        if not pilot.advance(int(min(budget, events))) or budget >= events:
            ahead[:] = 0
            break
        growth = pilot.most - before
        growth[growth < 0.2 * np.abs(before) + 4 * np.sqrt(np.abs(before)) + 8] = 0
        to_go = min(
            (ends[-1] - pilot.time) / max(pilot.time - began[0], 1e-100),
            (events - pilot.events) / (pilot.events - began[1]),
        )
        ahead = growth * min(to_go, _MAX_EXTRAPOLATION)
        if not growth.any():
            break
    least, most = pilot.least, pilot.most + ahead
    # A pilot that has not reached the last stage says nothing of it, so try each on its own.
    if unfinished and len(ends) > 1 and pilot.time < ends[-2]:
        for network, start, end in zip(networks[1:], ends, ends[1:], strict=False):
            low, high, _ = explore((network,), (end - start,), events)
            least, most = np.minimum(least, low), np.maximum(most, high)
    seen = np.isfinite(most)  # not if the very first state is faulty, which the run will report
    return Findings(np.where(seen, least, 0), np.where(seen, most, 0), pilot.novelty)


def _is_whole(expression: Expression, network: Network) -> bool:
    if not isinstance(expression, Call):
        is_name = isinstance(expression, str)
        return expression not in network.variables if is_name else float(expression).is_integer()
    function, arguments = expression.function, expression.arguments
    if function in ("floor", "ceil", "and", "or", "not", *COMPARISONS):
        return True
    closed = function in ("+", "*", "neg", "abs", "min", "max", "if", "factorial")
    return closed and all(_is_whole(argument, network) for argument in arguments)
