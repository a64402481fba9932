"""The pictures of `switchsim theory`: phase portraits, bifurcation diagrams and wirings."""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.config.dotted import short_keys
from switchsim.config.schema import Config, origin_of
from switchsim.endings import output_path
from switchsim.errors import BadKey, InputError, quote, suggest
from switchsim.loader import ConfigSource, as_config
from switchsim.meanfield.bifurcation import FOLLOWED_UNEQUAL_GENES, Bifurcation
from switchsim.meanfield.sweep import Line, lines
from switchsim.meanfield.theory import bifurcations, can_follow, check_has_theory, held_signals
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.kinds import kind_of
from switchsim.model.point import build_points, describe
from switchsim.model.protocol import Model
from switchsim.plots.figure import format_of, panels, save
from switchsim.plots.legends import legend_entries
from switchsim.plots.style import label, styled, written
from switchsim.plots.theory import circuit, degenerate
from switchsim.plots.theory.wiring import wiring_figure
from switchsim.progress import track

_KINDS = ("portrait", "bifurcation", "wiring")
_MAX_CASES = 6
_MAX_CASE_NAME = 56  # characters
_PANEL_SIZE = (3.6, 3.4)


class _Drawings(NamedTuple):
    """How one kind of model is drawn. A case is a model, or a line through a sweep."""

    panels_per_case: int
    portrait: Callable[[Sequence[Axes], Any], None]
    diagram: Callable[[Sequence[Axes], Line, Sequence[Bifurcation]], None]


_BY_KIND: dict[type[Model], _Drawings] = {
    Circuit: _Drawings(2, circuit.portraits, circuit.diagrams),
    Degenerate: _Drawings(1, degenerate.portrait, degenerate.diagram),
}


def plot_theory(
    config: ConfigSource, output: str | os.PathLike[str] | None = None, *, kind: str | None = None
) -> Figure:
    """Draw the mean field, save it if `output` names a PNG, SVG or PDF, and return the figure.

    `kind` is "portrait" or "bifurcation"; by default the second, if the sweep allows it. A
    [genes] model has "wiring".
    """
    if kind is not None and kind not in _KINDS:
        raise InputError(f"there is no theory plot {quote(kind)}; {suggest(str(kind), _KINDS)}")
    if output is not None:
        format_of(output_path(output))
    config = as_config(config)
    with styled():
        if kind == "wiring" or (kind is None and config.genes):
            figure = wiring_figure(config)
        else:
            figure = _mean_field(config, kind)
        _add_legend(figure)
    if output is not None:
        save(figure, output)
    return figure


def _mean_field(config: Config, kind: str | None) -> Figure:
    check_has_theory(config)
    drawings = _BY_KIND[kind_of(config)]
    if _draws_diagrams(config, kind):
        return _diagrams(config, drawings)
    return _portraits(config, drawings)


def _draws_diagrams(config: Config, kind: str | None) -> bool:
    """Refuses diagrams that were asked for and cannot be drawn."""
    if kind == "portrait":
        return False
    line = next(lines(config), None)
    if line is not None and can_follow(line):
        return True
    if kind is None:
        return False
    if line is None:
        problem = (
            "needs a real value to vary for a bifurcation diagram, as circuit.gamma = [0.5, 2]"
        )
    else:
        problem = f"can be followed for unequal rates only up to N = {FOLLOWED_UNEQUAL_GENES}"
    with origin_of(config).error_context():
        raise BadKey("sweep", problem)


def _portraits(config: Config, drawings: _Drawings) -> Figure:
    cases = list(islice(_named_models(config), _MAX_CASES + 1))
    figure, rows = _grid(len(cases), drawings.panels_per_case)
    for row, (name, model) in zip(track(rows, "drawing portraits"), cases, strict=False):
        drawings.portrait(row, model)
        _name_case(row, name)
    return figure


def _named_models(config: Config) -> Iterator[tuple[str, Model]]:
    """That of each stage of each point."""
    for point in build_points(config):
        for start, model in zip(point.starts, point.models, strict=True):
            parts = [describe(point.parameters)] if point.parameters else []
            if len(point.starts) > 1:
                parts.append(f"from time {written(start)}")
            held = held_signals(model, start)
            parts += [
                f"{name} held at {written(held[key])}" for key, name in short_keys(held).items()
            ]
            yield ", ".join(parts), model


def _diagrams(config: Config, drawings: _Drawings) -> Figure:
    cases = list(islice(filter(can_follow, lines(config)), _MAX_CASES + 1))
    figure, rows = _grid(len(cases), drawings.panels_per_case)
    for row, line in zip(track(rows, "drawing diagrams"), cases, strict=False):
        drawings.diagram(row, line, bifurcations(line))
        _name_case(row, describe(line.others))
    return figure


def _grid(cases: int, panels_per_case: int) -> tuple[Figure, list[list[Axes]]]:
    """The axes of each case that there is room for. Those of one case make a row."""
    shown = min(cases, _MAX_CASES)
    columns = panels_per_case if panels_per_case > 1 else None
    figure, grid = panels(shown * panels_per_case, columns, _PANEL_SIZE)
    if cases > shown:
        figure.suptitle(f"The first {shown} cases; choose others with --set")
    starts = range(0, len(grid), panels_per_case)
    return figure, [grid[start : start + panels_per_case] for start in starts]


def _name_case(row: Sequence[Axes], name: str) -> None:
    for axes in row:
        axes.set_title(f"{label(name, _MAX_CASE_NAME)}\n{axes.get_title()}".strip())


def _add_legend(figure: Figure) -> None:
    entries = legend_entries(figure.axes)
    if entries:
        columns = 2 if len(figure.axes) == 1 else 4
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
