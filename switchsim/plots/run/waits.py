"""Kaplan-Meier curves of the waits for a first fate and for a first switch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.fates.survival import Survival, commitment, first_switch
from switchsim.analysis.view import PointView
from switchsim.plots.layout import FigureLayout, evenly_picked
from switchsim.plots.style import INK, MAX_LINES, colours
from switchsim.plots.sweep.points import Sweep

_MAX_STEPS = 2000
_MAX_CENSORED_MARKS = 50


class Wait(NamedTuple):
    """Something that cells wait for."""

    curve: Callable[[PointView], Survival]
    x_label: str
    y_label: str


_COMMITMENT = Wait(commitment, "time", "share not yet committed")
_SWITCH = Wait(first_switch, "time since commitment", "share not yet switched")


def survival(layout: FigureLayout, view: PointView) -> None:
    """A panel for each wait that the cells had."""
    can_switch = len(view.fates) > 1 and view.recording.stop != "first_fate"
    waits = []
    if commitment(view).times.any() or not can_switch:
        waits.append(_COMMITMENT)
    if can_switch:
        waits.append(_SWITCH)
    if layout.compact:
        waits = waits[-1:] if view.recording.stop == "first_switch" else waits[:1]
    for axes, wait in zip(layout.panels(len(waits)), waits, strict=True):
        _draw_curve(axes, wait.curve(view), colours(1)[0], "Kaplan–Meier estimate, 95% interval")
        _format_panel(layout, axes, wait)


def survival_by_point(layout: FigureLayout, sweep: Sweep) -> None:
    """Of the wait for a switch, or for the first fate where no cell switched."""
    axes = layout.panel((4.4, 3.2))
    shown = evenly_picked(range(len(sweep)), MAX_LINES)
    views = [sweep.view(sweep.indices[at]) for at in shown]
    wait = _SWITCH
    curves = [first_switch(view) for view in views]
    switched = any(curve.ended.any() for curve in curves)
    if not switched and sweep.first.recording.stop != "first_switch":
        wait = _COMMITMENT
        curves = [commitment(view) for view in views]
    for at, curve, colour in zip(shown, curves, colours(len(shown)), strict=True):
        _draw_curve(axes, curve, colour, sweep.name(at))
    _format_panel(layout, axes, wait)
    layout.note_left_out(len(shown), len(sweep), "points", "--point")


def _format_panel(layout: FigureLayout, axes: Axes, wait: Wait) -> None:
    axes.set(xlabel=wait.x_label, ylabel=wait.y_label, xlim=(0, None))
    if layout.options.log:
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.02)


def _draw_curve(axes: Axes, curve: Survival, colour: str, name: str) -> None:
    count = len(curve.times)
    steps = np.array(evenly_picked(range(count), _MAX_STEPS), int)
    times = np.insert(curve.times[steps], 0, 0)
    waiting = np.insert(curve.waiting[steps], 0, 1)
    low = np.insert(curve.band[0, steps], 0, curve.low_at_first if count else 1)
    high = np.insert(curve.band[1, steps], 0, 1)
    axes.step(times, waiting, where="post", color=colour, label=name)
    axes.fill_between(times, low, high, step="post", color=colour, alpha=0.2, linewidth=0)

    censored = np.flatnonzero(curve.censored)
    marked = censored[:: len(censored) // _MAX_CENSORED_MARKS + 1]
    if len(marked):
        axes.plot(
            curve.times[marked],
            curve.waiting[marked],
            "|",
            color=INK,
            markeredgewidth=0.6,
            label="censored",
            clip_on=False,
        )
