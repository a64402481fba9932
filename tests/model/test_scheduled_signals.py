"""Values that are expressions of time, in every kind of model."""

import numpy as np
import pytest
from support import TOLERANCE, z_scores

import switchsim
from switchsim.errors import InputError
from switchsim.model.point import build_point

CIRCUIT = {"circuit": {"N": 2, "R": 4}}
GENES = {"genes": {"edges": ["A -| B", "B -| A"]}}
DEGENERATE = {"degenerate": {"phi": "a", "parameters": {"a": 1}}}
RUN = {"time": 100, "seed": 1}


def scheduled(model, key, value, time=10, run=RUN):
    return {**model, "schedule": [{"time": time, "set": {key: value}}], "run": run}


@pytest.mark.parametrize(
    ("model", "key", "value", "problem"),
    [
        (CIRCUIT, "circuit.gamma", "2 - time / 25", "goes below 0 at time 50;"),
        (CIRCUIT, "rates.basal", "if(abs(time - 71) < 1e-9, -1, 1)", "below 0 at time 71;"),
        (CIRCUIT, "circuit.kappa", [1, "sqrt(40 - time)"], "has no value at time 40;"),
        (CIRCUIT, "circuit.R", "exp(9 * time)", "in size at time"),
        (CIRCUIT, "circuit.gamma", "1 + tme", "or an expression of time"),
        (CIRCUIT, "circuit.gamma", "X1 * time", "X1.* is not defined"),
        (GENES, "genes.threshold", "max(0, 30 - time)", "no longer above 0 at time 30;"),
        (DEGENERATE, "degenerate.noise", "sin(time / 10)", "goes below 0 at time 31.4159;"),
    ],
)
def test_a_bad_signal_is_refused_where_it_is_written(model, key, value, problem):
    with pytest.raises(InputError, match=f"schedule.0.set.{key}.*{problem}"):
        switchsim.load_config(scheduled(model, key, value))


def test_a_signal_need_be_in_range_only_within_its_stage():
    signal = "sqrt(time - 10) * (1 - time / 100)"
    switchsim.load_config(scheduled(CIRCUIT, "rates.basal", signal))
    with pytest.raises(InputError, match="goes below 0 at time 100;"):
        switchsim.load_config(scheduled(CIRCUIT, "rates.basal", signal, run={"events": 10}))


@pytest.mark.parametrize("ending", [".toml", ".xml"])
@pytest.mark.parametrize(
    ("model", "key"),
    [(CIRCUIT, "circuit.gamma"), (CIRCUIT, "circuit.R"), (GENES, "genes.production")],
)
def test_convert_keeps_the_rates_of_every_time(tmp_path, model, key, ending):
    source = scheduled(model, key, "2 + sqrt(time - 10) + if(mod(time, 8) < 2, 5, 0)")
    source["schedule"].append({"time": 50, "set": {key: 3}})
    path = switchsim.convert(source, tmp_path / f"model{ending}")
    converted = path if ending == ".toml" else {"network": {"sbml": str(path)}}

    def rates(config, time):
        point = build_point(switchsim.load_config(config))
        network = point.networks[np.searchsorted(point.starts, time, "right") - 1]
        return network.propensities(np.arange(1, 1 + len(network.counted)), time)

    for time in 5, 10, 17, 20, 60:
        np.testing.assert_allclose(rates(converted, time), rates(source, time), rtol=1e-13)


def test_theory_says_that_it_holds_a_signal():
    source = scheduled(CIRCUIT, "circuit.gamma", "time / 5")
    held = switchsim.theory(source)["stages"][1]
    constant = switchsim.theory(scheduled(CIRCUIT, "circuit.gamma", 2))["stages"][1]
    assert held == {**constant, "held_signals": {"circuit.gamma": 2}}
    assert "circuit.gamma varies with time" in str(switchsim.theory(source, text=True))


def test_a_degenerate_system_feels_a_pulse_far_shorter_than_its_step():
    """x' = -alpha(t) x, and y' = -a(t) y."""
    system = {"phi": 1, "g": "a", "initial": [1, 1], "parameters": {"a": "time / 1e4"}}
    system["alpha"] = "if(abs(time - 33.33) < 1e-4, 5e3, 0)"
    point = switchsim.run({"degenerate": system, "run": RUN}).point()
    np.testing.assert_allclose(point["final_state"][0], np.exp([-1, -0.5]), rtol=3e-3)


@pytest.mark.parametrize(("kind", "variance"), [("sde", 8**3 / 3), ("map", 7 * 8 * 15 / 6)])
def test_noise_that_follows_time_adds_up(kind, variance):
    system = {"kind": kind, "phi": 0, "noise": "time"}
    run = {"time": 8, "trajectories": 4000, "seed": 1} | ({"step": 0.1} if kind == "sde" else {})
    config = {"degenerate": system, "run": run, "record": {"samples": 3}}
    squares = switchsim.run(config).point()["final_state"].ravel() ** 2
    assert z_scores(squares, variance) < TOLERANCE < z_scores(squares, 1.15 * variance)


def test_a_degenerate_system_under_a_signal_has_no_verdict():
    source = scheduled(DEGENERATE, "degenerate.parameters.a", "1 + sin(time)")
    first, second = switchsim.analyze(switchsim.run(source))["points"][0]["stages"]
    assert first["theory"]
    assert (second["theory"], second["signals"]) == (None, ["degenerate.parameters.a"])


def test_no_fate_of_a_degenerate_system_uses_a_signal():
    source = scheduled(DEGENERATE, "degenerate.parameters.a", "1 + sin(time)")
    with pytest.raises(InputError, match='"a", which follows time'):
        switchsim.load_config(source | {"fates": {"when": {"Far": "x > a"}}})
