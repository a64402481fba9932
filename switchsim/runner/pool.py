"""Worker threads that share the open sweep points, a chunk at a time."""

import threading
from collections.abc import Iterator

from switchsim.errors import RunError
from switchsim.model.point import describe
from switchsim.simulate.ensemble import Ensemble


class WorkerPool:
    """Every trajectory returns to its ensemble after each chunk, so work balances itself."""

    def __init__(self, workers: int, trajectories: int) -> None:
        self.events = 0
        self._workers = workers
        self._unopened = trajectories
        self._open: list[Ensemble] = []
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._work = threading.Condition(self._lock)  # workers wait on this
        self._news = threading.Condition(self._lock)  # and the main thread on this
        self._paused = self._dismissed = False
        self._failure: BaseException | None = None

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._dismissed = True
            self._work.notify_all()
        for thread in self._threads:
            thread.join()

    def add(self, ensemble: Ensemble) -> None:
        with self._lock:
            self._open.append(ensemble)
            self._unopened -= len(ensemble.share)
            self._work.notify_all()
        for _ in range(min(self._workers - len(self._threads), len(ensemble.share))):
            thread = threading.Thread(target=self._labour, daemon=True)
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
        # A finished point counts too, or quick ones would pile up faster than they are written.
        chunks = sum(max(len(one.lent) + -(-one.waiting // one.width), 1) for one in self._open)
        return self._unopened > 0 and chunks < 2 * self._workers

    @property
    def busy(self) -> bool:
        with self._lock:
            return bool(self._open)

    def done(self) -> float:
        """Trajectories' worth of work done in the open points."""
        with self._lock:
            return sum(ensemble.done() for ensemble in self._open)

    def collect(self, timeout: float) -> list[Ensemble]:
        """Remove and return the finished points, waiting a while if there is nothing to do."""
        with self._lock:
            self._news.wait_for(
                lambda: self._failure or self._has_room() or any(e.finished for e in self._open),
                timeout,
            )
            if self._failure:
                raise self._failure
            finished = [ensemble for ensemble in self._open if ensemble.finished]
            self._open = [ensemble for ensemble in self._open if ensemble not in finished]
            return finished

    def at_rest(self, last: bool = False) -> Iterator[Ensemble]:
        """The open points. Work pauses at the first, and goes on after the last unless told."""
        with self._lock:
            self._paused = True
            self._news.wait_for(lambda: self._failure or not any(e.lent for e in self._open))
            if self._failure:
                raise self._failure
            resting = list(self._open)
        yield from resting
        with self._lock:
            self._paused = last
            self._work.notify_all()

    def _labour(self) -> None:
        try:
            while self._run_chunk():
                pass
        except BaseException as error:
            with self._lock:
                self._failure, self._dismissed = self._failure or error, True
                self._news.notify()

    def _run_chunk(self) -> bool:
        with self._lock:
            while not (ensemble := self._with_work()) and not self._dismissed:
                self._work.wait()
            if self._dismissed or not ensemble:
                return False
            left = sum(one.waiting + sum(map(len, one.lent)) for one in self._open)
            slots, loan = ensemble.lend(-(-(left + self._unopened) // self._workers), self._workers)
            if not self._unopened:  # the last points take turns, so as to end together
                self._open.remove(ensemble)
                self._open.append(ensemble)
            bench = ensemble.idle.pop() if ensemble.idle else None
        bench = bench or ensemble.new_bench()
        try:
            events = ensemble.advance(bench, slots)
        except RunError as error:
            where = describe(ensemble.point.parameters)
            raise RunError(f"{error} (at the sweep point {where})" if where else error) from None
        with self._lock:
            self.events += events
            ensemble.take_back(bench, slots, loan)
            self._work.notify()
            if self._paused or ensemble.finished or self._has_room():
                self._news.notify()
        return True

    def _with_work(self) -> Ensemble | None:
        ready = (one for one in self._open if one.waiting)
        return None if self._paused else next(ready, None)
