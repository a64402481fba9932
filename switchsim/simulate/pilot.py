"""Short simulations of a network on fixed streams, to learn how far its values reach."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.kernels._network import NetworkPilot
from switchsim.kernels.compile.tables import tabulate
from switchsim.model.network.reactions import Network

_SHORT_PILOTS = 32
_SHORT_PILOT_COST = 2**17  # in propensities worked out
_BRIEF_PILOT_COST = 2**14  # likewise
_EVENT_OVERHEAD = 24  # likewise
_LONG_PILOT_FACTORS = (16, 32, 64, 128, 256, 512, 1024)  # of a short pilot's length
_MAX_EXTRAPOLATION = 100
# A greatest value still grows if it rose by a share of itself, some Poisson deviations and a few
# molecules.
_GROWTH_SHARE = 0.2
_GROWTH_DEVIATIONS = 4
_GROWTH_MOLECULES = 8
_INSTANT = 1e-100


class Reach(NamedTuple):
    """The least and greatest value of each species."""

    least: Floats
    most: Floats


def event_cost(network: Network) -> float:
    """The time that an event takes, in units of one propensity."""
    return _EVENT_OVERHEAD + tabulate(network).work


@lru_cache(maxsize=16)
def explore(
    networks: tuple[Network, ...],
    ends: tuple[float, ...],
    events: float,
    begin: float = 0.0,
    is_brief: bool = False,
) -> Reach:
    """Many short pilots find the branches; a long one goes on while some value still grows.

    Each network holds until its entry in `ends`, and no pilot goes beyond `events`.
    """
    cost = _BRIEF_PILOT_COST if is_brief else _SHORT_PILOT_COST
    short = int(cost / event_cost(networks[0])) + 1
    pilot = NetworkPilot(networks, ends)
    for stream in range(_SHORT_PILOTS):
        pilot.restart(stream, begin)
        can_go_on = pilot.advance(int(min(short, events)))
    was_cut_short = can_go_on and short < events
    growth_ahead = _follow_growth(pilot, short, ends[-1], events) if was_cut_short else 0
    least = pilot.least
    most = pilot.most + growth_ahead

    # A pilot that has not reached the last stage says nothing of it, so try each on its own.
    if was_cut_short and len(ends) > 1 and pilot.time < ends[-2]:
        for network, (start, end) in zip(networks[1:], pairwise(ends), strict=True):
            own_begin = start if network.signals else 0.0
            alone = explore((network,), (end - (start - own_begin),), events, own_begin, is_brief)
            least = np.minimum(least, alone.least)
            most = np.maximum(most, alone.most)
    seen = np.isfinite(most)  # not if the very first state is faulty, which the run will report
    return Reach(np.where(seen, least, 0), np.where(seen, most, 0))


def _follow_growth(pilot: NetworkPilot, short: int, end: float, events: float) -> Floats:
    """Lengthen the last pilot until nothing grows. Returns the growth that is still to come."""
    for factor in _LONG_PILOT_FACTORS:
        most_before = pilot.most.copy()
        time_before = pilot.time
        events_before = pilot.events
        length = short * factor
        can_go_on = pilot.advance(int(min(length, events)))
        if not can_go_on or length >= events:
            return np.zeros_like(pilot.most)

        seen = np.isfinite(most_before)  # an output may have been undefined all along
        growth = np.subtract(pilot.most, most_before, out=np.zeros(len(seen)), where=seen)
        size = np.abs(most_before)
        noise = _GROWTH_SHARE * size + _GROWTH_DEVIATIONS * np.sqrt(size) + _GROWTH_MOLECULES
        growth[growth < noise] = 0
        if not growth.any():
            return growth
    # How many more stretches like the last fit into the run.
    by_time = (end - pilot.time) / max(pilot.time - time_before, _INSTANT)
    by_events = (events - pilot.events) / (pilot.events - events_before)
    return growth * min(by_time, by_events, _MAX_EXTRAPOLATION)
