"""How the values, errors and bounds of a series are marked, in whichever form of plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.statistics import STATISTICS
from switchsim.arrays import Floats, Ints
from switchsim.plots.layout import FigureLayout, Options
from switchsim.plots.style import INK, colours
from switchsim.plots.sweep.axes import Sweep
from switchsim.plots.sweep.values import Series

_WIDE_RANGE = 50  # times that span this factor get a logarithmic axis


def is_logarithmic(options: Options, series: Sequence[Series]) -> bool:
    values = np.array([one.drawn for one in series])
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0:
        return options.log and bool((values > 0).any())
    return options.log or ("time" in series[0].name and values.max() > _WIDE_RANGE * values.min())


def error_bars(series: Series, log: bool) -> Floats:
    """As [below or above, point]. On a logarithmic axis, the same factor either way."""
    below = series.error / (1 + np.abs(series.error / series.value)) if log else series.error
    return np.asarray(np.nan_to_num([below, series.error], posinf=0))


def mark_bounds(
    axes: Axes, series: Series, points: Ints, places: Floats, sideways: bool = False, **style: Any
) -> None:
    """Open triangles that point to where the truth lies, joined where there are two."""
    unmeasured = np.isnan(series.value[points])
    low, high = (
        np.where(unmeasured, x[points], np.nan) for x in (series.bound, series.upper_bound)
    )
    markers = "><" if sideways else "^v"
    for bounds, marker, name in zip((low, high), markers, ("lower", "upper"), strict=True):
        known = np.isfinite(bounds)
        if known.any():
            x, y = (bounds, places) if sideways else (places, bounds)
            axes.plot(x[known], y[known], marker, fillstyle="none", **style)
            axes.plot([], [], marker, color=INK, fillstyle="none", label=f"{name} bound")
    both = np.isfinite(low) & np.isfinite(high)
    if both.any():
        join = axes.hlines if sideways else axes.vlines
        join(places[both], low[both], high[both], style["color"], "dotted", linewidth=0.6)


def series_colours(sheet: FigureLayout, sweep: Sweep, series: Sequence[Series]) -> list[str]:
    """Those that the species have in other pictures, if every point has them."""
    species = sweep.first.species
    if all(one.species in species for one in series):
        return sheet.colours(sweep.first, [species.index(one.species) for one in series])
    return colours(len(series))


def shared_title(series: Sequence[Series]) -> str:
    return series[0].title if len(series) == 1 else STATISTICS[series[0].name].meaning
