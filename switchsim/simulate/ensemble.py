"""One sweep point while it is being simulated."""

import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from switchsim.arrays import Ints
from switchsim.kernels import task as layout
from switchsim.kernels._base import Kernel
from switchsim.kernels.task import Task
from switchsim.model.point import Point
from switchsim.results.arrays import FIELDS, ROWS, Arrays, allocate, check_size
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording, plan_recording
from switchsim.simulate.method import Method, choose_method
from switchsim.simulate.worker_sums import WorkerSums

_CHUNK_SECONDS = 0.05
_FIRST_BUDGET = 1000  # a step of a large ODE costs what thousands of events do
_MAX_BUDGET = 20_000_000
# Folding a worker's sums now and then keeps rounding from building up over 10^11 additions.
_CHUNKS_PER_FOLD = 40
_NEVER = np.iinfo(np.int64).max


@dataclass(eq=False)
class WorkerState:
    """A kernel with sums of its own, which one worker uses at a time."""

    kernel: Kernel
    sums: WorkerSums
    chunks: int = 0  # since the sums were last folded


def kept_in(share: range, recording: Recording) -> int:
    return len(range(share.start, min(share.stop, recording.keep), share.step))


def prepare(point: Point, share: range) -> tuple[Method, Recording]:
    """Choose the method and the axes, and refuse what is too large. Allocates nothing."""
    with point.error_context():
        method = choose_method(point)
        recording = plan_recording(point, method.extent())
        check_size(recording, len(share), kept_in(share, recording))
    return method, recording


class Ensemble:
    """Rows are started in order. Between chunks, running trajectories wait in `parked`."""

    def __init__(
        self, point: Point, seed: int, share: range, saved: PointResult | None = None
    ) -> None:
        self.point, self.share = point, share
        self._method, recording = prepare(point, share)
        self.recording = saved.recording if saved else recording
        self._arrays = allocate(self.recording, len(share), kept_in(share, self.recording))
        rows = {name: self._arrays[name] for name in ROWS}
        self._task = _task(self.recording, seed, point.index, share, rows)
        self._fold_lock = threading.Lock()
        self._budget = _FIRST_BUDGET
        self.idle = [self.new_bench()]
        self.width = self.idle[0].kernel.width
        self._words = self.idle[0].kernel.slot_words
        self.parked: list[Ints] = []
        self.lent: list[Ints] = []  # as they were when workers took them
        if saved:
            self._task.cursor[0] = len(saved["trajectory"])
            while saved.arrays:  # let each go once it is copied, or resuming would double memory
                name, values = saved.arrays.popitem()
                self._arrays[name][: len(values)] = values
            self.parked = [] if saved.in_flight is None else list(saved.in_flight)

    @property
    def unstarted(self) -> int:
        return max(len(self.share) - int(self._task.cursor[0]), 0)

    @property
    def waiting(self) -> int:
        """Trajectories that a worker could take now."""
        return len(self.parked) + self.unstarted

    @property
    def finished(self) -> bool:
        return not (self.lent or self.waiting)

    def new_bench(self) -> WorkerState:
        sums = WorkerSums(self.recording)
        task = replace(self._task, arrays={**self._task.arrays, **sums.arrays})
        return WorkerState(self._method.kernel(task), sums)

    def lend(self, most: int, workers: int) -> tuple[Ints, Ints]:
        """Slots for a worker, and the copy that goes to `lent`.

        Running trajectories come first. But the last rows start early and take turns with them,
        so that all end together, with no worker or lane left idle.
        """
        unstarted = self.unstarted
        count = min(most, self.width, len(self.parked) + unstarted)
        early = unstarted if unstarted <= workers * self.width else 0
        # A spare row on each side keeps other workers' slots off these cache lines.
        slots = np.zeros((max(count, 1) + 2, self._words), np.int64)[1:-1]
        slots[:, layout.ROW] = -1
        for slot in slots[early : early + len(self.parked)]:
            slot[:] = self.parked.pop(0)
        self.lent.append(slots[:, : layout.EVENTS + 1].copy())
        return slots, self.lent[-1]

    def advance(self, bench: WorkerState, slots: Ints) -> int:
        """Run one chunk, sized to be short enough for a prompt answer to a signal."""
        began = time.perf_counter()
        budget = self._budget
        events = bench.kernel.advance(slots, budget)
        scale = _CHUNK_SECONDS / max(time.perf_counter() - began, 1e-9)
        # A chunk that ran out of trajectories was quick for that reason alone.
        if scale < 1 or self.unstarted or slots[:, layout.ROW].max() >= 0:
            self._budget = int(min(budget * min(scale, 8), _MAX_BUDGET)) + 1
        bench.chunks += 1
        if bench.chunks >= _CHUNKS_PER_FOLD:
            self._fold(bench)
        return events

    def take_back(self, bench: WorkerState, slots: Ints, loan: Ints) -> None:
        self.lent = [other for other in self.lent if other is not loan]
        self.parked.extend(slots[slots[:, layout.ROW] >= 0])
        self.idle.append(bench)

    def _fold(self, bench: WorkerState) -> None:
        with self._fold_lock:
            if bench.chunks:
                self.recording = bench.sums.move_to(self.recording, self._arrays)
            bench.chunks = 0

    def done(self) -> float:
        """About how many trajectories' worth of work is done."""
        heads = [slot[None, : layout.EVENTS + 1] for slot in self.parked] + self.lent
        running = np.concatenate([np.empty((0, layout.EVENTS + 1), np.int64), *heads])
        if self.recording.time:
            reached = running[:, layout.TIME].view(np.float64) / self.recording.time
        else:
            reached = running[:, layout.EVENTS] / self._task.events
        reached = np.where(running[:, layout.ROW] >= 0, reached, 0)
        ended = len(self.share) - self.unstarted - len(reached)
        return max(ended + float(reached.sum()), 0)

    def result(self) -> PointResult:
        """What is recorded so far. No worker may be running it."""
        for bench in self.idle:
            self._fold(bench)
        started = len(self.share) - self.unstarted
        rows = {name: self._arrays[name][:started] for name in ROWS}
        return PointResult(
            index=self.point.index,
            parameters=self.point.parameters,
            kernel=self._method.name,
            recording=self.recording,
            arrays={name: rows.get(name, self._arrays[name]) for name in FIELDS},
            finished=self.finished,
            in_flight=np.array(self.parked) if self.parked else None,
        )


