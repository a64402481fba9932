"""A results file as JSON or on the screen: its heading, and a row for each point of a sweep."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from switchsim.analysis.selection import show
from switchsim.analysis.statistics import Statistic, statistics
from switchsim.analysis.summary import Report
from switchsim.config.dotted import short_keys
from switchsim.report import numbers
from switchsim.report.analyze.fates import fate_cells
from switchsim.report.analyze.point import describe_point, ordered_warnings
from switchsim.report.numbers import (
    NONE,
    bounded,
    estimate,
    listed,
    number,
    percent_estimate,
    plural,
)
from switchsim.report.screen import Screen, name

Row = dict[tuple[str, str], str]  # cells by (what, title)

_SPOOLED_BYTES = 2**24
_COLUMNS = {
    "mean": "mean",
    "final_mean": "at the end",
    "fano": "Fano",
    "correlation": "correlation",
    "modes": "modes",
    "diverged": "diverged",
}
# A column of these is left out where every cell has the value.
_NOTHING_TO_TELL = {"undecided": "0%", "commitment": "0"}


@contextmanager
def spooled_json(head: Report, entries: Iterable[Report]) -> Iterator[IO[str]]:
    """Written in full before it is read, so that a fault at a late point prints no half of it."""
    with SpooledTemporaryFile(_SPOOLED_BYTES, "w+", encoding="ascii") as spool:
        spool.write(json.dumps({**head, "points": []}, allow_nan=False).removesuffix("]}"))
        for at, entry in enumerate(entries):
            spool.write((", " if at else "") + json.dumps(entry, allow_nan=False))
        spool.write("]}\n")
        spool.seek(0)
        yield spool


def describe_report(head: Report, entries: Iterator[Report], species: Sequence[str]) -> Screen:
    screen, first = Screen(), list(itertools.islice(entries, 2))
    screen.title(head["file"])
    if head["notice"]:
        screen.line("incomplete", f"this is {head['notice']}", "bold yellow")
    if len(first) == 1:
        describe_point(screen, head, first[0], species)
    elif first:
        _describe_sweep(screen, head, itertools.chain(first, entries), species)
    else:
        screen.line("run", "no sweep point has results here")
    return screen


def _describe_sweep(
    screen: Screen, head: Report, entries: Iterable[Report], species: Sequence[str]
) -> None:
    rows, warned, labels = [], [], set()
    events = trajectories = 0
    for entry in entries:
        rows.append(_row(entry, species))
        events += entry["events"]
        trajectories += entry["trajectories"]
        labels.add(entry["approximation"])
        if entry["warnings"]:
            warned.append((entry["index"], ordered_warnings(entry)[0]))
    count = f"{len(rows):,} of {head['point_count']:,}" if len(rows) < head["point_count"] else ""
    work = f"{plural(trajectories, 'trajectory', 'trajectories')}, {numbers.count(events)} events"
    work = "solved exactly" if head["kind"] == "exact" else f"{work}, seed {head['seed']}"
    screen.line("sweep", f"{count or format(len(rows), ',')} points of a {head['model']}: {work}")
    for text in filter(None, labels):
        screen.line("approximate", text, "bold yellow")
    columns = [key for key in _merged_keys(rows) if _tells_something(key, rows)]
    cells = [[row.get(key, NONE) for key in columns] for row in rows]
    screen.table([title for _, title in columns], cells, 1 + len(entry["parameters"]))
    if "stages" in entry and "fates" in entry:
        screen.line("stages", "lifetimes are of the last stage; add --stage K for another")
    if warned:
        (first, text), others = warned[0], listed((str(index) for index, _ in warned[1:]), 12)
        screen.line("warning", f"at point {first}, {text}", "bold yellow")
        if others:
            screen.line("", f"there are warnings at {others} too")
    screen.line("more", f"add --point {entry['index']} for all about one point")


def _merged_keys(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """A column that only later rows have, such as a third gene's, goes beside its like."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    kinds = [what for what, _ in keys]
    return sorted(keys, key=lambda key: kinds.index(key[0]))


def _tells_something(key: tuple[str, str], rows: Sequence[Row]) -> bool:
    return {row.get(key, NONE).split(" (")[0] for row in rows} != {_NOTHING_TO_TELL.get(key[0])}


def _row(entry: Report, species: Sequence[str]) -> Row:
    row = {("index", "point"): str(entry["index"])}
    for key, short in short_keys(entry["parameters"]).items():
        row[key, short] = show(entry["parameters"][key])
    row["regime", "regime"] = _regimes(entry.get("stages", [entry]))
    row["finished", "finished"] = "" if entry["finished"] else "no"
    if "fates" in entry:
        row |= fate_cells(entry.fates, species)
    row |= _species_cells(entry, species)
    if exact := entry.get("exact"):
        row["exact", "from exact"] = bounded(*exact["total_variation_interval"])
    return row


def _species_cells(entry: Report, species: Sequence[str]) -> Row:
    """Of the chosen species; or else of one, which is a fate's if there are fates."""
    wanted = species or entry.get("fates", {}).get("names", entry["species"])[:1]
    found = {(one.name, one.species): one for one in statistics(entry)}
    # The row must stay short: fates, or where a noiseless run ends, matter more than its spread.
    noiseless = entry["kernel"] == "ode"
    dropped = {"fano", "correlation", "modes"} if noiseless or "fates" in entry else set()
    if not noiseless:
        dropped.add("final_mean")
    row = {}
    for key, title in _COLUMNS.items():
        for one in (None, *wanted):
            if key not in dropped and (key, one) in found:
                row[key, f"{title} {name(one)}" if one else title] = _cell(found[key, one])
    return row


def _cell(statistic: Statistic) -> str:
    if statistic.name == "diverged":
        return percent_estimate(statistic.value, statistic.error)
    if statistic.value is not None and not statistic.error:
        return number(statistic.value, 4)
    return estimate(*statistic[2:])


def _regimes(stages: Sequence[Report]) -> str:
    """The regimes that a schedule leads through, of which the first tells the points apart."""
    regimes = [regime for regime, _ in itertools.groupby(x["regime"] or NONE for x in stages)]
    text = " > ".join(regimes if len(regimes) <= 3 else [regimes[0], "...", regimes[-1]])
    unseen = [stage["regime_seen"] is False for stage in stages]
    if any(unseen):
        text += " (not seen)" if all(unseen) else " (not all seen)"
    return text
