"""Drawing a results file: one kind of plot, or an overview of the most telling ones."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.analysis.comparison import counterpart, mismatch
from switchsim.analysis.output import emptiness, notice, warn_if_partial
from switchsim.analysis.selection import PointChoice, Source, opened, select_points, show
from switchsim.analysis.view import PointView
from switchsim.errors import InputError, quote, suggest
from switchsim.plots.figure import format_of, save
from switchsim.plots.kinds import KINDS, check_options, draw_kind
from switchsim.plots.layout import FigureLayout, Options
from switchsim.plots.overview import overview
from switchsim.plots.style import label, styled
from switchsim.plots.sweep.axes import Sweep

OVERVIEW = "overview"


@np.errstate(all="ignore")  # what cannot be estimated is left blank
def plot(
    result: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str = OVERVIEW,
    point: PointChoice = None,
    stage: int | None = None,
    species: str | Sequence[str] = (),
    statistic: str | None = None,
    against: str | None = None,
    exact: Source | None = None,
    trajectories: int | None = None,
    per_polymerase: bool = False,
    log: bool = False,
    title: str | None = None,
    axes: Axes | None = None,
) -> Figure:
    """Draw a result, save it if `output` names a PNG, SVG or PDF, and return the figure.

    The options are those of `switchsim plot`. Given `axes`, it draws one panel there.
    """
    name = kind.strip().lower()
    if name not in (OVERVIEW, *KINDS):
        raise InputError(f"there is no plot {quote(kind)}; {suggest(name, [OVERVIEW, *KINDS])}")
    if output is not None:
        format_of(Path(output))
    if trajectories is not None and trajectories < 1:
        raise InputError(f"cannot draw {trajectories} trajectories; ask for 1 or more")
    if axes is not None and (name == OVERVIEW or (name == "3d") != (axes.name == "3d")):
        raise InputError('axes take one kind of plot, and "3d" alone takes 3-D axes')
    with ExitStack() as stack, styled():
        run = stack.enter_context(opened(result))
        solution = None if exact is None else stack.enter_context(opened(exact))
        names = [species] if isinstance(species, str) else list(species)
        options = Options(names, statistic, against, solution, trajectories, per_polymerase, log)
        sweep = Sweep(run, select_points(run, point), stage)
        if not sweep.indices:
            raise emptiness(run)
        first = sweep.first
        if name == "density" and len(first.species) == 1:
            name = "marginals"
        if name == OVERVIEW:
            figure = overview(options, sweep)
        else:
            check_options(options, [name])
            figure = draw_kind(name, FigureLayout(options, axes), sweep)
        warn_if_partial(run)
        if solution and (text := mismatch(first, counterpart(first, solution))):
            warnings.warn(text, stacklevel=3)
        if axes is None:
            _head(figure, _caveats(sweep, first) if title is None else [title])
        elif title:
            axes.set_title(label(title, 200), loc="left")
        if output is not None:
            save(figure, output)
    return figure


def _caveats(sweep: Sweep, first: PointView) -> list[str]:
    """What a reader of the picture alone must know."""
    held = (item for item in first.point.parameters.items() if item[0] not in sweep.scales)
    lines = [", ".join(f"{key} = {show(value)}" for key, value in held)]
    if approximate := first.traits.approximation:
        lines.append(f"approximate: {approximate}")
    if partial := notice(sweep.result):
        lines.append(partial.split(";")[0])
    return lines


def _head(figure: Figure, lines: list[str]) -> None:
    width = int(figure.get_figwidth() * 15)
    wrapped = [
        row for line in (*lines, figure.get_suptitle()) for row in textwrap.wrap(line, width)
    ]
    if wrapped:
        figure.suptitle("\n".join(label(row, width) for row in wrapped), size=8)
