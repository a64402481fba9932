"""What a kernel records, against the same statistics taken from a list of all its events."""

import numpy as np
import pytest
from kernels.circuits import symmetric, uneven
from numpy.testing import assert_allclose, assert_array_equal

from switchsim.results.arrays import Status
from switchsim.simulate import circuit as circuit_method

EVENTS, TRAJECTORIES = 3000, 5
HIGH, LOW = 4, 1
FATE_SUMS = ("transitions", "dwell", "course_fate")
HISTOGRAMS = ("marginal", "joint", "moments")


def every_event(on_kernel, source):
    """(times, states) of each trajectory: what holds from each time until the next."""
    run = {"events": EVENTS, "trajectories": TRAJECTORIES, "seed": 3}
    point = on_kernel({**source, "run": run, "record": {"samples": EVENTS + 1}})
    assert_array_equal(point["events"], EVENTS)
    assert_array_equal(point["path"][:, -1], point["final_state"])
    assert_array_equal(point["path_time"][:, -1], point["end_time"])
    return list(zip(point["path_time"], point["path"], strict=True))


def held(times, begin, end):
    return np.diff(np.clip(np.append(times, np.inf), begin, end))


def bins(recording, states, species):
    found = np.digitize(states[:, species], recording.edges(species)) - 1
    return np.where(found < 0, recording.bins, found)


def fates_along(states, genes):
    """The fate after each event: the last one reached, or -1."""
    x = states[:, :genes]
    committed = (x >= HIGH) & ((x > LOW).sum(axis=1, keepdims=True) == 1)
    reached = np.where(committed.any(axis=1), committed.argmax(axis=1), -1)
    last = np.maximum.accumulate(np.where(reached >= 0, np.arange(len(x)), 0))
    return reached[last]


RECORDS = {
    "usual": {},
    "narrow": {"upper": 3},
    "coarse": {"lower": 1, "upper": 8, "bins": 3},
    "one pair": {"pairs": [[2, 1]]},
    "no pairs": {"pairs": []},
    "large": {"bins": 3},
    "large from 1": {"bins": 2, "lower": 1},
}


@pytest.mark.parametrize(
    ("genes", "record"),
    [(1, "usual"), (2, "usual"), (4, "usual"), (4, "large"), *((3, x) for x in RECORDS)],
)
def test_statistics_weigh_each_state_by_its_holding_time(on_kernel, genes, record, monkeypatch):
    if record.startswith("large"):  # treated so, with bins that follow the counts
        monkeypatch.setattr(circuit_method, "LARGE_COUNT", 0)
    source = uneven(genes, schedule=[{"time": 41.5, "set": {"circuit.R": 1.5}}])
    paths = every_event(on_kernel, source)
    end, burn_in = 0.9 * min(times[-1] for times, _ in paths), 17.25
    run = {"time": end, "burn_in": burn_in, "trajectories": TRAJECTORIES, "seed": 3}
    record = {"samples": 700, "keep": 2, "covariance": "exact", **RECORDS[record]}
    point = on_kernel({**source, "run": run, "record": record})
    recording = point.recording

    for stage, window in enumerate([(burn_in, 41.5), (41.5, end)]):
        marginal, joint, moments = (np.zeros_like(point[x][0]) for x in HISTOGRAMS)
        for row, (times, x) in enumerate(paths):
            weight = held(times, *window)
            assert_allclose(point["weight"][row, stage], window[1] - window[0])
            assert_allclose(point["integral"][row, stage], weight @ x, atol=1e-9)
            assert_allclose(point["square_integral"][row, stage], weight @ x**2, atol=1e-9)
            centre = weight @ x / weight.sum()
            centred = (x - centre).T * weight @ (x - centre)
            assert_allclose(point["centre"][row, stage], centre, atol=1e-9)
            assert_allclose(point["centred_square"][row, stage], np.diag(centred), atol=1e-9)
            for species in range(x.shape[1]):
                np.add.at(marginal[species], bins(recording, x, species), weight)
            for pair, (i, j) in enumerate(recording.pairs):
                np.add.at(joint[pair], (bins(recording, x, i), bins(recording, x, j)), weight)
                product = weight @ (x[:, i] * x[:, j])
                assert_allclose(point["product_integral"][row, stage, pair], product, atol=1e-9)
                about_means = point["centred_product"][row, stage, pair]
                assert_allclose(about_means, centred[i, j], atol=1e-9)
            v = np.column_stack([np.ones(len(x)), x])
            moments += v.T * weight @ v
        for name, expected in zip(HISTOGRAMS, (marginal, joint, moments), strict=True):
            assert_allclose(point[name][stage], expected, atol=1e-8, err_msg=name)
        centre = moments[0] / moments[0, 0]
        assert_allclose(point["moments_centre"][stage], centre, atol=1e-9)
        centred = moments - np.outer(moments[0], centre)
        assert_allclose(point["centred_moments"][stage], centred, atol=1e-8)
    is_cut = "upper" in record or "lower" in record
    assert point["marginal"][:, 0, -1].any() == is_cut

    # A sample is the state that holds at its time, not the one after the next jump.
    grid = recording.sample_times
    sampled = np.array([x[np.searchsorted(times, grid, "right") - 1] for times, x in paths])
    assert_array_equal(point["path"], sampled[:2])
    assert_array_equal(point["path_time"], [grid, grid])
    assert_array_equal(point["final_state"], sampled[:, -1])
    assert_array_equal(point["events"], [np.sum(times[1:] < end) for times, _ in paths])
    assert_array_equal(point["entry_state"][:, 0], [x[times < 41.5][-1] for times, x in paths])
    assert_allclose(
        point.timecourse(), [sampled.mean(axis=0), sampled.std(axis=0, ddof=1)], 0, 1e-7
    )


