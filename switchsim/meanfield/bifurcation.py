"""Following steady states along a swept value, and locating where they change."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from switchsim.meanfield.degenerate import Examination, examine
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import (
    MAX_LISTED_GENES,
    equations_of,
    hyperplane,
    regime,
    steady_states,
)
from switchsim.meanfield.sweep import Line
from switchsim.model.circuit import Circuit

FOLLOWED_UNEQUAL_GENES = 5
_SCAN_POINTS = 33
_MAX_SCANNED_VALUES = 4 * _SCAN_POINTS  # of the sweep's own, besides those
_PRECISION = 1e-10  # relative; of a located value
_RESOLUTION = 1e-6  # changes closer than this count as one
_REPORTED_DIGITS = 8
_SCALE_NEAR_ZERO = 1e-3  # of a range that reaches 0: what those precisions are relative to there
_SAME_BRANCH = 0.05  # of a state's highest level: how near it those that split from it lie
_COARSE_GRID = 97


@dataclass(frozen=True)
class Bifurcation:
    value: float
    kind: str
    basal: bool | None  # which of a circuit's two sets of equations it belongs to
    below: str  # what attracts on either side
    above: str


class _Change(NamedTuple):
    value: float
    just_below: float
    just_above: float


def followed_states(circuit: Circuit, basal: bool) -> Sequence[SteadyState]:
    """All states, or in a large symmetric circuit those that can be stable or meet one that is."""
    n = circuit.size
    symmetric = equations_of(circuit, basal=basal).symmetric
    if symmetric and n > MAX_LISTED_GENES:
        return symmetric.classes([0, 1, n - 1, n])
    return steady_states(circuit, basal=basal).states


def can_follow_circuit(line: Line) -> bool:
    for value in line.values[0], line.values[-1]:
        field, obstacle, symmetric, _ = equations_of(line.model_at(value), basal=True)
        if field.size > FOLLOWED_UNEQUAL_GENES and not obstacle and not symmetric:
            return False
    return True


def examined_at(line: Line, value: float) -> Examination:
    return examine(line.model_at(value), _COARSE_GRID)


def degenerate_bifurcations(line: Line) -> Iterator[Bifurcation]:
    def signature(value: float) -> Hashable:
        found = examined_at(line, value)
        all_stable = all(curve.stable.all() for curve in found.curves)
        return found.centre_unstable, found.stable_share > 0, all_stable

    for change in _changes(line, signature):
        below = examined_at(line, change.just_below)
        above = examined_at(line, change.just_above)
        if below.centre_unstable == above.centre_unstable:
            kind = "curve"
        else:
            kind = "degenerate" if below.bifurcates or above.bifurcates else "centre"
        yield Bifurcation(change.value, kind, None, below.regime, above.regime)


def circuit_bifurcations(line: Line) -> list[Bifurcation]:
    return [*_of_circuit(line, basal=False), *_of_circuit(line, basal=True)]


def _of_circuit(line: Line, basal: bool) -> Iterator[Bifurcation]:
    def signature(value: float) -> Hashable:
        states = followed_states(line.model_at(value), basal)
        census = Counter((state.genes_on, state.unstable_directions) for state in states)
        return frozenset(census.items())

    for value, just_below, just_above in _changes(line, signature):
        lower = line.model_at(just_below)
        upper = line.model_at(just_above)
        below = followed_states(lower, basal)
        above = followed_states(upper, basal)
        if not below or not above or (basal and _basal_leaves_zero(line, value, lower)):
            continue
        has_basal = bool(upper.vector_field(basal).basal.any())
        plane = hyperplane(line.model_at(value))
        on_plane = not has_basal and plane is not None and plane.gap < _RESOLUTION
        kind = "degenerate" if on_plane else _kind(below, above, has_basal)
        if basal:
            yield Bifurcation(value, kind, basal, _count_stable(below), _count_stable(above))
        else:
            yield Bifurcation(value, kind, basal, regime(lower), regime(upper))


def _basal_leaves_zero(line: Line, value: float, below: Circuit) -> bool:
    """That lifts states off the axes, which is no bifurcation."""
    if value != line.values[0]:
        return False
    return bool(np.any((below.basal > 0) != (line.model_at(line.values[-1]).basal > 0)))


def _count_stable(states: Sequence[SteadyState]) -> str:
    count = sum(state.multiplicity for state in states if state.stability == "stable")
    return stable_states_text(count)


def stable_states_text(count: int) -> str:
    return "1 stable state" if count == 1 else f"{count} stable states"


def _kind(below: Sequence[SteadyState], above: Sequence[SteadyState], has_basal: bool) -> str:
    """From the steady states on either side."""
    fewer, more = sorted((below, above), key=len)
    if len(fewer) == len(more):
        if any(_starts_to_oscillate(state, above) for state in below):
            return "hopf"
        same_genes = _supports(below) == _supports(above)
        return "degenerate" if same_genes and not has_basal else "transcritical"
    if not has_basal:
        return "transcritical"
    for state in fewer:
        radius = _SAME_BRANCH * state.x.max()
        branches = sum(_distance(state, other) < radius for other in more)
        if branches > 1:
            return "pitchfork" if len(more) - len(fewer) > 1 or branches > 2 else "transcritical"
    return "fold"


def _distance(state: SteadyState, other: SteadyState) -> float:
    return float(abs(other.x - state.x).max())


def _supports(states: Sequence[SteadyState]) -> set[bytes]:
    return {(state.x > 0).tobytes() for state in states}


def _starts_to_oscillate(state: SteadyState, later: Sequence[SteadyState]) -> bool:
    """Whether a complex pair of its eigenvalues crosses the imaginary axis."""
    continued = min(later, key=lambda other: _distance(state, other))
    slowest = state.eigenvalues[np.argmin(abs(state.growth))]
    return continued.unstable_directions != state.unstable_directions and bool(slowest.imag)


def _changes(line: Line, signature: Callable[[float], Hashable]) -> Iterator[_Change]:
    """Each value at which the signature changes.

    A signature is no number, and one interval may hold several changes, so SciPy's root finders
    do not apply.
    """
    low = line.values[0]
    high = line.values[-1]
    least_scale = 0 if low > 0 else _SCALE_NEAR_ZERO * (high - low)
    stride = math.ceil(len(line.values) / _MAX_SCANNED_VALUES)
    evenly = line.spread(low, high, np.linspace(0, 1, _SCAN_POINTS))
    scanned = ((value, signature(value)) for value in sorted({*evenly, *line.values[::stride]}))
    passed = -math.inf  # just beyond the last change
    for (left, before), (right, after) in pairwise(scanned):
        if left < passed < right:
            left = passed
            before = signature(passed)
        while passed < right and before != after:
            end = right
            scale = max(abs(left), abs(end), least_scale)
            while end - left > _PRECISION * scale:
                middle = (left + end) / 2
                if signature(middle) == before:
                    left = middle
                else:
                    end = middle
                scale = max(abs(left), abs(end), least_scale)
            passed = end + _RESOLUTION * scale
            decimals = _REPORTED_DIGITS - 1 - math.floor(math.log10(scale))
            value = round((left + end) / 2, decimals) + 0.0  # the sum turns -0 into 0
            just_below = max(left - _RESOLUTION * scale, low)
            just_above = min(passed, high)
            yield _Change(min(max(value, low), high), just_below, just_above)
            left = passed
            before = signature(just_above)
