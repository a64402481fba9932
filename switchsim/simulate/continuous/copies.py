"""One solution of an ODE, recorded once and then copied to every trajectory."""

import threading
from collections.abc import Callable
from dataclasses import replace
from math import inf
from time import perf_counter
from typing import NoReturn
from weakref import WeakValueDictionary

import numpy as np

from switchsim.arrays import Ints
from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels.task import ROW, Task
from switchsim.results.arrays import ROWS
from switchsim.simulate.worker_sums import POSITIONS

_CHUNK_SECONDS = 0.05
_ROW_COST = 20  # of copying one, in events


class Copies:
    """Makes the kernels of a method whose trajectories are all the same."""

    def __init__(self) -> None:
        self._shared: WeakValueDictionary[int, _SharedTrajectory] = WeakValueDictionary()

    def kernel(self, task: Task, solving_kernel: Callable[[Task], Kernel]) -> Kernel:
        """The solving kernel must take only a short while over a budget of 1."""
        simulation = id(task.cursor)  # which all of its workers' tasks have in common
        shared = self._shared.get(simulation)
        if shared is None:
            shared = _SharedTrajectory(task, solving_kernel)
            self._shared[simulation] = shared
        return _CopyingKernel(task, shared)


def refuse_pause(time: float) -> NoReturn:
    problem = f"is solved in one piece, so it cannot pause at time {time:g}; read its samples"
    raise BadKey("run.method", problem, "ode")


class _SharedTrajectory:
    """The arrays of one trajectory, which the workers of a simulation fill in turns."""

    def __init__(self, task: Task, solving_kernel: Callable[[Task], Kernel]) -> None:
        self.lock = threading.Lock()
        self.arrays = {
            name: np.zeros_like(values[:1] if name in ROWS else values)
            for name, values in task.arrays.items()
        }
        self._is_whole = False
        self._kernel = solving_kernel(
            replace(task, arrays=self.arrays, cursor=np.zeros(1, np.int64))
        )
        self._slot = np.zeros((1, self._kernel.slot_words), np.int64)
        self._slot[:, ROW] = -1

    def work(self) -> bool:
        """Go on for a chunk's time. True once the trajectory is whole."""
        deadline = perf_counter() + _CHUNK_SECONDS
        while not self._is_whole and perf_counter() < deadline:
            self._kernel.advance(self._slot, 1)
            self._is_whole = bool(self._slot[0, ROW] < 0)
        return self._is_whole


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
