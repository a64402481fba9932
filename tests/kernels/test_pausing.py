"""Pausing, where it meets the other things that cut a wait short. Its law is tested in simulate."""

import numpy as np
import pytest
from kernels.circuits import uneven
from numpy.testing import assert_allclose, assert_array_equal

import switchsim
from switchsim.model.point import build_point
from switchsim.results.arrays import ROWS
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

RUN = {"time": 40, "trajectories": 7}


def simulation_of(source, overrides=None):
    return Simulation(prepare(build_point(switchsim.load_config(source, overrides))), 5)


def result_of(simulation, *pauses):
    for time in pauses:
        simulation.advance_until(time)
    simulation.advance_until()
    return simulation.result()


@pytest.mark.parametrize(
    ("genes", "promoters"), [(3, 1), (2, 2), (3, 2)], ids=["lanes", "counted lanes", "pools"]
)
def test_a_pause_at_the_start_of_a_stage_changes_no_bit(genes, promoters):
    schedule = [{"time": 15, "set": {"rates.production": 6}}]
    source = uneven(genes, promoters, run=RUN, schedule=schedule, fates={"high": 4, "low": 2})
    whole = result_of(simulation_of(source))
    paused = result_of(simulation_of(source), 0, 15)
    for name in ROWS:
        assert_array_equal(paused[name], whole[name], name)
    assert np.any(result_of(simulation_of(source), 14)["events"] != whole["events"])


def test_an_event_that_is_timed_at_the_pause_has_fired_and_fires_once():
    network = {
        "species": {"A": 0, "B": 0},
        "reactions": [{"equation": "0 -> B", "rate": 1}],
        "events": [{"when": "time >= 5", "set": {"A": "A + 1"}}],
    }
    simulation = simulation_of({"network": network, "run": RUN})
    for time, fired in (4.5, 0), (5, 1), (5, 1), (6, 1):
        simulation.advance_until(time)
        assert_array_equal(simulation.states[:, 0], fired)


@pytest.mark.parametrize("genes", [1, 2, 4])
def test_the_lanes_carry_centred_sums_of_large_counts_over_pauses(genes):
    source = uneven(genes, run=RUN)
    point = result_of(simulation_of(source, {"circuit.initial": 10_000}), 0.01, 3, 20)
    assert point.kernel == "lanes"
    assert point.recording.adaptive
    weight, integral = point["weight"][..., None], point["integral"]
    assert_allclose(weight, RUN["time"])
    assert_allclose(point["centre"], integral / weight, 1e-11)
    assert_allclose(point["centred_square"], point["square_integral"] - integral**2 / weight, 1e-9)
    pooled = point["square_integral"].sum(axis=(0, 1))
    assert_allclose(np.diag(point["moments"][0])[1:], pooled, 1e-11)
