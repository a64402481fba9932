"""The marks that all theory pictures share: steady states, the flow and the legend."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.arrays import Floats
from switchsim.plots.style import INK

PICTURES = {False: "without basal expression", True: "with basal expression"}
FLOW = "#c4c4c4"
FLOW_DENSITY = 0.8

_MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"marker": "o", "markerfacecolor": INK},
    "saddle": {"marker": "o", "markerfacecolor": INK, "fillstyle": "left"},
    "unstable": {"marker": "o", "markerfacecolor": "white"},
    "marginal": {"marker": "D", "markerfacecolor": FLOW, "markersize": 5},
}


def mark(axes: Axes, x: float, y: float, stability: str) -> None:
    style = {"markersize": 6.5, "markerfacecoloralt": "white", **_MARKERS[stability]}
    axes.plot(x, y, ls="", color=INK, label=stability, zorder=5, clip_on=False, **style)


def flow(axes: Axes, drift: Callable[[Floats], Floats], region: Floats) -> None:
    """Streamlines over the region, [variable, (low, high)], which also sets the limits."""
    shares = np.linspace(0, 1, 121)
    x, y = (low + (high - low) * shares for low, high in region)
    with np.errstate(all="ignore"):
        velocity = drift(np.stack(np.meshgrid(x, y), axis=-1))
        # Only the direction is drawn, and this keeps the largest speeds from overflowing.
        velocity = np.ma.masked_invalid(velocity / abs(velocity).max(axis=-1, keepdims=True))
    u, v = velocity[..., 0], velocity[..., 1]
    axes.streamplot(
        x, y, u, v, color=FLOW, linewidth=0.6, density=FLOW_DENSITY, arrowsize=0.7, zorder=1
    )
    axes.set(xlim=region[0], ylim=region[1])


def add_legend(figure: Figure) -> None:
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = 2 if len(figure.axes) == 1 else 4
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
