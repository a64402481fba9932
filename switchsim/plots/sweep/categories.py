"""A sweep of separate conditions, such as knockouts: a row for each, and no line between them."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from numpy.typing import ArrayLike, NDArray

from switchsim.arrays import Floats, Ints
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import FigureLayout
from switchsim.plots.legends import CHARACTERS_PER_INCH
from switchsim.plots.shading import SHADES, colour_bar, mesh, name_columns
from switchsim.plots.style import (
    INK,
    MAX_LINES,
    MAX_TITLE,
    NOTE_SIZE,
    UNDECIDED,
    label,
    legible_on,
    written,
)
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
from switchsim.report.numbers import number, percent

_MAX_PANELS = 4
_MAX_WRITTEN_COLUMNS = 16
_MIN_WRITTEN_SHARE = 0.07
_MAX_SHARE_COLUMNS = 8
_COLUMN_PITCH = 1.2  # these two are in the lengths of a full bar
_TEXT_GAP = 0.04
_ONE_PERCENT = 0.01
_SLANT = 30  # degrees
_EMPTY_BAR = "#f5f5f5"
_UNDECIDED_BAR = "#bdbdbd"
_BAR_HEIGHT = 0.75  # of a row
_IN_FULL = (10, 1e4)  # the sizes that a cell of a table writes as whole numbers

# In inches.
_ROW_HEIGHT = 0.24
_FRAME_HEIGHT = 1.1
_COLUMN_NAMES_HEIGHT = 0.4
_MIN_PLOT_WIDTH = 5.2


def height_of(sweep: Sweep) -> float:
    """In inches, of a panel with a row for each point."""
    return _FRAME_HEIGHT + _ROW_HEIGHT * len(sweep)


def width_of(sweep: Sweep) -> float:
    """In inches, of a figure that leaves room beside the names of the points."""
    longest = max(len(sweep.name(at)) for at in range(len(sweep)))
    return max(PAGE_WIDTH, _MIN_PLOT_WIDTH + longest / CHARACTERS_PER_INCH)


def row_order(layout: FigureLayout, sweep: Sweep) -> Ints:
    """The points from top to bottom. The key of --against changes from each row to the next."""
    keys = list(sweep.scales)
    if layout.options.against:
        fastest, *others = sweep.varying_keys(layout.options.against, 1, len(keys))
        keys = [*others, fastest]
    return np.lexsort([sweep.positions[key] for key in reversed(keys)])


def name_points(axes: Axes, sweep: Sweep, rows: Ints) -> None:
    axes.set_yticks(range(len(rows)), [sweep.name(at) for at in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params("y", length=0)


def _note_unknown(axes: Axes, unknown: NDArray[np.bool_]) -> None:
    place = axes.get_yaxis_transform()
    for row in np.flatnonzero(unknown).tolist():
        axes.text(0.5, row, "unknown", transform=place, ha="center", va="center", size=NOTE_SIZE)


def share_bars(layout: FigureLayout, sweep: Sweep, shares: Sequence[Series]) -> None:
    """Every fate's share of the cells, and then the undecided."""
    rows = row_order(layout, sweep)
    axes = layout.panel((width_of(sweep), height_of(sweep)))
    has_names = not all(scale.numeric for scale in sweep.scales.values())
    if has_names and len(shares) <= _MAX_SHARE_COLUMNS:
        _share_columns(axes, sweep, rows, shares)
    else:
        _stacked_shares(axes, sweep, rows, shares)
    name_points(axes, sweep, rows)
    axes.spines.left.set_visible(False)


def _share_columns(axes: Axes, sweep: Sweep, rows: Ints, shares: Sequence[Series]) -> None:
    """A column of bars for each fate, so that each has its own zero, and room for its error."""
    undecided = sweep.measurements.series("undecided")
    columns = [*shares, *undecided]
    fills = [*series_colours(sweep, shares), _UNDECIDED_BAR]
    starts = _COLUMN_PITCH * np.arange(len(columns))
    y = np.arange(len(rows))
    for start, series, fill in zip(starts, columns, fills, strict=False):
        share = series.value[rows]
        error = np.nan_to_num(series.error[rows])
        axes.barh(y, 1, _BAR_HEIGHT, start, color=_EMPTY_BAR)
        axes.barh(y, np.nan_to_num(share), _BAR_HEIGHT, start, color=fill)
        low = np.maximum(share - error, 0)
        high = np.minimum(share + error, 1)
        if error.any():
            reach = [share - low, high - share]
            axes.errorbar(start + share, y, xerr=reach, fmt="none", ecolor=INK, elinewidth=0.8)
        for row in np.flatnonzero(np.isfinite(share)).tolist():
            _write_share(axes, start, row, share[row], high[row], fill)
    _title_columns(axes, starts, [label(series.species or "undecided") for series in columns])
    _note_unknown(axes, np.isnan(shares[0].value[rows]))
    axes.set_xticks(np.add.outer(starts, [0, 0.5, 1]).ravel(), ["0", "0.5", "1"] * len(columns))
    with_errors = ", ± its standard error" if np.nan_to_num(shares[0].error).any() else ""
    axes.set(xlim=(0, starts[-1] + 1), xlabel=shares[0].meaning + with_errors)
    axes.spines.bottom.set_visible(False)


def _title_columns(axes: Axes, starts: ArrayLike, titles: Sequence[str]) -> None:
    """Broken into lines; or slanted, if even one word would run into the next column."""
    line_length = int(_MIN_PLOT_WIDTH * CHARACTERS_PER_INCH / len(titles))
    is_slanted = max(map(len, " ".join(titles).split())) > line_length
    place = axes.get_xaxis_transform()
    for start, title in zip(np.ravel(starts), titles, strict=True):
        if is_slanted:
            axes.text(start, 1, title, transform=place, va="bottom", rotation=_SLANT)
        else:
            lines = textwrap.fill(title, line_length)
            axes.text(start + 0.5, 1, lines, transform=place, ha="center", va="bottom")


