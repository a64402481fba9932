"""How slow work says what it is doing. Nothing here prints: the command line watches the tasks.

    for point in track(points, "analyzing points"):
        with task("finding modes"):
            ...

Tasks nest, and cost about a microsecond. One that is begun in another thread is not seen.
"""

import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

_Item = TypeVar("_Item")


@dataclass(eq=False)
class Task:
    """Work under way. Whoever does it may change `description` and `done` at any time."""

    description: str
    total: float | None = None  # an int is shown as "3 of 10", and a float as a percentage
    done: float = 0
    done_before: float = 0  # by an earlier run, and so no guide to the pace of this one
    began: float = field(default_factory=time.monotonic)

    def seconds_left(self, now: float) -> float | None:
        gained = self.done - self.done_before
        if self.total is None or gained <= 0 or self.done >= self.total:
            return None
        return (self.total - self.done) * (now - self.began) / gained


_open_tasks: ContextVar[list[Task] | None] = ContextVar("open_tasks", default=None)


@contextmanager
def task(description: str, total: float | None = None, done: float = 0) -> Iterator[Task]:
    """Report the work of a block, as in "reading the config"."""
    begun = Task(description, total, done, done_before=done)
    tasks = _open_tasks.get()
    if tasks is None:
        yield begun
        return
    tasks.append(begun)
    try:
        yield begun
    finally:
        tasks.remove(begun)


def track(items: Iterable[_Item], description: str, total: int | None = None) -> Iterator[_Item]:
    """The items, counted as a loop takes them. Give `total` if they have no length."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    with task(description, total) as loop:
        for item in items:
            yield item
            loop.done += 1


@contextmanager
def watching() -> Iterator[list[Task]]:
    """A list that always holds the block's open tasks, the outermost first."""
    tasks: list[Task] = []
    token = _open_tasks.set(tasks)
    try:
        yield tasks
    finally:
        _open_tasks.reset(token)
