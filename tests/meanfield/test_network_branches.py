"""Branches of a network's steady states, and the bifurcations on them, against closed forms."""

import numpy as np
import pytest
from biomodels import network_of, published_models
from fixtures.small_networks import network

import switchsim

SCHLOGL = network(
    {"X": 250},
    ("2 X -> 3 X", 0.03),
    ("3 X -> 2 X", 1e-4),
    ("0 -> X", "k"),
    ("X -> 0", 3.5),
    parameters={"k": 200},
)
TOGGLE = network(
    {"X": 3, "Y": 0},
    ("0 -> X", "a / (1 + Y^2)"),
    ("0 -> Y", "b / (1 + X^2)"),
    ("X -> 0", 1),
    ("Y -> 0", 1),
    parameters={"k": 5, "a": "k", "b": "k"},
)
BRUSSELATOR = network(
    {"X": 1, "Y": 1},
    ("0 -> X", 1),
    ("2 X + Y -> 3 X", 2),
    ("X -> Y", "k * X"),
    ("X -> 0", 1),
    parameters={"k": 3},
)
INFECTION = network({"S": 99, "I": 1}, ("S + I -> 2 I", 0.02), ("I -> S", 1))
CIRCLE = network({"X": 1}, ("0 -> X", "99 + (k - 3)^2 + X^2"), ("X -> 0", 20), parameters={"k": 1})


def bifurcations(report):
    """Each with the number of stable states below and above it."""
    return [
        (one["kind"], one["value"], int(one["below"].split()[0]), int(one["above"].split()[0]))
        for one in report["bifurcations"]
    ]


def test_the_folds_of_the_schlogl_model_and_the_branch_between_them():
    report = switchsim.theory({**SCHLOGL, "sweep": {"network.parameters.k": [0, 400]}})
    inflow = np.polynomial.Polynomial([0, 3.5, -0.03 / 2, 1e-4 / 6])  # that keeps X steady
    low, high = sorted(inflow(inflow.deriv().roots()))
    assert bifurcations(report) == [
        ("fold", pytest.approx(low, rel=1e-9), 1, 2),
        ("fold", pytest.approx(high, rel=1e-9), 2, 1),
    ]
    branches = report["branches"]
    assert [branch["stability"] for branch in branches] == ["stable", "unstable", "stable"]
    for branch in branches:
        np.testing.assert_allclose(inflow(np.ravel(branch["x"])), branch["values"], atol=1e-6)


@pytest.mark.parametrize(
    ("model", "key", "values", "expected"),
    [
        (TOGGLE, "parameters.k", [0.1, 100], [("pitchfork", 2, 1, 2)]),
        (BRUSSELATOR, "parameters.k", [1, 2.3], [("hopf", 2, 1, 0)]),
        (INFECTION, "species.S", [10, 100], [("transcritical", 49, 1, 1)]),
        pytest.param(
            CIRCLE,
            "parameters.k",
            [0, 5],
            [("fold", 2, 0, 1), ("fold", 4, 1, 0)],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_each_kind_is_named_and_located(model, key, values, expected):
    report = switchsim.theory({**model, "sweep": {f"network.{key}": values}})
    assert bifurcations(report) == [
        (kind, pytest.approx(value, rel=1e-6), *counts) for kind, value, *counts in expected
    ]
    assert report["bifurcations_note"] is None


@pytest.mark.slow
def test_branches_that_only_come_close_do_not_bifurcate():
    """The unstable level is about 50 * 0.45^(1 / (h - 1)), beside a stable one of 0."""
    laws = ("0 -> X", "100 * X^h / (50^h + X^h)"), ("X -> 0", 0.9)
    config = network({"X": 0}, *laws, parameters={"h": 2})
    assert not bifurcations(switchsim.theory({**config, "sweep": {"network.parameters.h": [1, 4]}}))


def test_a_scheduled_value_is_followed_in_its_stage():
    config = {
        **TOGGLE,
        "schedule": [{"time": 5, "set": {"network.parameters.k": 1}}],
        "sweep": {"schedule.0.set.network.parameters.k": [1, 3]},
    }
    (found,) = switchsim.theory(config)["bifurcations"]
    assert (found["stage"], found["value"]) == (1, pytest.approx(2))


def test_two_swept_keys_give_a_map_of_the_attractors():
    sweep = {"network.parameters.a": [1, 5, 20], "network.parameters.b": [1, 5]}
    axes = switchsim.plot_theory({**TOGGLE, "sweep": sweep}).axes[0]
    assert axes.collections[0].get_array().tolist() == [[1, 1, 1], [1, 2, 1]]
    assert [line.get_label() for line in axes.lines] == ["fold", "fold"]


def test_the_pictures_show_what_the_model_has_room_for():
    def labels(figure):
        return {line.get_label() for line in figure.axes[0].lines}

    assert labels(switchsim.plot_theory(SCHLOGL)) >= {"stable", "unstable"}
    assert labels(switchsim.plot_theory(TOGGLE)) >= {"nullcline of X", "stable", "saddle"}
    (axes,) = switchsim.plot_theory(TOGGLE, species="Y").axes
    assert sorted(text.get_text() for text in axes.texts) == ["0.209", "4.79"]
    with pytest.raises(switchsim.InputError, match="is not a species"):
        switchsim.plot_theory(TOGGLE, species=["Z"])
    with pytest.raises(switchsim.InputError, match="exactly two keys"):
        switchsim.plot_theory(TOGGLE, kind="map")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*SBML")
def test_the_stem_cell_switch_is_drawn_against_its_input():
    ((_, text),) = published_models({203})
    table = network_of(text)
    size = table["molecules_per_unit"]
    config = {"network": table, "sweep": {"network.species.A": [0, 200 * size]}}
    assert bifurcations(switchsim.theory(config)) == [
        ("fold", pytest.approx(58.98 * size, rel=1e-3), 1, 2),
        ("fold", pytest.approx(87.74 * size, rel=1e-3), 2, 1),
    ]
    (axes,) = switchsim.plot_theory(config, species="NANOG").axes
    assert {"stable", "saddle"} <= {line.get_label() for line in axes.lines}
