"""Solving one sweep point, in wider windows until no answer depends on the walls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.evolution import Flow, evolve
from switchsim.master.fates import Crossings, fate_regions, passage
from switchsim.master.iteration import NotConverged
from switchsim.master.law import Law, describe_law, recorded_values
from switchsim.master.problem import Problem, first_space
from switchsim.master.space import Chain, Mask, Space, outside
from switchsim.master.truncation import Gauge, Outgrown
from switchsim.progress import task, track

_UNSETTLED = 1e-12


@dataclass(eq=False)
class Solution:
    truncation: dict[str, Any] = field(default_factory=dict)
    stationary: dict[int, Law] = field(default_factory=dict)  # by stage
    fates: dict[str, Any] = field(default_factory=dict)  # what follows from the initial state
    evolution: list[dict[str, Any]] = field(default_factory=list)  # for each time


def solve(problem: Problem, detailed: Sequence[float]) -> Solution:
    """Of the problem's times, only the `detailed` ones get more than their moments and fates."""
    space = first_space(problem)
    while True:
        try:
            with task(f"{len(space):,} states"):
                return _Attempt(problem, space, detailed).run()
        except Outgrown as outgrown:
            window = outgrown.window
        except NotConverged:
            space.stop_iterating()
            continue
        space = Space(problem.networks, window)


