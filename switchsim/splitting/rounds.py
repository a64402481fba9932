"""One round of a route's pilot: a small ensemble, run until its walkers arrive steadily."""

from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.coordinate import Coordinate, Steps
from switchsim.splitting.design import LEVELS, Basin, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import Arrivals, Ensemble, Step

_KEPT_STEPS = 12_000  # of single walkers; up to twice as many
_SOURCES = 2  # for each walker of a level
_START_CELLS = 16  # likewise
_MAX_GROWTH = 10  # of the weight that has arrived, over the second half of the measured time

# Times, in units of the relaxation time.
_MEASURED = 4  # at the end of a round
_STALLED = 1  # with no new level, after which the front is favoured
_GIVEN_UP = 8  # with no progress at all
_LONGEST_ROUND = 200


class Origin(NamedTuple):
    """Where a route begins: a basin, or with a time, the initial state."""

    index: int
    basin: Basin | None
    states: Floats  # of ordinary cells
    relaxation: float
    event_rate: float  # of one cell
    time: float | None = None


class Round(NamedTuple):
    steps: Steps
    passing: Floats  # [LEVELS + 1], as in a `Step`: by unit time in a basin, and else in all
    arrivals: Arrivals
    last_states: Floats  # from which some walkers arrived

    @property
    def has_arrived(self) -> bool:
        return bool(self.passing[-1] > 0)

    def log_chance(self, levels: Floats, scores: Floats) -> Floats:
        """Of arriving from these values of its coordinate, by the weight that got further."""
        return np.interp(scores, levels, np.log(self.passing[-1] / self.passing[:-1]))


def run_round(
    dynamics: Dynamics, origin: Origin, route: Route, coordinate: Coordinate, walkers: int
) -> Round:
    """With so many walkers at each level, whatever their weights."""
    if origin.basin is None:
        cells = dynamics.new_cells(_START_CELLS * walkers)
        ensemble = Ensemble(dynamics, route, coordinate, cells)
    else:
        cells = dynamics.copies(origin.basin.slots, _SOURCES * walkers)
        ensemble = Ensemble(dynamics, route, coordinate, cells, origin.basin.fates)
    sample = _Sample(dynamics.random)
    arrivals = Arrivals(dynamics.random)
    progress = _Progress(origin.relaxation, route)
    end = origin.time or _LONGEST_ROUND * origin.relaxation
    while len(ensemble) and ensemble.time < end:
        before = ensemble.states
        step = ensemble.step(walkers, end=end)
        durations = np.full(len(before), route.step)
        sample.add(Steps(before, step.states, step.arrived, step.lost, durations))
        arrivals.add(step)
        progress.add(step, ensemble.time, ensemble.exposure, is_kept=bool(origin.basin))
        ensemble.favours_front = progress.has_stalled
        if origin.basin and (progress.is_steady or progress.is_hopeless):
            break
    passing = progress.rates() if origin.basin else progress.passing
    # No level is passed by less than a later one, though in a short measurement it may seem so.
    passing = np.maximum.accumulate(passing[::-1])[::-1]
    last_states = dynamics.variables.of(arrivals.slots) if arrivals.weight else origin.states[:0]
    return Round(sample.steps(), passing, arrivals, last_states)


class _Progress:
    """How far the walkers have got, and when."""

    def __init__(self, relaxation: float, route: Route) -> None:
        self._relaxation = relaxation
        self._measured_steps = int(_MEASURED * relaxation / route.step)
        self._time = 0.0
        self._best = -np.inf
        self._best_time = 0.0
        self._levels_passed = 0
        self._level_time = 0.0
        self._history = [(np.zeros(LEVELS + 1), 0.0)]  # `passing` and the exposure so far
        self.passing = np.zeros(LEVELS + 1)

    def add(self, step: Step, time: float, exposure: float, is_kept: bool) -> None:
        self._time = time
        self.passing = self.passing + step.passing
        if is_kept:
            self._history.append((self.passing, exposure))
        if step.scores.max() > self._best:
            self._best = step.scores.max()
            self._best_time = time
        if np.count_nonzero(self.passing) > self._levels_passed:
            self._levels_passed = int(np.count_nonzero(self.passing))
            self._level_time = time

    @property
    def has_stalled(self) -> bool:
        return not self.passing[-1] and self._time > self._level_time + _STALLED * self._relaxation

    @property
    def is_hopeless(self) -> bool:
        return not self.passing[-1] and self._time > self._best_time + _GIVEN_UP * self._relaxation

    @property
    def is_steady(self) -> bool:
        if not self.passing[-1] or self._time < self._level_time + _MEASURED * self._relaxation:
            return False
        earlier, _ = self._history[-self._measured_steps // 2]
        return bool(self.passing[-1] <= _MAX_GROWTH * earlier[-1])

    def rates(self) -> Floats:
        """Since the walkers first arrived, which is when all levels had been filled."""
        first = next((at for at, (passing, _) in enumerate(self._history) if passing[-1]), 1)
        passing_before, exposure_before = self._history[first - 1]
        passing, exposure = self._history[-1]
        if exposure == exposure_before:
            return np.zeros(LEVELS + 1)
        return (passing - passing_before) / (exposure - exposure_before)


class _Sample:
    """A random share of the steps, which is halved whenever they grow too many."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._parts: list[Steps] = []
        self._count = 0
        self._share = 1.0

    def add(self, steps: Steps) -> None:
        self._parts.append(steps.some(self._share, self._random))
        self._count += len(self._parts[-1].arrived)
        if self._count > 2 * _KEPT_STEPS:
            self._parts = [self.steps().some(0.5, self._random)]
            self._count = len(self._parts[0].arrived)
            self._share /= 2

    def steps(self) -> Steps:
        return Steps.joined(self._parts)
