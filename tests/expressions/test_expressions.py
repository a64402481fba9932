import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from switchsim.expressions.parser import parse, to_text
from switchsim.expressions.tree import (
    CHAINS,
    COMPARISONS,
    FUNCTIONS,
    ExpressionError,
    call,
    evaluate,
    substitute,
)
from switchsim.kernels._network import run_routine
from switchsim.kernels.compile.bytecode import Program
from switchsim.model.network.equation import equation_text, parse_equation


def compiled(expression):
    program = Program(["x", "y"])
    start, code, registers = program.add(expression), program.code, program.registers

    def value(x, y=0.0):
        registers[:2] = x, y
        return run_routine(code, registers, start)

    return value


def trees(functions, leaves):
    def grow(children):
        def applied(name):
            arity = 2 if name in ("/", "^", *COMPARISONS) else 3 if name == "if" else 1
            least, most = (2, 3) if name in CHAINS else (arity, arity)
            return st.lists(children, min_size=least, max_size=most).map(lambda a: call(name, *a))

        return st.sampled_from(functions).flatmap(applied)

    return st.recursive(leaves, grow, max_leaves=10)


NAMES = st.text("ab `[é1and-", min_size=1, max_size=4)
SMALL = st.integers(-4, 4).map(float)
EXACT = [*CHAINS, *COMPARISONS, "neg", "not", "if", "abs", "floor", "ceil"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * 4 - 6 / 3 / 2", 13),
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2 ** -1 * 4", 2),
        ("10 - x - 2", 5),
        ("1.5e1 − .5 × 2", 14),
        ("if(x > 2 and not x == 4, 7, 8) + (x <= 2 || x != 3)", 7),
        ("min(x, 2, 5) + max(x, 4) + mod(-1, x) + factorial(x)", 14),
        ("floor(log10(1000)) + ln(exp(x)) + log2(8) + pow(x, 2)", 18),
        (
            "tan(x) + asin(0.5) + acos(-1) + cosh(x) - sinh(x)",
            math.tan(3) + math.pi * 7 / 6 + math.exp(-3),
        ),
    ],
)
def test_text_has_its_usual_value_in_all_three_evaluators(text, value):
    tree = parse(text)
    assert evaluate(tree, {"x": 3}) == pytest.approx(value)
    assert substitute(tree, {"x": 3}) == pytest.approx(value)
    assert compiled(tree)(3) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "is not a function"),
        ("x.real", 'cannot have "."'),
        ("[x for x in y]", "square brackets"),
        ("lambda: 1", 'cannot have ":"'),
        ("2 x", "needs an operator"),
        ("0,5 * x", "with a point"),
        ("x²", "superscript"),
        ("(x + 1", "brackets"),
        ("x +", "ends too soon"),
        (" ", "is empty"),
        ("1 < x < 2", "chains comparisons"),
        ("exp(1, 2)", "takes 1 argument"),
        ("1e999", "too large"),
        pytest.param("(" * 10**5 + "x", "nested more than", id="brackets"),
        pytest.param("-" * 10**5 + "x", "nested more than", id="signs"),
        pytest.param("x" + "/x" * 1000, "nested more than", id="quotients"),
        pytest.param("x" + "+x" * 30_000, "limit of 20,000 terms", id="terms"),
        pytest.param("tan(" * 40 + "x" + ")" * 40, "limit of 20,000 terms", id="doubling"),
        pytest.param("x" * 10**7, "characters", id="length"),
    ],
)
def test_bad_text_is_refused_with_its_cure(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse(text)


def test_a_tower_of_powers_overflows_at_once():
    assert substitute(parse("9^9^9^9"), {}) == math.inf


@given(trees(list(FUNCTIONS), NAMES | st.floats(allow_nan=False, allow_infinity=False)))
def test_printed_text_parses_to_the_same_tree(tree):
    assert parse(to_text(tree)) == tree


@given(trees(EXACT, SMALL | st.sampled_from("xy")), SMALL, SMALL)
def test_the_evaluators_agree(tree, x, y):
    value = evaluate(tree, {"x": x, "y": y})
    assert compiled(tree)(x, y) == value
    assert substitute(substitute(tree, {"x": x}), {"y": y}) == value


@given(
    st.lists(st.sampled_from([*"x12.e+-*/^(),<=>`! ²", "->", "if", "neg", "not", "and"]))
    | st.text()
)
def test_any_text_is_read_or_refused(pieces):
    with suppress(ExpressionError):
        tree = parse("".join(pieces))
        assert parse(to_text(tree)) == tree
    with suppress(ExpressionError):
        sides = parse_equation("".join(pieces))
        assert parse_equation(equation_text(*sides)) == sides


@pytest.mark.parametrize("name", ["exp", "log", "log10", "sin", "cos", "atan", "tanh", "factorial"])
def test_the_kernels_functions_match_numpys(name):
    sizes = 10 ** np.random.default_rng(1).uniform(-8, 3, 1000)
    points = [*sizes, *-sizes, *range(-2, 173), 1e-310, 709.7, -740, math.inf, -math.inf, math.nan]
    ours = list(map(compiled(call(name, "x")), points))
    np.testing.assert_allclose(ours, evaluate(call(name, "x"), {"x": points}), 1e-14, 1e-322)


def test_the_kernels_power_matches_numpys():
    values = [0, 1, -1, 0.3, -2.5, 2, 3, -3, 40.5, 65, -66, math.inf, -math.inf, math.nan]
    x, y = (grid.ravel() for grid in np.meshgrid(values, values))
    ours = list(map(compiled(parse("x^y")), x, y))
    np.testing.assert_allclose(ours, evaluate(parse("x^y"), {"x": x, "y": y}), 1e-13)


@pytest.mark.parametrize("text", ["A + A -> 0", "2 A -> ", "2A → ∅", "2 * A => 0", " 2.0 A-->0"])
def test_equations_as_people_write_them(text):
    assert parse_equation(text) == ((("A", 2),), ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A <-> B", "one way"),
        ("A = B", "one arrow"),
        ("A -> B -> C", "one arrow"),
        ("0.5 A -> B", "whole"),
        ("1.000 A -> B", "whole"),
        ("0 A -> B", "whole"),
        ("A + -> B", "term"),
        ("A B -> C", "term"),
        ("-1 A -> B", "term"),
    ],
)
def test_bad_equations_are_refused(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse_equation(text)


@given(*[st.dictionaries(NAMES, st.integers(1, 10**6), max_size=3)] * 2)
def test_printed_equations_parse_to_the_same_sides(reactants, products):
    sides = tuple(reactants.items()), tuple(products.items())
    assert parse_equation(equation_text(*sides)) == sides
