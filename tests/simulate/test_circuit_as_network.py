"""A circuit that runs on the network's kernels is still a circuit to its user."""

import numpy as np
import pytest
from support import TOLERANCE, z_scores

import switchsim
from switchsim.model.point import Point, build_point

CIRCUIT = {"N": 2, "R": 4, "kappa": [1, 2], "gamma": 0.5, "promoters": [1, 2]}
RATES = {"basal": 0.5, "production": 1, "degradation": 1}


def solved(source, path):
    switchsim.exact(source, path)
    return switchsim.open_result(path).point()


@pytest.mark.parametrize("network_kernel", ["lanes", "scan"], indirect=True)
def test_means_and_occupancy_are_exact(simulate, monkeypatch, network_kernel, tmp_path):
    source = {
        "circuit": CIRCUIT,
        "rates": RATES,
        "run": {"trajectories": 200, "time": 120, "burn_in": 20, "seed": 1},
        "record": {"promoters": True},
    }
    exact = solved(source, tmp_path / "right.h5")
    wrong = solved({**source, "circuit": {**CIRCUIT, "gamma": 0.6}}, tmp_path / "wrong.h5")
    monkeypatch.setattr(Point, "needs_network", True)
    point = simulate(source).point()
    assert (point.kernel, point.species) == (network_kernel, ("X1", "X2"))
    np.testing.assert_allclose(point["occupancy"].sum(axis=-1)[:, 0], [[100, 200]] * 200)
    for name in "integral", "occupancy":
        assert z_scores(point[name] / 100, exact[name][0]).max() < TOLERANCE
    assert z_scores(point["occupancy"] / 100, wrong["occupancy"][0]).max() > TOLERANCE


@pytest.mark.parametrize(
    ("key", "before", "after"),
    [
        ("circuit.gamma", 0, 3),
        ("circuit.kappa.1", 2, 0),
        ("circuit.R", 4, 9),
        ("rates.basal", 0.5, 0.1),
        ("rates.binding", 1, 7),
    ],
)
def test_formulas_give_the_rates_that_numbers_give(key, before, after):
    def circuit(value):
        source = {"circuit": CIRCUIT, "rates": RATES, "run": {"time": 10}}
        return build_point(switchsim.load_config(source, {key: value})).model

    driven = circuit(f"if(time < 5, {before}, {after})")
    assert list(driven.symbols) == [key]
    for time, value in (0.0, before), (5.0, after):
        for name, rates in circuit(value).parameters.items():
            np.testing.assert_allclose(driven.at(time).parameters[name], rates, rtol=1e-15)
    np.testing.assert_array_equal(driven.exclusive_level, circuit(after).exclusive_level)


@pytest.mark.parametrize(
    "changes",
    [
        {"circuit.gamma": "0.2 + 3 * (time - 1)"},
        pytest.param(
            {"circuit.gamma": "if(mod(time, 1) < 0.5, 0, 4)", "circuit.R": "2 + 2 * sin(3 * time)"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_run_under_signals_agrees_with_the_master_equation(changes):
    source = {
        "circuit": {"N": 2, "R": 2, "initial": [3, 0]},
        "rates": RATES,
        "schedule": [{"time": 1, "set": changes}],
        "fates": {"high": 3, "low": 0},
        "run": {"trajectories": 20_000, "time": 3, "seed": 1},
        "record": {"samples": 3, "promoters": True},
    }
    solution = switchsim.exact(source, times=[3], stationary=False, tolerance=1e-8)
    (law,) = solution["points"][0]["evolution"]
    point = switchsim.run(source, workers=1).point()
    assert z_scores(point["final_state"], law["mean"]).max() < TOLERANCE
    assert z_scores(point["final_fate"] == 1, law["fates"]["final"][1]) < TOLERANCE
    np.testing.assert_allclose(point["occupancy"].sum(axis=(1, 3)), 3)
    faster = switchsim.load_config(source, {"rates.degradation": 1.1})
    wrong = switchsim.run(faster, workers=1).point()
    assert z_scores(wrong["final_state"], law["mean"]).max() > TOLERANCE


def test_a_gene_that_follows_a_signal_is_poisson():
    """With no activator or repressor in sight, B is made at basal + production."""
    genes = {"edges": ["A -| B"], "knockout": ["A"], "basal": 0, "production": 0, "degradation": 1}
    source = {
        "genes": genes,
        "schedule": [{"time": 1, "set": {"genes.production": "10 * (time - 1)"}}],
        "run": {"trajectories": 5000, "time": 3, "seed": 1},
        "record": {"samples": 3},
    }
    counts = switchsim.run(source, workers=1).point()["final_state"][:, 1]
    mean = 10 * (1 + np.exp(-2))
    assert z_scores(counts, mean) < TOLERANCE < z_scores(counts, 1.04 * mean)
    assert z_scores((counts - mean) ** 2, mean) < TOLERANCE
