"""A sweep on the screen, with a row for each point. Only what a row shows is computed."""

import functools
import itertools
import operator
from collections.abc import Collection, Sequence
from typing import NamedTuple

from switchsim.analysis import totals
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.names import defining_species
from switchsim.analysis.selection import swept_name
from switchsim.analysis.statistics import STATISTICS
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.config.changes import Sweep
from switchsim.config.dotted import short_keys
from switchsim.report.analyze.chosen import ChosenPoints
from switchsim.report.analyze.fates import fate_cells, share_cells
from switchsim.report.analyze.point import describe_differentiation, kind_name, ordered_warnings
from switchsim.report.analyze.species import mean_text
from switchsim.report.analyze.to_rare import Unseen, describe_rare_command, unseen
from switchsim.report.numbers import (
    NONE,
    bounded,
    count,
    listed,
    percent_with_error,
    plural,
    with_error,
)
from switchsim.report.screen import WARNING, Screen, name

Column = tuple[str, str]  # what it holds, and its title
Row = dict[Column, str]

_MAX_WARNED_POINTS = 12
_MAX_REGIMES = 3
_MAX_DRAWN_KEYS = 4
_TITLES = {"final_mean": "at the end", "fano": "Fano"}  # where not the statistic's name
# A column of these is left out where every cell has the value.
_NOTHING_TO_TELL = {"undecided": "0%", "commitment": "0"}


class _Point(NamedTuple):
    """All that the screen needs of one point."""

    row: Row
    events: int
    trajectories: int
    approximation: str | None
    has_warnings: bool
    differentiation: bool
    marks_a_fate: bool
    shares: Row  # of every fate, if the sweep is one over categories
    has_lifetimes: bool  # whether any is more than a bound
    unseen: Unseen


def _point(over_categories: bool, summary: Summary, species: Sequence[str]) -> _Point:
    view = summary.view
    if _shows_averages(over_categories, summary, species):
        has_warnings = summary.has_warnings
    else:
        has_warnings = any(summary.warnings_without_averages())
    return _Point(
        _row(summary, species),
        totals.events(view),
        view.trajectories,
        view.traits.approximation,
        has_warnings,
        summary.differentiation,
        _marks_a_fate(summary),
        share_cells(summary.fates) if summary.fates and over_categories else {},
        bool(summary.fates and any(one.measured for one in summary.fates.latest.lifetimes)),
        unseen(summary),
    )


def _shows_averages(over_categories: bool, summary: Summary, species: Sequence[str]) -> bool:
    """A screen of named fates has no mean unless asked, since no one species stands for them."""
    return bool(species) or not (over_categories and summary.view.recording.named_fates)


def describe_sweep(screen: Screen, chosen: ChosenPoints) -> None:
    over_categories = _is_over_categories(chosen.result.config.sweep)
    points = list(chosen.each(functools.partial(_point, over_categories)))
    last = chosen.summary(chosen.indices[-1])
    screen.line("sweep", _work(points, last.view))
    for approximation in dict.fromkeys(point.approximation for point in points):
        if approximation:
            screen.line("approximate", approximation, WARNING)
    if drawn := last.view.recording.drawn:
        screen.line("drawn", f"{listed(drawn, _MAX_DRAWN_KEYS)}, for each cell")
    shows_averages = _shows_averages(over_categories, last, chosen.species)
    if shows_averages and any(point.differentiation for point in points):
        describe_differentiation(screen)
    rows = [point.row for point in points]
    if not chosen.species and all(point.marks_a_fate for point in points):
        rows = [_without(row, {"mean"}) for row in rows]
    keys = 1 + len(last.view.point.parameters)
    if any(point.shares for point in points):
        _describe_shares(screen, points, keys, last.view)
        left_out = {"final", "undecided"}
        if not any(point.has_lifetimes for point in points):
            left_out.add("lifetime")
        if not shows_averages:
            left_out.add("mean")
        rows = [_without(row, left_out) for row in rows]
    _describe_rows(screen, rows, keys)
    if last.stages and last.fates:
        screen.line("stages", "lifetimes are of the last stage; add --stage K for another")
    lacking = functools.reduce(operator.or_, (point.unseen for point in points))
    describe_rare_command(screen, last.view, lacking)
    warned = list(itertools.compress(chosen.indices, (point.has_warnings for point in points)))
    if warned:
        first = chosen.summary(warned[0])
        if shows_averages:
            warning = ordered_warnings(first)[0]
        else:
            warning = next(first.warnings_without_averages())
        screen.line("warning", f"at point {warned[0]}, {warning}", WARNING)
    if others := listed(map(str, warned[1:]), _MAX_WARNED_POINTS):
        screen.line("", f"there are warnings at {others} too")
    screen.line("more", f"add --point {chosen.indices[-1]} for all about one point")


