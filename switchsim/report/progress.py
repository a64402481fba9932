"""Progress on stderr: a bar on a terminal, and occasional plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from switchsim.errors import printable
from switchsim.progress import Task, task, watching
from switchsim.report.numbers import count, duration, plural
from switchsim.report.terminal import console, say

if TYPE_CHECKING:
    from rich.console import Console

    from switchsim.runner.supervisor import Progress

# Python's own start and the parsing of arguments make this about two seconds for the user.
_FIRST_SHOWN_SECONDS = 1.8
_LONGEST_SILENCE_SECONDS = 600.0
_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 20
_MIN_SECONDS = 1e-9  # a rate is first asked for when no time has passed


@contextmanager
def show_progress(activity: str, quiet: bool = False) -> Iterator[None]:
    """Show the block's tasks once it has lasted two seconds, or `activity` while it has none.

    A thread does it, so one long call is covered too. Print results after the block.
    """
    if quiet:
        yield
        return
    finished = threading.Event()
    with watching() as tasks:
        arguments = (Task(activity), tasks, finished)
        thread = threading.Thread(target=_show, args=arguments, name="progress", daemon=True)
        with suppress(RuntimeError):  # a cap on threads or memory; the work matters more
            thread.start()
        try:
            yield
        finally:
            finished.set()
            if thread.is_alive():
                thread.join()


def _show(whole: Task, tasks: list[Task], finished: threading.Event) -> None:
    if finished.wait(_FIRST_SHOWN_SECONDS):
        return
    with suppress(OSError):  # the terminal has hung up
        if sys.stderr and sys.stderr.isatty():
            screen = console(stderr=True)
            if screen.is_interactive:
                _draw_bar(screen, whole, tasks, finished)
                return
        _write_lines(whole, tasks, finished)


def _write_lines(whole: Task, tasks: list[Task], finished: threading.Event) -> None:
    """Each silence is as long as the work so far, up to a limit, so that a log stays short."""
    while True:
        now = time.monotonic()
        say(describe(whole, tasks.copy(), now))
        if finished.wait(min(now - whole.began, _LONGEST_SILENCE_SECONDS)):
            return


def _draw_bar(screen: "Console", whole: Task, tasks: list[Task], finished: threading.Event) -> None:
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    with Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        while not finished.is_set():
            current = tasks.copy()
            counted = _outermost_counted(current)
            if counted:
                bar = ProgressBar(counted.total, counted.done, width=_BAR_WIDTH)
            else:
                bar = ProgressBar(total=None, width=_BAR_WIDTH)
            row = Table.grid(padding=(0, 1))
            row.add_column(width=_BAR_WIDTH, no_wrap=True)
            row.add_row(bar, Text(printable(describe(whole, current, time.monotonic()))))
            live.update(row, refresh=True)
            finished.wait(_REDRAW_SECONDS)


def describe(whole: Task, tasks: list[Task], now: float) -> str:
    """As in "solving points, 3 of 10, 12.0 s left: 40,000 states: eliminating"."""
    shown = [one for one in tasks if not _is_single(one)]
    # The time left in an inner step would be taken for that of the whole.
    left = shown[0].seconds_left(now) if shown else None
    parts = []
    for one in shown:
        words = [one.description]
        if _is_counted(one):
            words.append(_share_done(one))
        if one is shown[0] and left is not None:
            words.append(f"{duration(left)} left")
        parts.append(", ".join(words))
    text = ": ".join(parts) or whole.description
    if left is None:
        return f"{text} ({duration(now - whole.began)} so far)"
    return text


def _is_single(one: Task) -> bool:
    """A loop over one item, such as the points of a config with no sweep."""
    return isinstance(one.total, int) and one.total <= 1


def _is_counted(one: Task) -> bool:
    return bool(one.total) and not _is_single(one)


def _outermost_counted(tasks: list[Task]) -> Task | None:
    return next(filter(_is_counted, tasks), None)


def _share_done(one: Task) -> str:
    assert one.total
    if isinstance(one.total, int):
        return f"{int(one.done):,} of {one.total:,}"
    return f"{int(100 * one.done / one.total)}%"


class ProgressDisplay:
    """`show_progress` for a run, whose `progress` callback is `update`."""

    def __init__(self, quiet: bool, names_seed: bool = True) -> None:
        self.summary = ""  # empty until the simulation begins
        self._quiet = quiet
        self._names_seed = names_seed
        self._stack = ExitStack()
        self._simulating: Task | None = None

    def __enter__(self) -> "ProgressDisplay":
        self._stack.enter_context(show_progress("preparing the run", self._quiet))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def update(self, now: "Progress") -> None:
        rate = f"{count(now.events / max(now.seconds, _MIN_SECONDS))} events/s"
        self.summary = f"{count(now.events)} events in {duration(now.seconds)} ({rate})"
        if self._quiet:
            return
        if self._simulating is None:
            if self._names_seed:
                say(f"seed {now.seed}, {plural(now.workers, 'worker')}")
            self._simulating = self._stack.enter_context(task("simulating", 1.0, now.fraction))
        self._simulating.description = f"simulating {rate}"
        self._simulating.done = now.fraction
