"""A sweep of separate conditions, such as knockouts: a row for each, and no line between them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from switchsim.analysis.statistics import STATISTICS
from switchsim.arrays import Floats, Ints
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import MAX_LINES, SHADES, FigureLayout, name_rows
from switchsim.plots.legends import CHARACTERS_PER_INCH
from switchsim.plots.style import UNDECIDED, label, legible_on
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
    SHARES,
    Series,
)

_MAX_PANELS = 4
_MAX_WRITTEN_COLUMNS = 16
_MIN_WRITTEN_SHARE = 0.07
_ROW_HEIGHT = 0.24  # inches
_MIN_PLOT_WIDTH = 5.2


def height_of(sweep: Sweep) -> float:
    """In inches, of a panel with a row for each point."""
    return 1.1 + _ROW_HEIGHT * len(sweep.indices)


def width_of(sweep: Sweep) -> float:
    """In inches, of a figure that leaves room beside the names of the points."""
    longest = max(len(sweep.name(at)) for at in range(len(sweep.indices)))
    return max(PAGE_WIDTH, _MIN_PLOT_WIDTH + longest / CHARACTERS_PER_INCH)


def _rows(sheet: FigureLayout, sweep: Sweep) -> Ints:
    """The points from top to bottom. The key of --against changes from each row to the next."""
    keys = list(sweep.scales)
    fastest = sweep.keys(sheet, 1, len(keys))[0] if sheet.options.against else keys[-1]
    keys.sort(key=lambda key: key == fastest)
    return np.lexsort([sweep.positions(key) for key in reversed(keys)])


def _name_points(axes: Axes, sweep: Sweep, rows: Ints) -> None:
    axes.set_yticks(range(len(rows)), [sweep.name(at) for at in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params("y", length=0)


def share_bars(sheet: FigureLayout, sweep: Sweep, shares: Sequence[Series]) -> None:
    """Every fate's share of the cells, stacked, and then the undecided."""
    rows = _rows(sheet, sweep)
    (axes,) = sheet.panels(1, 1, (width_of(sweep), height_of(sweep)))
    left = np.zeros(len(rows))
    for one, shade in zip(shares, series_colours(sheet, sweep, shares), strict=True):
        name = label(one.species or "") if len(shares) <= MAX_LINES else ""
        _stack(axes, left, one.value[rows], shade, name)
        left += np.nan_to_num(one.value[rows])
    known = np.isfinite([one.value[rows] for one in shares]).any(axis=0)
    rest = "other or undecided" if len(shares) < len(sweep.first.fates) else "undecided"
    _stack(axes, left, np.where(known, np.maximum(1 - left, 0), np.nan), UNDECIDED, rest)
    for row in np.flatnonzero(~known).tolist():
        axes.text(0.5, row, "unknown", ha="center", va="center", size=7)
    _name_points(axes, sweep, rows)
    axes.set(xlim=(0, 1), xlabel=STATISTICS[shares[0].name].meaning + _precision(shares))
    axes.spines.left.set_visible(False)


def _stack(axes: Axes, left: Floats, shares: Floats, shade: str, name: str) -> None:
    widths = np.nan_to_num(shares)
    bars = axes.barh(range(len(widths)), widths, 0.75, left, color=shade, label=name)
    texts = [f"{share:.0%}" if share >= _MIN_WRITTEN_SHARE else "" for share in widths]
    axes.bar_label(bars, texts, label_type="center", size=7, color=legible_on(shade))


def _precision(shares: Sequence[Series]) -> str:
    """Stacked bars have no room for error bars."""
    largest = np.nan_to_num([one.error for one in shares]).max()
    return f" (standard errors up to {largest:.2g})" if largest else ""


def by_condition(sheet: FigureLayout, sweep: Sweep, series: Sequence[Series]) -> None:
    """Dots with errors, in a panel for each species; or a table, for many species."""
    rows = _rows(sheet, sweep)
    if len(series) > (1 if sheet.single else _MAX_PANELS):
        _table(sheet, sweep, rows, series)
        return
    size = width_of(sweep) / len(series), height_of(sweep)
    alike = not sweep.result.config.network or series[0].name in BY_FATE
    grid = sheet.panels(len(series), len(series), size, sharey=True, sharex=alike)
    log = is_logarithmic(sheet.options, series)
    y = np.arange(len(rows), dtype=float)
    for axes, one, shade in zip(grid, series, series_colours(sheet, sweep, series), strict=True):
        axes.errorbar(one.value[rows], y, xerr=error_bars(one, log)[:, rows], fmt="o", color=shade)
        mark_bounds(axes, one, rows, y, sideways=True, color=shade)
        for row in np.flatnonzero(np.isnan(one.drawn[rows])).tolist():
            place = axes.get_yaxis_transform()
            axes.text(0.5, row, "unknown", transform=place, ha="center", va="center", size=7)
        if log:
            axes.set_xscale("log")
        else:
            axes.update_datalim([(0, 0), (1, 0)] if one.name in SHARES else [(0, 0)])
        axes.grid(axis="y", color=UNDECIDED, linewidth=0.5)
        axes.set_xlabel(STATISTICS[one.name].meaning)
        axes.set_title(label(one.species or "", 20))
        axes.tick_params("y", length=0)
    _name_points(grid[0], sweep, rows)


def _table(sheet: FigureLayout, sweep: Sweep, rows: Ints, series: Sequence[Series]) -> None:
    """Each species is shaded on a scale of its own, so an mRNA shows as well as a protein."""
    (axes,) = sheet.panels(1, 1, (width_of(sweep), height_of(sweep) + 0.4))
    written_order = {name: at for at, name in enumerate(sweep.first.species)}
    series = sorted(series, key=lambda one: written_order.get(one.species or "", np.inf))
    values = np.array([one.drawn[rows] for one in series]).T
    signs = np.array([np.select([x.bounded, x.only_below], ["≥", "≤"], "")[rows] for x in series]).T
    peaks = np.nan_to_num(np.abs(values)).max(axis=0)
    relative = np.abs(values) / np.where(peaks > 0, peaks, 1)
    written = len(series) <= _MAX_WRITTEN_COLUMNS
    x = np.arange(-0.5, len(series), dtype=float)
    y = np.arange(-0.5, len(rows), dtype=float)
    image = sheet.mesh(axes, x, y, relative, SHADES, Normalize(0, 1))
    for row, column in np.argwhere(np.isfinite(values) & ((signs != "") | written)):
        text = signs[row, column] + (_rounded(values[row, column]) if written else "")
        colour = legible_on(SHADES(relative[row, column]))
        axes.text(column, row, text, ha="center", va="center", size=6, color=colour)
    name_rows(axes, [one.species or "" for one in series], "x")
    _name_points(axes, sweep, rows)
    axes.set_xlabel(shared_title(series))
    sheet.colour_bar(image, axes, "share of largest")


def _rounded(value: float) -> str:
    if 10 <= abs(value) < 1e4:
        return f"{value:.0f}"
    return f"{value:.2f}" if 0.01 <= abs(value) < 1 else f"{value:.2g}".replace("e+0", "e")
