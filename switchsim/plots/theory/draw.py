"""The pictures of `switchsim theory`: portraits, bifurcation diagrams, maps and wirings."""

import os
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.config.schema import Config, origin_of
from switchsim.endings import output_path
from switchsim.errors import BadKey, InputError, quote, suggest
from switchsim.loader import ConfigSource, theory_config
from switchsim.meanfield.bifurcation import FOLLOWED_UNEQUAL_GENES, Bifurcation
from switchsim.meanfield.network.theory import NetworkTheory
from switchsim.meanfield.sweep import Line, lines, real_keys
from switchsim.meanfield.theory import (
    Theory,
    bifurcations,
    can_follow,
    held_signals,
    is_searched,
    theory_of,
)
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.kinds import kind_of
from switchsim.model.point import build_points
from switchsim.model.protocol import Model
from switchsim.plots.figure import format_of, save
from switchsim.plots.legends import legend_entries
from switchsim.plots.style import styled
from switchsim.plots.theory import circuit, degenerate, network
from switchsim.plots.theory.attractor_map import attractor_map, varying_keys
from switchsim.plots.theory.cases import MAX_CASES, case_grid, name_case
from switchsim.plots.theory.wiring import wiring_figure
from switchsim.progress import track

_KINDS = ("portrait", "bifurcation", "map", "wiring")
_MAX_DIAGRAM_SPECIES = 4  # unless they are chosen
_MAX_CHOSEN_SPECIES = 20


class _Drawings(NamedTuple):
    """How a kind of model is drawn that has methods of its own."""

    panels_per_case: int
    portrait: Callable[[Sequence[Axes], Any], None]
    diagram: Callable[[Sequence[Axes], Line, Sequence[Bifurcation]], None]


_BY_KIND: dict[type[Model], _Drawings] = {
    Circuit: _Drawings(2, circuit.portraits, circuit.diagrams),
    Degenerate: _Drawings(1, degenerate.portrait, degenerate.diagram),
}


def plot_theory(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    species: str | Sequence[str] | None = None,
) -> Figure:
    """Draw the mean field, save it if `output` names a PNG, SVG or PDF, and return the figure.

    `kind` is "portrait", "bifurcation", "map" or "wiring"; by default the sweep decides. `species`
    names those of a network that are drawn.
    """
    if kind is not None and kind not in _KINDS:
        raise InputError(f"there is no theory plot {quote(kind)}; {suggest(str(kind), _KINDS)}")
    if output is not None:
        format_of(output_path(output))
    names = [species] if isinstance(species, str) else species or ()
    return draw_theory(theory_config(config), None, output, kind, names)


def draw_theory(
    config: Config,
    theory: Theory | None,
    output: str | os.PathLike[str] | None,
    kind: str | None,
    species: Sequence[str],
) -> Figure:
    """As `plot_theory`, with the theory if it has been worked out."""
    with origin_of(config).error_context():
        kind = _checked(config, kind or _default_kind(config, species), species)
    with styled():
        if kind == "wiring":
            figure = wiring_figure(config)
        elif kind == "map":
            figure = attractor_map(config, theory or theory_of(config))
        elif is_searched(kind_of(config)):
            draw = _network_portraits if kind == "portrait" else _network_diagrams
            figure = draw(theory or theory_of(config), species)
        else:
            figure = _portraits(config) if kind == "portrait" else _diagrams(config)
        _add_legend(figure)
    if output is not None:
        save(figure, output)
    return figure


def _default_kind(config: Config, species: Sequence[str]) -> str:
    line = next(lines(config), None)
    if not is_searched(kind_of(config)):
        return "bifurcation" if line and can_follow(line) else "portrait"
    if len(real_keys(config)) == len(varying_keys(config)) == 2 and not species:
        return "map"
    if line:
        return "bifurcation"
    return "wiring" if config.genes and not species else "portrait"


