"""How the values, errors and bounds of a series are marked, in whichever form of plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.fates.names import fate_names
from switchsim.arrays import Floats, Ints
from switchsim.plots.models import has_similar_scales
from switchsim.plots.options import Options
from switchsim.plots.species import species_colours
from switchsim.plots.style import INK, colours
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.series import Series

_WIDE_RANGE = 50  # times that span this factor get a logarithmic axis


def drawn_values(series: Sequence[Series]) -> Floats:
    """All that are known, in no order."""
    values = np.array([one.drawn for one in series])
    return np.asarray(values[np.isfinite(values)])


def is_logarithmic(options: Options, series: Sequence[Series]) -> bool:
    values = drawn_values(series)
    positive = values > 0
    if not positive.any():
        return False
    if options.log:
        return True
    is_time = "time" in series[0].name
    return is_time and bool(positive.all() and values.max() > _WIDE_RANGE * values.min())


def can_share_scale(sweep: Sweep, series: Series) -> bool:
    """Whether one axis serves all species, which it would not for proteins and mRNAs."""
    return series.by_fate or has_similar_scales(sweep.first)


def error_bars(series: Series, log: bool) -> Floats:
    """As [below or above, point]. On a logarithmic axis, the same factor either way."""
    below = series.error
    if log:
        below = series.error / (1 + np.abs(series.error / series.value))
    return np.asarray(np.nan_to_num([below, series.error], posinf=0))


def mark_bounds(
    axes: Axes, series: Series, points: Ints, places: Floats, sideways: bool = False, **style: Any
) -> None:
    """Open triangles that point to where the truth lies, joined where there are two."""
    unmeasured = np.isnan(series.value[points])
    low = np.where(unmeasured, series.bound[points], np.nan)
    high = np.where(unmeasured, series.upper_bound[points], np.nan)
    for bounds, marker, name in (
        (low, ">" if sideways else "^", "lower bound"),
        (high, "<" if sideways else "v", "upper bound"),
    ):
        known = np.isfinite(bounds)
        if known.any():
            x, y = (bounds, places) if sideways else (places, bounds)
            axes.plot(x[known], y[known], marker, fillstyle="none", **style)
            axes.plot([], [], marker, color=INK, fillstyle="none", label=name)
    both = np.isfinite(low) & np.isfinite(high)
    if both.any():
        join = axes.hlines if sideways else axes.vlines
        join(places[both], low[both], high[both], style["color"], "dotted", linewidth=0.6)


def series_colours(sweep: Sweep, series: Sequence[Series]) -> list[str]:
    """Those that the species or fates have in other pictures, if the first point has them all."""
    species = sweep.first.species
    if series[0].by_fate and sweep.result.config.fates and sweep.result.config.fates.when:
        names = fate_names(sweep.first)
        palette = dict(zip(names, colours(len(names)), strict=True))
        return [palette[one.species or ""] for one in series]
    if all(one.species in species for one in series):
        return species_colours(sweep.first, [species.index(one.species) for one in series])
    return colours(len(series))


def shared_title(series: Sequence[Series]) -> str:
    return series[0].title if len(series) == 1 else series[0].meaning
