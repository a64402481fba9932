"""No jump or corner of a law, trigger, fate or output is stepped over by the ODE."""

import math

import numpy as np
import pytest
from scipy.special import zeta

import switchsim
from switchsim.expressions.thresholds import thresholds_in
from switchsim.expressions.tree import Call, evaluate

CLOCK = {"equation": "0 -> C", "propensity": 1}
# S = sin(t) and C = cos(t), so S grazes 1 at each peak.
WAVE = [{"equation": "0 -> S", "propensity": "C"}, {"equation": "C -> 0", "propensity": "S"}]


def solve(species, reactions, time, fates=None, method="ode", **keys):
    config = {
        "network": {"species": species, "reactions": reactions, **keys},
        "run": {"method": method, "time": time},
        "record": {"samples": 2},
    }
    if fates:
        config["fates"] = {"when": fates}
    return switchsim.run(config, workers=1).point()


def made_by(law, time, **start):
    reactions = [CLOCK, {"equation": "0 -> X", "propensity": law}]
    return solve({"X": 0, "C": 0, **start}, reactions, time)


def firings(when, species, reactions, time):
    """How often an event fires, and when it last does."""
    event = {"when": when, "set": {"Fired": "Fired + 1", "At": "time"}}
    point = solve({"Fired": 0, "At": 0, **species}, reactions, time, events=[event])
    return point["final_state"][0, :2].tolist()


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("law", "made"),
    [
        ("if(ceil(C / 10) != 60, 0, 1)", 10),
        slow("if(floor(C / 10) - 60, 0, 1)", 10),
        slow("if(mod(C, 3001) < 0.5, 1, 0)", 2),
        slow("if(abs(C - 601.3) < 0.5, 1, 0)", 1),
        ("if(exp(-(C - 601.3)^2) > 0.5, 1, 0)", 2 * math.sqrt(math.log(2))),
        slow("floor(C / 3001) - floor((C - 0.5) / 3001)", 2),
        ("floor(1.25 / (1 + (C - 601.3)^2))", 1),
        slow("max(0, 1 - abs(C - 601.3))", 1),
        slow("max(0, min(C - 600.3, 602.3 - C))", 1),
        ("max(0, 0, -C, -C, 1 - (C - 601.3)^2)", 4 / 3),
        ("abs(C - 600.3) + abs(C - 602.3) - 2 * abs(C - 601.3)", 2),
        slow("max(0, mod(C, 3001) - 3000)", 1.5),
        ("exp(-((C - 601.3) / 0.01)^2) * 100", math.sqrt(math.pi)),
        slow("100 / (1 + ((C - 601.3) / 0.01)^8)", math.pi / 4 / math.sin(math.pi / 8)),
        ("1 / (1 + (C - 601.3)^2)^4", 5 * math.pi / 16),
        ("2^(-(C - 601.3)^2)", math.sqrt(math.pi / math.log(2))),
        ("1 - tanh((C - 601.3)^2)", math.sqrt(2 * math.pi) * (1 - math.sqrt(2)) * zeta(0.5)),
        slow("(1 + (C - 601.3)^2)^-4", 5 * math.pi / 16),
    ],
)
def test_a_narrow_window_of_a_law(law, made):
    assert made_by(law, 1e4, X=1)["final_state"][0, 0] == pytest.approx(1 + made, rel=1e-6)


@pytest.mark.parametrize("function", ["min", "max"])
def test_the_thresholds_of_an_extreme_turn_just_when_its_lead_changes(function):
    names = list("ABCDEFGHIJK")
    amounts = np.random.default_rng(1).random((len(names), 200))
    values = dict(zip(names, amounts, strict=True))
    thresholds = thresholds_in(Call(function, tuple(names)), set(names))
    signs = np.array([evaluate(one.value, values) > 0 for one in thresholds])
    leads = amounts.argmin(axis=0) if function == "min" else amounts.argmax(axis=0)
    assert len(signs) == 4
    np.testing.assert_array_equal(np.diff(signs).any(axis=0), np.diff(leads) != 0)


def test_a_window_wakes_a_species_that_is_absent():
    point = made_by("if(floor(C / 10) == 60, 1, 0)", 1e4)
    assert point["final_state"][0, 0] == pytest.approx(10, rel=1e-8)


def test_a_rounding_costs_only_where_it_turns_its_comparison():
    point = made_by("if(floor(C) == 600, 1, 0)", 1e9)
    assert point["final_state"][0, 0] == pytest.approx(1, rel=1e-5)
    assert point["events"].item() < 2000


def test_the_low_stairs_of_a_large_count_are_left_to_the_solver():
    point = made_by("floor(C)", 1e9, C=1e12)
    assert point["final_state"][0, 0] == pytest.approx(1e21 + 5e17, rel=1e-8)
    assert point["events"].item() < 2000


@pytest.mark.parametrize("law", ["floor(C)", slow("abs(C - 6)"), slow("if(floor(C) == 6, 1, 2)")])
def test_rest_on_a_threshold_costs_few_steps(law):
    laws = {"0 -> C": "6 - C", "0 -> X": f"1e-3 * {law}", "X -> 0": "X"}
    reactions = [{"equation": key, "propensity": value} for key, value in laws.items()]
    point = solve({"C": 7, "X": 1}, reactions, 1e4)
    assert point["final_state"][0, 0] == pytest.approx(6)
    assert point["events"].item() < 2000


