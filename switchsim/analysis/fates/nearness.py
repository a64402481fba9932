"""How near a state is to meeting a condition, for ranking the fates of a cell that has none."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.tree import COMPARISONS, Call, Expression, evaluate


def nearness(condition: Expression, values: Mapping[str, Floats]) -> Floats:
    """From 0 to 1. `a > b` counts as a / (a + b), and these combine as probabilities do."""
    truth: Floats = (evaluate(condition, values) != 0).astype(float)
    if not isinstance(condition, Call):
        return truth
    function = condition.function
    if function in COMPARISONS:
        left, right = (evaluate(side, values) for side in condition.arguments)
        with np.errstate(all="ignore"):
            gap = (left - right) / (abs(left) + abs(right))
        return np.where(np.isfinite(gap), _of_comparison(function, gap), truth)
    if function not in ("and", "or", "not"):
        return truth
    each = [nearness(part, values) for part in condition.arguments]
    if function == "and":
        return np.asarray(reduce(np.multiply, each))
    none_holds = np.asarray(reduce(np.multiply, [1 - one for one in each]))
    return none_holds if function == "not" else 1 - none_holds


def _of_comparison(function: str, gap: Floats) -> Floats:
    """`gap` is the left side's lead over the right, from -1 to 1."""
    if function in (">", ">="):
        return (1 + gap) / 2
    if function in ("<", "<="):
        return (1 - gap) / 2
    return 1 - abs(gap) if function == "==" else abs(gap)
