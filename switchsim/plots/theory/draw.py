"""The pictures of `switchsim theory`: phase portraits and bifurcation diagrams."""

import os
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.config.schema import Config, origin_of
from switchsim.errors import BadKey, InputError, quote, suggest
from switchsim.loader import load_config
from switchsim.meanfield.bifurcation import FOLLOWED_UNEQUAL_GENES
from switchsim.meanfield.sweep import lines
from switchsim.meanfield.theory import bifurcations, can_follow, check_has_theory
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.point import build_points, describe
from switchsim.plots.figure import format_of, panels, save
from switchsim.plots.style import label, styled
from switchsim.plots.theory import bifurcation as theory_bifurcation
from switchsim.plots.theory import circuit as theory_circuit
from switchsim.plots.theory import degenerate as theory_degenerate
from switchsim.plots.theory.marks import PICTURES, add_legend
from switchsim.progress import track

_KINDS = ("portrait", "bifurcation")
_MAX_ROWS = 6


def plot_theory(
    config: Config | str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
) -> Figure:
    """Draw the mean field, save it if `output` names a PNG, SVG or PDF, and return the figure.

    `kind` is "portrait" or "bifurcation"; by default the second, if the sweep allows it.
    """
    if kind is not None and kind not in _KINDS:
        raise InputError(f"there is no theory plot {quote(kind)}; {suggest(str(kind), _KINDS)}")
    if output is not None:
        format_of(Path(output))
    if not isinstance(config, Config):
        config = load_config(config)
    check_has_theory(config)
    line = next(lines(config), None)
    followed = line is not None and can_follow(line)
    if kind == "bifurcation" and not followed:
        problem = (
            f"can be followed for unequal rates only up to N = {FOLLOWED_UNEQUAL_GENES}"
            if line
            else "needs a real value to vary for a bifurcation diagram, as circuit.gamma = [0.5, 2]"
        )
        with origin_of(config).error_context():
            raise BadKey("sweep", problem)
    with styled():
        figure = _diagrams(config) if followed and kind != "portrait" else _portraits(config)
        add_legend(figure)
    if output is not None:
        save(figure, output)
    return figure


def _grid(config: Config, cases: int) -> tuple[Figure, list[list[Axes]]]:
    """For each case shown, axes for both pictures of a circuit, or for the one of the appendix."""
    shown, each = min(cases, _MAX_ROWS), 2 if config.circuit else 1
    figure, axes = panels(shown * each, 2 if config.circuit else None, size=(3.6, 3.4))
    if cases > shown:
        figure.suptitle(f"The first {shown} cases; choose others with --set")
    return figure, [axes[at : at + each] for at in range(0, len(axes), each)]


def _portraits(config: Config) -> Figure:
    every = (
        (model, [describe(point.parameters), f"from time {start:g}" * (len(point.starts) > 1)])
        for point in build_points(config)
        for start, model in zip(point.starts, point.models, strict=True)
    )
    cases = list(islice(every, _MAX_ROWS + 1))
    figure, rows = _grid(config, len(cases))
    for row, (model, words) in zip(track(rows, "drawing portraits"), cases, strict=False):
        case = label(", ".join(filter(None, words)), 56)
        if isinstance(model, Circuit):
            for axes, basal in zip(row, PICTURES, strict=True):
                theory_circuit.portrait(axes, model, basal)
        else:
            assert isinstance(model, Degenerate)
            theory_degenerate.portrait(row[0], model)
        for axes in row:
            axes.set_title(f"{case}\n{axes.get_title()}".strip())
    return figure


def _diagrams(config: Config) -> Figure:
    swept = list(islice(filter(can_follow, lines(config)), _MAX_ROWS + 1))
    figure, rows = _grid(config, len(swept))
    for row, line in zip(track(rows, "drawing diagrams"), swept, strict=False):
        found = bifurcations(line)
        for axes, basal in zip(row, PICTURES if config.circuit else [None], strict=True):
            theory_bifurcation.diagram(axes, line, basal, [b for b in found if b.basal is basal])
            axes.set_title(f"{label(describe(line.others), 56)}\n{axes.get_title()}".strip())
    return figure
