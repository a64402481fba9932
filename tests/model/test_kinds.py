"""Every kind of model meets one protocol, and a new one needs only its module and one line."""

import pickle

import numpy as np
import pytest
from model.chain import Chain, ChainSection, chain_of_stage

import switchsim
from switchsim.config.tables import MODEL_TABLES
from switchsim.model.kinds import KINDS, kind_of, register
from switchsim.model.point import build_point

TRAJECTORIES = 400
CHAIN = {
    "chain": {"length": 2, "inflow": 3},
    "run": {"time": 30, "burn_in": 15, "trajectories": TRAJECTORIES, "seed": 1},
}
SCHEDULE = [{"time": 5, "set": {"chain.inflow": 1}}]
FATES = {"high": 6, "low": 1}


@pytest.fixture(autouse=True)
def _registered():
    register(Chain, ChainSection, chain_of_stage)
    yield
    KINDS.pop("chain", None)
    MODEL_TABLES.pop("chain", None)


def test_a_new_kind_runs_and_is_analysed(tmp_path):
    """Each stage of the chain holds a Poisson number, whose mean is the inflow."""
    switchsim.run({**CHAIN, "sweep": {"chain.inflow": [3, 3.3]}}, tmp_path / "out.h5").close()
    summary = switchsim.analyze(tmp_path / "out.h5")
    assert summary["model"] == "chain"
    right, wrong = summary["points"]
    assert right["species"] == ["S1", "S2"]
    assert np.all(np.abs(np.subtract(right["mean"], 3)) < 4 * np.array(right["mean_error"]))
    assert np.all(np.abs(np.subtract(wrong["mean"], 3)) > 4 * np.array(wrong["mean_error"]))


def test_a_new_kind_is_solved_exactly():
    (point,) = switchsim.exact({**CHAIN, "schedule": SCHEDULE})["points"]
    means = [stage["mean"] for stage in point["stages"]]
    np.testing.assert_allclose(means, [[3, 3], [1, 1]], rtol=1e-6)


@pytest.mark.parametrize("sweep", [{}, {"chain.inflow": [2, 3]}])
def test_a_new_kind_is_plotted(tmp_path, sweep):
    config = switchsim.load_config(
        {**CHAIN, "fates": FATES, "sweep": sweep}, {"run.trajectories": 20}
    )
    assert switchsim.plot(switchsim.run(config), tmp_path / "out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_new_kind_converts_to_a_network_with_the_same_trajectories(tmp_path):
    config = {**CHAIN, "schedule": SCHEDULE, "fates": FATES}
    converted = switchsim.load_config(switchsim.convert(config, tmp_path / "network.toml"))
    assert kind_of(converted).kind == "network"
    ours = switchsim.run(config).point()
    theirs = switchsim.run(converted).point()
    np.testing.assert_array_equal(ours["path"], theirs["path"])


def test_a_new_kind_converts_to_sbml(tmp_path):
    pytest.importorskip("libsbml")
    path = switchsim.convert({**CHAIN, "schedule": SCHEDULE}, tmp_path / "chain.xml")
    network = build_point(switchsim.load_config({"network": {"sbml": str(path)}})).networks[0]
    assert network.species == ("S1", "S2")
    assert network.variables == {"inflow": 3}
    assert [event.assignments for event in network.events] == [{"inflow": 1}]


def test_a_new_kind_has_a_config_like_any_other(tmp_path):
    config = switchsim.load_config(CHAIN, {"Chain.Inflow": "2"})
    assert config.chain.inflow == 2
    assert "chain=ChainSection(length=2, inflow=2.0)" in repr(config)
    (tmp_path / "c.toml").write_text(config.to_toml())
    assert (
        switchsim.load_config(tmp_path / "c.toml") == config == pickle.loads(pickle.dumps(config))
    )
    assert config != switchsim.load_config(CHAIN)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"chain.inflow": -1}, "chain.inflow = -1: must not be negative"),
        ({"chain.lenght": 1}, "chain.lenght: is not a known key; did you mean length"),
        ({"sweep.chain.length": [1, 2]}, "sweep.chain.length: cannot be swept"),
        ({"sweep.circuit.R": [1, 2]}, r"is no part of a \[chain\] model"),
        ({"circuit.N": 2}, r"chain: cannot stand beside \[circuit\]"),
    ],
)
def test_a_new_kind_gets_the_usual_messages(overrides, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.load_config(CHAIN, overrides)


def test_a_file_of_a_kind_that_is_not_registered_is_refused_by_name(tmp_path):
    config = switchsim.load_config(CHAIN, {"run.trajectories": 1})
    switchsim.run(config, tmp_path / "out.h5").close()
    del KINDS["chain"], MODEL_TABLES["chain"]
    with pytest.raises(switchsim.InputError, match=r"chain = .*is not a known key"):
        switchsim.analyze(tmp_path / "out.h5")


@pytest.mark.parametrize(
    "source",
    [
        {"circuit": {"N": 3, "gamma": 2, "kappa": [1, 2, 3]}},
        {"degenerate": {"phi": "1 - x^2 - y^3", "f": "exp(y)", "alpha": 2, "center": [0.5, -1]}},
    ],
)
def test_a_vector_field_has_the_jacobian_of_its_drift(source):
    model = build_point(switchsim.load_config(source)).model
    field = model.vector_field()
    states = np.random.default_rng(1).uniform(0.5, 2, (4, len(model.species)))
    step = 1e-6
    columns = [
        (field.drift(states + shift) - field.drift(states - shift)) / (2 * step)
        for shift in step * np.eye(len(model.species))
    ]
    np.testing.assert_allclose(field.jacobian(states), np.stack(columns, axis=-1), atol=1e-7)


def test_a_circuit_whose_rates_are_too_large_for_a_network_is_refused(tmp_path):
    source = {"circuit": {"N": 1, "R": 1e80}, "rates": {"production": 1e80}}
    with pytest.raises(switchsim.InputError, match=r"production_1.*comes to 1e\+160"):
        switchsim.convert(source, tmp_path / "out.toml")
