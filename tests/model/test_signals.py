"""What a network says of its signals, before any kernel runs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from switchsim import load_config
from switchsim.expressions.parser import parse, to_text
from switchsim.expressions.tree import ExpressionError
from switchsim.model.network.signals import jump_times
from switchsim.model.point import build_point


def networks(law, schedule=(), **tables):
    network = {"species": {"X": 3}, "reactions": [{"equation": "X -> 0", "propensity": law}]}
    config = load_config({"network": network | tables, "schedule": list(schedule)})
    return build_point(config).networks


def test_signals_are_the_parts_without_counts():
    tables = {"parameters": {"K": "2 + sin(time)"}, "outputs": {"dose": "max(0, time - 1)"}}
    (network,) = networks("dose * X / (K + X)", **tables)
    assert [to_text(one) for one in network.signals] == ["max(0, -1 + time)", "2 + sin(time)"]
    assert_allclose(network.propensities([3], 4.0), [9 / (5 + np.sin(4))])
    assert_allclose(network.recorded([3], 4.0), [3, 3])


def test_a_law_has_either_switches_or_signals():
    (stepwise,) = networks("if(time < 1, 2, 3)")
    (flowing,) = networks("if(time < 1, 2, time)")
    assert (len(stepwise.switches), len(stepwise.signals)) == (1, 0)
    assert (len(flowing.switches), len(flowing.signals)) == (0, 1)


def test_a_scheduled_formula_need_not_hold_at_time_0():
    change = {"time": 100, "set": {"network.parameters.k": "sqrt(time - 100)"}}
    _, later = networks("k", [change], parameters={"k": 1})
    assert_allclose(later.propensities([3], 104.0), [2])


@pytest.mark.parametrize(
    ("signal", "times"),
    [
        ("1 + sin(time)", []),
        ("if(mod(time, 24) < width, 20, 0)", [4, 24, 28, 48]),
        ("time > 7 and time < 7.000001", [7, 7.000001]),
        ("sin(time / 8) > 0.5", [8 * np.pi / 6, 40 * np.pi / 6]),
    ],
)
def test_jump_times(signal, times):
    assert_allclose(jump_times([parse(signal)], 0, 50, {"width": 4}), times, rtol=1e-14)


def test_too_many_jumps_are_refused():
    with pytest.raises(ExpressionError, match="more than 1,000,000 times"):
        jump_times([parse("floor(time)")], 0, 1e9, {})
