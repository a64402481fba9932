"""The time-weighted density of each species, stage by stage."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.density import Density, marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import MAX_STAGE_PANELS, FigureLayout, stage_name
from switchsim.plots.models import has_like_genes
from switchsim.plots.run import overlays
from switchsim.plots.run.densities import common_grid, height_label, limits_of, note_outside, padded
from switchsim.plots.shading import (
    LOG_RANGE,
    SHADES,
    colour_bar,
    density_norm,
    density_norm_without_spike,
    heat_map,
    mesh,
    name_rows,
)
from switchsim.plots.species import (
    MAX_OVERLAID,
    are_indicators,
    by_interest,
    names_of,
    need_own_shading,
    scale_groups,
    species_colours,
)
from switchsim.plots.style import GREY, INK, MAX_LINES, MAX_TITLE, NOTE_SIZE, label
from switchsim.progress import track
from switchsim.report.numbers import integer

_MAX_PANELS = 16
_FILL_FIVE_COLUMNS = (5, 9, 10, 15)  # numbers of panels that leave fewer gaps than in four
_MAX_STAGE_MAPS = 12
_MAX_FULL_WIDTH_MAPS = 4
_FLAT_HEIGHT = 1 / 8  # of the peak
_MAX_FLAT_SHARE = 0.2


def marginal_densities(layout: FigureLayout, view: PointView) -> None:
    species = layout.species(view)
    if len(view.stages) > MAX_STAGE_PANELS:
        _maps_over_stages(layout, view, species)
        return
    stages = layout.stages(view)
    too_many = len(species) > _MAX_PANELS
    groups = [species] if layout.single or too_many else scale_groups(view, species)
    crowded = max(map(len, groups)) > MAX_OVERLAID
    if crowded and len(stages) == 1 and not too_many and not layout.compact:
        _panel_for_each_species(layout, stages[0], species)
    else:
        _panel_for_each_stage(layout, view, stages, groups)


def _panel_for_each_species(layout: FigureLayout, view: PointView, species: Sequence[int]) -> None:
    count = len(species)
    shared = has_like_genes(view)
    columns = 5 if count in _FILL_FIVE_COLUMNS else min(count, 4)
    grid = layout.panels(count, columns, (1.5, 1.6), sharex=shared, sharey=shared)
    densities = marginals(view)
    colours = species_colours(view, species) if count <= MAX_LINES else [INK] * count
    for axes, at, colour in zip(grid, species, colours, strict=True):
        log = _needs_log(layout, [densities], [at])
        _histograms(layout, axes, view, [at], [colour], log, named=False)
        axes.locator_params("x", nbins=3)
        axes.set_title(label(view.species[at], MAX_TITLE))
    bottom_left = grid[::columns][-1]
    bottom_left.set_xlabel(layout.shared_label(view, species))
    layout.figure.supylabel(height_label(view))
    if view.scheduled:
        layout.figure.suptitle(stage_name(view))


def _panel_for_each_stage(
    layout: FigureLayout,
    view: PointView,
    stages: Sequence[PointView],
    groups: Sequence[Sequence[int]],
) -> None:
    """With several groups of species, each stage has a row and each group a column."""
    max_overlaid = MAX_LINES if layout.compact and len(groups) == 1 else MAX_OVERLAID
    if len(groups) > 1:
        grid = layout.panels(len(stages) * len(groups), len(groups), (2.7, 2.0))
    elif len(groups[0]) > max_overlaid:
        grid = layout.panels(len(stages), size=(4.4, 3.2))
    else:
        grid = layout.panels(len(stages))
    by_stage = [marginals(stage) for stage in stages]
    for column, group in enumerate(groups):
        limits = limits_of([densities[at] for densities in by_stage for at in group])
        for axes, stage in zip(grid[column :: len(groups)], stages, strict=True):
            if len(group) > 1 and are_indicators(view, group):
                _time_at_one(layout, axes, stage, group)
            elif len(group) > max_overlaid:
                _row_for_each_species(layout, axes, stage, group, has_neighbours=len(grid) > 1)
            else:
                colours = layout.colours(view, group, groups)
                log = _needs_log(layout, by_stage, group)
                _histograms(layout, axes, stage, group, colours, log)
                axes.set_xlabel(layout.shared_label(view, group))
                axes.set_xlim(padded(limits / layout.unit(view)))
                if column == 0 or len(groups[column - 1]) > max_overlaid:
                    axes.set_ylabel(height_label(view))
            if column == 0 or not layout.compact:
                layout.name_stage(axes, stage)


def _spiked(heights: Floats) -> bool:
    """Whether a narrow peak, such as a silenced gene's at 0, would flatten much of the mass."""
    flattened = heights < _FLAT_HEIGHT * heights.max()
    return bool(heights[flattened].sum() > _MAX_FLAT_SHARE * heights.sum())


def _needs_log(
    layout: FigureLayout, by_stage: Sequence[Sequence[Density]], species: Sequence[int]
) -> bool:
    """One answer for all stages, so that they can be compared."""
    if layout.options.log:
        return True
    for densities in by_stage:
        heights = np.array([densities[at].height for at in species])
        if _spiked(heights) or any(_spiked(row) for row in heights):
            return True
    return False


