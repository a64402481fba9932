"""One round of a route's pilot: a small ensemble, and what is kept of its steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.coordinate import Coordinate, Steps
from switchsim.splitting.design import LEVELS, Basin, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import Arrivals, Ensemble, Step, source_count

_KEPT_STEPS = 12_000  # of single walkers; up to twice as many
_SOURCES = 2  # for each walker of a level
_MAX_TRIAL_STEPS = 4e6  # of single walkers
LIGHTEST = 1e-200

# Times, in units of the relaxation time.
_AFTER_ARRIVAL = 4
_STALLED = 1  # with no new level, after which the front is favoured
_GIVEN_UP = 8  # with no progress at all
_LONGEST_ROUND = 200


class Origin(NamedTuple):
    """Where a route begins: a basin, or with a time, the initial state."""

    number: int  # of the basin in the design, or FROM_START
    basin: Basin | None
    states: Floats  # of ordinary cells
    relaxation: float
    event_rate: float  # of one cell
    time: float | None = None
    unread: tuple[int, ...] = ()  # state variables that a coordinate must leave out


class Round(NamedTuple):
    steps: Steps
    passing: Floats  # [LEVELS + 1], as in a `Step`, over the whole round
    arrivals: Arrivals
    last_states: Floats  # from which some walkers arrived

    @property
    def has_arrived(self) -> bool:
        return bool(self.passing[-1] > 0)

    @property
    def log_chance(self) -> Floats:
        """Of arriving, for a cell that has just passed each level."""
        return np.asarray(np.log(self.passing[-1] / self.passing[:-1]))


def explore(
    dynamics: Dynamics, origin: Origin, route: Route, coordinate: Coordinate, walkers: int
) -> Round:
    """With so many walkers at each level, whatever their weights, since those are not known."""
    if origin.basin is None:
        ensemble = Ensemble.from_start(dynamics, route, coordinate, walkers)
    else:
        cells = dynamics.copies(origin.basin.slots, _SOURCES * walkers)
        ensemble = Ensemble(dynamics, route, coordinate, cells, origin.basin.fates)
    record = _Record(dynamics, route)
    progress = _Progress(origin.relaxation)
    end = origin.time or _LONGEST_ROUND * origin.relaxation
    while len(ensemble) and ensemble.time < end:
        step = ensemble.step(walkers, end=end)
        record.add(step)
        progress.add(step, record.passing, ensemble.time)
        ensemble.favours_front = progress.has_stalled
        if origin.basin and progress.is_over:
            break
    return record.round()


def try_out(dynamics: Dynamics, origin: Origin, route: Route, coordinate: Coordinate) -> Round:
    """As a replicate would run it, from a basin."""
    assert origin.basin
    cells = dynamics.copies(origin.basin.slots, source_count(route))
    ensemble = Ensemble(dynamics, route, coordinate, cells, origin.basin.fates)
    record = _Record(dynamics, route)
    for step in within_limit(ensemble.feed_and_drain(origin.relaxation)):
        record.add(step)
    return record.round()


def within_limit(steps: Iterator[Step]) -> Iterator[Step]:
    """Walkers that are split too finely and never get back to the core would fill every level."""
    taken = 0
    for step in steps:
        yield step
        taken += len(step.weights)
        if taken > _MAX_TRIAL_STEPS:
            return


class _Progress:
    """How far the walkers have got, and when."""

    def __init__(self, relaxation: float) -> None:
        self._relaxation = relaxation
        self._time = 0.0
        self._best = -np.inf
        self._best_time = 0.0
        self._levels_passed = 0  # the target is the last
        self._level_time = 0.0

    def add(self, step: Step, passing: Floats, time: float) -> None:
        self._time = time / self._relaxation
        if step.scores.max() > self._best:
            self._best = step.scores.max()
            self._best_time = self._time
        if np.count_nonzero(passing) > self._levels_passed:
            self._levels_passed = int(np.count_nonzero(passing))
            self._level_time = self._time

    @property
    def has_stalled(self) -> bool:
        return self._levels_passed <= LEVELS and self._time > self._level_time + _STALLED

    @property
    def is_over(self) -> bool:
        if self._levels_passed > LEVELS:
            return self._time > self._level_time + _AFTER_ARRIVAL
        return self._time > self._best_time + _GIVEN_UP


class _Record:
    """What a round keeps: a random share of the steps, halved whenever they grow too many."""

    def __init__(self, dynamics: Dynamics, route: Route) -> None:
        self._dynamics = dynamics
        self._duration = route.step
        self._parts: list[Steps] = []
        self._count = 0
        self._share = 1.0
        self._arrivals = Arrivals(dynamics.random)
        self.passing = np.zeros(LEVELS + 1)

    def add(self, step: Step) -> None:
        random = self._dynamics.random
        self.passing += step.passing
        self._arrivals.add(step)
        durations = np.full(len(step.states), self._duration)
        steps = Steps(step.states_before, step.states, step.arrived, step.lost, durations)
        self._parts.append(steps.some(self._share, random))
        self._count += len(self._parts[-1].arrived)
        if self._count > 2 * _KEPT_STEPS:
            self._parts = [Steps.joined(self._parts).some(0.5, random)]
            self._count = len(self._parts[0].arrived)
            self._share /= 2

    def round(self) -> Round:
        steps = Steps.joined(self._parts)
        # Rounding must not make a level less often passed than a later one.
        passing = np.maximum.accumulate(self.passing[::-1])[::-1]
        last_states = steps.before[:0]
        if self._arrivals.weight:
            last_states = self._dynamics.variables.of(self._arrivals.slots)
        return Round(steps, passing, self._arrivals, last_states)
