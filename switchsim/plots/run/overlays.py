"""What theory predicts, and what the schedule does, laid over plots of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.meanfield.steady_states import attractors, hyperplane
from switchsim.plots.layout import evenly_picked
from switchsim.plots.style import GREY, INK, THEORY

ATTRACTOR: dict[str, Any] = {
    "color": THEORY,
    "linestyle": "none",
    "marker": "o",
    "markersize": 6,
    "markerfacecolor": "none",
    "markeredgewidth": 1.1,
    "label": "mean-field attractor",
    "zorder": 5,
}
LEVEL: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 0.7}
PLANE: dict[str, Any] = {
    **LEVEL,
    "color": THEORY,
    "linewidth": 1,
    "label": "critical hyperplane",
    "zorder": 5,
}

_MAX_MARKED_CHANGES = 30
_MAX_DOTTED_STAGES = 50


def plane_corners(view: PointView) -> Floats | None:
    """Where the critical hyperplane meets each axis, if the circuit is critical."""
    plane = view.circuit and hyperplane(view.circuit)
    return plane.total / plane.normal if plane and not plane.gap else None


def stable_states(view: PointView) -> Floats:
    """With basal expression, as simulated. The faint one of a critical circuit is left out."""
    if view.circuit is None or plane_corners(view) is not None:
        return np.zeros((0, len(view.species)))
    return attractors(view.circuit, basal=True)


def stable_levels(view: PointView, chosen: Sequence[int]) -> Floats:
    """The distinct levels at which these species can settle, or none if they are many."""
    levels = np.unique(stable_states(view)[:, chosen].round(6))
    return levels if len(levels) <= 6 else levels[:0]


def over_plane(axes: Axes, view: PointView, pair: Sequence[int], unit: float) -> None:
    """On the axes of two species."""
    if view.result.config.degenerate:
        # Imported here, since they bring in SymPy.
        from switchsim.model.degenerate import Degenerate
        from switchsim.plots.theory.degenerate import overlay

        if list(pair) == [0, 1]:
            overlay(axes, view.setup.models_of(Degenerate)[view.stages[-1]])
    elif len(states := stable_states(view)):
        axes.plot(*states[:, pair].T / unit, **ATTRACTOR)
    elif len(view.species) == 2 and (corners := plane_corners(view)) is not None:
        axes.plot(*np.diag(corners)[pair] / unit, **PLANE)


def over_time(axes: Axes, view: PointView, chosen: Sequence[int], unit: float) -> None:
    """On axes of amount against time, whose limits in time are set."""
    levels_over_time(axes, view, chosen, unit)
    mark_changes(axes, view)


def levels_over_time(axes: Axes, view: PointView, chosen: Sequence[int], unit: float) -> None:
    """Lines in each stage; or among very many stages, dots in some of them."""
    reach = 1.5 * axes.get_ylim()[1]  # a level that is never neared must not set the scale
    dotted = len(view.stages) > _MAX_MARKED_CHANGES
    for stage in map(view.in_stage, evenly_picked(view.stages, _MAX_DOTTED_STAGES)):
        span = np.clip(stage.span, *axes.get_xlim())
        levels = stable_levels(stage, chosen) / unit
        for level in levels[levels <= reach]:
            if dotted:
                axes.plot(
                    span.mean(), level, **{**ATTRACTOR, "markersize": 2, "markeredgewidth": 0.6}
                )
            else:
                axes.plot(span, [level] * 2, label="mean-field attractor", **LEVEL)


def mark_changes(axes: Axes, view: PointView) -> None:
    changes = view.recording.starts[view.stages.start + 1 : view.stages.stop]
    for time in changes if len(changes) <= _MAX_MARKED_CHANGES else ():
        if time < axes.get_xlim()[1]:
            axes.axvline(time, color=GREY, linewidth=0.8, linestyle=":", label="change of rates")
