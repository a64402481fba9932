"""The species that the rate equations can move, from a state in which some values are 0.

A solver's linear algebra would seed the others with rounding errors, from which a gene that
activates itself could grow.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from switchsim.arrays import Ints
from switchsim.expressions.zeros import is_zero
from switchsim.model.network.reactions import Network


def moving_species(network: Network, values: Mapping[str, float]) -> Ints:
    """Their indices. `values` has the amounts and variables."""
    return _moving(network, frozenset(name for name, value in values.items() if value == 0))


@lru_cache(maxsize=64)
def _moving(network: Network, zeros: frozenset[str]) -> Ints:
    moving: set[str] = set()
    idle = list(network.reactions)
    while True:
        still_zero = zeros - moving
        running = {one for one in idle if not is_zero(one.law, still_zero)}
        if not running:
            break
        moving.update(name for reaction in running for name in reaction.change)
        idle = [reaction for reaction in idle if reaction not in running]
    return np.flatnonzero([name in moving for name in network.counted])
