"""Statistics as maps against two swept values."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray

from switchsim.arrays import Floats
from switchsim.plots.layout import FigureLayout
from switchsim.plots.models import has_like_genes, has_similar_scales
from switchsim.plots.shading import colour_bar, mesh
from switchsim.plots.style import DIVERGING, GREY, SEQUENTIAL
from switchsim.plots.sweep.marks import can_share_scale, drawn_values, is_logarithmic
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.regimes import name_regimes, outline_regimes
from switchsim.plots.sweep.series import Series
from switchsim.plots.sweep.statistics import (
    amount_statistic,
    chosen_series,
    fates_can_last,
    has_lifetimes,
)

_MAX_MAPS = 9
_MAX_FATES_IN_OVERVIEW = 4
_PATTERNS = {"lower bound": "/////", "upper bound": "....."}
_HATCH: dict[str, Any] = {"edgecolor": "white", "linewidth": 0, "hatch_linewidth": 0.45}


def phase_diagram(layout: FigureLayout, sweep: Sweep) -> None:
    keys = sweep.varying_keys(layout.options.against, 2, 2)
    maps(layout, sweep, keys, chosen_series(sweep, layout.options, regimes=True))


def maps(layout: FigureLayout, sweep: Sweep, keys: Sequence[str], series: Sequence[Series]) -> None:
    """One for each species or fate."""
    shown = series[: 1 if layout.compact else _MAX_MAPS]
    _draw(layout, sweep, keys, shown)
    layout.note_left_out(len(shown), len(series), "species", "--species")


def overview_of_maps(layout: FigureLayout, sweep: Sweep) -> None:
    """What the species do, and then how many cells take a fate and how long they keep it."""
    options = layout.options
    keys = sweep.varying_keys(options.against, 2, 2)
    shown = []
    if not options.statistic:
        max_maps = _overview_statistics(sweep)
        sweep.measurements.measure(max_maps, regimes=True)
        for name, count in max_maps.items():
            shown += sweep.measurements.series(name, options.species)[:count]
    if shown:
        _draw(layout, sweep, keys, shown)
    else:
        phase_diagram(layout, sweep)


def _overview_statistics(sweep: Sweep) -> dict[str, int]:
    """Each with the most maps that it may have."""
    first = sweep.first
    amounts = amount_statistic(sweep)
    two_genes = has_like_genes(first) and len(first.species) == 2 and amounts == "fano"
    if not sweep.result.config.fates:
        if two_genes:
            return {amounts: 1, "correlation": 1}
        return {amounts: 1 if has_similar_scales(first) else 2}
    max_maps = {"correlation" if two_genes else amounts: 1, "undecided": 1}
    if not has_similar_scales(first) or not fates_can_last(sweep):
        max_maps["final"] = _MAX_FATES_IN_OVERVIEW
    if has_lifetimes(sweep):
        max_maps["lifetime"] = _MAX_FATES_IN_OVERVIEW
    return max_maps


def _draw(layout: FigureLayout, sweep: Sweep, keys: Sequence[str], shown: Sequence[Series]) -> None:
    x_key, y_key = keys
    x_scale = sweep.scales[x_key]
    y_scale = sweep.scales[y_key]
    edges = (x_scale.edges, y_scale.edges)

    def as_table(by_point: ArrayLike, missing: object) -> NDArray[Any]:
        values = np.asarray(by_point)
        table = np.full((len(y_scale.values), len(x_scale.values)), missing, values.dtype)
        table[sweep.positions[y_key], sweep.positions[x_key]] = values
        return table

    regimes = sweep.measurements.regimes
    regime_names = as_table([regime.name for regime in regimes], "")
    unseen = as_table([regime.seen is False for regime in regimes], False)
    grid = layout.panels(len(shown), size=(4.2, 3.4) if len(shown) == 1 else (3.5, 2.9))
    for axes, series in zip(grid, shown, strict=True):
        comparable = [series]
        if can_share_scale(sweep, series):
            comparable = [other for other in shown if other.name == series.name]
        image = mesh(axes, *edges, as_table(series.drawn, np.nan), *_shading(layout, comparable))
        bar = colour_bar(image, axes, series.title if layout.compact else "")
        if not layout.compact:
            axes.set_title(series.title)
        if series.name == "modes":
            bar.set_ticks(np.unique(drawn_values([series])).tolist())
        _hatch(axes, *edges, as_table(series.is_lower_bound, False), "lower bound")
        _hatch(axes, *edges, as_table(series.is_upper_bound, False), "upper bound")
        outline_regimes(axes, *edges, regime_names)
        x_scale.format_axis(axes.xaxis)
        y_scale.format_axis(axes.yaxis)
    name_regimes(grid[0], x_scale, y_scale, regime_names, unseen)


def _shading(layout: FigureLayout, series: Sequence[Series]) -> tuple[Colormap, Normalize]:
    """One scale for all of these."""
    values = drawn_values(series)
    sequential = mpl.colormaps[SEQUENTIAL]
    if is_logarithmic(layout.options, series):
        return sequential, LogNorm(values[values > 0].min(), values.max())
    if series[0].name == "correlation":
        return mpl.colormaps[DIVERGING], Normalize(-1, 1)
    if series[0].is_share or not len(values):
        return sequential, Normalize(0, 1)
    return sequential, Normalize(values.min(), values.max())


def _hatch(axes: Axes, x: Floats, y: Floats, cells: NDArray[np.bool_], name: str) -> None:
    """Mark these cells, among the edges `x` and `y`, as bounds."""
    outlines = []
    for row, column in np.argwhere(cells):
        left, right = x[column : column + 2]
        bottom, top = y[row : row + 2]
        outlines.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    if not outlines:
        return
    # One path, since Matplotlib would draw the pattern anew for each.
    path = Path.make_compound_path_from_polys(np.array(outlines))
    pattern = _PATTERNS[name]
    axes.add_artist(PathPatch(path, facecolor="none", in_layout=False, hatch=pattern, **_HATCH))
    axes.fill([], [], facecolor=GREY, label=name, hatch=pattern, **_HATCH)
