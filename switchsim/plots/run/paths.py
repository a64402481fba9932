"""Trajectories: against time, in the plane and in space; and their mean over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import MAX_LINES, SHADES, FigureLayout, name_rows
from switchsim.plots.run import overlays
from switchsim.plots.species import MAX_OVERLAID, are_indicators, scale_groups, sizes, unlike
from switchsim.plots.style import INK, THEORY, colours, label

_MAX_STRIPS = 12
_MAX_PANELS = 16
_MAX_COLUMNS = 4000
_ROW_HEIGHT = 0.13  # inches


def _stored(sheet: FigureLayout, view: PointView, usual: int) -> list[tuple[int, Floats, Floats]]:
    """The number, sample times and states of the first stored trajectories."""
    point, unit, found = view.point, sheet.unit(view), []
    for row in range(len(point["path"])):
        shown = view.covers(point["path_time"][row])
        if shown.any():
            times, states = point["path_time"][row, shown], point["path"][row, shown]
            found.append((int(point["trajectory"][row]), times, states / unit))
        if len(found) == (sheet.options.trajectories or usual):
            break
    return found


def _needs_strips(sheet: FigureLayout, view: PointView, chosen: Sequence[int], most: int) -> bool:
    """Whether each species gets a panel of its own."""
    if sheet.compact or len(chosen) > _MAX_STRIPS:
        return False
    return len(chosen) > most or len(scale_groups(view, chosen)) > 1


def _groups(sheet: FigureLayout, view: PointView, chosen: Sequence[int]) -> list[list[int]]:
    return [list(chosen)] if sheet.single else scale_groups(view, chosen)


def _group_panels(sheet: FigureLayout, groups: Sequence[Sequence[int]]) -> list[Axes]:
    heights = group_heights(groups)
    grid = sheet.panels(len(groups), 1, (PAGE_WIDTH, float(np.mean(heights)) + 0.45), sharex=True)
    places = grid[0].get_gridspec()
    assert places
    places.set_height_ratios(heights)
    return grid


def group_heights(groups: Sequence[Sequence[int]]) -> list[float]:
    """In inches: enough to name the rows of a heat map."""
    return [float(np.clip(_ROW_HEIGHT * len(group), 0.75, 2.0)) for group in groups]


def _time_axis(axes: Axes, view: PointView, times: Floats, last: bool = True) -> None:
    if times[-1] > times[0]:
        axes.set_xlim(times[0], times[-1])
    if last:
        axes.set_xlabel("step" if view.point.kernel == "map" else "time")


def _strips(sheet: FigureLayout, count: int) -> list[Axes]:
    return sheet.panels(count, 1, (PAGE_WIDTH, 0.45 + 1.3 / count), sharex=True)


def trajectories(sheet: FigureLayout, view: PointView) -> None:
    chosen = sheet.chosen(view)
    tangled = len(chosen) > MAX_OVERLAID
    stored = _stored(sheet, view, 1 if tangled or view.point.kernel == "ode" else 3)
    stored = stored[: 1 if sheet.compact else _MAX_PANELS]
    reach = np.array([min(t[0] for _, t, _ in stored), max(t[-1] for _, t, _ in stored)])
    if _needs_strips(sheet, view, chosen, MAX_OVERLAID):
        _strip_for_each_species(sheet, view, chosen, stored, reach)
        return
    groups = _groups(sheet, view, chosen)
    if len(groups) > 1 and len(stored) == 1:
        grid = _group_panels(sheet, groups)
        contents = [(stored[0], group) for group in groups]
    else:
        height = 3.0 if tangled else 1.1 + 1.1 / len(stored)
        grid = sheet.panels(len(stored), 1, (PAGE_WIDTH, height), sharex=True, sharey=True)
        contents = [(one, chosen) for one in stored]
    for axes, ((number, times, states), group) in zip(grid, contents, strict=True):
        _time_axis(axes, view, reach, axes is grid[-1])
        if len(stored) > 1:
            axes.set_title(f"trajectory {number}", loc="left", size=7, pad=2)
        if len(group) > MAX_OVERLAID or (len(group) > 1 and are_indicators(view, group)):
            _heat_map(sheet, axes, view, times, states, group)
            continue
        for at, shade in zip(group, sheet.colours(view, group, among=groups), strict=True):
            axes.plot(
                times, states[:, at], color=shade, label=label(view.species[at]), **_line(view)
            )
        overlays.over_time(axes, view, group, sheet.unit(view))
        axes.set_ylabel(sheet.axis(view))


def _line(view: PointView) -> dict[str, Any]:
    return {
        "linewidth": 1.2 if view.point.kernel == "ode" else 0.6,
        "drawstyle": "steps-post" if view.recording.discrete else "default",
    }


def _strip_for_each_species(
    sheet: FigureLayout,
    view: PointView,
    chosen: Sequence[int],
    stored: Sequence[tuple[int, Floats, Floats]],
    reach: Floats,
) -> None:
    grid = _strips(sheet, len(chosen))
    for axes, at, shade in zip(grid, chosen, sheet.colours(view, chosen), strict=True):
        for rank, (_, times, states) in enumerate(stored):
            axes.plot(times, states[:, at], color=shade, alpha=0.35 if rank else 1, **_line(view))
        _time_axis(axes, view, reach, axes is grid[-1])
        overlays.over_time(axes, view, [at], sheet.unit(view))
        axes.set_ylabel(sheet.axis(view, at), rotation=0, ha="right", va="center")
        axes.yaxis.set_major_locator(MaxNLocator(2, integer=view.recording.discrete))
    if view.circuit:
        limits = min(a.get_ylim()[0] for a in grid), max(a.get_ylim()[1] for a in grid)
        for axes in grid:
            axes.set_ylim(limits)
    sheet.figure.align_ylabels()


def _heat_map(
    sheet: FigureLayout,
    axes: Axes,
    view: PointView,
    times: Floats,
    states: Floats,
    chosen: Sequence[int],
    what: str = "",
) -> None:
    # Samples by event are uneven in time, so each column takes the state that holds there.
    columns = np.linspace(times[0], times[-1], min(len(times), _MAX_COLUMNS))
    at = np.searchsorted(times, columns + 1e-12 * times[-1], "right") - 1
    values, text = states[at][:, chosen].T, sheet.axis(view)
    peaks = np.nan_to_num(np.abs(values)).max(axis=1)
    if not view.circuit and unlike(sizes(view)[list(chosen)]):
        values, text = values / np.where(peaks > 0, peaks, 1)[:, None], "share of its own peak"
    extent = times[0], max(times[-1], times[0] + 1e-9), len(chosen) - 0.5, -0.5
    blend = "nearest" if len(chosen) <= 512 else "antialiased"
    image = axes.imshow(values, SHADES, aspect="auto", extent=extent, interpolation=blend)
    if len(chosen) > _MAX_STRIPS and view.circuit:
        image.set_norm(sheet.scale(values))  # thin rows need the darker shading
    name_rows(axes, [view.species[at] for at in chosen])
    if not what and are_indicators(view, chosen):
        image.set_clim(0, 1)
        sheet.colour_bar(image, axes, "", ticks=[0, 1])
    else:
        sheet.colour_bar(image, axes, text + what)
    overlays.mark_changes(axes, view)


def timecourse(sheet: FigureLayout, view: PointView) -> None:
    chosen, unit = sheet.chosen(view), sheet.unit(view)
    shown = view.covers(view.recording.sample_times)
    if not shown.any():
        raise InputError(f"{view.result.name}: has no sample in this stage; raise record.samples")
    times = view.recording.sample_times[shown]
    mean, deviation = (values[shown] / unit for values in view.point.timecourse())
    strips = _needs_strips(sheet, view, chosen, _MAX_STRIPS)
    groups = [[at] for at in chosen] if strips else _groups(sheet, view, chosen)
    if strips:
        grid = _strips(sheet, len(chosen))
    elif len(groups) > 1:
        grid = _group_panels(sheet, groups)
    else:
        grid = sheet.panels(1, 1, (5.0, 2.8))
    _time_axis(grid[-1], view, times)
    exact = sheet.exact(view)
    for axes, group in zip(grid, groups, strict=True):
        if len(group) > MAX_LINES:
            _heat_map(sheet, axes, view, times, mean, group, ", mean")
            continue
        banded = len(group) <= MAX_OVERLAID
        for at, shade in zip(group, sheet.colours(view, group, among=groups), strict=True):
            name = "" if strips else label(view.species[at])
            axes.plot(times, mean[:, at], color=shade, linewidth=1.2 if banded else 0.7, label=name)
            if banded:
                band = mean[:, at] - deviation[:, at], mean[:, at] + deviation[:, at]
                axes.fill_between(times, *band, color=shade, alpha=0.14, linewidth=0)
            if exact and exact.recording.time is not None:
                solved = exact.recording.sample_times, exact.point.timecourse()[0][:, at] / unit
                axes.plot(*solved, color=INK, linewidth=0.7, linestyle="--", label="exact")
        overlays.mark_changes(axes, view)
        summary = "mean ± s.d." if banded else "mean"
        if strips:
            axes.set_ylabel(sheet.axis(view, group[0]), rotation=0, ha="right", va="center")
            axes.yaxis.set_major_locator(MaxNLocator(2))
        elif len(groups) > 1:
            axes.set_ylabel(summary.replace(" ±", "\n±"))
        else:
            axes.set_ylabel(f"{sheet.axis(view)}, {summary}")
    if strips:
        sheet.figure.supylabel(f"{sheet.axis(view)}, mean ± s.d.")
        sheet.figure.align_ylabels()


def _curves(
    sheet: FigureLayout, axes: Axes, view: PointView, chosen: Sequence[int], usual: int
) -> None:
    stored = _stored(sheet, view, 1 if view.point.kernel == "ode" else usual)
    width = 1.2 if view.point.kernel == "ode" else 0.35
    for (_, _, states), shade in zip(stored, colours(len(stored)), strict=True):
        axes.plot(*states[:, chosen].T, color=shade, linewidth=width, alpha=0.8)
        axes.plot(*states[:1, chosen].T, "s", color=INK, markersize=3, label="start", zorder=4)
    for name, at in zip("xyz", chosen, strict=False):
        axes.set(**{f"{name}label": sheet.axis(view, at)})


def plane(sheet: FigureLayout, view: PointView) -> None:
    (axes,) = sheet.panels(1, 1, (3.4, 3.5))
    chosen = sheet.chosen(view, 2)
    _curves(sheet, axes, view, chosen, 3)
    overlays.over_plane(axes, view, chosen, sheet.unit(view))
    axes.set_box_aspect(1)


def space(sheet: FigureLayout, view: PointView) -> None:
    axes: Any = sheet.panels(1, 1, (3.8, 3.8), subplot_kw={"projection": "3d"})[0]
    chosen, unit = sheet.chosen(view, 3), sheet.unit(view)
    states, corners = overlays.stable_states(view), overlays.plane_corners(view)
    axes.computed_zorder = False
    _curves(sheet, axes, view, chosen, 6 if len(states) > 1 else 1)
    if len(states):
        axes.plot(*states[:, chosen].T / unit, **overlays.ATTRACTOR)
    elif corners is not None:
        rim = np.diag(corners[chosen])[[0, 1, 2, 0]] / unit
        axes.plot(*rim.T, **overlays.PLANE)
        axes.plot_trisurf(*rim[:3].T, color=THEORY, alpha=0.05, shade=False)
    if view.circuit:
        limits = 0, max(axes.get_xlim()[1], axes.get_ylim()[1], axes.get_zlim()[1])
        axes.set(xlim=limits, ylim=limits, zlim=limits)
    for axis in axes.xaxis, axes.yaxis, axes.zaxis:
        # The ends of the two level axes meet, and so would their last labels.
        axis.set_major_locator(MaxNLocator(4, prune="upper" if axis is axes.xaxis else None))
        axis.set_pane_color((1, 1, 1, 0))
        axis.labelpad = -4
    axes.tick_params(pad=-2, grid_color="#dddddd", grid_linewidth=0.5)
    axes.view_init(elev=20, azim=25)
    axes.set_box_aspect((1, 1, 1), zoom=0.9)
