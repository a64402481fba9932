"""What `analyze` and `plot` say of a driven system."""

import numpy as np
import pytest

import switchsim
from switchsim.plots.run import signals

RUN = {"trajectories": 100, "time": 60, "burn_in": 10, "seed": 1}


def births(rate, decay=1, **more):
    reactions = [{"equation": "0 -> X", "rate": rate}, {"equation": "X -> 0", "rate": decay}]
    return {"network": {"species": {"X": 0}, "reactions": reactions, **more}, "run": RUN}


def report(source):
    return switchsim.analyze(switchsim.run(source, workers=1))["points"][0]


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (births("k", parameters={"k": "time / 2"}), "k"),
        (births("if(time < 30, 1, 20)"), "if(time < 30, 1, 20)"),
        (births(9, events=[{"when": "time > 55", "set": {"X": 500}}]), "time > 55"),
    ],
)
def test_a_drift_that_a_signal_causes_is_no_fault(source, name):
    point = report(source)
    assert point["signals"] == [name]
    assert point["relaxation_time"] == [None]
    assert not point["warnings"]


def test_a_long_signal_is_named_in_full():
    signal = "if(mod(time, 24) < 4, 20, 0) + if(mod(time, 7) < 1, 5, 0)"
    text = switchsim.analyze(switchsim.run(births(signal), workers=1), text=True)
    assert f"{signal} varies" in " ".join(text.split())


def test_a_signal_that_ends_within_the_burn_in_drives_nothing():
    signal = "min(time, 2)"
    settled = report(births(signal))
    assert settled["signals"] == []
    low, high = settled["relaxation_time_interval"][0]
    assert 0.5 < low < high < 3  # it is 1, and under a signal there would be no interval
    assert "run.burn_in" in report(births(signal, decay=0.01))["warnings"][0]


@pytest.fixture(scope="module")
def ramp():
    schedule = [{"time": 2000, "set": {"circuit.gamma": "1 + (time - 2000) / 500"}}]
    circuit = {"N": 2, "R": 20}
    run = {"trajectories": 10, "time": 3000, "seed": 1}
    source = {"circuit": circuit, "schedule": schedule, "fates": {}, "run": run}
    return switchsim.run(source, workers=1)


def test_theory_is_compared_only_with_a_constant_stage(ramp):
    (point,) = switchsim.analyze(ramp)["points"]
    primed, driven = point["stages"]
    assert point["species"] == point["fates"]["names"] == ["X1", "X2"]
    assert point["fates"]["high"] == pytest.approx([0.8 * 19] * 2)
    assert (primed["regime"], primed["signals"]) == ("critical", [])
    assert [driven[key] for key in ("regime", "theory", "priming")] == [None] * 3


@pytest.mark.parametrize("kind", ["timecourse", "trajectories"])
def test_a_scheduled_signal_is_drawn_through_all_stages(ramp, kind):
    strip = switchsim.plot(ramp, kind=kind).axes[-1]
    times, values = strip.lines[0].get_data()
    assert (strip.get_ylabel(), strip.get_xlabel()) == ("γ", "time")
    assert (np.nanmin(times), np.nanmax(times)) == pytest.approx((0, 3000))
    np.testing.assert_allclose(values, np.maximum(1, 1 + (times - 2000) / 500))


def test_every_short_pulse_in_a_law_is_drawn(monkeypatch):
    pulses = "if(mod(time + 1, 7) < 1e-7, 20, 0)"
    result = switchsim.run(births(f"{pulses} / (1 + X)"), workers=1)
    strip = switchsim.plot(result, kind="timecourse").axes[-1]
    times, values = strip.lines[0].get_data()
    assert set(times[values == 20].round(5)) == set(range(6, 60, 7))
    assert "mod(time + 1, 7)" in strip.get_title("left")

    monkeypatch.setattr(signals, "_MAX_POINTS", 10)
    (band,) = switchsim.plot(result, kind="timecourse").axes[-1].collections
    times, values = band.get_paths()[0].vertices.T
    assert set(times[values == 20].round()) == set(range(6, 60, 7))


def test_a_sweep_has_a_line_of_the_signal_for_each_point():
    source = births("k", parameters={"k": 1})
    source["sweep"] = {"network.parameters.k": [2, "time / 10"]}
    panel = switchsim.plot(switchsim.run(source, workers=1), kind="timecourse").axes[-1]
    assert [line.get_ydata()[-1] for line in panel.lines] == pytest.approx([2, 6])
