"""Events whose triggers are not linear in time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import switchsim
from switchsim.model.point import build_point
from switchsim.results.arrays import Status
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

TURNS = 2 * np.pi * np.arange(5)


def counter(when, rate=0, **event):
    """N counts the firings, and the outputs hold the last one's time and the sum of all."""
    changes = {"N": "N + 1", "last": "time", "sum": "sum + time"}
    return {
        "species": {"N": 0, "X": 0},
        "parameters": {"last": 0, "sum": 0},
        "outputs": {"latest": "last", "total": "sum"},
        "reactions": [{"equation": "0 -> X", "rate": rate}],
        "events": [{"when": when, "set": changes, **event}],
    }


@pytest.mark.parametrize("births", [0, 1000])
@pytest.mark.parametrize(
    ("when", "end", "times"),
    [
        ("mod(time, 24) < 1", 100, [0, 24, 48, 72, 96]),
        ("mod(time, 24) == 0", 96, [0, 24, 48, 72, 96]),
        ("mod(time, 24) <= 0", 50, [0, 24, 48]),
        ("mod(time, 24) > 0", 50, [0, 24, 48]),
        ("mod(time, 24) == 6", 60, [6, 30, 54]),
        ("mod(time, 24) >= 6", 60, [6, 30, 54]),
        ("mod(time, 0.1) == 0", 50.05, np.arange(501) / 10),
        ("mod(time, 0.7) == 0.3", 70, 0.3 + 0.7 * np.arange(100)),
        ("mod(time, 0.1) == 0 and mod(time, 0.3) == 0", 30.05, 0.3 * np.arange(101)),
        ("mod(time, 24) < 1e-6", 1000, 24 * np.arange(42)),
        ("mod(time, 24) == 0 and time > 30", 100, [48, 72, 96]),
        ("mod(floor(time), 2) == 1", 6, [1, 3, 5]),
        ("floor(time) == 2.5", 6, []),
        ("floor(time) and time < 3", 6, [1]),
        ("sin(time) > 0.5", 30, TURNS + np.pi / 6),
        ("sin(time) == 0.5", 30, sorted([*TURNS + np.pi / 6, *TURNS + 5 * np.pi / 6])),
        ("sin(time) >= 1", 30, TURNS + np.pi / 2),
        ("sin(time) * cos(time) > 0.25", 30, np.pi / 12 + np.pi * np.arange(10)),
        ("tan(time) == 1", 10, np.pi / 4 + np.pi * np.arange(3)),
        ("log(time - 5) > 1", 30, [5 + np.e]),
        ("exp(-((time - 731) / 1e-4)^2) > 0.5", 1000, [731 - 1e-4 * np.sqrt(np.log(2))]),
        ("(time - last)^2 >= 9", 10, [3, 6, 9]),
        ("time >= last + 3", 10, [3, 6, 9]),
        ("time * (N + 1) >= 2 * (N + 1)^2", 7, [2, 4, 6]),
    ],
)
def test_an_event_fires_once_at_each_crossing(run_network, when, end, times, births):
    point = run_network(counter(when, births / end), run={"time": end})
    firings, _, latest, total = point["final_state"][0]
    assert firings == len(times)
    # A wave rounds to its peak a little early.
    tolerance = 1e-7 if when == "sin(time) >= 1" else 1e-13
    assert_allclose([latest, total], [max(times, default=0), sum(times)], rtol=tolerance)


def test_a_sample_at_a_crossing_sees_the_state_after(run_network):
    point = run_network(counter("mod(time, 2) == 0", at_start=False), record={"samples": 11})
    assert_array_equal(point["path"][0, :, 0], np.arange(11) // 2)
    assert point["events"][0] == 5


def test_a_crossing_at_a_change_of_stage_fires_once(run_network):
    network = counter("mod(time, period) == 0")
    network["parameters"]["period"] = 2
    schedule = [
        {"time": 4, "set": {"network.parameters.period": 2}},
        {"time": 9, "set": {"network.parameters.period": 3}},
    ]
    state = run_network(network, run={"time": 13}, schedule=schedule)["final_state"][0]
    assert (state[0], state[3]) == (7, 0 + 2 + 4 + 6 + 8 + 9 + 12)


def test_a_crossing_at_a_pause_has_fired_and_fires_once():
    config = switchsim.load_config({"network": counter("mod(time, 5) == 0"), "run": {"time": 20}})
    simulation = Simulation(prepare(build_point(config)), 1)
    for time, fired in (4.5, 1), (5, 2), (5, 2), (6, 2), (10, 3):
        simulation.advance_until(time)
        assert_array_equal(simulation.states[:, 0], fired)


def test_crossings_at_the_ends_of_epochs_fire_once(run_network):
    point = run_network(counter("mod(time, 1) == 0", at_start=False), run={"events": 20_000})
    assert (point["final_state"][0, 0], point["end_time"][0]) == (20_000, 20_000)


def test_a_count_and_a_signal_cross_either_way(run_network):
    """A birth or the falling curve may come first, but the event leaves no X above the curve."""
    network = counter("X > 6 + 5 * sin(time)", rate=3)
    network["events"][0]["set"]["X"] = 0
    point = run_network(network, run={"time": 300}, record={"samples": 30_001})
    room = 6 + 5 * np.sin(point["path_time"][0]) - point["path"][0, :, 1]
    assert 0 <= room.min() < 0.01


def test_a_trigger_that_can_never_hold_leaves_a_state_absorbed(run_network):
    point = run_network(counter("X > 5 and sin(time) > 0"), run={"events": 10})
    assert (point["status"][0], point["end_time"][0]) == (Status.ABSORBED, 0)


@pytest.mark.parametrize("start", [0, 1e6])
def test_a_trigger_that_bounds_cannot_settle_is_reported(run_network, start):
    with pytest.raises(switchsim.RunError, match=r"condition of the event .* cannot be followed"):
        run_network(
            counter(f"time >= {start} and sin(time + 1) > sin(time + 1)"), run={"time": 2e6}
        )
