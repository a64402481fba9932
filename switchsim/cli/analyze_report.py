"""A results file on the screen: its heading, and a row for each point of a sweep."""

import itertools
import json
import shutil
import sys
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from switchsim.analysis.selection import show
from switchsim.analysis.statistics import Statistic, statistics
from switchsim.analysis.summary import Report
from switchsim.cli import units
from switchsim.cli.analyze_numbers import NONE, estimate, listed, number, percent, plural
from switchsim.cli.analyze_point import describe_point
from switchsim.cli.analyze_screen import Screen, name
from switchsim.config.dotted import short_keys

_SPOOLED_BYTES = 2**24
_COLUMNS = {
    "mean": "mean",
    "final_mean": "at the end",
    "fano": "Fano",
    "correlation": "correlation",
    "modes": "modes",
    "final": "final",
    "undecided": "undecided",
    "median_commitment_time": "median commitment",
    "mean_switch_time": "switching time",
    "accuracy": "predicted",
    "diverged": "diverged",
    "total_variation": "from exact",
}
_SHARES = ("final", "undecided", "accuracy", "diverged")


def stream_json(head: Report, entries: Iterable[Report]) -> None:
    """Spooled, so that a fault at a late point prints no half of an object."""
    with SpooledTemporaryFile(_SPOOLED_BYTES, "w+", encoding="ascii") as spool:
        spool.write(json.dumps({**head, "points": []}, allow_nan=False).removesuffix("]}"))
        for at, entry in enumerate(entries):
            spool.write(", " * bool(at) + json.dumps(entry, allow_nan=False))
        spool.write("]}\n")
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout)


def print_report(head: Report, entries: Iterator[Report]) -> None:
    screen, first = Screen(), list(itertools.islice(entries, 2))
    screen.title(head["file"])
    if head["notice"]:
        screen.line("incomplete", f"this is {head['notice']}", "bold yellow")
    if len(first) == 1:
        describe_point(screen, head, first[0])
    elif first:
        _describe_sweep(screen, head, itertools.chain(first, entries))
    else:
        screen.line("run", "no sweep point has results here")


def _describe_sweep(screen: Screen, head: Report, entries: Iterable[Report]) -> None:
    rows, warned, labels = [], [], set()
    events = trajectories = 0
    for entry in entries:
        rows.append(_row(entry))
        events, trajectories = events + entry["events"], trajectories + entry["trajectories"]
        labels.add(entry["approximation"])
        if entry["warnings"]:
            warned.append((entry["index"], entry["warnings"][0]))
    count = f"{len(rows):,} of {head['point_count']:,}" if len(rows) < head["point_count"] else ""
    work = f"{plural(trajectories, 'trajectory', 'trajectories')}, {units.count(events)} events"
    work = "solved exactly" if head["kind"] == "exact" else f"{work}, seed {head['seed']}"
    screen.line("sweep", f"{count or format(len(rows), ',')} points of a {head['model']}: {work}")
    for text in filter(None, labels):
        screen.line("approximate", text, "bold yellow")
    columns = list(dict.fromkeys(key for row in rows for key in row))
    quiet = [key for key in columns if key[0] in ("undecided", "median_commitment_time")]
    for key in quiet:
        if {row.get(key) for row in rows} <= {"0", "0%"}:
            columns.remove(key)
    cells = [[row.get(key, NONE) for key in columns] for row in rows]
    screen.table([title for _, title in columns], cells, 1 + len(entry["parameters"]))
    if warned:
        (first, text), others = warned[0], listed((str(index) for index, _ in warned[1:]), 12)
        screen.line("warning", f"at point {first}, {text}", "bold yellow")
        if others:
            screen.line("", f"there are warnings at {others} too")
    screen.line("more", f"add --point {entry['index']} for all about one point")


def _row(entry: Report) -> dict[tuple[str, str], str]:
    """Cells by (what, title). Of the species, only the first has columns."""
    row = {("index", "point"): str(entry["index"])}
    for key, short in short_keys(entry["parameters"]).items():
        row[key, short] = show(entry["parameters"][key])
    regimes = (stage["regime"] or NONE for stage in entry.get("stages", [entry]))
    row["regime", "regime"] = _passage([regime for regime, _ in itertools.groupby(regimes)])
    row["finished", "finished"] = "" if entry["finished"] else "no"
    found: dict[str, Statistic] = {}
    for statistic in statistics(entry):
        found.setdefault(statistic.name, statistic)
    # The row must stay short: fates, or where a noiseless run ends, matter more than its spread.
    noiseless = entry["kernel"] == "ode"
    dropped = ["fano", "correlation", "modes"] * (noiseless or "fates" in entry)
    dropped += ["final_mean"] * (not noiseless)
    for key, title in _COLUMNS.items():
        if key not in found or key in dropped:
            continue
        _, species, value, error, bound = found[key][:5]
        text = estimate(value, error, bound) if error or bound else number(value, 4)
        row[key, f"{title} {name(species)}" if species else title] = (
            percent(value) if key in _SHARES else text
        )
    return row


def _passage(regimes: list[str]) -> str:
    """The regimes that a schedule leads through, of which the first tells the points apart."""
    return " > ".join(regimes if len(regimes) <= 3 else [regimes[0], "...", regimes[-1]])
