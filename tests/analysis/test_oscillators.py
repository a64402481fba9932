"""An oscillator's short relaxation time hides no memory, and its long memory hides no mode."""

import math

import numpy as np
import pytest
from calibration.battery import Cell
from calibration.models import model, network, telegraph
from support import TOLERANCE

import switchsim
from switchsim.analysis import modes
from switchsim.analysis.replicates import Replicates

RING = {
    "circuit": {"N": 5, "R": 30},
    "rates": {
        "binding": (np.eye(5) + np.roll(np.eye(5), 1, axis=1)).tolist(),
        "unbinding": (1 - 0.7 * np.roll(np.eye(5), 1, axis=1)).tolist(),
    },
    "run": {"trajectories": 24, "time": 1e5, "burn_in": 2e4, "seed": 5},
}


def screen(result, **options):
    return " ".join(switchsim.analyze(result, text=True, **options).split())


def test_a_shallow_peak_of_an_oscillator_is_found(simulate, monkeypatch):
    result = simulate(RING, workers=1)
    for low, high in switchsim.analyze(result)["points"][0]["modes"]:
        assert low["at"] == 0
        assert abs(high["at"] - 25) <= 2
    monkeypatch.setattr(modes, "replicates", lambda *_: None)
    assert [len(found) for found in switchsim.analyze(result)["points"][0]["modes"]] == [1] * 5


@pytest.mark.parametrize("trajectories", [1, 16, 64])
def test_a_cycle_through_equally_likely_counts_has_one_mode(summary, trajectories):
    cycle = network({"X": 0}, [({"X": 1}, "X < 30"), ({"X": -30}, "X >= 30")])
    for seed in range(6):
        run = {"trajectories": trajectories, "time": 4000, "burn_in": 400, "seed": seed}
        assert len(summary(cycle | {"run": run})["modes"][0]) == 1


@pytest.mark.parametrize("count", [4, 16])
def test_replicates_confirm_noise_no_more_often_than_their_score_says(count):
    random, trials = np.random.default_rng(1), 2000
    stored = Replicates((), np.full(count, 1 / count), np.arange(count), error_ratio=1)

    def share_confirmed(mean):
        draws = random.normal(mean, 1, (trials, count))
        return np.mean([stored.confirm(values, values.mean(), score=2) for values in draws])

    expected = 0.02275
    allowed = TOLERANCE * math.sqrt(expected / trials)
    assert abs(share_confirmed(0) - expected) < allowed < share_confirmed(0.5) - expected


def test_ringing_is_reported_with_its_duration():
    damping = 0.1  # the autocorrelation is exp(-damping t) cos t
    (entry,) = Cell("oscillator", 16, 100, 2001).entries(1)
    decay = entry["slow_decay"][0]
    assert decay["rings"]
    exact = math.exp(-damping * decay["lag"]) * math.cos(decay["lag"])
    assert decay["autocorrelation"] == pytest.approx(exact, abs=0.08)
    assert decay["duration"] == pytest.approx(5 / damping, rel=0.2)
    assert entry["warnings"] == []


def test_a_long_tail_is_reported_for_the_species_that_has_it(simulate):
    gene = telegraph(0.01, 0.01, production=3, decay=2, basal=6)  # G decays as exp(-t / 50)
    run = {"trajectories": 16, "time": 3e4, "burn_in": 500, "seed": 1}
    result = simulate(gene.document | {"run": run, "record": {"samples": 6001}}, workers=1)
    of_gene, of_protein = switchsim.analyze(result)["points"][0]["slow_decay"]
    assert of_gene is None
    assert not of_protein["rings"]
    assert 5 * gene.answers["relaxation_time", 1] < of_protein["duration"] < 5 * 50
    assert "the autocorrelation of X has a long tail" in screen(result)
    assert "autocorrelation" not in screen(result, species="G")


@pytest.mark.parametrize(
    "cell",
    [
        Cell("count of 1", 16, 100, 501),
        Cell("rare state", 1, 300, 1001),
        Cell("busy while on", 8, 100, 101, by_events=True),
    ],
)
def test_a_plain_decay_is_not_reported(cell):
    assert not any(any(entry["slow_decay"]) for entry in cell.entries(10))


def test_a_burn_in_chosen_by_the_relaxation_time_is_warned_of(simulate):
    document = model("oscillator").document
    run = {"trajectories": 100, "time": 300, "burn_in": 2, "seed": 1}
    displaced = {"network.species.X": 1008}
    text = screen(simulate(document | {"run": run}, displaced, workers=1))
    assert "rings: it is still" in text
    assert "the burn-in is too short" in text
    enough = displaced | {"run.burn_in": 50}
    assert "warning" not in screen(simulate(document | {"run": run}, enough, workers=1))


def test_a_run_shorter_than_the_ringing_is_warned_of(summary):
    # Cells start in the stationary law, so that nothing drifts.
    start = "floor(normal(1000.5, 3.9))"
    cells = {"network.species.X": start, "network.species.Y": start}
    document = model("oscillator").document | {"cells": cells, "record": {"keep": 100}}
    run = {"trajectories": 100, "time": 25, "burn_in": 3, "seed": 1}
    (warning,) = summary(document | {"run": run})["warnings"]
    assert "relaxes too slowly" in warning
