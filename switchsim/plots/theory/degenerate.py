"""The phase portrait of a system of the appendix."""

import numpy as np
from matplotlib.axes import Axes

from switchsim.meanfield.degenerate import Examination, examine
from switchsim.model.degenerate import Degenerate
from switchsim.plots.style import THEORY, colours
from switchsim.plots.theory.marks import flow, mark


def portrait(axes: Axes, model: Degenerate) -> None:
    """For a map, the lines follow the direction of a step."""
    found = examine(model)
    flow(axes, model.drift, found.region)
    x_colour, y_colour = colours(2)
    axes.axvline(model.center[0], color=x_colour, linewidth=0.8, label="nullcline of x")
    axes.axhline(model.center[1], color=y_colour, linewidth=0.8, label="nullcline of y")
    _steady_states(axes, found)
    outcome = "a degenerate bifurcation" if found.bifurcates else "no degenerate bifurcation"
    outcome = outcome if found.premises_hold else "its premises fail"
    axes.set(xlabel="x", ylabel="y", title=f"Theorem {found.theorem}: {outcome}")
    width, height = np.ptp(found.region, axis=1)
    axes.set_box_aspect(height / width if 0.4 < height / width < 2.5 else 1)


def overlay(axes: Axes, model: Degenerate) -> None:
    """Draw the centre and the curve phi = 0 over axes of x and y, and keep their limits."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    _steady_states(axes, examine(model))


def _steady_states(axes: Axes, found: Examination) -> None:
    for curve in found.curves:
        for part in curve.parts():
            stable = curve.stable[part[0]]
            joined = np.append(part, min(part[-1] + 1, len(curve.points) - 1))
            axes.plot(
                *curve.points[joined].T,
                color=THEORY,
                linestyle="-" if stable else ":",
                linewidth=1.6,
                label=f"φ = 0, {'stable' if stable else 'not stable'}",
                zorder=4,
            )
    (left, right), (bottom, top) = sorted(axes.get_xlim()), sorted(axes.get_ylim())
    x, y = found.model.center
    if found.centre and left <= x <= right and bottom <= y <= top:
        mark(axes, x, y, found.centre.stability)
