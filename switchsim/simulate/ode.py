"""method = "ode": one solution, recorded once and then copied to every trajectory."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from switchsim.arrays import Floats, Ints
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import Mark, ReplayKernel
from switchsim.kernels.task import ROW, Task
from switchsim.meanfield.integrate import Stretch, integrate
from switchsim.model.mean_field import MeanField
from switchsim.results.arrays import ROWS
from switchsim.simulate.worker_sums import POSITIONS

_Nodes = tuple[Floats, Floats, NDArray[np.int8]]

_CHUNK_SECONDS = 0.05
_VALUES_AT_ONCE = 2**15
_ROW_COST = 20  # in events
_MAX_SPLITS = 256
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Solution:
    """The arrays of one trajectory, which the workers of a sweep point fill in turns."""

    def __init__(
        self, task: Task, fields: Sequence[MeanField], initial: Floats, longest_step: float
    ) -> None:
        self.lock, self.cursor = threading.Lock(), task.cursor
        self.arrays = {
            name: np.zeros_like(values[:1] if name in ROWS else values)
            for name, values in task.arrays.items()
        }
        # The recorder's covariance is made for one species changing at a time; ours is below.
        alone = replace(task, arrays=self.arrays, cursor=np.zeros(1, np.int64), covariance=0)
        self._kernel, self._burn_in = ReplayKernel(alone, initial), task.burn_in
        self._slot = np.zeros((1, self._kernel.slot_words), np.int64)
        self._slot[:, ROW] = -1
        self._path = _path(task, fields, initial, longest_step)
        self._ready = False

    def work(self) -> bool:
        """Go on for a chunk's time. True once the trajectory is whole."""
        deadline = time.perf_counter() + _CHUNK_SECONDS
        while not self._ready and time.perf_counter() < deadline:
            stage, (times, states, marks) = next(self._path)
            self._kernel.feed(times, states, marks)
            while self._kernel.waiting and not self._ready:
                self._kernel.advance(self._slot, 1)
                self._ready = bool(self._slot[0, ROW] < 0)
            if self.arrays["stage_matrix"].size:
                reached = max(self.arrays["end_time"][0], self._burn_in)
                held = np.diff(np.clip(times, self._burn_in, reached))
                self._add_moments(stage, states[:-1], held)
        return self._ready

    def _add_moments(self, stage: int, states: Floats, held: Floats) -> None:
        """As `add_to_moments` in kernels/c/common/centred.h."""
        weight, before = held.sum(), self.arrays["stage_weight"][stage]
        if not weight > 0:
            return
        anchor = states[held.argmax()]
        mean = anchor + held @ (states - anchor) / weight
        deviations, gap = states - mean, mean - self.arrays["stage_centre"][stage]
        share = weight / (before + weight)
        own = deviations.T @ (held[:, None] * deviations)
        self.arrays["stage_matrix"][stage] += own + before * share * np.outer(gap, gap)
        self.arrays["stage_centre"][stage] += share * gap
        self.arrays["stage_weight"][stage] += weight


class CopyingKernel(Kernel):
    """Holds nothing in its slot, so an interrupted solution is begun again on resuming."""

    def __init__(self, task: Task, solution: Solution) -> None:
        super().__init__(task)
        self._task, self._solution = task, solution

    def advance(self, slots: Ints, budget: int, until: float = np.inf) -> int:
        if until < np.inf:
            raise ValueError("an ODE's solution cannot pause")
        task, solution = self._task, self._solution
        if not solution.lock.acquire(timeout=_CHUNK_SECONDS):
            return 0
        try:
            if not solution.work():
                return 0
            first = int(task.cursor[0])
            task.cursor[0] = last = min(first + budget // _ROW_COST + 1, len(task.arrays["status"]))
        finally:
            solution.lock.release()
        for name, values in solution.arrays.items():
            if name in POSITIONS:
                task.arrays[name][...] = values
            elif name not in ROWS:
                task.arrays[name][...] += (last - first) * values
            elif values.size:
                task.arrays[name][first:last] = values
        task.arrays["trajectory"][first:last] = task.first + task.stride * np.arange(first, last)
        return (last - first) * int(solution.arrays["events"].sum())


def _path(
    task: Task, fields: Sequence[MeanField], x: Floats, longest_step: float
) -> Iterator[tuple[int, _Nodes]]:
    """By stage, the solution as held states whose time averages are its own, by quadrature."""
    start, at_once = 0.0, max(_VALUES_AT_ONCE // len(x), 16)
    for stage, (field, end) in enumerate(zip(fields, task.stage_end.tolist(), strict=True)):
        for stretch in integrate(field, x, start, end, longest_step):
            breaks = _breaks(task, stretch)
            for first in range(0, len(breaks) - 1, at_once):
                nodes = _nodes(stretch, breaks[first : first + at_once + 1])
                yield stage, nodes
        start, x = end, nodes[1][-1]


def _breaks(task: Task, stretch: Stretch) -> Floats:
    """The times at which the recorder must see the true state."""
    steps, states = stretch.times, stretch.at(stretch.times)
    # Cut each step until it moves half a bin at most, so that densities are smooth.
    bins_moved = (abs(np.diff(states, axis=0)) * task.scale).max(axis=1)
    splits = np.clip(np.ceil(2 * bins_moved), 1, _MAX_SPLITS)
    counted = np.concatenate([[0], np.cumsum(splits)])
    cuts = np.interp(np.arange(counted[-1]), counted, steps)
    samples = task.sample_time[slice(*np.searchsorted(task.sample_time, steps[[0, -1]]))]
    burn_in = np.clip([task.burn_in], steps[0], steps[-1])
    return np.unique(np.concatenate([steps, cuts, samples, burn_in, _crossings(task, stretch)]))


def _crossings(task: Task, stretch: Stretch) -> Floats:
    """A time just after each passage of a fate threshold."""
    steps, found = stretch.times, []
    states = stretch.at(steps)
    for gene, level in zip([*task.fate_species] * 2, [*task.high, *task.low], strict=True):

        def beyond(when: float, gene: int = gene, level: float = level) -> float:
            return float(stretch.at(np.array([when]))[0, gene] - level)

        for step in np.flatnonzero(np.diff(states[:, gene] > level)):
            left, right = steps[step : step + 2]
            if beyond(left) * beyond(right) < 0:
                root = brentq(beyond, left, right, xtol=1e-13 * right)
                found.append(min(root + 1e-11 * right, right))
    return np.array(found)


def _nodes(stretch: Stretch, breaks: Floats) -> _Nodes:
    """For each interval, Gauss's points, each held for its weight, and then the true end state.

    The true state at a break holds for one ulp, which is enough for a sample to take it.
    """
    left, right = breaks[:-1, None], breaks[1:, None]
    taken_at = np.hstack([left + (right - left) * (_POINTS + 1) / 2, right])
    held_from = np.hstack([left + (right - left) * (np.cumsum(_WEIGHTS) - _WEIGHTS) / 2, right])
    marks = np.full(taken_at.shape, Mark.BETWEEN, np.int8)
    marks[:, -1] = np.where(np.isin(breaks[1:], stretch.times), Mark.END_OF_STEP, Mark.ON_PATH)
    held_from = np.clip(held_from, np.nextafter(left, np.inf), right)
    return held_from.ravel(), np.ascontiguousarray(stretch.at(taken_at.ravel())), marks.ravel()
