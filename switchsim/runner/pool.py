"""Worker threads that share the open sweep points, a chunk at a time."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from switchsim.errors import RunError
from switchsim.model.point import describe
from switchsim.simulate.simulation import Batch, Simulation

BATCHES_PER_WORKER = 2  # held ready, so that workers stay busy while the main thread writes


class WorkerPool:
    """Every trajectory returns to its simulation after each chunk, so work balances itself."""

    def __init__(self, workers: int, trajectories: int) -> None:
        self.events = 0
        self._workers = workers
        self._unopened = trajectories  # those of points that have yet to be added
        self._open: list[Simulation] = []
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._wake_workers = threading.Condition(self._lock)
        self._wake_main = threading.Condition(self._lock)
        self._paused = False
        self._closed = False
        self._failure: BaseException | None = None

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            self._wake_workers.notify_all()
        for thread in self._threads:
            thread.join()

    def add(self, simulation: Simulation) -> None:
        """Open a point, and start as many more threads as it can use."""
        with self._lock:
            self._open.append(simulation)
            self._unopened -= len(simulation.share)
            self._wake_workers.notify_all()
        for _ in range(min(self._workers - len(self._threads), len(simulation.share))):
            thread = threading.Thread(target=self._work, daemon=True)
            try:
                thread.start()
            except RuntimeError:
                raise RunError("cannot start another thread; use fewer --workers") from None
            self._threads.append(thread)

    @property
    def has_room(self) -> bool:
        """Whether to open another point: enough to keep all busy, few enough to bound memory."""
        with self._lock:
            return self._has_room()

    def _has_room(self) -> bool:
        if not self._unopened:
            return False
        batches = 0
        for one in self._open:
            # A finished point counts too, or quick ones would pile up faster than they are written.
            batches += max(one.batches_out + math.ceil(one.waiting / one.width), 1)
        return batches < BATCHES_PER_WORKER * self._workers

    @property
    def busy(self) -> bool:
        with self._lock:
            return bool(self._open)

    def work_done(self) -> float:
        """Trajectories' worth of work done in the open points."""
        with self._lock:
            return sum(one.work_done() for one in self._open)

    def collect(self, timeout: float) -> list[Simulation]:
        """Remove and return the finished points, waiting a while if there is nothing to do."""
        with self._lock:
            self._wake_main.wait_for(self._needs_main_thread, timeout)
            if self._failure:
                raise self._failure
            finished = [one for one in self._open if one.finished]
            self._open = [one for one in self._open if one not in finished]
            return finished

    def _needs_main_thread(self) -> bool:
        return bool(self._failure) or self._has_room() or any(one.finished for one in self._open)

    def pause(self) -> list[Simulation]:
        """Stop the workers at the end of their chunks, and return the open points."""
        with self._lock:
            self._paused = True
            self._wake_main.wait_for(self._is_at_rest)
            if self._failure:
                raise self._failure
            return list(self._open)

    def _is_at_rest(self) -> bool:
        return bool(self._failure) or not any(one.batches_out for one in self._open)

    @contextmanager
    def paused(self) -> Iterator[list[Simulation]]:
        """`pause` for a block, after which the work goes on."""
        try:
            yield self.pause()
        finally:
            with self._lock:
                self._paused = False
                self._wake_workers.notify_all()

    def _work(self) -> None:
        try:
            while work := self._next_batch():
                self._run_chunk(*work)
                del work  # or an idle worker would keep a finished point in memory
        except BaseException as error:
            with self._lock:
                self._failure = self._failure or error
                self._closed = True
                self._wake_main.notify()

    def _next_batch(self) -> tuple[Simulation, Batch] | None:
        """Waits for work. None once the pool is closed."""
        with self._lock:
            while not self._closed:
                simulation = self._choose_point()
                if simulation:
                    return simulation, self._check_out(simulation)
                self._wake_workers.wait()
        return None

    def _choose_point(self) -> Simulation | None:
        if self._paused:
            return None
        with_work = [one for one in self._open if one.waiting]
        # A second kernel for a point may cost more than all of its events.
        with_kernel = [one for one in with_work if one.has_idle_kernel]
        return next(iter(with_kernel or with_work), None)

    def _check_out(self, simulation: Simulation) -> Batch:
        left = self._unopened + sum(one.waiting + one.slots_out for one in self._open)
        fair_share = math.ceil(left / self._workers)
        if not self._unopened:  # the last points take turns, so as to end together
            self._open.remove(simulation)
            self._open.append(simulation)
        return simulation.check_out(fair_share, self._workers)

    def _run_chunk(self, simulation: Simulation, batch: Batch) -> None:
        try:
            events = simulation.advance(batch)
        except RunError as error:
            if not simulation.point.parameters:
                raise
            where = describe(simulation.point.parameters)
            raise RunError(f"{error} (at the sweep point {where})") from None
        with self._lock:
            self.events += events
            simulation.check_in(batch)
            self._wake_workers.notify()
            if self._paused or simulation.finished or self._has_room():
                self._wake_main.notify()