@pytest.mark.slow
@pytest.mark.parametrize("law", ["if(mod(C, 10) < 1, 1, 0)", "floor(C)", "5.5 - floor(X)"])
def test_endless_jumps_get_one_message(law):
    with pytest.raises(switchsim.RunError, match=r"no headway.*floor or mod"):
        made_by(law, 1e9)


@pytest.mark.parametrize("rate", [slow(1), -0.37])
@pytest.mark.parametrize(
    ("when", "count", "last"),
    [
        ("mod(C, 10) == 0", 3, 29),
        ("mod(C, 10) == 5", 3, 24),
        ("C / 10 == floor(C / 10)", 3, 29),
        ("abs(abs(C) - 5) == 0", 1, 4),
        ("floor(abs(C) * 100) == 2000", 1, 19),
        ("2 * floor(C) == 5 or 2 * floor(C) == -5", 0, 0),
    ],
)
def test_an_equality_holds_when_its_sides_meet_and_not_when_they_jump(when, count, last, rate):
    reactions = [{"equation": "0 -> C", "propensity": f"{rate} + 0 * C"}]
    found = firings(when, {"C": math.copysign(1, rate)}, reactions, 32 / abs(rate))
    assert found == [count, pytest.approx(last / abs(rate))]


def test_a_grazed_trigger_fires_at_each_peak():
    found = firings("S > 1 - 1e-7", {"S": 0, "C": 1}, WAVE, 20)
    assert found == [3, pytest.approx(4 * math.pi + math.asin(1 - 1e-7), rel=1e-6)]


def test_a_trigger_that_is_nearly_grazed_does_not():
    assert firings("S > 1 + 1e-7", {"S": 0, "C": 1}, WAVE, 20) == [0, 0]


def test_a_grazed_fate_is_taken():
    point = solve({"S": 0, "C": 1}, WAVE, 3, {"Peak": "S > 1 - 1e-7"})
    assert point["first_fate_time"].item() == pytest.approx(math.asin(1 - 1e-7), rel=1e-5)


@pytest.mark.parametrize(
    "condition", ["floor(C * 10) == 6013", "abs(C - 601.31) < 0.01", "Window > 0"]
)
def test_a_narrow_window_of_a_fate_or_output(condition):
    outputs = {"Window": "if(floor(C * 10) == 6013, 1, 0)"}
    point = solve({"C": 0}, [CLOCK], 1e4, {"Brief": condition}, outputs=outputs)
    assert point["first_fate_time"].item() == pytest.approx(601.3, rel=1e-9)
    assert point["integral"][0, 0, 1] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.parametrize("clock", ["C", "time"])
@pytest.mark.parametrize(
    ("output", "area"),
    [("exp(-(({} - 601.3) / 0.01)^2)", math.sqrt(math.pi) / 100), ("max(0, 1 - abs({} - 601))", 1)],
)
def test_the_average_of_an_output_has_all_of_a_pulse(output, area, clock):
    point = solve({"C": 0}, [CLOCK], 1e4, outputs={"Pulse": output.format(clock)})
    assert point["integral"][0, 0, 1] == pytest.approx(area, rel=1e-5)


def test_a_fate_that_is_too_deep_to_search_gets_one_message():
    outputs = {"Deep": "abs(" * 48 + "C" + " + 1)" * 48}
    fates = {"Far": "abs(abs(abs(abs(abs(Deep))))) > 3"}
    with pytest.raises(switchsim.RunError, match=r"outputs written out.*flatten it"):
        solve({"C": 1}, [CLOCK], 1, fates, outputs=outputs)
    assert solve({"C": 1}, [CLOCK], 1, fates, "langevin", outputs=outputs)["first_fate"] == 0


@pytest.mark.slow
def test_an_output_may_jump_without_end():
    point = solve({"C": 0}, [CLOCK], 1e9, outputs={"Phase": "mod(C, 7)"})
    np.testing.assert_allclose(point["final_state"][0], [1e9, 6], rtol=1e-5)


@pytest.mark.slow
def test_a_fate_that_turns_without_end_gets_one_message():
    with pytest.raises(switchsim.RunError, match="too often for the ODE"):
        solve({"C": 0}, [CLOCK], 1e9, {"Odd": "mod(C, 2) > 1"})


@pytest.mark.parametrize(
    ("method", "fate", "when", "warned"),
    [
        ("ode", "C == 5", "mod(C, 10) == 0", ["the fate"]),
        ("ode", "floor(C) == 5", "C == 5", []),
        ("ode", "Twice == 5", "C == 5", ["the fate"]),
        ("ode", "Whole == 5", "C == 5", []),
        ("langevin", "C == 5", "mod(C, 10) == 0", ["the fate", "the trig"]),
        ("langevin", "C > 5", "C == 5 or floor(C) == 7", []),
    ],
)
def test_an_equality_that_may_pass_unseen_is_warned_of(method, fate, when, warned):
    events = [{"when": when, "set": {"Fired": 1}}]
    keys = {"events": events, "outputs": {"Twice": "2 * C", "Whole": "floor(C)"}}
    point = solve({"C": 1, "Fired": 0}, [CLOCK], 1, {"Five": fate}, method, **keys)
    assert [text[:8] for text in point.notes.get("method_warnings", ())] == warned