def _write_share(axes: Axes, start: float, row: int, share: float, high: float, fill: str) -> None:
    """Beyond the error bar of a short bar, and within a long one."""
    text = percent(round(share, 2))
    if 0 < share < _ONE_PERCENT:
        text = "<1%"
    elif 1 - _ONE_PERCENT < share < 1:
        text = ">99%"
    is_short = share < 0.5
    x = start + _TEXT_GAP + (high if is_short else 0)
    axes.text(x, row, text, va="center", size=6, color=INK if is_short else legible_on(fill))


def _stacked_shares(axes: Axes, sweep: Sweep, rows: Ints, shares: Sequence[Series]) -> None:
    left = np.zeros(len(rows))
    for one, colour in zip(shares, series_colours(sweep, shares), strict=True):
        widths = np.nan_to_num(one.value[rows])
        name = label(one.species or "") if len(shares) <= MAX_LINES else ""
        _bars(axes, left, widths, colour, name)
        left += widths
    known = np.asarray(np.isfinite([one.value[rows] for one in shares]).any(axis=0))
    rest = np.where(known, np.maximum(1 - left, 0), 0)
    rest_name = "other or undecided" if len(shares) < len(sweep.first.fates) else "undecided"
    _bars(axes, left, rest, UNDECIDED, rest_name)
    _note_unknown(axes, ~known)
    axes.set(xlim=(0, 1), xlabel=shares[0].meaning + _largest_error(shares))


def _bars(axes: Axes, left: Floats, widths: Floats, colour: str, name: str) -> None:
    bars = axes.barh(range(len(widths)), widths, _BAR_HEIGHT, left, color=colour, label=name)
    texts = [percent(round(share, 2)) if share >= _MIN_WRITTEN_SHARE else "" for share in widths]
    axes.bar_label(bars, texts, label_type="center", size=NOTE_SIZE, color=legible_on(colour))


def _largest_error(shares: Sequence[Series]) -> str:
    """Stacked bars have no room for error bars."""
    largest = np.nan_to_num([one.error for one in shares]).max()
    return f" (standard errors up to {number(largest, 2)})" if largest else ""


def by_condition(layout: FigureLayout, sweep: Sweep, series: Sequence[Series]) -> None:
    """Dots with errors, in a panel for each species; or a table, for many species."""
    rows = row_order(layout, sweep)
    if len(series) > (1 if layout.single else _MAX_PANELS):
        _table(layout, sweep, rows, series)
        return
    size = (width_of(sweep) / len(series), height_of(sweep))
    shared = can_share_scale(sweep, series[0])
    grid = layout.panels(len(series), len(series), size, sharey=True, sharex=shared)
    log = is_logarithmic(layout.options, series)
    for axes, one, colour in zip(grid, series, series_colours(sweep, series), strict=True):
        dots(axes, one, rows, colour, log)
        axes.set_xlabel(one.meaning)
    name_points(grid[0], sweep, rows)


def dots(axes: Axes, series: Series, rows: Ints, colour: str, log: bool) -> None:
    y = np.arange(len(rows), dtype=float)
    errors = error_bars(series, log)[:, rows]
    axes.errorbar(series.value[rows], y, xerr=errors, fmt="o", color=colour)
    mark_bounds(axes, series, rows, y, sideways=True, color=colour)
    _note_unknown(axes, np.isnan(series.drawn[rows]))
    if log:
        axes.set_xscale("log")
    else:
        axes.update_datalim([(0, 0), (1, 0)] if series.is_share else [(0, 0)])
    axes.grid(axis="y", color=UNDECIDED, linewidth=0.5)
    axes.set_title(label(series.species or "", MAX_TITLE))
    axes.tick_params("y", length=0)


def _table(layout: FigureLayout, sweep: Sweep, rows: Ints, series: Sequence[Series]) -> None:
    """Each species is shaded on a scale of its own, so an mRNA shows as well as a protein."""
    axes = layout.panel((width_of(sweep), height_of(sweep) + _COLUMN_NAMES_HEIGHT))
    written_order = {name: at for at, name in enumerate(sweep.first.species)}
    series = sorted(series, key=lambda one: written_order.get(one.species or "", np.inf))
    values = np.column_stack([one.drawn[rows] for one in series])
    signs = np.column_stack([_signs(one)[rows] for one in series])
    peaks = np.nan_to_num(np.abs(values)).max(axis=0)
    relative = np.abs(values) / np.where(peaks > 0, peaks, 1)
    x_edges = np.arange(-0.5, len(series), dtype=float)
    y_edges = np.arange(-0.5, len(rows), dtype=float)
    image = mesh(axes, x_edges, y_edges, relative, SHADES, Normalize(0, 1))
    for row, column in np.argwhere(np.isfinite(values)):
        text = str(signs[row, column])
        if len(series) <= _MAX_WRITTEN_COLUMNS:
            text += _short_number(values[row, column])
        if text:
            colour = legible_on(SHADES(relative[row, column]))
            axes.text(column, row, text, ha="center", va="center", size=6, color=colour)
    name_columns(axes, [one.species or "" for one in series])
    name_points(axes, sweep, rows)
    axes.set_xlabel(shared_title(series))
    colour_bar(image, axes, "share of largest")


def _signs(series: Series) -> NDArray[np.str_]:
    return np.select([series.is_lower_bound, series.is_upper_bound], ["≥", "≤"], "")


def _short_number(value: float) -> str:
    if _IN_FULL[0] <= abs(value) < _IN_FULL[1]:
        return written(round(value))
    return written(value, 2)
