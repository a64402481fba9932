import signal
import threading

import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import CONFIGS, assert_same_results

import switchsim
from switchsim.runner import setups


@pytest.mark.parametrize("source", [STAGED, SWEPT])
def test_a_run_in_memory_is_the_run_into_a_file(source, simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = []
    result = switchsim.run(source, workers=3, progress=seen.append)
    assert (result.path, result.complete, names_in(tmp_path)) == (None, True, [])
    assert seen[-1].fraction == 1
    assert_same_results(result, simulate(source))


def test_run_and_estimate_take_a_path_or_a_mapping(tmp_path):
    path = tmp_path / "job.toml"
    path.write_text(config(TINY).to_toml())
    for source in path, str(path), TINY:
        assert switchsim.run(source).config == config(TINY)
        assert switchsim.estimate(source)["trajectories"] == 6


def test_a_drawn_seed_is_kept_with_the_result():
    first = switchsim.run(config(TINY, seed=None))
    assert_same_results(switchsim.run(first.config), first)


def test_there_is_nothing_to_resume_without_an_output():
    with pytest.raises(switchsim.InputError, match="give an output"):
        switchsim.run(TINY, resume=True)


def test_ctrl_c_is_a_keyboard_interrupt_and_stops_the_workers():
    def press_once_under_way(now):
        if now.events:
            assert threading.active_count() > threads
            signal.raise_signal(signal.SIGINT)

    threads = threading.active_count()
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            switchsim.run(config(TINY, time=1e15), progress=press_once_under_way)
    finally:
        signal.signal(signal.SIGINT, former)
    assert threading.active_count() == threads


def test_a_tiny_run_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", None)
    assert switchsim.run(TINY, workers=2).complete


def test_divergence_is_reported_at_the_callers_line():
    unstable = {"degenerate.f": "-1", "degenerate.initial": [2, 0], "run.trajectories": 3}
    job = switchsim.load_config(CONFIGS / "degenerate-circle.toml", unstable)
    with pytest.warns(UserWarning, match=r"diverged.*degenerate\.escape") as caught:
        switchsim.run(job)
    assert caught[0].filename == __file__


def test_a_point_is_prepared_once_unless_memory_is_short(monkeypatch):
    prepare, prepared = setups.prepare, []

    def counted(point, share):
        prepared.append(point.index)
        return prepare(point, share)

    monkeypatch.setattr(setups, "prepare", counted)
    source = TINY | {"sweep": {"circuit.kappa": [1, 2, 3]}}
    once = switchsim.run(source)
    assert sorted(prepared) == [0, 1, 2]
    prepared.clear()
    monkeypatch.setattr(setups, "_KEPT_BYTES", -(2**40))
    assert_same_results(switchsim.run(source), once)
    assert sorted(prepared) == [0, 0, 1, 1, 2, 2]
