"""The paths that switches take, over the states of ordinary cells; and the same against time."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.config.variants import at_point
from switchsim.plots.rare.view import RareView
from switchsim.plots.style import GREY, INK, NOTE_SIZE
from switchsim.splitting.outcome import SwitchPath

Projection = Callable[[Floats], Floats]  # from [row, species] to [row, 2]

_USUAL_PATHS = 4  # in one panel
_MAX_MARKED_CHANGES = 12
_SPOKE_LABEL_PLACE = 1.1
_MAX_BINS = 30
_BAND = (0.02, 0.98)  # quantiles of the ordinary cells


def paths(axes: Axes, view: RareView, count: int | None = None) -> None:
    """`count` is of each route. A path has the colour of the fate that it comes to."""
    if len(view.species) == 1:
        if view.paths:
            _against_time(axes, view, count)
        else:
            _histogram(axes, view)
        return
    project = _plane(axes, view) if len(view.species) == 2 else _spokes(axes, view)
    _ordinary_cells(axes, view, project)
    for path in _chosen(view, count):
        _draw_path(axes, view, path, *project(path.states).T)


def _chosen(view: RareView, count: int | None) -> list[SwitchPath]:
    routes = view.travelled_routes
    count = count or math.ceil(_USUAL_PATHS / max(len(routes), 1))
    return [path for route in routes for path in view.paths_on(route)[:count]]


def _draw_path(axes: Axes, view: RareView, path: SwitchPath, x: Floats, y: Floats) -> None:
    """With a dot where it arrives."""
    target = view.profiles[path.route].target
    colour = view.fate_colours[target]
    name = f"path to {view.fate_name(target)}"
    axes.plot(x, y, color=colour, linewidth=0.6, alpha=0.85, label=name)
    axes.plot(x[-1], y[-1], "o", color=colour, markeredgecolor=INK, markeredgewidth=0.5, zorder=3)


def _ordinary_cells(axes: Axes, view: RareView, project: Projection) -> None:
    if not view.paths:  # which leaves the fates' colours free
        for name, colour, states in _by_fate(view):
            axes.plot(*project(states).T, "o", color=colour, markersize=3, alpha=0.5, label=name)
        return
    x, y = project(view.point["state"]).T
    axes.plot(x, y, "o", color=GREY, markersize=3, markeredgewidth=0, alpha=0.3, rasterized=True)
    axes.plot([], [], "o", color=GREY, markersize=3, markeredgewidth=0, label="ordinary cells")


def _by_fate(view: RareView) -> list[tuple[str, str, Floats]]:
    """The name, colour and states of each kind of ordinary cell."""
    kinds = []
    for fate in np.unique(view.point["state_fate"]).tolist():
        states = view.point["state"][view.point["state_fate"] == fate]
        if fate < 0:
            kinds.append(("no fate yet", GREY, states))
        else:
            kinds.append((f"last fate {view.fate_name(fate)}", view.fate_colours[fate], states))
    return kinds


def _histogram(axes: Axes, view: RareView) -> None:
    """Of one species, where there is no path to draw against time."""
    (species,) = view.species
    amounts = view.point["state"][:, species]
    bins: int | list[float] = _MAX_BINS
    if np.all(amounts == np.round(amounts)):
        width = math.ceil((np.ptp(amounts) + 1) / _MAX_BINS)
        bins = np.arange(amounts.min() - 0.5, amounts.max() + width, width).tolist()
        axes.locator_params(axis="x", integer=True)
    names, colours, groups = zip(*_by_fate(view), strict=True)
    columns = [states[:, species] for states in groups]
    shares = [np.full(len(column), 1 / len(amounts)) for column in columns]
    axes.hist(columns, bins, weights=shares, stacked=True, color=colours, label=names)
    axes.set(xlabel=view.species_name(species), ylabel="share of ordinary cells")


def _plane(axes: Axes, view: RareView) -> Projection:
    across, up = view.species
    axes.set(xlabel=view.species_name(across), ylabel=view.species_name(up))
    return lambda states: states[:, view.species]


def _spokes(axes: Axes, view: RareView) -> Projection:
    """Each species pulls along a spoke of its own, so three give the usual triangle."""
    drawn = np.concatenate([view.point["state"], *(path.states for path in view.paths)])
    lengths = np.maximum(np.abs(drawn[:, view.species]).max(axis=0), 1)
    angles = math.pi / 2 + 2 * math.pi * np.arange(len(view.species)) / len(view.species)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    for species, (x, y), length in zip(view.species, directions, lengths, strict=True):
        axes.plot([0, x], [0, y], color=INK, linewidth=0.5, zorder=1)
        place = _SPOKE_LABEL_PLACE * np.array([x, y])
        text = f"{view.species_name(species)} = {length:.0f}"
        side = "bottom" if y > 0 else "top"
        axes.text(place[0], place[1], text, ha="center", va=side, size=NOTE_SIZE)
        axes.update_datalim([_SPOKE_LABEL_PLACE * place])
    axes.set_aspect("equal")
    axes.set_axis_off()
    return lambda states: states[:, view.species] / lengths @ directions


def _against_time(axes: Axes, view: RareView, count: int | None) -> None:
    """Of one species, where the ordinary cells are bands."""
    (species,) = view.species
    for fate in np.unique(view.point["state_fate"]):
        amounts = view.point["state"][view.point["state_fate"] == fate, species]
        low, high = np.quantile(amounts, _BAND)
        axes.axhspan(low, high, color=GREY, alpha=0.2, linewidth=0, label="ordinary cells")
    for path in _chosen(view, count):
        _draw_path(axes, view, path, path.times, path.states[:, species])
    axes.set_ylabel(view.species_name(species))
    _format_time(axes, view)


def time_course(axes: Axes, view: RareView, route: int, count: int | None = None) -> None:
    """One path in full colour, and any others behind it."""
    chosen = view.paths_on(route)[: count or (1 if view.time is None else _USUAL_PATHS)]
    for species in view.species:
        colour = view.species_colours[species]
        first, *others = chosen
        for path in others:
            axes.plot(path.times, path.states[:, species], color=colour, linewidth=0.5, alpha=0.3)
        name = view.species_name(species)
        axes.plot(first.times, first.states[:, species], color=colour, label=name)
    axes.set_ylabel("molecules")
    _format_time(axes, view)


def _format_time(axes: Axes, view: RareView) -> None:
    if view.time is None:
        axes.set(xlabel="time since it left its usual states", xlim=(0, None))
        return
    axes.set(xlabel="time", xlim=(0, view.time))
    _, config = at_point(view.result.config, view.point.index)
    changes = {change.time for change in config.schedule if 0 < change.time < view.time}
    if len(changes) <= _MAX_MARKED_CHANGES:
        for time in sorted(changes):
            axes.axvline(time, color=GREY, linewidth=0.8, linestyle=":", label="change of rates")
