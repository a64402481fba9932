import itertools
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import assert_same_results

import switchsim
from switchsim.destination import Destination
from switchsim.results import writer
from switchsim.results.arrays import Status
from switchsim.results.reader import Reader
from switchsim.runner import resume, setups, supervisor
from switchsim.simulate import simulation

ONE_LONG = STAGED | {"run": {"trajectories": 1, "events": 600_000, "seed": 2}}
STOPPING = STAGED | {"fates": STAGED["fates"] | {"stop": "first_switch"}}

LANGEVIN = {"circuit": STAGED["circuit"], "run": STAGED["run"] | {"method": "langevin"}}
DIMERS = {
    "network": {
        "species": {"P": 100, "D": 0},
        "reactions": [{"equation": "2 P -> D", "rate": 0.01}, {"equation": "D -> 2 P", "rate": 1}],
    },
    "run": {"trajectories": 3, "events": 500_000, "seed": 4},
}
SIGNALS = {
    "network": DIMERS["network"]
    | {
        "outputs": {"level": "D * (2 + sin(time))"},
        "reactions": [
            {"equation": "2 P -> D", "rate": "0.1 * (1 + sin(time))"},
            {"equation": "D -> 2 P", "rate": 10},
        ],
        "events": [{"when": "mod(time, 0.7) == 0", "set": {"P": "P + 2 * (P + 2 * D < 200)"}}],
    },
    "run": {"trajectories": 2, "events": 300_000, "seed": 4},
}


def events_in(path):
    with switchsim.open_result(path) as result:
        return sum(int(point["events"].sum()) for point in result)


@pytest.mark.parametrize("source", [STAGED, SWEPT, ONE_LONG, STOPPING, LANGEVIN, DIMERS, SIGNALS])
def test_resuming_again_and_again_gives_the_uninterrupted_result(
    source, simulate, interrupt, tmp_path
):
    path, saved = tmp_path / "out.h5", [0]
    for workers in itertools.islice(itertools.cycle([1, 3, 2]), 5):
        if not interrupt(config(source), path, 2, workers=workers, resume=True):
            break
        with switchsim.open_result(path) as result:
            assert not result.complete
        saved.append(events_in(path))
    assert len(saved) > 1
    assert np.all(np.diff(saved) > 0)
    seen = []
    with switchsim.run(config(source), path, resume=True, progress=seen.append) as result:
        assert result.complete
        assert_same_results(result, simulate(source, workers=1))
    if len(saved) == 6:  # otherwise it was complete before the last resumption
        assert seen[-1].fraction == 1
        assert seen[-1].events == events_in(path) - saved[-1]  # nothing was simulated twice


def test_a_signal_is_answered_inside_one_endless_trajectory(interrupt, tmp_path):
    stop = interrupt(config(ONE_LONG, events=10**17), tmp_path / "out.h5", 3, signal.SIGTERM)
    assert stop.signal == signal.SIGTERM
    assert "--resume" in str(stop)
    with switchsim.open_result(tmp_path / "out.h5") as result:
        assert result.point()["status"].tolist() == [Status.RUNNING]
        assert result.point()["events"][0] > 0


