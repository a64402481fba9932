"""Workers that run pilots and replicates: a thread, and for more cores, processes.

Half of a replicate is spent in Python, so several threads would wait for one another. The thread
begins at once, and can do all of the work if no process starts.
"""

import os
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple, NoReturn

from switchsim._version import __version__
from switchsim.children import Child, start_child
from switchsim.config.schema import Config
from switchsim.model.point import Point, build_point
from switchsim.progress import Task, watching
from switchsim.results.header import RareRequest
from switchsim.signals import ignore_stops
from switchsim.splitting.design import Design
from switchsim.splitting.outcome import Replicate
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.replicate import run_replicate

_REPORT_SECONDS = 0.1
_THREAD_END_SECONDS = 0.5
_ABANDON = None  # the message that ends an assignment


class Question(NamedTuple):
    """What all assignments have in common."""

    config: Config
    request: RareRequest
    seed: int


class Assignment(NamedTuple):
    point: int
    design: Design | None  # on the way to a worker, None if that has it already
    replicate: int | None  # None for the pilot
    max_events: float


class Report(NamedTuple):
    """From a worker, of its assignment."""

    events: int  # so far
    activity: str = ""
    is_last: bool = False
    outcome: Design | Replicate | Exception | None = None  # None if it was abandoned


class Worker:
    """The supervisor's end. A connection that fails raises `EOFError` or `OSError`."""

    def __init__(self, question: Question, child: Child | None = None) -> None:
        """Without a child, it is a thread."""
        self.child = child
        self.is_ready = child is None
        self.assignment: Assignment | None = None
        self.report = Report(0)  # the latest of that assignment
        self._question = question
        self._design: Design | None = None
        if child:
            self.connection = child.connection
        else:
            self.connection, theirs = Pipe()
            self._thread = threading.Thread(target=_work, args=(theirs, question), daemon=True)
            self._thread.start()

    @classmethod
    def in_process(cls, question: Question) -> "Worker | None":
        child = start_child(__name__)
        return cls(question, child) if child else None

    def assign(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.report = Report(0)
        has_design = assignment.design is self._design
        self._design = assignment.design
        self.connection.send(assignment._replace(design=None) if has_design else assignment)

    def abandon(self) -> None:
        """It still sends a last report."""
        with suppress(OSError):  # the next `receive` finds that
            self.connection.send(_ABANDON)

    def receive(self) -> Report | None:
        """None for a process's greeting, after which it is ready."""
        message = self.connection.recv()
        if self.is_ready:
            self.report = message
            return self.report
        if message != __version__:
            raise EOFError
        self.connection.send(self._question)
        self.is_ready = True
        return None

    def end(self) -> None:
        if self.child:
            self.child.end()
        else:
            self.connection.close()
            self._thread.join(_THREAD_END_SECONDS)


class _AbandonedError(Exception):
    """The assignment is no longer wanted, or has gone beyond its budget."""


class _Watch:
    """Counts an assignment's events, and keeps in touch with the supervisor."""

    def __init__(self, connection: Connection, max_events: float, tasks: list[Task]) -> None:
        self.events = 0
        self._connection = connection
        self._max_events = max_events
        self._tasks = tasks
        self._due = time.monotonic() + _REPORT_SECONDS

    def __call__(self, events: int) -> None:
        self.events += events
        if self.events > self._max_events:
            raise _AbandonedError
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _REPORT_SECONDS
        if self._connection.poll():
            raise _AbandonedError
        activity = self._tasks[0].description if self._tasks else ""
        self._connection.send(Report(self.events, activity))


def _work(connection: Connection, question: Question) -> None:
    """Until the other end is closed."""
    point: Point | None = None
    design: Design | None = None
    with connection, watching() as tasks, suppress(EOFError, OSError):
        while True:
            assignment = connection.recv()
            if assignment is _ABANDON:
                continue
            design = assignment.design or design
            watch = _Watch(connection, assignment.max_events, tasks)
            outcome: Design | Replicate | Exception | None
            try:
                if point is None or point.index != assignment.point:
                    point = build_point(question.config, assignment.point)
                outcome = _outcome(question, point, design, assignment.replicate, watch)
            except _AbandonedError:
                outcome = None
            except Exception as error:
                outcome = error
            connection.send(Report(watch.events, is_last=True, outcome=outcome))


def _outcome(
    question: Question, point: Point, design: Design | None, replicate: int | None, watch: _Watch
) -> Design | Replicate:
    if replicate is None:
        request = question.request
        return run_pilot(point, question.seed, request.time, request.coordinate, watch)
    assert design
    return run_replicate(point, design, question.seed, replicate, watch)


def serve(descriptor: int) -> NoReturn:
    """A worker's process. It ends when its parent has gone."""
    ignore_stops()  # a scheduler signals every process, and the parent answers for all
    connection = Connection(descriptor)
    try:
        connection.send(__version__)
        _work(connection, connection.recv())
    finally:
        os._exit(1)
