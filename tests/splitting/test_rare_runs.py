"""Replicates over workers, shards, budgets and interruptions."""

import json
import os
import signal

import numpy as np
import pytest
from splitting.cheap import COMMON, SWEPT, UP_RATE, birth_death
from support import TOLERANCE

import switchsim
from switchsim.loader import as_config
from switchsim.model.point import build_point
from switchsim.splitting.estimator import estimate
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.replicate import run_replicate
from switchsim.splitting.runner import pooled, stored, supervisor
from switchsim.splitting.runner.job import make_job
from switchsim.splitting.runner.point_run import PointRun
from switchsim.splitting.runner.stored import blank_point, filled_point, pooled_of


def rare(config=COMMON, output=None, **options):
    return switchsim.rare(config, output, **{"seed": 1, "workers": 1, **options})


def points(result):
    return switchsim.analyze(result)["points"]


@pytest.fixture(scope="module")
def whole():
    return rare(SWEPT, error=0.02)


def test_it_stops_at_the_goal_with_the_right_answer(whole):
    assert whole.complete
    assert whole.path is None
    for point in points(whole):
        assert point["ended_by"] == "error"
        assert point["replicates"] > 20
        assert 0.01 < point["relative_error"] <= 0.02
    fates = points(whole)[0]["fates"]
    rate, error = fates["switch_rates"][0][1], fates["switch_rates_error"][0][1]
    assert abs(rate - UP_RATE) < TOLERANCE * error
    assert abs(rate - 1.2 * UP_RATE) > TOLERANCE * error


def job_of(config, **options):
    settings = {"error": 0.02, "time": None, "coordinate": None, "max_events": 1e9, "seed": 1}
    settings |= {"max_seconds": None, "shard": None, "workers": 4}
    return make_job(switchsim.load_config(config), **settings | options)


def test_the_order_of_arrival_changes_nothing(whole):
    job = job_of(SWEPT)
    point = build_point(job.config, 0)
    design = pooled_of(whole.rare_point(0)).design
    run = PointRun(job, blank_point(point, False), 0)
    run.receive(run.assign(speculative=False), design)
    while not run.has_ended:
        batch = list(iter(lambda: run.assign(speculative=True), None))
        assert len(batch) > 1
        for one in reversed(batch):
            run.receive(one, run_replicate(point, design, 1, one.replicate))
    for name in "switch_rates", "switch_rates_error", "sums":
        np.testing.assert_array_equal(run.stored()[name], whole.rare_point(0)[name])


