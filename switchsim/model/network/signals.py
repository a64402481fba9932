"""Signals: the parts of laws and outputs that vary with time and hold no count."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import (
    STEPPING,
    Call,
    Expression,
    ExpressionError,
    evaluate,
    names_in,
    parts,
    substitute,
)
from switchsim.model.network.time import TIME

MAX_JUMPS = 1_000_000


def signals_in(expression: Expression, counts: Collection[str]) -> Iterator[Expression]:
    """Its largest parts that name time and none of the counts."""
    names = names_in(expression)
    if TIME not in names:
        return
    if isinstance(expression, Call) and any(name in counts for name in names):
        for argument in expression.arguments:
            yield from signals_in(argument, counts)
    else:
        yield expression


def jump_times(
    expressions: Iterable[Expression], start: float, end: float, values: Mapping[str, float]
) -> Floats:
    """Each first time, after `start` and up to `end`, at which a comparison or rounding differs.

    Only those count that name nothing but time and `values`. Between two of these times, signals
    are continuous. Raises `ExpressionError` if there are too many to list.
    """
    steps = {
        part: None
        for expression in expressions
        for part in parts(substitute(expression, values))
        if isinstance(part, Call) and part.function in STEPPING and part.names == (TIME,)
    }
    found = [_changes(step, start, end) for step in steps]
    return np.unique(np.concatenate([np.empty(0), *found]))


def _changes(step: Expression, start: float, end: float) -> Floats:
    """Halve every interval on which it may change, down to neighbouring numbers."""
    left = np.array([start], float)
    right = np.array([end], float)
    found = [np.empty(0)]
    while left.size:
        if left.size > MAX_JUMPS:
            raise ExpressionError(f"may jump more than {MAX_JUMPS:,} times by time {end:g}")
        low, high = bounds(step, {TIME: (left, right)})
        before = evaluate(step, {TIME: left})
        after = evaluate(step, {TIME: right})
        middle = left + (right - left) / 2
        can_halve = (left < middle) & (middle < right)
        found.append(right[~can_halve & (before != after)])
        halved = can_halve & (low != high)
        left = np.concatenate([left[halved], middle[halved]])
        right = np.concatenate([middle[halved], right[halved]])
    return np.concatenate(found)
