"""The stored trajectories that a plot draws."""

from typing import NamedTuple

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plots.layout import FigureLayout


class Trajectory(NamedTuple):
    """Its samples within the stages in view."""

    number: int
    times: Floats
    states: Floats  # [sample, species], in the plot's unit


def stored_trajectories(layout: FigureLayout, view: PointView, usual: int) -> list[Trajectory]:
    """The first few: as many as were asked for, or else `usual`, or one if all are the same."""
    point = view.point
    wanted = layout.options.trajectories or (usual if point.traits.stochastic else 1)
    unit = layout.unit(view)
    found = []
    for row, times in enumerate(point["path_time"]):
        shown = view.covers(times)
        if shown.any():
            states = point["path"][row, shown] / unit
            found.append(Trajectory(int(point["trajectory"][row]), times[shown], states))
        if len(found) == wanted:
            break
    return found