def _task(recording: Recording, seed: int, index: int, share: range, arrays: Arrays) -> Task:
    species, timed = len(recording.species), recording.time is not None
    sample_time = np.full(recording.samples + 1, np.inf)
    sample_event = np.full(recording.samples + 1, _NEVER)
    if timed:
        sample_time[:-1] = recording.sample_times
    else:
        sample_event[:-1] = recording.sample_events
    pair = np.array(recording.pairs, np.int64).reshape(-1, 2)
    by_species = np.argsort(pair.ravel(), kind="stable")
    fate_of = np.full(species, -1)
    fate_of[list(recording.fates)] = np.arange(len(recording.fates))
    binning = "fixed"
    if recording.adaptive:
        binning = "fixed lower" if recording.fixed_lower else "free"
    return Task(
        timed=timed,
        events=recording.events or _NEVER,
        burn_in=recording.burn_in,
        stage_end=np.array([*recording.starts[1:], recording.time or np.inf]),
        sample_time=sample_time,
        sample_event=sample_event,
        bins=recording.working_bins,
        binning=layout.BINNINGS.index(binning),
        lower=np.array(recording.origin or recording.lower),
        scale=1 / np.array(recording.finest or recording.width),
        pair=pair,
        pair_start=np.searchsorted(pair.ravel()[by_species], np.arange(species + 1)),
        pair_of=by_species // 2,
        covariance=layout.COVARIANCES.index(recording.covariance),
        promoters=recording.promoters,
        fate_species=np.array(recording.fates, np.int64),
        fate_of=fate_of,
        high=np.array(recording.high),
        low=np.array(recording.low),
        stop=layout.STOPS.index(recording.stop),
        pool=np.random.SeedSequence(seed, spawn_key=(index,)).pool,
        first=share.start,
        stride=share.step,
        cursor=np.zeros(1, np.int64),
        arrays=arrays,
    )
