"""Every kernel finds a named fate at the very event at which its condition comes to hold."""

import numpy as np
import pytest

from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate

CIRCUIT = {"N": 2, "R": 20, "gamma": 1.2}
BY_THRESHOLDS = {"high": 14, "low": 5}
BY_NAME = {"X1": "X1 >= 14 and X2 <= 5", "X2": "not (X2 < 14 or 5 < X1)"}
BY_FORMULA = {"X1": "2 * X1 >= 28 and X2 + 1 <= 6", "X2": "min(X2 - 14, 5 - X1) >= 0"}
ROWS = ["first_fate", "first_fate_time", "first_switch_time", "switches", "final_fate", "fate_time"]
ROWS += ["entry_fate", "final_state", "events", "end_time", "transitions", "course_fate"]

OVERLAPPING = [
    {"a": "X1 > 9", "b": "X2 > 9", "c": "X1 + X2 < 12"},
    {"a": "X1 > X2 + 6", "b": "X2 / (X1 + X2) > 0.7", "c": "X1 == 10 or X2 == 10 and X1 != 3"},
    {"a": "X1^2 > 8 * X2 + 40", "b": "log(X2) > 2.5 or abs(X1 - X2) < 1", "c": "sin(X1) > 0.99"},
    {"a": "if(X1 > 8, X2 < 4, X2 > 15)", "b": "sqrt(X1 * X2) > 11", "c": "floor(X1 / 4) == 2"},
]


def assert_same_rows(point, expected):
    assert expected["first_fate"].max() >= 0
    for name in ROWS:
        np.testing.assert_array_equal(point[name], expected[name], name)


@pytest.mark.parametrize("stop", ["never", "first_switch"])
def test_conditions_equal_to_thresholds_give_the_same_rows(on_kernel, stop):
    source = {
        "circuit": CIRCUIT,
        "run": {"trajectories": 9, "time": 4000, "seed": 3},
        "schedule": [{"time": 1500, "set": {"circuit.gamma": 1.1}}],
    }
    expected = on_kernel(source | {"fates": BY_THRESHOLDS | {"stop": stop}})
    assert expected["switches"].sum() > 3
    for when in BY_NAME, BY_FORMULA:
        assert_same_rows(on_kernel(source | {"fates": {"when": when, "stop": stop}}), expected)


@pytest.mark.parametrize("method", ["ode", "langevin"])
def test_so_they_do_under_the_continuous_methods(simulate, method):
    source = {
        "circuit": CIRCUIT | {"gamma": 2, "initial": [6, 4]},
        "run": {"time": 3000, "seed": 1, "method": method},
    }
    expected = simulate(source | {"fates": BY_THRESHOLDS}).point()
    assert expected["first_fate_time"][0] > 0
    for when in BY_NAME, BY_FORMULA:
        point = simulate(source | {"fates": {"when": when}}).point()
        assert point["first_fate"] == expected["first_fate"]
        assert point["first_fate_time"] == pytest.approx(expected["first_fate_time"], rel=1e-9)


def fates_taken(when, species, states):
    """Each new fate along a path, and its place there, straight from the definition."""
    values = dict(zip(species, states.T, strict=True))
    holds = np.column_stack([evaluate(parse(text), values) != 0 for text in when.values()])
    alone = np.flatnonzero(holds.sum(axis=1) == 1)
    fates = holds[alone].argmax(axis=1)
    is_new = np.diff(fates, prepend=-1) != 0
    return fates[is_new], alone[is_new]


def assert_follows_definition(point, when):
    expected = np.zeros((len(when), len(when)))
    for row, path in enumerate(point["path"]):
        fates, places = fates_taken(when, point.species, path)
        np.add.at(expected, (fates[:-1], fates[1:]), 1)
        assert point["final_fate"][row] == fates[-1]
        assert point["first_fate_time"][row] == point["path_time"][row, places[0]]
    assert expected.sum() > 20
    np.testing.assert_array_equal(point["transitions"][0], expected)


EVERY_EVENT = {
    "run": {"trajectories": 5, "events": 20_000, "seed": 5},
    "record": {"samples": 20_001, "keep": 5},
}


@pytest.mark.parametrize("when", OVERLAPPING)
def test_the_screen_misses_no_fate(on_kernel, when):
    point = on_kernel({"circuit": CIRCUIT, "fates": {"when": when}, **EVERY_EVENT})
    assert_follows_definition(point, when)


def test_nor_does_any_kernel_for_networks(simulate, for_kernel, network_kernel):
    reactions = [{"equation": f"0 -> {name}", "rate": 9} for name in ("X1", "X2")]
    reactions += [{"equation": f"{name} -> 0", "rate": 1} for name in ("X1", "X2")]
    network = {"species": {"X1": 0, "X2": 0}, "reactions": reactions, "outputs": {"D": "X1 - X2"}}
    when = {"a": "D > 3", "b": "D < -3 or X1 > 13"}
    source = {"network": for_kernel(network), "fates": {"when": when}, **EVERY_EVENT}
    point = simulate(source).point()
    assert point.kernel == network_kernel
    assert_follows_definition(point, when)


def test_very_many_fates(simulate):
    reactions = [{"equation": "0 -> X", "rate": 64}, {"equation": "X -> 0", "rate": 1}]
    when = {f"at {n}": f"X == {n}" for n in range(80)}
    source = {"network": {"species": {"X": 0}, "reactions": reactions}, "fates": {"when": when}}
    assert_follows_definition(simulate(source | EVERY_EVENT).point(), when)


@pytest.mark.parametrize("kernel", ["lanes", "counted lanes", "pools", "tree"])
def test_a_new_stage_is_judged_as_it_begins(on_kernel):
    source = {
        "circuit": CIRCUIT,
        "run": {"trajectories": 6, "time": 20, "seed": 1},
        "schedule": [{"time": 7, "set": {"circuit.R": 30}}],
        "fates": {"when": {"late": "R > 25"}, "stop": "first_fate"},
    }
    point = on_kernel(source)
    assert point["first_fate_time"].tolist() == point["end_time"].tolist() == [7] * 6
