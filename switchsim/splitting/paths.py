"""The histories of a few walkers that arrived, for the picture."""

from dataclasses import replace

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.splitting.coordinate import Coordinate
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import Step
from switchsim.splitting.outcome import SwitchPath

_MAX_ROWS = 256
_MAX_VALUES = 2**20  # of all walkers' histories together
_BISECTIONS = 24  # of the step in which a walker arrived


class Histories:
    """The present walkers' ancestors at some steps, which are thinned as they grow too many."""

    def __init__(self, route: int, species: int, random: np.random.Generator) -> None:
        self._route = route
        self._species = species
        self._random = random  # not the ensemble's, whose results must not depend on this
        self._times: list[float] = []
        self._states: list[Floats] = []
        self._links: list[Ints] = []  # each row's ancestor at the time before, or -1
        self._ancestors: Ints | None = None  # of the present walkers, at the last time
        self._steps = 0
        self._stride = 1
        self._values = 0
        self._arrived = 0.0
        self._time = 0.0  # at which the next step begins
        self._path: SwitchPath | None = None
        self._last_slot = np.empty((0, 0), np.int64)  # its walker, a step before the path's end
        self._last_time = 0.0

    def add(self, step: Step, time: float, sources: int) -> None:
        """The first `sources` walkers of the next step begin new histories."""
        ancestors = np.full(len(step.states), -1) if self._ancestors is None else self._ancestors
        self._consider_arrivals(step, time, ancestors)
        if self._steps % self._stride == 0:
            rows, self._ancestors = np.unique(step.parents, return_inverse=True)
            self._times.append(time)
            self._states.append(self._rows(step, rows))
            self._links.append(ancestors[rows])
            self._values += self._states[-1].size
        else:
            self._ancestors = ancestors[step.parents]
        self._ancestors[:sources] = -1
        self._steps += 1
        self._time = time
        if self._values > _MAX_VALUES:
            self._thin()

    def _consider_arrivals(self, step: Step, time: float, ancestors: Ints) -> None:
        """Each takes the place of the path so far, with the chance that its weight deserves."""
        weights = step.weights * step.arrived
        weight = weights.sum()
        self._arrived += weight
        if not weight or self._random.random() >= weight / self._arrived:
            return
        walker = self._random.choice(len(weights), p=weights / weight)
        times = [time]
        states = [self._rows(step, np.array([walker]))[0]]
        row = ancestors[walker]
        for at in reversed(range(len(self._times))):
            if row < 0:
                break
            times.append(self._times[at])
            states.append(self._states[at][row])
            row = self._links[at][row]
        stride = -(-len(times) // _MAX_ROWS)
        kept_times = np.array(times[::stride][::-1])
        rows = np.array(states[::stride][::-1])
        self._path = SwitchPath(self._route, kept_times, rows[:, :-1], rows[:, -1])
        self._last_slot = step.slots_before[[walker]]
        self._last_time = self._time

    def path(
        self, dynamics: Dynamics, coordinate: Coordinate, target: int, is_timed: bool
    ) -> SwitchPath | None:
        """It ends at the moment of arrival, since by the end of that step the cell may have left.

        The step is taken again on the same stream, for a part of its time.
        """
        path = self._path
        if path is None:
            return None
        before = self._last_time
        after = float(path.times[-1])
        for _ in range(_BISECTIONS):
            middle = (before + after) / 2
            cell = self._last_slot.copy()
            if is_timed:
                had = dynamics.advance(cell, middle)
            else:
                had = dynamics.advance_by(cell, middle - self._last_time)
            if had[0, target]:
                after = middle
                state = dynamics.variables.of(cell)
                path.times[-1] = middle
                path.states[-1] = state[0, : self._species]
                path.scores[-1] = coordinate(state)[0]
            else:
                before = middle
        dynamics.take_switches()  # which count for nothing
        return path if is_timed else replace(path, times=path.times - path.times[0])

    def _rows(self, step: Step, walkers: Ints) -> Floats:
        """Their species, and last their coordinate."""
        return np.column_stack([step.states[walkers, : self._species], step.scores[walkers]])

    def _thin(self) -> None:
        """Drop every other time, but never the last."""
        for at in range(len(self._times) - 2, -1, -2):
            later = self._links[at + 1]
            self._links[at + 1] = np.append(self._links[at], -1)[later]
            del self._times[at], self._states[at], self._links[at]
        self._values = sum(states.size for states in self._states)
        self._stride *= 2
