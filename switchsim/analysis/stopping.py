"""The bias of a run that stops after a number of events."""

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.results.arrays import Status

# Durations that scatter more hold only a few busy spells each, and the bound fails.
_MAX_SCATTER = 0.3


def stopping_widening(view: PointView) -> float:
    """The factor by which the error of any time average must grow to allow for it; NaN if unknown.

    The last event tends to fall in a busy state, whose stay is cut short. All trajectories are
    biased alike, so more of them shrink the error but not the bias. By Wald's identity, the bias is
    at most about sqrt(n) / 2 errors times the relative scatter of the n durations.
    """
    if Status.EVENTS not in view.ended_by:
        return 1.0
    weight = view.pooled("weight")
    durations = weight[(view.point["status"] == Status.EVENTS) & (weight > 0)]
    if len(durations) < 2:
        return 1.0
    scatter = durations.std() / weight[weight > 0].mean()
    if scatter > _MAX_SCATTER:
        return np.nan
    return float(np.hypot(1, scatter * np.sqrt(len(durations)) / 2))
