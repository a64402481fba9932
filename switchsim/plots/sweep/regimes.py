"""The regimes of the mean field, outlined and named on a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.plots.style import NOTE_SIZE, THEORY
from switchsim.plots.sweep.scale import Scale

_ELONGATED = 4  # a regime this many times longer than wide is named along its length


def outline_regimes(axes: Axes, x: Floats, y: Floats, regimes: NDArray[np.str_]) -> None:
    """Along those of the edges `x` and `y` that part two regimes. A missing point has none."""
    known = regimes != ""
    sideways = (regimes[:, 1:] != regimes[:, :-1]) & known[:, 1:] & known[:, :-1]
    upwards = (regimes[1:] != regimes[:-1]) & known[1:] & known[:-1]
    borders = []
    for row, column in np.argwhere(sideways):
        borders.append([(x[column + 1], y[row]), (x[column + 1], y[row + 1])])
    for row, column in np.argwhere(upwards):
        borders.append([(x[column], y[row + 1]), (x[column + 1], y[row + 1])])
    if borders:
        lines = LineCollection(borders, color=THEORY, linewidth=0.7, capstyle="projecting")
        lines.set_label("mean-field regimes")
        axes.add_collection(lines, autolim=False)


def name_regimes(
    axes: Axes, x_scale: Scale, y_scale: Scale, regimes: NDArray[np.str_], unseen: NDArray[np.bool_]
) -> None:
    """A name stands among the points that bear it out, and says how many do unless all do."""
    for regime in np.unique(regimes[regimes != ""]):
        predicted = np.argwhere(regimes == regime)
        cells = np.argwhere((regimes == regime) & ~unseen)
        name = str(regime)
        if not len(cells):
            name += "\n(not seen)"
            cells = predicted
        elif len(cells) < len(predicted):
            percent = 100 * len(cells) // len(predicted)
            name += f"\n({percent}% seen)" if percent else "\n(<1% seen)"
        offsets = (cells - cells.mean(axis=0)) / regimes.shape
        row, column = cells[np.argmin((offsets**2).sum(axis=1))]
        axes.text(
            x_scale.places[column],
            y_scale.places[row],
            name,
            ha="center",
            va="center",
            size=NOTE_SIZE,
            rotation=_slant(offsets),
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def _slant(offsets: Floats) -> float:
    """In degrees, of the long axis of a region whose cells lie so far from its middle."""
    (across, along), directions = np.linalg.eigh(offsets.T @ offsets)
    if len(offsets) == 1 or along <= _ELONGATED**2 * across:
        return 0.0
    rise, run = directions[:, -1]
    angle = float(np.degrees(np.arctan2(rise, run)))
    return 90 - (90 - angle) % 180  # never upside down
