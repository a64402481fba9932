"""Steady states against a swept value."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import linear_sum_assignment

from switchsim.arrays import Floats
from switchsim.meanfield.bifurcation import Bifurcation, examined_at, followed_states
from switchsim.meanfield.sweep import Line
from switchsim.plots.style import GREY, INK, THEORY, colours, label
from switchsim.plots.theory.marks import PICTURES

_STYLES = {
    "stable": (INK, "-", 1.6),
    "marginal": (THEORY, "-", 1.2),
    "saddle": (GREY, "--", 1.0),
    "unstable": (GREY, ":", 1.0),
}
_MAX_LABELS = 6
# Crowded at both ends, where branches turn, and stopping just short of them.
_SHARES = (1 - np.cos(np.linspace(0.004, np.pi - 0.004, 40))) / 2


def diagram(axes: Axes, line: Line, basal: bool | None, found: Sequence[Bifurcation]) -> None:
    """`basal` chooses a circuit's picture, and is None for the systems of the appendix."""
    ends = sorted({line.values[0], *(one.value for one in found), line.values[-1]})
    for low, high in pairwise(ends):
        values = line.spread(low, high, _SHARES)
        if basal is None:
            _appendix(axes, line, values)
        else:
            _branches(axes, line, basal, values)
    for number, one in enumerate(found):
        axes.axvline(one.value, color=colours(1)[0], linewidth=0.6, zorder=1)
        if len(found) <= _MAX_LABELS:
            late = one.value > line.spread(ends[0], ends[-1], np.array([0.55]))[0]
            axes.annotate(
                f"{one.kind}, {one.value:.6g}",
                (one.value, 0.99 - 0.055 * number),
                xycoords=axes.get_xaxis_transform(),
                xytext=(-3 if late else 3, 0),
                textcoords="offset points",
                ha="right" if late else "left",
                va="top",
                fontsize=7,
                color=colours(1)[0],
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            )
        if basal is not None and one.kind == "degenerate":
            states = followed_states(line.model_at(one.value), basal)
            levels = [x for state in states if state.genes_on for x in state.x[[0, -1]]]
            span = [min(levels), max(levels)]
            axes.plot([one.value] * 2, span, color=THEORY, linewidth=2, label="critical states")
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top + 0.06 * (top - bottom) * min(len(found), _MAX_LABELS))
    axes.set(xlabel=label(line.key, 48), xscale="log" if line.logarithmic else "linear")
    if basal is None:
        axes.set(ylabel="distance from the centre")
    else:
        axes.set(ylabel=label(line.model_at(ends[0]).species[0]), title=PICTURES[basal])


def _branches(axes: Axes, line: Line, basal: bool, values: list[float]) -> None:
    """The first gene's level. Between two bifurcations, each state keeps its stability."""
    columns: dict[str, dict[float, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for value in values:
        for state in followed_states(line.model_at(value), basal):
            # In a class of states, the first gene can be one of the high or one of the low.
            members = [state.x, state.x[::-1]] if state.multiplicity > 1 else [state.x]
            columns[state.stability][value].extend(members)
    for stability, states in columns.items():
        count = np.bincount([len(column) for column in states.values()]).argmax()
        whole = {value: np.array(x) for value, x in states.items() if len(x) == count}
        ordered = [*whole.values()][:1]
        for column in [*whole.values()][1:]:
            distances = ((ordered[-1][:, None] - column) ** 2).sum(axis=-1)
            ordered.append(column[linear_sum_assignment(distances)[1]])
        levels = np.array(ordered)[..., 0].T
        _, distinct = np.unique(levels.round(6), axis=0, return_index=True)
        for branch in levels[distinct]:
            _branch(axes, list(whole), branch, stability)


def _branch(axes: Axes, values: list[float], levels: Floats, stability: str) -> None:
    colour, dashes, width = _STYLES[stability]
    order = 3 if stability == "stable" else 2
    axes.plot(values, levels, color=colour, ls=dashes, lw=width, label=stability, zorder=order)


def _appendix(axes: Axes, line: Line, values: list[float]) -> None:
    """The centre at 0, and how near to it and how far from it the curve comes."""
    found = [examined_at(line, value) for value in values]
    centres = np.array([one.centre.stability if one.centre else "" for one in found])
    for stability in _STYLES:
        if np.any(centres == stability):
            _branch(axes, values, np.where(centres == stability, 0, np.nan), stability)
    for stable, name in (False, "φ = 0, not stable"), (True, "φ = 0, stable"):
        spans = np.full((len(values), 2), np.nan)
        for span, one in zip(spans, found, strict=True):
            points = [curve.points[curve.stable == stable] for curve in one.curves]
            offsets = np.vstack([np.empty((0, 2)), *points]) - one.model.center
            if len(offsets):
                span[:] = np.sort(np.hypot(*offsets.T))[[0, -1]]
        if np.isfinite(spans).any():
            colour = THEORY if stable else GREY
            axes.fill_between(values, *spans.T, color=colour, alpha=0.2, linewidth=0)
            for edge in spans.T:
                axes.plot(values, edge, color=colour, ls="-" if stable else "--", label=name)