def test_a_process_gives_the_same_and_its_work_is_redone_if_it_is_killed(whole, monkeypatch):
    take = supervisor.RareSupervisor._take
    assign = supervisor.RareSupervisor._assign_work
    from_process = []

    def wait_for_process(self):
        if any(one.child and one.is_ready for one in self._workers) or from_process:
            assign(self)
        for one in self._workers:
            if one.child and one.assignment and len(from_process) >= 10:
                os.kill(one.child.process.pid, signal.SIGKILL)
                killed.append(one)

    def counted(self, worker, report):
        if worker.child and report.is_last:
            from_process.append(report)
        take(self, worker, report)

    killed = []
    monkeypatch.setattr(supervisor, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(supervisor.RareSupervisor, "_assign_work", wait_for_process)
    monkeypatch.setattr(supervisor.RareSupervisor, "_take", counted)
    assert points(rare(SWEPT, error=0.02, workers=2)) == points(whole)
    assert killed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_resumes_to_the_same_answer(whole, tmp_path, monkeypatch, number):
    add = pooled.Pooled.add

    def signalling(self, replicate):
        add(self, replicate)
        if self.count == 23:
            signal.raise_signal(number)

    path = tmp_path / "out.h5"
    with monkeypatch.context() as patch:
        patch.setattr(pooled.Pooled, "add", signalling)
        with pytest.raises(switchsim.Interrupted, match="--resume") as stop:
            rare(SWEPT, path, error=0.02)
    assert stop.value.signal == number
    assert [(one["replicates"], one["ended_by"]) for one in points(path)] == [(23, "unfinished")]
    with rare(SWEPT, path, error=0.02, resume=True, seed=None) as result:
        assert points(result) == points(whole)
    assert [one.name for one in tmp_path.iterdir()] == ["out.h5"]


def test_a_checkpoint_can_be_read_and_resumed_after_a_crash(whole, tmp_path, monkeypatch):
    def crash(self, replicate):
        if self.count == 5:
            raise MemoryError
        add(self, replicate)

    add = pooled.Pooled.add
    path = tmp_path / "out.h5"
    with monkeypatch.context() as patch:
        patch.setattr(supervisor, "CHECKPOINT_SECONDS", 0)
        patch.setattr(pooled.Pooled, "add", crash)
        with pytest.raises(MemoryError):
            rare(SWEPT, path, error=0.02)
    assert points(path)[0]["replicates"] == 5
    with rare(SWEPT, path, error=0.02, resume=True) as result:
        assert points(result) == points(whole)


def test_going_on_to_a_smaller_error_gives_what_one_run_would(whole, tmp_path):
    path = rare(SWEPT, error=0.1).save(tmp_path / "out.h5")
    assert points(path) != points(whole)
    with rare(SWEPT, path, error=0.02, resume=True) as result:
        assert points(result) == points(whole)
    before = path.read_bytes()
    rare(SWEPT, path, error=0.05, resume=True).close()
    assert path.read_bytes() == before


def test_a_budget_of_events_ends_it_and_a_larger_one_goes_on(whole, tmp_path):
    path = tmp_path / "out.h5"
    budget = min(point["events"] for point in points(whole)) / 2
    with rare(SWEPT, path, error=0.02, max_events=budget) as result:
        assert not result.complete
        for point in points(result):
            assert point["ended_by"] == "events"
            assert budget <= point["events"] < 1.2 * budget
        assert "more --max-events" in " ".join(switchsim.analyze(result, text=True).split())
    with rare(SWEPT, path, error=0.02, resume=True) as result:
        assert points(result) == points(whole)


def test_a_budget_that_ends_in_the_pilot_leaves_all_unknown():
    result = rare(max_events=10)
    (point,) = points(result)
    assert point["fates"]["lifetime"] == point["fates"]["lifetime_bound"] == [None, None]
    assert "during the pilot" in switchsim.analyze(result, text=True)


def test_a_budget_of_seconds_ends_it():
    result = rare(error=1e-6, max_seconds=0.1)
    assert not result.complete
    assert points(result)[0]["ended_by"] == "seconds"


@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        (birth_death(production=11), {}, "production was 10.0 and is now 11.0"),
        (COMMON, {"seed": 2}, "the seed was 1 and is now 2"),
        (COMMON, {"time": 3}, "--time was not set and is now 3"),
        (COMMON, {"coordinate": "X"}, '--coordinate was not set and is now "X"'),
        (COMMON, {"shard": (0, 2)}, "the shard was 0/1 and is now 0/2"),
        (COMMON, {"resume": False}, "exists already"),
    ],
)
def test_a_file_of_another_question_is_refused_and_kept(tmp_path, config, options, message):
    path = rare().save(tmp_path / "out.h5")
    before = path.read_bytes()
    with pytest.raises(switchsim.InputError, match=message):
        rare(config, path, **{"resume": True, **options})
    assert path.read_bytes() == before


def test_runs_and_rare_results_are_not_mixed(tmp_path):
    config = {**COMMON, "run": {"time": 1, "seed": 1}}
    ordinary = switchsim.run(config, shard=(0, 2))
    split = rare(config, shard=(1, 2))
    with pytest.raises(switchsim.InputError, match="is from `rare`"):
        switchsim.merge([ordinary, split])
    with pytest.raises(switchsim.InputError, match="not from `rare`"):
        rare(config, ordinary.save(tmp_path / "run.h5"), resume=True)
    with pytest.raises(switchsim.InputError, match="not from a run"):
        switchsim.run(config, split.save(tmp_path / "rare.h5"), resume=True)


