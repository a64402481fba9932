"""Joint densities, the landscapes that they make, and correlations."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from scipy import ndimage

from switchsim.analysis.correlations import correlation_matrix
from switchsim.analysis.density import Density, joint, marginals
from switchsim.analysis.moments import moments
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError, quote
from switchsim.plots.layout import SHADES, FigureLayout, name_rows, stage_name
from switchsim.plots.run import overlays
from switchsim.plots.species import default_pair
from switchsim.plots.style import INK, UNKNOWN, colours

_TAIL = 1e-5  # of the mass, left beyond each end of an axis
_MAX_COLUMNS = 512
_MAX_FINE_BINS = 200
_COARSE_BINS = 120
_DEPTH = 10  # of a landscape, in -ln P above its floor


def note_outside(axes: Axes, share: float) -> None:
    if share > _TAIL:
        text = f"{100 * share:.2g}% out of range"
        axes.text(0.98, 0.9, text, transform=axes.transAxes, ha="right", va="top", size=7)


def limits_of(densities: Sequence[Density], axis: int = 0) -> Floats:
    ends = np.array([density.limits(axis, _TAIL) for density in densities])
    return np.array([ends.min(), ends.max()])


def padded(limits: Floats) -> tuple[float, float]:
    """A peak at a count of 0 must not hide behind the axis."""
    margin = 0.025 * float(np.ptp(limits))
    return limits[0] - margin, limits[1] + margin


def height_name(view: PointView) -> str:
    return "probability" if view.recording.discrete else "probability density"


def common_grid(densities: Sequence[Density]) -> tuple[Floats, Floats]:
    """Edges that serve all, and the height of each density on them."""
    low, high = limits_of(densities)
    width = min(density.width() for density in densities)
    width *= np.ceil((high - low) / width / _MAX_COLUMNS)
    edges = low + width * np.arange(np.ceil((high - low) / width - 1e-9) + 1)
    return edges, np.array([density.on([edges]).height for density in densities])


def _pair(sheet: FigureLayout, view: PointView) -> list[int]:
    pair = sheet.chosen(view, 2) if sheet.options.species else default_pair(view)
    if joint(view, *pair) is None:
        names = [view.species[at] for at in pair]
        raise InputError(
            f"{view.result.name}: has no joint density of {quote(names)}; "
            "add them to record.pairs, and run it again"
        )
    return pair


def _joint(view: PointView, pair: Sequence[int]) -> Density:
    density = joint(view, *pair)
    assert density
    return density


def _coarsened(density: Density) -> Density:
    """Bins finer than the picture's pixels would show only noise, and could lose a thin ridge."""
    edges = []
    for axis, fine in enumerate(density.edges):
        bulk = density.bulk(axis, _TAIL)
        count = bulk.stop - bulk.start
        merged = math.ceil(count / _COARSE_BINS) if count > _MAX_FINE_BINS else 1
        steps = np.arange(math.ceil((len(fine) - 1) / merged) + 1)
        edges.append(fine[0] + merged * density.width(axis) * steps)
    if all(len(new) == len(old) for new, old in zip(edges, density.edges, strict=True)):
        return density
    return replace(density.on(edges), outside=density.outside)


def _image(
    sheet: FigureLayout, axes: Axes, view: PointView, density: Density, values: Floats
) -> AxesImage:
    x, y = (edges[[0, -1]] / sheet.unit(view) for edges in density.edges)
    extent = x[0], x[1], y[0], y[1]
    return axes.imshow(
        values.T, origin="lower", aspect="auto", extent=extent, interpolation="nearest"
    )


def _frame(
    sheet: FigureLayout, axes: Axes, view: PointView, pair: list[int], shown: list[Density]
) -> None:
    """The same limits for every stage, and for both genes of a circuit."""
    unit = sheet.unit(view)
    limits = np.array([limits_of(shown, axis) for axis in (0, 1)]) / unit
    if view.circuit:
        limits[:] = limits.min(), limits.max()
    axes.set(xlim=padded(limits[0]), ylim=padded(limits[1]), box_aspect=1)
    axes.set(xlabel=sheet.axis(view, pair[0]), ylabel=sheet.axis(view, pair[1]))
    for axis in axes.xaxis, axes.yaxis:
        sheet.whole_ticks(axis, view)
    overlays.over_plane(axes, view, pair, unit)
    note_outside(axes, _joint(view, pair).outside)


