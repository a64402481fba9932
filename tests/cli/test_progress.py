"""Slow work shows progress on stderr, and quick work shows none."""

import io
import sys
import time
from types import SimpleNamespace

import pytest

from switchsim.progress import Task, task, track, watching
from switchsim.report import progress
from switchsim.report.progress import ProgressDisplay, describe, show_progress
from switchsim.runner.supervisor import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_SHOWN_SECONDS", 0.01)


def block_until(stream, text):
    deadline = time.monotonic() + 30
    while text not in stream.getvalue():
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


def test_tasks_nest_and_end_with_their_loops():
    with watching() as tasks:
        for letter in track("abc", "letters"):
            with task("inner"):
                seen = [(one.description, one.done, one.total) for one in tasks]
            if letter == "b":
                break
        assert seen == [("letters", 1, 3), ("inner", 0, None)]
        assert tasks == []


@pytest.mark.parametrize(
    ("tasks", "line"),
    [
        ([], "working (10.0 s so far)"),
        ([Task("points", 1), Task("solving")], "solving (10.0 s so far)"),
        ([Task("states"), Task("steps", 4, 1)], "states: steps, 1 of 4 (10.0 s so far)"),
        ([Task("points", 4)], "points, 0 of 4 (10.0 s so far)"),
        (
            [Task("points", 4, 1, began=0), Task("stages", 9, 2)],
            "points, 1 of 4, 30.0 s left: stages, 2 of 9",
        ),
        ([Task("resumed", 1.0, 0.75, done_before=0.5, began=0)], "resumed, 75%, 10.0 s left"),
    ],
)
def test_a_line_says_what_is_done_and_what_is_left(tasks, line):
    assert describe(Task("working", began=0), tasks, now=10) == line


def test_quick_work_and_the_library_alone_show_nothing(capsys):
    with show_progress("working"):
        assert list(track(range(3), "counting")) == [0, 1, 2]
    assert list(track(iter(range(3)), "counting")) == [0, 1, 2]
    assert capsys.readouterr() == ("", "")


def test_quiet_shows_nothing(at_once, capsys):
    with show_progress("working", quiet=True), task("solving"):
        time.sleep(0.1)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("stream_type", [io.StringIO, Terminal])
def test_a_call_that_blocks_is_shown_as_plain_text(at_once, monkeypatch, capsys, stream_type):
    stream = stream_type()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    with show_progress("working"), task("reading [bold]a.toml"):
        block_until(stream, "reading [bold]a.toml")
        print("a result")
    assert ("\x1b[" in stream.getvalue()) == stream.isatty()
    assert capsys.readouterr().out == "a result\n"


def test_an_hour_takes_few_lines_of_a_log(monkeypatch, capsys):
    clock = SimpleNamespace(now=2.0)

    def wait(seconds):
        clock.now += seconds
        return clock.now > 3600

    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    progress._write_lines(Task("working", began=0), [], SimpleNamespace(wait=wait))
    assert 10 < len(capsys.readouterr().err.splitlines()) < 16


def test_a_run_gives_its_seed_and_then_its_pace(at_once, monkeypatch):
    log = io.StringIO()
    monkeypatch.setattr(sys, "stderr", log)
    with ProgressDisplay(quiet=False) as display:
        display.update(Progress(0.5, 0, 0.0, 5, 1))
        display.update(Progress(0.75, 10**8, 1.0, 5, 1))
        block_until(log, "simulating 100 million events/s, 75%, ")
    assert "seed 5, 1 worker\n" in log.getvalue()
