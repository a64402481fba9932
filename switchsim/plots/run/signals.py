"""Signals against time, on strips beneath the species."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.signals import models_with_time
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.config.dotted import short_keys, split_key
from switchsim.config.fields import TIME
from switchsim.config.keys import value_at
from switchsim.config.variants import at_point, by_stage
from switchsim.expressions.bounds import bounds
from switchsim.expressions.search import values_at
from switchsim.expressions.tree import Expression, ExpressionError, names_in
from switchsim.model.network.reactions import Network
from switchsim.model.signal_pieces import pieces_of
from switchsim.model.signals import meaning_of, named_signals
from switchsim.plots.layout import FigureLayout
from switchsim.plots.style import INK, NOTE_SIZE, key_label, label

STRIP_HEIGHT = 0.6  # inches

_MAX_STRIPS = 4
_PIECE_SHARE = 0.05  # of a signal's range, from one point of its line to the next
_COLUMNS = 1500  # about one for each pixel
_MAX_POINTS = 50_000
_MAX_AXIS_LABEL = 9  # characters; a longer name goes above the strip
_MAX_TITLE = 60
_AXIS_GAP = 3  # points, or the axis would hide a pulse at the very start


class Signal(NamedTuple):
    """What one strip shows."""

    key: str
    name: str  # for its label
    by_stage: dict[int, Expression]  # of time alone; a stage in which it has no one value is absent


def signals_of(view: PointView, also: Sequence[str] = ()) -> list[Signal]:
    """Those that follow time in a stage in view, and are the same for every cell.

    The keys in `also` are given even if they are constant.
    """
    models = models_with_time(view)
    if not models:
        return []
    named = {stage: named_signals(models[stage]) for stage in view.stages}
    names = list({name: None for signals in (also, *named.values()) for name in signals})
    if not names:
        return []
    _, config = at_point(view.result.config, view.point.index)
    configs = [one for _, _, one in by_stage(config)]
    is_network = isinstance(models[0], Network)
    labels = {name: name for name in names} if is_network else _key_names(names)

    def formula(name: str, stage: int) -> Any:
        model = models[stage]
        if name in named[stage]:
            return named[stage][name]
        if isinstance(model, Network):
            return meaning_of(name, model)
        return value_at(configs[stage], name)

    found = []
    for name in names:
        formulas = {stage: formula(name, stage) for stage in view.stages}
        drawable = {stage: one for stage, one in formulas.items() if _is_of_time_alone(one)}
        if any(name in also or name in named[stage] for stage in drawable):
            found.append(Signal(name, labels[name], drawable))
    return found


def _key_names(keys: Sequence[str]) -> dict[str, str]:
    """A gene's name alone would read as its amount, and not as one of its rates."""
    names = short_keys(keys)
    for key in keys:
        if key.startswith("genes."):
            _, *rate, gene = split_key(key)
            if rate and rate != ["mrna"]:
                names[key] = f"{' '.join(rate)} of {gene}"
    return names


def shown(layout: FigureLayout, *views: PointView) -> list[Signal]:
    """Those of any of these points that there is room for. A caller's own axes have none."""
    found = {signal.key: signal for view in views for signal in signals_of(view)}
    return [] if layout.single else list(found.values())[:_MAX_STRIPS]


def draw_strips(layout: FigureLayout, view: PointView) -> None:
    """In the last of the layout's panels, whose limits in time are set."""
    signals = shown(layout, view)
    strips = layout.axes[len(layout.axes) - len(signals) :]
    for axes, signal in zip(strips, signals, strict=True):
        draw_signal(axes, view, signal, INK, axes.get_xlim())
        name_strip(axes, signal.name)
    if len(signals) == _MAX_STRIPS and (more := len(signals_of(view)) - _MAX_STRIPS):
        strips[-1].set_title(f"and {more:,} more signals", loc="right", size=NOTE_SIZE, pad=2)


def _is_of_time_alone(formula: Any) -> bool:
    return isinstance(formula, Expression) and set(names_in(formula)) <= {TIME}


def draw_signal(
    axes: Axes, view: PointView, signal: Signal, colour: str, limits: tuple[float, float]
) -> None:
    """Between these limits in time."""
    lines = []
    for stage, formula in signal.by_stage.items():
        start, end = np.clip(view.in_stage(stage).span, *limits).tolist()
        if stage - 1 not in signal.by_stage:
            lines.append(np.full((2, 1), np.nan))
        if start >= end:
            continue
        times = _telling_times(formula, start, end)
        if times is None:
            _draw_envelope(axes, formula, start, end, colour)
            lines.append(np.full((2, 1), np.nan))
        else:
            lines.append(np.array([times, values_at(formula, TIME, times)]))
    axes.plot(*np.concatenate(lines, axis=1), color=colour, linewidth=1, clip_on=False)


def name_strip(axes: Axes, name: str) -> None:
    if len(name) <= _MAX_AXIS_LABEL:
        axes.set_ylabel(key_label(name), rotation=0, ha="right", va="center")
    else:
        axes.set_title(label(name, _MAX_TITLE), loc="left", size=NOTE_SIZE, pad=2)
    axes.locator_params("y", nbins=2)
    axes.margins(y=0.12)
    axes.spines.left.set_position(("outward", _AXIS_GAP))


def _telling_times(formula: Expression, start: float, end: float) -> Floats | None:
    """Enough for a line to show every pulse and jump; None if that is too many."""
    try:
        edges, jumps = pieces_of([formula], start, end, _PIECE_SHARE)
    except ExpressionError:
        return None
    times = np.concatenate([edges, np.nextafter(jumps, 0), np.linspace(start, end, _COLUMNS)])
    if len(times) > _MAX_POINTS:
        return None
    return np.unique(times.clip(start, math.nextafter(end, 0)))


def _draw_envelope(axes: Axes, formula: Expression, start: float, end: float, colour: str) -> None:
    edges = np.linspace(start, end, _COLUMNS)
    low, high = bounds(formula, {TIME: (edges[:-1], edges[1:])})
    axes.fill_between(edges[:-1], low, high, step="post", color=colour, linewidth=0.5)
