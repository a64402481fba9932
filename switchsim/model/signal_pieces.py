"""Cutting time into pieces, so that a method which takes steps cannot step over a pulse."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.expressions.search import refined
from switchsim.expressions.tree import COMPARISONS, LOGICAL, Call, Expression, parts
from switchsim.model.network.signals import jump_times

# These bring in no pulse that is not in their arguments or at a jump.
_PLAIN = ("+", "neg", "if", "floor", "ceil", *COMPARISONS, *LOGICAL)


class Pieces(NamedTuple):
    edges: Floats  # ascending, from the start to the end
    jumps: Floats  # the inner edges at which a signal may be discontinuous


def pieces_of(formulas: Collection[Expression], start: float, end: float, share: float) -> Pieces:
    """Within a piece, each part that names only time moves by at most this share of its range.

    Each part is judged on its own, or a small pulse would hide on a large ramp. May raise
    `ExpressionError`.
    """
    jumps = jump_times(formulas, start, end, {})
    jumps = jumps[jumps < end]
    coarse = np.concatenate([[start], jumps, [end]])
    curved = {
        part
        for formula in formulas
        for part in parts(formula)
        if isinstance(part, Call) and part.names == (TIME,) and part.function not in _PLAIN
    }
    edges = [coarse, *(refined(part, TIME, coarse, share) for part in curved)]
    return Pieces(np.unique(np.concatenate(edges)), jumps)