def test_shards_of_a_sweep_take_whole_points_if_they_can(whole):
    parts = [rare(SWEPT, error=0.02, shard=(index, 2)) for index in range(2)]
    assert [len(part.indices) for part in parts] == [1, 1]
    assert points(switchsim.merge(parts)) == points(whole)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8])
def test_shards_deal_every_replicate_once(count):
    jobs = [job_of(SWEPT, shard=(index, count)) for index in range(count)]
    for point in range(2):
        firsts = [job.first_replicates().get(point) for job in jobs]
        assert sorted(one for one in firsts if one is not None) == list(range(jobs[0].pieces))


@pytest.fixture(scope="module")
def shards():
    return [rare(error=0.05, shard=(index, 3)) for index in range(3)]


def test_merged_shards_hold_the_replicates_of_one_run_and_can_go_on(shards, tmp_path):
    assert [points(part)[0]["replicates"] for part in shards] == [20] * 3
    paths = [part.save(tmp_path / f"{at}.h5") for at, part in enumerate(shards)]
    with switchsim.merge(reversed(paths), tmp_path / "all.h5") as merged:
        assert merged.complete
        (point,) = points(merged)
    (unsharded,) = points(rare(error=1e-6, max_events=point["events"]))
    assert point["replicates"] == unsharded["replicates"] == 60
    for key in "lifetime", "lifetime_error":
        assert point["fates"][key] == pytest.approx(unsharded["fates"][key], rel=1e-12)
    with rare(COMMON, tmp_path / "all.h5", error=0.015, resume=True) as result:
        (further,) = points(result)
    (unsharded,) = points(rare(error=1e-6, max_events=further["events"]))
    assert further["replicates"] == unsharded["replicates"] > 60
    assert further["fates"]["lifetime"] == pytest.approx(unsharded["fates"]["lifetime"], rel=1e-12)


def test_a_merge_names_what_is_missing_or_foreign(shards):
    with pytest.raises(switchsim.InputError, match="shard 2 is missing"):
        switchsim.merge(shards[:2])
    partial = switchsim.merge(shards[:2], partial=True)
    assert (partial.complete, partial.missing_shards) == (False, (2,))
    with pytest.raises(switchsim.InputError, match="the seed was 1 and is now 2"):
        switchsim.merge([*shards[:2], rare(error=0.05, shard=(2, 3), seed=2)])


def test_shards_that_a_budget_ended_merge_and_say_so():
    parts = [rare(error=1e-6, max_seconds=0.05, shard=(index, 2)) for index in range(2)]
    merged = switchsim.merge(parts)
    assert (merged.kind, merged.complete) == ("rare", False)
    assert points(merged)[0]["ended_by"] == "seconds"


def test_shards_with_different_pilots_are_refused_and_one_can_lend_its_own(shards):
    other = rare(seed=2)
    odd = rare(error=0.05, shard=(2, 3), pilot=other)
    with pytest.raises(switchsim.InputError, match=r"different pilots.*--pilot"):
        switchsim.merge([*shards[:2], odd])
    mended = rare(error=0.05, shard=(2, 3), pilot=shards[0])
    assert points(mended) == points(shards[2])
    with pytest.raises(switchsim.InputError, match="production was 10"):
        rare(birth_death(production=11), pilot=other)


