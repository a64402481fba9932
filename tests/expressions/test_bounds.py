"""Both kinds of interval arithmetic enclose the values that they stand for."""

import numpy as np
import pytest

from switchsim.expressions.bounds import bounds
from switchsim.expressions.parser import parse, to_text
from switchsim.expressions.tree import CHAINS, COMPARISONS, FUNCTIONS, Call, evaluate
from switchsim.kernels._network import bound_routine, run_routine
from switchsim.kernels.compile.bytecode import Program

ARITY = {"if": 3} | dict.fromkeys([*CHAINS, *COMPARISONS, "/", "^"], 2)
NUMBERS = [0.0, 1.0, -1.0, 2.0, 0.5, 3.0, -2.0, 2.5, 24.0, 70.0, 1e-3, 1e300]
# Where a function peaks, or the kernel's changes its method.
PLACES = [0, 1, np.pi / 2, np.pi, 0.175, np.log(2) / 2, 0.5**0.5, np.pi / 4, 10, 2.0**20, 710, 1e9]


def random_expression(random, depth):
    if depth == 0 or random.random() < 0.15:
        return "time" if random.random() < 0.6 else float(random.choice(NUMBERS))
    function = str(random.choice(list(FUNCTIONS)))
    arguments = [random_expression(random, depth - 1) for _ in range(ARITY.get(function, 1))]
    return Call(function, tuple(arguments))


def random_times(random):
    """Sorted, and spread over anything from a few ulp to many turns."""
    centre = random.choice(PLACES) if random.random() < 0.6 else 10 ** random.uniform(-3, 3)
    radius = max(centre, 1) * 10 ** random.uniform(-16, 1)
    times = random.choice([1, 1, 1, -1]) * centre + radius * random.uniform(-1, 1, 16)
    return np.sort(times) + 0.0


def kernel_bounds_and_values(expression, times):
    program = Program(["time"])
    start = program.add(expression)
    code, registers = program.code, program.registers
    ranges = np.column_stack([registers, registers])
    ranges[0] = times[0], times[-1]
    values = []
    for time in times:
        registers[0] = time
        values.append(run_routine(code, registers, start))
    return bound_routine(code, ranges, start), np.array(values)


def test_the_kernels_bounds_enclose_its_own_values():
    random = np.random.default_rng(1)
    informative = 0
    for _ in range(3000):
        expression = random_expression(random, random.integers(1, 5))
        times = random_times(random)
        (least, most), values = kernel_bounds_and_values(expression, times)
        case = to_text(expression), times[0], times[-1]
        if np.isnan(most):
            assert np.isnan(values).all(), case
        elif not np.isnan(least):
            assert least <= values.min() <= values.max() <= most, case
            informative += -np.inf < least < most < np.inf
    assert informative > 750


CURVES = [f"{function}(time)" for function in ("exp", "log", "log10", "atan", "tanh", "sin", "cos")]


@pytest.mark.parametrize("text", [*CURVES, "time^2.5", "time^-70.5", "1.1^time", "time^7"])
def test_the_margin_covers_every_step_backwards(text):
    """Over runs of neighbouring numbers, where rounding errors outweigh the slope."""
    random = np.random.default_rng(2)
    for centre in [*PLACES[1:], *10 ** random.uniform(-3, 3, 60)]:
        times = centre + np.spacing(float(centre)) * np.arange(-8, 8)
        for count in 3, 16:
            (least, most), values = kernel_bounds_and_values(parse(text), times[-count:])
            assert least <= values.min() <= values.max() <= most, centre


@pytest.mark.parametrize("text", ["time / (time + 3)", "time / (3 + time)", "3 / (time + 3)"])
def test_a_fraction_counts_its_numerator_once(text):
    (least, most), values = kernel_bounds_and_values(parse(text), np.array([1.0, 9.0]))
    assert (least, most) == pytest.approx(sorted(values), rel=1e-12)


@pytest.mark.parametrize("rest", ["3", "-3", "0", "1e308", "time", "sin(time)", "sqrt(time - 1)"])
def test_and_is_still_enclosed(rest):
    random = np.random.default_rng(4)
    for _ in range(100):
        times = random_times(random)
        (least, most), values = kernel_bounds_and_values(parse(f"time / (time + {rest})"), times)
        assert np.isnan(least) or least <= values.min() <= values.max() <= most, times


def test_the_models_bounds_enclose_numpys_values():
    random = np.random.default_rng(3)
    informative = 0
    for _ in range(800):
        expression = random_expression(random, random.integers(1, 4))
        times = random_times(random)
        low, high = bounds(expression, {"time": (times[0], times[-1])})
        values = evaluate(expression, {"time": times})
        if not np.isnan(low):
            is_inside = (low <= values) & (values <= high)
            is_rounded = np.isclose(values, low, 1e-12, 0) | np.isclose(values, high, 1e-12, 0)
            assert (is_inside | is_rounded).all(), (to_text(expression), times[0], times[-1])
            informative += -np.inf < low < high < np.inf
    assert informative > 200


def test_mod_stays_within_its_period():
    assert bounds(parse("mod(time, 24)"), {"time": (0, 1e9)}) == (0, 24)
    assert bounds(parse("mod(time, 24)"), {"time": (25, 27)}) == (1, 3)
