"""Any model as a master equation, by way of its reactions."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import BadKey
from switchsim.master.bounds import Bounds
from switchsim.master.formulation.birth_death import birth_death_bounds
from switchsim.master.formulation.driven import DrivenNetwork, jumps_by_count
from switchsim.model.network.reactions import Network
from switchsim.model.network.stages import steps
from switchsim.model.point import Point
from switchsim.simulate.pilot import explore

# Bounds that are only a guess are widened to about this size, so as to see past a deep valley.
_SURVEY_STATES = 2000
INSTANT = 1e-100  # stands for a span of time of 0, by which rates cannot be divided


class Steps(NamedTuple):
    """The schedule's stages, cut again where a law has a step. Only signals change within one."""

    starts: tuple[float, ...]
    last_of_stage: tuple[int, ...]


class FirstBounds(NamedTuple):
    bounds: Bounds
    min_states: int = 0  # they are widened to hold this many, if the model has them


class Formulation:
    """The general way. A subclass overrides what its kind of model knows in closed form."""

    size_remedy = "if a count grows for ever, ask for --time T --no-stationary"
    bins_need_a_run = True  # a simulation would choose them by pilots, as long as its [run]

    def __init__(self, point: Point, horizon: float) -> None:
        self.point = point
        self.horizon = horizon

    @property
    def removal_key(self) -> str:
        """Where in the config a species is removed."""
        return self.point.model.kind

    @property
    def steps(self) -> Steps:
        return self._stepwise[0]

    @property
    def networks(self) -> tuple[Network, ...]:
        """One for each step. The point's species come first in what they record."""
        return self._stepwise[1]

    @cached_property
    def _stepwise(self) -> tuple[Steps, tuple[Network, ...]]:
        point = self.point
        starts = []
        networks = []
        last_of_stage = []
        ends = (*point.starts[1:], math.inf)
        for stage, stage_start, end in zip(point.networks, point.starts, ends, strict=True):
            for start, network in steps(stage, stage_start, end):
                self._refuse_events(network)
                starts.append(start)
                networks.append(network)
            last_of_stage.append(len(starts) - 1)
        for step, end in enumerate([*starts[1:], self.horizon]):
            if networks[step].signals:
                self._refuse_moving_boundaries(networks[step])
                networks[step] = DrivenNetwork.over(networks[step], starts[step], end)
        return Steps(tuple(starts), tuple(last_of_stage)), tuple(networks)

    def is_driven(self, step: int) -> bool:
        """Whether signals keep it from having a stationary law."""
        return isinstance(self.networks[step], DrivenNetwork)

    def _refuse_moving_boundaries(self, network: Network) -> None:
        """Each state would have times of its own at which a rate jumps."""
        remedy = "which `exact` cannot follow; simulate with `switchsim run`"
        for reaction in filter(jumps_by_count, network.reactions):
            problem = f"the law of {reaction.label} jumps at a time that depends on a count"
            raise BadKey(self.point.model.kind, f"{problem}, {remedy}")

    def _refuse_events(self, network: Network) -> None:
        if network.events:
            problem = (
                f"has the event {network.events[0].label}, and `exact` solves no events; "
                "change parameters with [[schedule]], or simulate with `switchsim run`"
            )
            raise BadKey(self.point.model.kind, problem)

    def accumulating(self, step: int) -> str | None:
        """A species that is plainly made and never removed."""
        live = [reaction for reaction in self.networks[step].reactions if reaction.law != 0.0]
        removed = {name for reaction in live for name in reaction.needs}
        for reaction in live:
            is_source = isinstance(reaction.law, float) and not reaction.needs
            never_removed = reaction.change.keys() - removed
            if is_source and never_removed:
                return min(never_removed)
        return None

    def first_bounds(
        self, times: Sequence[float], long_run: bool, thresholds: Floats, tolerance: float
    ) -> FirstBounds:
        """For the law at these times, and for ever if every step has a `long_run`.

        `thresholds` has a level that each of the point's species must be able to reach.
        """
        networks = self.networks
        # A fate may lie beyond any tail, where its region is that of an output.
        if not self.point.fates and not any(network.signals for network in networks):
            proven = birth_death_bounds(networks, tolerance)
            if proven:
                return FirstBounds(proven)
        # What a few short simulations visit is certainly needed, and may be too much already.
        end = math.inf if long_run else max([*times, INSTANT])
        ends = (*(start for start in self.steps.starts[1:] if start < end), end)
        seen = explore(networks[: len(ends)], ends, math.inf)
        most = seen.most.copy()
        most[: len(thresholds)] = np.maximum(most[: len(thresholds)], thresholds)
        initial = networks[0].initial
        counted = slice(len(initial))
        return FirstBounds(
            Bounds.around(initial, seen.least[counted], most[counted]), _SURVEY_STATES
        )

    def promoter_states(self, mean_counts: Floats) -> Floats | None:
        """For each gene, the copies that are free, held by its own protein, and by another."""
        return None
