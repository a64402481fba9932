"""The marks that all theory pictures share: steady states and the flow."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.meanfield.degenerate import Examination
from switchsim.plots.style import INK, THEORY

_FLOW_COLOUR = "#c4c4c4"
FLOW_DENSITY = 0.8
_FLOW_GRID = 121  # points along each axis

_MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"marker": "o", "markerfacecolor": INK},
    "saddle": {"marker": "o", "markerfacecolor": INK, "fillstyle": "left"},
    "unstable": {"marker": "o", "markerfacecolor": "white"},
    "marginal": {"marker": "D", "markerfacecolor": _FLOW_COLOUR, "markersize": 5},
}


def mark_state(axes: Axes, x: float, y: float, stability: str) -> None:
    style = {"markersize": 6.5, "markerfacecoloralt": "white", **_MARKERS[stability]}
    axes.plot(x, y, linestyle="", color=INK, label=stability, zorder=5, clip_on=False, **style)


def mark_degenerate_states(axes: Axes, found: Examination) -> None:
    """The curve phi = 0, and the centre if it lies within the limits of these axes of x and y."""
    for curve in found.curves:
        for part in curve.parts():
            stable = curve.stable[part[0]]
            joined_to_next = np.append(part, min(part[-1] + 1, len(curve.points) - 1))
            axes.plot(
                *curve.points[joined_to_next].T,
                color=THEORY,
                linestyle="-" if stable else ":",
                linewidth=1.6,
                label=curve_label(stable),
                zorder=4,
            )
    left, right = axes.get_xbound()
    bottom, top = axes.get_ybound()
    x, y = found.model.center
    if found.centre and left <= x <= right and bottom <= y <= top:
        mark_state(axes, x, y, found.centre.stability)


def curve_label(stable: bool) -> str:
    return "φ = 0, stable" if stable else "φ = 0, not stable"


def draw_flow(axes: Axes, drift: Callable[[Floats], Floats], region: Floats) -> None:
    """Streamlines over the region, [variable, (low, high)], which also sets the limits."""
    shares = np.linspace(0, 1, _FLOW_GRID)
    x, y = (low + (high - low) * shares for low, high in region)
    with np.errstate(all="ignore"):
        velocity = drift(np.stack(np.meshgrid(x, y), axis=-1))
        # Only the direction is drawn, and this keeps the largest speeds from overflowing.
        direction = np.ma.masked_invalid(velocity / abs(velocity).max(axis=-1, keepdims=True))
    axes.streamplot(
        x,
        y,
        direction[..., 0],
        direction[..., 1],
        color=_FLOW_COLOUR,
        linewidth=0.6,
        density=FLOW_DENSITY,
        arrowsize=0.7,
        zorder=1,
    )
    axes.set(xlim=region[0], ylim=region[1])