def _checked(config: Config, kind: str, species: Sequence[str]) -> str:
    """Refuses a picture that was asked for and cannot be drawn."""
    searched = is_searched(kind_of(config))
    if species and (not searched or kind in ("map", "wiring")):
        raise InputError("species can be chosen only for a network's portrait or bifurcation")
    if len(species) > _MAX_CHOSEN_SPECIES:
        raise InputError(f"{len(species)} species are too many; choose up to {_MAX_CHOSEN_SPECIES}")
    if kind == "map" and config.degenerate:
        raise BadKey("degenerate", "has curves of steady states, which a map cannot count")
    if kind == "map" and len(varying_keys(config)) != 2:
        raise BadKey("sweep", "needs exactly two keys that vary for a map; fix others with --set")
    if kind == "bifurcation":
        line = next(lines(config), None)
        if line is None:
            example = "network.parameters.k" if searched else "circuit.gamma"
            example = "genes.production" if config.genes else example
            problem = "needs a real value to vary for a bifurcation diagram"
            raise BadKey("sweep", f"{problem}, as {example} = [0.5, 2]")
        if not searched and not can_follow(line):
            problem = f"can be followed for unequal rates only up to N = {FOLLOWED_UNEQUAL_GENES}"
            raise BadKey("sweep", problem)
    return kind


def _portraits(config: Config) -> Figure:
    drawings = _BY_KIND[kind_of(config)]
    stages = ((point, at) for point in build_points(config) for at in range(len(point.models)))
    cases = list(islice(stages, MAX_CASES + 1))
    figure, rows = case_grid(len(cases), drawings.panels_per_case)
    for row, (point, at) in zip(track(rows, "drawing portraits"), cases, strict=False):
        drawings.portrait(row, point.models[at])
        held = held_signals(point.models[at], point.starts[at])
        name_case(row, point.parameters, point.starts[at] if len(point.starts) > 1 else None, held)
    return figure


def _diagrams(config: Config) -> Figure:
    drawings = _BY_KIND[kind_of(config)]
    cases = list(islice(filter(can_follow, lines(config)), MAX_CASES + 1))
    figure, rows = case_grid(len(cases), drawings.panels_per_case)
    for row, line in zip(track(rows, "drawing diagrams"), cases, strict=False):
        drawings.diagram(row, line, bifurcations(line))
        name_case(row, line.others)
    return figure


def _network_portraits(theory: Theory, species: Sequence[str]) -> Figure:
    cases = [(point, at) for point in theory.points for at in range(len(point.stages))]
    figure, rows = case_grid(len(cases), 1)
    for row, (point, at) in zip(track(rows, "drawing portraits"), cases, strict=False):
        stage = point.stages[at]
        assert isinstance(stage, NetworkTheory)
        network.portrait(row[0], stage, _indices(species, stage.species))
        start = point.starts[at] if len(point.starts) > 1 else None
        name_case(row, point.parameters, start, point.held[at])
    return figure


def _network_diagrams(theory: Theory, species: Sequence[str]) -> Figure:
    assert theory.sweep
    cases = theory.sweep.diagrams
    first = theory.points[0].stages[0]
    assert isinstance(first, NetworkTheory)
    shown = _indices(species, first.species)
    if not shown:
        levels = [piece.levels for _, found in cases for piece in found.pieces]
        ranked = first.by_interest(np.vstack([np.empty((0, len(first.species))), *levels]))
        count = np.clip(first.system.size, 1, _MAX_DIAGRAM_SPECIES if len(cases) == 1 else 1)
        shown = ranked[:count]
    figure, rows = case_grid(len(cases), len(shown))
    for row, (line, found) in zip(rows, cases, strict=False):
        network.diagram(row, line, found, shown)
        name_case(row, line.others, theory.points[0].starts[line.stage] if line.stage else None)
    return figure


def _indices(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    for name in wanted:
        if name not in names:
            raise InputError(f"{quote(name)} is not a species; {suggest(str(name), names)}")
    return [names.index(name) for name in dict.fromkeys(wanted)]


def _add_legend(figure: Figure) -> None:
    entries = legend_entries(figure.axes)
    if entries:
        columns = 2 if len(figure.axes) == 1 else 4
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
