"""The species that the rate equations can move, from a state in which some values are 0.

A solver's linear algebra would seed the others with rounding errors, from which a gene that
activates itself could grow.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from switchsim.arrays import Ints
from switchsim.expressions.tree import Call, Expression
from switchsim.model.network.reactions import Network

_ZERO_AT_ZERO = ("+", "neg", "abs", "sqrt", "sin", "tanh", "atan", "min", "max")


def moving_species(network: Network, values: Mapping[str, float]) -> Ints:
    """Their indices. `values` has the amounts and variables."""
    return _moving(network, frozenset(name for name, value in values.items() if value == 0))


@lru_cache(maxsize=64)
def _moving(network: Network, zeros: frozenset[str]) -> Ints:
    moving: set[str] = set()
    idle = list(network.reactions)
    while True:
        still_zero = zeros - moving
        running = {one for one in idle if not _is_zero(one.law, still_zero)}
        if not running:
            break
        moving.update(name for reaction in running for name in reaction.change)
        idle = [reaction for reaction in idle if reaction not in running]
    return np.flatnonzero([name in moving for name in network.counted])


def _is_zero(part: Expression, zeros: Collection[str]) -> bool:
    """Whether its form shows that it is 0 while these names are."""
    if not isinstance(part, Call):
        return part == 0 or part in zeros
    arguments = part.arguments
    match part.function:
        case "*":
            return any(_is_zero(factor, zeros) for factor in arguments)
        case "/":
            return _is_zero(arguments[0], zeros) and not _is_zero(arguments[1], zeros)
        case "^":
            is_positive = isinstance(arguments[1], float) and arguments[1] > 0
            return is_positive and _is_zero(arguments[0], zeros)
        case "if":
            return all(_is_zero(branch, zeros) for branch in arguments[1:])
    return part.function in _ZERO_AT_ZERO and all(_is_zero(x, zeros) for x in arguments)
