"""Trajectories in the plane of two species, and in the space of three."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from switchsim.analysis.view import PointView
from switchsim.plots.layout import FigureLayout
from switchsim.plots.models import facts_of, has_like_genes
from switchsim.plots.run import overlays
from switchsim.plots.run.stored import stored_trajectories
from switchsim.plots.style import INK, THEORY, colours

_TRAJECTORIES_IN_PLANE = 3
_TRAJECTORIES_AMONG_ATTRACTORS = 6  # so that most attractors are reached by one


def plane(layout: FigureLayout, view: PointView) -> None:
    axes = layout.panel((3.4, 3.5))
    species = layout.species(view, 2)
    _curves(layout, axes, view, species, _TRAJECTORIES_IN_PLANE)
    overlays.over_plane(axes, view, species, layout.unit(view))
    axes.set_box_aspect(1)


def space(layout: FigureLayout, view: PointView) -> None:
    axes: Any = layout.panel((3.8, 3.8), subplot_kw={"projection": "3d"})  # Axes3D has no types
    species = layout.species(view, 3)
    unit = layout.unit(view)
    attractors = facts_of(view).attractors()
    corners = facts_of(view).hyperplane_corners()
    axes.computed_zorder = False
    usual = _TRAJECTORIES_AMONG_ATTRACTORS if len(attractors) > 1 else 1
    _curves(layout, axes, view, species, usual)
    if len(attractors):
        axes.plot(*attractors[:, species].T / unit, **overlays.ATTRACTOR)
    elif corners is not None:
        triangle = np.diag(corners[species]) / unit
        axes.plot(*triangle[[0, 1, 2, 0]].T, **overlays.HYPERPLANE)
        axes.plot_trisurf(*triangle.T, color=THEORY, alpha=0.05, shade=False)
    if has_like_genes(view):
        limits = (0, max(axes.get_xlim()[1], axes.get_ylim()[1], axes.get_zlim()[1]))
        axes.set(xlim=limits, ylim=limits, zlim=limits)
    _format_space(axes)


def _curves(
    layout: FigureLayout, axes: Axes, view: PointView, species: Sequence[int], usual: int
) -> None:
    stored = stored_trajectories(layout, view, usual)
    width = 0.35 if view.traits.stochastic else 1.2
    for trajectory, colour in zip(stored, colours(len(stored)), strict=True):
        coordinates = trajectory.states[:, species].T
        axes.plot(*coordinates, color=colour, linewidth=width, alpha=0.8)
        axes.plot(*coordinates[:, :1], "s", color=INK, markersize=3, label="start", zorder=4)
    for setting, at in zip(("xlabel", "ylabel", "zlabel"), species, strict=False):
        axes.set(**{setting: layout.amount_label(view, at)})


def _format_space(axes: Any) -> None:
    for axis in axes.xaxis, axes.yaxis, axes.zaxis:
        # The ends of the two level axes meet, and so would their last labels.
        axis.set_major_locator(MaxNLocator(4, prune="upper" if axis is axes.xaxis else None))
        axis.set_pane_color((1, 1, 1, 0))
        axis.labelpad = -4
    axes.tick_params(pad=-2, grid_color="#dddddd", grid_linewidth=0.5)
    axes.view_init(elev=20, azim=25)
    axes.set_box_aspect((1, 1, 1), zoom=0.9)
