"""Solving one sweep point, within wider bounds until no answer depends on them."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.driven import DrivenFlow
from switchsim.master.evolution import (
    BY_FATE,
    LAW,
    OUTSIDE,
    UNDECIDED,
    Flow,
    constant_advances,
    layer_count,
)
from switchsim.master.fates import Crossings, fate_regions, passage
from switchsim.master.iteration import NotConverged
from switchsim.master.law import Distribution, describe_law
from switchsim.master.problem import Problem, first_space
from switchsim.master.solution import (
    Commitment,
    FateShares,
    LawAtTime,
    LongRun,
    Passage,
    Solution,
    Truncation,
)
from switchsim.master.space import Chain, Mask, Space, outside
from switchsim.master.truncation import BoundsTooTight, TruncationCheck
from switchsim.progress import task, track

_MAX_UNABSORBED = 1e-12  # with more mass than this still transient, the long run was not reached


def solve(problem: Problem, detailed: Sequence[float]) -> tuple[Solution, dict[int, Distribution]]:
    """The solution, and apart from it, since they are large, the stationary laws by stage.

    Of the problem's times, only the `detailed` ones get more than their moments and fates.
    """
    space = first_space(problem)
    while True:
        try:
            with task(f"{len(space):,} states"):
                return _Attempt(problem, space, detailed).run()
        except BoundsTooTight as error:
            bounds = error.wider
        except NotConverged:
            space.stop_iterating()
            continue
        space = Space(problem.formulation.networks, bounds)


class _Step(NamedTuple):
    """A step on the attempt's states. Under signals, its chain has every jump that can occur."""

    chain: Chain
    values: Floats  # [state, species]
    regions: Mask  # [fate, state]


