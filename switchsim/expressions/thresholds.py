"""Where a formula jumps, has a corner or may peak, as its names move through real numbers."""

from collections.abc import Iterator, Set
from typing import NamedTuple

from switchsim.expressions.tree import (
    COMPARISONS,
    LOGICAL,
    STEPPING,
    Call,
    Expression,
    call,
    names_in,
    parts,
)

MAX_STAIRS = 1000.0  # of a rounding that only scales a formula; the later ones are too low to hide

_SIDE_AT_0 = {"<": 1, ">=": 1, ">": -1, "<=": -1, "==": 0, "!=": 0}
_SCALING = ("*", "/", "^", "sqrt", "neg", "abs", "min", "max", "if")


class Threshold(NamedTuple):
    """It is passed where `value` changes its sign or, for a rounding, its whole part."""

    value: Expression
    is_rounding: bool = False
    side_at_0: int = 0  # the one on which a comparison is as true as at 0; or 0, a side apart


def of_comparison(comparison: Call) -> Threshold:
    return Threshold(_difference(*comparison.arguments), side_at_0=_SIDE_AT_0[comparison.function])


def thresholds_in(
    formula: Expression, moving: Set[str], is_truth: bool = False, only_scales: bool = True
) -> Iterator[Threshold]:
    """Those between which it is smooth, while only the `moving` names change.

    What lies within a comparison or a rounding matters only where it turns that, and is left out.
    """
    if moving.isdisjoint(names_in(formula)):
        return
    function = formula.function if isinstance(formula, Call) else None
    if is_truth and function not in (*COMPARISONS, *LOGICAL, "if"):
        yield Threshold(formula)
    elif not isinstance(formula, Call):
        return
    elif function in COMPARISONS:
        yield of_comparison(formula)
    elif function in STEPPING:
        yield _of_rounding(formula, only_scales)
    else:
        corners = _corners(formula)
        yield from (Threshold(x) for x in corners if not moving.isdisjoint(names_in(x)))
        only_scales = only_scales and function in _SCALING
        for place, argument in enumerate(formula.arguments):
            is_test = function in LOGICAL or (function == "if" and place == 0)
            yield from thresholds_in(argument, moving, is_truth or is_test, only_scales)


def moves_smoothly(formula: Expression, moving: Set[str]) -> bool:
    """Whether those names change it other than by jumps."""
    if not isinstance(formula, Call):
        return formula in moving
    if formula.function in (*STEPPING, *LOGICAL):
        return False
    values = formula.arguments[1:] if formula.function == "if" else formula.arguments
    return any(moves_smoothly(value, moving) for value in values)


def is_linear(formula: Expression, moving: Set[str]) -> bool:
    """Whether it is a weighted sum of those names, and of what does not move."""
    if not isinstance(formula, Call):
        return True
    varying = [x for x in formula.arguments if not moving.isdisjoint(names_in(x))]
    if formula.function == "*":
        keeps_it = len(varying) == 1
    elif formula.function == "/":
        keeps_it = moving.isdisjoint(names_in(formula.arguments[1]))
    else:
        keeps_it = formula.function in ("+", "neg")
    return not varying or (keeps_it and all(is_linear(x, moving) for x in varying))


def _of_rounding(rounding: Call, only_scales: bool) -> Threshold:
    (value,) = rounding.arguments
    if rounding.function == "ceil":
        value = call("neg", value)
    if only_scales:
        value = call("min", call("max", value, -MAX_STAIRS), MAX_STAIRS)
    return Threshold(value, is_rounding=True)


def _corners(formula: Call) -> list[Expression]:
    """What is 0 at each corner of the outermost function, or in the middle of its pulse."""
    if formula.function in ("exp", "tanh"):
        return list(_squared_differences(formula.arguments[0]))
    if formula.function == "/":
        above, below = (list(_squared_differences(half)) for half in formula.arguments)
        return [one for one in below if one not in above]  # or else it is a Hill function
    if formula.function == "^":
        base, exponent = formula.arguments
        is_reciprocal = isinstance(exponent, float) and exponent < 0
        return list(_squared_differences(base if is_reciprocal else exponent))
    if formula.function in ("min", "max"):
        return list(_changes_of_lead(formula))
    return list(formula.arguments) if formula.function == "abs" else []


def _changes_of_lead(extreme: Call) -> Iterator[Expression]:
    """Their signs spell, in binary, the place of the argument that a min or max takes.

    The differences of all pairs would be far more, and pass 0 where neither of the two leads.
    """
    arguments = extreme.arguments
    for bit in range((len(arguments) - 1).bit_length()):
        without = [one for place, one in enumerate(arguments) if not place & 2**bit]
        with_it = [one for place, one in enumerate(arguments) if place & 2**bit]
        yield _difference(call(extreme.function, *without), call(extreme.function, *with_it))


def _squared_differences(formula: Expression) -> Iterator[Expression]:
    """Those in its terms, such as the x - 5 that times exp(-(x - 5)^2) or 1 / (1 + (x - 5)^2)."""
    if not isinstance(formula, Call):
        return
    if formula.function in ("+", "*", "/", "neg"):
        for argument in formula.arguments:
            yield from _squared_differences(argument)
    elif formula.function == "^":
        base, exponent = formula.arguments
        if not isinstance(exponent, float) or exponent <= 1:  # a root is mostly a quadratic's
            return
        if exponent % 2 == 0 and any(map(_is_negative, parts(base))):
            yield base
        yield from _squared_differences(base)


def _is_negative(part: Expression) -> bool:
    return (
        part.function == "neg" if isinstance(part, Call) else isinstance(part, float) and part < 0
    )


def _difference(left: Expression, right: Expression) -> Expression:
    return call("+", left, call("neg", right))
