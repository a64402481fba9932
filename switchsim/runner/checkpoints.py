"""What a run into a file does besides: it takes checkpoints, and goes on from one."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from switchsim.destination import NotReplaced
from switchsim.progress import task, track
from switchsim.results.header import MIXED_STREAMS, Header
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.results.store import AnyPoint
from switchsim.results.writer import Writer
from switchsim.runner.cores import usable_cores
from switchsim.runner.job import Job
from switchsim.runner.pool import WorkerPool
from switchsim.runner.resume import Checkpoint, extended
from switchsim.runner.supervisor import ProgressCallback, Supervisor
from switchsim.simulate.simulation import Simulation

CHECKPOINT_SECONDS = 30.0
_RUN_TO_CHECKPOINT_RATIO = 100

# A process of its own takes over the writing if that is so much of the run, and has so long to go.
_MIN_WRITING_SHARE = 0.25
_MIN_WRITING_SECONDS = 1.5
_TRIAL_POINTS = 10  # that are timed first


def needs_writing_process(job: Job, writing_seconds: float, all_seconds: float) -> bool:
    """Whether the writing of many points holds up a run that may use another core."""
    if min(job.workers, usable_cores()) < 2 or len(job.shares) <= _TRIAL_POINTS:
        return False
    return writing_seconds > max(_MIN_WRITING_SECONDS, _MIN_WRITING_SHARE * all_seconds)


class CheckpointingSupervisor(Supervisor):
    """A supervisor whose sink is a file."""

    def __init__(
        self,
        job: Job,
        writer: Writer,
        progress: ProgressCallback | None,
        stopping: Callable[[], bool],
    ) -> None:
        super().__init__(job, writer, progress, stopping)
        self._writer = writer
        self._interval = job.settings.checkpoint  # None leaves it to us
        self._due = 0.0
        self._simulation_began = 0.0
        self._stored_points = 0
        self._writing_seconds = 0.0

    def restore(self, path: Path, saved: Checkpoint) -> None:
        """Reading every point finds any damage now, before more work is built on it.

        The file is closed afterwards, since some file systems cannot replace one that is open.
        """
        self._earlier_seconds = saved.header.seconds
        self._has_mixed_streams = saved.header.mixed_streams
        with closing(Reader(path)) as reader:
            indices = reader.point_indices()
            for index in track(indices, "restoring the checkpoint"):
                if self._stopping():
                    return
                self._restore_point(reader.read_point(index), saved.is_extended)
            if not saved.is_extended and len(self._resumed) < len(indices):
                with task("copying the checkpoint"):
                    self._writer.adopt(reader, [one.point.index for one in self._resumed])

    def _restore_point(self, point: PointResult, is_extended: bool) -> None:
        if not all(stream.is_current for stream in point.streams):
            self._note_mixed_streams()
        if is_extended:
            point = extended(point, self._job)
        if point.in_flight is not None or not point.parameters:
            self._resumed.append(self._open(point.index, point))
            return
        # The other points of a sweep stay on disk, so that memory does not grow with their number.
        if is_extended:
            self._writer.add(point)
        if point.finished:
            del self._unopened[point.index]
            self._count(point)
        else:
            self._saved_rows[point.index] = len(point["trajectory"])

    def _open(self, index: int, saved: PointResult | None) -> Simulation:
        simulation = super()._open(index, saved)
        if len(simulation.streams) > 1:  # as when the model now goes to another kernel
            self._note_mixed_streams()
        return simulation

    def _note_mixed_streams(self) -> None:
        if not self._has_mixed_streams:
            going_on = "the run goes on from the saved states of its cells"
            warnings.warn(f"{going_on}, and {MIXED_STREAMS}", stacklevel=2)
        self._has_mixed_streams = True

    def _saved_point(self, index: int) -> PointResult | None:
        if index not in self._saved_rows:
            return None
        return extended(self._writer.read_back(index), self._job)

    def _simulate(self, pool: WorkerPool) -> None:
        self._schedule_checkpoint(last_cost=0)
        self._simulation_began = time.monotonic()
        super()._simulate(pool)

    def _store(self, finished: PointResult) -> None:
        began = time.monotonic()
        super()._store(finished)
        now = time.monotonic()
        self._writing_seconds += now - began
        self._stored_points += 1
        if self._stored_points < _TRIAL_POINTS:
            return
        times_as_much_left = len(self._unopened) / self._stored_points
        writing_left = self._writing_seconds * times_as_much_left
        all_left = (now - self._simulation_began) * times_as_much_left
        if needs_writing_process(self._job, writing_left, all_left):
            self._writer.start_process()

    def _schedule_checkpoint(self, last_cost: float) -> None:
        wait = self._interval or max(CHECKPOINT_SECONDS, _RUN_TO_CHECKPOINT_RATIO * last_cost)
        self._due = time.monotonic() + wait

    def _checkpoint_if_due(self, pool: WorkerPool) -> None:
        began = time.monotonic()
        if began < self._due or not self._has_work(pool):
            return
        take_checkpoint(self._writer, self._header(complete=False), _uncollected(pool))
        self._schedule_checkpoint(last_cost=time.monotonic() - began)


def take_checkpoint(writer: Writer, header: Header, unfinished: Iterable[AnyPoint]) -> None:
    try:
        writer.checkpoint(header, unfinished)
    except NotReplaced as error:
        # On SMB, an `analyze` of the output is enough for this, and must not end the run.
        warnings.warn(f"{error.problem}. The run goes on, and will try again", stacklevel=2)


def _uncollected(pool: WorkerPool) -> Iterator[PointResult]:
    """The workers pause only while these are read, and not while the rest of the file is copied."""
    with pool.paused() as points:
        yield from points
