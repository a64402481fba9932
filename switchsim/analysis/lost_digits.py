"""Variances from a file of format version 1, whose sums were not taken about their means.

Where a variance is tiny beside the mean square, rounding has left nothing of it.
"""

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.model.network.reactions import Network
from switchsim.results.version_1 import LOST_BELOW

Mask = NDArray[np.bool_]


def lost_variances(view: PointView, variance: Floats, mean: Floats) -> tuple[Mask, Mask]:
    """The species whose variance is lost, and those of them for which it is surely 0."""
    lost = variance < LOST_BELOW * mean**2
    if not lost.any():
        return lost, lost
    return lost, lost & (_in_one_bin(view) | _never_changed(view))


def _in_one_bin(view: PointView) -> Mask:
    """The species whose histograms show a single count."""
    used = view.pooled("marginal") > 0
    one_bin = (used.sum(axis=1) == 1) & ~used[:, -1]
    return np.asarray(one_bin & (np.array(view.recording.width) == 1) & view.recording.discrete)


def _never_changed(view: PointView) -> Mask:
    """The species that no reaction or event can have changed."""
    size = len(view.species)
    try:
        models = view.setup.models
    except InputError:  # SBML, with no library to read it
        return np.zeros(size, bool)
    networks = [model for model in models if isinstance(model, Network)]
    if not networks:
        counts_events = view.traits.discrete and view.traits.has_trajectories
        return np.full(size, counts_events and not view.point["events"].any())
    changed: set[str] = set()
    for network in networks:
        for event in network.events:
            changed.update(event.assignments)
        for reaction in network.reactions:
            changed.update(reaction.change)
    return np.array([name in networks[0].counted and name not in changed for name in view.species])
