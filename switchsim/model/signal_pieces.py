"""Cutting time into pieces, so that a method which takes steps cannot step over a pulse."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.expressions.search import refined
from switchsim.expressions.tree import COMPARISONS, LOGICAL, Call, Expression, names_in, parts
from switchsim.model.network.signals import jump_times

# These bring in no pulse that is not in their arguments or at a jump.
_PLAIN = ("+", "neg", "if", "floor", "ceil", *COMPARISONS, *LOGICAL)


class Pieces(NamedTuple):
    edges: Floats  # ascending, from the start to the end
    jumps: Floats  # the inner edges at which a signal may be discontinuous


def _with_time(formulas: Collection[Expression]) -> list[Call]:
    """Each part that names time and is not plain, once."""
    found = {part: None for formula in formulas for part in parts(formula)}
    calls = [part for part in found if isinstance(part, Call)]
    return [part for part in calls if part.function not in _PLAIN and TIME in part.names]


def curved_parts(formulas: Collection[Expression]) -> tuple[Call, ...]:
    """The parts that could bring in a smooth pulse, as a mere multiple of a signal cannot."""
    return tuple(part for part in _with_time(formulas) if not _is_multiple(part))


def _is_multiple(part: Call) -> bool:
    is_timed = [TIME in names_in(argument) for argument in part.arguments]
    if part.function == "/":
        return not is_timed[1]
    return part.function == "*" and sum(is_timed) == 1


def pieces_of(formulas: Collection[Expression], start: float, end: float, share: float) -> Pieces:
    """Within a piece, each part that names only time moves by at most this share of its range.

    Each part is judged on its own, or a small pulse would hide on a large ramp. May raise
    `ExpressionError`.
    """
    jumps = jump_times(formulas, start, end, {})
    jumps = jumps[jumps < end]
    coarse = np.concatenate([[start], jumps, [end]])
    curved = [part for part in _with_time(formulas) if part.names == (TIME,)]
    edges = [coarse, *(refined(part, TIME, coarse, share) for part in curved)]
    return Pieces(np.unique(np.concatenate(edges)), jumps)
