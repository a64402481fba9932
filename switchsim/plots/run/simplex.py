"""The density of three species' shares of their total, on a triangle."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from switchsim.analysis.coverage import simplex_cells
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.layout import FigureLayout
from switchsim.plots.models import facts_of
from switchsim.plots.run import overlays
from switchsim.plots.shading import SHADES, colour_bar, density_norm
from switchsim.plots.species import names_of
from switchsim.plots.style import INK, label
from switchsim.report.numbers import integer

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
_SAMPLES_PER_CELL = 40
_CUTS_RANGE = (5, 30)  # of each side
_MAX_NAME = 18  # characters
# For the name at each corner: its alignments, and how many points it is raised.
_NAME_PLACES = (("left", "top", -4), ("right", "top", -4), ("center", "bottom", 4))


def simplex(layout: FigureLayout, view: PointView) -> None:
    """From the stored trajectories, since histograms are kept only of pairs."""
    species = layout.species(view, 3)
    for axes, stage in layout.stage_panels(view, size=(4.0, 3.3)):
        states = stage.samples.states[..., species]
        weights = stage.samples.weights
        valid = (weights > 0) & (states.sum(axis=2) > 0)
        if not valid.any():
            raise InputError(
                f"{view.result.name}: has no stored sample with any of these species in stage "
                f"{stage.stages[-1]}; raise record.samples, or choose another --stage"
            )
        tiles = _tiles(states[valid], weights[valid], layout.options.log)
        axes.add_collection(tiles)
        _draw_frame(axes, names_of(view, species))
        _mark_attractors(axes, facts_of(stage).attractors()[:, species])
        count = integer(int(valid.sum()))
        colour_bar(tiles, axes, f"density, relative to even\n({count} stored samples)")


def _tiles(states: Floats, weights: Floats, log: bool) -> PolyCollection:
    cuts = int(np.clip(np.sqrt(len(states) / _SAMPLES_PER_CELL), *_CUTS_RANGE))
    triangles = _triangles(cuts)
    cells = simplex_cells(triangles.mean(axis=1), cuts)
    mass = np.bincount(simplex_cells(states, cuts), weights, cells.max() + 1)
    height = mass[cells] / mass.sum() * len(cells)
    tiles = PolyCollection(list(triangles @ _CORNERS), array=height, cmap=SHADES)
    tiles.set(norm=density_norm(height, log), edgecolor="face", linewidth=0.2)
    return tiles


def _triangles(cuts: int) -> Floats:
    """Those that tile the simplex, as [triangle, vertex, share]."""
    vertices = []
    for i, j in itertools.product(range(cuts), repeat=2):
        if i + j < cuts:
            vertices.append([(i, j), (i + 1, j), (i, j + 1)])
        if i + j < cuts - 1:  # the one upside down beside it
            vertices.append([(i + 1, j), (i, j + 1), (i + 1, j + 1)])
    first_two = np.array(vertices) / cuts
    third = 1 - first_two.sum(axis=2, keepdims=True)
    return np.concatenate([first_two, third], axis=2)


def _draw_frame(axes: Axes, names: Sequence[str]) -> None:
    axes.plot(*_CORNERS[[0, 1, 2, 0]].T, color=INK, linewidth=0.6)
    for name, corner, (ha, va, rise) in zip(names, _CORNERS, _NAME_PLACES, strict=True):
        text = label(name, _MAX_NAME)
        axes.annotate(text, corner, (0, rise), textcoords="offset points", ha=ha, va=va)
    axes.set(xlim=(-0.04, 1.04), ylim=(-0.08, 0.95), aspect="equal")
    axes.set_axis_off()


def _mark_attractors(axes: Axes, attractors: Floats) -> None:
    present = attractors[attractors.sum(axis=1) > 0]
    if len(present):
        shares = present / present.sum(axis=1, keepdims=True)
        axes.plot(*(shares @ _CORNERS).T, **overlays.ATTRACTOR)
