"""Worker threads that share the open sweep points, a chunk at a time."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from switchsim.errors import RunError
from switchsim.model.point import describe
from switchsim.results.point import PointResult
from switchsim.simulate.simulation import Batch, Simulation

NO_THREAD = "cannot start another thread; use fewer --workers"
BATCHES_PER_WORKER = 2  # held ready, so that workers stay busy while the main thread writes


class WorkerPool:
    """Every trajectory returns to its simulation after each chunk, so work balances itself.

    The worker that ends a point also adds up its sums and calls `encode` on the result, which
    leaves the main thread only the writing.
    """

    def __init__(
        self, workers: int, trajectories: int, encode: Callable[[PointResult], PointResult]
    ) -> None:
        self.events = 0
        self._workers = workers
        self._unopened = trajectories  # those of points that have yet to be added
        self._encode = encode
        self._open: list[Simulation] = []
        self._encoding = 0  # finished points that are in a worker's hands
        self._finished: list[PointResult] = []
        self._uncollected = 0  # trajectories, in both of those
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
            is_finished = self._close_if_finished(simulation)  # as a checkpoint may have it
            is_only_point = not (self._unopened or self._threads)
            self._wake_workers.notify_all()
        if is_finished:
            self._hand_over(simulation)
            return
        if is_only_point:
            # A tiny run ends within its first chunk, which takes less than starting a thread.
            self._run_chunk(simulation, simulation.check_out(simulation.width, self._workers))
            if simulation.finished:
                return
        self._start_threads(len(simulation.share))

    def _start_threads(self, most: int) -> None:
        for _ in range(min(self._workers - len(self._threads), most)):
            thread = threading.Thread(target=self._work, daemon=True)
            try:
                thread.start()
            except RuntimeError:
                raise RunError(NO_THREAD) from None
            self._threads.append(thread)

    @property
    def has_room(self) -> bool:
        """Whether to open another point: enough to keep all busy, few enough to bound memory."""
        with self._lock:
            return self._has_room()

    def _has_room(self) -> bool:
        if not self._unopened:
            return False
        # A finished point counts too, or quick ones would pile up faster than they are written.
        batches = self._encoding + len(self._finished)
        for one in self._open:
            batches += one.batches_out + math.ceil(one.waiting / one.width)
        return batches < BATCHES_PER_WORKER * self._workers

    @property
    def has_open_points(self) -> bool:
        """Whether any point still has trajectories to simulate."""
        with self._lock:
            return bool(self._open)

    @property
    def busy(self) -> bool:
        """Whether any point is yet to be collected."""
        with self._lock:
            return bool(self._open or self._encoding or self._finished)

    def work_done(self) -> float:
        """Trajectories' worth of work done in the points that have not been collected."""
        with self._lock:
            return self._uncollected + sum(one.work_done() for one in self._open)

    def collect(self, timeout: float) -> list[PointResult]:
        """Remove and return the finished points, waiting a while if there is nothing to do."""
        with self._lock:
            self._wake_main.wait_for(self._needs_main_thread, timeout)
            if self._failure:
                raise self._failure
            finished = self._finished
            self._finished = []
            self._uncollected -= sum(len(point["trajectory"]) for point in finished)
            return finished

    def _needs_main_thread(self) -> bool:
        return bool(self._failure or self._finished) or self._has_room()

    def pause(self) -> list[PointResult]:
        """Stop the workers at the end of their chunks, and return all points begun but uncollected.

        The results are not copies, so they hold good only while the pause lasts.
        """
        with self._lock:
            self._paused = True
            self._wake_main.wait_for(self._is_at_rest)
            if self._failure:
                raise self._failure
            begun = [one.result(copy=False) for one in self._open if one.started]
            return self._finished + begun

    def _is_at_rest(self) -> bool:
        is_working = self._encoding or any(one.batches_out for one in self._open)
        return bool(self._failure) or not is_working

    @contextmanager
    def paused(self) -> Iterator[list[PointResult]]:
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
            is_finished = self._close_if_finished(simulation)
            if self._paused or self._has_room():
                self._wake_main.notify()
        if is_finished:
            self._hand_over(simulation)

    def _close_if_finished(self, simulation: Simulation) -> bool:
        """If true, the caller must call `_hand_over`, once it has let go of the lock."""
        if not simulation.finished:
            return False
        self._open.remove(simulation)
        self._encoding += 1
        self._uncollected += len(simulation.share)
        return True

    def _hand_over(self, finished: Simulation) -> None:
        result = self._encode(finished.result())
        with self._lock:
            self._encoding -= 1
            self._finished.append(result)
            self._wake_main.notify()
