"""Triggers that mention time, recast so that the moments at which they can turn are known.

That works where time is linear. Any other comparison is a crossing, which the kernel searches for.
"""

import math
from typing import NamedTuple

from switchsim.config.formulas import TIME as TIME
from switchsim.expressions.tree import (
    COMPARISONS,
    LOGICAL,
    MIRRORED,
    Call,
    Expression,
    call,
    names_in,
    substitute,
)

# These two make a moment just later than another, also where that is 0.
_TINY = 1e-300
_EPSILON = 2.0**-52


class Switch(NamedTuple):
    """A comparison with time in a law or output, which a variable stands for."""

    condition: Expression
    trigger: Expression
    moments: tuple[Expression, ...]


def timed_trigger(trigger: Expression) -> tuple[Expression, tuple[Expression, ...]]:
    """The trigger with time only in crossings and in `time >= moment`, and those moments.

    Time is continuous, so `time > 25` first holds at 25, as `time >= 25` and `time == 25` do.
    """
    moments: list[Expression] = []

    def reached(moment: Expression) -> Expression:
        moments.append(substitute(moment, {}))
        return call(">=", TIME, moments[-1])

    def recast(part: Expression) -> Expression:
        if TIME not in names_in(part):
            return part
        if not isinstance(part, Call) or (flows(part) and part.function not in (*LOGICAL, "if")):
            return recast(call("!=", part, 0.0))  # a number that stands for a truth
        if part.function not in COMPARISONS or not any(map(flows, part.arguments)):
            return Call(part.function, tuple(map(recast, part.arguments)))
        left, right = part.arguments
        difference = call("+", left, call("neg", right))
        slope = _slope(difference)
        if not slope or math.isnan(slope):
            return part
        moment = call("/", substitute(difference, {TIME: 0.0}), -slope)
        after = call("+", _TINY, moment, call("*", _EPSILON, call("abs", moment)))
        function = part.function if slope > 0 else MIRRORED[part.function]
        if function == ">":
            return reached(call("+", _TINY, moment))  # still false at the start if that is 0
        if function == ">=":
            return reached(moment)
        if function == "<":
            return call("not", reached(moment))
        until = call("not", reached(after))
        if function == "<=":
            return until
        exactly = call("and", reached(moment), until)
        return exactly if function == "==" else call("not", exactly)

    recast_trigger = recast(trigger)
    return recast_trigger, tuple(moments)


def crossings_in(trigger: Expression) -> list[Call]:
    """The comparisons of a recast trigger in which time is not linear."""
    if not isinstance(trigger, Call) or TIME not in trigger.names:
        return []
    if trigger.function not in COMPARISONS or not any(map(flows, trigger.arguments)):
        return [crossing for part in trigger.arguments for crossing in crossings_in(part)]
    left, right = trigger.arguments
    is_moment = trigger.function == ">=" and left == TIME and TIME not in names_in(right)
    return [] if is_moment else [trigger]


def flows(part: Expression) -> bool:
    """Whether it depends on time other than through a comparison."""
    if isinstance(part, Call):
        return part.function not in COMPARISONS and any(map(flows, part.arguments))
    return part == TIME


def _slope(part: Expression) -> float:
    """The constant rate at which it changes with time, or NaN if there is none."""
    if not isinstance(part, Call) or TIME not in names_in(part):
        return 1.0 if part == TIME else 0.0
    first, *rest = part.arguments
    if part.function == "+":
        return sum(map(_slope, part.arguments))
    if part.function == "neg":
        return -_slope(first)
    if part.function == "*" and isinstance(first, float) and len(rest) == 1:
        return first * _slope(rest[0])
    if part.function == "/" and isinstance(rest[0], float) and rest[0]:
        return _slope(first) / rest[0]
    return math.nan
