"""A network's stable states for laying over a plot, which must not wait long for them."""

from functools import lru_cache

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield.network.search import QUICK, search
from switchsim.meanfield.network.system import system_of
from switchsim.model.point import Point

_MAX_SPECIES = 50
_MAX_REACTIONS = 500
_MAX_COST = 20_000  # operations in the laws
_MAX_ROUNDS = 4
_MAX_ATTRACTORS = 32  # more would hide the data


@lru_cache(maxsize=64)  # the panels of a figure ask again and again
def quick_attractors(point: Point, stage: int) -> Floats:
    """[state, species]. Empty if the model is large, or has events or laws that follow time."""
    network = point.models[stage].as_network()
    none = np.empty((0, len(point.species)))
    is_large = len(network.counted) > _MAX_SPECIES or len(network.reactions) > _MAX_REACTIONS
    has_events = any(model.as_network().events for model in point.models[: stage + 1])
    if is_large or has_events or network.signals:
        return none
    system = system_of(point, stage)
    if not system.size or system.field.cost > _MAX_COST:
        return none
    states = search(system, QUICK, max_rounds=_MAX_ROUNDS).states
    stable = [state.x for state in states if state.stability == "stable"]
    if not 0 < len(stable) <= _MAX_ATTRACTORS:
        return none
    levels = system.recorded(np.array(stable))[:, : len(point.species)]
    return np.where(np.isfinite(levels), levels, np.nan)
