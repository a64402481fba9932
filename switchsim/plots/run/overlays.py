"""What theory predicts, and when rates change, laid over plots of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plots.layout import evenly_picked
from switchsim.plots.models import facts_of
from switchsim.plots.style import GREY, INK, THEORY
from switchsim.plots.theory.marks import mark_degenerate_states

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
LEVEL: dict[str, Any] = {
    "color": INK,
    "linestyle": (0, (4, 2)),
    "linewidth": 0.7,
    "label": "mean-field attractor",
}
HYPERPLANE: dict[str, Any] = {
    **LEVEL,
    "color": THEORY,
    "linewidth": 1,
    "label": "critical hyperplane",
    "zorder": 5,
}
_DOT = {**ATTRACTOR, "markersize": 2, "markeredgewidth": 0.6}

_MAX_LEVELS = 6
_LEVEL_DECIMALS = 6  # levels that agree so far are one
_MAX_LEVEL_ABOVE_DATA = 1.5  # a level that is never neared must not set the scale
_MAX_MARKED_CHANGES = 30
_MAX_DOTTED_STAGES = 50
_FIRST_INSTANT = 1e-200  # `time > 0` turns before this, which is no change within the run


def stable_levels(view: PointView, species: Sequence[int]) -> Floats:
    """The distinct levels at which these species can settle, or none if they are many."""
    levels = np.unique(facts_of(view).attractors()[:, species].round(_LEVEL_DECIMALS))
    return levels if len(levels) <= _MAX_LEVELS else np.empty(0)


def over_plane(axes: Axes, view: PointView, pair: Sequence[int], unit: float) -> None:
    """On the axes of two species."""
    facts = facts_of(view)
    attractors = facts.attractors()
    corners = facts.hyperplane_corners()
    if len(attractors):
        axes.plot(*attractors[:, pair].T / unit, **ATTRACTOR)
    elif corners is not None and len(view.species) == 2:
        axes.plot(*np.diag(corners)[pair] / unit, **HYPERPLANE)
    elif list(pair) == [0, 1] and (found := facts.degenerate_states()):
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # the data set the limits
        mark_degenerate_states(axes, found)


def over_time(axes: Axes, view: PointView, species: Sequence[int], unit: float) -> None:
    """On axes of amount against time, whose limits in time are set."""
    levels_over_time(axes, view, species, unit)
    mark_changes(axes, view)


def levels_over_time(axes: Axes, view: PointView, species: Sequence[int], unit: float) -> None:
    """Lines in each stage; or among very many stages, dots in some of them."""
    highest = _MAX_LEVEL_ABOVE_DATA * axes.get_ylim()[1]
    dotted = len(view.stages) > _MAX_MARKED_CHANGES
    for stage in map(view.in_stage, evenly_picked(view.stages, _MAX_DOTTED_STAGES)):
        span = np.clip(stage.span, *axes.get_xlim())
        levels = stable_levels(stage, species) / unit
        for level in levels[levels <= highest]:
            if dotted:
                axes.plot(span.mean(), level, **_DOT)
            else:
                axes.plot(span, [level, level], **LEVEL)


def mark_changes(axes: Axes, view: PointView) -> None:
    """A line at each change of rates, unless they are very many."""
    scheduled = view.recording.starts[view.stages.start + 1 : view.stages.stop]
    changes = sorted([*scheduled, *facts_of(view).step_times()])
    if len(changes) > _MAX_MARKED_CHANGES:
        return
    for time in changes:
        if _FIRST_INSTANT < time < axes.get_xlim()[1]:
            axes.axvline(time, color=GREY, linewidth=0.8, linestyle=":", label="change of rates")
