import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runner.jobs import TINY, config, names_in

import switchsim
from switchsim.runner.shards import next_extension, parse_shard, shares


def array(task, first, last, step=1):
    names = "ID", "MIN", "MAX", "STEP", "COUNT"
    values = task, first, last, step, len(range(first, last + 1, step))
    return {f"SLURM_ARRAY_TASK_{n}": str(v) for n, v in zip(names, values, strict=True)} | BATCH


BATCH = {"SLURM_JOB_ID": "9", "SLURM_PROCID": "0", "SLURM_NTASKS": "4"}
STEP = BATCH | {"SLURM_STEP_ID": "0", "SLURM_PROCID": "2", "SLURM_STEP_NUM_TASKS": "3"}
IN_SRUN = {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_TASKS_PER_NODE": "4"}
# What a batch script has when it was submitted from inside `srun -n 4 --pty bash`.
FROM_SRUN = IN_SRUN | {"SLURM_GTIDS": "0", "SLURM_JOB_NUM_NODES": "1"}
FROM_SRUN_ON_4_NODES = FROM_SRUN | {
    "SLURM_STEP_TASKS_PER_NODE": "1(x4)",
    "SLURM_STEP_NUM_NODES": "4",
}
MPI = {"OMPI_COMM_WORLD_RANK": "5", "OMPI_COMM_WORLD_SIZE": "6"}


@pytest.mark.parametrize(
    ("environment", "shard"),
    [
        (array(3, 0, 9), (3, 10)),
        (array(1, 1, 10), (0, 10)),
        (array(10, 1, 10), (9, 10)),
        (array(7, 1, 10, 3), (2, 4)),
        (STEP, (2, 3)),
        (MPI, (5, 6)),
        (STEP | MPI, (5, 6)),
        ({"PMI_RANK": "1", "PMI_SIZE": "2"}, (1, 2)),
        (array(1, 0, 1) | STEP, (5, 6)),
        (array(1, 0, 1) | IN_SRUN | {"SLURM_GTIDS": "0,1,2,3"}, (4, 8)),
        (array(1, 0, 1) | FROM_SRUN, (1, 2)),
        (array(1, 0, 1) | FROM_SRUN_ON_4_NODES, (1, 2)),
    ],
)
def test_auto_reads_the_scheduler(environment, shard):
    assert parse_shard("auto", environment) == shard


@pytest.mark.parametrize(
    ("text", "environment", "message"),
    [
        ("auto", {}, "no task of"),
        ("auto", BATCH, "no task of"),
        ("auto", array(3, 3, 7) | {"SLURM_ARRAY_TASK_COUNT": "2"}, "has gaps"),
        ("auto", array(2, 2, 2), "starts at 2"),
        ("auto", array(5, 4, 7), "starts at 4"),
        ("auto", BATCH | FROM_SRUN, "no task of"),
        ("auto", MPI | {"OMPI_COMM_WORLD_RANK": "x"}, "not a number"),
        ("4/4", {}, "count from 0"),
        ("0/0", {}, "the count must be"),
        ("-1/4", {}, "write I/COUNT"),
        ("/4", {}, "write I/COUNT"),
    ],
)
def test_a_bad_shard_is_refused(text, environment, message):
    with pytest.raises(switchsim.InputError, match=message):
        parse_shard(text, environment)


def test_an_array_of_one_task_is_told_that_it_runs_everything():
    with pytest.warns(UserWarning, match="whole study"):
        assert parse_shard("auto", array(1, 1, 1)) == (0, 1)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 50), st.integers(1, 50))
def test_an_extension_is_offered_just_when_no_trajectory_changes_shard(count, points, had, more):
    def stays(wanted):
        for index in range(count):
            after = shares((index, count), points, wanted)
            for point, share in shares((index, count), points, had).items():
                if list(after.get(point, ()))[: len(share)] != list(share):
                    return False
        return True

    offered = next_extension(count, points, had, had + more)
    assert (offered == had + more) == stays(had + more)
    assert offered is None or stays(offered)


@given(st.integers(1, 70), st.integers(1, 40), st.integers(1, 90))
def test_shards_cover_each_trajectory_once(count, points, trajectories):
    times = np.zeros((points, trajectories), int)
    for index in range(count):
        for point, share in shares((index, count), points, trajectories).items():
            assert share
            times[point, list(share)] += 1
    assert np.all(times == 1)


@pytest.mark.parametrize(
    ("count", "points", "trajectories"),
    [(1000, 1, 10_000), (7, 300, 1), (100, 441, 100), (8, 21, 10), (1000, 21, 1000), (64, 900, 3)],
)
def test_shards_cost_much_the_same_though_points_do_not(count, points, trajectories):
    cost = np.geomspace(1, 30, points)
    loads = [
        sum(cost[p] * len(s) for p, s in shares((index, count), points, trajectories).items())
        for index in range(count)
    ]
    assert max(loads) < 1.25 * np.mean(loads)


def test_a_shard_needs_a_seed(tmp_path):
    unseeded = config(TINY | {"run": {"time": 1}})
    with pytest.raises(switchsim.InputError, match=r"run\.seed: is missing"):
        switchsim.run(unseeded, tmp_path / "out.h5", shard=(0, 2))
    assert not names_in(tmp_path)


@pytest.mark.parametrize("resume", [False, True])
def test_two_shards_given_one_output_are_told_the_way_out(resume, tmp_path):
    switchsim.run(config(TINY), tmp_path / "out.h5", shard=(0, 2)).close()
    with pytest.raises(switchsim.InputError, match=r"\{shard\}"):
        switchsim.run(config(TINY), tmp_path / "out.h5", shard=(1, 2), resume=resume)
