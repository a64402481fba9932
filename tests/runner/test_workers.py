import sys
import threading

import numpy as np
import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import CONFIGS, assert_same_results

import switchsim
from switchsim.model.point import build_point
from switchsim.runner.cores import usable_cores
from switchsim.runner.pool import WorkerPool
from switchsim.simulate import simulation
from switchsim.simulate.setup import prepare


@pytest.mark.parametrize("source", [STAGED, SWEPT])
def test_results_depend_on_neither_workers_nor_chunks(source, simulate, monkeypatch):
    alone = simulate(source, workers=1)
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 1)
    monkeypatch.setattr(simulation, "_CHUNKS_PER_FOLD", 2)
    for workers in 3, 40:
        assert_same_results(simulate(source, workers=workers), alone)


def test_progress_rises_to_one_and_counts_every_event(simulate):
    seen = []
    result = simulate(SWEPT, workers=2, progress=seen.append)
    assert np.all(np.diff([now.fraction for now in seen]) >= 0)
    assert seen[-1].fraction == 1
    assert seen[-1].events == sum(point["events"].sum() for point in result)


def test_quick_points_do_not_pile_up_in_memory(simulate, monkeypatch):
    add, most = WorkerPool.add, []

    def add_and_let_it_finish(pool, one):
        add(pool, one)
        most.append(len(pool._open) + pool._encoding + len(pool._finished))
        while not one.finished:
            threading.Event().wait(0.001)

    monkeypatch.setattr(WorkerPool, "add", add_and_let_it_finish)
    simulate(TINY | {"sweep": {"circuit.R": list(range(1, 13))}}, workers=2)
    assert max(most) <= 4


def test_the_list_of_open_points_is_read_only_under_the_lock(simulate, monkeypatch):
    """A worker moves a point to the end of that list, which is one short in between."""
    unlocked = []

    def read(pool):
        if not pool._lock.locked():
            unlocked.append(sys._getframe(1).f_code.co_name)
        return vars(pool)["_open"]

    def write(pool, value):
        vars(pool)["_open"] = value

    monkeypatch.setattr(WorkerPool, "_open", property(read, write), raising=False)
    assert simulate(TINY, workers=1).complete
    assert unlocked == []


def test_the_last_trajectories_take_turns_and_end_together(interrupt, tmp_path):
    job = config(TINY, time=1e12)
    width = simulation.Simulation(prepare(build_point(job)), 0).width
    job = config(TINY, time=1e12, trajectories=width + 1)
    assert interrupt(job, tmp_path / "out.h5", 30 * (width + 1), workers=1)
    with switchsim.open_result(tmp_path / "out.h5") as result:
        events = result.point()["events"]
    assert len(events) == width + 1
    assert events.min() > 0.7 * events.max()


def test_a_chunk_that_finds_no_work_does_not_lengthen_the_next():
    one = simulation.Simulation(prepare(build_point(config(TINY)), range(1)), 0)
    budgets = []
    for _ in range(30):
        batch = one.check_out(1, 1)
        one.advance(batch)
        one.check_in(batch)
        budgets.append(one._budget)
    assert budgets[-1] <= budgets[3]


def test_a_workers_failure_ends_the_run_and_names_the_point(tmp_path, monkeypatch):
    def fail(*_):
        raise switchsim.RunError("a rate is negative")

    monkeypatch.setattr(simulation.Simulation, "advance", fail)
    threads = threading.active_count()
    with pytest.raises(switchsim.RunError, match=r"negative \(at the sweep point circuit\.N = 2"):
        switchsim.run(config(SWEPT), tmp_path / "out.h5", workers=3)
    assert (names_in(tmp_path), threading.active_count()) == ([], threads)


def test_divergence_is_reported(simulate):
    unstable = {"degenerate.f": "-1", "degenerate.initial": [2, 0], "run.trajectories": 3}
    with pytest.warns(UserWarning, match="3 of 3 trajectories diverged"):
        assert simulate(CONFIGS / "degenerate-circle.toml", unstable).complete


def test_a_run_works_outside_the_main_thread(simulate):
    results = []
    thread = threading.Thread(target=lambda: results.append(simulate(TINY)))
    thread.start()
    thread.join()
    assert results[0].complete


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"}, 2),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 8),
    ],
)
def test_the_default_workers_respect_affinity_and_quota(
    membership, files, cores, tmp_path, monkeypatch
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(8)), raising=False)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
