"""The trajectories of one sweep point, advanced with no file, thread or signal.

    simulation = Simulation(prepare(point), seed)
    simulation.advance_until(50)
    ahead = np.flatnonzero(simulation.running & (simulation.states[:, 0] > 30))
    clones = simulation.clone(np.repeat(ahead, 4))
    clones.advance_until()
    clones.result()

A run shares the same object between workers, each of which repeats `check_out`, `advance` and
`check_in`.
"""

import math
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.kernels._base import Kernel
from switchsim.kernels.streams import Stream, stream_of
from switchsim.kernels.task import EVENTS, ROW, TIME
from switchsim.results.arrays import FIELDS, ROWS, Status, allocate
from switchsim.results.point import PointResult
from switchsim.simulate.setup import Setup, kept_in
from switchsim.simulate.task import make_task
from switchsim.simulate.worker_sums import WorkerSums

_CHUNK_SECONDS = 0.05  # short enough for a prompt answer to a signal
_MAX_BUDGET = 20_000_000  # events in a chunk
_MAX_BUDGET_GROWTH = 8  # from one chunk to the next
# Folding a worker's sums now and then keeps rounding from building up over 10^11 additions.
_CHUNKS_PER_FOLD = 40
_HEAD_WORDS = EVENTS + 1  # the start of a slot, which says how far its trajectory has got
_EMPTY = -1  # the row of a slot that holds no trajectory


@dataclass(eq=False)
class WorkerState:
    """A kernel with sums of its own, which one worker uses at a time."""

    kernel: Kernel
    sums: WorkerSums
    chunks: int = 0  # since the sums were last folded


@dataclass(eq=False)
class Batch:
    """The trajectories that a worker has checked out. Its kernel starts new ones in empty slots."""

    slots: Ints
    heads: Ints  # as they were when checked out, for other threads to read meanwhile
    state: WorkerState | None  # None until one has been made for it


