"""Runs whose point is which fate the cells take, and not a stationary law."""

import numpy as np

from switchsim.analysis.view import PointView


def differentiates(view: PointView) -> bool:
    """Whether the cells start in none of several named fates, take one, and mostly keep it."""
    if not view.recording.named_fates or len(view.fates) < 2 or not view.traits.has_trajectories:
        return False
    times = view.point["first_fate_time"]
    committed = ~np.isnan(times)
    if not committed.any():
        return False
    started_in_one = np.mean(times == 0)
    switched = np.mean(view.point["switches"][committed] > 0)
    return bool(started_in_one < 0.5 and switched < 0.5)
