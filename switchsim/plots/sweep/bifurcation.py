"""One species' density against a swept value."""

from typing import NamedTuple

import numpy as np

from switchsim.analysis.density import Density, marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.config.dotted import split_key
from switchsim.plots.layout import SHADES, FigureLayout
from switchsim.plots.run import overlays
from switchsim.plots.run.densities import common_grid, height_name
from switchsim.plots.style import GREEK
from switchsim.plots.sweep.axes import Scale, Sweep


class _Column(NamedTuple):
    position: int
    ratio: float | None
    density: Density
    measured: bool
    levels: Floats
    reach: float | None  # of the critical hyperplane, if this point has one


def _column(sheet: FigureLayout, view: PointView, position: int, key: str) -> _Column:
    (at,), unit = sheet.chosen(view, 1), sheet.unit(view)
    density, corners = marginals(view)[at], overlays.plane_corners(view)
    # Dividing the mass too keeps the height a probability for each count.
    density = Density((density.edges[0] / unit,), np.nan_to_num(density.mass) / unit, 0)
    levels, reach = (
        overlays.stable_levels(view, [at]),
        None if corners is None else corners[at] / unit,
    )
    return _Column(
        position, _ratio(view, key), density, view.measured_time > 0, levels / unit, reach
    )


def bifurcation(sheet: FigureLayout, sweep: Sweep) -> None:
    """One species' density in the last stage, with the mean field's stable levels."""
    (key,) = sweep.keys(sheet, 1, 1)
    found = {}
    for view, position in zip(sweep, sweep.positions(key).tolist(), strict=True):
        column = _column(sheet, view.in_stage(view.stages[-1]), position, key)
        found[column.position] = column
    across, columns = sweep.scales[key], [found[position] for position in sorted(found)]
    by_ratio = {column.ratio: column for column in columns if column.ratio is not None}
    if len(by_ratio) == len(columns):
        across = Scale("γ / κ", sorted(by_ratio))
        columns = [by_ratio[ratio] for ratio in across.values]
    edges, heights = common_grid([column.density for column in columns])
    (axes,) = sheet.panels(1, 1, (4.6, 3.2))
    heights[[not column.measured for column in columns]] = np.nan
    norm = sheet.scale_without_spike(heights)
    image = sheet.mesh(axes, across.edges, edges, heights.T, SHADES, norm, "not measured")
    for x, (*_, levels, reach) in zip(across.places, columns, strict=True):
        if len(levels):
            axes.plot([x] * len(levels), levels, **{**overlays.ATTRACTOR, "markersize": 3})
        if reach is not None:
            axes.plot([x, x], [0, reach], **overlays.PLANE)
    across.dress(axes.xaxis)
    axes.set_ylabel(sheet.axis(view, *sheet.chosen(view, 1)))
    axes.set_ylim(edges[0] - 0.025 * np.ptp(edges), edges[-1])
    sheet.colour_bar(image, axes, height_name(view))


def _ratio(view: PointView, key: str) -> float | None:
    """gamma / kappa, where one of them is swept and each is one number."""
    if view.circuit is None or view.circuit.size < 2 or split_key(key)[-1] not in GREEK:
        return None
    constants, own = view.circuit.association, np.eye(view.circuit.size, dtype=bool)
    if np.ptp(constants[own]) or np.ptp(constants[~own]) or not constants[0, 0]:
        return None
    return float(constants[0, 1] / constants[0, 0])
