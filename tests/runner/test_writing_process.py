"""The process that writes a long sweep: it changes no result, and its faults spoil no file."""

import errno
import os
import resource
import signal
import sys

import pytest
from runner.jobs import TINY, config, names_in, wait_until
from support import assert_same_results

import switchsim
from switchsim.results import draft_process
from switchsim.results.writer import Writer
from switchsim.runner import checkpoints
from switchsim.runner.job import make_job

SWEEP = TINY | {"sweep": {"circuit.gamma": {"from": 0.5, "to": 2, "count": 14}}}


@pytest.fixture
def run_with_process(monkeypatch, tmp_path):
    """Runs the sweep with a process from its first point, and calls `act` on that at its fifth."""
    start_process = Writer.start_process
    add = draft_process.DraftProcess.add
    children = []

    def start_and_wait(writer):
        start_process(writer)
        wait_until(lambda: writer._process.is_ready or not writer._process._child)

    def run(act=lambda child: None):
        def counted_add(process, point):
            children.append(process._child.process)
            if len(children) == 5:
                act(process._child.process)
            add(process, point)

        with monkeypatch.context() as patch:
            patch.setattr(checkpoints, "_TRIAL_POINTS", 1)
            patch.setattr(checkpoints, "needs_writing_process", lambda *_: True)
            patch.setattr(Writer, "start_process", start_and_wait)
            patch.setattr(draft_process.DraftProcess, "add", counted_add)
            job = config(SWEEP, checkpoint=0.001)
            with switchsim.run(job, tmp_path / "out.h5", workers=2) as result:
                assert_same_results(result, switchsim.run(job))
        return len(children)

    yield run
    assert all(child.poll() is not None for child in children)


def assert_resumes(folder):
    assert names_in(folder) == ["out.h5"]
    with switchsim.open_result(folder / "out.h5") as saved:
        assert saved.indices
        assert not saved.complete
    with switchsim.run(SWEEP, folder / "out.h5", resume=True) as result:
        assert_same_results(result, switchsim.run(SWEEP))


def test_the_results_are_the_same_through_checkpoints(run_with_process, tmp_path):
    assert run_with_process() == 13
    assert names_in(tmp_path) == ["out.h5"]


def test_a_signal_to_both_processes_saves_the_run(run_with_process, tmp_path):
    def signal_both(child):
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGUSR1:
            child.send_signal(number)
        signal.raise_signal(signal.SIGTERM)

    with pytest.raises(switchsim.Interrupted, match="progress is saved"):
        run_with_process(signal_both)
    assert_resumes(tmp_path)


def test_killing_the_process_loses_only_the_work_since_a_checkpoint(run_with_process, tmp_path):
    with pytest.raises(switchsim.RunError, match=r"was killed.*--resume"):
        run_with_process(lambda child: child.kill())
    assert_resumes(tmp_path)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit")
def test_its_write_error_is_the_usual_message(run_with_process, tmp_path):
    def fill_the_disk(child):
        resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (1, 1))

    with pytest.raises(switchsim.RunError, match=f"{os.strerror(errno.EFBIG)}.*free some space"):
        run_with_process(fill_the_disk)
    assert_resumes(tmp_path)


@pytest.mark.parametrize("python", ["", "/no/such/python", "false"])
def test_a_run_goes_on_if_the_process_cannot_start(run_with_process, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    assert run_with_process() == 0


def test_the_process_ends_when_its_parent_has_gone():
    process = draft_process.DraftProcess()
    wait_until(lambda: process.is_ready)
    process._connection.close()  # as the parent's death does
    assert process._child.process.wait(60) == 1


@pytest.mark.parametrize(
    ("workers", "writing", "whole", "needed"),
    [(2, 5, 10, True), (1, 5, 10, False), (2, 5, 1000, False), (2, 0.5, 1, False)],
)
def test_only_much_writing_gets_a_process(workers, writing, whole, needed, monkeypatch):
    monkeypatch.setattr(checkpoints, "usable_cores", lambda: 2)
    job = make_job(config(SWEEP), None, workers)
    assert checkpoints.needs_writing_process(job, writing, whole) == needed
