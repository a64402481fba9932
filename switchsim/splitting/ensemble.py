"""A weighted ensemble: walkers that take exact steps, and are split or merged between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.expressions.tree import call
from switchsim.model.fate_rule import Mask
from switchsim.splitting.closeness import closeness
from switchsim.splitting.coordinate import Coordinate
from switchsim.splitting.design import LEVELS, Fit, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.resampling import draw_by_weight, resample

_START_CELLS = 16  # for each walker of a level
# Times, in units of the basin's relaxation time.
_SOURCE_TIME = 1.0  # of all sources together, for each of a route's walkers
_SOURCE_LIFE = 8
_LONGEST_DRAIN = 100  # after the sources have ended
_KEPT_ARRIVALS = 256  # up to twice as many
_ARRIVED = LEVELS + 1  # as a level
_FRONT = LEVELS + 1  # likewise, for the walker that is furthest on


def coordinate_of(
    dynamics: Dynamics, target: int, fit: Fit, expression: str | None = None, sign: float = 1.0
) -> Coordinate:
    """Towards a fate: the user's expression, or the first guess with what has been learnt."""
    variables = dynamics.variables
    if expression is not None:
        return Coordinate(variables, call("*", sign, variables.read(expression)), fit)
    return Coordinate(variables, closeness(dynamics.last_rule, target, variables.outputs), fit)


def source_count(route: Route) -> int:
    return round(route.walkers * _SOURCE_TIME / _SOURCE_LIFE)


class Step(NamedTuple):
    """What became of each walker in one step, and how they were then resampled."""

    slots_before: Ints  # with their streams, so that a step can be taken again
    states_before: Floats
    states: Floats
    scores: Floats
    weights: Floats  # 0 for a walker that stands for nothing in this step
    ages: Floats  # the time since each was last in the core
    arrived: Mask
    lost: Mask
    passing: Floats  # [LEVELS + 1]: the weight that newly got beyond each level, and that arrived
    parents: Ints  # of the walkers of the next step


