"""The histories of a few walkers that arrived, for the picture."""

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.splitting.ensemble import Step
from switchsim.splitting.outcome import SwitchPath

_MAX_ROWS = 256
_MAX_VALUES = 2**20  # of all walkers' histories together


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
        self.path: SwitchPath | None = None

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
        self.path = SwitchPath(self._route, kept_times, rows[:, :-1], rows[:, -1])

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
