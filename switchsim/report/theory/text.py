"""The theory of a config, for people."""

from collections.abc import Iterable, Iterator, Sequence
from functools import singledispatch
from itertools import groupby

import numpy as np
from rich.console import RenderableType
from rich.table import Table

from switchsim.arrays import Floats
from switchsim.errors import printable, quote
from switchsim.meanfield.circuit import CircuitTheory
from switchsim.meanfield.degenerate import Examination
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import MEANINGS, Hyperplane, SteadyStates
from switchsim.meanfield.theory import PointTheory, StageTheory, SweepTheory, Theory
from switchsim.model.point import describe
from switchsim.report.numbers import NONE, integer, number, plural

_DIGITS = 6
_FEW_DIGITS = 4  # for eigenvalues and places on a curve
_ROUNDING = 1e-9
_MAX_ROWS = 24
_MAX_SPECIES = 4  # that get columns of their own
_MAX_TERMS = 5
_STABILITY_ORDER = ("stable", "marginal", "saddle", "unstable")
_EQUATIONS = {None: "", False: ", without basal", True: ", with basal"}


def theory_text(theory: Theory) -> Iterator[RenderableType]:
    if theory.sweep:
        yield _sweep_table(theory.points)
        held = {key: None for point in theory.points for stage in point.held for key in stage}
        for key in held:
            yield f"{printable(key)} varies with time, and is held as it is at a stage's start."
        yield from _bifurcations(theory.sweep)
        return
    point = theory.points[0]
    for start, stage, values in zip(point.starts, point.stages, point.held, strict=True):
        if len(point.stages) > 1:
            gap = "\n" if start else ""
            yield f"{gap}From time {_figure(start)}"
        for key, value in values.items():
            yield (
                f"{printable(key)} varies with time. It is held here at {_figure(value)}, its "
                f"value at time {_figure(start)}; sweep it to see the rest."
            )
        yield from _stage(stage)


@singledispatch
def _stage(stage: StageTheory) -> Iterator[RenderableType]:
    raise TypeError(f"{type(stage).__name__} has no text")


@singledispatch
def _sweep_cells(stage: StageTheory) -> dict[str, str]:
    """A stage's part of a row in a sweep's table, by heading."""
    raise TypeError(f"{type(stage).__name__} has no text")


@_stage.register
def _circuit(stage: CircuitTheory) -> Iterator[RenderableType]:
    yield f"Regime: {stage.regime} ({MEANINGS[stage.regime]})"
    if stage.plane and stage.near_critical:
        yield (
            f"Near-critical: {number(100 * stage.plane.gap)}% from the critical hyperplane's "
            "rates, so the drift along it is slow, and noise or basal expression can outweigh it."
        )
    constants = {"alpha": stage.alpha, "beta": stage.beta, "kappa": stage.kappa}
    if stage.gamma is not None:
        constants["gamma"] = stage.gamma
    yield ", ".join(f"{name} = {_constant(value)}" for name, value in constants.items())
    if stage.critical_plane:
        yield _critical_plane(stage, stage.critical_plane)
    yield from _states(
        "Without basal expression, as in the paper", stage.without_basal, stage.species
    )
    yield from _states("With basal expression", stage.with_basal, stage.species)
    if stage.critical_gamma is not None:
        gamma = _figure(stage.critical_gamma)
        yield f"The state with all genes equal loses stability at gamma = {gamma}."


def _critical_plane(stage: CircuitTheory, plane: Hyperplane) -> str:
    terms = [
        name if abs(weight - 1) < _ROUNDING else f"{_figure(weight)} {name}"
        for name, weight in zip(stage.species, plane.normal, strict=True)
    ]
    if len(terms) > _MAX_TERMS:
        terms = [*terms[:2], "...", terms[-1]]
    zeros = plural(len(stage.species) - 1, "zero eigenvalue")
    across = " to ".join(map(_figure, np.array(stage.transverse_eigenvalue, ndmin=1)))
    return (
        f"Critical hyperplane: {' + '.join(terms)} = {_figure(plane.total)}. All of it is steady, "
        f"with {zeros} along it and {across} across it."
    )


def _states(title: str, found: SteadyStates, species: Sequence[str]) -> Iterator[RenderableType]:
    states = list(found.states)
    if not states:
        yield f"\n{title}: no steady states are given, because {found.note}."
        return
    if any(state.dimension for state in states):
        yield f"\n{title}: a continuum, shown by its corners and the middle of each face"
    else:
        noun = "steady state" if found.count == 1 else "steady states"
        yield f"\n{title}: {integer(found.count)} {noun}"
    if len(states) > _MAX_ROWS:
        states.sort(key=lambda state: _STABILITY_ORDER.index(state.stability))

    by_class = any(state.multiplicity > 1 for state in states)
    by_species = len(species) <= _MAX_SPECIES
    headings = ["count"] if by_class else []
    headings += species if by_species else ["levels"]
    rows = []
    for state in states[:_MAX_ROWS]:
        levels = [_figure(level) for level in state.x]
        row = [integer(state.multiplicity)] if by_class else []
        row += levels if by_species else [_with_repeats(levels)]
        rows.append([*row, state.stability, _eigenvalues(state)])
    yield _table([*headings, "stability", "eigenvalues"], rows)
    if len(states) > _MAX_ROWS:
        yield f"... and {len(states) - _MAX_ROWS:,} more rows, which --json gives"
    if found.note:
        yield f"Note: {found.note}."