class Simulation:
    """Trajectories start in the order of their rows, and are paused between chunks of events."""

    def __init__(self, setup: Setup, seed: int, saved: PointResult | None = None) -> None:
        """Go on from `saved`, if given, which is emptied as it is copied."""
        self.point = setup.point
        self.share = setup.share
        self.recording = saved.recording if saved else setup.recording
        self.time = 0.0  # the latest that `advance_until` has reached
        self.streams: tuple[Stream, ...] = (stream_of(setup.method.name),)  # oldest first
        self._setup = setup
        self._seed = seed
        self._clonings = 0
        self._arrays = allocate(
            self.recording, len(self.share), kept_in(self.share, self.recording)
        )
        rows = {name: self._arrays[name] for name in ROWS}
        self._task = make_task(self.recording, seed, self.point.index, self.share, rows)
        self._budget = _bounded(setup.method.least_speed * _CHUNK_SECONDS)
        self._fold_lock = threading.Lock()
        self._paused: deque[Ints] = deque()
        self._checked_out: list[Batch] = []
        first = self._new_worker_state()
        self._idle = [first]
        self.width = first.kernel.width  # how many trajectories a worker advances together
        self._slot_words = first.kernel.slot_words
        if saved:
            self._restore(saved)

    def _new_worker_state(self) -> WorkerState:
        sums = WorkerSums(self.recording)
        task = replace(self._task, arrays={**self._task.arrays, **sums.arrays})
        return WorkerState(self._setup.method.kernel(task), sums)

    def _restore(self, saved: PointResult) -> None:
        self._task.cursor[0] = len(saved["trajectory"])
        while saved.arrays:  # let each go once it is copied, or resuming would double memory
            name, values = saved.arrays.popitem()
            self._arrays[name][: len(values)] = values
        stream = self.streams[-1]
        slots = saved.in_flight
        if slots is not None:
            if saved.streams[-1] != stream:
                slots = self._idle[0].kernel.take_over(slots)
            self._paused.extend(slots)
        if self.finished:
            self.streams = saved.streams
        elif self.started:
            self.streams = (*(earlier for earlier in saved.streams if earlier != stream), stream)

    # Use from one thread.

    def advance_until(self, time: float = math.inf) -> None:
        """Take every trajectory to `time`, or to its end if that comes first.

        One call to the end gives the very trajectories of `run`. Stopping on the way is exact in
        law, but what follows is another sample: the wait that reaches past `time` is dropped and
        drawn afresh, as at a change of stage. A method with time steps shortens one to land there.
        Where a stage begins at `time`, the states are those with which it is entered.
        """
        if not time >= self.time:
            raise ValueError(f"cannot go back from time {self.time:g} to {time:g}")
        end = self.recording.time or math.inf
        until = time if time < end else math.inf
        if until < math.inf:
            with self.point.error_context():
                self._setup.method.check_pause(until)
        arrived: list[Ints] = []
        try:
            while self.waiting:
                batch = self.check_out(self.width)
                self.advance(batch, until)
                arrived.extend(self.check_in(batch, until))
        finally:
            self._paused.extend(arrived)
        self.time = min(time, end)

    @property
    def states(self) -> Floats:
        """The present or last state of each trajectory begun, as [row, species]."""
        return self._arrays["final_state"][: self.started].copy()

    @property
    def fates(self) -> Ints:
        """The present or last fate of each trajectory begun, or -1."""
        if not self.recording.fate_names:
            return np.full(self.started, -1)
        return self._arrays["final_fate"][: self.started].astype(np.int64)

    @property
    def running(self) -> NDArray[np.bool_]:
        """Which of the trajectories begun have not ended."""
        return np.asarray(self._arrays["status"][: self.started] == Status.RUNNING)

    def clone(self, rows: Iterable[int]) -> "Simulation":
        """A new simulation, with a copy of each of these running trajectories. Rows may repeat.

        A clone has its parent's time, count of events, fate and whole state, hidden parts too. It
        is recorded from now on. Its stream is its own, and follows from the seed, the number of
        earlier calls and its place in `rows`. This simulation goes on as if nothing had happened.
        """
        by_row = {int(slot[ROW]): slot for slot in self._paused}
        parents = [int(row) for row in rows]
        for row in parents:
            if row not in by_row:
                raise ValueError(f"row {row} holds no running trajectory, so it cannot be cloned")
        clones = Simulation(replace(self._setup, share=range(len(parents))), self._next_seed())
        clones.time = self.time
        if parents:
            clones._adopt(np.array([by_row[row] for row in parents]))
        return clones

    def _next_seed(self) -> int:
        # The key of a trajectory's stream has two parts, so this one is never among them.
        key = (self.point.index, self._clonings, 0)
        self._clonings += 1
        words = np.random.SeedSequence(self._seed, spawn_key=key).generate_state(2, np.uint64)
        return int(words[0]) << 64 | int(words[1])

    def _adopt(self, slots: Ints) -> None:
        self._idle[0].kernel.adopt(slots)
        self._paused.extend(slots)
        if self.recording.fate_names:
            # As for a trajectory whose initial state has a fate.
            has_fate = self._arrays["final_fate"] >= 0
            self._arrays["first_fate"][has_fate] = self._arrays["final_fate"][has_fate]
            self._arrays["first_fate_time"][has_fate] = self._arrays["end_time"][has_fate]

    def result(self, *, copy: bool = True) -> PointResult:
        """What is recorded so far. No batch may be checked out.

        Without `copy`, an unfinished result holds good only until the simulation goes on.
        """
        for state in self._idle:
            self._fold(state)
        arrays = {name: self._arrays[name] for name in FIELDS}
        started = self.started
        for name in ROWS:
            arrays[name] = arrays[name][:started]
        if copy and not self.finished:
            arrays = {name: values.copy() for name, values in arrays.items()}
        return PointResult(
            index=self.point.index,
            parameters=self.point.parameters,
            kernel=self.streams[-1].kernel,
            recording=self.recording,
            arrays=arrays,
            finished=self.finished,
            notes=self.point.notes | self._setup.method.notes,
            in_flight=np.array(self._paused) if self._paused else None,
            streams=self.streams,
        )

    # How far it has got.

    @property
    def started(self) -> int:
        # Workers that race for the last row may take the cursor past it.
        return min(int(self._task.cursor[0]), len(self.share))

    @property
    def unstarted(self) -> int:
        return len(self.share) - self.started

    @property
    def waiting(self) -> int:
        """How many trajectories a worker could take now."""
        return len(self._paused) + self.unstarted

    @property
    def batches_out(self) -> int:
        return len(self._checked_out)

    @property
    def slots_out(self) -> int:
        return sum(len(batch.slots) for batch in self._checked_out)

    @property
    def has_idle_kernel(self) -> bool:
        """Whether a worker could begin without making a kernel and sums first."""
        return bool(self._idle)

    @property
    def finished(self) -> bool:
        return not (self._checked_out or self.waiting)

    def work_done(self) -> float:
        """About how many trajectories' worth of work is done."""
        rows = [slot[:_HEAD_WORDS] for slot in self._paused]
        for batch in self._checked_out:
            rows.extend(batch.heads)
        heads = np.array(rows, np.int64).reshape(-1, _HEAD_WORDS)
        # A slot that was checked out empty probably holds a trajectory by now.
        ended = self.started - len(heads)
        running = heads[heads[:, ROW] != _EMPTY]
        if self.recording.time:
            fractions = _times(running) / self.recording.time
        else:
            fractions = running[:, EVENTS] / self._task.events
        return max(ended + float(fractions.sum()), 0)

    # Use from several workers. All but `advance` need a lock that they share.

    def check_out(self, most: int, workers: int = 0) -> Batch:
        """A batch of at most so many trajectories.

        Paused ones come first. But the last rows start early and take turns with them, so that
        all end together, with none of so many `workers` or their lanes left idle.
        """
        unstarted = self.unstarted
        count = max(min(most, self.width, len(self._paused) + unstarted), 1)
        starting_early = unstarted if unstarted <= workers * self.width else 0
        # A spare row on each side keeps other workers' slots off these cache lines.
        slots = np.zeros((count + 2, self._slot_words), np.int64)[1:-1]
        slots[:, ROW] = _EMPTY
        for slot in slots[starting_early : starting_early + len(self._paused)]:
            slot[:] = self._paused.popleft()
        state = self._idle.pop() if self._idle else None
        batch = Batch(slots, slots[:, :_HEAD_WORDS].copy(), state)
        self._checked_out.append(batch)
        return batch

    def advance(self, batch: Batch, until: float = math.inf) -> int:
        """Simulate one chunk of a batch, and return its number of events."""
        if batch.state is None:
            batch.state = self._new_worker_state()
        budget = self._budget
        began = perf_counter()
        events = batch.state.kernel.advance(batch.slots, budget, until)
        seconds = perf_counter() - began
        # A chunk that ran out of work was quick for that reason alone.
        if seconds > _CHUNK_SECONDS or self._has_work_left(batch, until):
            growth = _CHUNK_SECONDS / seconds if seconds else _MAX_BUDGET_GROWTH
            self._budget = _bounded(budget * min(growth, _MAX_BUDGET_GROWTH))
        batch.state.chunks += 1
        if batch.state.chunks >= _CHUNKS_PER_FOLD:
            self._fold(batch.state)
        return events

    def _has_work_left(self, batch: Batch, until: float) -> bool:
        for row, time in zip(batch.slots[:, ROW], _times(batch.slots), strict=True):
            can_go_on = self.unstarted > 0 if row == _EMPTY else time < until
            if can_go_on:
                return True
        return False

    def check_in(self, batch: Batch, until: float = math.inf) -> list[Ints]:
        """Pause a batch's trajectories. Those that have reached `until` are returned instead."""
        assert batch.state
        arrived = []
        for slot, time in zip(batch.slots, _times(batch.slots), strict=True):
            if slot[ROW] == _EMPTY:
                continue
            if time < until:
                self._paused.append(slot)
            else:
                arrived.append(slot)
        self._idle.append(batch.state)
        self._checked_out.remove(batch)
        return arrived

    def _fold(self, state: WorkerState) -> None:
        """Move a worker's sums into the result's."""
        with self._fold_lock:
            if state.chunks:
                self.recording = state.sums.move_to(self.recording, self._arrays)
            state.chunks = 0


def _times(slots: Ints) -> Floats:
    return slots[:, TIME].view(np.float64)


def _bounded(budget: float) -> int:
    return int(min(budget, _MAX_BUDGET)) + 1
