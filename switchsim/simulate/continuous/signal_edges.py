"""Times that an ODE solver must not pass many of in one step, or it might miss a smooth pulse."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.search import refined
from switchsim.expressions.tree import Expression, ExpressionError, names_in, substitute
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.signal_pieces import curved_parts

_PIECE_SHARE = 1 / 8  # of a signal's range: the most by which it moves from one edge to the next
_MAX_EDGES = 4096  # of one signal
_SHORTENING = 16  # of a span that has more


def signal_edges(
    network: Network, values: Mapping[str, float], start: float, stop: float
) -> Floats:
    """From the start towards the stop, before which nothing jumps, as far as a few thousand reach.

    Amounts and variables within a signal are taken to keep these values.
    """
    signals = []
    for part in _curved(network):
        held = {name: values[name] for name in names_in(part) if name != TIME}
        signals.append(substitute(part, held))
    if not signals:
        return np.array([start, stop])
    end = stop
    while True:
        with suppress(ExpressionError):
            return np.unique(np.concatenate([_edges(one, start, end) for one in signals]))
        end = start + (end - start) / _SHORTENING


@lru_cache(maxsize=16)
def _curved(network: Network) -> tuple[Expression, ...]:
    """Triggers count only if they read amounts, since the others are searched for with bounds."""
    counted = set(network.counted)
    triggers = [x.trigger for x in network.events if not counted.isdisjoint(names_in(x.trigger))]
    laws = [reaction.law for reaction in network.reactions]
    return curved_parts([*laws, *network.outputs.values(), *triggers])


@lru_cache(maxsize=16)  # cells have their first stretch in common
def _edges(signal: Expression, start: float, end: float) -> Floats:
    return refined(signal, TIME, np.array([start, end]), _PIECE_SHARE, _MAX_EDGES)
