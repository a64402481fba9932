"""The density of three species' shares of their total, on a triangle."""

import itertools

import numpy as np
from matplotlib.collections import PolyCollection

from switchsim.analysis.coverage import simplex_cells
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.layout import SHADES, FigureLayout
from switchsim.plots.run import overlays
from switchsim.plots.style import INK, label

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
_SAMPLES_PER_CELL = 40
_NAME_PLACES = ("left", "top", -4), ("right", "top", -4), ("center", "bottom", 4)


def _triangles(cuts: int) -> Floats:
    """As [triangle, vertex, share]."""
    found = []
    for i, j in itertools.product(range(cuts), repeat=2):
        found += [[(i, j), (i + 1, j), (i, j + 1)]] * (i + j < cuts)
        found += [[(i + 1, j), (i, j + 1), (i + 1, j + 1)]] * (i + j < cuts - 1)
    two = np.array(found) / cuts
    return np.concatenate([two, 1 - two.sum(axis=2, keepdims=True)], axis=2)


def simplex(sheet: FigureLayout, view: PointView) -> None:
    """From the stored trajectories, since histograms are kept only of pairs."""
    chosen = sheet.chosen(view, 3)
    for axes, stage in sheet.stage_panels(view, size=(4.0, 3.3)):
        states, weights = stage.samples.states[..., chosen], stage.samples.weights
        valid = (weights > 0) & (states.sum(axis=2) > 0)
        if not valid.any():
            raise InputError(
                f"{view.result.name}: has no stored sample with any of these species in stage "
                f"{stage.stages[-1]}; raise record.samples, or choose another --stage"
            )
        cuts = int(np.clip(np.sqrt(valid.sum() / _SAMPLES_PER_CELL), 5, 30))
        triangles = _triangles(cuts)
        cells = simplex_cells(triangles.mean(axis=1), cuts)
        mass = np.bincount(simplex_cells(states[valid], cuts), weights[valid], cells.max() + 1)
        height = mass[cells] / mass.sum() * len(cells)
        tiles = PolyCollection(list(triangles @ _CORNERS), array=height, cmap=SHADES)
        tiles.set(norm=sheet.scale(height), edgecolor="face", linewidth=0.2)
        axes.add_collection(tiles)
        axes.plot(*_CORNERS[[0, 1, 2, 0]].T, color=INK, linewidth=0.6)
        stable = overlays.stable_states(stage)[:, chosen]
        if len(stable := stable[stable.sum(axis=1) > 0]):
            axes.plot(*(stable / stable.sum(axis=1)[:, None] @ _CORNERS).T, **overlays.ATTRACTOR)
        for at, corner, (ha, va, rise) in zip(chosen, _CORNERS, _NAME_PLACES, strict=True):
            name = label(view.species[at], 18)
            axes.annotate(name, corner, (0, rise), textcoords="offset points", ha=ha, va=va)
        axes.set(xlim=(-0.04, 1.04), ylim=(-0.08, 0.95), aspect="equal")
        axes.set_axis_off()
        text = f"density, relative to even\n({valid.sum():,} stored samples)"
        sheet.colour_bar(tiles, axes, text)
