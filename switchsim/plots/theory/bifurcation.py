"""What all bifurcation diagrams share: branches of steady states, and where they change."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from switchsim.arrays import Floats
from switchsim.meanfield.bifurcation import Bifurcation
from switchsim.meanfield.sweep import Line
from switchsim.plots.style import GREY, INK, NOTE_SIZE, THEORY, colours, label, written

BRANCH_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"color": INK, "linestyle": "-", "linewidth": 1.6, "zorder": 3},
    "marginal": {"color": THEORY, "linestyle": "-", "linewidth": 1.2, "zorder": 2},
    "saddle": {"color": GREY, "linestyle": "--", "linewidth": 1.0, "zorder": 2},
    "unstable": {"color": GREY, "linestyle": ":", "linewidth": 1.0, "zorder": 2},
}
_MAX_LABELS = 6
_MAX_KEY = 48  # characters
_LABEL_STEP = 0.055  # of the panel's height, from one label down to the next
_LABEL_ROOM = 0.06  # of the range of the branches, added above them for each label
_LABELS_ON_THE_LEFT_FROM = 0.55  # of the panel's width
_LEVEL_DECIMALS = 6  # branches that agree so far are one

# Crowded at both ends, where branches turn, and stopping just short of them.
_SAMPLED_SHARES = (1 - np.cos(np.linspace(0.004, np.pi - 0.004, 40))) / 2


def intervals(line: Line, found: Sequence[Bifurcation]) -> Iterator[list[float]]:
    """Values to sample between each bifurcation and the next. There no stability changes."""
    ends = sorted({line.values[0], *(one.value for one in found), line.values[-1]})
    for low, high in pairwise(ends):
        yield line.spread(low, high, _SAMPLED_SHARES)


def draw_branch(axes: Axes, values: ArrayLike, levels: Floats, stability: str) -> None:
    axes.plot(values, levels, label=stability, **BRANCH_STYLES[stability])


def draw_branches(axes: Axes, states: Mapping[float, Sequence[Floats]], stability: str) -> None:
    """Join the states at each value to the nearest at the next, and draw their first species."""
    # Very near a bifurcation, a state can be missed or given another stability.
    usual_count = np.bincount([len(found) for found in states.values()]).argmax()
    values = [value for value, found in states.items() if len(found) == usual_count]
    joined = [np.array(states[values[0]])]
    for value in values[1:]:
        following = np.array(states[value])
        distances = ((joined[-1][:, None] - following) ** 2).sum(axis=-1)
        _, nearest = linear_sum_assignment(distances)
        joined.append(following[nearest])
    branches = np.array(joined)[..., 0].T
    _, distinct = np.unique(branches.round(_LEVEL_DECIMALS), axis=0, return_index=True)
    for levels in branches[distinct]:
        draw_branch(axes, values, levels, stability)


def mark_bifurcations(
    axes: Axes, line: Line, found: Sequence[Bifurcation], named: bool = True
) -> None:
    """A named line at each, or if they are many a line where what attracts changes.

    It also sets the swept key's axis. Draw the branches first.
    """
    (colour,) = colours(1)
    (turn,) = line.spread(line.values[0], line.values[-1], np.array([_LABELS_ON_THE_LEFT_FROM]))
    named = named and len(found) <= _MAX_LABELS
    for rank, bifurcation in enumerate(found):
        if len(found) <= _MAX_LABELS or bifurcation.below != bifurcation.above:
            axes.axvline(bifurcation.value, color=colour, linewidth=0.6, zorder=1)
        if named:
            on_the_left = bifurcation.value > turn
            axes.annotate(
                f"{bifurcation.kind}, {written(bifurcation.value)}",
                (bifurcation.value, 0.99 - _LABEL_STEP * rank),
                xycoords=axes.get_xaxis_transform(),
                xytext=(-3 if on_the_left else 3, 0),
                textcoords="offset points",
                ha="right" if on_the_left else "left",
                va="top",
                fontsize=NOTE_SIZE,
                color=colour,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            )
    if named:
        scale = axes.yaxis.get_transform()
        bottom, top = scale.transform(np.array(axes.get_ylim()))
        raised = top + _LABEL_ROOM * (top - bottom) * len(found)
        axes.set_ylim(*scale.inverted().transform(np.array([bottom, raised])))
    axes.set(xlabel=label(line.key, _MAX_KEY), xscale="log" if line.logarithmic else "linear")
