"""Lifetimes or probabilities across a sweep, on a logarithmic scale."""

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.layout import FigureLayout
from switchsim.plots.rare.view import NOT_TRUSTED, fate_colours
from switchsim.plots.style import INK, MAX_LINES, MAX_TITLE, colours, label, written
from switchsim.plots.sweep.categories import dots, height_of, name_points, row_order, width_of
from switchsim.plots.sweep.curves import line_through
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.series import Series
from switchsim.splitting.runner.stored import estimate_at
from switchsim.splitting.runner.verdict import trust_of

_PANEL_SIZE = (3.8, 3.1)
_MAX_PANELS = 4


def across_sweep(layout: FigureLayout, sweep: Sweep) -> None:
    """A line for each fate; with two swept keys, a panel for each, and with conditions, rows."""
    assert sweep.result.rare
    time = sweep.result.rare.time
    meaning = "lifetime" if time is None else f"probability of reaching it by t = {written(time)}"
    series, palette = _series(sweep, "lifetime" if time is None else "reached")
    if not series:
        raise InputError(f"{sweep.result.name}: knows nothing yet; `analyze` says what to do")
    panels = 1 if layout.single else _MAX_PANELS
    share_a_panel = not sweep.categorical and len(sweep.scales) <= 1
    shown = series[: MAX_LINES if share_a_panel else panels]
    if sweep.categorical:
        _rows(layout, sweep, shown, palette, meaning)
    else:
        _lines(layout, sweep, shown, palette, meaning)
    if len(shown) < len(series) and not layout.single:
        layout.figure.suptitle(f"{len(shown)} of {len(series)} fates; `export` has them all")


def _series(sweep: Sweep, quantity: str) -> tuple[list[Series], dict[str | None, str]]:
    """Those of the fates that have something to show, and their colours."""
    by_fate: dict[str, Series] = {}
    palette: dict[str | None, str] = {}
    for at, index in enumerate(sweep.indices):
        point = sweep.result.rare_point(index)
        palette |= zip(point.fates, fate_colours(point), strict=True)
        for fate, name in enumerate(point.fates):
            series = by_fate.setdefault(name, Series.unknown(quantity, name, len(sweep)))
            series.fill(at, estimate_at(point, quantity, fate))
    known = [one for one in by_fate.values() if np.isfinite(one.drawn).any()]
    # The fate that every cell starts with would only squeeze the others.
    uncertain = [one for one in known if not np.all(one.error == 0)]
    return uncertain or known, palette


def _doubted(sweep: Sweep, series: list[Series]) -> Floats:
    """What is drawn of the estimates that are not trusted, as [series, point]; else NaN."""
    values = np.full((len(series), len(sweep)), np.nan)
    for at, index in enumerate(sweep.indices):
        point = sweep.result.rare_point(index)
        names = [point.fates[fates[0]] for fates in trust_of(point).doubts if len(fates) == 1]
        for row, one in enumerate(series):
            if one.species in names:
                values[row, at] = one.drawn[at]
    return values


def _cross_out(axes: Axes, x: Floats, y: Floats) -> None:
    is_doubted = np.isfinite(x) & np.isfinite(y)
    if is_doubted.any():
        axes.plot(x[is_doubted], y[is_doubted], "x", color=INK, markersize=7, label=NOT_TRUSTED)


def _lines(
    layout: FigureLayout,
    sweep: Sweep,
    series: list[Series],
    palette: dict[str | None, str],
    meaning: str,
) -> None:
    key, *second = sweep.varying_keys(layout.options.against, 1, 2)
    points = np.argsort(sweep.positions[key])
    grid = layout.panels(len(series) if second else 1, size=_PANEL_SIZE)
    if second:
        scale = sweep.scales[second[0]]
        line_of_point = sweep.positions[second[0]][points]
        for axes, one in zip(grid, series, strict=True):
            axes.set_title(label(one.species or "", MAX_TITLE))
            for line, colour in enumerate(colours(len(scale.values))):
                own = points[line_of_point == line]
                line_through(
                    axes, sweep, key, one, own, True, color=colour, label=scale.equation(line)
                )
    else:
        for one in series:
            name = label(one.species or "")
            line_through(
                grid[0], sweep, key, one, points, True, color=palette[one.species], label=name
            )
    places = sweep.scales[key].places[sweep.positions[key]]
    for at, values in enumerate(_doubted(sweep, series)):
        _cross_out(grid[at if second else 0], places, values)
    for axes in grid:
        axes.set(ylabel=meaning, yscale="log")
        sweep.scales[key].format_axis(axes.xaxis)


def _rows(
    layout: FigureLayout,
    sweep: Sweep,
    series: list[Series],
    palette: dict[str | None, str],
    meaning: str,
) -> None:
    rows = row_order(layout, sweep)
    size = (width_of(sweep) / len(series), height_of(sweep))
    grid = layout.panels(len(series), len(series), size, sharey=True, sharex=True)
    for axes, one, doubted in zip(grid, series, _doubted(sweep, series), strict=True):
        dots(axes, one, rows, palette[one.species], log=True)
        _cross_out(axes, doubted[rows], np.arange(len(rows), dtype=float))
    grid[len(grid) // 2].set_xlabel(meaning)
    name_points(grid[0], sweep, rows)
