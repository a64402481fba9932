"""The time-weighted density of each species, stage by stage."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.density import Density, marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import (
    MAX_LINES,
    MAX_STAGE_PANELS,
    SHADES,
    FigureLayout,
    name_rows,
    stage_name,
)
from switchsim.plots.run import overlays
from switchsim.plots.run.densities import common_grid, height_name, limits_of, note_outside, padded
from switchsim.plots.species import (
    MAX_OVERLAID,
    are_indicators,
    by_interest,
    scale_groups,
    sizes,
    unlike,
)
from switchsim.plots.style import GREY, INK, label
from switchsim.progress import track

_MAX_PANELS = 16
_MAX_STAGE_MAPS = 12
_FLAT_HEIGHT = 1 / 8  # of the peak
_MAX_FLAT_SHARE = 0.2


def marginal_densities(sheet: FigureLayout, view: PointView) -> None:
    chosen = sheet.chosen(view)
    if len(view.stages) > MAX_STAGE_PANELS:
        _maps_over_stages(sheet, view, chosen)
        return
    stages = sheet.stages(view)
    groups = [chosen] if sheet.single or len(chosen) > _MAX_PANELS else scale_groups(view, chosen)
    crowded = max(map(len, groups)) > MAX_OVERLAID
    if crowded and len(stages) == 1 and len(chosen) <= _MAX_PANELS and not sheet.compact:
        _panel_for_each_species(sheet, stages[0], chosen)
    else:
        _panel_for_each_stage(sheet, view, stages, groups)


def _panel_for_each_species(sheet: FigureLayout, view: PointView, chosen: Sequence[int]) -> None:
    alike = bool(view.circuit)
    columns = 5 if len(chosen) in (5, 9, 10, 15) else min(len(chosen), 4)
    grid = sheet.panels(len(chosen), columns, (1.5, 1.6), sharex=alike, sharey=alike)
    each = marginals(view)
    shades = sheet.colours(view, chosen) if len(chosen) <= MAX_LINES else [INK for _ in chosen]
    for axes, at, shade in zip(grid, chosen, shades, strict=True):
        _steps(sheet, axes, view, [at], [shade], _needs_log(sheet, [each], [at]), named=False)
        axes.locator_params("x", nbins=3)
        axes.set_title(label(view.species[at], 20))
    grid[(len(grid) - 1) // columns * columns].set_xlabel(sheet.axis(view))
    sheet.figure.supylabel(height_name(view))
    if len(view.recording.starts) > 1:
        sheet.figure.suptitle(stage_name(view))


def _panel_for_each_stage(
    sheet: FigureLayout,
    view: PointView,
    stages: Sequence[PointView],
    groups: Sequence[Sequence[int]],
) -> None:
    """With several groups of species, each stage has a row and each group a column."""
    max_overlaid = MAX_LINES if sheet.compact and len(groups) == 1 else MAX_OVERLAID
    if len(groups) > 1:
        grid = sheet.panels(len(stages) * len(groups), len(groups), (2.7, 2.0))
    elif len(groups[0]) > max_overlaid:
        grid = sheet.panels(len(stages), size=(4.4, 3.2))
    else:
        grid = sheet.panels(len(stages))
    each = [marginals(stage) for stage in stages]
    for column, group in enumerate(groups):
        limits = limits_of([densities[at] for densities in each for at in group])
        for axes, stage in zip(grid[column :: len(groups)], stages, strict=True):
            if len(group) > 1 and are_indicators(view, group):
                _time_at_one(sheet, axes, stage, group)
            elif len(group) > max_overlaid:
                _heat_map(sheet, axes, stage, group)
            else:
                _steps(
                    sheet,
                    axes,
                    stage,
                    group,
                    sheet.colours(view, group, among=groups),
                    _needs_log(sheet, each, group),
                )
                axes.set(xlabel=sheet.axis(view), xlim=padded(limits / sheet.unit(view)))
                if column == 0 or len(groups) == 1:
                    axes.set_ylabel(height_name(view))
            if len(view.recording.starts) > 1 and (column == 0 or not sheet.compact):
                sheet.caption(axes, stage_name(stage))


def _spiked(heights: Floats) -> bool:
    """Whether a narrow peak, such as a silenced gene's at 0, would flatten much of the mass."""
    flattened = heights < _FLAT_HEIGHT * heights.max()
    return bool(heights[flattened].sum() > _MAX_FLAT_SHARE * heights.sum())


def _needs_log(
    sheet: FigureLayout, stages: Sequence[Sequence[Density]], chosen: Sequence[int]
) -> bool:
    """One answer for all stages, so that they can be compared."""
    heights = [np.array([each[at].height for at in chosen]) for each in stages]
    return sheet.options.log or any(_spiked(one) or any(map(_spiked, one)) for one in heights)


