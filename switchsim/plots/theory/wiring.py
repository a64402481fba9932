"""The wiring diagram of a [genes] model: an arrow activates, and a bar represses."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon
from matplotlib.textpath import TextPath

from switchsim.arrays import Floats
from switchsim.config.schema import Config, origin_of
from switchsim.errors import BadKey
from switchsim.model.genes.edges import Sign
from switchsim.model.genes.model import Genes
from switchsim.model.genes.wiring import Wiring
from switchsim.model.point import build_point, describe
from switchsim.plots.figure import new_figure
from switchsim.plots.style import GREY, INK, MAX_TITLE, colours, label
from switchsim.plots.theory import placement

_MAX_GENES = 100
_MAX_EDGES = 1000
_FONT_SIZE = 8  # points
_POINTS_PER_INCH = 72
_MAX_CAPTION = 70  # characters
_BOX_FILL = "#f2f2f2"

# In inches, which are also the units of the axes.
_BOX_HALF_HEIGHT = 0.11
_BOX_PADDING = 0.09
_ROOM_BETWEEN_BOXES = 0.45
_LEAST_SPACING = 1.0
_MARGIN = 0.04  # between a box and the end of an edge
_LOOP_RADIUS = 0.115
_HEAD_LENGTH = 0.085
_HEAD_HALF_WIDTH = 0.035
_BAR_HALF_WIDTH = 0.055
_BORDER = 0.1
_LEGEND_HEIGHT = 0.45
_LEAST_WIDTH = 3.0

_COLOURS = dict(zip(Sign, colours(len(Sign)), strict=True))
_LEGEND_MARKERS = {Sign.ACTIVATES: ">", Sign.REPRESSES: "|", Sign.BOTH: "o"}


class _Geometry(NamedTuple):
    centres: Floats
    half_sizes: Floats
    curves: list[tuple[Floats, Sign]]


def wiring_figure(config: Config) -> Figure:
    """At the start of the first sweep point. It is as large as its genes need."""
    with origin_of(config).error_context():
        if config.genes is None:
            raise BadKey("genes", "is missing, and only such a model has a wiring to draw")
        point = build_point(config)
        model = point.models_as(Genes)[0]
        _check_size(model.wiring)
    figure = new_figure(_LEAST_WIDTH, _LEAST_WIDTH)
    axes = figure.add_subplot()
    width, height = draw_wiring(axes, model.wiring, model.knockout)
    figure.set_size_inches(max(width + _BORDER, _LEAST_WIDTH), height + _LEGEND_HEIGHT)
    rewired = ("genes.edges", "genes.file", "genes.rules.")
    swept = {key: value for key, value in point.parameters.items() if key.startswith(rewired)}
    if swept:
        figure.suptitle(label(describe(swept), _MAX_CAPTION))
    return figure


def _check_size(wiring: Wiring) -> None:
    if len(wiring.genes) > _MAX_GENES or len(wiring.edges) > _MAX_EDGES:
        raise BadKey(
            "genes",
            f"has {len(wiring.genes):,} genes and {len(wiring.edges):,} edges, and a picture can "
            f"show {_MAX_GENES:,} and {_MAX_EDGES:,}; leave out -o for the list",
        )


def draw_wiring(axes: Axes, wiring: Wiring, knockout: Collection[str]) -> tuple[float, float]:
    """Returns the width and height, in inches, at which the names fit their boxes."""
    names = [label(gene, MAX_TITLE) for gene in wiring.genes]
    geometry = _geometry(wiring, names)
    for sign in Sign:
        curves = [curve for curve, its_sign in geometry.curves if its_sign is sign]
        for curve in curves:
            _draw_edge(axes, curve, sign)
        if curves:
            marker = _LEGEND_MARKERS[sign]
            axes.plot([], [], marker=marker, mew=1.5, color=_COLOURS[sign], label=sign.value)
    for at, gene in enumerate(wiring.genes):
        _draw_gene(axes, names[at], geometry.centres[at], geometry.half_sizes[at], gene in knockout)
    if knockout:
        axes.plot([], [], color=GREY, linestyle="--", label="knocked out")

    corners = [geometry.centres - geometry.half_sizes, geometry.centres + geometry.half_sizes]
    drawn = np.concatenate([*corners, *(curve for curve, _ in geometry.curves)])
    least = drawn.min(axis=0) - _BORDER
    most = drawn.max(axis=0) + _BORDER
    axes.set(xlim=(least[0], most[0]), ylim=(least[1], most[1]), aspect="equal")
    axes.set_axis_off()
    width, height = most - least
    return width, height


def _geometry(wiring: Wiring, names: list[str]) -> _Geometry:
    half_sizes = np.array([(_half_width(name), _BOX_HALF_HEIGHT) for name in names])
    spacing = max(2 * half_sizes[:, 0].max() + _ROOM_BETWEEN_BOXES, _LEAST_SPACING)
    number = {gene: at for at, gene in enumerate(wiring.genes)}
    between = [edge for edge in wiring.edges if edge.source != edge.target]
    links = [(number[edge.source], number[edge.target]) for edge in between]
    centres = placement.positions(len(names), links, spacing)
    routes = placement.routes(links, centres, half_sizes, _MARGIN)
    curves = [(route, edge.sign) for route, edge in zip(routes, between, strict=True)]
    for edge in wiring.edges:
        if edge.source == edge.target:
            at = number[edge.source]
            taken = np.concatenate([np.delete(centres, at, axis=0), *(one for one, _ in curves)])
            loop = placement.loop(centres[at], half_sizes[at], taken, _LOOP_RADIUS, _MARGIN)
            curves.append((loop, edge.sign))
    return _Geometry(centres, half_sizes, curves)


def _half_width(name: str) -> float:
    points = TextPath((0, 0), name, size=_FONT_SIZE).get_extents().width
    return max(points / _POINTS_PER_INCH / 2 + _BOX_PADDING, _BOX_HALF_HEIGHT)


def _draw_gene(axes: Axes, name: str, centre: Floats, half_size: Floats, is_out: bool) -> None:
    ink = GREY if is_out else INK
    width, height = 2 * half_size
    box = FancyBboxPatch(
        tuple(centre - half_size),
        width,
        height,
        boxstyle=f"round,pad=0,rounding_size={half_size[1]}",
        facecolor="white" if is_out else _BOX_FILL,
        edgecolor=ink,
        linestyle="--" if is_out else "-",
        linewidth=0.7,
        zorder=3,
    )
    axes.add_patch(box)
    x, y = centre
    axes.text(x, y, name, size=_FONT_SIZE, color=ink, ha="center", va="center_baseline", zorder=4)


def _draw_edge(axes: Axes, curve: Floats, sign: Sign) -> None:
    colour = _COLOURS[sign]
    tip = curve[-1]
    from_tip = np.linalg.norm(curve - tip, axis=1)
    neck = np.flatnonzero(from_tip >= _HEAD_LENGTH)[-1]
    forward = (tip - curve[neck]) / from_tip[neck]
    aside = np.array([-forward[1], forward[0]])
    if sign is Sign.ACTIVATES:
        base = tip - _HEAD_LENGTH * forward
        head = [tip, base + _HEAD_HALF_WIDTH * aside, base - _HEAD_HALF_WIDTH * aside]
        axes.add_patch(Polygon(head, color=colour, linewidth=0, zorder=2.5))
        curve = np.vstack([curve[: neck + 1], base])
    elif sign is Sign.REPRESSES:
        bar = np.array([tip + _BAR_HALF_WIDTH * aside, tip - _BAR_HALF_WIDTH * aside])
        axes.plot(*bar.T, color=colour, linewidth=1.6, solid_capstyle="butt", zorder=2.5)
    else:
        middle = tip - _HEAD_HALF_WIDTH * forward
        axes.add_patch(Circle(tuple(middle), _HEAD_HALF_WIDTH, color=colour, lw=0, zorder=2.5))
    axes.plot(*curve.T, color=colour, linewidth=0.8, solid_capstyle="butt")
