"""Where states lie with respect to the fates' thresholds."""

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.model.fates import in_fate


def region(view: PointView, states: Floats) -> Ints:
    """The fate in whose region each state lies, or -1."""
    inside = in_fate(_levels(view, states), view.recording.high, view.recording.low)
    return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)


def relative_levels(view: PointView, states: Floats) -> Floats:
    """[cell, fate]: the level of the fate's species, measured against its `high`."""
    high = np.array(view.recording.high)
    return _levels(view, states) / np.where(high > 0, high, 1)


def count_far_from_fate(view: PointView, fates: Ints, states: Floats) -> int:
    """Cells that hold a fate whose species is down to `low`, or behind another's.

    A cell at its fate's steady level crosses `high` to and fro, so being outside says less.
    """
    cells = np.flatnonzero(fates >= 0)
    held = fates[cells]
    fallen = _levels(view, states)[cells, held] <= np.array(view.recording.low)[held]
    relative = relative_levels(view, states)
    overtaken = relative[cells, held] < relative[cells].max(axis=1)
    return int(np.sum(fallen | overtaken))


def _levels(view: PointView, states: Floats) -> Floats:
    return states[:, list(view.recording.fates)]