def _steps(
    sheet: FigureLayout,
    axes: Axes,
    view: PointView,
    chosen: Sequence[int],
    shades: Sequence[str],
    log: bool,
    named: bool = True,
) -> None:
    unit, each, exact = sheet.unit(view), marginals(view), sheet.exact(view)
    for at, shade in zip(chosen, shades, strict=True):
        curve = each[at].height, each[at].edges[0] / unit
        name = label(view.species[at]) if named else ""
        axes.stairs(*curve, baseline=None, color=shade, linewidth=1.2, label=name)
        if len(chosen) == 1:
            axes.stairs(*curve, color=shade, fill=True, alpha=0.15)
        if exact:
            law = marginals(exact)[at]
            axes.plot(law.centres() / unit, law.height, color=INK, linewidth=0.7, label="exact")
    for level in overlays.stable_levels(view, chosen):
        axes.axvline(level / unit, label="mean-field attractor", **overlays.LEVEL)
    shown = [each[at] for at in chosen]
    axes.set_xlim(padded(limits_of(shown) / unit))
    sheet.whole_ticks(axes.xaxis, view)
    heights = np.array([density.height for density in shown])
    if heights.max() > 0 and log:
        axes.set(yscale="log", ylim=(heights.max() * 1e-5, heights.max() * 2))
    else:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale(axis="y")
    note_outside(axes, max(density.outside for density in shown))


def _time_at_one(sheet: FigureLayout, axes: Axes, view: PointView, chosen: Sequence[int]) -> None:
    """The whole density of a species that is 0 or 1."""

    def shares(of: PointView) -> list[float]:
        each = marginals(of)
        return [float(each[at].mass[each[at].centres() > 0.5].sum()) for at in chosen]

    axes.barh(range(len(chosen)), shares(view), color=GREY)
    if exact := sheet.exact(view):
        axes.plot(shares(exact), range(len(chosen)), "|", color=INK, markersize=8, label="exact")
    name_rows(axes, [view.species[at] for at in chosen])
    axes.set(xlim=(0, 1), ylim=(len(chosen) - 0.5, -0.5), xlabel="share of time at 1")


def _heat_map(sheet: FigureLayout, axes: Axes, view: PointView, chosen: Sequence[int]) -> None:
    each = marginals(view)
    shown, text = [each[at] for at in chosen], sheet.axis(view)
    if not view.circuit and unlike(sizes(view)[list(chosen)]):
        text = "share of each species' range"
        shown = [
            Density((d.edges[0] / np.abs(limits_of([d])).max(),), d.mass, d.outside) for d in shown
        ]
    else:
        sheet.whole_ticks(axes.xaxis, view)
    edges, heights = common_grid(shown)
    heights /= np.maximum(heights.max(axis=1, keepdims=True), 1e-300)
    extent = *(edges[[0, -1]] / sheet.unit(view)), len(chosen) - 0.5, -0.5
    blend = "nearest" if len(chosen) <= 512 else "antialiased"
    image = axes.imshow(
        heights,
        SHADES,
        sheet.scale(heights, bool(view.circuit)),
        aspect="auto",
        extent=extent,
        interpolation=blend,
    )
    name_rows(axes, [view.species[at] for at in chosen])
    axes.set_xlabel(text)
    sheet.colour_bar(image, axes, "probability / its peak")
    note_outside(axes, max(density.outside for density in shown))


def _maps_over_stages(sheet: FigureLayout, view: PointView, chosen: Sequence[int]) -> None:
    """A map for each species, in which every stage has a column."""
    if not sheet.options.species:
        chosen = by_interest(view)
    shown = chosen[: 1 if sheet.compact else _MAX_STAGE_MAPS]
    stages = [view.in_stage(stage) for stage in view.stages]
    columns: dict[int, list[Density]] = {at: [] for at in shown}
    for stage in track(stages, "reading stages"):
        each = marginals(stage)
        for at in shown:
            columns[at].append(each[at])
    across = np.array([stages[0].span[0], *(stage.span[1] for stage in stages)])
    timed = np.isfinite(across[-1])
    if not timed:
        across = np.arange(len(across)) - 0.5
    measured = np.array([stage.measured_time > 0 for stage in stages])
    wide = 1 if len(shown) <= 4 else 2
    grid = sheet.panels(len(shown), wide, (PAGE_WIDTH / wide, 1.9), sharex=True)
    unit = sheet.unit(view)
    for axes, at in zip(grid, shown, strict=True):
        known = [density for density, seen in zip(columns[at], measured, strict=True) if seen]
        edges, known_heights = common_grid(known)
        heights = np.full((len(stages), len(edges) - 1), np.nan)
        heights[measured] = known_heights
        norm = sheet.scale_without_spike(heights)
        image = sheet.mesh(axes, across, edges / unit, heights.T, SHADES, norm, "not measured")
        axes.set(ylabel=sheet.axis(view, at), ylim=padded(edges[[0, -1]] / unit))
        sheet.whole_ticks(axes.yaxis, view)
        if timed:
            overlays.levels_over_time(axes, view, [at], unit)
        sheet.colour_bar(image, axes, height_name(view))
        note_outside(axes, max(density.outside for density in known))
    for axes in grid[-wide:]:
        axes.set_xlabel(f"time, in {len(stages):,} stages" if timed else "stage")
    if not sheet.compact:
        sheet.note_left_out(len(shown), len(chosen), "species", "--species")
