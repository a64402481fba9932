"""How long a fate lasts: the time that cells spent with it, over the times that they left it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.analysis.fates.mean_wait import MeanWait, mean_wait, measured_wait, unended_wait
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.results.arrays import Status


class _Stays(NamedTuple):
    """The time that each trajectory spent with a fate, and how often it left one."""

    time: Floats
    exits: Floats


def lifetimes(view: PointView, final_fate: Ints) -> tuple[MeanWait, ...]:
    """For each fate, within the stages in view, at whose end the cells hold `final_fate`."""
    stays = _by_fate(view)
    if stays is None or not view.traits.stochastic:
        totals = zip(view.pooled("dwell"), view.pooled("transitions").sum(axis=1), strict=True)
        return tuple(_from_totals(view, time, exits) for time, exits in totals)
    # A cell that was stopped on reaching a fate has begun no stay in it.
    staying = final_fate[(final_fate >= 0) & (view.point["status"] != Status.FATE)]
    unfinished = np.bincount(staying, minlength=len(view.fates)).tolist()
    return tuple(map(mean_wait, stays.time.T, stays.exits.T, unfinished))


def switching_time(view: PointView) -> MeanWait:
    """The same for all fates together."""
    if view.stage is None:
        time, exits = _in_any_fate(view)
        if not view.traits.stochastic:
            return _of_one_solution(view, time.sum(), exits.sum())
        return mean_wait(time, exits)
    stays = _by_fate(view)
    if stays is None or not view.traits.stochastic:
        return _from_totals(view, view.pooled("dwell").sum(), view.pooled("transitions").sum())
    return mean_wait(stays.time.sum(axis=1), stays.exits.sum(axis=1))


def _in_any_fate(view: PointView) -> _Stays:
    """As [trajectory], over the whole run."""
    point = view.point
    time = np.where(point["first_fate"] >= 0, point["end_time"] - point["first_fate_time"], 0)
    return _Stays(time, point["switches"])


def _by_fate(view: PointView) -> _Stays | None:
    """As [trajectory, fate], in the stages in view; None if an earlier release did some of them."""
    point = view.point
    if "fate_time" not in point.arrays or not point["fate_time"].size:
        return None
    time = point["fate_time"]
    # A stay is recorded when it ends, so a trajectory that is still running lacks its last.
    rows = np.flatnonzero((point["status"] == Status.RUNNING) & (point["final_fate"] >= 0))
    if len(rows):
        stage = np.isfinite(point["entry_state"][rows, :, 0]).sum(axis=1)
        last_stay = point["end_time"][rows] - point["fate_since"][rows]
        time = time.copy()
        time[rows, stage, point["final_fate"][rows]] += last_stay
    if np.isnan(time).any():
        return None
    in_view = time[:, view.stages.start : view.stages.stop]
    return _Stays(in_view.sum(axis=1), view.pooled("fate_exits"))


def _of_one_solution(view: PointView, time: float, exits: float) -> MeanWait:
    """Without noise all trajectories are copies of one, and tell no more than it does."""
    if exits:
        value = float(time / exits)
        return MeanWait(value, 0.0, (value, value))
    return MeanWait(bound=float(time) / view.trajectories) if time > 0 else MeanWait()


def _from_totals(view: PointView, time: float, exits: float) -> MeanWait:
    """With only the totals, exits are taken to scatter as all switches together do."""
    if not view.traits.stochastic:
        return _of_one_solution(view, time, exits)
    if not exits:
        return unended_wait(time)
    dispersion = mean_wait(*_in_any_fate(view)).dispersion
    found = measured_wait(float(time / exits), 0.0, exits / dispersion, ended=1, cells=1)
    return replace(found, dispersion=dispersion)
