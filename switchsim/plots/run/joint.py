"""The joint density of two species, and the landscape that it makes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from switchsim.analysis.density import Density, joint, marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError, quote
from switchsim.plots.layout import FigureLayout, stage_name
from switchsim.plots.models import has_like_genes
from switchsim.plots.run import overlays
from switchsim.plots.run.densities import TAIL, height_label, limits_of, note_outside, padded
from switchsim.plots.shading import SHADES, colour_bar, density_norm
from switchsim.plots.species import default_pair, lacks_pair_of_amounts, names_of
from switchsim.plots.style import INK, colours

_MAX_FINE_BINS = 200
_COARSE_BINS = 120
_CONTOUR_SHARES = np.array([0.01, 0.1, 0.5])
_CONTOUR_LABEL = "exact, at 1, 10, 50% of its peak"
_DEPTH = 10  # of a landscape, in -ln P above its floor
_OVERSHOOT = 2  # a profile is drawn this far beyond that, so that it leaves the panel
_POTENTIAL_LABEL = "−ln P, above its floor"


def joint_density(layout: FigureLayout, view: PointView) -> None:
    pair = _pair(layout, view)
    grid = layout.stage_panels(view, size=(4.0, 3.2))
    densities = [_drawn_density(stage, pair) for _, stage in grid]
    unit = layout.unit(view)
    for (axes, stage), density in zip(grid, densities, strict=True):
        image = _image(axes, density, density.height, unit)
        image.set(cmap=SHADES, norm=density_norm(density.height, layout.options.log))
        colour_bar(image, axes, height_label(view))
        if exact := layout.exact(stage):
            _exact_contours(axes, joint(exact, *pair), unit)
        _format_panel(layout, axes, stage, pair, densities)
        note_outside(axes, [density])


def landscape(layout: FigureLayout, view: PointView) -> None:
    """A map for each stage and a profile across the valleys; or for one species, the profile."""
    stages = layout.stages(view)
    named = layout.options.species
    if named:
        of_one_species = len(named) == 1
    else:
        of_one_species = not view.recording.pairs or lacks_pair_of_amounts(view)
    size = (3.5, 3.0)
    if of_one_species:
        _profiles(layout, layout.panel(size), stages, layout.species(view, 1))
    else:
        pair = _pair(layout, view)
        grid = layout.panels(1 if layout.compact else len(stages) + 1, size=size)
        _landscape_maps(layout, grid[: len(stages)], stages, pair)
        if not layout.compact:
            _profiles(layout, grid[-1], stages, pair)
    layout.note_left_out(len(stages), len(view.stages), "stages", "--stage")


def _pair(layout: FigureLayout, view: PointView) -> list[int]:
    pair = layout.species(view, 2) if layout.options.species else default_pair(view)
    if set(pair) not in map(set, view.recording.pairs):
        raise InputError(
            f"{view.result.name}: has no joint density of {quote(names_of(view, pair))}; "
            "add them to record.pairs, and run it again"
        )
    return pair


def _drawn_density(view: PointView, pair: Sequence[int]) -> Density:
    """Bins finer than the picture's pixels would show only noise, and could lose a thin ridge."""
    density = joint(view, *pair)
    assert density
    edges = [_coarse_edges(density, axis) for axis in (0, 1)]
    if all(len(new) == len(old) for new, old in zip(edges, density.edges, strict=True)):
        return density
    return replace(density.on(edges), outside=density.outside)


def _coarse_edges(density: Density, axis: int) -> Floats:
    fine = density.edges[axis]
    bulk = density.bulk(axis, TAIL)
    shown_bins = bulk.stop - bulk.start
    merged = math.ceil(shown_bins / _COARSE_BINS) if shown_bins > _MAX_FINE_BINS else 1
    coarse_bins = math.ceil((len(fine) - 1) / merged)
    return np.asarray(fine[0] + merged * density.width(axis) * np.arange(coarse_bins + 1))


