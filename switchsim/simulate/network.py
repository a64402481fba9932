"""Exact simulation of any model as a network of reactions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from switchsim.expressions.tree import COMPARISONS, Call, Expression, names_in
from switchsim.kernels._base import Kernel
from switchsim.kernels._network import NetworkKernel
from switchsim.kernels._network_lanes import NetworkLaneKernel
from switchsim.kernels.compile.choice import suits_lanes
from switchsim.kernels.compile.tables import tabulate_stages
from switchsim.kernels.task import Task
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.point import Point
from switchsim.results.recording import CONTINUOUS_BINS, Extent, has_room_for_counts
from switchsim.simulate.method import ExactMethod
from switchsim.simulate.pilot import Reach, event_cost, explore

_LEAST_PROPENSITIES_PER_SECOND = 4e7
# The histograms reach beyond the pilots by a share of their span; for counts, by some Poisson
# deviations and a few molecules too.
_MARGIN_SHARE = 0.5
_MARGIN_DEVIATIONS = 6
_MARGIN_MOLECULES = 8

_ALWAYS_WHOLE = ("floor", "ceil", "and", "or", "not", *COMPARISONS)
_WHOLE_IF_ARGUMENTS_ARE = ("+", "*", "neg", "abs", "min", "max", "if", "factorial")


class NetworkMethod(ExactMethod):
    """The direct method. It records the species of the model's network, but no promoter states."""

    def __init__(self, point: Point) -> None:
        self._networks = point.networks
        recorded = point if point.model.has_promoters else replace(point, models=self._networks)
        super().__init__(recorded)
        first = self._networks[0]
        self.least_speed = _LEAST_PROPENSITIES_PER_SECOND / event_cost(first)
        self._whole = np.array([name not in first.fractional_inputs for name in first.species])
        for at, name in enumerate(first.outputs, start=len(first.counted)):
            self._whole[at] = all(_is_whole(one.outputs[name], one) for one in self._networks)
        self.name = _kernel_name(self._networks)
        # No cached property: before Python 3.12, all points' pilots would wait for its one lock.
        self._reach = self._find_reach()

    def _find_reach(self) -> Reach:
        """Pilots can take as long as a short run, so they are brief if no result rests on them."""
        point = self.point
        outputs = [output for one in self._networks for output in one.outputs.values()]
        follows_time = any(TIME in names_in(output) for output in outputs)
        is_brief = bool(self._whole.all()) and not follows_time and has_room_for_counts(point)
        ends = (*point.starts[1:], point.run.time or math.inf)
        return explore(self._networks, ends, point.run.events or math.inf, is_brief=is_brief)

    def extent(self) -> Extent:
        """What pilots on fixed streams reach, with a margin for the rarer excursions."""
        least = np.minimum(self._reach.least, 0)
        span = np.maximum(self._reach.most, 0) - least
        for_counts = _MARGIN_SHARE * span + _MARGIN_DEVIATIONS * np.sqrt(span) + _MARGIN_MOLECULES
        for_reals = np.where(span > 0, _MARGIN_SHARE * span, 1)
        margin = np.where(self._whole, for_counts, for_reals)
        lower = np.where(least < 0, least - margin, least)
        upper = least + span + margin
        if not self._whole.all():
            # Whole numbers beside fractional outputs still get bins that hold equally many of them.
            bins = self.point.record.bins or CONTINUOUS_BINS
            edge = np.floor(lower) - 0.5
            aligned = edge + bins * np.ceil((upper - edge) / bins)
            lower = np.where(self._whole, edge, lower)
            upper = np.where(self._whole, aligned, upper)
        recorded = slice(len(self.point.species))
        return Extent(lower[recorded], upper[recorded], self._whole[recorded], adaptive=True)

    def kernel(self, task: Task) -> Kernel:
        if self.name == "network lanes":
            return NetworkLaneKernel(task, self._networks)
        outputs = slice(len(self._networks[0].counted), None)
        reach = np.column_stack([self._reach.least[outputs], self._reach.most[outputs]])
        return NetworkKernel(task, self._networks, reach)


def _kernel_name(networks: Sequence[Network]) -> str:
    if all(map(suits_lanes, networks)):
        return "network lanes"
    return "network tree" if tabulate_stages(networks)[0].has_tree else "network scan"


def _is_whole(expression: Expression, network: Network) -> bool:
    """Whether its form shows that an expression takes only whole values."""
    if expression == TIME:
        return False
    if isinstance(expression, str):
        return expression not in network.variables and expression not in network.fractional_inputs
    if not isinstance(expression, Call):
        return float(expression).is_integer()
    if expression.function in _WHOLE_IF_ARGUMENTS_ARE:
        return all(_is_whole(argument, network) for argument in expression.arguments)
    return expression.function in _ALWAYS_WHOLE
