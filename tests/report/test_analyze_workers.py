"""Worker processes change nothing that `analyze` prints."""

import operator
import os
import signal
import warnings

import pytest
from report.printed import screen

import switchsim
from switchsim.report.analyze import chosen, workers


@pytest.fixture
def eager(monkeypatch):
    """A worker takes over after one job."""
    monkeypatch.setattr(workers, "_TRIAL_JOBS", 1)
    monkeypatch.setattr(workers, "_worth_sharing", lambda *_: True)
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)


def test_workers_print_the_same(made, eager, monkeypatch):
    done_here, reported = [], chosen.ChosenPoints.reported

    def counted(points, report, index):
        done_here.append(index)
        return reported(points, report, index)

    expected = switchsim.analyze(made("sweep"), text=True)
    monkeypatch.setattr(chosen.ChosenPoints, "reported", counted)
    assert screen(made("sweep"), columns=1000).split() == expected.split()
    assert done_here == [0]


def test_what_a_dying_worker_leaves_is_done_here(eager):
    assert list(workers.in_order(operator.neg, os._exit, range(20))) == [-x for x in range(20)]


def test_a_broken_pipe_cannot_end_the_command_while_it_has_workers(eager):
    def handler(_):
        return signal.getsignal(signal.SIGPIPE)

    before = signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        seen = list(workers.in_order(handler, abs, range(100)))
        assert any(one is signal.SIG_IGN for one in seen)
        assert signal.getsignal(signal.SIGPIPE) is signal.SIG_DFL
    finally:
        signal.signal(signal.SIGPIPE, before)


def test_workers_give_no_warnings(eager, capfd):
    assert None in list(workers.in_order(str, warnings.warn, ["here", "in a worker"]))
    assert capfd.readouterr().err == ""


def test_shared_jobs_come_back_in_order(eager):
    values = list(workers.in_order(operator.neg, abs, range(200)))
    assert list(map(abs, values)) == list(range(200))
    assert min(values[2:]) < 0 < max(values)  # both had a share


def test_only_long_lists_of_small_jobs_are_shared():
    assert workers._worth_sharing([1, 0.01, 0.01], 900)
    assert not workers._worth_sharing([1, 0.01, 0.01], 20)
    assert not workers._worth_sharing([1, 1, 1], 900)


def test_a_worker_refuses_a_file_that_was_replaced(made):
    with pytest.raises(FileNotFoundError, match="replaced"):
        chosen._reopened(chosen._File(made("sweep"), seconds=-1.0))
