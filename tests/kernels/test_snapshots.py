"""Snapshots hold the state and fate at their times, and change nothing else."""

import numpy as np
import pytest
from kernels.circuits import symmetric
from numpy.testing import assert_allclose, assert_array_equal
from runner.jobs import STAGED
from support import TOLERANCE, assert_same_results, z_scores

import switchsim
from switchsim.model.point import build_point
from switchsim.results.arrays import FIELDS, Status
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

SNAPSHOT_ARRAYS = ("snapshot_state", "snapshot_fate")
RUN = {"trajectories": 9, "time": 64, "burn_in": 3, "seed": 5}
FATES = {"high": 5, "low": 2}
SCHEDULE = [{"time": 16, "set": {"rates.production": 6}}]
TIMES = [0, 0.25, 7.75, 8, 16, 41.5, 64]
DECAY = {"species": {"A": 5}, "reactions": [{"equation": "A -> 0", "rate": 1}]}


def assert_only_snapshots_differ(point, plain):
    for name in FIELDS.keys() - SNAPSHOT_ARRAYS:
        assert_array_equal(point[name], plain[name], name)


@pytest.mark.parametrize("samples", [2, 1001])
def test_they_are_the_samples_of_a_finer_grid(on_kernel, samples):
    source = symmetric(2, run=RUN, fates=FATES, schedule=SCHEDULE)
    point = on_kernel(source | {"record": {"samples": samples, "snapshots": TIMES}}, workers=1)
    fine = on_kernel(source | {"record": {"samples": 257}})
    at = np.searchsorted(fine["time"], TIMES)
    assert_array_equal(point["snapshot_state"], fine["path"][:, at])
    held = point["snapshot_fate"][..., None] == np.arange(2)
    assert_array_equal(held.sum(axis=0), fine["course_fate"][at])
    assert_array_equal(point["snapshot_fate"][:, 4], point["entry_fate"][:, 0])
    plain = on_kernel(source | {"record": {"samples": samples}}, workers=1)
    assert_only_snapshots_differ(point, plain)


def test_a_run_limited_by_events_has_those_that_it_reached(on_kernel):
    run = {"trajectories": 9, "events": 150, "seed": 5}
    times = np.arange(0, 40, 0.5)
    point = on_kernel(symmetric(2, run=run, record={"samples": 151, "snapshots": times.tolist()}))
    for row, end in enumerate(point["end_time"]):
        assert 0 < end < times[-1]
        expected = point["path"][row, np.searchsorted(point["path_time"][row], times, "right") - 1]
        expected[times > end] = np.nan
        assert_array_equal(point["snapshot_state"][row], expected)


def test_a_cell_stopped_at_its_fate_keeps_that_and_has_no_state(on_kernel):
    fates = FATES | {"stop": "first_fate"}
    point = on_kernel(symmetric(2, run=RUN, fates=fates, record={"snapshots": TIMES}))
    stopped = point["end_time"][:, None] < TIMES
    assert 0 < stopped.mean() < 1
    assert_array_equal(np.isnan(point["snapshot_state"]).any(axis=2), stopped)
    assert_array_equal(point["snapshot_fate"], np.where(stopped, point["first_fate"][:, None], -1))


def test_a_cell_that_starts_in_its_fate_has_the_snapshot_of_time_0(on_kernel):
    source = symmetric(2, run=RUN, fates=FATES | {"stop": "first_fate"})
    source["circuit"]["initial"] = [0, 9]
    point = on_kernel(source | {"record": {"snapshots": [0, 1]}})
    assert_array_equal(point["snapshot_state"][0, :, :2], [[0, 9], [np.nan, np.nan]])
    assert_array_equal(point["snapshot_fate"], 1)


def test_an_absorbed_cell_stays_as_it_is(run_network, for_kernel):
    point = run_network(for_kernel(DECAY), 4, run={"events": 99}, record={"snapshots": [0, 1e9]})
    assert_array_equal(point["status"], Status.ABSORBED)
    assert_array_equal(point["snapshot_state"][..., 0], [[5, 0]] * 4)


@pytest.mark.parametrize(("rate", "is_right"), [(1, True), (1.05, False)])
def test_they_follow_the_exact_law(run_network, for_kernel, rate, is_right):
    times = np.array([0.3, 1.1])
    record = {"samples": 2, "snapshots": times.tolist()}
    point = run_network(for_kernel(DECAY), 20_000, run={"time": 2}, record=record)
    scores = z_scores(point["snapshot_state"][..., 0], 5 * np.exp(-rate * times))
    assert (scores.max() < TOLERANCE) == is_right


def test_an_event_at_the_time_of_a_snapshot_has_fired(run_network):
    events = [{"when": f"time >= {time}", "set": {"A": "A + 1"}} for time in (2, 5)]
    network = {"species": {"A": 0, "B": 0}, "reactions": [{"equation": "0 -> B", "rate": 1}]}
    record = {"snapshots": [1.999, 2, 5]}
    point = run_network(network | {"events": events}, 3, run={"time": 5}, record=record)
    assert_array_equal(point["snapshot_state"][..., 0], [[0, 1, 2]] * 3)


