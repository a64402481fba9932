"""The kinds of plot that a result of `rare` has, and its overview."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.analysis.selection import refuse_for_rare
from switchsim.errors import InputError
from switchsim.model.network.notices import SIGNED_LAWS
from switchsim.plots.layout import FigureLayout
from switchsim.plots.legends import legends_above
from switchsim.plots.options import Options
from switchsim.plots.rare.levels import levels
from switchsim.plots.rare.paths import paths, time_course
from switchsim.plots.rare.sweep import across_sweep
from switchsim.plots.rare.view import NOT_TRUSTED, RareView
from switchsim.plots.style import GREY
from switchsim.plots.sweep.points import Sweep
from switchsim.report.numbers import integer, listed
from switchsim.report.rare.data import SIGNED_NOTICE
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.splitting.runner.stored import profiles_of
from switchsim.splitting.runner.verdict import trust_of

# With the fields of `Options` that each heeds. Every scale of rates is logarithmic already.
RARE_KINDS = {
    "overview": ("species", "trajectories", "log"),
    "paths": ("species", "trajectories"),
    "trajectories": ("species", "trajectories"),
    "levels": ("species", "log"),
    "sweep": ("against", "log"),
}

_PANEL_SIZE = (3.8, 3.3)
_OVERVIEW_PANEL_SIZE = (3.1, 3.1)
_COURSE_SIZE = (3.0, 2.3)
_CAVEAT_HEIGHT = 0.3  # inches, for its line of the heading and a longer legend
_MAX_COURSES = 12
_MAX_LISTED = 4
_NO_PATH = "no path was kept"


def draw_rare(name: str, options: Options, sweep: Sweep, axes: Axes | None) -> Figure:
    result = sweep.result
    if name not in RARE_KINDS:
        raise InputError(
            f"{result.name}: is from `rare`, which has no plot {name}; "
            f"choose from {', '.join(RARE_KINDS)}"
        )
    if name == "overview" and len(sweep) > 1:
        name = "sweep"
    refuse_for_rare(result, stage=sweep.stage)
    for option in options.given():
        if option not in RARE_KINDS[name]:
            flag = "--" + option.replace("_", "-")
            raise InputError(f"{flag} means nothing to the plot {name} of `rare`; remove it")
    layout = FigureLayout(options, axes)
    if name == "sweep":
        across_sweep(layout, sweep)
        layout.add_legend()
    elif len(sweep) == 1:
        _draw_point(
            name, layout, RareView(result, result.rare_point(sweep.indices[0]), options.species)
        )
    else:
        raise InputError(
            f"{result.name}: the plot {name} is of one sweep point, and there are "
            f"{integer(len(sweep))}; choose one, as in --point {sweep.indices[0]}"
        )
    if axes is None:
        room = _CAVEAT_HEIGHT * len(rare_caveats(sweep))
        layout.figure.set_figheight(layout.figure.get_figheight() + room)
    return layout.figure


def rare_caveats(sweep: Sweep) -> list[str]:
    """What a reader of the picture alone must know, beyond what holds for any result."""
    points = [sweep.result.rare_point(index) for index in sweep.indices]
    lines = [SIGNED_NOTICE] if any(SIGNED_LAWS in point.notes for point in points) else []
    doubted = [_estimate_name(point, fates) for point in points for fates in trust_of(point).doubts]
    if doubted:
        where = " at some points" if len(points) > 1 else ""
        names = listed(dict.fromkeys(doubted), _MAX_LISTED)
        lines.append(f"{NOT_TRUSTED}{where}: {names}; `analyze` says why")
    if len(points) == 1 and len(points[0]["path"]):
        lines += _without_path(points[0])
    return lines


def _estimate_name(point: RarePoint, fates: tuple[int, ...]) -> str:
    names = " → ".join(point.fates[fate] for fate in fates)
    if len(fates) > 1:
        return names
    return f"lifetime of {names}" if "lifetime" in point.arrays else f"reaching {names}"


def _without_path(point: RarePoint) -> list[str]:
    """Paths come from the first few replicates, in which a route may have had no arrival."""
    names = []
    for route, profile in enumerate(profiles_of(point)):
        if route not in point["path_route"]:
            source = " or ".join(point.fates[fate] for fate in profile.source) or "start"
            names.append(f"{source} → {point.fates[profile.target]}")
    return [f"{_NO_PATH} of {listed(names, _MAX_LISTED)}"] if names else []


def _draw_point(name: str, layout: FigureLayout, view: RareView) -> None:
    if not len(view.point["state"]):
        raise InputError(f"{view.result.name}: its pilot has not ended; `analyze` says what to do")
    count = layout.options.trajectories and int(layout.options.trajectories)
    if name == "overview" and view.paths:
        _overview(layout, view, count)
        return
    if name in ("overview", "paths"):
        axes = layout.panel(_PANEL_SIZE)
        paths(axes, view, count)
        if not view.paths:
            axes.set_title(_why_no_paths(view), color=GREY)
    elif name == "levels" and view.paths:
        levels(layout.panel(_PANEL_SIZE), view)
    elif name == "trajectories" and view.paths:
        _courses(layout, view, count)
    else:
        raise InputError(f"{view.result.name}: has no {name} to draw: {_why_no_paths(view)}")
    layout.add_legend()


def _courses(layout: FigureLayout, view: RareView, count: int | None) -> None:
    """A panel for every route."""
    total = len(view.profiles)
    routes = view.travelled_routes[:1] if layout.single else range(min(total, _MAX_COURSES))
    for axes, route in zip(layout.panels(len(routes), size=_COURSE_SIZE), routes, strict=True):
        axes.set_title(view.route_name(route), loc="left")
        if route in view.travelled_routes:
            time_course(axes, view, route, count)
        else:
            axes.text(0.5, 0.5, _NO_PATH, color=GREY, ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
    if len(routes) < total and not layout.single:
        layout.figure.suptitle(f"{len(routes)} of {total} routes; `export` has them all")


def _why_no_paths(view: RareView) -> str:
    if not view.point.replicates:
        return "no replicate has ended yet"
    if view.profiles:
        return "no split cell arrived" if not view.point["arriving"].any() else _NO_PATH
    if view.point.relative_error or view.point.ended_by is Ending.ERROR:
        return "nothing that was seen is rare, so no path was split"
    return "no switch was found"


def _overview(layout: FigureLayout, view: RareView, count: int | None) -> None:
    """With one species, the paths are a time course already."""
    has_course = len(view.species) > 1
    grid = layout.panels(3 if has_course else 2, size=_OVERVIEW_PANEL_SIZE)
    paths(grid[0], view, count)
    if has_course:
        route = max(view.travelled_routes, key=lambda at: view.profiles[at].arriving)
        time_course(grid[1], view, route, count)
    levels(grid[-1], view)
    legends_above(grid)