class _Attempt:
    """Solving on one state space. `_vector` is the law at `_now`, in the layers of a `Flow`."""

    def __init__(self, problem: Problem, space: Space, detailed: Sequence[float]) -> None:
        self._problem = problem
        self._point = problem.point
        self._starts = problem.formulation.steps.starts
        self._space = space
        self._detailed = set(detailed)
        self._check = TruncationCheck(problem.tolerance)
        self._built: dict[int, _Step] = {}

        fate_count = len(self._step(0).regions)
        self._initial = np.zeros(len(space))
        self._initial[0] = 1
        self._vector = np.zeros((layer_count(fate_count), len(space)))
        self._vector[: UNDECIDED + 1] = self._initial
        self._now = 0.0
        self._committed = np.zeros(fate_count)  # the mass that has a fate, by its first
        self._undecided_time = 0.0
        self._blocked_jumps = 0.0

        self._distributions: dict[int, Distribution] = {}  # by step, as are the long runs
        self._long_runs: dict[int, LongRun] = {}
        self._commitment: Commitment | None = None
        self._passage: Passage | None = None
        self._evolution: list[LawAtTime] = []

    def _step(self, index: int) -> _Step:
        """Only the last one asked for is kept, to save memory."""
        if index not in self._built:
            chain = Chain(self._space, index)
            values = self._recorded(chain, self._starts[index])
            stage = bisect_left(self._problem.formulation.steps.last_of_stage, index)
            regions = fate_regions(self._point.fates, stage, values)
            self._built = {index: _Step(chain, values, regions)}
        return self._built[index]

    def _recorded(self, chain: Chain, time: float) -> Floats:
        recorded = chain.network.recorded(self._space.counts, time)
        return np.ascontiguousarray(recorded[:, : len(self._point.species)])

    def run(self) -> tuple[Solution, dict[int, Distribution]]:
        steps = range(len(self._starts))
        # These come first, since they are what most often needs wider bounds.
        for step in steps:
            if self._problem.stationary[step] and (step == 0 or self._forgets_its_start(step)):
                self._find_long_run(step, self._initial)
        horizon = self._horizon()
        for step in steps:
            self._pass_through(step, horizon)
        return self._by_stage()

    def _horizon(self) -> float:
        """How far the law must be followed from the initial state."""
        problem = self._problem
        needed = [0.0, *problem.times]
        for step, start in enumerate(self._starts):
            if problem.stationary[step] and step not in self._long_runs:
                needed.append(start)
        # First fates are given under a schedule only where the law is being followed anyway.
        if self._point.fates and problem.stationary[-1] and problem.times:
            needed.append(self._starts[-1])
        return max(needed)

    def _by_stage(self) -> tuple[Solution, dict[int, Distribution]]:
        last_steps = self._problem.formulation.steps.last_of_stage
        counts = self._space.counts[:, : len(self._point.species)]
        lower = counts.min(axis=0)
        upper = counts.max(axis=0)
        solution = Solution(
            point=self._point,
            truncation=Truncation(len(self._space), lower, upper, self._check.edge_mass),
            long_runs=tuple(self._long_runs.get(step) for step in last_steps),
            commitment=self._commitment,
            passage=self._passage,
            evolution=tuple(self._evolution),
            driven=tuple(map(self._problem.formulation.is_driven, last_steps)),
        )
        distributions = {
            stage: self._distributions[step]
            for stage, step in enumerate(last_steps)
            if step in self._distributions
        }
        return solution, distributions

    def _forgets_its_start(self, step: int) -> bool:
        """Whether the long run of this step is the same from any start, last fate included."""
        chain, _, regions = self._step(step)
        closed = chain.classes >= 0
        one_end = np.ptp(chain.classes[closed]) == 0
        if not len(regions):
            return bool(one_end)
        recurs = regions[:, closed].any(axis=1)
        # The lifetime of a fate that is left for good depends on how the step is entered.
        left_for_good = regions.any(axis=1) & ~recurs
        return bool(one_end and recurs.any() and not left_for_good.any())

    def _find_long_run(self, step: int, start: Floats) -> None:
        chain, values, _ = self._step(step)
        with task(self._of_step("stationary law", step)):
            occupation = chain.occupation(start)
        closed = chain.classes >= 0
        self._check.verify(chain, occupation * closed, slack=1)
        self._check.verify(chain, occupation * ~closed)
        probability = occupation / occupation.sum()
        absorbed = probability[~closed].sum() <= _MAX_UNABSORBED
        reported = probability * closed if absorbed else probability
        self._distributions[step] = Distribution(probability, values)
        self._long_runs[step] = LongRun(
            law=describe_law(self._problem.formulation, chain, Distribution(reported, values)),
            closed_classes=len(np.unique(chain.classes[closed & (probability > 0)])),
            absorption_time=float(occupation[~closed].sum()) if absorbed else None,
        )

    def _pass_through(self, step: int, horizon: float) -> None:
        start = self._starts[step]
        is_last = step == len(self._starts) - 1
        end = math.inf if is_last else self._starts[step + 1]
        entered = start <= horizon
        if entered and self._point.fates:
            self._enter(step)
        if self._problem.stationary[step]:
            if step not in self._long_runs:
                self._find_long_run(step, self._vector[LAW])
            if self._point.fates:
                with task(self._of_step("fates and switching times", step)):
                    self._find_fates(step, from_the_start=entered and is_last)
        if entered:
            wanted = [time for time in self._problem.times if start <= time < end]
            with task(self._of_step("law over time", step)):
                self._advance(step, wanted, min(end, horizon))

    def _of_step(self, activity: str, step: int) -> str:
        return activity if len(self._starts) == 1 else f"{activity} in stage {step}"

    def _enter(self, step: int) -> None:
        """Regions may move with outputs. Mass that finds itself in one commits at once."""
        if step:
            self._vector[BY_FATE] += self._vector[LAW] * self._step(step - 1).regions
        regions = self._step(step).regions
        self._committed += regions @ self._vector[UNDECIDED]
        self._vector[OUTSIDE] *= outside(regions)

    def _find_fates(self, step: int, from_the_start: bool) -> None:
        """The long run's switching; and the first fates, if the law was followed to this step."""
        chain, _, regions = self._step(step)
        crossings = Crossings(chain, regions, self._check)
        stationary = self._distributions[step].probability
        switching = crossings.switching(stationary, self._vector[BY_FATE])
        self._long_runs[step] = replace(self._long_runs[step], switching=switching)
        if not from_the_start:
            return
        arrivals, time = crossings.commitment(self._vector[UNDECIDED])
        del crossings  # its factors are as large as those that the passage is about to need
        first = self._committed + regions @ arrivals
        never = max(self._vector[UNDECIDED].sum() - arrivals.sum(), 0.0)
        time += self._undecided_time - never * self._now
        self._commitment = Commitment(first, _mean_time(time, first.sum()))
        if step == 0:
            arrivals += self._initial * regions.any(axis=0)
            chance, time = passage(chain, regions, arrivals, self._check)
            self._passage = Passage(chance, _mean_time(time, chance))

    def _advance(self, step: int, wanted: list[float], until: float) -> None:
        if self._now in wanted:
            self._keep_law(step)
        stops = sorted({*wanted, until} - {self._now})
        if not stops:
            return
        chain, _, regions = self._step(step)
        times = [self._now, *stops]
        if self._problem.formulation.is_driven(step):
            advances = DrivenFlow(self._space, step, regions).advances(self._vector, times)
        else:
            advances = constant_advances(chain, Flow(chain, regions), regions, self._vector, times)
        for stop in track(stops, "times"):
            # Each piece is checked on its own, so a short pulse cannot hide in a long wait.
            while self._now < stop:
                self._now, self._vector, occupation, blocked, committed = next(advances)
                self._check.verify(chain, occupation[LAW])
                self._blocked_jumps += blocked
                if len(regions):
                    self._committed += committed
                    self._undecided_time += occupation[UNDECIDED].sum()
            if stop in wanted:
                self._keep_law(step)

    def _keep_law(self, step: int) -> None:
        chain, values, regions = self._step(step)
        if self._problem.formulation.is_driven(step):
            values = self._recorded(chain, self._now)
            if self._now in self._detailed:
                chain = Chain(self._space, step, self._now)
        distribution = Distribution(self._vector[LAW] / self._vector[LAW].sum(), values)
        fates = None
        if len(regions):
            in_region = regions @ distribution.probability
            current = in_region + self._vector[BY_FATE].sum(axis=1)
            fates = FateShares(self._committed.copy(), current, in_region)
        law = (
            describe_law(self._problem.formulation, chain, distribution)
            if self._now in self._detailed
            else distribution.moments()
        )
        self._evolution.append(LawAtTime(self._now, law, fates, min(self._blocked_jumps, 1.0)))


def _mean_time(total: float, mass: float) -> float | None:
    return float(total / mass) if mass > 0 else None
