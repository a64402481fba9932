"""What all plots of densities share: their limits, bins and labels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.density import Density
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plots.layout import corner_note
from switchsim.report.numbers import number

TAIL = 1e-5  # of the mass, left beyond each end of an axis
MARGIN = 0.025  # of an axis, so that a peak at a count of 0 does not hide behind the frame

_MAX_COLUMNS = 512
_ROUNDING = 1e-9  # of a bin


def note_outside(axes: Axes, densities: Sequence[Density]) -> None:
    """Say how much of the mass the histograms missed, if that is more than is cut off anyway."""
    worst = max(densities, key=lambda density: density.outside)
    if worst.outside > TAIL:
        why = "undefined" if worst.undefined else "out of range"
        corner_note(axes, f"{number(100 * worst.outside, 2)}% {why}", height=0.9)


def limits_of(densities: Sequence[Density], axis: int = 0) -> Floats:
    """The range that holds all but the tails of each."""
    ends = np.array([density.limits(axis, TAIL) for density in densities])
    return np.array([ends.min(), ends.max()])


def padded(limits: Floats) -> tuple[float, float]:
    margin = MARGIN * float(np.ptp(limits))
    return limits[0] - margin, limits[1] + margin


def height_label(view: PointView) -> str:
    return "probability" if view.recording.discrete else "probability density"


def common_grid(densities: Sequence[Density]) -> tuple[Floats, Floats]:
    """Edges that serve all, and the height of each density on them."""
    low, high = limits_of(densities)
    finest = min(density.width() for density in densities)
    width = finest * np.ceil((high - low) / finest / _MAX_COLUMNS)
    bins = np.ceil((high - low) / width - _ROUNDING)
    edges = low + width * np.arange(bins + 1)
    return edges, np.array([density.on([edges]).height for density in densities])
