"""Following steady states along a swept value, and locating where they change."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from switchsim.meanfield.degenerate import Examination, examine
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import LISTED_GENES, hyperplane, regime, steady_states
from switchsim.meanfield.sweep import Line
from switchsim.meanfield.symmetric import Symmetric
from switchsim.model.circuit import Circuit

FOLLOWED_UNEQUAL_GENES = 5
_SCAN_POINTS = 33
_PRECISION = 1e-10  # relative; of a located value
_RESOLUTION = 1e-6  # changes closer than this count as one
_COARSE_GRID = 97


@dataclass(frozen=True)
class Bifurcation:
    value: float
    kind: str
    basal: bool | None  # which picture of a circuit it belongs to
    below: str  # what attracts on either side
    above: str


def followed_states(circuit: Circuit, basal: bool) -> Sequence[SteadyState]:
    """All states, or in a large symmetric circuit those that can be stable or meet one that is."""
    field, n = circuit.vector_field(basal), circuit.size
    if n > LISTED_GENES and not field.obstacle() and (symmetric := Symmetric.of(field)):
        return symmetric.classes([0, 1, n - 1, n])
    return steady_states(circuit, basal=basal).states


def can_follow(line: Line) -> bool:
    """Whether finding all states a few hundred times is quick enough."""
    for model in map(line.model_at, (line.values[0], line.values[-1])):
        if isinstance(model, Circuit) and model.size > FOLLOWED_UNEQUAL_GENES:
            field = model.vector_field()
            if not field.obstacle() and not Symmetric.of(field):
                return False
    return True


def bifurcations(line: Line) -> list[Bifurcation]:
    if not isinstance(line.model_at(line.values[0]), Circuit):
        return list(_of_appendix(line))
    return [*_of_circuit(line, False), *_of_circuit(line, True)]


def examined_at(line: Line, value: float) -> Examination:
    return examine(line.model_at(value), _COARSE_GRID)


def _of_appendix(line: Line) -> Iterator[Bifurcation]:
    def signature(value: float) -> Hashable:
        found = examined_at(line, value)
        whole = all(curve.stable.all() for curve in found.curves)
        return found.centre_unstable, found.stable_share > 0, whole

    for value, *sides in _changes(line, signature):
        below, above = (examined_at(line, side) for side in sides)
        if below.centre_unstable == above.centre_unstable:
            kind = "curve"
        else:
            kind = "degenerate" if below.bifurcates or above.bifurcates else "centre"
        yield Bifurcation(value, kind, None, below.regime, above.regime)


def _of_circuit(line: Line, basal: bool) -> Iterator[Bifurcation]:
    def signature(value: float) -> Hashable:
        states = followed_states(line.model_at(value), basal)
        return frozenset(Counter((s.genes_on, s.unstable_directions) for s in states).items())

    for value, *sides in _changes(line, signature):
        circuits = [line.model_at(side) for side in sides]
        below, above = (followed_states(circuit, basal) for circuit in circuits)
        if not below or not above or _is_edge(line, value, circuits[0], basal):
            continue
        plane = hyperplane(line.model_at(value))
        leaky = circuits[1].vector_field(basal).basal.any()
        on_plane = not leaky and plane is not None and plane.gap < _RESOLUTION
        kind = "degenerate" if on_plane else _kind(below, above, bool(leaky))
        words = map(_count_stable, (below, above)) if basal else map(regime, circuits)
        yield Bifurcation(value, kind, basal, *words)


def _is_edge(line: Line, value: float, below: Circuit, basal: bool) -> bool:
    """A basal rate that leaves 0 lifts states off the axes, which is no bifurcation."""
    if not basal or value != line.values[0]:
        return False
    return bool(np.any((below.basal > 0) != (line.model_at(line.values[-1]).basal > 0)))


def _count_stable(states: Sequence[SteadyState]) -> str:
    count = sum(state.multiplicity for state in states if state.stability == "stable")
    return f"{count} stable state{'s' * (count != 1)}"


def _kind(below: Sequence[SteadyState], above: Sequence[SteadyState], leaky: bool) -> str:
    fewer, more = sorted((below, above), key=len)
    if len(fewer) == len(more):
        for state in below:
            twin = min(above, key=lambda other: float(abs(other.x - state.x).max()))
            slowest = state.eigenvalues[np.argmin(abs(state.growth))]
            if twin.unstable_directions != state.unstable_directions and slowest.imag:
                return "hopf"
        same_genes = {(s.x > 0).tobytes() for s in below} == {(s.x > 0).tobytes() for s in above}
        return "degenerate" if same_genes and not leaky else "transcritical"
    if not leaky:
        return "transcritical"
    for state in fewer:
        near = [other for other in more if abs(other.x - state.x).max() < 0.05 * state.x.max()]
        if len(near) > 1:
            return "pitchfork" if len(more) - len(fewer) > 1 or len(near) > 2 else "transcritical"
    return "fold"


def _changes(line: Line, signature: Callable[[float], Any]) -> Iterator[tuple[float, float, float]]:
    """Each value at which the signature changes, with a value just below and one just above."""
    low, high = line.values[0], line.values[-1]
    floor = 0 if low > 0 else 1e-3 * (high - low)
    step = -(-len(line.values) // (4 * _SCAN_POINTS))
    scan = sorted({*line.spread(low, high, np.linspace(0, 1, _SCAN_POINTS)), *line.values[::step]})
    passed = -np.inf
    for (left, before), (right, after) in pairwise((value, signature(value)) for value in scan):
        if left < passed < right:
            left, before = passed, signature(passed)
        while passed < right and before != after:
            end = right
            while end - left > _PRECISION * (size := max(abs(left), abs(end), floor)):
                middle = (left + end) / 2
                left, end = (middle, end) if signature(middle) == before else (left, middle)
            passed = end + _RESOLUTION * size
            value = round((left + end) / 2, 7 - int(np.floor(np.log10(size)))) + 0.0
            yield min(max(value, low), high), max(left - _RESOLUTION * size, low), min(passed, high)
            left, before = passed, signature(min(passed, high))
