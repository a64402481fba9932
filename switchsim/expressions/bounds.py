"""Interval arithmetic: what values an expression can take while its names stay within ranges.

These bounds serve checks on a model. Simulation has its own, in kernels/c/common/ranges.h, which
allow for the rounding of the kernels' functions.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from switchsim.arrays import Floats
from switchsim.expressions.tree import CHAINS, FUNCTIONS, Call, Expression, call, substitute

_INCREASING = ("floor", "ceil", "sqrt", "exp", "log", "log10", "atan", "tanh")


class Interval(NamedTuple):
    """Every value lies from `low` to `high`. Both are NaN where a value may be undefined."""

    low: Floats
    high: Floats


def bounds(expression: Expression, ranges: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> Interval:
    """For the least and greatest value of each name, which may be arrays, broadcast together.

    A name that occurs twice can make the bounds wider than the values; narrower ranges cure that.
    """

    def interval(part: Expression) -> Interval:
        if not isinstance(part, Call):
            low, high = ranges[part] if isinstance(part, str) else (part, part)
            return Interval(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
        arguments = [interval(argument) for argument in part.arguments]
        if part.function in CHAINS:
            return reduce(lambda a, b: _applied(part.function, a, b), arguments)
        return _applied(part.function, *arguments)

    with np.errstate(all="ignore"):
        return interval(with_clamped_mod(expression))


def with_clamped_mod(expression: Expression) -> Expression:
    """With each mod(x, y) held between 0 and y, which rounding and intervals would overstep."""
    if not isinstance(expression, Call) or "floor" not in expression.functions:
        return expression
    clamped = call(expression.function, *map(with_clamped_mod, expression.arguments))
    modulus = modulus_of(expression)
    if modulus is None:
        return clamped
    least = substitute(call("min", modulus, 0.0), {})
    most = substitute(call("max", modulus, 0.0), {})
    return call("min", call("max", clamped, least), most)


def modulus_of(expression: Call) -> Expression | None:
    """y, if this is x - y * floor(x / y), as the parser writes mod(x, y)."""
    match expression.function, expression.arguments:
        case "+", (x, Call("neg", (Call("floor", (whole,)),))) if whole == x:
            return 1.0
        case "+", (x, Call("neg", (Call("*", (y, Call("floor", (quotient,)))),))):
            return y if quotient == call("/", x, y) else None
    return None


def _applied(function: str, *arguments: Interval) -> Interval:
    if function in _INCREASING:
        low, high = map(FUNCTIONS[function], arguments[0])
    else:
        low, high = _RULES[function](*arguments)
    is_undefined = np.isnan(low) | np.isnan(high)
    return Interval(np.where(is_undefined, np.nan, low), np.where(is_undefined, np.nan, high))


def _corners(function: str, a: Interval, b: Interval) -> Interval:
    values = [FUNCTIONS[function](x, y) for x in a for y in b]
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


def _unless(is_undefined: Any, interval: Interval) -> Interval:
    return Interval(np.where(is_undefined, np.nan, interval.low), interval.high)


def _has_zero(a: Interval) -> Any:
    return (a.low <= 0) & (a.high >= 0)


def _is_unbounded(a: Interval) -> Any:
    return np.isinf(a.low) | np.isinf(a.high)


def _product(a: Interval, b: Interval) -> Interval:
    zero_by_infinity = (_has_zero(a) & _is_unbounded(b)) | (_has_zero(b) & _is_unbounded(a))
    return _unless(zero_by_infinity, _corners("*", a, b))


def _quotient(a: Interval, b: Interval) -> Interval:
    low, high = _corners("/", a, b)
    has_pole = np.signbit(b.low) & ~np.signbit(b.high) & ~np.isnan(low)
    quotient = Interval(np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high))
    return _unless(_has_zero(a) & _has_zero(b), quotient)


def _power(a: Interval, b: Interval) -> Interval:
    low, high = _corners("^", a, b)
    is_whole = (b.low == b.high) & (b.low == np.floor(b.low))
    spans_zero = (a.low < 0) & (a.high >= 0)
    at_zero = _corners("^", Interval(np.array(-0.0), np.array(0.0)), b)
    low = np.where(spans_zero, np.minimum(low, at_zero.low), low)
    high = np.where(spans_zero, np.maximum(high, at_zero.high), high)
    return _unless((a.low < 0) & ~is_whole, Interval(low, high))


def _absolute(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def _wave(function: str, peak: float) -> Callable[[Interval], Interval]:
    def rule(a: Interval) -> Interval:
        def passes(phase: float) -> Any:
            first, last = ((end - phase) / (2 * np.pi) for end in a)
            return np.ceil(first) <= last

        ends = [FUNCTIONS[function](end) for end in a]
        low = np.where(passes(peak + np.pi), -1.0, np.minimum(*ends))
        high = np.where(passes(peak), 1.0, np.maximum(*ends))
        return _unless(_is_unbounded(a), Interval(low, high))

    return rule


def _factorial(a: Interval) -> Interval:
    value = FUNCTIONS["factorial"](np.where(a.low == a.high, a.low, np.nan))
    return Interval(value, value)


def _truth(surely: Any, surely_not: Any) -> Interval:
    return Interval(np.where(surely, 1.0, 0.0), np.where(surely_not, 0.0, 1.0))


def _equal(a: Interval, b: Interval) -> Interval:
    return _truth((a.low == b.high) & (a.high == b.low), (a.high < b.low) | (a.low > b.high))


def _not(a: Interval) -> Interval:
    return _equal(a, Interval(np.array(0.0), np.array(0.0)))


def _and(a: Interval, b: Interval) -> Interval:
    return _not(_corners("max", _not(a), _not(b)))


def _if(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    fails = _not(condition)
    low = np.where(fails.high == 0, then.low, np.minimum(then.low, otherwise.low))
    high = np.where(fails.high == 0, then.high, np.maximum(then.high, otherwise.high))
    return Interval(
        np.where(fails.low == 1, otherwise.low, low), np.where(fails.low == 1, otherwise.high, high)
    )


_RULES: dict[str, Callable[..., Interval]] = {
    "+": lambda a, b: _corners("+", a, b),
    "*": _product,
    "/": _quotient,
    "^": _power,
    "neg": lambda a: Interval(-a.high, -a.low),
    "<": lambda a, b: _truth(a.high < b.low, a.low >= b.high),
    "<=": lambda a, b: _truth(a.high <= b.low, a.low > b.high),
    ">": lambda a, b: _truth(a.low > b.high, a.high <= b.low),
    ">=": lambda a, b: _truth(a.low >= b.high, a.high < b.low),
    "==": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "and": _and,
    "or": lambda a, b: _not(_and(_not(a), _not(b))),
    "not": _not,
    "if": _if,
    "min": lambda a, b: _corners("min", a, b),
    "max": lambda a, b: _corners("max", a, b),
    "abs": _absolute,
    "factorial": _factorial,
    "sin": _wave("sin", np.pi / 2),
    "cos": _wave("cos", 0.0),
}
