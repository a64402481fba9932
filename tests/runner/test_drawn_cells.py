"""Draws, signals, named fates and snapshots do not depend on how a run is divided."""

import numpy as np
import pytest
from runner.jobs import config
from support import assert_same_results

import switchsim
from switchsim.model.point import build_point
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

DIVIDING = {
    "network": {
        "species": {"X": 0},
        "parameters": {"k": 4000, "next": 1},
        "reactions": [{"equation": "0 -> X", "rate": "k * (1 + sin(time) / 2)"}],
        "events": [{"when": "time >= next", "set": {"X": "binomial(X, 0.5)", "next": "time + 1"}}],
    },
    "cells": {"network.parameters.k": "k * gamma(20, 0.05)", "network.species.X": "poisson(k)"},
    "run": {"trajectories": 6, "time": 30, "seed": 3},
    "fates": {"when": {"Small": "X < 4000", "Large": "X > 7000"}},
    "record": {"samples": 5, "keep": 2, "snapshots": [1, 29.5]},
}


def test_workers_and_shards_draw_alike(simulate, tmp_path):
    whole = simulate(DIVIDING, workers=1)
    assert len(set(whole.point()["drawn"].ravel())) == 12
    assert whole.point()["switches"].sum() > 12
    assert_same_results(switchsim.run(DIVIDING, workers=2), whole)
    shards = [tmp_path / f"{index}.h5" for index in range(3)]
    for index, path in enumerate(shards):
        switchsim.run(DIVIDING, path, shard=(index, 3), workers=1).close()
    with switchsim.merge(shards, tmp_path / "all.h5") as merged:
        assert_same_results(merged, whole)


def test_a_run_is_resumed_and_extended(simulate, interrupt, tmp_path):
    path = tmp_path / "out.h5"
    assert interrupt(config(DIVIDING, trajectories=4), path, 3, workers=1)
    with switchsim.open_result(path) as stopped:
        assert len(stopped.point()["in_flight"])
    changed = switchsim.load_config(DIVIDING, {"cells.network.species.X": "poisson(2)"})
    with pytest.raises(switchsim.InputError, match=r"cells\.network\.species\.X was"):
        switchsim.run(changed, path, resume=True)
    with switchsim.run(DIVIDING, path, resume=True) as result:
        assert_same_results(result, simulate(DIVIDING, workers=1))


def test_a_clone_keeps_what_its_parent_drew():
    simulation = Simulation(prepare(build_point(config(DIVIDING | {"record": {}}, time=2))), 3)
    simulation.advance_until(1)
    clones = simulation.clone([4, 4, 1])
    clones.advance_until()
    np.testing.assert_array_equal(clones.result()["drawn"], simulation.result()["drawn"][[4, 4, 1]])


def test_a_dry_run_sees_more_cells_than_it_can_finish(monkeypatch):
    monkeypatch.setattr("switchsim.runner.estimate._LONGEST_TRIAL_SECONDS", 0.1)
    cells = {"network.parameters.k": "if(binomial(1, 0.5), 1e4, 1e6)"}
    births = [{"equation": "0 -> X", "rate": "k"}]
    network = DIVIDING["network"] | {"reactions": births, "events": []}
    source = config(DIVIDING | {"network": network, "cells": cells}, trajectories=1000, time=1e5)
    events = switchsim.estimate(source, workers=1)["events"]
    assert events == pytest.approx(1000 * 1e5 * 5.05e5, rel=0.4)  # either kind alone is far off


def test_a_dry_run_keeps_a_late_ramp_in_its_range_and_at_its_mean(monkeypatch):
    monkeypatch.setattr("switchsim.runner.estimate._LONGEST_TRIAL_SECONDS", 0.05)
    births = [{"equation": "0 -> X", "rate": "k"}]
    source = {
        "network": {"species": {"X": 0}, "parameters": {"k": 100}, "reactions": births},
        "schedule": [{"time": 1e9, "set": {"network.parameters.k": "(time - 1e9) / 1e6"}}],
        "run": {"time": 2e9, "seed": 1},
    }
    events = switchsim.estimate(source, workers=1)["events"]
    assert events == pytest.approx(1e9 * (100 + 500), rel=0.1)
