"""Configs as a Python user meets them."""

import pickle

import pytest

import switchsim
from switchsim.errors import BadKey
from switchsim.loader import as_config

CIRCUIT = {"circuit": {"N": 2, "gamma": 2}, "run": {"time": 10}, "fates": {}}


def test_a_repr_shows_what_differs_from_the_defaults():
    sweep = {"circuit.R": {"from": 10, "to": 20, "count": 90}, "circuit.kappa": [1, 2]}
    assert repr(switchsim.load_config({**CIRCUIT, "sweep": sweep})) == (
        "Config(\n"
        "    circuit=CircuitSection(N=2, kappa=1.0, gamma=2.0, R=10.0),\n"
        "    rates=RatesSection(),\n"
        "    run=RunSection(time=10.0),\n"
        "    fates=FatesSection(),\n"
        "    sweep={'circuit.R': <90 entries>, 'circuit.kappa': (1, 2)},\n"
        ")"
    )


@pytest.mark.parametrize("form", ["written", "sbml"])
def test_a_large_model_has_a_short_repr(tmp_path, form):
    count = 1000 if form == "written" else 100
    species = {f"X{i}": 1 for i in range(count)}
    reactions = [{"equation": f"{name} -> 0", "rate": "k"} for name in species]
    source = {"network": {"species": species, "parameters": {"k": 2}, "reactions": reactions}}
    expected = "species=<1,000 entries>, parameters={'k': 2.0}, reactions=<1,000 entries>"
    if form == "sbml":
        pytest.importorskip("libsbml")
        source = {"network": {"sbml": str(switchsim.convert(source, tmp_path / "m.xml"))}}
        expected = " characters>"
    config = switchsim.load_config(source)
    for text in repr(config), str(config), repr(config.network), str(config.network):
        assert expected in text
        assert len(text) < 300


def test_a_config_may_be_a_path_a_mapping_or_itself(tmp_path):
    config = switchsim.load_config(CIRCUIT)
    path = tmp_path / "c.toml"
    path.write_text(config.to_toml())
    assert as_config(config) is config
    assert as_config(CIRCUIT) == as_config(path) == as_config(str(path)) == config


@pytest.mark.parametrize("source", [None, 3, [CIRCUIT], b"c.toml"])
def test_anything_else_gets_a_message(source):
    with pytest.raises(switchsim.InputError, match="is not a config; give the path"):
        as_config(source)


def test_overrides_must_be_a_mapping():
    with pytest.raises(switchsim.InputError, match="overrides must map dotted keys"):
        switchsim.load_config(CIRCUIT, ["circuit.gamma=2"])


def test_a_fault_in_a_key_can_leave_a_process_pool():
    error = BadKey("run.time", "is too long", 3)
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.key) == (str(error), "run.time")
