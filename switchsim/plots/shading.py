"""Values as colours: their scales, the maps that use them, and colour bars."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
    PowerNorm,
)
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, Locator

from switchsim.arrays import Floats
from switchsim.plots.figure import figure_of, width_in_inches
from switchsim.plots.style import UNKNOWN, label

# From white, so that print stays light and what is laid over a density stands out.
SHADES = LinearSegmentedColormap.from_list(
    "shades", ["#ffffff", "#c7e9d4", "#5fbfc4", "#2278b5", "#243494", "#081d45"]
)
LOG_RANGE = 1e-5  # the least share of a peak that a logarithmic scale shows

_SPIKE_BINS = 3
_MAX_BAR_INCHES = 0.12
_MAX_BAR_SHARE = 0.04  # of the panel's width
_BAR_GAP = 0.75  # of the bar's width
_SQUARE_ROOT_TICKS = (0, 0.05, 0.25, 0.65)  # of the peak; even steps would crowd at the dark end
_FEW_ROWS = 16  # are all named in any panel, in the usual font
_SMALL_FONT = 6  # points
_SPARSE_NAME_SPACING = 8  # points, where not all fit
_POINTS_PER_INCH = 72
_MAX_ROW_NAME = 16  # characters
_MAX_SHARP_ROWS = 512  # of more rows than pixels, some would be lost unless they were blended


def density_norm(heights: Floats, log: bool) -> Normalize:
    """Square-root shading, which shows a ridge as well as its peaks; or logarithmic."""
    peak = float(np.max(np.nan_to_num(heights), initial=0)) or 1.0
    return LogNorm(peak * LOG_RANGE, peak) if log else PowerNorm(0.5, 0, peak)


def density_norm_without_spike(heights: Floats, log: bool) -> Normalize:
    """For [column, bin]. A silenced gene's spike at 0 saturates, or it would hide the rest."""
    beyond = heights[:, _SPIKE_BINS:]
    has_more = beyond.shape[1] > _SPIKE_BINS and np.nansum(beyond) > 0
    return density_norm(beyond if has_more else heights, log)


def mesh(
    axes: Axes,
    x_edges: Floats,
    y_edges: Floats,
    values: Floats,
    colour_map: Colormap,
    norm: Normalize,
    unknown: str = "unknown",
) -> QuadMesh:
    """A map that is grey where a value is NaN, which the legend calls `unknown`."""
    missing = np.isnan(values)
    if missing.any():
        greys = np.where(missing, 1.0, np.nan)
        axes.pcolormesh(x_edges, y_edges, greys, cmap=ListedColormap([UNKNOWN]), rasterized=True)
        axes.fill([], [], color=UNKNOWN, label=unknown)
    return axes.pcolormesh(x_edges, y_edges, values, cmap=colour_map, norm=norm, rasterized=True)


def heat_map(
    axes: Axes, values: Floats, names: Sequence[str], left: float, right: float
) -> AxesImage:
    """A named row for each row of `values`, whose columns are evenly spaced."""
    extent = (left, right, len(names) - 0.5, -0.5)
    interpolation = "nearest" if len(names) <= _MAX_SHARP_ROWS else "antialiased"
    image = axes.imshow(values, SHADES, aspect="auto", extent=extent, interpolation=interpolation)
    name_rows(axes, names)
    return image


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a heat map, or as many of them as can be read."""
    _set_names(axes.yaxis, names)


def name_columns(axes: Axes, names: Sequence[str]) -> None:
    _set_names(axes.xaxis, names)
    axes.tick_params("x", labelrotation=90)


class _RowsThatFit(Locator):
    """Every row, or every so many. The room for names is known only once the figure is laid out."""

    def __init__(self, axis: Axis, count: int) -> None:
        self._axes = axis.axes
        self._is_upright = axis is axis.axes.yaxis
        self._count = count

    def __call__(self) -> Sequence[float]:
        box = self._axes.bbox
        pixels = box.height if self._is_upright else box.width
        points = pixels / figure_of(self._axes).dpi * _POINTS_PER_INCH
        if points >= self._count * _SMALL_FONT:
            return list(range(self._count))
        room = max(points // _SPARSE_NAME_SPACING, 1)
        return list(range(0, self._count, math.ceil(self._count / room)))


def _set_names(axis: Axis, names: Sequence[str]) -> None:
    if len(names) <= _FEW_ROWS:
        axis.set_ticks(range(len(names)), [label(name, _MAX_ROW_NAME) for name in names])
        return

    def name_at(position: float, _: int | None) -> str:
        row = round(position)
        return label(names[row], _MAX_ROW_NAME) if row in range(len(names)) else ""

    axis.set_major_locator(_RowsThatFit(axis, len(names)))
    axis.set_major_formatter(FuncFormatter(name_at))
    axis.set_tick_params(labelsize=_SMALL_FONT)


def colour_bar(image: ScalarMappable, axes: Axes, text: str, **options: Any) -> Colorbar:
    """Beside the panel, and of its height."""
    width = min(_MAX_BAR_SHARE, _MAX_BAR_INCHES / width_in_inches(axes))
    place = axes.inset_axes((1 + _BAR_GAP * width, 0, width, 1))
    bar = figure_of(axes).colorbar(image, cax=place, label=text, **options)
    bar.outline.set_linewidth(0.4)
    if isinstance(image.norm, PowerNorm):
        peak = image.norm.vmax or 1
        ticks = [float(f"{peak * share:.1g}") for share in _SQUARE_ROOT_TICKS]
        bar.set_ticks(ticks, labels=_tick_labels(ticks))
    return bar


def _tick_labels(ticks: Sequence[float]) -> list[str]:
    """All written out, or else all with exponents: a mixture is hard to compare."""
    if all(1e-5 <= tick < 1e6 for tick in ticks if tick):
        return [np.format_float_positional(tick, trim="-") for tick in ticks]
    return [
        np.format_float_scientific(tick, trim="-", exp_digits=1) if tick else "0" for tick in ticks
    ]
