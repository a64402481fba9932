"""Fates: their shares over time, the waits for them, and how priming predicts them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.errorbars import share_interval
from switchsim.analysis.fates.decision import decision_curve, entrants
from switchsim.analysis.fates.shares import fate_course
from switchsim.analysis.fates.survival import Survival, commitment, first_switch
from switchsim.analysis.view import PointView
from switchsim.plots.layout import MAX_LINES, FigureLayout, evenly_picked
from switchsim.plots.run.overlays import mark_changes
from switchsim.plots.style import GREY, INK, UNDECIDED, colours, label
from switchsim.plots.sweep.axes import Sweep

_MAX_BANDS = 4
_MIN_CELLS = 5
_MAX_STEPS = 2000


def shares(sheet: FigureLayout, view: PointView) -> None:
    """Up to four fates are lines with their 95% intervals. More are stacked."""
    (axes,) = sheet.panels(1, 1, (5.0, 2.8))
    times, (share, interval) = view.recording.sample_times, fate_course(view)
    shades = [*sheet.colours(view, view.recording.fates), GREY]
    names = [*(label(name) * (len(view.fates) <= MAX_LINES) for name in view.fates), "undecided"]
    if len(view.fates) > _MAX_BANDS:
        axes.stackplot(times, share.T, colors=[*shades[:-1], UNDECIDED], labels=names, linewidth=0)
    else:
        for at, (name, shade) in enumerate(zip(names, shades, strict=True)):
            axes.plot(times, share[:, at], color=shade, label=name)
            axes.fill_between(times, *interval[:, at].T, color=shade, alpha=0.2, linewidth=0)
    axes.set(xlim=view.span, ylim=(-0.02, 1.02), xlabel="time", ylabel="share of cells")
    mark_changes(axes, view)


class Wait(NamedTuple):
    curve: Callable[[PointView], Survival]
    across: str
    up: str


_COMMITMENT = Wait(commitment, "time", "share not yet committed")
_SWITCH = Wait(first_switch, "time since commitment", "share not yet switched")


def _can_switch(view: PointView) -> bool:
    return len(view.fates) > 1 and view.recording.stop != "first_fate"


def survival(sheet: FigureLayout, view: PointView) -> None:
    waits = [_COMMITMENT] * bool(commitment(view).times.any()) + [_SWITCH] * _can_switch(view)
    waits = waits or [_COMMITMENT]
    if sheet.compact:
        waits = waits[-1:] if view.recording.stop == "first_switch" else waits[:1]
    for axes, wait in zip(sheet.panels(len(waits)), waits, strict=True):
        _steps(axes, wait.curve(view), colours(1)[0], "Kaplan–Meier estimate, 95% interval")
        _survival_axes(sheet, axes, wait)


def survival_by_point(sheet: FigureLayout, sweep: Sweep) -> None:
    """Of the wait for a switch, or for the first fate where no cell switched."""
    (axes,) = sheet.panels(1, 1, (4.4, 3.2))
    shown = evenly_picked(range(len(sweep.indices)), MAX_LINES)
    curves: dict[Wait, list[Survival]] = {_COMMITMENT: [], _SWITCH: []}
    for at in shown:
        view = sweep.view(sweep.indices[at])
        for wait, found in curves.items():
            found.append(wait.curve(view))
    switched = any(curve.ended.any() for curve in curves[_SWITCH])
    wait = _SWITCH if switched or sweep.first.recording.stop == "first_switch" else _COMMITMENT
    for at, curve, shade in zip(shown, curves[wait], colours(len(shown)), strict=True):
        _steps(axes, curve, shade, sweep.name(at))
    _survival_axes(sheet, axes, wait)
    sheet.note_left_out(len(shown), len(sweep.indices), "points", "--point")


def _survival_axes(sheet: FigureLayout, axes: Axes, wait: Wait) -> None:
    axes.set(xlabel=wait.across, ylabel=wait.up, xlim=(0, None))
    axes.set(**{"yscale": "log"} if sheet.options.log else {"ylim": (0, 1.02)})


def _steps(axes: Axes, curve: Survival, shade: str, name: str) -> None:
    count = len(curve.times)
    at = np.unique(np.linspace(0, count - 1, min(count, _MAX_STEPS)).round().astype(int))
    times = np.insert(curve.times[at], 0, 0)
    waiting = np.insert(curve.waiting[at], 0, 1)
    low = np.insert(curve.band[0, at], 0, curve.low_at_first if count else 1)
    high = np.insert(curve.band[1, at], 0, 1)
    axes.step(times, waiting, where="post", color=shade, label=name)
    axes.fill_between(times, low, high, step="post", color=shade, alpha=0.2, linewidth=0)
    censored = np.flatnonzero(curve.censored)
    censored = censored[:: len(censored) // 50 + 1]
    if len(censored):
        marks = curve.times[censored], curve.waiting[censored]
        axes.plot(*marks, "|", color=INK, markeredgewidth=0.6, label="censored", clip_on=False)


def decision(sheet: FigureLayout, view: PointView) -> None:
    (axes,) = sheet.panels(1, 1, (3.6, 3.2))
    cells, count = entrants(view), len(view.fates)
    curves = [decision_curve(cells, [fate]) for fate in range(count)] if count <= 4 else []
    names, shades = list(map(label, view.fates)), sheet.colours(view, view.recording.fates)
    if not curves:
        curves, names, shades = [decision_curve(cells, range(count))], ["all fates"], [INK]
    for (share, took, entered), name, shade in zip(curves, names, shades, strict=True):
        # The interval of a handful of cells spans the whole axis, and tells nothing.
        enough = entered >= min(_MIN_CELLS, entered.max(initial=0))
        share, took, entered = share[enough], took[enough], entered[enough]
        errors = np.abs(share_interval(took, entered).T - took / entered)
        axes.errorbar(
            share,
            took / entered,
            errors,
            fmt="o-",
            color=shade,
            label=name,
            markersize=3,
            linewidth=1,
            elinewidth=0.6,
        )
    axes.axhline(1 / count, color=GREY, linewidth=0.8, linestyle=":", label="even odds")
    axes.set(
        xlim=(0, 1),
        ylim=(-0.02, 1.02),
        xlabel=f"a gene's share at t = {view.recording.starts[-1]:g}",
        ylabel="probability that it is the final fate",
    )
