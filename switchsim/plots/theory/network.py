"""Portraits and bifurcation diagrams of any network."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import NullLocator

from switchsim.arrays import Floats
from switchsim.meanfield.network.branches import Diagram
from switchsim.meanfield.network.theory import NetworkTheory
from switchsim.meanfield.sweep import Line
from switchsim.plots.shading import SHADES, colour_bar
from switchsim.plots.style import GREY, INK, MAX_TITLE, colours, label, legible_on, written
from switchsim.plots.theory.bifurcation import draw_branch, mark_bifurcations
from switchsim.plots.theory.marks import draw_flow, mark_state

_HEADROOM = 1.2  # of the highest level
_MARGIN = 0.02  # of an axis, so that states at 0 do not hide behind the frame
_DRIFT_POINTS = 2001
_DRIFT_ROOM = 2.5  # times the largest drift between steady states
_NULLCLINE_POINTS = 401
_MAX_STATES = 8
_MAX_SPECIES = 20
_MAX_COURSES = 4
_SHOWN_CYCLES = 4
_LOGARITHMIC_RANGE = 300  # levels that span more than this factor get a logarithmic axis
_MAX_LOGARITHMIC_RANGE = 1e8
_END = 0.1  # of the swept range
_DARKEST = 0.8  # of the shades
_CELL_FONT = 6.5  # points
_IF_EVEN = "(of any species', if it hardly varies)"
_FROM_THE_START = "from the initial state"


def portrait(axes: Axes, theory: NetworkTheory, chosen: Sequence[int]) -> None:
    """The flow, if it has one or two dimensions. Otherwise the stable levels, or the course."""
    axes.set_title(theory.regime)
    freedom = len(theory.system.conservation.independent)
    species = list(chosen) or theory.species_by_interest
    if freedom == 1 and not chosen:
        _drift(axes, theory)
    elif freedom == 2 and not chosen:
        _plane(axes, theory)
    elif theory.attractors or theory.regime in ("continuum", "marginal"):
        _levels(axes, theory, list(chosen) or sorted(species[:_MAX_SPECIES]))
    elif theory.trajectory:
        _course(axes, theory, species)
    else:
        axes.text(0.5, 0.5, "no level acts on any rate", ha="center", va="center")
        axes.set_axis_off()


def _tops(theory: NetworkTheory) -> Floats:
    """For each independent species, a level above all that is to be seen."""
    system = theory.system
    levels = [system.initial, *(state.x for state in theory.found.states)]
    if theory.trajectory and theory.trajectory.ending in ("oscillates", "settles"):
        levels.append(theory.trajectory.states.max(axis=0))
    highest = np.max(levels, axis=0)[system.conservation.independent]
    return np.asarray(_HEADROOM * np.where(highest > 0, highest, highest.max() or 1.0))


def _free_drift(theory: NetworkTheory, levels: Floats) -> Floats:
    """Of the independent species. It is NaN where they leave another one less than nothing."""
    system = theory.system
    free = system.conservation.independent
    x = system.initial + (levels - system.initial[free]) @ system.conservation.link.T
    return np.where((x < 0).any(axis=-1, keepdims=True), np.nan, system.drift(x)[..., free])


def _free_names(theory: NetworkTheory) -> list[str]:
    system = theory.system
    return [label(system.species[at], MAX_TITLE) for at in system.conservation.independent]


def _drift(axes: Axes, theory: NetworkTheory) -> None:
    (free,) = theory.system.conservation.independent
    (name,) = _free_names(theory)
    levels = np.linspace(0, _tops(theory)[0], _DRIFT_POINTS)
    drift = _free_drift(theory, levels[:, None])[:, 0]
    axes.plot(levels, drift, color=colours(1)[0])
    axes.axhline(0, color=GREY, linewidth=0.6)
    steady = [state.x[free] for state in theory.found.states]
    for level, state in zip(steady, theory.found.states, strict=True):
        mark_state(axes, level, 0, state.stability)
    between = drift[(levels > min(steady, default=0)) & (levels < max(steady, default=0))]
    if reach := _DRIFT_ROOM * float(np.nanmax(abs(between), initial=0)):
        axes.set_ylim(-reach, reach)
    axes.set(xlabel=name, ylabel=f"d {name} / dt")


def _plane(axes: Axes, theory: NetworkTheory) -> None:
    free = theory.system.conservation.independent
    names = _free_names(theory)
    tops = _tops(theory)
    draw_flow(axes, lambda levels: _free_drift(theory, levels), np.outer(tops, [0, 1]))
    # Crowded near 0, where a silenced gene's nullcline runs, and just off an axis that is one.
    shares = np.linspace(1 / _NULLCLINE_POINTS, 1, _NULLCLINE_POINTS) ** 2
    x, y = np.outer(tops, shares)
    drift = np.ma.masked_invalid(_free_drift(theory, np.stack(np.meshgrid(x, y), axis=-1)))
    for at, (colour, style) in enumerate(zip(colours(2), ["-", "--"], strict=True)):
        own = drift[..., at]
        if own.count() and own.min() < 0 < own.max():
            axes.contour(x, y, own, [0], colors=colour, linestyles=style, linewidths=1.2, zorder=3)
            axes.plot([], [], color=colour, linestyle=style, label=f"nullcline of {names[at]}")
    if theory.trajectory:
        path = theory.trajectory.states[:, free]
        axes.plot(*path.T, color=INK, linewidth=0.7, label=_FROM_THE_START, zorder=4)
    for state in theory.found.states:
        mark_state(axes, state.x[free[0]], state.x[free[1]], state.stability)
    x_limits, y_limits = np.outer(tops, [-_MARGIN, 1])
    axes.set(xlabel=names[0], ylabel=names[1], xlim=x_limits, ylim=y_limits, box_aspect=1)


def _levels(axes: Axes, theory: NetworkTheory, species: Sequence[int]) -> None:
    """A column for each stable state.

    A species is shaded against its own highest level; or against that of all, if it hardly varies,
    so that a gene that is always off stays pale.
    """
    states = theory.attractors or [one for one in theory.states if one.stability == "marginal"]
    levels = np.array([state.x[species] for state in states[:_MAX_STATES]]).T
    known = np.where(np.isfinite(levels), abs(levels), 0)
    highest = known.max(axis=1, keepdims=True)
    is_even = known.min(axis=1, keepdims=True) > highest / 2
    highest[is_even] = known.max()
    shares = known / np.where(highest > 0, highest, 1)
    scale = ListedColormap(SHADES(np.linspace(0, _DARKEST, SHADES.N)))
    shades = scale(shares)
    image = axes.imshow(shares, scale, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    meaning = "share of the species' highest level"
    if is_even.any():
        meaning = "share of the highest level" if is_even.all() else f"{meaning}\n{_IF_EVEN}"
    colour_bar(image, axes, meaning)
    for (row, column), level in np.ndenumerate(levels):
        colour = legible_on(tuple(shades[row, column]))
        text = written(level, 3)
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=_CELL_FONT)

    names = [str(number + 1) for number in range(levels.shape[1])]
    for at, fate in enumerate((theory.fates or ())[: len(names)]):
        if fate:
            names[at] = f"{names[at]}: {label(fate, MAX_TITLE)}"
    axes.set_xticks(range(len(names)), names)
    if any(theory.fates or ()):
        for tick in axes.get_xticklabels():
            tick.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(species)), [label(theory.species[at], MAX_TITLE) for at in species])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    more = f" (the first {len(names)} of {len(states)})" if len(states) > len(names) else ""
    axes.set_xlabel(f"{states[0].stability} state{more}")


def _course(axes: Axes, theory: NetworkTheory, species: Sequence[int]) -> None:
    course = theory.trajectory
    assert course
    levels = theory.system.recorded(np.maximum(course.states, 0))
    end = _SHOWN_CYCLES * course.period if course.period else np.inf
    shown = course.times >= course.times[-1] - end
    varies = np.ptp(np.nan_to_num(levels[shown], posinf=0, neginf=0), axis=0) > 0
    drawn = [at for at in species if varies[at]][:_MAX_COURSES]
    for at, colour in zip(drawn, colours(len(drawn)), strict=True):
        name = label(theory.species[at], MAX_TITLE)
        axes.plot(course.times[shown], levels[shown, at], color=colour, label=name)
    axes.set(xlabel=f"time {_FROM_THE_START}", ylabel="level")


def diagram(panels: Sequence[Axes], line: Line, found: Diagram, species: Sequence[int]) -> None:
    """A panel for each species. The first names the bifurcations."""
    for axes, at in zip(panels, species, strict=True):
        for piece in found.pieces:
            draw_branch(axes, piece.values, piece.levels[:, at], piece.stability)
        for bifurcation, levels in found.points:
            axes.plot(bifurcation.value, levels[at], "o", color=colours(1)[0], zorder=4)
        if found.pieces:
            _choose_scale(axes, line, found, at)
        else:
            text = "no isolated steady state was found"
            axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
            axes.yaxis.set_major_locator(NullLocator())
        axes.set_xlim(line.values[0], line.values[-1])
        mark_bifurcations(axes, line, found.bifurcations, named=axes is panels[0])
        axes.set_ylabel(label(found.species[at]))


def _choose_scale(axes: Axes, line: Line, found: Diagram, species: int) -> None:
    """Logarithmic if the levels span much, apart from the ends, where a rate may be near 0."""
    values = np.concatenate([piece.values for piece in found.pieces])
    levels = np.concatenate([piece.levels[:, species] for piece in found.pieces])
    low, high = line.spread(line.values[0], line.values[-1], np.array([_END, 1 - _END]))
    inner = levels[(values > low) & (values < high) & np.isfinite(levels)]
    is_positive = inner.size and inner.min() > 0
    if is_positive and _LOGARITHMIC_RANGE < inner.max() / inner.min() < _MAX_LOGARITHMIC_RANGE:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], inner.min() / 10))