def _image(axes: Axes, density: Density, values: Floats, unit: float) -> AxesImage:
    """Of values on the bins of this density."""
    x_edges = density.edges[0] / unit
    y_edges = density.edges[1] / unit
    extent = (x_edges[0], x_edges[-1], y_edges[0], y_edges[-1])
    return axes.imshow(
        values.T, origin="lower", aspect="auto", extent=extent, interpolation="nearest"
    )


def _exact_contours(axes: Axes, law: Density | None, unit: float) -> None:
    if law is None:
        return
    x = law.centres(0) / unit
    y = law.centres(1) / unit
    levels = law.height.max() * _CONTOUR_SHARES
    axes.contour(x, y, law.height.T, levels, colors=INK, linewidths=0.5)
    axes.plot([], [], color=INK, linewidth=0.5, label=_CONTOUR_LABEL)


def _format_panel(
    layout: FigureLayout, axes: Axes, view: PointView, pair: list[int], every: Sequence[Density]
) -> None:
    """With the same limits for `every` stage, and for two like genes."""
    unit = layout.unit(view)
    limits = np.array([limits_of(every, axis) for axis in (0, 1)]) / unit
    if has_like_genes(view):
        limits[:] = [limits.min(), limits.max()]
    axes.set(xlim=padded(limits[0]), ylim=padded(limits[1]), box_aspect=1)
    axes.set(xlabel=layout.amount_label(view, pair[0]), ylabel=layout.amount_label(view, pair[1]))
    layout.whole_ticks(axes.xaxis, view)
    layout.whole_ticks(axes.yaxis, view)
    overlays.over_plane(axes, view, pair, unit)


def _potential(mass: Floats) -> Floats:
    """-ln P above its least value; NaN where nothing was seen."""
    return np.asarray(-np.log(np.where(mass > 0, mass / mass.max(), np.nan)))


def _landscape_maps(
    layout: FigureLayout, grid: Sequence[Axes], stages: Sequence[PointView], pair: list[int]
) -> None:
    """In bands of one unit of the potential."""
    densities = [_drawn_density(stage, pair) for stage in stages]
    for axes, stage, density in zip(grid, stages, densities, strict=True):
        band = np.floor(_potential(density.mass))
        middle_of_band = np.where(band < _DEPTH, band + 0.5, np.nan)
        image = _image(axes, density, middle_of_band, layout.unit(stage))
        image.set(cmap=SHADES.reversed().resampled(_DEPTH + 1), clim=(0, _DEPTH + 1))
        colour_bar(image, axes, _POTENTIAL_LABEL)
        _format_panel(layout, axes, stage, pair, densities)
        note_outside(axes, [density])
        layout.name_stage(axes, stage)


def _profiles(
    layout: FigureLayout, axes: Axes, stages: Sequence[PointView], species: list[int]
) -> None:
    """The potential of one species, or of the difference between two."""
    for stage, colour in zip(stages, colours(len(stages)), strict=True):
        if len(species) == 1:
            density = marginals(stage)[species[0]]
        else:
            density = _difference(_drawn_density(stage, species))
        potential = _potential(density.mass)
        potential[potential > _DEPTH + _OVERSHOOT] = np.nan
        name = stage_name(stage) if len(stages) > 1 else ""
        axes.plot(density.centres() / layout.unit(stage), potential, color=colour, label=name)
    names = " − ".join(layout.amount_label(stages[0], at) for at in species)
    axes.set(xlabel=names, ylabel=_POTENTIAL_LABEL, ylim=(-0.2, _DEPTH))
    axes.locator_params("x", nbins=5)
    axes.set_box_aspect(None if len(species) == 1 else 1)


def _difference(density: Density) -> Density:
    """The density of x - y."""
    gaps = np.subtract.outer(density.centres(0), density.centres(1)).ravel()
    width = max(density.width(0), density.width(1))
    bins = np.rint((gaps - gaps.min()) / width).astype(int)
    mass = np.bincount(bins, density.mass.ravel()).astype(float)
    if density.width(0) != density.width(1):  # unequal bins beat against each other
        from scipy.ndimage import gaussian_filter1d  # which is slow to load

        mass = gaussian_filter1d(mass, 1)
    edges = gaps.min() + width * (np.arange(len(mass) + 1) - 0.5)
    return Density((edges,), mass, density.outside)