@pytest.mark.parametrize("genes", [2, 3])
def test_fates_are_detected_at_every_event(on_kernel, genes):
    source = symmetric(genes, schedule=[{"time": 100, "set": {"circuit.gamma": 0.6}}])
    paths = every_event(on_kernel, source)
    end = 0.9 * min(times[-1] for times, _ in paths)
    source["run"] = {"time": end, "trajectories": TRAJECTORIES, "seed": 3}
    point, first, switched = (
        on_kernel({**source, "fates": {"high": HIGH, "low": LOW, "stop": stop}})
        for stop in ("never", "first_fate", "first_switch")
    )
    transitions, dwell, course = (np.zeros_like(point[x]) for x in FATE_SUMS)
    for row, (times, x) in enumerate(paths):
        times, fate = times[times < end], fates_along(x[times < end], genes)
        changes = np.flatnonzero(np.diff(fate)) + 1
        assert len(changes) > 2
        assert point["first_fate"][row] == fate[changes[0]]
        assert point["final_fate"][row] == fate[-1]
        assert point["entry_fate"][row, 0] == fate[times < 100][-1]
        assert point["switches"][row] == len(changes) - 1
        assert point["first_fate_time"][row] == times[changes[0]]
        assert point["first_switch_time"][row] == times[changes[1]]
        for stopped, at in (first, changes[0]), (switched, changes[1]):
            assert (stopped["events"][row], stopped["end_time"][row]) == (at, times[at])
            assert stopped["status"][row] == Status.FATE
            assert_array_equal(stopped["final_state"][row], x[at])
            assert_allclose(stopped["weight"][row].sum(), times[at])
        for at in changes[1:]:
            transitions[int(times[at] >= 100), fate[at - 1], fate[at]] += 1
        has_fate = fate[:, None] == np.arange(genes)
        own_dwell = [held(times, 0, 100) @ has_fate, held(times, 100, end) @ has_fate]
        assert_allclose(point["fate_time"][row], own_dwell)
        exits = np.zeros((2, genes), int)
        np.add.at(exits, ((times[changes[1:]] >= 100).astype(int), fate[changes[1:] - 1]), 1)
        assert_array_equal(point["fate_exits"][row], exits)
        dwell += own_dwell
        course += has_fate[np.searchsorted(times, point.recording.sample_times, "right") - 1]
    for name, expected in zip(FATE_SUMS, (transitions, dwell, course), strict=True):
        assert_allclose(point[name], expected, err_msg=name)
    assert_array_equal(first["course_count"], TRAJECTORIES)
    assert_array_equal(first["course_sum"][-1], first["final_state"].sum(axis=0))


