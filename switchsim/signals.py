"""Turning the signals that ask a job to stop into a request that the work answers when it can."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from switchsim.errors import Interrupted

# LSF warns of a time limit with SIGUSR2, and Grid Engine with SIGUSR1 or SIGXCPU.
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)

NOT_BEGUN = "the run had not begun, and nothing is lost. To go on, repeat the command"


def _install(handler: Callable[[int, Any], object] | signal.Handlers) -> dict[int, Any]:
    """Returns the former handlers. Only the main thread can catch signals."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    stops = _STOPS if under_nohup else (*_STOPS, signal.SIGHUP)
    return {one: signal.signal(one, handler) for one in stops}


def ignore_stops() -> None:
    """From now on, for a process that is exiting anyway."""
    _install(signal.SIG_IGN)


@contextmanager
def handling_stops(handler: Callable[[int], object]) -> Iterator[None]:
    """Within this, each such signal calls the handler with its number."""
    former = _install(lambda number, _: handler(number))
    try:
        yield
    finally:
        for one, its_handler in former.items():
            signal.signal(one, signal.SIG_DFL if its_handler is None else its_handler)


def interruption(number: int, outcome: str) -> Interrupted:
    """The error that names the signal, and says what became of the work."""
    return Interrupted(f"stopped by {signal.Signals(number).name}; {outcome}", number)


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Yield a list that collects the signals. If the block ends as usual, deliver the first."""
    caught: list[int] = []
    with handling_stops(caught.append):
        yield caught
    if caught:
        signal.raise_signal(caught[0])
