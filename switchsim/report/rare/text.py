"""A result of `rare` on the screen: one point in full, or a sweep with a row for each."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations

import numpy as np

from switchsim.analysis.partial import partial_notice
from switchsim.analysis.selection import swept_name
from switchsim.config.dotted import short_keys
from switchsim.errors import printable
from switchsim.report.numbers import NONE, count, listed, number, percent, plural, with_error
from switchsim.report.rare.data import notices_of
from switchsim.report.screen import WARNING, Screen, name
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.results.result import Result
from switchsim.splitting.runner.stored import estimate_at
from switchsim.splitting.runner.verdict import Trust, trust_of

_MAX_RATE_MATRIX = 4  # fates
_MAX_RATES = 16
_MAX_FATES_IN_ROW = 8
_MAX_LISTED = 12
_UNKNOWN = "unknown"
_DOUBTED = "(not trusted)"

_CAUSES = {
    Ending.EVENTS: "the budget of events ended",
    Ending.SECONDS: "the budget of seconds ended",
    Ending.SHARDS: "the shards ended",
    Ending.UNFINISHED: "the work stopped",
}
_SHORT_ENDINGS = {
    Ending.ERROR: "met",
    Ending.NO_WAY: "no way found",
    Ending.UNTRUSTED: "not trusted",
    Ending.EVENTS: "out of events",
    Ending.SECONDS: "out of seconds",
    Ending.SHARDS: "not met",
    Ending.UNFINISHED: "unfinished",
}
_BUDGETS = {Ending.EVENTS: "--max-events", Ending.SECONDS: "--max-seconds"}


def describe_rare(screen: Screen, result: Result, indices: Sequence[int]) -> None:
    assert result.rare
    if result.path:
        screen.title(result.name)
    points = [result.rare_point(index) for index in indices]
    # What became of the goal is told below, unless whole points are lacking.
    is_part = result.shard[1] > 1 or result.missing_shards
    lacks_points = len(result.indices) < result.config.point_count
    if (is_part or lacks_points) and (incomplete := partial_notice(result)):
        screen.line("incomplete", f"this is {incomplete}", WARNING)
    if not points:
        screen.line("rare", "no sweep point has results here")
        return
    screen.line("rare", _work(result, points))
    if result.rare.coordinate:
        screen.line("coordinate", result.rare.coordinate)
    for text in dict.fromkeys(text for point in points for text in notices_of(point)):
        screen.line("notice", text, WARNING)
    if len(points) == 1:
        _describe_point(screen, result, points[0])
    else:
        _describe_sweep(screen, result, points)


def rare_rows(result: Result) -> dict[str, str]:
    """The answer in a line, for a repr. A sweep has too many."""
    assert result.rare
    if len(result.indices) != 1:
        return {}
    point = result.rare_point(result.indices[0])
    quantity = "lifetime" if result.rare.time is None else "reached"
    trust = trust_of(point)
    cells = [
        f"{name(fate)} {_cell(point, trust, quantity, at)}" for at, fate in enumerate(point.fates)
    ]
    by_time = "" if result.rare.time is None else f"by t = {_time(result)}: "
    warning = trust.warnings[0] if trust.warnings else ""
    return {
        quantity: printable(by_time + listed(cells, _MAX_RATE_MATRIX)),
        "warning": printable(warning),
    }


def _work(result: Result, points: Sequence[RarePoint]) -> str:
    replicates = plural(sum(point.replicates for point in points), "replicate")
    events = count(sum(point.events for point in points))
    text = f"{replicates}, {events} events, seed {result.seed}"
    total = result.config.point_count
    if total == 1:
        return text
    if len(points) == 1:
        values = (f"{key} = {swept_name(key, one)}" for key, one in points[0].parameters.items())
        return f"point {points[0].index} of the sweep, with {', '.join(values)}: {text}"
    share = f"{len(points):,} of {total:,}" if len(points) < total else f"{total:,}"
    return f"{share} points: {text}"


def _describe_point(screen: Screen, result: Result, point: RarePoint) -> None:
    assert result.rare
    trust = trust_of(point)
    # A file of release 1.0.0 calls the goal met even if no way was found.
    if point.ended_by.had_enough and _unmeasured(point):
        screen.line("goal not met", _no_way(result, point), WARNING)
    elif point.ended_by is Ending.ERROR:
        screen.line("goal met", _goal_met(result, point))
    elif point.ended_by is Ending.UNTRUSTED:
        text = "the errors are small but cannot be trusted, and more replicates would not mend that"
        screen.line("goal not met", text, WARNING)
    else:
        screen.line("goal not met", _goal_missed(result, point), WARNING)
    if result.rare.time is None:
        _describe_rates(screen, point, trust)
        if result.config.schedule:
            screen.line("stage", "these are the rates in the schedule's last stage")
    else:
        rows = [
            [name(fate), _cell(point, trust, "reached", at)] for at, fate in enumerate(point.fates)
        ]
        screen.table(["fate", f"probability of reaching it by t = {_time(result)}"], rows)
    if point.replicates and point.relative_error and not len(point["route_target"]):
        screen.line("not rare", "what was measured needed no splitting, and `run` would see it too")
    for text in trust.warnings:
        screen.line("warning", text, WARNING)


def _time(result: Result) -> str:
    assert result.rare
    return number(result.rare.time, 6)


def _goal(result: Result) -> str:
    assert result.rare
    whose = " once the shards are merged" if result.shard[1] > 1 else ""
    return percent(result.rare.error) + whose


def _goal_met(result: Result, point: RarePoint) -> str:
    if not point.relative_error:
        return "every cell did the same"
    return f"the relative error is {percent(point.relative_error)}, for a goal of {_goal(result)}"


def _unmeasured(point: RarePoint) -> list[int]:
    """The fates that have no lifetime, or with a time no probability, but at most a bound."""
    values = point["lifetime"] if "lifetime" in point.arrays else point["reached"]
    return np.flatnonzero(np.isnan(values)).tolist()


def _no_way(result: Result, point: RarePoint) -> str:
    assert result.rare
    is_timed = result.rare.time is not None
    by_way: dict[str, list[str]] = {}
    for fate in _unmeasured(point):
        was_entered = not is_timed and np.isfinite(point["lifetime_bound"][fate])
        by_way.setdefault("out of" if was_entered else "to", []).append(name(point.fates[fate]))
    ways = [f"{way} {listed(names, _MAX_RATE_MATRIX)}" for way, names in by_way.items()]
    text = f"no way was found {', or '.join(ways)}"
    if point.relative_error:
        text += f". The rest has a relative error of {percent(point.relative_error)}"
    return text


def _goal_missed(result: Result, point: RarePoint) -> str:
    text = _CAUSES[point.ended_by]
    if "design" not in point.arrays:
        text += " during the pilot, so nothing is known"
    elif not point.relative_error:
        text += " before any error was known"
    else:
        text += f" at a relative error of {percent(point.relative_error)}"
        assert result.rare
        if point.relative_error <= result.rare.error:
            text += ", from too few replicates to rely on"
        else:
            text += f", for a goal of {_goal(result)}"
    return f"{text}. {_remedy(result, [point])}"


def _remedy(result: Result, points: Sequence[RarePoint]) -> str:
    if result.missing_shards:
        return "Finish the shards, and merge again"
    cut_short = [point for point in points if not point.ended_by.had_enough]
    if not cut_short:
        return "More replicates would not mend that"
    # Resuming renews the seconds, which is of no use if they were too few for any work to be kept.
    stalled = [point for point in cut_short if not point.replicates]
    endings = {point.ended_by for point in (cut_short if result.path is None else stalled)}
    endings |= {point.ended_by for point in cut_short} & {Ending.EVENTS}
    budgets = " and ".join(option for ending, option in _BUDGETS.items() if ending in endings)
    if result.path is None:
        more = f"Give more {budgets}" if budgets else "Run it again"
        return f"{more}, with -o to be able to resume"
    text = "To go on, repeat the command with --resume"
    if budgets:
        text += f" and more {budgets}"
    if stalled:
        work = "replicate" if all("design" in point.arrays for point in stalled) else "pilot"
        text += f": a {work} that was cut short starts again from its beginning"
    return text


def _cell(point: RarePoint, trust: Trust, quantity: str, *fates: int) -> str:
    found = estimate_at(point, quantity, *fates)
    text = with_error(found, digits=2)
    if found.measured and point.relative_error is None:
        return f"{text} (error unknown)"
    if text == NONE:
        return _UNKNOWN
    return f"{text} {_DOUBTED}" if fates in trust.doubts else text


def _describe_rates(screen: Screen, point: RarePoint, trust: Trust) -> None:
    rate = partial(_cell, point, trust, "switch_rates")
    names = [name(fate) for fate in point.fates]
    fates = range(len(names))
    header = ["fate", "lifetime"]
    rows = [[names[at], _cell(point, trust, "lifetime", at)] for at in fates]
    if len(names) <= _MAX_RATE_MATRIX:
        header += [f"rate to {title}" for title in names]
        for source, row in enumerate(rows):
            row += [NONE if at == source else rate(source, at) for at in fates]
        screen.table(header, rows)
        return
    screen.table(header, rows)
    rates = point["switch_rates"]
    seen = [pair for pair in permutations(fates, 2) if rates[pair] > 0]
    fastest = sorted(seen, key=lambda pair: -rates[pair])[:_MAX_RATES]
    rows = [[names[i], names[j], rate(i, j)] for i, j in sorted(fastest)]
    if rows:
        screen.table(["from", "to", "rate"], rows, keys=2)
    if len(rows) < len(names) * (len(names) - 1):
        screen.line("more", "--json and the table `rates` have every pair of fates")


def _describe_sweep(screen: Screen, result: Result, points: Sequence[RarePoint]) -> None:
    assert result.rare
    quantity = "lifetime" if result.rare.time is None else "reached"
    trusts = {point: trust_of(point) for point in points}
    missed = [point for point in points if point.ended_by is not Ending.ERROR]
    if missed:
        text = f"{len(missed):,} of these points fell short of {_goal(result)}"
        screen.line("goal not met", f"{text}. {_remedy(result, missed)}", WARNING)
    else:
        screen.line("goal met", f"a relative error of {_goal(result)}, at each of these points")
    if result.rare.time is not None:
        screen.line("reached", f"is the probability of reaching a fate by t = {_time(result)}")

    keys = short_keys(points[0].parameters)
    all_fates = list(dict.fromkeys(fate for point in points for fate in point.fates))
    fates = all_fates[:_MAX_FATES_IN_ROW]
    rows = []
    for point in points:
        row = [str(point.index), *(swept_name(key, point.parameters[key]) for key in keys)]
        for fate in fates:
            if fate in point.fates:
                row.append(_cell(point, trusts[point], quantity, point.fates.index(fate)))
            else:
                row.append("")
        row += [f"{point.replicates:,}", count(point.events)]
        row.append(_SHORT_ENDINGS[point.ended_by] if missed else "")
        rows.append(row)
    titles = [f"{quantity} {name(fate)}" for fate in fates]
    header = ["point", *keys.values(), *titles, "replicates", "events", "goal"]
    screen.table(header, rows, keys=1 + len(keys))
    if len(fates) < len(all_fates):
        screen.line("fates", f"--json and `export` have all {len(all_fates):,}")

    warned = [point for point in points if trusts[point].warnings]
    if warned:
        first = trusts[warned[0]].warnings[0]
        screen.line("warning", f"at point {warned[0].index}: {first}", WARNING)
    if others := listed((str(point.index) for point in warned[1:]), _MAX_LISTED):
        screen.line("", f"there are warnings at {others} too")
    if result.path:
        screen.line("more", f"`analyze --point {points[-1].index}` has all about one point")