def joint_density(sheet: FigureLayout, view: PointView) -> None:
    pair, grid = _pair(sheet, view), sheet.stage_panels(view, size=(4.0, 3.2))
    shown = [_coarsened(_joint(stage, pair)) for _, stage in grid]
    for (axes, stage), density in zip(grid, shown, strict=True):
        image = _image(sheet, axes, stage, density, density.height)
        image.set(cmap=SHADES, norm=sheet.scale(density.height))
        sheet.colour_bar(image, axes, height_name(view))
        if (exact := sheet.exact(stage)) and (law := joint(exact, *pair)):
            centres = (law.centres(axis) / sheet.unit(view) for axis in (0, 1))
            levels = law.height.max() * np.array([0.01, 0.1, 0.5])
            axes.contour(*centres, law.height.T, levels, colors=INK, linewidths=0.5)
            axes.plot([], [], color=INK, linewidth=0.5, label="exact, at 1, 10, 50% of its peak")
        _frame(sheet, axes, stage, pair, shown)


def _potential(mass: Floats) -> Floats:
    """-ln P above its least value; NaN where nothing was seen."""
    return np.asarray(-np.log(np.where(mass > 0, mass / mass.max(), np.nan)))


def landscape(sheet: FigureLayout, view: PointView) -> None:
    """A map for each stage and a cut across the valleys; or only the cut, for one species."""
    stages = sheet.stages(view)
    flat = len(sheet.options.species) == 1 or not (view.recording.pairs or sheet.options.species)
    pair = [] if flat else _pair(sheet, view)
    shown = [_coarsened(_joint(stage, pair)) for stage in stages if pair]
    grid = sheet.panels(1 if sheet.compact else len(shown) + 1, size=(3.5, 3.0))
    for axes, stage, density in zip(grid, stages, shown, strict=False):
        depth = np.floor(_potential(density.mass))
        image = _image(sheet, axes, stage, density, np.where(depth < _DEPTH, depth + 0.5, np.nan))
        image.set(cmap=SHADES.reversed().resampled(_DEPTH + 1), clim=(0, _DEPTH + 1))
        sheet.colour_bar(image, axes, "−ln P, above its floor")
        _frame(sheet, axes, stage, pair, shown)
        if len(view.recording.starts) > 1:
            sheet.caption(axes, stage_name(stage))
    sheet.note_left_out(len(stages), len(view.stages), "stages", "--stage")
    if len(grid) > len(shown):
        _profiles(sheet, grid[-1], stages, pair or sheet.chosen(view, 1))


def _profiles(
    sheet: FigureLayout, axes: Axes, stages: Sequence[PointView], chosen: list[int]
) -> None:
    for view, shade in zip(stages, colours(len(stages)), strict=True):
        if len(chosen) == 1:
            density = marginals(view)[chosen[0]]
            position, mass = density.centres(), density.mass
        else:
            position, mass = _difference(_coarsened(_joint(view, chosen)))
        depth = _potential(mass)
        text = stage_name(view) if len(stages) > 1 else ""
        depth[depth > _DEPTH + 2] = np.nan
        axes.plot(position / sheet.unit(view), depth, color=shade, label=text)
    names = " − ".join(sheet.axis(stages[0], at) for at in chosen)
    axes.set(xlabel=names, ylabel="−ln P, above its floor", ylim=(-0.2, _DEPTH))
    axes.locator_params("x", nbins=5)
    axes.set_box_aspect(None if len(chosen) == 1 else 1)


def _difference(density: Density) -> tuple[Floats, Floats]:
    """The density of x - y."""
    gap = np.subtract.outer(density.centres(0), density.centres(1)).ravel()
    width = max(density.width(0), density.width(1))
    bins = np.rint((gap - gap.min()) / width).astype(int)
    mass = np.bincount(bins, density.mass.ravel()).astype(float)
    if density.width(0) != density.width(1):  # unequal bins beat against each other
        mass = ndimage.gaussian_filter1d(mass, 1)
    return gap.min() + width * np.arange(len(mass)), mass


def correlations(sheet: FigureLayout, view: PointView) -> None:
    chosen = sheet.chosen(view)
    grid = sheet.stage_panels(view, size=(4.3, 3.3))
    matrices = []
    for _, stage in grid:
        matrices.append(correlation_matrix(stage, moments(stage))[np.ix_(chosen, chosen)])
        np.fill_diagonal(matrices[-1], np.nan)  # its ones would set the scale
    top = float(np.nan_to_num(np.abs(matrices)).max()) or 1.0
    for (axes, _), matrix in zip(grid, matrices, strict=True):
        image = axes.imshow(matrix, "RdBu_r", vmin=-top, vmax=top, interpolation="nearest")
        axes.set_facecolor(UNKNOWN)  # white would read as no correlation
        for which in "xy":
            name_rows(axes, [view.species[at] for at in chosen], which)
        sampled = view.recording.covariance == "sampled"
        sheet.colour_bar(
            image, axes, "correlation, from sampled states" if sampled else "correlation"
        )
