"""Sweeps, schedules, the screen and the pictures of `switchsim theory`."""

import json

import pytest
from support import CONFIGS

import switchsim
from switchsim.plots.theory.draw import plot_theory

RING = {"phi": "x^2 + y^2 - mu", "parameters": {"mu": 1}}


def bifurcations(sweep, **tables):
    report = switchsim.theory(switchsim.load_config({**tables, "sweep": sweep}))
    assert report["steady_states"] == report["points"][0]["steady_states"]
    return [(one["value"], one["kind"], one["basal"]) for one in report["bifurcations"]]


def near(value):
    return pytest.approx(value, rel=2e-6, abs=1e-7)


@pytest.mark.parametrize(
    "gammas",
    [[0.5, 2], [2, 1, 0.5], [1, 1.1], {"from": 0.01, "to": 50, "count": 9, "scale": "log"}],
)
def test_both_bifurcations_of_two_genes_are_located_between_swept_values(gammas):
    assert bifurcations({"circuit.gamma": gammas}, circuit={"N": 2})[:2] == [
        (near(1), "degenerate", False),
        (near(1 + 100 / 49.5**2), "pitchfork", True),
    ]


def test_three_genes_decide_through_a_fold():
    # The fold is where the quadratic for one high gene has a double root.
    fold = (99**2 + 400) / (99**2 - 400)
    found = bifurcations({"circuit.gamma": [1.01, 2]}, circuit={"N": 3})
    assert [kind for _, kind, _ in found] == ["fold", "transcritical"]
    assert found[0][0] == near(fold)


def test_extinction_ends_where_beta_kappa_is_1():
    found = bifurcations({"circuit.R": [0.2, 10]}, circuit={"N": 12, "kappa": 2})
    assert found == [(near(0.5), "transcritical", False)]


def test_unequal_genes_are_invaded_one_at_a_time():
    tables = {"circuit": {"N": 2, "kappa": [1, 1.5]}, "rates": {"basal": 0}}
    found = bifurcations({"circuit.gamma": [0.5, 2]}, **tables)
    assert found[:2] == [
        (near(99 / (149 / 1.5)), "transcritical", False),
        (near(149 / 99), "transcritical", False),
    ]


@pytest.mark.slow
def test_a_cycle_of_three_genes_is_born_in_a_hopf_bifurcation():
    rates = {"binding": [[1, 0.9, 1.8], [1.8, 1, 0.9], [0.9, 1.8, 1]], "unbinding": 1}
    found = bifurcations({"rates.basal": [0.01, 0.2]}, circuit={"N": 3}, rates=rates)
    assert found[-1][1:] == ("hopf", True)


def test_a_basal_rate_that_leaves_zero_is_no_bifurcation():
    assert bifurcations({"rates.basal": [0, 0.01]}, circuit={"N": 2, "gamma": 2}) == []


def test_a_swept_change_is_followed_in_its_own_stage():
    tables = {"circuit": {"N": 2, "gamma": 0.5}}
    tables["schedule"] = [{"time": 10, "set": {"circuit.gamma": 2}}]
    found = bifurcations({"schedule.0.set.circuit.gamma": [0.7, 1.02]}, **tables)
    assert found == [(near(1), "degenerate", False)]
    report = switchsim.theory(switchsim.load_config(tables))
    stages = [(stage["start"], stage["regime"]) for stage in report["stages"]]
    assert [report["regime"], *stages] == ["coexistence", (0, "coexistence"), (10, "exclusive")]


def test_a_map_gains_its_ring_and_then_overshoots_it():
    tables = {"degenerate": {**RING, "kind": "map", "alpha": 0.5, "beta": 0.5}}
    assert bifurcations({"degenerate.parameters.mu": [-1, 3]}, **tables) == [
        (near(0), "degenerate", None),
        (near(2), "curve", None),
    ]


@pytest.mark.parametrize(
    ("tables", "on_screen", "drawn"),
    [
        ({"circuit": {"N": 1}}, "Regime: single", "d X1 / dt"),
        ({"circuit": {"N": 2, "names": ["[red]", "$x$"]}}, "[red] + $x$ = 99", "nullcline of $x$"),
        ({"circuit": {"N": 40, "gamma": 2}}, "1.100e12 steady states", "each other gene"),
        ({"circuit": {"N": 3, "kappa": [1, 2, 3]}}, "kappa = [1, 2, 3]", "states projected"),
        ({"circuit": {"N": 2}, "rates": {"degradation": 0}}, "never degraded", "never degraded"),
        ({"circuit": {"N": 2}, "sweep": {"circuit.gamma": [0.5, 2]}}, "1.04081", "pitchfork"),
        ({"degenerate": RING}, "A degenerate bifurcation", "φ = 0, stable"),
        ({"degenerate": {**RING, "f": "x"}}, "f is finite and never 0: fails", "premises fail"),
        pytest.param(
            {"degenerate": RING, "sweep": {"degenerate.parameters.mu": [-1, 1]}},
            "stable to degenerate",
            "degenerate, 0",
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.filterwarnings("error")
def test_screen_and_picture(tables, on_screen, drawn, tmp_path, monkeypatch):
    # A few streamlines test as much as many, in a fifth of the time.
    monkeypatch.setattr("switchsim.plots.theory.marks.FLOW_DENSITY", 0.2)
    config = switchsim.load_config(tables)
    assert on_screen in " ".join(switchsim.theory(tables, text=True).split())
    plot_theory(config, tmp_path / "theory.svg")
    assert drawn in (tmp_path / "theory.svg").read_text(encoding="utf-8")


def test_the_command_prints_only_json_beside_its_picture(cli, tmp_path):
    arguments = "--json", "--set", "circuit.N=1", "-o", "portrait.png"
    report = json.loads(cli("theory", CONFIGS / "critical.toml", *arguments).stdout)
    assert [state["x"] for state in report["steady_states"]] == [[0], [99]]
    assert (tmp_path / "portrait.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_drawn_is_refused(tmp_path):
    config = switchsim.load_config({"circuit": {"N": 2}, "sweep": {"circuit.N": [2, 3]}})
    assert "nothing to follow" in switchsim.theory(config)["bifurcations_note"]
    with pytest.raises(switchsim.InputError, match="needs a real value"):
        plot_theory(config, tmp_path / "diagram.png", kind="bifurcation")
