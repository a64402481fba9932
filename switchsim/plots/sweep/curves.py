"""A statistic against one swept value, with a line for each species or each value of a second."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from switchsim.arrays import Ints
from switchsim.plots.layout import FigureLayout
from switchsim.plots.shading import colour_bar
from switchsim.plots.species import group_by_size
from switchsim.plots.style import MAX_LINES, SEQUENTIAL, colours, label
from switchsim.plots.sweep.marks import (
    can_share_scale,
    error_bars,
    is_logarithmic,
    mark_bounds,
    series_colours,
    shared_title,
)
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.series import Series

_MAX_PANELS = 4
_PANEL_SIZE = (3.8, 3.1)
_STRIP_SIZE = (3.8, 1.6)


def curves(
    layout: FigureLayout, sweep: Sweep, keys: Sequence[str], series: Sequence[Series]
) -> None:
    if len(keys) == 1:
        _line_for_each_species(layout, sweep, keys[0], series)
    else:
        _line_for_each_value(layout, sweep, keys[0], keys[1], series)


def _line_for_each_species(
    layout: FigureLayout, sweep: Sweep, key: str, series: Sequence[Series]
) -> None:
    """Species of unlike size have panels of their own."""
    shown = series[:MAX_LINES]
    log = is_logarithmic(layout.options, shown)
    if log or layout.single or can_share_scale(sweep, shown[0]):
        groups = [list(range(len(shown)))]
    else:
        drawn = np.nan_to_num([one.drawn for one in shown])
        groups = group_by_size(np.abs(drawn).max(axis=1))
    size = _PANEL_SIZE if len(groups) == 1 else _STRIP_SIZE
    grid = layout.panels(len(groups), 1, size, sharex=True)
    points = np.argsort(sweep.positions[key])
    palette = series_colours(sweep, shown)
    for axes, group in zip(grid, groups, strict=True):
        for at in group:
            name = label(shown[at].species or "") if len(series) > 1 else ""
            if np.isnan(shown[at].drawn).all():
                name += " (unknown)"
            line_through(axes, sweep, key, shown[at], points, log, color=palette[at], label=name)
        axes.set(ylabel=shared_title(series), yscale="log" if log else "linear")
    sweep.scales[key].format_axis(grid[-1].xaxis)
    layout.note_left_out(len(shown), len(series), "species", "--species")


def _line_for_each_value(
    layout: FigureLayout, sweep: Sweep, key: str, line_key: str, series: Sequence[Series]
) -> None:
    """A panel for each species. Lines too many for a legend get a colour bar."""
    shown = series[: 1 if layout.compact else _MAX_PANELS]
    log = is_logarithmic(layout.options, shown)
    line_scale = sweep.scales[line_key]
    count = len(line_scale.values)
    many = count > MAX_LINES
    colour_map = mpl.colormaps[SEQUENTIAL].resampled(count)
    shading = ScalarMappable(Normalize(-0.5, count - 0.5), colour_map)
    palette = list(shading.to_rgba(np.arange(count))) if many else colours(count)
    left_to_right = np.argsort(sweep.positions[key])
    line_of_point = sweep.positions[line_key][left_to_right]
    for axes, one in zip(layout.panels(len(shown), size=_PANEL_SIZE), shown, strict=True):
        for line, colour in enumerate(palette):
            points = left_to_right[line_of_point == line]
            name = "" if many else line_scale.equation(line)
            line_through(axes, sweep, key, one, points, log, color=colour, label=name, faint=many)
        axes.set(ylabel=one.title, yscale="log" if log else "linear")
        sweep.scales[key].format_axis(axes.xaxis)
        if many:
            ticks = line_scale.named_positions()
            bar = colour_bar(shading, axes, line_scale.name)
            bar.set_ticks(ticks, labels=[line_scale.text(at) for at in ticks])
    layout.note_left_out(len(shown), len(series), "species", "--species")


def line_through(
    axes: Axes,
    sweep: Sweep,
    key: str,
    series: Series,
    points: Ints,
    log: bool,
    faint: bool = False,
    **style: Any,
) -> None:
    """Through these points, with their errors and bounds."""
    scale = sweep.scales[key]
    x = scale.places[sweep.positions[key][points]]
    size = 1.5 if faint else 3
    axes.errorbar(
        x,
        series.value[points],
        error_bars(series, log)[:, points],
        fmt="o" if scale.categorical else "o-",
        markersize=size,
        linewidth=0.6 if faint else 1,
        elinewidth=0.25 if faint else 0.7,
        **style,
    )
    mark_bounds(
        axes, series, points, x, color=style["color"], markersize=size + 1, markeredgewidth=size / 4
    )
