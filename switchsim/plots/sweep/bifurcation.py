"""One species' density against a swept value."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from switchsim.analysis.density import Density, marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.config.dotted import split_key
from switchsim.plots.layout import FigureLayout, evenly_picked
from switchsim.plots.models import facts_of
from switchsim.plots.run import overlays
from switchsim.plots.run.densities import MARGIN, common_grid, height_label
from switchsim.plots.shading import SHADES, colour_bar, density_norm_without_spike, mesh
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.scale import Scale

_BINDING_KEYS = ("gamma", "kappa")
_MAX_SEARCHED_POINTS = 32


class _Column(NamedTuple):
    """What one point shows, in the plot's unit."""

    density: Density
    measured: bool
    stable_levels: Floats
    hyperplane_corner: float | None  # the most that the species has on a critical hyperplane
    binding_ratio: float | None


def bifurcation(layout: FigureLayout, sweep: Sweep) -> None:
    """One species' density in the last stage, with the mean field's stable levels."""
    (key,) = sweep.varying_keys(layout.options.against, 1, 1)
    (species,) = layout.species(sweep.first, 1)
    name = sweep.first.species[species]
    by_position = {}
    marked = set(sweep.indices)
    if facts_of(sweep.first).searches:
        marked = set(evenly_picked(sweep.indices, _MAX_SEARCHED_POINTS))
    for view, position in zip(sweep, sweep.positions[key].tolist(), strict=True):
        # One species for all columns, though another might be the default of some points.
        species = view.species.index(name) if name in view.species else layout.species(view, 1)[0]
        is_marked = view.point.index in marked
        by_position[position] = _column(view.last_stage, species, layout.unit(view), is_marked)
    scale = sweep.scales[key]
    columns = [by_position[position] for position in sorted(by_position)]
    by_ratio = {one.binding_ratio: one for one in columns if one.binding_ratio is not None}
    if split_key(key)[-1] in _BINDING_KEYS and len(by_ratio) == len(columns):
        scale = Scale("γ / κ", sorted(by_ratio))
        columns = [by_ratio[ratio] for ratio in scale.values]

    edges, heights = common_grid([column.density for column in columns])
    heights[[not column.measured for column in columns]] = np.nan
    axes = layout.panel((4.6, 3.2))
    norm = density_norm_without_spike(heights, layout.options.log)
    image = mesh(axes, scale.edges, edges, heights.T, SHADES, norm, "not measured")
    for x, column in zip(scale.places, columns, strict=True):
        _mark_theory(axes, x, column)
    scale.format_axis(axes.xaxis)
    axes.set_ylabel(layout.amount_label(view, species))
    axes.set_ylim(edges[0] - MARGIN * np.ptp(edges), edges[-1])
    colour_bar(image, axes, height_label(view))


def _column(view: PointView, species: int, unit: float, is_marked: bool) -> _Column:
    counted = marginals(view)[species]
    facts = facts_of(view)
    corners = facts.hyperplane_corners()
    levels = overlays.stable_levels(view, [species]) if is_marked else np.empty(0)
    return _Column(
        # Dividing the mass too keeps the height a probability for each count.
        density=Density((counted.edges[0] / unit,), np.nan_to_num(counted.mass) / unit, 0),
        measured=view.measured_time > 0,
        stable_levels=levels / unit,
        hyperplane_corner=None if corners is None else corners[species] / unit,
        binding_ratio=facts.binding_ratio(),
    )


def _mark_theory(axes: Axes, x: float, column: _Column) -> None:
    levels = column.stable_levels
    if len(levels):
        axes.plot(np.full(len(levels), x), levels, **{**overlays.ATTRACTOR, "markersize": 3})
    if column.hyperplane_corner is not None:
        axes.plot([x, x], [0, column.hyperplane_corner], **overlays.HYPERPLANE)
