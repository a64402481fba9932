"""Amounts against time: single trajectories, and the mean of all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import FigureLayout, corner_note
from switchsim.plots.models import has_like_genes
from switchsim.plots.run import overlays, signals
from switchsim.plots.run.stored import Trajectory, stored_trajectories
from switchsim.plots.shading import colour_bar, density_norm, heat_map
from switchsim.plots.species import (
    MAX_OVERLAID,
    are_indicators,
    names_of,
    need_own_shading,
    scale_groups,
    species_colours,
)
from switchsim.plots.style import INK, MAX_LINES, NOTE_SIZE, label

_USUAL_TRAJECTORIES = 3
_MAX_STRIPS = 12
_MAX_PANELS = 16
_MAX_GROUP_ROWS = 32  # that the tallest panel of a group can all name
_MAX_COLUMNS = 4000
_ROUNDING = 1e-12  # of a time
_MIN_DURATION = 1e-9  # an image cannot have a width of 0

# In inches.
_ROW_HEIGHT = 0.13
_GROUP_HEIGHT_RANGE = (0.75, 3.5)
_PANEL_MARGIN = 0.45
_HEIGHT_SHARED_BY_STRIPS = 1.3
_HEAT_MAP_HEIGHT = 3.0
_LINES_HEIGHT = 1.1
_LONE_PANEL_WIDTH = 5.0
_LONE_PANEL_HEIGHT = 2.8


def trajectories(layout: FigureLayout, view: PointView) -> None:
    """Lines; then a strip for each species; then a heat map, as the species grow in number."""
    species = layout.species(view)
    crowded = len(species) > MAX_OVERLAID
    stored = stored_trajectories(layout, view, 1 if crowded else _USUAL_TRAJECTORIES)
    stored = stored[: 1 if layout.compact else _MAX_PANELS]
    if _needs_strips(layout, view, species, MAX_OVERLAID):
        _strip_for_each_species(layout, view, species, stored)
        return
    groups = _groups(layout, view, species)
    if len(groups) > 1 and len(stored) == 1:
        grid = _group_panels(layout, view, groups)
        contents = [(stored[0], group) for group in groups]
    else:
        height = _HEAT_MAP_HEIGHT if crowded else _LINES_HEIGHT + _LINES_HEIGHT / len(stored)
        grid = _column(layout, view, [height] * len(stored))
        for axes in grid[1:]:
            axes.sharey(grid[0])
        contents = [(trajectory, species) for trajectory in stored]
    _format_time_axis(layout, view, *_time_range(stored))
    max_lines = MAX_OVERLAID if view.traits.stochastic else MAX_LINES
    for axes, (trajectory, group) in zip(grid, contents, strict=True):
        if len(stored) > 1:
            axes.set_title(f"trajectory {trajectory.number}", loc="left", size=NOTE_SIZE, pad=2)
        if len(group) > max_lines or (len(group) > 1 and are_indicators(view, group)):
            _row_for_each_species(layout, axes, view, trajectory.times, trajectory.states, group)
            continue
        for at, colour in zip(group, layout.colours(view, group, groups), strict=True):
            _line(axes, view, trajectory, at, color=colour, label=label(view.species[at]))
        overlays.over_time(axes, view, group, layout.unit(view))
        axes.set_ylabel(layout.shared_label(view, group))


def _strip_for_each_species(
    layout: FigureLayout, view: PointView, species: Sequence[int], stored: Sequence[Trajectory]
) -> None:
    """The first trajectory is drawn in full, and the others faintly."""
    grid = _strips(layout, view, len(species))
    _format_time_axis(layout, view, *_time_range(stored))
    for axes, at, colour in zip(grid, species, species_colours(view, species), strict=True):
        for trajectory in stored:
            alpha = 1 if trajectory is stored[0] else 0.35
            _line(axes, view, trajectory, at, color=colour, alpha=alpha)
        overlays.over_time(axes, view, [at], layout.unit(view))
        _name_strip(axes, layout.amount_label(view, at), whole=view.recording.discrete)
    if has_like_genes(view):
        limits = np.array([axes.get_ylim() for axes in grid])
        for axes in grid:
            axes.set_ylim(limits.min(), limits.max())
    layout.figure.align_ylabels()


def _line(axes: Axes, view: PointView, trajectory: Trajectory, species: int, **style: Any) -> None:
    axes.plot(
        trajectory.times,
        trajectory.states[:, species],
        linewidth=0.6 if view.traits.stochastic else 1.2,
        drawstyle="steps-post" if view.recording.discrete else "default",
        **style,
    )


def timecourse(layout: FigureLayout, view: PointView) -> None:
    """The mean over all trajectories, within a band of one standard deviation."""
    species = layout.species(view)
    unit = layout.unit(view)
    shown = view.covers(view.recording.sample_times)
    if not shown.any():
        raise InputError(f"{view.result.name}: has no sample in this stage; raise record.samples")
    times = view.recording.sample_times[shown]
    mean, deviation = (values[shown] / unit for values in view.point.timecourse())

    in_strips = _needs_strips(layout, view, species, _MAX_STRIPS)
    if in_strips:
        groups = [[at] for at in species]
        grid = _strips(layout, view, len(species))
    else:
        groups = _groups(layout, view, species)
        if len(groups) > 1:
            grid = _group_panels(layout, view, groups)
        else:
            grid = _column(layout, view, [_LONE_PANEL_HEIGHT], _LONE_PANEL_WIDTH)
    _format_time_axis(layout, view, times[0], times[-1])

    exact = layout.exact(view)
    for axes, group in zip(grid, groups, strict=True):
        if len(group) > MAX_LINES:
            _row_for_each_species(layout, axes, view, times, mean, group, of_means=True)
            continue
        banded = len(group) <= MAX_OVERLAID
        for at, colour in zip(group, layout.colours(view, group, groups), strict=True):
            name = "" if in_strips else label(view.species[at])
            axes.plot(
                times, mean[:, at], color=colour, linewidth=1.2 if banded else 0.7, label=name
            )
            if banded:
                _band(axes, times, mean[:, at], deviation[:, at], colour)
            if exact and exact.recording.time is not None:
                _exact_mean(axes, exact, at, unit)
        if view.undefined[group].any() and np.isnan(mean[:, group]).any():
            corner_note(axes, "gaps: undefined in some cell", height=0.95)
        overlays.mark_changes(axes, view)
        if in_strips:
            _name_strip(axes, layout.amount_label(view, group[0]), whole=False)
        elif len(groups) > 1:
            axes.set_ylabel("mean\n± s.d." if banded else "mean")
        else:
            amount = layout.shared_label(view, group)
            axes.set_ylabel(f"{amount}, {'mean ± s.d.' if banded else 'mean'}")
    if in_strips:
        layout.figure.supylabel(f"{layout.shared_label(view, species)}, mean ± s.d.")
        layout.figure.align_ylabels()


def _band(axes: Axes, times: Floats, mean: Floats, deviation: Floats, colour: str) -> None:
    low = mean - deviation
    high = mean + deviation
    axes.fill_between(times, low, high, color=colour, alpha=0.14, linewidth=0)


def _exact_mean(axes: Axes, exact: PointView, species: int, unit: float) -> None:
    means, _ = exact.point.timecourse()
    mean = means[:, species] / unit
    times = exact.recording.sample_times
    axes.plot(times, mean, color=INK, linewidth=0.7, linestyle="--", label="exact")


def _row_for_each_species(
    layout: FigureLayout,
    axes: Axes,
    view: PointView,
    times: Floats,
    states: Floats,
    species: Sequence[int],
    of_means: bool = False,
) -> None:
    # Samples by event are uneven in time, so each column takes the state that holds there.
    columns = np.linspace(times[0], times[-1], min(len(times), _MAX_COLUMNS))
    samples = np.searchsorted(times, columns + _ROUNDING * times[-1], "right") - 1
    values = states[samples][:, species].T
    meaning = layout.shared_label(view, species)
    if need_own_shading(view, species):
        peaks = np.nan_to_num(np.abs(values)).max(axis=1, keepdims=True)
        values = values / np.where(peaks > 0, peaks, 1)
        meaning = "share of its own peak"
    end = max(times[-1], times[0] + _MIN_DURATION)
    image = heat_map(axes, values, names_of(view, species), times[0], end)
    if len(species) > _MAX_STRIPS and has_like_genes(view):
        image.set_norm(density_norm(values, layout.options.log))  # thin rows need darker shading
    if of_means:
        colour_bar(image, axes, f"{meaning}, mean")
    elif are_indicators(view, species):
        image.set_clim(0, 1)
        colour_bar(image, axes, "", ticks=[0, 1])
    else:
        colour_bar(image, axes, meaning)
    overlays.mark_changes(axes, view)


def _needs_strips(
    layout: FigureLayout, view: PointView, species: Sequence[int], max_together: int
) -> bool:
    """Whether each species gets a panel of its own."""
    if layout.compact or len(species) > _MAX_STRIPS:
        return False
    return len(species) > max_together or len(scale_groups(view, species)) > 1


def _strips(layout: FigureLayout, view: PointView, count: int) -> list[Axes]:
    height = _PANEL_MARGIN + _HEIGHT_SHARED_BY_STRIPS / count
    return _column(layout, view, [height] * count)


def _column(
    layout: FigureLayout,
    view: PointView,
    heights: Sequence[float],
    width: float = PAGE_WIDTH,
    margin: float = 0.0,
) -> list[Axes]:
    """Panels of these heights that share their time. Strips for any signals lie beneath them."""
    count = len(heights)
    heights = [*heights, *(signals.STRIP_HEIGHT for _ in signals.shown(layout, view))]
    size = (width, (sum(heights) + margin * count) / len(heights))
    grid = layout.panels(len(heights), 1, size, sharex=True)
    if len(set(heights)) > 1:
        places = grid[0].get_gridspec()
        assert places
        places.set_height_ratios(heights)
    return grid[:count]


def _name_strip(axes: Axes, name: str, whole: bool) -> None:
    axes.set_ylabel(name, rotation=0, ha="right", va="center")
    axes.yaxis.set_major_locator(MaxNLocator(2, integer=whole))


def _groups(layout: FigureLayout, view: PointView, species: Sequence[int]) -> list[list[int]]:
    return [list(species)] if layout.single else panel_groups(view, species)


def panel_groups(view: PointView, species: Sequence[int]) -> list[list[int]]:
    """By size, if each row can be named. An unnamed row is known only in the model's order."""
    groups = scale_groups(view, species)
    return groups if max(map(len, groups)) <= _MAX_GROUP_ROWS else [list(species)]


def _group_panels(
    layout: FigureLayout, view: PointView, groups: Sequence[Sequence[int]]
) -> list[Axes]:
    return _column(layout, view, group_heights(groups), margin=_PANEL_MARGIN)


def group_heights(groups: Sequence[Sequence[int]]) -> list[float]:
    """In inches: enough to name the rows of a heat map."""
    return [float(np.clip(_ROW_HEIGHT * len(group), *_GROUP_HEIGHT_RANGE)) for group in groups]


def _time_range(stored: Sequence[Trajectory]) -> tuple[float, float]:
    start = min(trajectory.times[0] for trajectory in stored)
    end = max(trajectory.times[-1] for trajectory in stored)
    return start, end


def _format_time_axis(layout: FigureLayout, view: PointView, start: float, end: float) -> None:
    """For the layout's column of panels. Once its limits are set, the signals can be drawn."""
    bottom = layout.axes[-1]
    if end > start:
        bottom.set_xlim(start, end)
    bottom.set_xlabel("step" if view.traits.discrete_time else "time")
    signals.draw_strips(layout, view)
