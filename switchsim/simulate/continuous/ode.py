"""method = "ode": one solution, recorded once and then copied to every trajectory."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from time import perf_counter
from weakref import WeakValueDictionary

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import ReplayKernel
from switchsim.kernels.task import COVARIANCES, ROW, Task
from switchsim.model.point import Point
from switchsim.results.arrays import ROWS
from switchsim.simulate.continuous.mean_field import MeanFieldMethod
from switchsim.simulate.continuous.quadrature import Nodes, solution_nodes
from switchsim.simulate.worker_sums import POSITIONS

_CHUNK_SECONDS = 0.05
_ROW_COST = 20  # of copying one, in events


class OdeMethod(MeanFieldMethod):
    """The mean field with no noise."""

    name = "ode"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        run = point.run
        if run.noise is not None:
            problem = 'means nothing to method = "ode"; remove it, or use "langevin"'
            raise BadKey("run.noise", problem, run.noise)
        if run.events is not None:
            raise BadKey("run.events", 'cannot end method = "ode"; give run.time', run.events)
        self._shared: WeakValueDictionary[int, _SharedTrajectory] = WeakValueDictionary()

    def kernel(self, task: Task) -> Kernel:
        simulation = id(task.cursor)  # which all of its workers' tasks have in common
        shared = self._shared.get(simulation)
        if shared is None:
            longest_step = self.point.run.step or inf
            nodes = solution_nodes(task, self._fields, self._initial, longest_step)
            shared = _SharedTrajectory(task, self._initial, nodes)
            self._shared[simulation] = shared
        return _CopyingKernel(task, shared)

    def check_pause(self, time: float) -> None:
        problem = f"is solved in one piece, so it cannot pause at time {time:g}; read its samples"
        raise BadKey("run.method", problem, self.name)


class _SharedTrajectory:
    """The arrays of one trajectory, which the workers of a simulation fill in turns."""

    def __init__(self, task: Task, initial: Floats, nodes: Iterator[Nodes]) -> None:
        self.lock = threading.Lock()
        self.arrays = {
            name: np.zeros_like(values[:1] if name in ROWS else values)
            for name, values in task.arrays.items()
        }
        self._task = task
        self._nodes = nodes
        self._is_whole = False
        # The recorder's covariance is made for one species changing at a time; ours is below.
        alone = replace(
            task,
            arrays=self.arrays,
            cursor=np.zeros(1, np.int64),
            covariance=COVARIANCES.index("none"),
        )
        self._kernel = ReplayKernel(alone, initial)
        self._slot = np.zeros((1, self._kernel.slot_words), np.int64)
        self._slot[:, ROW] = -1

    def work(self) -> bool:
        """Go on for a chunk's time. True once the trajectory is whole."""
        deadline = perf_counter() + _CHUNK_SECONDS
        while not self._is_whole and perf_counter() < deadline:
            nodes = next(self._nodes)
            self._kernel.feed(nodes.times, nodes.states, nodes.marks)
            while self._kernel.waiting and not self._is_whole:
                self._kernel.advance(self._slot, 1)
                self._is_whole = bool(self._slot[0, ROW] < 0)
            for number, state in nodes.snapshots.items():
                if self._task.snapshot_time[number] <= self.arrays["end_time"][0]:
                    self.arrays["snapshot_state"][0, number] = state
            if self.arrays["stage_matrix"].size:
                burn_in = self._task.burn_in
                reached = max(self.arrays["end_time"][0], burn_in)
                held = np.diff(np.clip(nodes.times, burn_in, reached))
                self._add_moments(nodes.stage, nodes.states[:-1], held)
        return self._is_whole

    def _add_moments(self, stage: int, states: Floats, held: Floats) -> None:
        """As `add_to_moments` in kernels/c/common/centred.h."""
        weight = held.sum()
        if not weight > 0:
            return
        anchor = states[held.argmax()]
        mean = anchor + held @ (states - anchor) / weight
        deviations = states - mean
        within = deviations.T @ (held[:, None] * deviations)

        weight_before = self.arrays["stage_weight"][stage]
        share = weight / (weight_before + weight)
        gap = mean - self.arrays["stage_centre"][stage]
        between = weight_before * share * np.outer(gap, gap)
        self.arrays["stage_matrix"][stage] += within + between
        self.arrays["stage_centre"][stage] += share * gap
        self.arrays["stage_weight"][stage] += weight


class _CopyingKernel(Kernel):
    """Holds nothing in its slot, so an interrupted solution is begun again on resuming."""

    def __init__(self, task: Task, shared: _SharedTrajectory) -> None:
        super().__init__(task)
        self._task = task
        self._shared = shared

    def advance(self, slots: Ints, budget: int, until: float = inf) -> int:
        rows = self._claim_rows(budget // _ROW_COST + 1)
        if not rows:
            return 0
        task = self._task
        claimed = slice(rows.start, rows.stop)
        for name, values in self._shared.arrays.items():
            if name in POSITIONS:
                task.arrays[name][...] = values
            elif name not in ROWS:
                task.arrays[name][...] += len(rows) * values
            elif values.size:
                task.arrays[name][claimed] = values
        indices = task.first + task.stride * np.arange(rows.start, rows.stop)
        task.arrays["trajectory"][claimed] = indices
        return len(rows) * int(self._shared.arrays["events"].sum())

    def _claim_rows(self, most: int) -> range:
        """None while the solution is unfinished, in which case this worker may have added to it."""
        if not self._shared.lock.acquire(timeout=_CHUNK_SECONDS):
            return range(0)
        try:
            if not self._shared.work():
                return range(0)
            first = int(self._task.cursor[0])
            end = min(first + most, len(self._task.arrays["status"]))
            self._task.cursor[0] = end
            return range(first, end)
        finally:
            self._shared.lock.release()
