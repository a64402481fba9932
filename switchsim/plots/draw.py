"""Drawing a results file: one kind of plot, or an overview of the most informative."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.analysis.comparison import counterpart, mismatch
from switchsim.analysis.partial import no_points_error, partial_notice, warn_if_partial
from switchsim.analysis.selection import PointChoice, Source, opened, select_points, swept_name
from switchsim.analysis.view import PointView
from switchsim.endings import output_path
from switchsim.errors import InputError, quote, suggest
from switchsim.plots.figure import format_of, save
from switchsim.plots.kinds import KINDS, check_options, draw_kind
from switchsim.plots.layout import FigureLayout
from switchsim.plots.options import Options
from switchsim.plots.overview import overview
from switchsim.plots.rare.kinds import RARE_KINDS, draw_rare, rare_caveats
from switchsim.plots.species import lacks_pair_of_amounts
from switchsim.plots.style import label, styled
from switchsim.plots.sweep.points import Sweep

OVERVIEW = "overview"

_MAX_TITLE = 200  # characters
_HEADING_CHARACTERS_PER_INCH = 15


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
    name = str(kind).strip().lower()
    known = [OVERVIEW, *KINDS, *RARE_KINDS]
    if name not in known:
        raise InputError(f"there is no plot {quote(kind)}; {suggest(name, known)}")
    if output is not None:
        format_of(output_path(output))
    if trajectories is not None and not (isinstance(trajectories, Real) and trajectories >= 1):
        raise InputError(f"cannot draw {quote(trajectories)} trajectories; ask for 1 or more")
    if axes is not None and (name == OVERVIEW or (name == "3d") != (axes.name == "3d")):
        raise InputError('axes take one kind of plot, and "3d" alone takes 3-D axes')

    with ExitStack() as stack, styled():
        run = stack.enter_context(opened(result))
        solution = None if exact is None else stack.enter_context(opened(exact))
        sweep = Sweep(run, select_points(run, point), stage, solution)
        if not sweep.indices:
            raise no_points_error(run)
        options = Options(
            species=[species] if isinstance(species, str) else list(species),
            statistic=statistic,
            against=against,
            exact=solution,
            trajectories=trajectories,
            per_polymerase=per_polymerase,
            log=log,
        )
        figure = _draw(name, options, sweep, axes)
        warn_if_partial(run)
        if solution and (warning := mismatch(sweep.first, counterpart(sweep.first, solution))):
            warnings.warn(warning, stacklevel=3)
        if axes is None:
            _add_heading(figure, _caveats(sweep) if title is None else [title])
        elif title:
            axes.set_title(label(title, _MAX_TITLE), loc="left")
        if output is not None:
            save(figure, output)
    return figure


def _draw(name: str, options: Options, sweep: Sweep, axes: Axes | None) -> Figure:
    if sweep.result.rare:
        return draw_rare(name, options, sweep, axes)
    if name == OVERVIEW:
        return overview(options, sweep)
    if name not in KINDS:
        raise InputError(
            f"{sweep.result.name}: has no plot {name}, which is one of `switchsim rare`"
        )
    if name == "density" and not _has_joint_to_show(sweep.first, options):
        name = "marginals"
    check_options(options, [name])
    return draw_kind(name, FigureLayout(options, axes), sweep)


def _has_joint_to_show(view: PointView, options: Options) -> bool:
    if len(view.species) == 1:
        return False
    return bool(options.species) or not lacks_pair_of_amounts(view)


def _caveats(sweep: Sweep) -> list[str]:
    """What a reader of the picture alone must know."""
    parameters = sweep.result.parameters(sweep.indices[0])
    held = [key for key in parameters if key not in sweep.scales]
    lines = [", ".join(f"{key} = {swept_name(key, parameters[key])}" for key in held)]
    if sweep.result.rare:
        lines += rare_caveats(sweep)
    elif sweep.first.traits.approximation:
        lines.append(f"approximate: {sweep.first.traits.approximation}")
    if partial := partial_notice(sweep.result):
        without_remedy = partial.split(";")[0]
        lines.append(without_remedy)
    return lines


def _add_heading(figure: Figure, lines: Sequence[str]) -> None:
    """Above whatever heading the plot gave itself."""
    width = int(figure.get_figwidth() * _HEADING_CHARACTERS_PER_INCH)
    rows = []
    for line in *lines, *figure.get_suptitle().splitlines():
        rows += textwrap.wrap(line, width)
    if rows:
        figure.suptitle("\n".join(label(row, width) for row in rows), size=8)
