"""Fate shares, censored waits, switching and the decision, against exact answers."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import TOLERANCE

import switchsim
from switchsim.analysis.errorbars import rate_interval, share_interval
from switchsim.analysis.fates.survival import Survival

# One protein is made at rate 1 and never lost, so it reaches 5 after a gamma-distributed time.
COUNTER = {
    "circuit": {"N": 1, "kappa": 0, "R": 1},
    "rates": {"basal": 1, "degradation": 0},
    "fates": {"high": 5, "low": 0},
    "run": {"trajectories": 20_000, "time": 60, "seed": 1},
    "record": {"samples": 2},
}
PASSAGE = {
    "circuit": {"N": 2, "initial": [100, 0]},
    "fates": {"high": 80, "low": 20, "stop": "first_switch"},
    "run": {"time": 1e9, "seed": 1},
    "record": {"samples": 2},
}


@pytest.mark.parametrize(
    ("kappa", "gamma", "cells", "exact"),
    [
        (1, 1, 500, 15596.6502),
        (2, 1, 200, 61496.0757),
        pytest.param(1, 2, 150, 4644837.99, marks=pytest.mark.slow),
    ],
)
def test_mean_switching_time_is_the_passage_time(simulate, kappa, gamma, cells, exact):
    values = {"circuit.kappa": kappa, "circuit.gamma": gamma, "run.trajectories": cells}
    result = simulate(PASSAGE, values)
    fates = switchsim.analyze(result)["points"][0]["fates"]
    mean, error = fates["mean_switch_time"], fates["mean_switch_time_error"]
    assert abs(mean - exact) < TOLERANCE * error < abs(mean - 1.8 * exact)
    times = result.point()["first_switch_time"]
    for pair in (mean, error), [fates["first_switch_time"][key] for key in ("mean", "mean_error")]:
        assert pair == pytest.approx([times.mean(), stats.sem(times)], rel=0.1)
    assert (fates["first"], fates["final"]) == ([1, 0], [0, 1])
    assert fates["commitment_time"]["mean"] == 0


def test_commitment_time_follows_its_gamma_law(summary):
    wait = summary(COUNTER)["fates"]["commitment_time"]
    assert abs(wait["mean"] - 5) < TOLERANCE * wait["mean_error"] < abs(wait["mean"] - 5.2)
    assert wait["mean_error"] == pytest.approx(np.sqrt(5 / 20_000), rel=0.05)
    assert wait["censored"] == 0


def test_cells_that_never_commit_are_censored_and_not_dropped(summary):
    fates, law = summary(COUNTER, {"run.time": 5.5})["fates"], stats.gamma(5)
    wait, done = fates["commitment_time"], law.cdf(5.5)
    assert abs(fates["first"][0] - done) < TOLERANCE * np.sqrt(done * (1 - done) / 20_000)
    assert fates["first"][0] + fates["first_undecided"] == pytest.approx(1)
    assert wait["censored"] == round(20_000 * fates["first_undecided"])
    assert wait["mean"] is None
    assert wait["mean_bound"] == pytest.approx(integrate.quad(law.sf, 0, 5.5)[0], abs=0.04)
    # Without the censored cells, the median would be 3.7.
    assert abs(wait["median"] - law.median()) < TOLERANCE * np.ptp(wait["median_interval"]) / 3.92


def test_the_survival_curve_is_scipys():
    random = np.random.default_rng(1)
    waits, ended = random.integers(1, 40, 200).astype(float), random.random(200) < 0.6
    ended[waits > 37] = False
    ours = Survival.of(waits, ended)
    theirs = stats.ecdf(stats.CensoredData.right_censored(waits, ~ended)).sf
    np.testing.assert_allclose(ours.waiting, theirs.probabilities)
    band = theirs.confidence_interval(method="log-log")
    np.testing.assert_allclose(ours.band, [band.low.probabilities, band.high.probabilities])


def test_intervals_cover_at_least_what_they_claim():
    counts = np.arange(200)
    low, high = share_interval(counts[:31], 30).T
    for share in np.linspace(0.01, 0.99, 50):
        assert stats.binom(30, share).pmf(counts[:31]) @ ((low <= share) & (share <= high)) >= 0.95
    low, high = rate_interval(counts, 2.0).T
    for rate in np.geomspace(2, 40, 30):
        assert (
            0.999 > stats.poisson(2 * rate).pmf(counts) @ ((low <= rate) & (rate <= high)) >= 0.95
        )


def test_no_switch_gives_a_bound(summary):
    fates = summary(PASSAGE, {"circuit.gamma": 8, "run.time": 500, "run.trajectories": 10})["fates"]
    assert fates["mean_switch_time"] is fates["mean_switch_time_error"] is None
    assert fates["mean_switch_time_bound"] == pytest.approx(5000 / -np.log(0.05))
    assert fates["switch_rates"] == [[0, 0], [None, 0]]
    assert fates["first_switch_time"]["censored"] == 10


def test_a_biased_circuit_agrees_with_the_master_equation(simulate, tmp_path):
    document = {
        "circuit": {"N": 2, "R": 8},
        "rates": {"production": [0.013, 0.01]},
        "fates": {"high": 7, "low": 1},
        "run": {"trajectories": 400, "time": 4e4, "burn_in": 3e3, "seed": 1},
    }
    switchsim.exact(switchsim.load_config(document), tmp_path / "exact.h5")
    (entry,) = switchsim.analyze(simulate(document), exact=tmp_path / "exact.h5")["points"]
    fates, exact = entry["fates"], entry["exact"]["fates"]
    assert abs(fates["first"][0] - exact["first"][0]) < TOLERANCE * 0.5 / np.sqrt(400)
    for i, j in (0, 1), (1, 0):
        rate, error = fates["switch_rates"][i][j], fates["switch_counts"][i][j] ** -0.5
        assert abs(rate / exact["switch_rates"][i][j] - 1) < TOLERANCE * error
        assert abs(rate / exact["switch_rates"][j][i] - 1) > TOLERANCE * error
    assert entry["exact"]["total_variation"] < 0.02
    assert np.abs(entry["exact"]["mean_z"]).max() < TOLERANCE
    assert entry["warnings"] == []

    wrong = simulate(document, {"rates.degradation": 0.0108, "run.trajectories": 100})
    (entry,) = switchsim.analyze(wrong, exact=tmp_path / "exact.h5")["points"]
    assert entry["exact"]["total_variation"] > 0.04
    assert "rates.degradation" in entry["warnings"][-1]
    with pytest.raises(switchsim.InputError, match="not an exact solution"):
        switchsim.analyze(wrong, exact=wrong)
    (solved,) = switchsim.analyze(tmp_path / "exact.h5")["points"]
    assert solved["mean"] == entry["exact"]["mean"]
    assert (solved["mean_error"], solved["warnings"]) == ([0, 0], [])


def test_three_like_genes_each_take_a_third(summary):
    run = {"trajectories": 3000, "time": 1e6, "seed": 1}
    circuit = {"N": 3, "R": 30, "gamma": 2}
    fates = summary({"circuit": circuit, "fates": {"stop": "first_fate"}, "run": run})["fates"]
    assert fates["first"] == pytest.approx([1 / 3] * 3, abs=TOLERANCE * np.sqrt(2 / 9 / 3000))


def test_the_decision_table_counts_every_cell(made):
    with switchsim.open_result(made("decision")) as result:
        point, (entry,) = result.point(), switchsim.analyze(result)["points"]
    decision, (x, y) = entry["fates"]["decision"], point["entry_state"][:, 0].T
    right = np.sum((x > y) & (point["final_fate"] == 0) | (y > x) & (point["final_fate"] == 1))
    assert decision["accuracy"] == pytest.approx(right / 300)
    assert decision["accuracy_interval"][0] > decision["chance"]
    assert sum(decision["by_leader"][2]) == np.sum(x == y)
    assert np.sum(decision["by_entry_fate"]) == decision["entered"] == 300
    assert 0 < decision["information"] < decision["entropy"]
    assert entry["priming"]["stage"] == 0
    assert entry["stages"][1]["fates"]["final"] == entry["fates"]["final"]
    assert sum(stage["fates"]["switches"] for stage in entry["stages"]) == point["switches"].sum()


def test_a_forgotten_start_predicts_no_better_than_chance(summary):
    document = {
        "circuit": {"N": 2, "R": 10},
        "schedule": [{"time": 1000, "set": {"circuit.gamma": 1}}],
        "fates": {},
        "run": {"trajectories": 1000, "time": 1.2e4, "seed": 1},
    }
    decision = summary(document)["fates"]["decision"]
    assert abs(decision["accuracy"] - decision["chance"]) < TOLERANCE * 0.5 / np.sqrt(1000)
    assert decision["information"] < 0.02
