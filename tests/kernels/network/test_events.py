import numpy as np
import pytest
from support import TOLERANCE, z_scores

import switchsim


@pytest.fixture
def course(run_network):
    """The count of X at the times 0 to 4, under events alone."""

    def course(*events, parameters=None, **tables):
        entries = [{"when": when, "set": values, **dict(*more)} for when, values, *more in events]
        network = {"species": {"X": 0, "Y": 0}, "parameters": parameters or {}, "events": entries}
        point = run_network(network, run={"time": 4}, record={"samples": 5}, **tables)
        return point["path"][0, :, 0].tolist()

    return course


@pytest.mark.parametrize(
    ("when", "counts"),
    [
        ("time >= 2", [0, 0, 1, 1, 1]),
        ("time > 2", [0, 0, 1, 1, 1]),
        ("5 <= 2 * time", [0, 0, 0, 1, 1]),
        ("time >= 4", [0, 0, 0, 0, 1]),
        ("time >= 0", [1, 1, 1, 1, 1]),
        ("time == 1 or time == 3", [0, 1, 1, 2, 2]),
        ("time < 1 or time >= 3", [1, 1, 1, 2, 2]),
        ("time >= 1 and Y > 0", [0, 0, 0, 0, 0]),
    ],
)
def test_a_sample_at_an_events_time_sees_it(course, when, counts):
    assert course((when, {"X": "X + 1"})) == counts


def test_a_trigger_that_holds_at_the_start_need_not_fire(course):
    assert course(("time >= 0", {"X": 1}, {"at_start": False}))[-1] == 0
    assert course(("time > 0", {"X": 1}, {"at_start": False}))[-1] == 1


def test_an_event_can_move_its_own_moment(course):
    event = ("time >= due", {"X": "X + 1", "due": "due + 0.5"})
    assert course(event, parameters={"due": 1}) == [0, 1, 3, 5, 7]


def test_events_set_each_other_off(course):
    assert course(("Y > 0", {"X": 7}), ("time >= 3", {"Y": 1})) == [0, 0, 0, 7, 7]


def test_an_events_assignments_are_simultaneous(course):
    assert course(("time >= 1", {"Y": 5, "X": "Y + 1"}))[-1] == 1


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({}, 3),
        ({"values_from_trigger": False}, 8),
        ({"persistent": False}, 5),
        ({"priority": 9}, 5),
    ],
)
def test_the_order_of_simultaneous_events(course, options, count):
    second = ("time >= 1 and X < 3", {"X": "X + 3"}, {"priority": 1} | options)
    assert course(second, ("time >= 1", {"X": 5}, {"priority": 2}))[-1] == count


def test_chance_settles_equal_priorities(run_network):
    events = [{"when": "time >= 1", "set": {"X": x}, "priority": 1} for x in (0, 1)]
    final = run_network({"species": {"X": 5}, "events": events}, 2000)["final_state"]
    assert z_scores(final, 0.5) < TOLERANCE < z_scores(final, 0.6)


def test_a_schedule_can_turn_a_trigger_but_not_set_what_an_event_sets(course):
    schedule = [{"time": 2, "set": {"network.parameters.k": 1}}]
    assert course(("k > 0", {"X": 3}), parameters={"k": 0}, schedule=schedule) == [0, 0, 3, 3, 3]
    with pytest.raises(switchsim.InputError, match="also set by an event"):
        course(("time > 1", {"k": 0}), parameters={"k": 1}, schedule=schedule)


@pytest.mark.parametrize("idle", [0, 80])
@pytest.mark.parametrize(("rate", "is_right"), [(1, True), (1.05, False)])
def test_an_event_refreshes_all_that_depends_on_it(run_network, idle, rate, is_right):
    reactions = [
        {"equation": "E -> E + A", "rate": rate},
        {"equation": "0 -> B", "propensity": "k"},
        {"equation": "0 -> C", "propensity": "twice^2 / 40"},
        {"equation": "0 -> D", "propensity": "if(time >= 9 and time < 9.5, 20, 0)"},
        *[{"equation": "0 -> 0", "rate": 0}] * idle,
    ]
    network = {
        "species": dict.fromkeys("ABCDE", 0),
        "parameters": {"k": 0},
        "outputs": {"twice": "2 * E"},
        "reactions": reactions,
        "events": [{"when": "time >= 9", "set": {"E": 10, "k": 10}}],
    }
    final = run_network(network, 2000, record={"samples": 2})["final_state"]
    assert (z_scores(final[:, :4], 10).max() < TOLERANCE) == is_right
    assert (final[:, 5] == 20).all()


@pytest.mark.parametrize(("rate", "is_right"), [(10, True), (10.5, False)])
def test_a_state_trigger_fires_at_each_crossing(run_network, rate, is_right):
    network = {
        "species": {"X": 0, "resets": 0},
        "reactions": [{"equation": "0 -> X", "rate": rate}],
        "events": [{"when": "X > 4", "set": {"X": 0, "resets": "resets + 1"}}],
    }
    point = run_network(network, 1000)
    np.testing.assert_array_equal(point["final_state"] @ [1, 5], point["events"])
    assert not point["marginal"][0, 0, 5:].any()
    assert (z_scores(point["events"], 100) < TOLERANCE) == is_right


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("time >= 1", {"X": "Y - 1"})], 'sets "X" to -1 at time 1, with Y = 0'),
        ([("time >= 1", {"X": "Y + 0.5"})], 'sets "X" to 0.5'),
        ([("X == 0", {"X": 1}), ("X == 1", {"X": 0})], "without end"),
    ],
)
def test_a_faulty_event_is_named(course, events, message):
    with pytest.raises(switchsim.RunError, match=message):
        course(*events)
