"""Solutions of the master equation, for people."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.table import Table

from switchsim.arrays import Floats
from switchsim.config.genes import is_knockout_key, mutant_name
from switchsim.errors import printable, quote
from switchsim.master.solution import TRANSIENT_SHARE, Law, LongRun, Moments, Solution, Switching
from switchsim.model.fates import Fates
from switchsim.report.exact.data import approximation
from switchsim.report.numbers import NONE, integer, known, number

Cell = str | float | None

_DIGITS = 6
# Between these, a time reads best as a whole number.
_MIN_WHOLE = 1e4
_MAX_WHOLE = 1e9
_MAX_SPECIES = 4  # that get columns of their own
_MAX_TIMES = 11
_CERTAIN = 1 - 1e-9


def exact_text(solutions: Sequence[Solution]) -> Iterator[RenderableType]:
    if reason := approximation(solutions):
        yield f"Approximate: {reason}"
    yield from _point(solutions[0]) if len(solutions) == 1 else _sweep(solutions)


def _figure(value: float | None, missing: str = NONE) -> str:
    if known(value) and _MIN_WHOLE <= abs(value) < _MAX_WHOLE:
        return integer(round(value))
    return number(value, _DIGITS, missing=missing, commas=False)


def _table(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column, heading in enumerate(headings):
        table.add_column(printable(heading), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(printable(x) if isinstance(x, str) else _figure(x) for x in row))
    return table


def _point(solution: Solution) -> Iterator[RenderableType]:
    point = solution.point
    states = solution.truncation.states
    edge = solution.truncation.edge_mass
    yield f"Master equation on {states:,} states; share of time at their edge: {edge:.1e}"
    stages = zip(point.starts, solution.long_runs, solution.driven, strict=True)
    for start, long_run, driven in stages:
        stage = f" of the rates from t = {_figure(start)}" if len(point.starts) > 1 else ""
        if driven:
            yield f"\nThere is no stationary law{stage}, since a signal varies with time."
        if long_run:
            yield f"\nStationary law{stage}"
            yield _moments(point.species, long_run.law)
            yield from _remarks(long_run)
    if point.fates and solution.switching:
        yield from _fate_tables(solution, point.fates, solution.switching)
        yield from _fate_times(solution, solution.switching)
    if solution.evolution:
        yield from _evolution(solution)


def _moments(names: Sequence[str], law: Moments) -> Table:
    paired = len(names) if 1 < len(names) <= _MAX_SPECIES else 0
    deviation = law.deviation
    with np.errstate(all="ignore"):
        fano = np.diag(law.covariance) / law.mean
        correlation = law.covariance[:, :paired] / np.outer(deviation, deviation[:paired])
    headings = ["species", "mean", "sd", "Fano", *(f"corr {name}" for name in names[:paired])]
    rows = [
        [name, law.mean[i], deviation[i], fano[i], *correlation[i]] for i, name in enumerate(names)
    ]
    return _table(headings, rows)


def _remarks(long_run: LongRun) -> Iterator[str]:
    yield f"Events per unit time: {_figure(long_run.law.events_per_time)}"
    if long_run.closed_classes > 1:
        yield f"This is a mixture of {long_run.closed_classes:,} closed classes; a run ends in one."
    if long_run.absorption_time is None:
        yield "This law is not final: the chain is absorbed in the end, but too late to compute."
    elif long_run.absorption_time > 0:
        yield (
            f"Leaving the transient states takes {_figure(long_run.absorption_time)} on average; "
            "--time gives the law before that."
        )


def _lifetime(solution: Solution, name: str) -> Cell:
    names = solution.fate_names
    switching = solution.switching
    if not switching or len(names) == 1 or name not in names:
        return None
    fate = names.index(name)
    return "never left" if switching.never_left[fate] else float(switching.lifetimes[fate])


def _share(value: float) -> float:
    return value if value >= TRANSIENT_SHARE else 0.0


def _fate_tables(
    solution: Solution, fates: Fates, switching: Switching
) -> Iterator[RenderableType]:
    names = solution.fate_names
    rows = []
    rates = []
    for fate, name in enumerate(names):
        first = solution.commitment.probabilities[fate] if solution.commitment else None
        shares = _share(switching.shares[fate]), _share(switching.in_region[fate])
        thresholds = [fates.high[fate], fates.low[fate]] if fates.species else []
        rows.append([name, _lifetime(solution, name), first, *shares, *thresholds])
        outward = switching.rates[fate].tolist()
        outward[fate] = None
        rates.append([name, *outward])
    yield "\nFates"
    headings = ["fate", "lifetime", "first", "long run", "in its region"]
    yield _table([*headings, "high", "low"] if fates.species else headings, rows)
    if len(names) > 2:  # with two, the rates only repeat the lifetimes
        yield _table(["rate from", *(f"to {name}" for name in names)], rates)


def _fate_times(solution: Solution, switching: Switching) -> Iterator[str]:
    if solution.commitment:
        yield f"Mean time to the first fate: {_figure(solution.commitment.mean_time, 'never')}"
    else:
        yield "First fates depend on the schedule; add --time to follow it."
    if solution.passage:
        chance = solution.passage.probability
        given = f", if there is one (chance {_figure(chance)})" if 0 < chance < _CERTAIN else ""
        time = _figure(solution.passage.mean_time, "never")
        yield f"Mean time from the first fate to the first switch{given}: {time}"
    if known(switching.mean_time) and not switching.never_left.any():
        yield f"Mean time between switches in the long run: {_figure(switching.mean_time)}"


def _evolution(solution: Solution) -> Iterator[RenderableType]:
    course = solution.evolution
    names = solution.point.species[:_MAX_SPECIES]
    headings = ["time"]
    for name in names:
        headings += [f"{name} mean", f"{name} sd"]
    headings += [f"fate {name}" for name in solution.fate_names]
    stride = max(math.ceil((len(course) - 1) / (_MAX_TIMES - 1)), 1)
    rows = []
    for at, entry in enumerate(course):
        asked_by_name = isinstance(entry.law, Law)
        if asked_by_name or at % stride == 0:
            row = [entry.time]
            for species in range(len(names)):
                row += [entry.law.mean[species], entry.law.deviation[species]]
            if entry.fates:
                row.extend(entry.fates.current)
            rows.append(row)
    yield "\nOver time, from the initial state"
    yield _table(headings, rows)
    yield f"Truncation moves these laws by at most {course[-1].error_bound:.1e} in total variation."


def _sweep(solutions: Sequence[Solution]) -> Iterator[RenderableType]:
    edge = max(solution.truncation.edge_mass for solution in solutions)
    at_edge = f"share of time at the edge of the state space: at most {edge:.1e}"
    names = max((solution.point.species for solution in solutions), key=len)[:_MAX_SPECIES]
    fates = max((solution.fate_names for solution in solutions), key=len)
    stationary = [solution for solution in solutions if solution.long_run]
    if stationary:
        yield f"Stationary laws; {at_edge}"
        yield from _swept_long_runs(stationary, names, fates)
    if any(solution.evolution for solution in solutions):
        yield "\nFrom the initial state" if stationary else f"From the initial state; {at_edge}"
        yield from _swept_times(solutions, names, fates)


def _swept_long_runs(
    solutions: Sequence[Solution], names: Sequence[str], fates: Sequence[str]
) -> Iterator[RenderableType]:
    keys = _swept_keys(solutions[0])
    levels: list[list[Cell]] = []
    shares = []
    lifetimes = []
    for solution in solutions:
        assert solution.long_run
        swept = _swept_values(solution)
        states = f"{solution.truncation.states:,}"
        levels.append([*swept, states, *_levels(solution.long_run.law, len(names))])
        held = solution.switching.shares if solution.switching else None
        shares.append([*swept, *_shares(solution, held, fates)])
        lifetimes.append([*swept, *(_lifetime(solution, name) for name in fates)])
    yield _table([*keys, "states", *_level_titles(names)], levels)
    if fates:
        yield "\nThe share of cells that hold each fate in the long run"
        yield _table([*keys, *fates], shares)
    if len(fates) > 1:
        yield "\nLifetimes"
        yield _table([*keys, *fates], lifetimes)


def _swept_times(
    solutions: Sequence[Solution], names: Sequence[str], fates: Sequence[str]
) -> Iterator[RenderableType]:
    """At the times that were asked for by name; of a time course alone, at its end."""
    keys = [*_swept_keys(solutions[0]), "time"]
    levels = []
    shares = []
    for solution in solutions:
        named = [entry for entry in solution.evolution if isinstance(entry.law, Law)]
        for entry in named or solution.evolution[-1:]:
            place: list[Cell] = [*_swept_values(solution), entry.time]
            levels.append([*place, *_levels(entry.law, len(names))])
            held = entry.fates.current if entry.fates else None
            shares.append([*place, *_shares(solution, held, fates)])
    yield _table([*keys, *_level_titles(names)], levels)
    if fates:
        yield "\nThe share of cells that hold each fate then"
        yield _table([*keys, *fates], shares)


def _swept_keys(solution: Solution) -> list[str]:
    return ["knockout" if key == "genes.knockout" else key for key in solution.point.parameters]


def _swept_values(solution: Solution) -> list[str]:
    values = solution.point.parameters.items()
    return [mutant_name(value) if is_knockout_key(key) else quote(value) for key, value in values]


def _shares(solution: Solution, held: Floats | None, fates: Sequence[str]) -> list[Cell]:
    """Of these fates, of which a point with fewer genes lacks some."""
    if held is None:
        return [None] * len(fates)
    by_name = dict(zip(solution.fate_names, map(_share, held.tolist()), strict=True))
    return [by_name.get(name) for name in fates]


def _level_titles(names: Sequence[str]) -> list[str]:
    return [*(f"{name} mean" for name in names), f"{names[0]} sd"]


def _levels(law: Moments, count: int) -> list[float]:
    """So many means, and the first species' deviation. NaN where this point has none."""
    levels = np.full(count + 1, np.nan)
    means = law.mean[:count]
    levels[: len(means)] = means
    levels[-1] = law.deviation[0]
    return list(levels)
