"""The main thread's part in a run: it opens points for the workers, and stores finished ones."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from switchsim.kernels.streams import latest_stream
from switchsim.progress import task
from switchsim.results.arrays import Status
from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.store import Sink
from switchsim.runner.job import Job
from switchsim.runner.pace import Pace
from switchsim.runner.pool import WorkerPool
from switchsim.runner.setups import Setups
from switchsim.simulate.simulation import Simulation

_TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """What `run` passes to its `progress` callback, several times a second."""

    fraction: float  # of the whole job, resumed work included
    events: int  # since this call began
    seconds: float  # likewise
    seed: int
    workers: int


ProgressCallback = Callable[[Progress], object]


class Supervisor:
    """Runs a job into a sink, until it is complete or `stopping` returns true."""

    def __init__(
        self,
        job: Job,
        sink: Sink,
        progress: ProgressCallback | None,
        stopping: Callable[[], bool] = lambda: False,
    ) -> None:
        self.diverged = 0  # trajectories
        self._job = job
        self._sink = sink
        self._progress = progress
        self._stopping = stopping
        self._began = time.monotonic()
        self._toml = job.config.to_toml()
        self._setups = Setups(job)
        self._unopened = dict.fromkeys(job.shares)  # as a set that keeps its order
        self._total = job.trajectories
        self._finished = 0  # trajectories, in the finished points
        self._fraction = 0.0
        fates = job.config.fates
        self._pace = Pace(
            job.trajectories,
            length_key="run.time" if job.settings.time else "run.events",
            may_stop_early=fates is not None and fates.stop != "never",
        )
        # What an earlier run left.
        self._earlier_seconds = 0.0
        self._has_mixed_streams = False
        self._resumed: list[Simulation] = []
        self._saved_rows: dict[int, int] = {}  # of points that are yet to be opened

    def run(self) -> bool:
        """True if the job is complete, and False if it was stopped."""
        self._check_points()
        if self._stopping():
            return False
        left = self._total - self._finished
        with WorkerPool(self._job.workers, left, self._sink.encode) as pool:
            while self._resumed:
                pool.add(self._resumed.pop(0))
            self._simulate(pool)
            uncollected = pool.pause()
            complete = not self._unopened and not pool.has_open_points
        for point in uncollected:
            self._count(point)
        with task("writing the results"):
            self._sink.finish(self._header(complete), uncollected)
        return complete

    def _check_points(self) -> None:
        """Refuse a point of a sweep now, and not hours in."""
        for _ in self._setups.check(list(self._unopened)):
            if self._stopping():
                break

    def _simulate(self, pool: WorkerPool) -> None:
        self._report(pool)
        self._open_points(pool)
        while self._has_work(pool) and not self._stopping():
            finished = pool.collect(_TICK_SECONDS)
            self._open_points(pool)  # first, so that the workers have work during the writing
            while finished:
                self._store(finished.pop(0))
            self._checkpoint_if_due(pool)
            self._report(pool)
            self._watch_pace(pool)

    def _has_work(self, pool: WorkerPool) -> bool:
        return bool(self._unopened) or pool.busy

    def _open_points(self, pool: WorkerPool) -> None:
        while self._unopened and pool.has_room and not self._stopping():
            index = next(iter(self._unopened))
            pool.add(self._open(index, self._saved_point(index)))

    def _open(self, index: int, saved: PointResult | None) -> Simulation:
        del self._unopened[index]
        self._saved_rows.pop(index, None)
        return Simulation(self._setups.take(index), self._job.seed, saved)

    def _saved_point(self, index: int) -> PointResult | None:
        """What an earlier run did of a point. Only a run into a file has any."""
        return None

    def _checkpoint_if_due(self, pool: WorkerPool) -> None:
        """Only a run into a file takes checkpoints."""

    def _store(self, finished: PointResult) -> None:
        self._sink.add(finished)
        self._count(finished)

    def _count(self, finished: PointResult) -> None:
        status = finished["status"]
        self._finished += len(status)
        self.diverged += int((status == Status.DIVERGED).sum())

    def _work_done(self, pool: WorkerPool) -> float:
        """In trajectories."""
        return self._finished + sum(self._saved_rows.values()) + pool.work_done()

    def _watch_pace(self, pool: WorkerPool) -> None:
        now = time.monotonic()
        if not self._pace.is_due(now):
            return
        if warning := self._pace.warning(now, self._work_done(pool), pool.events):
            warnings.warn(warning, stacklevel=2)

    def _report(self, pool: WorkerPool) -> None:
        if not self._progress:
            return
        fraction = self._work_done(pool) / self._total if self._total else 1.0
        self._fraction = min(max(self._fraction, fraction), 1.0)
        seconds = time.monotonic() - self._began
        job = self._job
        self._progress(Progress(self._fraction, pool.events, seconds, job.seed, job.workers))

    def _header(self, complete: bool) -> Header:
        return Header(
            config=self._toml,
            seed=self._job.seed,
            complete=complete,
            shard=self._job.shard,
            streams=latest_stream(),
            mixed_streams=self._has_mixed_streams,
            seconds=self._earlier_seconds + time.monotonic() - self._began,
        )