def test_every_periodic_checkpoint_resumes_and_holds_no_less_than_the_last(
    simulate, tmp_path, monkeypatch
):
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 3000)
    monkeypatch.setattr(supervisor, "_TICK_SECONDS", 0.001)
    path, copies = tmp_path / "out.h5", []

    def keep_copy(_):
        if path.exists():
            copies.append(tmp_path / f"copy-{len(copies)}.h5")
            copies[-1].write_bytes(path.read_bytes())

    job, whole = config(SWEPT, checkpoint=1e-4), simulate(SWEPT)
    with switchsim.run(job, path, workers=2, progress=keep_copy) as result:
        assert_same_results(result, whole)
    assert len(copies) >= 3
    assert np.all(np.diff([events_in(copy) for copy in copies]) >= 0)
    for copy in copies[0], copies[len(copies) // 2], copies[-1]:
        with switchsim.run(config(SWEPT), copy, resume=True) as result:
            assert_same_results(result, whole)


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (Reader, "read_point"),
        (Reader, "read_bytes"),
        (writer.Writer, "add"),
        (writer.Writer, "checkpoint"),
        (setups, "prepare"),
        (supervisor, "WorkerPool"),
    ],
)
def test_a_signal_at_any_step_keeps_the_earlier_work(
    owner, step, simulate, interrupt, tmp_path, monkeypatch
):
    source = TINY | {"sweep": {"circuit.kappa": [1, 2, 3, 4, 5, 6]}}
    path = tmp_path / "out.h5"
    for _ in range(50):
        assert interrupt(config(source), path, 2, workers=1, resume=True)
        with switchsim.open_result(path) as result:
            if result.point().finished:
                break
    before, original = events_in(path), getattr(owner, step)

    def signalled(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return original(*arguments, **options)

    def slowly(*arguments):
        time.sleep(0.02)  # or on a busy machine the run may be complete before the signal comes
        return advance(*arguments)

    advance = simulation.Simulation.advance
    with monkeypatch.context() as patch:
        patch.setattr(simulation, "_MAX_BUDGET", 3000)
        patch.setattr(simulation.Simulation, "advance", slowly)
        patch.setattr(owner, step, signalled)
        with pytest.raises(switchsim.Interrupted, match="progress is saved"):
            switchsim.run(config(source, checkpoint=1e-6), path, resume=True, workers=1)
    assert events_in(path) >= before
    assert names_in(tmp_path) == ["out.h5"]
    with switchsim.run(config(source), path, resume=True) as result:
        assert_same_results(result, simulate(source))


def test_a_signal_during_the_last_write_reaches_the_caller_after_it(tmp_path, monkeypatch):
    finish = writer.Writer.finish

    def signalled(*arguments):
        signal.raise_signal(signal.SIGINT)
        finish(*arguments)

    monkeypatch.setattr(writer.Writer, "finish", signalled)
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            switchsim.run(config(TINY), tmp_path / "out.h5")
    finally:
        signal.signal(signal.SIGINT, former)
    with switchsim.open_result(tmp_path / "out.h5") as result:
        assert result.complete


def test_a_checkpoint_that_caught_its_only_point_finished_resumes(simulate, tmp_path):
    whole = simulate(TINY)
    path = tmp_path / "out.h5"
    with Destination(path, replace=False) as destination, writer.Writer(destination) as sink:
        sink.finish(replace(whole.store.header, complete=False), [whole.point()])
    with switchsim.run(config(TINY), path, resume=True) as result:
        assert result.complete
        assert_same_results(result, whole)


def test_force_keeps_the_old_file_until_there_is_a_new_one(interrupt, tmp_path, monkeypatch):
    path = tmp_path / "out.h5"
    switchsim.run(config(TINY), path).close()
    old = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(setups, "prepare", lambda *_: signal.raise_signal(signal.SIGTERM))
        with pytest.raises(switchsim.Interrupted, match="had not begun") as stop:
            switchsim.run(config(SWEPT), path, force=True)
    assert "--resume" not in str(stop.value)
    assert path.read_bytes() == old
    assert "--resume in place of --force" in str(interrupt(config(SWEPT), path, 1, force=True))


def test_resume_starts_afresh_and_then_does_nothing(tmp_path):
    path, seen = tmp_path / "out.h5", []
    switchsim.run(config(TINY), path, resume=True).close()
    before = path.stat()
    with switchsim.run(config(TINY), path, resume=True, progress=seen.append) as result:
        assert result.complete
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert not seen


def test_a_run_without_a_seed_resumes_with_the_one_it_drew(simulate, interrupt, tmp_path):
    source = STAGED | {"run": {"trajectories": 21, "time": 4000}}
    assert interrupt(config(source), tmp_path / "out.h5", 1)
    with switchsim.run(config(source), tmp_path / "out.h5", resume=True) as result:
        assert_same_results(result, simulate(source, {"run.seed": result.seed}))


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        ({"circuit.gamma": 2}, {}, "circuit.gamma was 1.0 and is now 2.0"),
        ({"run.seed": 8}, {}, "run.seed was 7 and is now 8"),
        ({"run.trajectories": 20}, {}, "was 21 and is now 20. Trajectories can only be added"),
        ({}, {"shard": (1, 2)}, "the shard was 0/1 and is now 1/2"),
        ({}, {"force": True}, "give only one"),
    ],
)
def test_resume_names_what_changed(overrides, options, message, interrupt, tmp_path):
    path = tmp_path / "out.h5"
    assert interrupt(config(STAGED), path, 1)
    before = path.read_bytes()
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.run(switchsim.load_config(STAGED, overrides), path, resume=True, **options)
    assert path.read_bytes() == before


def test_resume_refuses_a_release_with_newer_kernels(interrupt, tmp_path, monkeypatch):
    assert interrupt(config(STAGED), tmp_path / "out.h5", 1)
    monkeypatch.setattr(resume, "latest_stream", lambda: 0)
    with pytest.raises(switchsim.InputError, match="has newer kernels"):
        switchsim.run(config(STAGED), tmp_path / "out.h5", resume=True)


def test_resume_leaves_a_strangers_file_alone(tmp_path):
    (tmp_path / "out.h5").write_text("my thesis")
    with pytest.raises(switchsim.InputError, match="not a switchsim results file"):
        switchsim.run(config(TINY), tmp_path / "out.h5", resume=True)
    assert (tmp_path / "out.h5").read_text() == "my thesis"


def test_a_reader_keeps_its_checkpoint_while_the_run_goes_on(interrupt, tmp_path):
    path = tmp_path / "out.h5"
    assert interrupt(config(STAGED), path, 1)
    before = events_in(path)
    with closing(switchsim.open_result(path)) as old:
        switchsim.run(config(STAGED), path, resume=True).close()
        assert old.point()["events"].sum() == before < events_in(path)