class _Attempt:
    """`vector` is the law at the time `now`, in the layers of a `Flow`."""

    def __init__(self, problem: Problem, space: Space, detailed: Sequence[float]) -> None:
        self._problem, self._point, self._space = problem, problem.point, space
        self._detailed = set(detailed)
        self._gauge, self._solution = Gauge(problem.tolerance), Solution()
        self._stage: Callable[[int], tuple[Chain, Floats, Mask]] = lru_cache(1)(self._build)
        regions = self._stage(0)[2]
        self._origin = np.zeros((len(regions) + 2 if len(regions) else 1, len(space)))
        self._origin[:2, 0] = 1
        self._vector, self._now = self._origin.copy(), 0.0
        self._first = np.zeros(len(regions))  # the mass that has committed, by its first fate
        self._undecided_time = self._blocked_jumps = 0.0

    def _build(self, stage: int) -> tuple[Chain, Floats, Mask]:
        chain = Chain(self._space, stage)
        values = recorded_values(self._point, chain)
        return chain, values, fate_regions(self._point.fates, values)

    def run(self) -> Solution:
        problem, solution = self._problem, self._solution
        stages = range(len(self._point.starts))
        try:
            # These come first, since they are what most often needs a wider window.
            for stage in stages:
                if problem.settles[stage] and (stage == 0 or self._forgets(stage)):
                    self._settle(stage, self._origin[0])
            waiting = [s for s in stages if problem.settles[s] and s not in solution.stationary]
            follow_fates = self._point.fates and problem.settles[-1]
            if follow_fates and (problem.times or len(stages) == 1):
                waiting.append(stages[-1])
            horizon = max([0.0, *problem.times, *(self._point.starts[s] for s in waiting)])
            for stage in stages:
                self._pass_through(stage, horizon)
        finally:
            del self._stage  # its cycle would keep a whole space alive during the next attempt
        counts = self._space.counts[:, : len(self._point.species)]
        solution.truncation = {
            "states": len(self._space),
            "lower": counts.min(axis=0),
            "upper": counts.max(axis=0),
            "edge_mass": self._gauge.edge_mass,
        }
        solution.stationary = {
            stage: solution.stationary[step]
            for stage, step in enumerate(problem.last_steps)
            if step in solution.stationary
        }
        return solution

    def _forgets(self, stage: int) -> bool:
        """Whether the long run of this stage is the same from any start, last fate included."""
        chain, _, regions = self._stage(stage)
        closed = chain.classes >= 0
        one_end = np.ptp(chain.classes[closed]) == 0
        if not len(regions):
            return bool(one_end)
        recurs = regions[:, closed].any(axis=1)
        # The lifetime of a fate that is left for good depends on how the stage is entered.
        left_for_good = regions.any(axis=1) & ~recurs
        return bool(one_end and recurs.any() and not left_for_good.any())

    def _settle(self, stage: int, start: Floats) -> None:
        chain, values, _ = self._stage(stage)
        with task(self._of_stage("stationary law", stage)):
            occupation = chain.occupation(start)
        closed = chain.classes >= 0
        self._gauge.check(chain, occupation * closed, slack=1)
        self._gauge.check(chain, occupation * ~closed)
        law = occupation / occupation.sum()
        findings = describe_law(self._point, chain, law * closed, values)
        findings["closed_classes"] = len(np.unique(chain.classes[closed & (law > 0)]))
        findings["absorption_time"] = occupation[~closed].sum()
        if law[~closed].sum() > _UNSETTLED:
            findings |= describe_law(self._point, chain, law, values) | {"absorption_time": None}
        self._solution.stationary[stage] = Law(law, values, findings)

    def _pass_through(self, stage: int, horizon: float) -> None:
        start, end = (*self._point.starts, np.inf)[stage : stage + 2]
        entered = start <= horizon
        if entered:
            self._enter(stage)
        if self._problem.settles[stage]:
            if stage not in self._solution.stationary:
                self._settle(stage, self._vector[0])
            if self._point.fates:
                with task(self._of_stage("fates and switching times", stage)):
                    self._decide(stage, entered and end == np.inf)
        if entered:
            wanted = [time for time in self._problem.times if start <= time < end]
            with task(self._of_stage("law over time", stage)):
                self._advance(stage, wanted, min(end, horizon))

    def _of_stage(self, activity: str, stage: int) -> str:
        return activity if len(self._point.starts) == 1 else f"{activity} in stage {stage}"

    def _enter(self, stage: int) -> None:
        """Mass that finds itself in a fate's region commits at once."""
        if self._point.fates:
            regions = self._stage(stage)[2]
            if stage:
                self._vector[2:] += self._vector[0] * self._stage(stage - 1)[2]
            self._first += regions @ self._vector[1]
            self._vector[1:] *= outside(regions)

    def _decide(self, stage: int, for_good: bool) -> None:
        chain, _, regions = self._stage(stage)
        law = self._solution.stationary[stage]
        crossings = Crossings(chain, regions, self._gauge)
        law.findings["fates"] = crossings.switching(law.probability, self._vector[2:])
        if not for_good:
            return
        arrivals, time = crossings.commitment(self._vector[1])
        first = self._first + regions @ arrivals
        never = max(self._vector[1].sum() - arrivals.sum(), 0.0)
        time += self._undecided_time - never * self._now
        self._solution.fates = {"first": first, "mean_commitment_time": _ratio(time, first.sum())}
        if stage == 0:
            del crossings
            arrivals += self._origin[0] * regions.any(axis=0)
            chances, spent = passage(chain, regions, arrivals, self._gauge)
            self._solution.fates["passage_probability"] = chances.sum()
            self._solution.fates["passage_time"] = _ratio(spent, chances.sum())

    def _advance(self, stage: int, wanted: list[float], until: float) -> None:
        if self._now in wanted:
            self._note(stage)
        stops = sorted({*wanted, until} - {self._now})
        if not stops:
            return
        chain, _, regions = self._stage(stage)
        snapshots = evolve(Flow(chain, regions), self._vector, [t - self._now for t in stops])
        for stop in track(stops, "times"):
            self._vector, occupation = next(snapshots)
            self._now = stop
            self._gauge.check(chain, occupation[0])
            self._blocked_jumps += occupation[0] @ chain.blocked
            if len(regions):
                self._first += regions @ (occupation[1] @ chain.rates)
                self._undecided_time += occupation[1].sum()
            if self._now in wanted:
                self._note(stage)

    def _note(self, stage: int) -> None:
        chain, values, regions = self._stage(stage)
        law = self._vector[0] / self._vector[0].sum()
        if self._now in self._detailed:
            report = describe_law(self._point, chain, law, values)
        else:
            report = dict(zip(("mean", "covariance"), Law(law, values).moments(), strict=True))
        if len(regions):
            held = regions @ law + self._vector[2:].sum(axis=1)
            report["fates"] = {
                "first": self._first.copy(),
                "final": held,
                "in_region": regions @ law,
            }
        bound = min(self._blocked_jumps, 1.0)
        self._solution.evolution.append({"time": self._now, **report, "error_bound": bound})


def _ratio(total: float, mass: float) -> float | None:
    return total / mass if mass > 0 else None