def test_what_is_stored_stops_growing_with_the_replicates(whole, monkeypatch):
    point = whole.rare_point(0)
    original = pooled_of(point)
    monkeypatch.setattr(pooled, "_MAX_GROUPS", 16)
    folded = pooled.Pooled(original.design)
    for replicate in original.groups:
        folded.add(replicate)
    assert len(folded.groups) == 16 < len(original.groups)
    again = filled_point(point, folded)
    assert (again.replicates, again.events) == (point.replicates, point.events)
    np.testing.assert_allclose(again["lifetime"], point["lifetime"], rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 10}, "--error 10: give a share"),
        ({"error": float("nan")}, "--error nan"),
        ({"time": "soon"}, '--time "soon": must be a positive'),
        ({"max_events": 0}, "--max-events 0"),
        ({"max_seconds": -1}, "--max-seconds -1"),
        ({"seed": -1}, "--seed -1"),
        ({"seed": None, "shard": (0, 2)}, "needs a seed"),
        ({"coordinate": "Y"}, "--coordinate"),
        ({"workers": 0}, "--workers 0"),
        ({"resume": True}, "give an output"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(switchsim.InputError, match=message):
        rare(**options)


def test_the_command_prints_what_analyze_does_of_its_file(cli, tmp_path):
    (tmp_path / "cheap.toml").write_text(switchsim.load_config(COMMON).to_toml())
    done = cli("rare", "cheap.toml", "--json", "--seed", 1, "-o", "out.h5", "--workers", 1)
    assert json.loads(done.stdout)["points"] == points(tmp_path / "out.h5") == points(rare())
    assert "wrote out.h5" in done.stderr


def test_a_dry_run_writes_nothing_and_refuses_what_the_run_would(cli, tmp_path):
    (tmp_path / "cheap.toml").write_text(switchsim.load_config(COMMON).to_toml())
    assert "accepted" in cli("rare", "cheap.toml", "--dry-run", "-o", "new.h5").stderr
    assert not (tmp_path / "new.h5").exists()
    rare().save(tmp_path / "old.h5")
    done = cli("rare", "cheap.toml", "--dry-run", "-o", "old.h5", "--resume", "--seed", 2, expect=2)
    assert "the seed was 1 and is now 2" in done.stderr
    assert "exists already" in cli("rare", "cheap.toml", "--dry-run", "-o", "old.h5").stderr


def test_a_shard_that_resumes_takes_only_the_config_of_a_whole_result(cli, tmp_path):
    switchsim.run({**COMMON, "run": {"time": 1, "seed": 1}}, tmp_path / "run.h5", workers=1).close()
    as_a_task = "--shard", "1/2", "--resume", "--workers", 1
    name = "run.rare.shard-1-of-2.h5"
    assert f"wrote {name}" in cli("rare", "run.h5", *as_a_task).stderr
    assert f"{name} is complete already" in cli("rare", name, *as_a_task).stderr


def test_a_later_method_or_kernel_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "out.h5"
    for module, name, later, refusal in (
        (stored, "METHOD", stored.METHOD + 1, "by a method that this one lacks"),
        (supervisor, "latest_stream", lambda: 99, "has newer kernels"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, later)
            rare(COMMON, path, force=True).close()
        before = path.read_bytes()
        with pytest.raises(switchsim.InputError, match=refusal):
            rare(COMMON, path, error=0.01, resume=True)
        assert path.read_bytes() == before


@pytest.mark.slow
def test_a_switch_that_is_split_is_the_same_on_two_workers_and_resumed(tmp_path, monkeypatch):
    config = birth_death(low=10, high=25)
    alone = points(rare(config, error=0.03))
    monkeypatch.setattr(supervisor, "_SECONDS_ALONE", 0)
    assert points(rare(config, error=0.03, workers=2)) == alone
    rare(config, tmp_path / "rare.h5", error=0.2)
    assert points(rare(config, tmp_path / "rare.h5", error=0.03, resume=True)) == alone


def test_a_route_that_no_replicate_took_is_not_trusted():
    point = build_point(as_config(birth_death(low=10, high=24)))
    design = run_pilot(point, 1)
    replicate = run_replicate(point, design, 1, 0)
    assert not any("no replicate took" in text for text in estimate(design, [replicate]).warnings)
    replicate.sums["passing"][:, -1] = 0
    found = estimate(design, [replicate])
    assert not found.trusted
    assert any("a way to" in text and "no replicate took" in text for text in found.warnings)
