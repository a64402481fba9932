"""The default picture: the panels that tell most about a file."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.requirements import Requirement, lacking, require
from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.plots.figure import PAGE_WIDTH, new_figure
from switchsim.plots.kinds import KINDS, check_options, draw_kind
from switchsim.plots.layout import MAX_STAGE_PANELS, FigureLayout
from switchsim.plots.models import (
    counts_molecules,
    has_like_genes,
    has_many_genes,
    has_similar_scales,
)
from switchsim.plots.options import Options
from switchsim.plots.run import schedule, signals, time_series
from switchsim.plots.species import (
    MAX_OVERLAID,
    are_indicators,
    default_pair,
    lacks_pair_of_amounts,
    scale_groups,
)
from switchsim.plots.sweep import categories, maps
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.statistics import amount_statistic

_SCHEDULE = "schedule"  # a panel that only an overview has
_ALONG_STAGES = ("marginals", "fates")
_MAX_LINES_BESIDE_MAP = 6
_MAX_BARS = 24
_MAX_GROUPED_SPECIES = 16

# Heights, in inches.
_WIDE_HEIGHT = 1.9
_SQUARE_HEIGHT = 3.1
_HEIGHT_ABOVE_MARGINALS = 2.7
_MARGINALS_HEIGHT = 2.2
_SCHEDULE_STRIP_HEIGHT = 0.7
_SCHEDULE_MARGIN = 0.3
_STRIP_MARGIN = 0.35
_LABEL_HEIGHT = 0.2

_COLUMN_GAP = 0.12  # of a panel's width
_LETTER_OFFSET = (-32, 6)  # points from the top left corner of a panel


class Row(NamedTuple):
    """Kinds of plot, side by side."""

    kinds: Sequence[str]
    height: float
    statistic: str | None = None


def overview(options: Options, sweep: Sweep) -> Figure:
    if not sweep.first.traits.has_trajectories and not sweep.first.measured_time:
        return _without_stationary_law(options, sweep)
    if len(sweep) == 1:
        return _draw(options, sweep, _rows_for_point(options, sweep.first))
    if sweep.categorical:
        return _draw(options, sweep, _rows_for_conditions(options, sweep))
    counts = [len(scale.values) for scale in sweep.scales.values()]
    if len(counts) == 2 and min(counts) > _MAX_LINES_BESIDE_MAP:
        check_options(options, ["phase"])
        layout = FigureLayout(options)
        maps.overview_of_maps(layout, sweep)
        layout.add_legend()
        return layout.figure
    return _draw(options, sweep, _rows_for_sweep(sweep))


def _without_stationary_law(options: Options, sweep: Sweep) -> Figure:
    """A solution that follows time alone."""
    first = sweep.first
    if options.statistic and len(sweep) > 1:
        kind = "sweep"
    elif lacking(first, Requirement.COURSE):
        raise InputError(
            f"{sweep.result.name}: has neither a stationary law nor a time course to draw; "
            "solve it again with --timecourse, or without --no-stationary"
        )
    elif len(sweep) == 1:
        return _draw(options, sweep, _rows_for_point(options, first))
    else:
        kind = "timecourse"
    check_options(options, [kind])
    return draw_kind(kind, FigureLayout(options), sweep)


def _draw(options: Options, sweep: Sweep, rows: Sequence[Row]) -> Figure:
    check_options(options, [kind for row in rows for kind in row.kinds])
    heights = [row.height for row in rows]
    width = categories.width_of(sweep) if sweep.categorical else PAGE_WIDTH
    figure = new_figure(width, sum(heights) + _LABEL_HEIGHT)
    letters = iter(ascii_lowercase)
    bands = figure.add_gridspec(len(rows), height_ratios=heights)
    for position, row in enumerate(rows):
        places = bands[position].subgridspec(1, len(row.kinds), wspace=_COLUMN_GAP)
        row_options = replace(options, statistic=row.statistic or options.statistic)
        for column, kind in enumerate(row.kinds):
            layout = FigureLayout(row_options, places[column])
            if kind == _SCHEDULE:
                schedule.schedule(layout, sweep.first)
            else:
                draw_kind(kind, layout, sweep)
            if len(rows) > 1 or len(row.kinds) > 1:
                _add_letter(layout.axes[0], next(letters))
    return figure


def _add_letter(axes: Axes, letter: str) -> None:
    axes.annotate(
        letter,
        xy=(0, 1),
        xycoords="axes fraction",
        xytext=_LETTER_OFFSET,
        textcoords="offset points",
        weight="bold",
        size=10,
    )


def _rows_for_point(options: Options, view: PointView) -> list[Row]:
    species = FigureLayout(options).species(view)
    groups = scale_groups(view, species)
    kinds = _kinds_for_point(options, view, len(species))
    if not kinds:
        require(view, Requirement.TIME, "a plot")
    many_stages = len(view.stages) > MAX_STAGE_PANELS and "marginals" in kinds

    rows = []
    if many_stages and view.recording.time and (keys := schedule.scheduled_values(view)):
        rows.append(Row([_SCHEDULE], _SCHEDULE_MARGIN + _SCHEDULE_STRIP_HEIGHT * len(keys)))
    if kinds[0] in ("trajectories", "timecourse"):
        strips = time_series.group_heights(time_series.panel_groups(view, species))
        height = sum(strips) + _STRIP_MARGIN * len(strips)
        if len(strips) == 1:
            height = _WIDE_HEIGHT
        height += signals.STRIP_HEIGHT * len(signals.shown(FigureLayout(options), view))
        rows.append(Row([kinds.pop(0)], height))
    if many_stages:
        # The last stage alone, which is all that other panels show, is no summary of so many.
        return rows + [Row([kind], _WIDE_HEIGHT) for kind in _ALONG_STAGES if kind in kinds]
    return rows + _lower_rows(kinds, groups)


def _lower_rows(kinds: Sequence[str], groups: Sequence[Sequence[int]]) -> list[Row]:
    """The first two kinds side by side; then the marginals, if they need a whole row."""
    sizes = [len(group) for group in groups]
    several = len(groups) > 1
    marginals_apart = several and sum(sizes) <= _MAX_GROUPED_SPECIES and "marginals" in kinds
    too_wide = set()  # for half a row
    if marginals_apart:
        too_wide.add("marginals")
    if several and max(sizes) > MAX_OVERLAID:
        too_wide.add("timecourse")
    halves = [kind for kind in kinds if kind not in too_wide][:2]

    rows = []
    if halves:
        rows.append(Row(halves, _HEIGHT_ABOVE_MARGINALS if marginals_apart else _SQUARE_HEIGHT))
    if marginals_apart:
        rows.append(Row(["marginals"], _MARGINALS_HEIGHT))
    return rows


def _kinds_for_point(options: Options, view: PointView, species_count: int) -> list[str]:
    """Those that the file allows, the most informative first."""
    traits = view.traits
    if not traits.stochastic and not lacking(view, Requirement.PATHS):
        in_phase_space = {2: ["plane"], 3: ["3d"]}
        return ["trajectories", *in_phase_space.get(species_count, [])]

    density = ["density"] if _has_informative_pair(options, view, species_count) else []
    wanted = ["trajectories" if traits.has_trajectories else "timecourse"]
    if options.exact:
        wanted += [*density, "marginals"]
    wanted += _kinds_for_fates(view)
    if not counts_molecules(view):
        if species_count == 2:
            wanted.append("plane")
    elif view.scheduled:
        wanted.append("timecourse")
    elif has_many_genes(view):
        wanted += ["correlations", "timecourse"]
    elif not has_like_genes(view):
        if view.fates:
            wanted += density
        wanted.append("timecourse")
    if species_count == 3 and has_like_genes(view):
        wanted += ["3d", "simplex"]
    wanted += [*density, "marginals"]
    wanted += ["correlations"] if species_count > 2 else ["timecourse", "landscape"]
    return [kind for kind in dict.fromkeys(wanted) if not lacking(view, KINDS[kind].needs)]


def _kinds_for_fates(view: PointView) -> list[str]:
    if not view.fates:
        return []
    if view.recording.stop != "never":
        return ["survival", "fates"]
    kinds = ["survival" if lacking(view, Requirement.COURSE) else "fates"]
    if view.scheduled and _has_decision_to_make(view):
        kinds.append("decision")
    return kinds


def _has_decision_to_make(view: PointView) -> bool:
    """Not if all cells start in one fate, nor if most have a named one before the last stage."""
    if len(set(view.point["first_fate"].tolist())) <= 1:
        return False
    committed = view.point["entry_fate"][:, -1] >= 0
    return not (view.recording.named_fates and committed.mean() > 0.5)


def _has_informative_pair(options: Options, view: PointView, species_count: int) -> bool:
    if not view.recording.pairs:
        return False
    if options.species:
        named = {view.species.index(name) for name in options.species}
        return any(named == set(pair) for pair in view.recording.pairs)
    if has_like_genes(view) or has_many_genes(view):
        return species_count == 2
    return not lacks_pair_of_amounts(view) and not are_indicators(view, default_pair(view))


def _rows_for_conditions(options: Options, sweep: Sweep) -> list[Row]:
    first = sweep.first
    height = categories.height_of(sweep)
    amounts = amount_statistic(sweep)
    if amounts == "fano":
        amounts = "mean"
    rows = []
    if _has_simulated_fates(sweep):
        rows.append(Row(["fates"], height - _LABEL_HEIGHT))
        if first.recording.named_fates:
            amounts = "final_mean"  # as the shares are; a time average has the way there in it
    if not first.traits.has_trajectories and has_fates(first):
        rows.append(Row(["sweep"], height + _LABEL_HEIGHT, "final"))
    if options.statistic or not rows or first.measured_time:
        rows.append(Row(["sweep"], height + _LABEL_HEIGHT, options.statistic or amounts))
    return rows


def _rows_for_sweep(sweep: Sweep) -> list[Row]:
    first = sweep.first
    if len(sweep.scales) > 1:
        kinds = ["phase", "sweep"]
    elif first.recording.stop != "never" and first.traits.has_trajectories:
        kinds = ["survival", "sweep"]
    else:
        kinds = ["bifurcation", "sweep"]
    rows = [Row(kinds, _SQUARE_HEIGHT)]
    if not has_similar_scales(first) and _has_simulated_fates(sweep) and len(sweep) <= _MAX_BARS:
        rows.append(Row(["fates"], categories.height_of(sweep)))
    return rows


def _has_simulated_fates(sweep: Sweep) -> bool:
    return not lacking(sweep.first, Requirement.FATES)