def _work(points: Sequence[_Point], view: PointView) -> str:
    """How much was run, at these points of the sweep of which `view` is one."""
    text = f"{len(points):,}"
    if len(points) < view.result.config.point_count:
        text += f" of {view.result.config.point_count:,}"
    text += f" points of a {kind_name(view)}"
    if not view.traits.has_trajectories:
        return f"{text}: solved exactly"
    cells = plural(sum(point.trajectories for point in points), "trajectory", "trajectories")
    events = count(sum(point.events for point in points))
    return f"{text}: {cells}, {events} events, seed {view.result.seed}"


def _marks_a_fate(summary: Summary) -> bool:
    """Whether the default species only says, by 0 or 1, if a cell is in its fate."""
    if not summary.fates:
        return False
    (default,) = _default_species(summary)
    at = summary.view.species.index(default)
    if summary.moments.mean.value[at] > 1:
        return False  # which spares reading two arrays
    return bool(summary.mean_is_share[at])


def _is_over_categories(sweep: Sweep) -> bool:
    """Whether some swept value is no number, as a knockout is not."""
    values = itertools.chain.from_iterable(sweep.values())
    return not all(isinstance(value, int | float) for value in values)


def _describe_shares(screen: Screen, points: Sequence[_Point], keys: int, view: PointView) -> None:
    """A table of its own, since the shares are what such a sweep is for."""
    if view.traits.has_trajectories:
        screen.line("fates", "the share of cells that hold each at the end (95% interval)")
    else:
        screen.line("fates", "the share of cells that hold each in the long run")
    rows = [dict(itertools.islice(point.row.items(), keys)) | point.shares for point in points]
    _describe_rows(screen, rows, keys)


def _without(row: Row, kinds: Collection[str]) -> Row:
    return {(what, title): cell for (what, title), cell in row.items() if what not in kinds}


def _describe_rows(screen: Screen, rows: Sequence[Row], keys: int) -> None:
    columns = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    # A column that only later rows have, such as a third gene's, goes beside its like.
    kinds = [what for what, _ in columns]
    columns.sort(key=lambda column: kinds.index(column[0]))
    columns = [column for column in columns if _tells_something(column, rows)]
    cells = [[row.get(column, NONE) for column in columns] for row in rows]
    screen.table([title for _, title in columns], cells, keys)


def _tells_something(column: Column, rows: Sequence[Row]) -> bool:
    what, _ = column
    values = {row.get(column, NONE).partition(" (")[0] for row in rows}
    return values != {_NOTHING_TO_TELL.get(what)}


def _row(summary: Summary, species: Sequence[str]) -> Row:
    point = summary.view.point
    row = {("index", "point"): str(point.index)}
    for key, short in short_keys(point.parameters).items():
        row[key, short] = swept_name(key, point.parameters[key])
    row["regime", "regime"] = _regimes(summary.stages or [summary])
    row["finished", "finished"] = "" if point.finished else "no"
    if summary.fates:
        row |= fate_cells(summary.fates, species)
    row |= _statistic_cells(summary, species or _default_species(summary))
    if summary.comparison:
        row["exact", "from exact"] = bounded(*summary.comparison.total_variation.interval)
    return row


def _default_species(summary: Summary) -> Sequence[str]:
    """The first that defines a fate, or else the first of all."""
    return (defining_species(summary.view) or summary.view.species)[:1]


def _shown_statistics(summary: Summary) -> list[str]:
    """A row must stay short: fates, or where a noiseless run ends, matter more than its spread."""
    if not summary.view.traits.stochastic:
        return ["mean", "final_mean", "diverged"]
    if summary.fates:
        return ["mean", "diverged"]
    return ["mean", "fano", "correlation", "modes", "diverged"]


def _statistic_cells(summary: Summary, species: Sequence[str]) -> Row:
    row = {}
    for statistic in _shown_statistics(summary):
        title = _TITLES.get(statistic, statistic)
        found = STATISTICS[statistic].estimates(summary)
        if None in found:
            row[statistic, title] = _cell(statistic, found[None])
        for one in species:
            if one not in found:
                continue
            column = statistic, f"{title} {name(one)}"
            may_be_share = statistic == "mean" and found[one].value <= 1
            if may_be_share and found[one].error > 0:
                row[column] = mean_text(summary, summary.view.species.index(one), found[one])
            else:
                row[column] = _cell(statistic, found[one])
    return row


def _cell(statistic: str, found: Estimate) -> str:
    if statistic == "diverged":
        return percent_with_error(found)
    return with_error(found) if found.error > 0 else with_error(found, digits=4)


def _regimes(stages: Sequence[Summary]) -> str:
    """The regimes that a schedule leads through, of which the first tells the points apart."""
    each = (stage.regime or NONE for stage in stages)
    regimes = [regime for regime, _ in itertools.groupby(each)]
    if len(regimes) > _MAX_REGIMES:
        regimes = [regimes[0], "...", regimes[-1]]
    text = " > ".join(regimes)
    unseen = [stage.regime_seen is False for stage in stages]
    if any(unseen):
        text += " (not seen)" if all(unseen) else " (not all seen)"
    return text
