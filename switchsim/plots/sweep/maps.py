"""Statistics as maps against two swept values."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.plots.layout import FigureLayout
from switchsim.plots.style import DENSITY, GREY, THEORY
from switchsim.plots.sweep.axes import Scale, Sweep
from switchsim.plots.sweep.marks import (
    is_logarithmic,
)
from switchsim.plots.sweep.values import (
    BY_FATE,
    SHARES,
    Regime,
    Series,
    amount_statistic,
    measure,
    one_statistic,
)

_MAX_MAPS = 9
_MAX_FATES_IN_OVERVIEW = 4
_ELONGATED = 4  # a regime this many times longer than wide is named along its length
_PATTERNS = {"lower bound": "/////", "upper bound": "....."}
_HATCH: dict[str, Any] = {
    "edgecolor": "white",
    "linewidth": 0,
    "hatch_linewidth": 0.45,
}


def phase_diagram(sheet: FigureLayout, sweep: Sweep) -> None:
    keys = sweep.keys(sheet, 2, 2)
    maps(sheet, sweep, keys, *one_statistic(sweep, sheet.options))


def maps(
    sheet: FigureLayout,
    sweep: Sweep,
    keys: Sequence[str],
    series: Sequence[Series],
    regimes: Sequence[Regime],
) -> None:
    """One for each species or fate."""
    shown = series[: 1 if sheet.compact else _MAX_MAPS]
    _draw(sheet, sweep, keys, shown, regimes)
    sheet.note_left_out(len(shown), len(series), "species", "--species")


def overview_of_maps(sheet: FigureLayout, sweep: Sweep) -> None:
    """What the species do, and then how many cells take a fate and how long they keep it."""
    if sheet.options.statistic:
        phase_diagram(sheet, sweep)
        return
    keys, config = sweep.keys(sheet, 2, 2), sweep.result.config
    amounts = amount_statistic(sweep)
    two_genes = config.circuit and len(sweep.first.species) == 2 and amounts == "fano"
    limits = {"correlation": 1} if two_genes else {amounts: 1}
    if not config.fates:
        limits = {amounts: 2} if config.network else {amounts: 1, **limits}
    else:
        lasting = not config.schedule and config.fates.stop != "first_fate"
        limits["undecided"] = 1
        if config.network or not lasting:
            limits["final"] = _MAX_FATES_IN_OVERVIEW
        if lasting and len(sweep.first.fates) != 1:
            limits["lifetime"] = _MAX_FATES_IN_OVERVIEW
    measured = measure(sweep, sheet.options, limits)
    shown = [one for name, series in measured.series.items() for one in series[: limits[name]]]
    if shown:
        _draw(sheet, sweep, keys, shown, measured.regimes)
    else:
        phase_diagram(sheet, sweep)  # which says what there is to draw


def _draw(
    sheet: FigureLayout,
    sweep: Sweep,
    keys: Sequence[str],
    shown: Sequence[Series],
    regimes: Sequence[Regime],
) -> None:
    across, up = (sweep.scales[key] for key in keys)
    cells = sweep.positions(keys[1]), sweep.positions(keys[0])

    def laid_out(values: Any, missing: Any) -> NDArray[Any]:
        table = np.full((len(up.values), len(across.values)), missing, np.asarray(values).dtype)
        table[cells] = values
        return table

    names = laid_out([regime.name for regime in regimes], "")
    unseen = laid_out([regime.seen is False for regime in regimes], False)
    grid = sheet.panels(len(shown), size=(4.2, 3.4) if len(shown) == 1 else (3.5, 2.9))
    for axes, one in zip(grid, shown, strict=True):
        values = laid_out(one.drawn, np.nan)
        comparable = [other for other in shown if other.name == one.name]
        if sweep.result.config.network and one.name not in BY_FATE:
            comparable = [one]
        image = sheet.mesh(axes, across.edges, up.edges, values, *_shading(sheet, comparable))
        bar = sheet.colour_bar(image, axes, one.title if sheet.compact else "")
        if not sheet.compact:
            axes.set_title(one.title)
        if one.name == "modes":
            bar.set_ticks(np.unique(values[np.isfinite(values)]).tolist())
        for name, where in ("lower bound", one.bounded), ("upper bound", one.only_below):
            _hatch_bounds(axes, across.edges, up.edges, laid_out(where, False), name)
        _outline_regimes(axes, across.edges, up.edges, names)
        if axes is grid[0]:
            _name_regimes(axes, across, up, names, unseen)
        across.dress(axes.xaxis)
        up.dress(axes.yaxis)


def _shading(sheet: FigureLayout, series: Sequence[Series]) -> tuple[Colormap, Normalize]:
    """One scale for all of these."""
    values = np.array([one.drawn for one in series])
    values = values[np.isfinite(values)]
    shades = mpl.colormaps[DENSITY]
    if is_logarithmic(sheet.options, series):
        return shades, LogNorm(values[values > 0].min(), values.max())
    if series[0].name == "correlation":
        return mpl.colormaps["RdBu_r"], Normalize(-1, 1)
    if series[0].name in SHARES or not len(values):
        return shades, Normalize(0, 1)
    return shades, Normalize(values.min(), values.max())


def _hatch_bounds(axes: Axes, x: Floats, y: Floats, bounded: NDArray[np.bool_], name: str) -> None:
    outlines = [
        [(x[i], y[j]), (x[i + 1], y[j]), (x[i + 1], y[j + 1]), (x[i], y[j + 1])]
        for j, i in np.argwhere(bounded)
    ]
    if outlines:
        # One path, since Matplotlib would draw the pattern anew for each.
        whole = Path.make_compound_path_from_polys(np.array(outlines))
        axes.add_artist(
            PathPatch(whole, facecolor="none", in_layout=False, hatch=_PATTERNS[name], **_HATCH)
        )
        axes.fill([], [], facecolor=GREY, label=name, hatch=_PATTERNS[name], **_HATCH)


def _outline_regimes(axes: Axes, x: Floats, y: Floats, regimes: NDArray[np.str_]) -> None:
    """Where the mean field changes regime. A missing point has none."""
    there = regimes != ""
    sideways = (regimes[:, 1:] != regimes[:, :-1]) & there[:, 1:] & there[:, :-1]
    upwards = (regimes[1:] != regimes[:-1]) & there[1:] & there[:-1]
    borders = [[(x[i + 1], y[j]), (x[i + 1], y[j + 1])] for j, i in np.argwhere(sideways)]
    borders += [[(x[i], y[j + 1]), (x[i + 1], y[j + 1])] for j, i in np.argwhere(upwards)]
    if borders:
        lines = LineCollection(borders, color=THEORY, linewidth=0.7, capstyle="projecting")
        lines.set_label("mean-field regimes")
        axes.add_collection(lines, autolim=False)


def _name_regimes(
    axes: Axes, across: Scale, up: Scale, regimes: NDArray[np.str_], unseen: NDArray[np.bool_]
) -> None:
    """A name stands among the points that bear it out, and says how many do unless all do."""
    for regime in np.unique(regimes[regimes != ""]):
        predicted = np.argwhere(regimes == regime)
        cells = np.argwhere((regimes == regime) & ~unseen)
        name = str(regime)
        if not len(cells):
            name += "\n(not seen)"
            cells = predicted
        elif len(cells) < len(predicted):
            name += f"\n({100 * len(cells) // len(predicted)}% seen)"
        offsets = (cells - cells.mean(axis=0)) / regimes.shape
        j, i = cells[np.argmin((offsets**2).sum(axis=1))]
        spreads, directions = np.linalg.eigh(offsets.T @ offsets)
        rise, run = directions[:, -1]
        elongated = spreads[-1] > _ELONGATED**2 * spreads[0] and len(cells) > 1
        angle = 90 - (90 - np.degrees(np.arctan2(rise, run))) % 180  # never upside down
        text = axes.text(across.places[i], up.places[j], name, ha="center", va="center", size=7)
        text.set_rotation(angle if elongated else 0)
        text.set_path_effects([withStroke(linewidth=2, foreground="white")])