@_sweep_cells.register
def _circuit_cells(stage: CircuitTheory) -> dict[str, str]:
    return {
        "regime": f"{stage.regime} (near-critical)" if stage.near_critical else stage.regime,
        "stable states": _stable_count(stage.without_basal),
        "with basal": _stable_count(stage.with_basal),
    }


def _stable_count(found: SteadyStates) -> str:
    if found.has_attracting_continuum:
        return "a continuum"
    return integer(found.stable_count) if found.states else NONE


@_stage.register
def _degenerate(stage: Examination) -> Iterator[RenderableType]:
    yield stage.verdict
    x_range, y_range = (" to ".join(map(_figure, ends)) for ends in stage.region)
    yield f"Region examined: x from {x_range}, y from {y_range}"
    for name in "f", "g":
        place = stage.violations.get(name)
        outcome = "holds" if place is None else f"fails near {_place(place)}"
        yield f"Premise that {name} is finite and never 0: {outcome}"
    if stage.centre:
        stability = f"{stage.centre.stability}, with eigenvalues {_eigenvalues(stage.centre)}"
        yield f"Centre {_place(stage.centre.x)}: {stability}"

    rows = []
    for curve in stage.curves:
        arcs = curve.arcs()
        for arc in arcs:
            if curve.closed and len(arcs) == 1:
                part = f"closed loop through {_place(arc.start)}"
            else:
                part = f"{_place(arc.start)} to {_place(arc.end)}"
            ends = dict.fromkeys(_figure(end, _FEW_DIGITS) for end in arc.eigenvalue_range)
            rows.append([part, "yes" if arc.stable else "no", " to ".join(ends)])
    if rows:
        yield f"\nThe curve phi = 0, along which one eigenvalue is {stage.theorem - 1}"
        yield _table(["part", "stable", "other eigenvalue"], rows[:_MAX_ROWS])
    if len(rows) > _MAX_ROWS:
        yield f"... and {len(rows) - _MAX_ROWS:,} more parts, which --json gives"


@_sweep_cells.register
def _degenerate_cells(stage: Examination) -> dict[str, str]:
    return {
        "regime": stage.regime,
        "centre": stage.centre.stability if stage.centre else "undefined",
        "stable share of curve": f"{stage.stable_share:.0%}" if stage.curves else "no curve",
    }


def _sweep_table(points: Sequence[PointTheory]) -> Table:
    scheduled = any(len(point.stages) > 1 for point in points)
    rows = []
    for point in points:
        swept = {
            key: _figure(value) if isinstance(value, float) else quote(value)
            for key, value in point.parameters.items()
        }
        for start, stage in zip(point.starts, point.stages, strict=True):
            time = {"from time": _figure(start)} if scheduled else {}
            rows.append(swept | time | _sweep_cells(stage))
    return _table(list(rows[0]), (row.values() for row in rows))


def _bifurcations(sweep: SweepTheory) -> Iterator[str]:
    yield "\nBifurcations" if sweep.bifurcations else "\nNo bifurcation was found."
    for line, found in sweep.bifurcations:
        fixed = f" ({describe(line.others)})" if line.others else ""
        place = f"{line.key} = {_figure(found.value)}{fixed}{_EQUATIONS[found.basal]}"
        if found.below == found.above:
            change = f"{found.below} on both sides"
        else:
            change = f"{found.below} to {found.above}"
        yield f"  {place}: {found.kind}; {change}"
    if sweep.note:
        yield f"Note: {sweep.note}."


def _table(headings: Sequence[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=None, padding=(0, 0, 0, 2))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _figure(value: float, digits: int = _DIGITS) -> str:
    """With no commas of its own, since most of these stand in lists."""
    return number(value, digits, missing="infinite", commas=False)


def _constant(value: float | Floats) -> str:
    """One number, one for each gene, or the range of a matrix apart from its diagonal."""
    values = np.asarray(value)
    if values.ndim == 0:
        return _figure(float(values))
    if values.ndim == 1:
        return f"[{', '.join(map(_figure, values))}]"
    return f"{_figure(np.nanmin(values))} to {_figure(np.nanmax(values))}"


def _place(point: Floats) -> str:
    rounded = np.where(abs(point) > _ROUNDING * abs(point).max(), point, 0)
    return f"({', '.join(_figure(x, _FEW_DIGITS) for x in rounded)})"


def _with_repeats(words: Iterable[str]) -> str:
    """0.99 (x2), 3"""
    parts = []
    for word, group in groupby(words):
        times = len(list(group))
        parts.append(word if times == 1 else f"{word} (x{times})")
    return ", ".join(parts)


def _eigenvalues(state: SteadyState) -> str:
    words = []
    for value in state.sorted_eigenvalues:
        word = _figure(value.real, _FEW_DIGITS)
        if value.imag:
            sign = "+" if value.imag > 0 else "-"
            word += f"{sign}{_figure(abs(value.imag), _FEW_DIGITS)}i"
        words.append(word)
    return _with_repeats(words)
