"""How long a fate lasts: the time that cells spent with it, over the times that they left it."""

from dataclasses import replace

import numpy as np

from switchsim.analysis.fates.mean_wait import MeanWait, mean_wait, measured_wait
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.results.arrays import Status


def lifetimes(view: PointView, final_fate: Ints) -> list[MeanWait]:
    """For each fate, within the stages in view, at whose end the cells hold `final_fate`."""
    if recorded := _by_trajectory(view):
        time, exits = recorded
        unfinished = np.where(view.point["status"] == Status.FATE, -1, final_fate)
        return [
            mean_wait(time[:, fate], exits[:, fate], int(np.sum(unfinished == fate)))
            for fate in range(len(view.fates))
        ]
    dwell, exits = view.pooled("dwell"), view.pooled("transitions").sum(axis=1)
    return [_from_sums(view, time, count) for time, count in zip(dwell, exits, strict=True)]


def switching_time(view: PointView) -> MeanWait:
    """The same for all fates together."""
    if view.stage is None:
        return mean_wait(*_committed(view))
    if recorded := _by_trajectory(view):
        time, exits = recorded
        return mean_wait(time.sum(axis=1), exits.sum(axis=1))
    return _from_sums(view, view.pooled("dwell").sum(), view.pooled("transitions").sum())


def _committed(view: PointView) -> tuple[Floats, Floats]:
    """Each trajectory's time with any fate, and its switches."""
    point = view.point
    time = np.where(point["first_fate"] >= 0, point["end_time"] - point["first_fate_time"], 0)
    return time, point["switches"]


def _by_trajectory(view: PointView) -> tuple[Floats, Floats] | None:
    """Time and exits as [trajectory, fate], unless an earlier release did some of the work."""
    point = view.point
    if "fate_time" not in point.arrays or not point["fate_time"].size:
        return None
    time = point["fate_time"].copy()
    # A stay is entered when it ends, so a trajectory that is still running lacks its last.
    rows = np.flatnonzero((point["status"] == Status.RUNNING) & (point["final_fate"] >= 0))
    stage = np.isfinite(point["entry_state"][rows, :, 0]).sum(axis=1)
    stay = point["end_time"][rows] - point["fate_since"][rows]
    time[rows, stage, point["final_fate"][rows]] += stay
    if np.isnan(time).any():
        return None
    return time[:, view.stages.start : view.stages.stop].sum(axis=1), view.pooled("fate_exits")


def _from_sums(view: PointView, time: float, exits: float) -> MeanWait:
    """With only the totals, exits are taken to scatter as all switches together do."""
    if not exits:
        return mean_wait(np.array([time]), np.zeros(1))
    committed, switches = _committed(view)
    dispersion = mean_wait(committed, switches).dispersion
    found = measured_wait(time / exits, 0.0, exits / dispersion, ended=1, cells=1)
    return replace(found, dispersion=dispersion)
