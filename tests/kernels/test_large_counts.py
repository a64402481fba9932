"""Adding a constant to a count changes none of its second moments, however large it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import TOLERANCE

import switchsim

RUN = {"trajectories": 6, "time": 60, "burn_in": 10, "seed": 1}


def exchange(level, idle_reactions=0, **more):
    """A and B trade molecules at rates that do not depend on A. C never changes."""
    reactions = [{"equation": "A -> B", "propensity": 10}, {"equation": "B -> A", "rate": 1}]
    reactions += [{"equation": "0 -> 0", "rate": 0}] * idle_reactions
    return {"species": {"A": level, "B": 0, "C": level + 1}, "reactions": reactions, **more}


def assert_same_spread(large, small, stage=None, tolerance=1e-6):
    found, expected = (switchsim.analyze(x, stage=stage)["points"][0] for x in (large, small))
    for key in "variance", "variance_error", "mean_error", "covariance", "correlation":
        ours, theirs = np.array(found[key], float), np.array(expected[key], float)
        assert_allclose(ours, theirs, tolerance, err_msg=key)
    for key in "covariance", "covariance_error", "correlation":
        assert found["pairs"][0][key] == pytest.approx(expected["pairs"][0][key], tolerance)
    assert found["variance"][0] > 5
    assert found["variance"][2] == 0


@pytest.mark.parametrize(
    ("network_kernel", "covariance", "level", "tolerance"),
    [
        ("scan", "exact", 10**9, 1e-6),
        ("lanes", "exact", 10**9, 1e-6),
        ("tree", "sampled", 10**9, 1e-6),
        ("lanes", "sampled", 10**12, 1e-3),
    ],
    indirect=["network_kernel"],
)
def test_networks(simulate, network_kernel, covariance, level, tolerance):
    tables = {"run": RUN, "record": {"covariance": covariance, "samples": 31}}
    idle = 40 if network_kernel == "network tree" else 0
    large, small = (simulate({"network": exchange(x, idle), **tables}) for x in (level, 100))
    assert_same_spread(large, small, tolerance=tolerance)
    assert_allclose(large.point()["timecourse_sd"], small.point()["timecourse_sd"], tolerance)
    assert large.point().recording.width == (1, 1, 1)


def test_a_count_that_starts_far_away_and_differs_between_stages(simulate):
    def jumping(first, second):
        events = [
            {"when": "time >= 5", "set": {"A": f"A + {first}"}},
            {"when": "time >= 30", "set": {"A": f"A + {second}"}},
        ]
        network = exchange(100, events=events, parameters={"unused": 0})
        schedule = [{"time": 30, "set": {"network.parameters.unused": 1}}]
        return simulate({"network": network, "run": RUN, "schedule": schedule})

    large, small = jumping(10**9, 10**10), jumping(1, 1)
    for stage in 0, 1:
        assert_same_spread(large, small, stage, tolerance=1e-5)
    pooled = switchsim.analyze(large)["points"][0]["variance"][0]
    assert pooled == pytest.approx(0.4 * 0.6 * 1e20)


def circuit(level, **run):
    """Each gene is made at a steady rate, and nothing else happens."""
    rates = {"basal": [0.01, 0.03, 0], "production": 0, "degradation": 0, "binding": 0}
    return {
        "circuit": {"N": 3, "initial": level},
        "rates": rates,
        "run": RUN | {"time": 300} | run,
        "record": {"samples": 31},
    }


@pytest.mark.parametrize("kernel", ["lanes", "counted lanes", "tree"])
def test_circuits(simulate, kernel, force_kernel):
    large, small = (simulate(circuit(x)) for x in (10**9, 100))
    assert large.point().kernel == kernel
    assert_same_spread(large, small)
    assert_allclose(large.point()["timecourse_sd"], small.point()["timecourse_sd"], 1e-6)
    assert large.point().recording.width[2] == 1
    assert not large.point()["marginal"][..., -1].any()


def test_a_cell_that_leaves_the_burn_in_is_blind_to_its_neighbours_ends(simulate):
    """About 64 events each, so some lanes stop in the block in which all leave the burn-in."""
    source = circuit(10**9, time=16, trajectories=8)
    together = simulate(source, workers=1).point()
    assert together["events"].min() < 64 < together["events"].max()
    for row in range(8):
        alone = simulate(source, shard=(row, 8)).point()
        for name in "centre", "centred_square":
            assert_array_equal(alone[name][0], together[name][row], err_msg=name)


def test_the_langevin_equation(simulate):
    def with_level(level):
        source = circuit(level, method="langevin", step=0.5)
        source["rates"]["unbinding"] = 1
        return simulate(source)

    assert_same_spread(with_level(10**9), with_level(1000), tolerance=1e-5)


def test_a_solved_equation_has_no_spread_between_trajectories(simulate):
    result = simulate(circuit(10**9, method="ode"), {"rates.unbinding": 1})
    entry = switchsim.analyze(result)["points"][0]
    ramp = np.array([1, 3, 0]) * 290
    assert_allclose(entry["covariance"], np.outer(ramp, ramp) / 12, 1e-6)
    assert_array_equal(result.point()["timecourse_sd"], 0)


def test_the_variance_is_the_poisson_one_in_a_run_and_in_an_exact_solution(simulate, tmp_path):
    source = {"network": exchange(10**9), "run": RUN | {"trajectories": 200, "time": 200}}
    entry = switchsim.analyze(simulate(source))["points"][0]
    variance, error = entry["variance"][0], entry["variance_error"][0]
    assert abs(variance - 10) < TOLERANCE * error < abs(variance - 11)
    assert entry["fano"][0] == pytest.approx(variance / 1e9)

    switchsim.exact(switchsim.load_config(source), tmp_path / "exact.h5")
    solved = switchsim.analyze(tmp_path / "exact.h5")["points"][0]
    assert_allclose(solved["covariance"], [[10, -10, 0], [-10, 10, 0], [0, 0, 0]], 1e-6)
    with switchsim.open_result(tmp_path / "exact.h5") as exact:
        assert exact.point().recording.width == (1, 1, 1)
        assert exact.point()["marginal"][..., -1].max() < 1e-9
