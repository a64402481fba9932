"""The default picture: the panels that tell most about a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from matplotlib.figure import Figure

from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.requirements import Requirement, lacking, require
from switchsim.analysis.view import PointView
from switchsim.plots.figure import PAGE_WIDTH, new_figure
from switchsim.plots.kinds import KINDS, check_options, draw_kind
from switchsim.plots.layout import MAX_STAGE_PANELS, FigureLayout, Options
from switchsim.plots.run import paths, schedule
from switchsim.plots.species import MAX_OVERLAID, are_indicators, default_pair, scale_groups
from switchsim.plots.sweep import categories, maps
from switchsim.plots.sweep.axes import Sweep
from switchsim.plots.sweep.values import amount_statistic

_SCHEDULE = "schedule"
_ALONG_STAGES = ("marginals", "fates")
_WIDE_HEIGHT = 1.9  # inches
_SQUARE_HEIGHT = 3.1
_STRIP_MARGIN = 0.35
_MAX_LINES_BESIDE_MAP = 6
_MAX_BARS = 24
_MAX_GROUPED_SPECIES = 16


class Row(NamedTuple):
    """Kinds of plot, side by side."""

    names: Sequence[str]
    height: float
    statistic: str | None = None


def overview(options: Options, sweep: Sweep) -> Figure:
    if len(sweep.indices) == 1:
        return _draw(options, sweep, _rows_for_point(options, sweep.first))
    if sweep.categorical:
        return _draw(options, sweep, _rows_for_conditions(options, sweep))
    counts = [len(scale.values) for scale in sweep.scales.values()]
    if len(counts) == 2 and min(counts) > _MAX_LINES_BESIDE_MAP:
        check_options(options, ["phase"])
        sheet = FigureLayout(options)
        maps.overview_of_maps(sheet, sweep)
        sheet.legend()
        return sheet.figure
    return _draw(options, sweep, _rows_for_sweep(sweep))


def _draw(options: Options, sweep: Sweep, rows: Sequence[Row]) -> Figure:
    check_options(options, [name for row in rows for name in row.names])
    heights = [row.height for row in rows]
    width = categories.width_of(sweep) if sweep.categorical else PAGE_WIDTH
    figure = new_figure(width, sum(heights) + 0.2)
    letters = iter("abcdefgh")
    bands = figure.add_gridspec(len(rows), height_ratios=heights)
    for number, row in enumerate(rows):
        places = bands[number].subgridspec(1, len(row.names), wspace=0.12)
        asked = replace(options, statistic=row.statistic) if row.statistic else options
        for column, name in enumerate(row.names):
            sheet = FigureLayout(asked, places[column])
            if name == _SCHEDULE:
                schedule.schedule(sheet, sweep.first)
            else:
                draw_kind(name, sheet, sweep)
            sheet.axes[0].annotate(
                next(letters),
                (0, 1),
                (-32, 6),
                "axes fraction",
                "offset points",
                weight="bold",
                size=10,
            )
    return figure


def _rows_for_point(options: Options, view: PointView) -> list[Row]:
    chosen = FigureLayout(options).chosen(view)
    groups = scale_groups(view, chosen)
    names = _kinds_for_point(options, view, chosen)
    if not names:
        require(view, Requirement.TIME, "a plot")
    rows = []
    many_stages = len(view.stages) > MAX_STAGE_PANELS and "marginals" in names
    if many_stages and view.recording.time and (values := schedule.scheduled_values(view)):
        rows.append(Row([_SCHEDULE], 0.3 + 0.7 * len(values)))
    if names[0] in ("trajectories", "timecourse"):
        strips = sum(paths.group_heights(groups)) + _STRIP_MARGIN * len(groups)
        rows.append(Row([names.pop(0)], _WIDE_HEIGHT if len(groups) == 1 else strips))
    if many_stages:
        # The last stage alone, which is all that other panels show, is no summary of so many.
        return rows + [Row([name], _WIDE_HEIGHT) for name in _ALONG_STAGES if name in names]
    marginals_apart = (
        len(groups) > 1 and len(chosen) <= _MAX_GROUPED_SPECIES and "marginals" in names
    )
    if marginals_apart:
        names.remove("marginals")
    if len(groups) > 1 and max(map(len, groups)) > MAX_OVERLAID and "timecourse" in names:
        names.remove("timecourse")  # too much for half a row
    if names:
        rows.append(Row(names[:2], 2.7 if marginals_apart else _SQUARE_HEIGHT))
    if marginals_apart:
        rows.append(Row(["marginals"], 2.2))
    return rows


def _kinds_for_point(options: Options, view: PointView, chosen: Sequence[int]) -> list[str]:
    """Those that the file allows, the most telling first."""
    count = len(chosen)
    if view.point.kernel == "ode" and not lacking(view, Requirement.PATHS):
        return ["trajectories", *{2: ["plane"], 3: ["3d"]}.get(count, [])]
    staged = len(view.recording.starts) > 1
    density = ["density"] if _has_telling_pair(options, view, count) else []
    wanted = ["timecourse" if view.exact else "trajectories"]
    if options.exact:
        wanted += [*density, "marginals"]
    if view.fates and view.recording.stop != "never":
        wanted += ["survival", "fates"]
    elif view.fates:
        wanted.append("survival" if lacking(view, Requirement.COURSE) else "fates")
        # The decision is no news where all cells start in one fate.
        if staged and len(set(view.point["first_fate"].tolist())) > 1:
            wanted.append("decision")
    if view.result.config.degenerate:
        if count == 2:
            wanted.append("plane")
    elif staged:
        wanted.append("timecourse")
    elif not view.circuit:
        wanted += [*density, "timecourse"] if view.fates else ["timecourse"]
    if count == 3 and view.circuit:
        wanted += ["3d", "simplex"]
    wanted += [*density, "marginals"]
    wanted += ["correlations"] if count > 2 else ["timecourse", "landscape"]
    return [name for name in dict.fromkeys(wanted) if not lacking(view, KINDS[name].needs)]


def _has_telling_pair(options: Options, view: PointView, count: int) -> bool:
    if not view.recording.pairs:
        return False
    if options.species:
        named = {view.species.index(name) for name in options.species}
        return any(named == set(pair) for pair in view.recording.pairs)
    if view.circuit:
        return count == 2
    return not are_indicators(view, default_pair(view))


def _rows_for_conditions(options: Options, sweep: Sweep) -> list[Row]:
    height = categories.height_of(sweep)
    amounts = amount_statistic(sweep)
    if amounts == "fano":
        amounts = "mean"
    rows = [Row(["fates"], height - 0.2)] if _has_shares(sweep) else []
    if sweep.first.exact and has_fates(sweep.first) and sweep.first.measured_time:
        rows.append(Row(["sweep"], height + 0.2, "final"))
    if options.statistic or not rows or sweep.first.measured_time:
        rows.append(Row(["sweep"], height + 0.2, options.statistic or amounts))
    return rows


def _rows_for_sweep(sweep: Sweep) -> list[Row]:
    first, config = sweep.first, sweep.result.config
    waited = first.recording.stop != "never" and not first.exact
    if len(sweep.scales) > 1:
        rows = [Row(["phase", "sweep"], _SQUARE_HEIGHT)]
    else:
        rows = [Row(["survival" if waited else "bifurcation", "sweep"], _SQUARE_HEIGHT)]
    if config.network and _has_shares(sweep) and len(sweep.indices) <= _MAX_BARS:
        rows.append(Row(["fates"], categories.height_of(sweep)))
    return rows


def _has_shares(sweep: Sweep) -> bool:
    return not lacking(sweep.first, Requirement.FATES)
