"""Running a job into a results file, with checkpoints, and resuming from one."""

import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from switchsim.config.schema import Config
from switchsim.destination import Destination, NotReplaced
from switchsim.endings import results_path
from switchsim.errors import InputError
from switchsim.kernels.task import STREAMS
from switchsim.model.point import build_point
from switchsim.progress import task, track
from switchsim.results.arrays import Status
from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.results.result import Result, open_result
from switchsim.results.writer import Writer
from switchsim.runner.job import Job, make_job
from switchsim.runner.pool import WorkerPool
from switchsim.runner.resume import Checkpoint, extended, find_checkpoint, is_done
from switchsim.signals import NOT_BEGUN, deferred_signals, interruption
from switchsim.simulate.ensemble import Ensemble, prepare

CHECKPOINT_SECONDS = 30.0
_RUN_TO_CHECKPOINT_RATIO = 100
_TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """What `run` passes to its `progress` callback, several times a second."""

    fraction: float  # of the whole job, resumed work included
    events: int  # since this call began
    seconds: float  # likewise
    seed: int
    workers: int


def run(
    config: Config,
    output: str | os.PathLike[str],
    *,
    workers: int | None = None,
    shard: tuple[int, int] | str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Simulate a config into the file `output`, and open it.

    `shard` is (index, count), "I/COUNT" or "auto". SIGINT, SIGTERM and SIGUSR1 save a checkpoint
    and raise `Interrupted`; `resume` goes on from there, and adds trajectories if the config
    now has more.
    """
    path = results_path(output)
    if resume and force:
        raise InputError("--resume keeps what is there and --force discards it; give only one")
    job = make_job(config, shard, workers)
    remedy = "add --resume to go on with it, or --force to replace it"
    other = "a name with {shard} in it" if job.shard[1] > 1 else "another name"
    recovery = "rename the file yourself, or repeat the command with --resume"
    # Looking before locking lets a complete run rest in a folder that is read-only by now.
    if resume and is_done(path, config, job.shard):
        return open_result(path)
    with (
        deferred_signals() as caught,
        Destination(path, force or resume, remedy, other, recovery) as destination,
    ):
        # Only under the lock is it certain that no other run has moved the file on.
        saved = find_checkpoint(path, config, job.shard) if resume else None
        if saved and saved.path != path:
            destination.put_in_place(saved.path)
        if saved:
            job = make_job(config, shard, workers, saved.header.seed)
        if not (saved and saved.is_done):
            with Writer(destination, lambda: caught) as writer:
                supervisor = _Supervisor(job, writer, caught, progress)
                if saved:
                    supervisor.restore(path, saved)
                complete = supervisor.run()
            if not complete and not (saved or destination.published):
                raise interruption(caught[0], NOT_BEGUN)
            if not complete:
                flag = "--resume in place of --force" if force else "--resume"
                outcome = f"the progress is saved in {path}. To go on, repeat the command with"
                raise interruption(caught[0], f"{outcome} {flag}")
            if supervisor.diverged:
                _warn_of_divergence(supervisor.diverged, job)
    return open_result(path)


def _warn_of_divergence(diverged: int, job: Job) -> None:
    message = (
        f"{diverged:,} of {job.trajectories:,} trajectories diverged, and stopped early; "
        "`switchsim theory` shows what is stable"
    )
    if job.config.degenerate:
        message += ", and degenerate.escape sets the bound"
    warnings.warn(message, stacklevel=3)


class _Supervisor:
    """The main thread's part: it opens points, writes finished ones and takes checkpoints."""

    def __init__(
        self,
        job: Job,
        writer: Writer,
        caught: list[int],
        progress: Callable[[Progress], object] | None,
    ) -> None:
        assert job.config.run
        self._job, self._writer, self._caught, self._progress = job, writer, caught, progress
        self._interval = job.config.run.checkpoint
        self._toml = job.config.to_toml()
        self._began = time.monotonic()
        self._earlier_seconds = 0.0
        self._todo = dict(job.shares)
        self._resumed: list[Ensemble] = []
        self._on_disk: dict[int, int] = {}  # trajectories done, of saved points not yet opened
        self._total = job.trajectories
        self._written = 0
        self._fraction = 0.0
        self.diverged = 0

    def restore(self, path: Path, saved: Checkpoint) -> None:
        """Reading every point finds any damage now, before more work is built on it.

        The file is closed afterwards, since some file systems cannot replace one that is open.
        """
        self._earlier_seconds = saved.header.seconds
        with closing(Reader(path)) as reader:
            indices = reader.point_indices()
            for index in track(indices, "restoring the checkpoint"):
                if self._caught:
                    return
                self._restore_point(reader.read_point(index), saved.is_extended)
            if not saved.is_extended and len(self._resumed) < len(indices):
                with task("copying the checkpoint"):
                    self._writer.adopt(reader, [one.point.index for one in self._resumed])

    def _restore_point(self, point: PointResult, is_extended: bool) -> None:
        index = point.index
        if is_extended:
            point = extended(point, self._job)
        if point.in_flight is not None or not point.parameters:
            self._resumed.append(self._open(index, point))
            return
        # The other points of a sweep stay on disk, so that memory does not grow with their number.
        if is_extended:
            self._writer.add(point)
        if point.finished:
            del self._todo[index]
            self._count(point)
        else:
            self._on_disk[index] = len(point["trajectory"])

    def run(self) -> bool:
        """True if the job is complete, and False if a signal stopped it."""
        for index, share in track(list(self._todo.items())[1:], "checking sweep points"):
            if self._caught:
                break
            prepare(build_point(self._job.config, index), share)  # refuse now, not hours in
        if self._caught:
            return False
        with WorkerPool(self._job.workers, self._total - self._written) as crew:
            while self._resumed:
                crew.add(self._resumed.pop(0))
            self._simulate(crew)
            ensembles = list(crew.at_rest(last=True))
        complete = not self._todo and all(ensemble.finished for ensemble in ensembles)
        with task("writing the results"):
            self._writer.finish(self._header(complete), _begun(ensembles))
        return complete

    def _open(self, index: int, saved: PointResult | None = None) -> Ensemble:
        if index in self._on_disk:
            del self._on_disk[index]
            saved = extended(self._writer.read_back(index), self._job)
        point = build_point(self._job.config, index)
        return Ensemble(point, self._job.seed, self._todo.pop(index), saved)

    def _simulate(self, crew: WorkerPool) -> None:
        due = time.monotonic() + (self._interval or CHECKPOINT_SECONDS)
        while (self._todo or crew.busy) and not self._caught:
            while self._todo and crew.has_room and not self._caught:
                crew.add(self._open(next(iter(self._todo))))
            self._report(crew)
            self._write(crew.collect(_TICK_SECONDS))
            if (began := time.monotonic()) >= due and (self._todo or crew.busy):
                self._checkpoint(crew)
                cost = time.monotonic() - began
                wait = self._interval or max(CHECKPOINT_SECONDS, _RUN_TO_CHECKPOINT_RATIO * cost)
                due = time.monotonic() + wait
        self._report(crew)

    def _checkpoint(self, crew: WorkerPool) -> None:
        try:
            self._writer.checkpoint(self._header(False), _begun(crew.at_rest()))
        except NotReplaced as error:
            # On SMB, an `analyze` of the output is enough for this, and must not end the run.
            warnings.warn(f"{error.problem}. The run goes on, and will try again", stacklevel=2)

    def _write(self, finished: list[Ensemble]) -> None:
        for point in map(Ensemble.result, finished):
            self._writer.add(point)
            self._count(point)

    def _count(self, finished: PointResult) -> None:
        self._written += len(finished["status"])
        self.diverged += int((finished["status"] == Status.DIVERGED).sum())

    def _report(self, crew: WorkerPool) -> None:
        if self._progress:
            job, seconds = self._job, time.monotonic() - self._began
            done = self._written + sum(self._on_disk.values()) + crew.done()
            fraction = done / self._total if self._total else 1.0
            self._fraction = min(max(self._fraction, fraction), 1.0)
            self._progress(Progress(self._fraction, crew.events, seconds, job.seed, job.workers))

    def _header(self, complete: bool) -> Header:
        return Header(
            config=self._toml,
            seed=self._job.seed,
            complete=complete,
            shard=self._job.shard,
            streams=STREAMS,
            seconds=self._earlier_seconds + time.monotonic() - self._began,
        )


def _begun(ensembles: Iterable[Ensemble]) -> Iterator[PointResult]:
    return (one.result() for one in ensembles if one.unstarted < len(one.share))
