"""`exact` follows signals, and is held to closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import switchsim
from switchsim.errors import InputError
from switchsim.master import driven

ACCURACY = 1e-7


def births(rate, decay=None, **tables):
    reactions = [{"equation": "0 -> X", "rate": rate}]
    if decay:
        reactions.append({"equation": "X -> 0", "rate": decay})
    return {"network": {"species": {"X": 0}, "reactions": reactions}, **tables}


def laws(source, times, **options):
    return switchsim.exact(source, times=times, **options)["points"][0]["evolution"]


def distance_from_poisson(law, mean):
    (marginal,) = law["marginal"]
    counts = np.arange(len(marginal))
    inside = np.abs(marginal - stats.poisson.pmf(counts, mean)).sum()
    return (inside + stats.poisson.sf(counts[-1], mean)) / 2


@pytest.fixture(params=["explicit", "implicit"])
def method(request, monkeypatch):
    monkeypatch.setattr(driven, "_EXPLICIT_JUMPS", math.inf if request.param == "explicit" else -1)


@pytest.mark.parametrize(
    ("rate", "time", "mean"),
    [
        ("0.1 * time", 10, 5),
        ("1 + sin(time)", 7, 8 - math.cos(7)),
        ("max(0, time - 1e6)", 1e6 + 3, 4.5),
        ("if(mod(time, 24) < 1e-6, 2e6, 0)", 50, 6),
        ("time / 1e6 + if(abs(time - 700.3) < 1e-5, 1e5, 0)", 1000, 2.5),
        ("1e3 * exp(-((time - 512) / 1e-3)^2)", 1024, math.sqrt(math.pi)),
    ],
)
def test_births_are_poisson_with_the_integrated_mean(rate, time, mean):
    (law,) = laws(births(rate), [time])
    assert distance_from_poisson(law, mean) < ACCURACY
    assert distance_from_poisson(law, 1.00001 * mean) > ACCURACY


def test_both_methods_follow_births_and_deaths_and_first_fates(method):
    """Each source of molecules is Poisson. The first birth is the first fate."""
    fates = {"when": {"Some": "X > 0"}}
    early, late = laws(births("time / 2", 1, fates=fates), [0.5, 2])
    for law in early, late:
        time = law["time"]
        assert distance_from_poisson(law, (time - 1 + math.exp(-time)) / 2) < ACCURACY
        assert law["fates"]["first"] == pytest.approx([1 - math.exp(-(time**2) / 4)], abs=ACCURACY)
        assert law["fates"]["final"] == pytest.approx(law["fates"]["first"], abs=ACCURACY)
        assert law["events_per_time"] == pytest.approx(time / 2 + law["mean"][0])


@pytest.mark.slow
def test_a_stiff_chain_keeps_up_with_a_slow_ramp():
    (law,) = laws(births("1e3 * (1 + time / 1e3)", 1e3), [1e3])
    assert distance_from_poisson(law, 2 - 1e-6) < ACCURACY


@pytest.mark.parametrize("tolerance", [1e-5, 1e-12])
def test_the_truncation_bound_holds_for_a_pulse_that_first_bounds_miss(tolerance):
    circuit = {"N": 1, "kappa": 0, "R": 1}
    rates = {"basal": "if(mod(time + 1, 101) < 1e-3, 3e4, 0)", "degradation": 0, "production": 0}
    (law,) = laws({"circuit": circuit, "rates": rates}, [150], tolerance=tolerance)
    assert distance_from_poisson(law, 30) < law["error_bound"] + 1e-9
    assert law["error_bound"] < 1e6 * tolerance


@pytest.mark.slow
def test_a_circuit_under_a_ramp_is_its_fine_staircase():
    source = {"circuit": {"N": 2, "R": 1}, "rates": {"production": 0.5, "degradation": 1}}
    ramp = [{"time": 1, "set": {"circuit.gamma": "1 + 4 * (time - 1)"}}]
    stairs = [{"time": 1 + k / 20, "set": {"circuit.gamma": 1.1 + k / 5}} for k in range(20)]
    options = {"stationary": False, "tolerance": 1e-8}
    smooth, stepped, held = (
        laws({**source, "schedule": schedule}, [2], **options)[0]["promoters"]
        for schedule in (ramp, stairs, [])
    )
    np.testing.assert_allclose(smooth, stepped, rtol=1e-3)
    assert not np.allclose(smooth, held, rtol=1e-2)


def test_a_stage_after_a_signal_has_its_stationary_law():
    source = births("k", 0.01, schedule=[{"time": 1, "set": {"network.parameters.k": 3}}])
    source["network"] |= {"parameters": {"k": "2 * time"}, "outputs": {"Y": "X + k"}}
    (point,) = switchsim.exact(source, times=[0.5])["points"]
    assert point["stages"][0]["mean"] is None
    assert point["mean"] == pytest.approx([300, 303])
    mean, _ = integrate.quad(lambda t: 2 * t * math.exp((t - 0.5) / 100), 0, 0.5)
    assert point["evolution"][0]["mean"] == pytest.approx([mean, mean + 1])


@pytest.mark.parametrize(
    ("source", "times", "message"),
    [
        (births("1 + sin(time)", 1), [], r"sin\(time\).* no stationary law; .* --time"),
        (births("1 - time", 1), [2], r"comes to -.* time = 1"),
        (births("if(X < sin(time), 1, 0)"), [2], "depends on a count"),
        ({"circuit": {"N": 1, "R": "2 - time"}}, [3], "circuit.R.* below 0 at time 2;"),
    ],
)
def test_refusals(source, times, message):
    with pytest.raises(InputError, match=message):
        switchsim.exact(source, times=times)
