"""Sharing a long list of small jobs among processes. Threads would wait for Python's lock.

The workers only save time. Whatever they fail to do, for any reason, this process does itself, so
a fault is raised just as it would be without them.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from switchsim.runner.cores import usable_cores

_Value = TypeVar("_Value")

_MAX_CORES = 4  # each worker takes about 100 MB
_TRIAL_JOBS = 8  # that are timed first
_MIN_SECONDS_LEFT = 3.0  # a worker takes about one to start
_MAX_JOB_SECONDS = 0.2  # slower jobs are large, and several at once might not fit in memory
_BATCH_SIZE = 8
_BATCHES_PER_WORKER = 3  # so that none runs out while this process is busy


def in_order(
    here: Callable[[int], _Value], in_worker: Callable[[int], _Value], jobs: Sequence[int]
) -> Iterator[_Value]:
    """The value of each job, from either function. `in_worker` and the values must pickle."""
    waiting = deque(jobs)
    seconds: list[float] = []
    while waiting and len(seconds) < _TRIAL_JOBS:
        began = time.monotonic()
        yield here(waiting.popleft())
        seconds.append(time.monotonic() - began)
    workers = min(usable_cores(), _MAX_CORES) - 1
    if waiting and workers and _worth_sharing(seconds, len(waiting)):
        with suppress(Exception), _pool(workers) as pool:
            for value in _shared(pool, workers, here, in_worker, list(waiting)):
                yield value
                waiting.popleft()
    yield from map(here, waiting)


def _shared(
    pool: ProcessPoolExecutor,
    workers: int,
    here: Callable[[int], _Value],
    in_worker: Callable[[int], _Value],
    jobs: Sequence[int],
) -> Iterator[_Value]:
    """This process takes the next batch whenever the workers have enough to do."""
    batches = deque(jobs[at : at + _BATCH_SIZE] for at in range(0, len(jobs), _BATCH_SIZE))
    begun: deque[Future[list[_Value]]] = deque()
    while batches or begun:
        if not batches or (begun and begun[0].done()):
            yield from begun.popleft().result()
        elif sum(not future.done() for future in begun) < _BATCHES_PER_WORKER * workers:
            with _interrupts_blocked():  # a worker starts when there is first a batch for it
                begun.append(pool.submit(_batch, in_worker, batches.popleft()))
        else:
            begun.append(Future())
            begun[-1].set_result(_batch(here, batches.popleft()))


def _batch(function: Callable[[int], _Value], jobs: Sequence[int]) -> list[_Value]:
    return list(map(function, jobs))


def _worth_sharing(seconds: Sequence[float], jobs_left: int) -> bool:
    typical = statistics.median(seconds)  # the first job also pays for imports
    return typical < _MAX_JOB_SECONDS and typical * jobs_left > _MIN_SECONDS_LEFT


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    # A fork would copy HDF5's open files, and any lock that the progress thread holds.
    context = multiprocessing.get_context("spawn")
    with _surviving_broken_pipes(), _children_silenced():
        pool = ProcessPoolExecutor(workers, context, _prepare_worker)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _surviving_broken_pipes() -> Iterator[None]:
    """The command lets SIGPIPE end it, which the pipe to a worker that was killed must not do."""
    before = signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGPIPE, before)


@contextmanager
def _children_silenced() -> Iterator[None]:
    """They would repeat this process's warnings, or speak of its semaphores once it is killed."""
    before = os.environ.get("PYTHONWARNINGS", "")
    os.environ["PYTHONWARNINGS"] = "ignore"
    try:
        yield
    finally:
        os.environ["PYTHONWARNINGS"] = before


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A process started within this inherits the block, so Ctrl-C reaches only its parent."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    atexit.register(gc.freeze)  # which makes exiting quick, as in the command itself
    _end_with_parent()


def _end_with_parent() -> None:
    """A worker whose parent was killed would otherwise wait for jobs for ever."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
