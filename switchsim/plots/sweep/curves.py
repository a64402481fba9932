"""A statistic against one swept value, with a line for each species or each value of a second."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from switchsim.arrays import Ints
from switchsim.plots.layout import MAX_LINES, FigureLayout
from switchsim.plots.species import group_by_size
from switchsim.plots.style import DENSITY, colours, label
from switchsim.plots.sweep.axes import Sweep
from switchsim.plots.sweep.marks import (
    error_bars,
    is_logarithmic,
    mark_bounds,
    series_colours,
    shared_title,
)
from switchsim.plots.sweep.values import (
    BY_FATE,
    Series,
)

_MAX_PANELS = 4


def curves(
    sheet: FigureLayout, sweep: Sweep, keys: Sequence[str], series: Sequence[Series]
) -> None:
    if len(keys) == 1:
        _line_for_each_species(sheet, sweep, keys[0], series)
    else:
        _line_for_each_value(sheet, sweep, keys, series)


def _line_for_each_species(
    sheet: FigureLayout, sweep: Sweep, key: str, series: Sequence[Series]
) -> None:
    shown = series[:MAX_LINES]
    log = is_logarithmic(sheet.options, shown)
    groups = [list(range(len(shown)))]
    if sweep.result.config.network and shown[0].name not in BY_FATE and not (log or sheet.single):
        groups = group_by_size(np.array([np.nan_to_num(np.abs(one.drawn)).max() for one in shown]))
    height = 3.1 if len(groups) == 1 else 1.6
    grid = sheet.panels(len(groups), 1, (3.8, height), sharex=True)
    points = np.argsort(sweep.positions(key))
    shades = series_colours(sheet, sweep, shown)
    for axes, group in zip(grid, groups, strict=True):
        for at in group:
            name = label(shown[at].species or "") if len(series) > 1 else ""
            if np.isnan(shown[at].drawn).all():
                name += " (unknown)"
            _line(axes, sweep, key, shown[at], points, log, color=shades[at], label=name)
        axes.set(ylabel=shared_title(series), yscale="log" if log else "linear")
    sweep.scales[key].dress(grid[-1].xaxis)
    sheet.note_left_out(len(shown), len(series), "species", "--species")


def _line_for_each_value(
    sheet: FigureLayout, sweep: Sweep, keys: Sequence[str], series: Sequence[Series]
) -> None:
    """A panel for each species. Lines too many for a legend get a colour bar."""
    shown = series[: 1 if sheet.compact else _MAX_PANELS]
    log = is_logarithmic(sheet.options, shown)
    second, order = sweep.scales[keys[1]], np.argsort(sweep.positions(keys[0]))
    count = len(second.values)
    many = count > MAX_LINES
    scale = ScalarMappable(Normalize(-0.5, count - 0.5), mpl.colormaps[DENSITY].resampled(count))
    shades = list(scale.to_rgba(np.arange(count))) if many else colours(count)
    for axes, one in zip(sheet.panels(len(shown), size=(3.8, 3.1)), shown, strict=True):
        for at, shade in enumerate(shades):
            points = order[sweep.positions(keys[1])[order] == at]
            name = "" if many else second.equation(at)
            _line(axes, sweep, keys[0], one, points, log, color=shade, label=name, faint=many)
        axes.set(ylabel=one.title, yscale="log" if log else "linear")
        sweep.scales[keys[0]].dress(axes.xaxis)
        if many:
            ticks = second.named_positions()
            sheet.colour_bar(scale, axes, second.name).set_ticks(
                ticks, labels=[second.text(at) for at in ticks]
            )
    sheet.note_left_out(len(shown), len(series), "species", "--species")


def _line(
    axes: Axes,
    sweep: Sweep,
    key: str,
    series: Series,
    points: Ints,
    log: bool,
    faint: bool = False,
    **style: Any,
) -> None:
    across = sweep.scales[key]
    x = across.places[sweep.positions(key)[points]]
    size = 1.5 if faint else 3
    axes.errorbar(
        x,
        series.value[points],
        error_bars(series, log)[:, points],
        fmt="o" if across.categorical else "o-",
        markersize=size,
        linewidth=0.6 if faint else 1,
        elinewidth=0.25 if faint else 0.7,
        **style,
    )
    mark_bounds(
        axes, series, points, x, color=style["color"], markersize=size + 1, markeredgewidth=size / 4
    )
