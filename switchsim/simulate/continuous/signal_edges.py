"""Times that an ODE solver must not pass many of in one step, or it might miss a smooth pulse."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.search import refined, values_at
from switchsim.expressions.tree import Expression, names_in, substitute
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.signal_pieces import curved_parts

_PIECE_SHARE = 1 / 8  # of a signal's range: the most by which it moves from one edge to the next
_MAX_EDGES = 512  # of one signal
_ENOUGH_CUTS = 8 * _MAX_EDGES
_ROUNDING = 1e-9  # as a share of a signal, which does not count as its range
_SHORTENING = 16  # of a span that has more


def signal_edges(
    network: Network, values: Mapping[str, float], start: float, stop: float
) -> Floats:
    """From the start towards the stop, before which nothing jumps, as far as a few hundred reach.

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
        edges = [_edges(signal, start, end) for signal in signals]
        if max(map(len, edges)) <= _MAX_EDGES:
            return np.unique(np.concatenate(edges))
        end = start + (end - start) / _SHORTENING


@lru_cache(maxsize=16)
def _curved(network: Network) -> tuple[Expression, ...]:
    """Triggers count only if they read what reacts, since the others are searched with bounds."""
    triggers = [event.trigger for event in network.events]
    triggers = [one for one in triggers if not network.reacting.isdisjoint(names_in(one))]
    laws = [reaction.law for reaction in network.reactions]
    return curved_parts([*laws, *network.outputs.values(), *triggers])


@lru_cache(maxsize=16)  # cells have their first stretch in common
def _edges(signal: Expression, start: float, end: float) -> Floats:
    """Bounds can be far wider than the values, as of t / (1 + t), so many cuts are dropped."""
    cuts = refined(signal, TIME, np.array([start, end]), _PIECE_SHARE, _ENOUGH_CUTS)
    values = np.nan_to_num(values_at(signal, TIME, cuts), posinf=0, neginf=0)
    extent = max(np.ptp(values), _ROUNDING * abs(values).max(), np.finfo(float).tiny)
    pieces = np.floor(np.cumsum(abs(np.diff(values)) / extent) / _PIECE_SHARE)
    is_new = np.diff(pieces, prepend=0) > 0
    return np.unique([start, *cuts[1:][is_new], end])