class Arrivals:
    """A bounded sample of the walkers that arrived, as they were a step before."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._weights = np.empty(0)
        self.slots = np.empty((0, 0), np.int64)
        self.weight = 0.0  # of all
        self.count = 0

    def add(self, step: Step) -> None:
        new = np.flatnonzero(step.arrived & (step.weights > 0))
        if not len(new):
            return
        self.count += len(new)
        earlier = [self.slots] if self.weight else []
        self.slots = np.concatenate([*earlier, step.slots_before[new]])
        self._weights = np.concatenate([self._weights, step.weights[new]])
        self.weight += float(step.weights[new].sum())
        if len(self._weights) > 2 * _KEPT_ARRIVALS:
            self.slots = self.draw(_KEPT_ARRIVALS)
            self._weights = np.full(len(self.slots), self.weight / len(self.slots))

    def draw(self, count: int) -> Ints:
        """So many, which share the weight equally."""
        return self.slots[draw_by_weight(self._weights, count, self._random)]


class Ensemble:
    """From the initial state, or with `basin`, from cells that stay in those fates.

    In a basin the first cells are *sources*, which are never split. Level 0 is its core. A source
    that leaves the core sends out a copy with weight 1, whose descendants end when they are back in
    it, or at another fate. So the weight that arrives is what the sources would have lost that way.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        route: Route,
        coordinate: Coordinate,
        cells: Ints,
        basin: Ints | None = None,
    ) -> None:
        self._dynamics = dynamics
        self._route = route
        self._coordinate = coordinate
        self._least = np.append(route.least_weight, route.least_weight[-1])
        self._outside = None
        self._cells = cells
        self._peaks = np.zeros(len(cells), np.int64)  # the highest level of each one's history
        self._ages = np.zeros(len(cells))
        self.states = dynamics.variables.of(cells)
        self.time = 0.0
        self.exposure = 0.0  # the time spent in the basin's fates, by weight
        self.favours_front = False
        if basin is None:
            self.sources = 0
            self._weights = np.ones(len(cells)) / len(cells)
        else:
            self._outside = np.setdiff1d(np.arange(len(dynamics.names)), basin)
            self.sources = len(cells)
            self._weights = (self._levels(coordinate(self.states)) == 0).astype(float)

    @classmethod
    def from_start(
        cls, dynamics: Dynamics, route: Route, coordinate: Coordinate, walkers: int
    ) -> "Ensemble":
        return cls(dynamics, route, coordinate, dynamics.new_cells(_START_CELLS * walkers))

    def feed_and_drain(self, relaxation: float) -> Iterator[Step]:
        """The sources run for a fixed time, and all that they sent out is followed to its end.

        So no time need be thrown away while the far levels fill.
        """
        while len(self) and self.time < (_SOURCE_LIFE + _LONGEST_DRAIN) * relaxation:
            yield self.step(self._route.walkers, self.time < _SOURCE_LIFE * relaxation)

    def join(self, cells: Ints, weights: Floats) -> None:
        """Add walkers whose clocks show the ensemble's time."""
        self._cells = np.concatenate([self._cells, cells])
        self._weights = np.concatenate([self._weights, weights])
        self._peaks = np.concatenate([self._peaks, np.zeros(len(cells), np.int64)])
        self._ages = np.concatenate([self._ages, np.zeros(len(cells))])
        self.states = self._dynamics.variables.of(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def _levels(self, scores: Floats) -> Ints:
        return np.searchsorted(self._route.levels, scores)

    def step(self, most_walkers: int, keep_sources: bool = True, end: float = np.inf) -> Step:
        """Advance by the route's step, but not beyond `end`, and resample."""
        dynamics = self._dynamics
        cells = self._cells
        weights = self._weights
        dynamics.reseed(cells)
        slots_before = cells.copy()
        arrived, lost = self._advance(end)
        states = dynamics.variables.of(cells)
        scores = self._coordinate(states)
        levels = self._levels(scores)
        ages = self._ages + self._route.step

        peaks = np.where(arrived, _ARRIVED, np.maximum(self._peaks, levels))
        rose = np.flatnonzero(peaks > self._peaks)
        ending = np.bincount(peaks[rose], weights[rose], _ARRIVED + 1)
        beginning = np.bincount(self._peaks[rose], weights[rose], _ARRIVED + 1)
        # From the top down, or the heavy weights of the low levels would drown the light ones.
        passing = np.cumsum((ending - beginning)[:0:-1])[::-1]

        has_ended = arrived | lost
        goes_on = ~has_ended & (weights > 0)
        if self._outside is not None:
            goes_on &= levels > 0
        walkers = np.flatnonzero(goes_on)
        groups = levels[walkers]
        if self.favours_front and len(walkers):
            groups[np.argmax(scores[walkers])] = _FRONT
        chosen, new_weights = resample(
            weights[walkers], groups, self._least, most_walkers, dynamics.random
        )
        sources = np.flatnonzero(~has_ended[: self.sources if keep_sources else 0])
        parents = np.concatenate([sources, walkers[chosen]])

        self.sources = len(sources)
        self._cells = cells[parents]
        self._weights = np.concatenate([levels[sources] == 0, new_weights])
        self._peaks = peaks[parents]
        self._peaks[: self.sources] = 0
        self._ages = ages[parents]
        self._ages[: self.sources] = 0
        step = Step(
            slots_before=slots_before,
            states_before=self.states,
            states=states,
            scores=scores,
            weights=weights,
            ages=ages,
            arrived=arrived,
            lost=lost,
            passing=passing,
            parents=parents,
        )
        self.states = states[parents]
        return step

    def _advance(self, end: float) -> tuple[Mask, Mask]:
        """Which walkers arrived, and which were lost to another fate."""
        route = self._route
        self.time = min(self.time + route.step, end)
        if self._outside is None:
            had = self._dynamics.advance(self._cells, self.time)
            return had[:, route.target], np.zeros(len(had), bool)
        self.exposure += route.step * float(self._weights.sum())
        had = self._dynamics.advance_by(self._cells, route.step)[:, self._outside]
        has_left = had.any(axis=1)
        # A walker that met two fates in one step belongs to just one route.
        arrived = has_left & (self._outside[had.argmax(axis=1)] == route.target)
        return arrived, has_left & ~arrived

    def still_to_arrive(self) -> float:
        """Roughly, the weight that the present walkers would yet bring to the target."""
        least = self._route.least_weight
        levels = self._levels(self._coordinate(self.states))
        return float(np.sum(self._weights * least[-1] / least[levels]))
