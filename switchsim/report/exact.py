"""The report of `exact`, in a screen."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.console import RenderableType
from rich.table import Table

from switchsim.errors import printable, quote
from switchsim.master.fates import TRANSIENT_SHARE
from switchsim.report.terminal import console

Report = dict[str, Any]

_MAX_SPECIES = 4  # that get columns of their own
_MAX_TIMES = 11


def show_exact(report: Report) -> None:
    points, out = report["points"], console()
    for part in _point(points[0]) if len(points) == 1 else _sweep(points):
        out.print(part)


def _number(value: float | None, missing: str = "-") -> str:
    if value is None:
        return missing
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.6g}"


def _share(value: float) -> float:
    return value if value >= TRANSIENT_SHARE else 0.0


def _deviation(law: Report, species: int) -> float | None:
    variance = law["covariance"] and law["covariance"][species][species]
    return None if variance is None else math.sqrt(variance)


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column, heading in enumerate(headings):
        table.add_column(printable(heading), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(printable(x) if isinstance(x, str) else _number(x) for x in row))
    return table


def _point(point: Report) -> Iterator[RenderableType]:
    states, edge = point["truncation"]["states"], point["truncation"]["edge_mass"]
    yield f"Master equation on {states:,} states; share of time at their edge: {edge:.1e}"
    for stage in point["stages"] or [point]:
        if stage["mean"] is None:
            continue
        start = f" of the rates from t = {_number(stage['start'])}" if point["stages"] else ""
        yield f"\nStationary law{start}"
        yield from _law(point["species"], stage)
    if point.get("fates") and point["fates"]["final"]:
        yield from _fates(point["fates"], bool(point["stages"]))
    if point["evolution"]:
        yield from _evolution(point)


def _law(names: Sequence[str], law: Report) -> Iterator[RenderableType]:
    spread = [_deviation(law, i) for i in range(len(names))]
    paired = range(len(names)) if 1 < len(names) <= _MAX_SPECIES else ()
    rows = []
    for i, name in enumerate(names):
        mean, row = law["mean"][i], law["covariance"][i]
        fano = row[i] / mean if mean and row[i] is not None else None
        scales = [(spread[i] or 0) * (spread[j] or 0) for j in paired]
        correlations = [row[j] / scale if scale else None for j, scale in enumerate(scales)]
        rows.append([name, mean, spread[i], fano, *correlations])
    yield _table(["species", "mean", "sd", "Fano", *(f"corr {names[j]}" for j in paired)], rows)
    yield f"Events per unit time: {_number(law['events_per_time'])}"
    if law["closed_classes"] > 1:
        yield f"This is a mixture of {law['closed_classes']:,} closed classes; a run ends in one."
    if law["absorption_time"] is None:
        yield "This law is not final: the chain is absorbed in the end, but too late to compute."
    elif law["absorption_time"] > 0:
        yield (
            f"Leaving the transient states takes {_number(law['absorption_time'])} on average; "
            "--time gives the law before that."
        )


def _lifetime(fates: Report, at: int) -> float | str | None:
    if not fates["lifetime"] or len(fates["names"]) == 1:
        return None
    return "never left" if fates["never_left"][at] else fates["lifetime"][at]


def _fates(fates: Report, scheduled: bool) -> Iterator[RenderableType]:
    names = fates["names"]
    first = fates["first"] or [None] * len(names)
    rows, rates = [], []
    for at, name in enumerate(names):
        shares = (_share(fates[key][at]) for key in ("final", "in_region"))
        thresholds = fates["high"][at], fates["low"][at]
        rows.append([name, _lifetime(fates, at), first[at], *shares, *thresholds])
        row = enumerate(fates["switch_rates"][at])
        rates.append([name, *(None if to == at else rate for to, rate in row)])
    yield "\nFates"
    yield _table(["fate", "lifetime", "first", "long run", "in its region", "high", "low"], rows)
    if len(names) > 2:  # with two, the rates only repeat the lifetimes
        yield _table(["rate from", *(f"to {name}" for name in names)], rates)
    if fates["first"] is None:
        yield "First fates depend on the schedule; add --time to follow it."
    else:
        yield f"Mean time to the first fate: {_number(fates['mean_commitment_time'], 'never')}"
    if not scheduled:
        chance = fates["passage_probability"]
        given = f", if there is one (chance {chance:.6g})" if 0 < chance < 1 - 1e-9 else ""
        time = _number(fates["passage_time"], "never")
        yield f"Mean time from the first fate to the first switch{given}: {time}"
    if fates["mean_switch_time"] and not any(fates["never_left"]):
        yield f"Mean time between switches in the long run: {_number(fates['mean_switch_time'])}"


def _evolution(point: Report) -> Iterator[RenderableType]:
    course, names = point["evolution"], point["species"][:_MAX_SPECIES]
    step = math.ceil((len(course) - 1) / (_MAX_TIMES - 1)) or 1
    shown = [x for at, x in enumerate(course) if "marginal" in x or at % step == 0]
    fates = point["fates"]["species"] if "fates" in point else ()
    headings = [f"{name} {what}" for name in names for what in ("mean", "sd")]
    yield "\nOver time, from the initial state"
    yield _table(
        ["time", *headings, *(f"fate {name}" for name in fates)],
        (
            [
                law["time"],
                *(x for i in range(len(names)) for x in (law["mean"][i], _deviation(law, i))),
                *(law["fates"]["final"] if fates else ()),
            ]
            for law in shown
        ),
    )
    bound = course[-1]["error_bound"]
    yield f"Truncation moves these laws by at most {bound:.1e} in total variation."


def _sweep(points: Sequence[Report]) -> Iterator[RenderableType]:
    names = max((point["species"] for point in points), key=len)[:_MAX_SPECIES]
    fate_names = (point.get("fates", {}).get("names", []) for point in points)
    fates = max(fate_names, key=len)[:_MAX_SPECIES]
    course = points[0]["mean"] is None
    if course or len(fates) == 1:
        fates = []
    rows = []
    for point in points:
        law = point["evolution"][-1] if course else point
        means = [*(law["mean"] or ()), *[None] * len(names)][: len(names)]
        own = point["fates"]["names"] if fates else []
        lifetimes = [_lifetime(point["fates"], own.index(x)) if x in own else None for x in fates]
        swept = [quote(value) for value in point["parameters"].values()]
        size = f"{point['truncation']['states']:,}"
        rows.append([*swept, size, *lifetimes, *means, _deviation(law, 0)])
    edge = max(point["truncation"]["edge_mass"] for point in points)
    what = "The law at the last time" if course else "Stationary laws"
    yield f"{what}; share of time at the edge of the state space: at most {edge:.1e}"
    headings = [*points[0]["parameters"], "states", *(f"{name} lifetime" for name in fates)]
    yield _table([*headings, *(f"{name} mean" for name in names), f"{names[0]} sd"], rows)
