import itertools
import signal
import threading
import time

import pytest

import switchsim
from switchsim.runner import run as runner
from switchsim.simulate import ensemble


@pytest.fixture
def interrupt(monkeypatch):
    """Run in small chunks, and send a signal after some. Returns the error, or None if complete."""

    def interrupt(config, path, chunks, number=signal.SIGUSR1, **options):
        advance, counter = ensemble.Ensemble.advance, itertools.count(1)

        def counted(*arguments):
            events, count = advance(*arguments), next(counter)
            if count == chunks:
                signal.pthread_kill(threading.main_thread().ident, number)
            if count >= chunks:
                time.sleep(0.03)  # for the main thread to notice
            return events

        with monkeypatch.context() as patch:
            patch.setattr(ensemble.Ensemble, "advance", counted)
            patch.setattr(ensemble, "_MOST_BUDGET", 3000)
            patch.setattr(runner, "_TICK_SECONDS", 0.005)
            former = signal.signal(number, lambda *_: None)  # it may come too late to stop the run
            try:
                switchsim.run(config, path, **options).close()
            except switchsim.Interrupted as stop:
                return stop
            finally:
                signal.signal(number, former)

    return interrupt