def _histograms(
    layout: FigureLayout,
    axes: Axes,
    view: PointView,
    species: Sequence[int],
    colours: Sequence[str],
    log: bool,
    named: bool = True,
) -> None:
    unit = layout.unit(view)
    exact = layout.exact(view)
    densities = _marginals_of(view, species)
    for at, density, colour in zip(species, densities, colours, strict=True):
        edges = density.edges[0] / unit
        name = label(view.species[at]) if named else ""
        axes.stairs(density.height, edges, baseline=None, color=colour, linewidth=1.2, label=name)
        if len(species) == 1:
            axes.stairs(density.height, edges, color=colour, fill=True, alpha=0.15)
        if exact:
            law = marginals(exact)[at]
            axes.plot(law.centres() / unit, law.height, color=INK, linewidth=0.7, label="exact")
    for level in overlays.stable_levels(view, species):
        axes.axvline(level / unit, **overlays.LEVEL)
    axes.set_xlim(padded(limits_of(densities) / unit))
    layout.whole_ticks(axes.xaxis, view)
    peak = np.max([density.height for density in densities])
    if log and peak > 0:
        axes.set(yscale="log", ylim=(peak * LOG_RANGE, peak * 2))
    else:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale(axis="y")
    note_outside(axes, densities)


def _marginals_of(view: PointView, species: Sequence[int]) -> list[Density]:
    every = marginals(view)
    return [every[at] for at in species]


def _time_at_one(layout: FigureLayout, axes: Axes, view: PointView, species: Sequence[int]) -> None:
    """A bar for each, which is the whole density of a species that is 0 or 1."""
    rows = range(len(species))
    axes.barh(rows, _shares_at_one(view, species), color=GREY)
    if exact := layout.exact(view):
        axes.plot(_shares_at_one(exact, species), rows, "|", color=INK, markersize=8, label="exact")
    name_rows(axes, names_of(view, species))
    axes.set(xlim=(0, 1), ylim=(len(species) - 0.5, -0.5), xlabel="share of time at 1")


def _shares_at_one(view: PointView, species: Sequence[int]) -> list[float]:
    densities = _marginals_of(view, species)
    return [float(density.mass[density.centres() > 0.5].sum()) for density in densities]


def _row_for_each_species(
    layout: FigureLayout, axes: Axes, view: PointView, species: Sequence[int], has_neighbours: bool
) -> None:
    densities = _marginals_of(view, species)
    if need_own_shading(view, species):
        densities = [_on_own_range(density) for density in densities]
        axes.set_xlabel("share of each species' range")
    else:
        layout.whole_ticks(axes.xaxis, view)
        axes.set_xlabel(layout.shared_label(view, species))
    edges, heights = common_grid(densities)
    peaks = heights.max(axis=1, keepdims=True)
    heights /= np.where(peaks > 0, peaks, 1)
    left, right = edges[[0, -1]] / layout.unit(view)
    image = heat_map(axes, heights, names_of(view, species), left, right)
    # Most of many like genes are silenced, and their spike at 0 would hide the rest.
    image.set_norm(density_norm(heights, layout.options.log or has_like_genes(view)))
    if has_neighbours:  # beside the bar, it would read as the next panel's label
        bar = colour_bar(image, axes, "")
        bar.ax.set_title("probability\n/ its peak", size=NOTE_SIZE, loc="left")
    else:
        colour_bar(image, axes, "probability / its peak")
    note_outside(axes, densities)


def _on_own_range(density: Density) -> Density:
    largest = np.abs(limits_of([density])).max()
    return Density((density.edges[0] / largest,), density.mass, density.outside)


def _maps_over_stages(layout: FigureLayout, view: PointView, species: Sequence[int]) -> None:
    """A map for each species, in which every stage has a column."""
    if not layout.options.species:
        species = by_interest(view)
    shown = species[: 1 if layout.compact else _MAX_STAGE_MAPS]
    stages = [view.in_stage(stage) for stage in view.stages]
    measured = [stage.measured_time > 0 for stage in stages]
    by_measured_stage = [
        _marginals_of(stage, shown)
        for stage in track(stages, "reading stages")
        if stage.measured_time > 0
    ]
    x_edges = np.array([stages[0].span[0], *(stage.span[1] for stage in stages)])
    timed = np.isfinite(x_edges[-1])
    if not timed:
        x_edges = np.arange(len(x_edges)) - 0.5

    columns = 1 if len(shown) <= _MAX_FULL_WIDTH_MAPS else 2
    grid = layout.panels(len(shown), columns, (PAGE_WIDTH / columns, 1.9), sharex=True)
    unit = layout.unit(view)
    for position, (axes, at) in enumerate(zip(grid, shown, strict=True)):
        densities = [of_stage[position] for of_stage in by_measured_stage]
        edges, measured_heights = common_grid(densities)
        heights = np.full((len(stages), len(edges) - 1), np.nan)
        heights[measured] = measured_heights
        norm = density_norm_without_spike(heights, layout.options.log)
        image = mesh(axes, x_edges, edges / unit, heights.T, SHADES, norm, "not measured")
        axes.set(ylabel=layout.amount_label(view, at), ylim=padded(edges[[0, -1]] / unit))
        layout.whole_ticks(axes.yaxis, view)
        if timed:
            overlays.levels_over_time(axes, view, [at], unit)
        colour_bar(image, axes, height_label(view))
        note_outside(axes, densities)
    for axes in grid[-columns:]:
        axes.set_xlabel(f"time, in {integer(len(stages))} stages" if timed else "stage")
    layout.note_left_out(len(shown), len(species), "species", "--species")
