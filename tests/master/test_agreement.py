"""`exact` against the reference solution, and the simulator against `exact`."""

import numpy as np
import pytest
from support import CONFIGS, TOLERANCE, two_gene_exact, z_scores

import switchsim

REGIMES = "coexistence", "exclusive", "critical"


def assert_law_matches(point, known):
    ours = {
        "mean_x": point["mean"][0],
        "var_x": point["covariance"][0][0],
        "cov_xy": point["covariance"][0][1],
        "p_x_zero": point["marginal"][0][0],
        "p_promoter_a": point["promoters"][0],
        "events_per_time": point["events_per_time"],
    }
    for key, value in ours.items():
        assert value == pytest.approx(known[key], rel=1e-6, abs=0), key
    marginal = known["marginal_x"]
    np.testing.assert_allclose(point["marginal"][0][: len(marginal)], marginal, 1e-6)


def test_the_critical_law_matches_the_reference():
    known = two_gene_exact("critical")
    config = switchsim.load_config(CONFIGS / "critical.toml")
    assert_law_matches(switchsim.exact(config)["points"][0], known)


@pytest.mark.slow
@pytest.mark.parametrize("regime", REGIMES)
def test_law_and_passage_time_match_the_reference(regime):
    known = two_gene_exact(regime)
    start = {"circuit.initial": [100, 0], "fates.high": 80, "fates.low": 20}
    point = switchsim.exact(switchsim.load_config(CONFIGS / f"{regime}.toml", start))["points"][0]
    assert_law_matches(point, known)
    assert point["fates"]["passage_time"] == pytest.approx(known["passage_time"], rel=1e-6)


def random_circuit(seed, genes, promoters, R):
    rng = np.random.default_rng(seed)

    def around(value, *shape):
        return value * 2 ** rng.uniform(-0.6, 0.6, shape)

    return {
        "circuit": {"N": genes, "R": R, "promoters": promoters},
        "rates": {
            "basal": around(0.3, genes),
            "production": around(1, genes),
            "degradation": around(1, genes),
            "binding": around(2, genes, genes),
            "unbinding": around(2, genes, genes),
        },
        "record": {"promoters": True, "samples": 3, "keep": 0},
        "run": {"trajectories": 200, "time": 2000, "burn_in": 50, "seed": seed},
    }


def worst_z(simulated, solved):
    weight = simulated["weight"][:, :, None]
    scores = []
    for name in "integral", "square_integral", "product_integral", "occupancy":
        exact = solved[name].reshape(1, -1)
        averages = simulated[name].reshape(len(weight), 1, -1) / weight
        scores.extend(z_scores(averages[:, exact > 0], exact[exact > 0]))
    return max(scores)


@pytest.mark.parametrize(
    ("seed", "genes", "promoters", "R"),
    [(1, 1, 4, 3), (2, 2, 1, 5), (3, 2, 1, 3), (4, 2, [2, 1], 1.5), (5, 3, 1, 0.2)],
)
def test_the_simulator_matches_and_a_wrong_rate_does_not(
    simulate, tmp_path, seed, genes, promoters, R
):
    source = random_circuit(seed, genes, promoters, R)
    switchsim.exact(switchsim.load_config(source), tmp_path / "exact.h5", tolerance=1e-8)
    with switchsim.open_result(tmp_path / "exact.h5") as result:
        solved = result.point()
    simulated = simulate(source).point()
    assert solved.recording.edges(0).tolist() == simulated.recording.edges(0).tolist()
    assert worst_z(simulated, solved) < TOLERANCE
    shares = simulated["marginal"] / simulated["weight"].sum()
    assert np.abs(shares - solved["marginal"]).sum(axis=-1).max() < 0.02
    wrong = {"rates.unbinding": 1.08 * source["rates"]["unbinding"]}
    assert worst_z(simulate(source, wrong).point(), solved) > TOLERANCE


def test_simulated_fates_match_and_a_wrong_rate_does_not(simulate):
    source = random_circuit(6, 2, 1, 4) | {"fates": {"high": 4, "low": 1}}
    source["run"] = {"trajectories": 20_000, "time": 1e4, "seed": 1}
    fates = switchsim.exact(switchsim.load_config(source), tolerance=1e-8)["points"][0]["fates"]
    exact = fates["first"][0], fates["mean_commitment_time"], fates["passage_time"]

    def z(overrides):
        run = simulate(source, {"fates.stop": "first_switch", **overrides}).point()
        began = run["first_fate_time"]
        samples = [run["first_fate"] == 0, began, run["first_switch_time"] - began]
        return z_scores(np.transpose(samples), exact).max()

    assert z({}) < TOLERANCE < z({"circuit.R": 3.6})
    run = simulate(source, {"run.trajectories": 200}).point()
    assert z_scores(run["switches"] / 1e4, 1 / fates["mean_switch_time"]) < TOLERANCE


def test_simulated_fates_follow_the_exact_ones_through_a_schedule(simulate):
    source = random_circuit(7, 2, 1, 3) | {"fates": {"high": 4, "low": 1}}
    source["run"] = {"trajectories": 40_000, "time": 8, "seed": 1}
    source["schedule"] = [{"time": 4, "set": {"rates.production": [0.4, 1.6]}}]
    config = switchsim.load_config(source)
    law = switchsim.exact(config, timecourse=True, tolerance=1e-8)["points"][0]["evolution"][-1]
    exact = [*law["mean"], *law["fates"]["first"], *law["fates"]["final"]]

    def z(overrides):
        run = simulate(source, overrides).point()
        fates = [run[name][:, None] == [0, 1] for name in ("first_fate", "final_fate")]
        return z_scores(np.hstack([run["final_state"], *fates]), exact).max()

    assert z({}) < TOLERANCE < z({"circuit.R": 3.15})
