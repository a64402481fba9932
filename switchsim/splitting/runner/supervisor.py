"""Running a job of `rare` into a sink: handing out work, showing progress, taking checkpoints."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from multiprocessing.connection import wait

from switchsim.errors import RunError
from switchsim.kernels.streams import latest_stream
from switchsim.model.point import build_point
from switchsim.progress import Task, task
from switchsim.results.header import MIXED_STREAMS, RARE, Header
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.results.store import Sink
from switchsim.results.writer import Writer
from switchsim.runner.checkpoints import CHECKPOINT_SECONDS, take_checkpoint
from switchsim.runner.supervisor import Progress, ProgressCallback
from switchsim.splitting.design import Design
from switchsim.splitting.dynamics import kernel_stream
from switchsim.splitting.runner.job import RareJob
from switchsim.splitting.runner.point_run import PointRun
from switchsim.splitting.runner.pooled import Pooled
from switchsim.splitting.runner.stored import blank_point
from switchsim.splitting.runner.workers import Assignment, Question, Report, Worker

_TICK_SECONDS = 0.1
_SECONDS_ALONE = 0.5  # before any process is started, which takes about one


class RareSupervisor:
    """Runs until every point has ended, the time is spent or `stopping` returns true."""

    def __init__(
        self,
        job: RareJob,
        sink: Sink,
        designs: Mapping[int, Design],
        progress: ProgressCallback | None,
        stopping: Callable[[], bool],
    ) -> None:
        """`designs` are by sweep point, for those that need no pilot."""
        self._job = job
        self._sink = sink
        self._designs = designs
        self._progress = progress
        self._stopping = stopping
        self._first_replicates = job.first_replicates()
        self._unopened: dict[int, RarePoint | None] = dict.fromkeys(self._first_replicates)
        self._open: dict[int, PointRun] = {}
        self._workers: list[Worker] = []
        self._meets_goal = True  # at all points that have ended
        self._events = 0
        self._earlier_seconds = 0.0
        self._has_mixed_streams = False
        self._began = time.monotonic()
        settings = job.config.run
        self._interval = (settings and settings.checkpoint) or CHECKPOINT_SECONDS
        self._checkpoint_due = self._began + self._interval
        self._progress_due = self._began

    def restore(self, header: Header, points: Iterable[RarePoint]) -> None:
        self._earlier_seconds = header.seconds
        self._has_mixed_streams = header.mixed_streams
        for point in points:
            self._unopened[point.index] = point
            if point.replicates and not self._has_mixed_streams:
                self._note_new_kernel(point.index, header.streams)

    def _note_new_kernel(self, index: int, saved_streams: int) -> None:
        if saved_streams >= latest_stream():
            return
        job = self._job
        if kernel_stream(build_point(job.config, index), job.request.time).number > saved_streams:
            self._has_mixed_streams = True
            warnings.warn(f"it goes on from the saved pilot, and {MIXED_STREAMS}", stacklevel=2)

    def run(self) -> bool:
        """Whether it came to its own end, and not by `stopping`."""
        try:
            with task("estimating") as shown:
                self._supervise(shown)
        finally:
            for worker in self._workers:
                worker.end()
        is_interrupted = self._has_work and self._stopping()
        ended_by = Ending.UNFINISHED if is_interrupted else Ending.SECONDS
        self._sink.finish(self._header(has_ended=not is_interrupted), self._others(ended_by))
        return not is_interrupted

    @property
    def _has_work(self) -> bool:
        return bool(self._open or self._unopened)

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _supervise(self, shown: Task) -> None:
        job = self._job
        question = Question(job.config, job.request, job.seed)
        self._workers.append(Worker(question))
        unstarted = job.workers - 1
        while self._has_work and not self._stopping() and self._seconds < job.max_seconds:
            self._assign_work()
            self._show_progress(shown)
            self._checkpoint_if_due()
            if unstarted and self._seconds > _SECONDS_ALONE:
                unstarted -= 1
                if started := Worker.in_process(question):
                    self._workers.append(started)
            by_connection = {worker.connection: worker for worker in self._workers}
            timeout = _TICK_SECONDS if self._has_work else 0
            for connection in wait(list(by_connection), timeout):
                self._listen_to(by_connection[connection])  # type: ignore[index]

    def _assign_work(self) -> None:
        for worker in self._workers.copy():
            if not worker.is_ready or worker.assignment:
                continue
            assignment = self._next_assignment()
            if assignment is None:
                return
            try:
                worker.assign(assignment)
            except OSError:
                self._lose(worker)

    def _next_assignment(self) -> Assignment | None:
        """What is sure to count comes first, even if that means opening another point."""
        for run in self._open.values():
            if assignment := run.assign(speculative=False):
                return assignment
        while self._unopened and not self._stopping():
            run = self._open_next()
            if run.has_ended:
                self._store(run)
            else:
                return run.assign(speculative=False)
        for run in self._open.values():
            if assignment := run.assign(speculative=True):
                return assignment
        return None

    def _open_next(self) -> PointRun:
        index = next(iter(self._unopened))
        saved = self._unopened.pop(index)
        if saved is None:
            is_timed = self._job.request.time is not None
            saved = blank_point(build_point(self._job.config, index), is_timed)
        run = PointRun(self._job, saved, self._first_replicates[index])
        if run.pooled is None and index in self._designs:
            run.pooled = Pooled(self._designs[index])
        self._open[index] = run
        return run

    def _listen_to(self, worker: Worker) -> None:
        events_before = worker.report.events
        try:
            report = worker.receive()
        except (EOFError, OSError):
            self._lose(worker)
            return
        if report:
            self._events += report.events - events_before
            self._take(worker, report)

    def _take(self, worker: Worker, report: Report) -> None:
        assignment = worker.assignment
        assert assignment
        if report.is_last:
            worker.assignment = None
        run = self._open.get(assignment.point)
        if run is None:
            return
        if assignment.replicate is None:
            run.note_pilot(report.events)
        if isinstance(report.outcome, Exception):
            raise report.outcome
        if report.is_last:
            run.receive(assignment, report.outcome)
            if run.has_ended:
                self._store(run)

    def _lose(self, worker: Worker) -> None:
        """Processes only save time, so the others take over the work of one that was killed."""
        if worker.child is None:
            raise RunError("a worker failed, perhaps for lack of memory; any checkpoint is intact")
        self._workers.remove(worker)
        worker.end()
        if worker.assignment and worker.assignment.point in self._open:
            self._open[worker.assignment.point].take_back(worker.assignment)

    def _store(self, run: PointRun) -> None:
        del self._open[run.index]
        for worker in self._workers:
            if worker.assignment and worker.assignment.point == run.index:
                worker.abandon()
        self._meets_goal &= run.ended_by is Ending.ERROR
        self._sink.add(run.stored())

    def _others(self, ended_by: Ending) -> Iterator[RarePoint]:
        """The points that have begun and are not in the sink."""
        for run in self._open.values():
            yield replace(run.stored(), ended_by=ended_by)
        for saved in self._unopened.values():
            if saved is None:
                continue
            # It may have met an earlier goal, or this one.
            run = PointRun(self._job, saved, self._first_replicates[saved.index])
            yield replace(saved, ended_by=run.ended_by if run.has_ended else ended_by)

    def _header(self, has_ended: bool) -> Header:
        job = self._job
        is_complete = self._meets_goal and not self._has_work
        return Header(
            config=job.config.to_toml(),
            seed=job.seed,
            kind=RARE,
            complete=is_complete,
            shard=job.shard,
            streams=latest_stream(),
            mixed_streams=self._has_mixed_streams,
            seconds=self._earlier_seconds + self._seconds,
            rare=job.request,
            short_of_goal=has_ended and not is_complete,
        )

    def _checkpoint_if_due(self) -> None:
        if isinstance(self._sink, Writer) and time.monotonic() >= self._checkpoint_due:
            header = self._header(has_ended=False)
            take_checkpoint(self._sink, header, self._others(Ending.UNFINISHED))
            self._checkpoint_due = time.monotonic() + self._interval

    def _show_progress(self, shown: Task) -> None:
        now = time.monotonic()
        if now < self._progress_due:
            return
        self._progress_due = now + _TICK_SECONDS
        points = len(self._first_replicates)
        ended = points - len(self._open) - len(self._unopened)
        begun = sum(min(run.count / run.needed, 1) for run in self._open.values())
        fraction = (ended + begun) / points
        if fraction and shown.total is None:
            shown.total = 1.0
            if points == 1:  # its pilot is no guide to the pace
                shown.began = now
                shown.done_before = fraction
        shown.done = fraction
        if self._open:
            place = f"point {ended + 1:,} of {points:,}: " if points > 1 else ""
            shown.description = place + self._activity(next(iter(self._open.values())))
        if self._progress:
            job = self._job
            self._progress(Progress(fraction, self._events, self._seconds, job.seed, job.workers))

    def _activity(self, run: PointRun) -> str:
        if run.pooled is None:
            for worker in self._workers:
                if worker.assignment and worker.assignment.point == run.index:
                    return f"pilot, {worker.report.activity}".removesuffix(", ")
            return "pilot"
        text = f"replicate {run.count + 1:,}"
        if math.isnan(run.relative_error):
            return text
        return f"{text}, error {run.relative_error:.1%} (goal {self._job.goal:.1%})"
