import numpy as np
import pytest
from scipy import stats
from support import CONFIGS

import switchsim
from switchsim.model.point import build_point

libsbml = pytest.importorskip("libsbml")

CIRCUIT = {
    "circuit": {"N": 2, "R": 10, "kappa": [2, 1], "gamma": 1.5, "promoters": [1, 2]},
    "rates": {"basal": 0.1, "production": [0.3, 0.1], "degradation": 0.2},
    "schedule": [{"time": 10, "set": {"rates.degradation": 0.1}}],
    "run": {"time": 20, "trajectories": 3000, "seed": 1},
    "record": {"samples": 2},
}
NETWORK = {
    "species": {"[red]": "2 * n", "α": 0, "cell": 3},
    "parameters": {"n": 10, "k": 0.5},
    "outputs": {"total": "`[red]` + 2 * α + (cell > 2)"},
    "reactions": [
        {"equation": "2 `[red]` -> α", "rate": "k / 10"},
        {"equation": "α -> 0", "propensity": "min(k, sqrt(total), log10(30))"},
        {"equation": "0 -> cell", "propensity": "if(cell, exp(-α / 9), 1)"},
    ],
    "events": [{"when": "time >= 1 and α > 2", "set": {"k": "k * 2", "cell": 0}}],
}


def likeness(one, other):
    """The least p-value of the proteins' distributions being the same."""
    return min(stats.ks_2samp(one[:, k], other[:, k], method="asymp").pvalue for k in range(2))


def assert_valid(path):
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.isError() or error.isFatal()] == []
    assert document.getLevel() == 3


@pytest.mark.parametrize("suffix", [".toml", ".xml"])
def test_a_converted_circuit_has_the_circuits_distribution(simulate, tmp_path, suffix):
    path = switchsim.convert(switchsim.load_config(CIRCUIT), tmp_path / f"circuit{suffix}")
    if suffix == ".xml":
        assert_valid(path)
        path = {"network": {"sbml": str(path)}, "run": CIRCUIT["run"]}
    converted = simulate(path, {"run.seed": 2}).point()["final_state"]
    assert likeness(converted, simulate(CIRCUIT).point()["final_state"]) > 1e-4
    wrong = simulate(CIRCUIT, {"circuit.R": 11}).point()["final_state"]
    assert likeness(converted, wrong) < 1e-4


def test_libroadrunner_agrees_on_an_exported_circuit(simulate, tmp_path):
    roadrunner = pytest.importorskip("roadrunner")
    steady = {table: values for table, values in CIRCUIT.items() if table != "schedule"}
    path = switchsim.convert(switchsim.load_config(steady), tmp_path / "circuit.xml")
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator = "gillespie"
    runner.integrator.seed, runner.integrator.variable_step_size = 1, False
    finals = []
    for _ in range(3000):
        runner.reset()
        finals.append(np.array(runner.simulate(0, 20, 2, ["X1", "X2"]))[-1])
    assert likeness(np.array(finals), simulate(steady).point()["final_state"]) > 1e-4
    wrong = simulate(steady, {"circuit.R": 11.5}).point()["final_state"]
    assert likeness(np.array(finals), wrong) < 1e-4


def test_a_network_survives_the_round_trip(simulate, tmp_path):
    xml = switchsim.convert(switchsim.load_config({"network": NETWORK}), tmp_path / "net.xml")
    assert_valid(xml)
    toml = switchsim.convert(xml, tmp_path / "net.toml")
    run = {"run.time": 5, "run.trajectories": 16, "run.seed": 1}
    before, after = (simulate(source, run).point() for source in ({"network": NETWORK}, toml))
    np.testing.assert_array_equal(before["path"], after["path"])


def test_a_circuits_fates_carry_over(tmp_path):
    config = switchsim.load_config(CONFIGS / "exclusive.toml", {"fates.stop": "first_fate"})
    fates = build_point(switchsim.load_config(switchsim.convert(config, tmp_path / "a.toml"))).fates
    assert (fates.species, fates.stop) == ((0, 1), "first_fate")
    assert fates.high == pytest.approx(0.8 * 99)


def test_a_sweep_is_kept_or_its_loss_is_told(tmp_path):
    config = switchsim.load_config({"network": NETWORK, "sweep": {"network.parameters.k": [1, 2]}})
    assert switchsim.load_config(switchsim.convert(config, tmp_path / "a.toml")).point_count == 2
    with pytest.warns(UserWarning, match="first point, network.parameters.k = 1"):
        switchsim.convert(config, tmp_path / "a.xml")


def test_the_command_keeps_what_is_there(cli, tmp_path):
    (tmp_path / "out.xml").write_text("mine")
    assert "--force" in cli("convert", CONFIGS / "toggle.toml", "out.xml", expect=2).stderr
    assert (tmp_path / "out.xml").read_text() == "mine"
    cli("convert", CONFIGS / "toggle.toml", "out.xml", "--force")
    assert_valid(tmp_path / "out.xml")
    with pytest.raises(switchsim.InputError, match=r"end the name with \.xml"):
        switchsim.convert(CONFIGS / "toggle.toml", tmp_path / "out.txt")
