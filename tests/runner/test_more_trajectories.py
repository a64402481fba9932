"""`--resume` with a larger run.trajectories gives what one run of that size gives."""

import shutil

import numpy as np
import pytest
from runner.jobs import STAGED, SWEPT, TINY, config
from support import ROOT, assert_same_results

import switchsim
from switchsim.results.arrays import ADDED_IN_VERSION_2, ROWS, SUMS
from switchsim.runner import resume

ODE = TINY | {"run": TINY["run"] | {"method": "ode"}}
LANGEVIN = TINY | {"run": TINY["run"] | {"method": "langevin"}}
# Later trajectories reach counts that the first ones did not.
GROWTH = {
    "network": {"species": {"X": 1}, "reactions": [{"equation": "X -> 2 X", "rate": 1}]},
    "run": {"time": 7, "seed": 5},
}
SMALL_SWEEP = TINY | {"sweep": {"circuit.kappa": [1, 2, 3]}, "record": {"samples": 5, "keep": 7}}


def events_in(path):
    with switchsim.open_result(path) as result:
        return sum(int(point["events"].sum()) for point in result)


@pytest.mark.parametrize(
    ("source", "wanted"), [(STAGED, 9), (SWEPT, 7), (ODE, 4), (LANGEVIN, 4), (GROWTH, 200)]
)
def test_a_finished_run_is_extended(source, wanted, simulate, tmp_path):
    path, seen = tmp_path / "out.h5", []
    switchsim.run(config(source, trajectories=1), path).close()
    before = events_in(path)
    job = config(source, trajectories=wanted)
    with switchsim.run(job, path, resume=True, progress=seen.append) as result:
        assert result.complete
        assert result.config.run.trajectories == wanted
        assert_same_results(result, simulate(source, {"run.trajectories": wanted}))
    if source is not ODE:  # whose one solution is worked out again
        assert seen[-1].events == events_in(path) - before


@pytest.mark.parametrize("source", [STAGED, SWEPT])
def test_an_extension_can_be_stopped_resumed_and_extended(source, interrupt, simulate, tmp_path):
    path = tmp_path / "out.h5"
    switchsim.run(config(source, trajectories=2), path).close()
    for trajectories in 4, 4, 6:
        before = events_in(path)
        job = config(source, trajectories=trajectories)
        assert interrupt(job, path, 2, resume=True, workers=1)
        assert events_in(path) > before
        with switchsim.open_result(path) as result:
            assert not result.complete
            assert len(result.indices) == job.point_count
            for point in result:
                assert len(point["trajectory"]) == trajectories or not point.finished
    with switchsim.run(job, path, resume=True) as result:
        assert_same_results(result, simulate(source, {"run.trajectories": 6}))


@pytest.mark.parametrize("name", ["version-1-sweep.h5", "version-1-unfinished.h5"])
def test_a_version_1_file_is_extended(name, tmp_path):
    path = shutil.copy(ROOT / "tests/data" / name, tmp_path)
    with switchsim.open_result(path) as old:
        stored = old.config
    (tmp_path / "job.toml").write_text(stored.to_toml())
    job = config(tmp_path / "job.toml", trajectories=stored.run.trajectories + 3)
    with (
        switchsim.run(job, path, resume=True) as result,
        switchsim.run(job, tmp_path / "whole.h5") as whole,
    ):
        for point, expected in zip(result, whole, strict=True):
            for array in set(ROWS) - set(ADDED_IN_VERSION_2):
                np.testing.assert_array_equal(point[array], expected[array], err_msg=array)
            for array in set(SUMS) - {"marginal", "joint", *ADDED_IN_VERSION_2}:
                np.testing.assert_allclose(point[array], expected[array], 1e-12, err_msg=array)
            # The histograms keep the bins that the file began with, and hold all of the time.
            time_in_bins = point["marginal"].sum(axis=2)
            np.testing.assert_allclose(time_in_bins, expected["marginal"].sum(axis=2), 1e-12)


@pytest.mark.parametrize(
    ("source", "had", "wanted"), [(TINY, 1, 2), (TINY, 2, 7), (SMALL_SWEEP, 4, 7)]
)
def test_shards_are_extended_and_merge(source, had, wanted, simulate, tmp_path):
    parts = [tmp_path / f"{index}.h5" for index in range(3)]
    for trajectories in had, wanted:
        for index, part in enumerate(parts):
            job = config(source, trajectories=trajectories)
            switchsim.run(job, part, shard=(index, 3), resume=True).close()
    with switchsim.merge(parts, tmp_path / "out.h5") as merged:
        assert_same_results(merged, simulate(source, {"run.trajectories": wanted}))


def test_shards_that_would_be_dealt_otherwise_are_told_two_ways_out(simulate, tmp_path):
    parts = [tmp_path / f"{index}.h5" for index in range(2)]
    more = config(SMALL_SWEEP, trajectories=9)
    for index, part in enumerate(parts):
        switchsim.run(config(SMALL_SWEEP), part, shard=(index, 2)).close()
        before = part.read_bytes()
        with pytest.raises(switchsim.InputError, match=r"Give 10, .*; or merge the shards at 6"):
            switchsim.run(more, part, shard=(index, 2), resume=True)
        assert part.read_bytes() == before
    switchsim.merge(parts, tmp_path / "out.h5").close()
    with switchsim.run(more, tmp_path / "out.h5", resume=True) as result:
        assert_same_results(result, simulate(SMALL_SWEEP, {"run.trajectories": 9}))


def test_a_release_with_older_kernels_adds_nothing(tmp_path, monkeypatch):
    switchsim.run(config(TINY), tmp_path / "out.h5").close()
    monkeypatch.setattr(resume, "latest_stream", lambda: 0)
    with pytest.raises(switchsim.InputError, match="has newer kernels"):
        switchsim.run(config(TINY, trajectories=7), tmp_path / "out.h5", resume=True)


def test_a_dry_run_says_that_a_smaller_count_cannot_be_resumed(cli, tmp_path):
    switchsim.run(config(TINY), tmp_path / "job.h5").close()
    (tmp_path / "job.toml").write_text(config(TINY, trajectories=5).to_toml())
    assert "give 6 or more" in cli("run", "job.toml", "--resume", "--dry-run", expect=2).stderr