@pytest.mark.parametrize(("stop", "events"), [("first_fate", 0), ("never", 10)])
def test_a_cell_that_starts_committed_has_its_fate_at_time_zero(on_kernel, stop, events):
    source = symmetric(2, fates={"high": 40, "low": 20, "stop": stop})
    source["circuit"]["initial"] = [20, 40]
    point = on_kernel({**source, "run": {"events": 10, "trajectories": 9, "seed": 1}})
    assert_array_equal(point["first_fate"], 1)
    assert_array_equal(point["first_fate_time"], 0)
    assert_array_equal(point["events"], events)


def dying_out(**tables):
    rates = {"basal": 0, "production": 0, "degradation": 1}
    return {"circuit": {"N": 2, "initial": [3, 2]}, "rates": rates, **tables}


def test_a_state_with_no_possible_reaction_holds_to_the_end(on_kernel):
    point = on_kernel(dying_out(run={"time": 1e6, "burn_in": 1e5, "trajectories": 7, "seed": 1}))
    assert_array_equal(point["status"], Status.TIME)
    assert_array_equal(point["end_time"], 1e6)
    assert_array_equal(point["path"][:, 100:, :2], 0)
    assert_allclose(point["marginal"][0, :2, 0], 7 * 9e5)
    assert_allclose(point["joint"][0, 0, 0, 0], 7 * 9e5)


def test_a_run_limited_by_events_ends_when_none_is_possible(on_kernel):
    point = on_kernel(dying_out(run={"events": 1e15, "trajectories": 7, "seed": 1}))
    assert_array_equal(point["status"], Status.ABSORBED)
    assert_array_equal(point["path"][:, 1:, :2], 0)
    assert_allclose(point["weight"][:, 0], point["end_time"])
    assert np.all((point["events"] >= 5) & (point["end_time"] < 1e4))


def test_occupancy_accounts_for_every_promoter_and_every_bound_protein(on_kernel, kernel):
    if kernel == "network":
        pytest.skip("a network's promoters are species like any other")
    copies = 1 if kernel == "lanes" else [2, 3, 1]
    source = uneven(3, copies, schedule=[{"time": 30, "set": {"rates.binding": 2}}])
    source["rates"] |= {"basal": 0, "production": 0, "degradation": 0}
    run = {"time": 100, "burn_in": 10, "trajectories": 6, "seed": 1}
    point = on_kernel({**source, "run": run, "record": {"promoters": True}})
    occupancy, weight = point["occupancy"], point["weight"]
    assert_allclose(occupancy.sum(axis=3), weight[..., None] * np.broadcast_to(copies, 3))
    assert_allclose(occupancy[..., 1:].sum(axis=(2, 3)) + point["integral"].sum(axis=2), 6 * weight)
    assert_array_equal(occupancy[:, :, 0, 1], 0)  # gene 1 has no protein of its own


def test_sampled_covariance_estimates_the_exact_one(simulate):
    def covariance(kind, seed):
        run = {"time": 50, "trajectories": 20, "seed": seed}
        point = simulate(uneven(6, run=run, record={"covariance": kind})).point()
        assert point.recording.covariance == kind
        return point["moments"][0][np.triu_indices(7)] / point["weight"].sum()

    exact, sampled = ([covariance(x, seed) for seed in range(16)] for x in ("exact", "sampled"))
    gap = np.subtract(sampled, exact)
    error = gap.std(axis=0, ddof=1) / 4
    assert np.all(np.abs(gap.mean(axis=0)) < 6 * error)
    assert np.all(error < 0.05 * np.mean(exact, axis=0))
