"""The theory of a config, for people."""

from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np
from rich.console import RenderableType
from rich.table import Table

from switchsim.analysis.selection import swept_name
from switchsim.arrays import Floats
from switchsim.config.genes import is_knockout_key
from switchsim.errors import printable, quote
from switchsim.meanfield.circuit import CircuitTheory
from switchsim.meanfield.degenerate import Examination
from switchsim.meanfield.network.theory import NetworkTheory
from switchsim.meanfield.state import STABILITIES
from switchsim.meanfield.steady_states import MEANINGS, Hyperplane, SteadyStates
from switchsim.meanfield.theory import PointTheory, StageTheory, SweepTheory, Theory
from switchsim.model.genes.model import Genes
from switchsim.model.point import describe
from switchsim.report.numbers import NONE, integer, number, plural
from switchsim.report.theory.format import (
    FEW_DIGITS,
    MAX_ROWS,
    MAX_SPECIES,
    eigenvalues,
    figure,
    table,
    with_repeats,
)
from switchsim.report.theory.network import model_notes, network_cells, network_text, state_tables
from switchsim.report.theory.wiring import wiring_text

_ROUNDING = 1e-9
_MAX_TERMS = 5
_EQUATIONS = {None: "", False: ", without basal", True: ", with basal"}


def theory_text(theory: Theory) -> Iterator[RenderableType]:
    first = theory.points[0].stages[0]
    if isinstance(first, NetworkTheory) and isinstance(first.model, Genes):
        yield from wiring_text(first.model)
        yield ""
    if theory.sweep:
        yield _sweep_table(theory.points)
        held = {key: None for point in theory.points for stage in point.held for key in stage}
        for key in held:
            yield f"{printable(key)} varies with time, and is held as it is at a stage's start."
        if not isinstance(first, NetworkTheory):
            yield from _bifurcations(theory.sweep)
            return
        is_followed = bool(theory.sweep.diagrams)
        yield from _bifurcations(theory.sweep) if is_followed else _each_point(theory.points)
        yield ""
        yield from model_notes(first)
        return
    point = theory.points[0]
    for start, stage, values in zip(point.starts, point.stages, point.held, strict=True):
        if len(point.stages) > 1:
            gap = "\n" if start else ""
            yield f"{gap}From time {figure(start)}"
        for key, value in values.items():
            yield (
                f"{printable(key)} varies with time. It is held here at {figure(value)}, its "
                f"value at time {figure(start)}; sweep it to see the rest."
            )
        yield from _stage(stage)


@singledispatch
def _stage(stage: StageTheory) -> Iterator[RenderableType]:
    raise TypeError(f"{type(stage).__name__} has no text")


@singledispatch
def _sweep_cells(stage: StageTheory) -> dict[str, str]:
    """A stage's part of a row in a sweep's table, by heading."""
    raise TypeError(f"{type(stage).__name__} has no text")


_stage.register(NetworkTheory, network_text)
_sweep_cells.register(NetworkTheory, network_cells)


def _each_point(points: Sequence[PointTheory]) -> Iterator[RenderableType]:
    """The stable states at each point of a sweep over categories, such as knockouts."""
    for point in points[:MAX_ROWS]:
        for start, stage in zip(point.starts, point.stages, strict=True):
            assert isinstance(stage, NetworkTheory)
            names = [_swept(key, value) for key, value in point.parameters.items()]
            if len(point.stages) > 1:
                names.append(f"from time {figure(start)}")
            yield f"\n{', '.join(names)}: {plural(len(stage.attractors), 'stable state')}"
            yield from state_tables(stage, stage.attractors)
    if len(points) > MAX_ROWS:
        yield f"... and {plural(len(points) - MAX_ROWS, 'more point')}, which --json gives"


def _swept(key: str, value: object) -> str:
    return swept_name(key, value) if is_knockout_key(key) else describe({key: value})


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
        gamma = figure(stage.critical_gamma)
        yield f"The state with all genes equal loses stability at gamma = {gamma}."


