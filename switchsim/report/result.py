"""A result in a few lines, as its repr."""

from contextlib import suppress

from switchsim.errors import InputError, printable, quote
from switchsim.model.kinds import kind_of
from switchsim.report.numbers import listed, number, percent, plural
from switchsim.report.rare.text import rare_rows
from switchsim.results.result import Result
from switchsim.results.survey import spans

_MAX_LISTED = 6
_LABEL_WIDTH = 9


def describe_result(result: Result) -> str:
    """It says what it can of a file that is closed or damaged, since a repr must not fail."""
    place = "in memory" if result.path is None else f"in {printable(result.name)}"
    rows = {}
    with suppress(InputError):
        rows["model"] = kind_of(result.config).kind
        rows["run"] = _run(result)
        rows["sweep"] = _sweep(result)
        rows["lacks"] = _lacking(result)
        if result.rare:
            rows |= rare_rows(result)
        elif result.indices:
            first = result.lazy_point(result.indices[0])
            if first.traits.approximation:
                rows["method"] = f"an approximation: {first.traits.approximation}"
            rows["model"] += " of " + listed(map(_short, first.species), _MAX_LISTED)
            if result.config.sweep:
                rows["model"] += " (at the first point)"
    lines = [f"  {label:<{_LABEL_WIDTH}}{text}" for label, text in rows.items() if text]
    return "\n".join([f"Result {place}", *lines])


def _short(name: str) -> str:
    return quote(name).strip('"')


def _run(result: Result) -> str:
    if result.rare:
        return (
            f"rare switches, to an error of {percent(result.rare.error)}, with seed {result.seed}"
        )
    run = result.config.run
    if result.kind == "exact" or run is None:
        return "the master equation, solved"
    length = f"time {number(run.time, 6)}" if run.events is None else plural(run.events, "event")
    trajectories = plural(run.trajectories, "trajectory", "trajectories")
    return f"{trajectories} to {length}, with seed {result.seed}"


def _sweep(result: Result) -> str:
    config = result.config
    if not config.sweep:
        return ""
    keys = [f"{_short(key)} ({len(values):,})" for key, values in config.sweep.items()]
    return f"{plural(config.point_count, 'point')}: {listed(keys, _MAX_LISTED)}"


def _lacking(result: Result) -> str:
    index, count = result.shard
    parts = []
    if result.missing_shards:
        parts.append(f"work of shards {_short(spans(result.missing_shards))}")
    elif result.store.header.short_of_goal:
        parts.append("an answer that meets its goal")
    elif not result.complete:
        parts.append("the rest of the run, which is unfinished")
    if count > 1:
        parts.append(f"all but shard {index} of {count}")
    return "; ".join(parts)
