"""The phase portrait and the bifurcation diagram of a degenerate system."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.meanfield.bifurcation import Bifurcation, examined_at
from switchsim.meanfield.degenerate import Examination, examine
from switchsim.meanfield.sweep import Line
from switchsim.model.degenerate import Degenerate
from switchsim.plots.style import GREY, THEORY, colours
from switchsim.plots.theory.bifurcation import (
    BRANCH_STYLES,
    draw_branch,
    intervals,
    mark_bifurcations,
)
from switchsim.plots.theory.marks import curve_label, draw_flow, mark_degenerate_states

_MAX_ELONGATION = 2.5  # of a panel that is drawn to scale


def portrait(panels: Sequence[Axes], model: Degenerate) -> None:
    """For a map, the lines follow the direction of a step."""
    (axes,) = panels
    found = examine(model)
    draw_flow(axes, model.drift, found.region)
    x_colour, y_colour = colours(2)
    axes.axvline(model.center[0], color=x_colour, linewidth=0.8, label="nullcline of x")
    axes.axhline(model.center[1], color=y_colour, linewidth=0.8, label="nullcline of y")
    mark_degenerate_states(axes, found)
    axes.set(xlabel="x", ylabel="y", title=f"Theorem {found.theorem}: {_outcome(found)}")
    width, height = np.ptp(found.region, axis=1)
    aspect = height / width
    axes.set_box_aspect(aspect if 1 / _MAX_ELONGATION < aspect < _MAX_ELONGATION else 1)


def _outcome(found: Examination) -> str:
    if not found.premises_hold:
        return "its premises fail"
    return "a degenerate bifurcation" if found.bifurcates else "no degenerate bifurcation"


def diagram(panels: Sequence[Axes], line: Line, found: Sequence[Bifurcation]) -> None:
    """The centre at 0, and how near to it and how far from it the curve phi = 0 comes."""
    (axes,) = panels
    for values in intervals(line, found):
        examined = [examined_at(line, value) for value in values]
        _draw_centre(axes, values, examined)
        _draw_curve(axes, values, examined, stable=False)
        _draw_curve(axes, values, examined, stable=True)
    mark_bifurcations(axes, line, found)
    axes.set_ylabel("distance from the centre")


def _draw_centre(axes: Axes, values: list[float], examined: Sequence[Examination]) -> None:
    stabilities = np.array([one.centre.stability if one.centre else "" for one in examined])
    for stability in BRANCH_STYLES:
        has_it = stabilities == stability
        if has_it.any():
            draw_branch(axes, values, np.where(has_it, 0, np.nan), stability)


def _draw_curve(
    axes: Axes, values: list[float], examined: Sequence[Examination], stable: bool
) -> None:
    nearest, farthest = np.array([_distances(one, stable) for one in examined]).T
    if np.isnan(nearest).all():
        return
    colour = THEORY if stable else GREY
    linestyle = "-" if stable else "--"
    axes.fill_between(values, nearest, farthest, color=colour, alpha=0.2, linewidth=0)
    for edge in nearest, farthest:
        axes.plot(values, edge, color=colour, linestyle=linestyle, label=curve_label(stable))


def _distances(found: Examination, stable: bool) -> tuple[float, float]:
    """The least and greatest, from the centre to the curve where it is, or is not, stable."""
    parts = [curve.points[curve.stable == stable] for curve in found.curves]
    offsets: Floats = np.vstack([np.empty((0, 2)), *parts]) - found.model.center
    if not len(offsets):
        return np.nan, np.nan
    distances = np.hypot(*offsets.T)
    return distances.min(), distances.max()
