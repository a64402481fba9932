"""Fates: their shares over time, and how priming predicts them."""

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.errorbars import share_interval
from switchsim.analysis.fates.decision import decision_curve, entrants
from switchsim.analysis.fates.shares import fate_course
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.plots.layout import FigureLayout
from switchsim.plots.run.overlays import mark_changes
from switchsim.plots.species import MAX_OVERLAID, fate_colours
from switchsim.plots.style import GREY, INK, MAX_LINES, UNDECIDED, label, written

_SHARE_LIMITS = (-0.02, 1.02)
_MIN_CELLS = 5  # the interval of fewer spans the whole axis, and tells nothing


def shares(layout: FigureLayout, view: PointView) -> None:
    """A few fates are lines with their 95% intervals. More are stacked."""
    axes = layout.panel((5.0, 2.8))
    times = view.recording.sample_times
    share, interval = fate_course(view)
    colours = fate_colours(view)
    names = [label(name) if len(view.fates) <= MAX_LINES else "" for name in view.fates]
    names.append("undecided")
    if len(view.fates) > MAX_OVERLAID:
        axes.stackplot(times, share.T, colors=[*colours, UNDECIDED], labels=names, linewidth=0)
    else:
        for at, colour in enumerate([*colours, GREY]):
            low, high = interval[:, at].T
            axes.plot(times, share[:, at], color=colour, label=names[at])
            axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlim=view.span, ylim=_SHARE_LIMITS, xlabel="time", ylabel="share of cells")
    mark_changes(axes, view)


def decision(layout: FigureLayout, view: PointView) -> None:
    """How often a gene wins, by its share on entering the last stage. Many fates are pooled."""
    axes = layout.panel((3.6, 3.2))
    cells = entrants(view)
    count = len(view.fates)
    if count > MAX_OVERLAID:
        _decision_curve(axes, decision_curve(cells, range(count)), "all fates", INK)
    else:
        for fate, colour in enumerate(fate_colours(view)):
            _decision_curve(axes, decision_curve(cells, [fate]), label(view.fates[fate]), colour)
    axes.axhline(1 / count, color=GREY, linewidth=0.8, linestyle=":", label="even odds")
    share = "a fate's share of nearness" if view.recording.named_fates else "a gene's share"
    axes.set(
        xlim=(0, 1),
        ylim=_SHARE_LIMITS,
        xlabel=f"{share} at t = {written(view.recording.starts[-1])}",
        ylabel="probability that it is the final fate",
    )


def _decision_curve(axes: Axes, curve: tuple[Floats, Ints, Ints], name: str, colour: str) -> None:
    share, took, entered = curve
    enough = entered >= min(_MIN_CELLS, entered.max(initial=0))
    probability = took[enough] / entered[enough]
    interval = share_interval(took[enough], entered[enough])
    axes.errorbar(
        share[enough],
        probability,
        np.abs(interval.T - probability),
        fmt="o-",
        color=colour,
        label=name,
        markersize=3,
        linewidth=1,
        elinewidth=0.6,
    )