def _critical_plane(stage: CircuitTheory, plane: Hyperplane) -> str:
    terms = [
        name if abs(weight - 1) < _ROUNDING else f"{figure(weight)} {name}"
        for name, weight in zip(stage.species, plane.normal, strict=True)
    ]
    if len(terms) > _MAX_TERMS:
        terms = [*terms[:2], "...", terms[-1]]
    zeros = plural(len(stage.species) - 1, "zero eigenvalue")
    across = " to ".join(map(figure, np.array(stage.transverse_eigenvalue, ndmin=1)))
    return (
        f"Critical hyperplane: {' + '.join(terms)} = {figure(plane.total)}. All of it is steady, "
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
    if len(states) > MAX_ROWS:
        states.sort(key=lambda state: STABILITIES.index(state.stability))

    by_class = any(state.multiplicity > 1 for state in states)
    by_species = len(species) <= MAX_SPECIES
    headings = ["count"] if by_class else []
    headings += species if by_species else ["levels"]
    rows = []
    for state in states[:MAX_ROWS]:
        levels = [figure(level) for level in state.x]
        row = [integer(state.multiplicity)] if by_class else []
        row += levels if by_species else [with_repeats(levels)]
        rows.append([*row, state.stability, eigenvalues(state)])
    yield table([*headings, "stability", "eigenvalues"], rows)
    if len(states) > MAX_ROWS:
        yield f"... and {len(states) - MAX_ROWS:,} more rows, which --json gives"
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
    x_range, y_range = (" to ".join(map(figure, ends)) for ends in stage.region)
    yield f"Region examined: x from {x_range}, y from {y_range}"
    for name in "f", "g":
        place = stage.violations.get(name)
        outcome = "holds" if place is None else f"fails near {_place(place)}"
        yield f"Premise that {name} is finite and never 0: {outcome}"
    if stage.centre:
        stability = f"{stage.centre.stability}, with eigenvalues {eigenvalues(stage.centre)}"
        yield f"Centre {_place(stage.centre.x)}: {stability}"

    rows = []
    for curve in stage.curves:
        arcs = curve.arcs()
        for arc in arcs:
            if curve.closed and len(arcs) == 1:
                part = f"closed loop through {_place(arc.start)}"
            else:
                part = f"{_place(arc.start)} to {_place(arc.end)}"
            ends = dict.fromkeys(figure(end, FEW_DIGITS) for end in arc.eigenvalue_range)
            rows.append([part, "yes" if arc.stable else "no", " to ".join(ends)])
    if rows:
        yield f"\nThe curve phi = 0, along which one eigenvalue is {stage.theorem - 1}"
        yield table(["part", "stable", "other eigenvalue"], rows[:MAX_ROWS])
    if len(rows) > MAX_ROWS:
        yield f"... and {len(rows) - MAX_ROWS:,} more parts, which --json gives"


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
        swept = {key: _swept_cell(key, value) for key, value in point.parameters.items()}
        for start, stage in zip(point.starts, point.stages, strict=True):
            time = {"from time": figure(start)} if scheduled else {}
            rows.append(swept | time | _sweep_cells(stage))
    return table(list(rows[0]), (row.values() for row in rows))


def _swept_cell(key: str, value: object) -> str:
    if is_knockout_key(key):
        return swept_name(key, value)
    return figure(value) if isinstance(value, float) else quote(value)


def _bifurcations(sweep: SweepTheory) -> Iterator[str]:
    yield "\nBifurcations" if sweep.bifurcations else "\nNo bifurcation was found."
    listed = sweep.bifurcations
    if sweep.diagrams and len(listed) > MAX_ROWS:
        listed = tuple((line, found) for line, found in listed if found.below != found.above)
    heading = None
    for line, found in listed:
        if line.others and line.others != heading:
            heading = line.others
            yield f"At {describe(line.others)}"
        place = f"{line.key} = {figure(found.value)}{_EQUATIONS[found.basal]}"
        if found.below == found.above:
            change = f"{found.below} on both sides"
        else:
            change = f"{found.below} to {found.above}"
        yield f"  {place}: {found.kind}; {change}"
    if rest := len(sweep.bifurcations) - len(listed):
        yield f"... and {rest:,} that change no stable state, which --json gives"
    if sweep.note:
        yield f"Note: {sweep.note}."


def _constant(value: float | Floats) -> str:
    """One number, one for each gene, or the range of a matrix apart from its diagonal."""
    values = np.asarray(value)
    if values.ndim == 0:
        return figure(float(values))
    if values.ndim == 1:
        return f"[{', '.join(map(figure, values))}]"
    return f"{figure(np.nanmin(values))} to {figure(np.nanmax(values))}"


def _place(point: Floats) -> str:
    rounded = np.where(abs(point) > _ROUNDING * abs(point).max(), point, 0)
    return f"({', '.join(figure(x, FEW_DIGITS) for x in rounded)})"