DEGENERATE = {
    "phi": "1 - x^2 - y^2",
    "alpha": -0.1,
    "beta": -0.1,
    "noise": 0.01,
    "initial": [0.5, 0.5],
}


@pytest.mark.parametrize(
    "source",
    [
        symmetric(2, run=RUN | {"method": "ode"}, fates=FATES, schedule=SCHEDULE),
        symmetric(2, run=RUN | {"method": "langevin"}, fates=FATES, schedule=SCHEDULE),
        {"degenerate": DEGENERATE | {"kind": "sde"}, "run": RUN},
        {"degenerate": DEGENERATE | {"kind": "map"}, "run": RUN},
    ],
    ids=["ode", "langevin", "sde", "map"],
)
def test_methods_with_steps_take_the_same_steps(source):
    def point_with(**record):
        return switchsim.run(source | {"record": {"samples": 9, **record}}, workers=1).point()

    point = point_with(snapshots=TIMES)
    assert_only_snapshots_differ(point, point_with())
    assert np.isfinite(point["snapshot_state"]).all()
    assert_array_equal(point["snapshot_state"][:, [0, 3, 4, 6]], point["path"][:, [0, 1, 2, 8]])


def test_the_ode_has_its_true_state_between_samples():
    source = symmetric(2, run=RUN | {"method": "ode"}, schedule=SCHEDULE)
    point = switchsim.run(source | {"record": {"samples": 2, "snapshots": TIMES}}).point()
    fine = switchsim.run(source | {"record": {"samples": 257}}).point()
    at = np.searchsorted(fine["time"], TIMES)
    assert_allclose(point["snapshot_state"], fine["path"][:, at], 1e-12)


def test_a_clone_has_only_those_after_its_birth():
    source = symmetric(2, run=RUN, record={"snapshots": [4, 8, 12]})
    simulation = Simulation(prepare(build_point(switchsim.load_config(source))), 1)
    simulation.advance_until(8)
    clones = simulation.clone([3])
    clones.advance_until()
    before, at_birth, after = clones.result()["snapshot_state"][0]
    assert np.isnan(before).all()
    assert_array_equal(at_birth, simulation.states[3])
    assert np.isfinite(after).all()


def test_shards_and_added_trajectories_give_those_of_one_run(simulate, tmp_path):
    config = switchsim.load_config(STAGED, {"record.snapshots": [3000, 10, 1500, 10]})
    whole = simulate(config)
    assert whole.to_xarray()["snapshot"].values.tolist() == [10, 1500, 3000]
    shards = [switchsim.run(config, shard=(index, 2)) for index in range(2)]
    assert_same_results(switchsim.merge(shards), whole)
    fewer = switchsim.load_config(config, {"run.trajectories": 8})
    switchsim.run(fewer, tmp_path / "more.h5").close()
    with switchsim.run(config, tmp_path / "more.h5", resume=True) as extended:
        assert_same_results(extended, whole)


def test_a_checkpoint_goes_on_with_the_next_snapshot():
    source = symmetric(2, run=RUN | {"time": 1e5}, record={"snapshots": [1, 9e4]})
    setup = prepare(build_point(switchsim.load_config(source)))
    begun = Simulation(setup, 1)
    batch = begun.check_out(begun.width)
    begun.advance(batch)
    begun.check_in(batch)
    saved = begun.result()
    assert np.isnan(saved["snapshot_state"][0, :, 0]).tolist() == [False, True]
    resumed = Simulation(setup, 1, saved)
    for simulation in begun, resumed:
        simulation.advance_until()
    assert_array_equal(resumed.result()["snapshot_state"], begun.result()["snapshot_state"])


def test_the_dry_run_counts_them():
    source = symmetric(2, run={"trajectories": 100_000, "time": 1}, record={"samples": 2})
    plain = switchsim.estimate(source, workers=1)
    config = switchsim.load_config(source, {"record.snapshots": np.linspace(0, 1, 100).tolist()})
    cost = switchsim.estimate(config, workers=1)
    in_memory = 100_000 * 100 * 2 * 8
    assert cost["memory_bytes"] - plain["memory_bytes"] == pytest.approx(in_memory, rel=0.3)
    assert 0.1 * in_memory < cost["file_bytes"] - plain["file_bytes"] < in_memory


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"record.snapshots": 10}, "must be a list of times"),
        ({"record.snapshots": [-1]}, "must not be negative"),
        ({"record.snapshots": [65, 1]}, r"beyond run.time \(64\)"),
        ({"record.snapshots": list(range(64)), "run.trajectories": 10**7}, "GB for snapshots"),
    ],
)
def test_times_that_cannot_be_kept_are_refused(overrides, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.run(switchsim.load_config(symmetric(2, run=RUN), overrides))
