"""Following a network's steady states along a swept value, by pseudo-arclength continuation.

A bifurcation is where an eigenvalue's real part changes sign between two steps. Where another
branch crosses, that is followed too.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from switchsim.arrays import Floats
from switchsim.meanfield.bifurcation import Bifurcation, stable_states_text
from switchsim.meanfield.network.curve import LENGTH, Curve, Node
from switchsim.meanfield.network.family import Family, with_swept_variable
from switchsim.meanfield.network.search import effort_among, search
from switchsim.meanfield.network.theory import NetworkTheory
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.sweep import Line
from switchsim.progress import task

_SEEDED_VALUES = 9  # if fewer are swept, others are searched as well
_MAX_STEP = 0.25
_FIRST_STEP = 0.02
_MIN_STEP = 1e-7
_GROWTH = 1.6  # of the step, after one that went well
_MIN_COSINE = 0.96  # between successive tangents
_PARALLEL = 0.9  # the cosine between a tangent and a chord of the same branch
_OFF_CHORD = 0.06  # of its length: how far the branch may be from it
_FLAT = 0.3  # a tangent's last coordinate, above which a step fixes the swept value
_MAX_WORK = 6e7  # the steps of a line, times their cost
_WORK_OF_A_STEP = 1e4  # besides that which grows with the model
_MAX_RISE = 1e6  # above the highest level of any seed; the branch then runs off to infinity
_NEGATIVE = -1e-6
_LOWEST_UNIT = 1e-4  # of a species' highest level
_UNIT_IF_ABSENT = 1e-2
_NEAR_AN_END = 1e-2  # a rate may be 0 at an end, where a branch cannot be followed
_LOCATED = 1e-10  # of a step
_CROSSES_ZERO = 1e-3  # of a real part's change within a step; if it stays larger, it jumped
_ON_CURVE = 1e-9  # a relative residual; a step from one branch to another leaves both
_SIDESTEP = 0.02  # onto a branch that crosses
_SAME_SHARE = 1e-7  # bifurcations so near are at one value
_SAME_PLACE = 1e-3
_DIGITS = 10


class Piece(NamedTuple):
    """A stretch of a branch, along which its stability does not change."""

    values: Floats
    levels: Floats  # [value, species and outputs]
    stability: str


@dataclass(frozen=True, eq=False)
class Diagram:
    species: tuple[str, ...]
    pieces: tuple[Piece, ...]
    bifurcations: tuple[Bifurcation, ...]  # equal ones on several branches are given once
    points: tuple[tuple[Bifurcation, Floats], ...]  # each on its branch, with the levels there
    note: str | None  # why some may be missing


class _Crossing(NamedTuple):
    node: Node
    kind: str


def diagram(line: Line, known: Mapping[float, NetworkTheory], lines: int) -> Diagram:
    """`known` has what was found at swept values, from which the branches are followed.

    `lines` is how many are followed in all, and share the effort.
    """
    species = next(iter(known.values())).species
    stages = with_swept_variable(line)
    if stages is None:
        return Diagram(species, (), (), (), "the swept key is no parameter of the reactions")
    family = Family(line, stages)
    if not family.at(0.0).size:
        return Diagram(species, (), (), (), None)
    seeds, has_continuum = _seeds(family, known, effort_among(lines * _SEEDED_VALUES))
    if not seeds:
        note = "a continuum of steady states is not followed" if has_continuum else None
        return Diagram(species, (), (), (), note)
    tracer = _Tracer(family, seeds)
    with task("following branches"):
        tracer.trace_all()

    pieces = tuple(piece for branch in tracer.branches for piece in _pieces(tracer.curve, branch))
    points = tuple(_named(tracer.curve, tracer.crossings, pieces))
    distinct = tuple(dict.fromkeys(bifurcation for bifurcation, _ in points))
    note = None
    if tracer.steps_left <= 0:
        note = "there were too many branches to follow them all; narrow the sweep"
    elif tracer.lost_at is not None:
        note = f"a branch could not be followed beyond {family.value(tracer.lost_at):.6g}"
    elif has_continuum:
        note = "a continuum of steady states is not followed"
    return Diagram(species, pieces, distinct, points, note)


def _seeds(
    family: Family, known: Mapping[float, NetworkTheory], effort: int
) -> tuple[list[tuple[float, Floats]], bool]:
    """Isolated states with their shares of the range, and whether any others were met."""
    moving = family.at(0.0).species
    by_share = {
        family.share(value): theory.found.states
        for value, theory in known.items()
        if theory.system.species == moving
    }
    for share in np.linspace(0, 1, _SEEDED_VALUES).tolist():
        if all(abs(share - other) > 0.5 / _SEEDED_VALUES for other in by_share):
            by_share[share] = search(family.at(share), effort).states
    states = [(share, state) for share, found in by_share.items() for state in found]
    # Stable branches come first, in case there are too many; and an end is the likeliest to be odd.
    states.sort(key=lambda seed: (seed[1].unstable_directions, seed[0] in (0, 1)))
    seeds = [(share, state.x) for share, state in states if state.eigenvalues.all()]
    return seeds, any(state.dimension for _, state in states)


class _Tracer:
    def __init__(self, family: Family, seeds: Sequence[tuple[float, Floats]]) -> None:
        system = family.at(0.0)
        levels = np.array([x for _, x in seeds])
        highest = levels.max(axis=0)
        lowest = np.where(levels > 0, levels, np.inf).min(axis=0)
        units = np.clip(lowest, _LOWEST_UNIT * highest, highest / 10)
        self.curve = Curve(family, np.where(highest > 0, units, _UNIT_IF_ABSENT * system.unit))
        self._ceiling = _MAX_RISE * max(system.unit, highest.max())
        self._waiting = [self.curve.position(x, share) for share, x in seeds]
        work = _WORK_OF_A_STEP + 5 * system.field.cost + system.size**3 / 20
        self.steps_left = int(_MAX_WORK / work)
        self.branches: list[list[Node]] = []
        self.crossings: list[_Crossing] = []
        self.lost_at: float | None = None
        # The ends of each step so far.
        self._starts = np.empty((0, system.size + 1))
        self._ends = np.empty((0, system.size + 1))

    def trace_all(self) -> None:
        while self._waiting and self.steps_left > 0:
            seed = self.curve.node(self._waiting.pop(0))
            if not self._is_traced(seed):
                forwards = self._trace(seed)
                is_loop = len(forwards) > 1 and forwards[-1] is seed
                backwards = [seed] if is_loop else self._trace(replace(seed, tangent=-seed.tangent))
                self.branches.append([*backwards[:0:-1], *forwards])

    def _is_traced(self, node: Node) -> bool:
        return bool(_passes(self._starts, self._ends, node).any())

    def _trace(self, seed: Node) -> list[Node]:
        """In the direction of its tangent, to an end of the range or of the positive levels."""
        nodes = [seed]
        here = seed
        length = _FIRST_STEP
        while self.steps_left > 0 and not _heads_out(here):
            self.steps_left -= 1
            following = self._step(here, length)
            closes = False
            if following is not None and len(nodes) > 2:
                closes = _passes(here.position[None], following.position[None], seed).item()
                following = seed if closes else following
            crossings = self._crossings(here, following) if following else None
            if following is None or crossings is None:
                length /= 2
                if length < _MIN_STEP:
                    if _NEAR_AN_END < here.share < 1 - _NEAR_AN_END:
                        self.lost_at = here.share
                    break
                continue

            for crossing in crossings:
                if crossing.node.position[:-1].min() > _NEGATIVE:
                    nodes.append(crossing.node)
                    self._add(crossing)
            if following.position[:-1].min() < _NEGATIVE:
                self._record(here, nodes[-1])
                break
            nodes.append(following)
            rejoins = self._is_traced(following)
            self._record(here, following)
            if closes or rejoins or self.curve.levels(following.position).max() > self._ceiling:
                break
            here = following
            length = min(_MAX_STEP, _GROWTH * length)
        return nodes

    def _add(self, crossing: _Crossing) -> None:
        """Where branches cross, each of them meets the same bifurcation."""
        place = crossing.node.position
        known = [one.node.position for one in self.crossings if one.kind == crossing.kind]
        if all(np.linalg.norm(place - other) > _SAME_PLACE for other in known):
            self.crossings.append(crossing)

    def _record(self, start: Node, end: Node) -> None:
        if start is not end:
            self._starts = np.vstack([self._starts, start.position])
            self._ends = np.vstack([self._ends, end.position])

    def _step(self, here: Node, length: float) -> Node | None:
        """None if the curve bends too much for a step of this length."""
        tangent = here.tangent
        guess = here.position + length * tangent
        along_value = np.eye(len(guess))[-1]
        normal = along_value if abs(tangent[-1]) > _FLAT else tangent
        end = float(np.clip(guess[-1], 0, LENGTH))
        if end != guess[-1]:
            length = (end - here.position[-1]) / tangent[-1]
            guess = np.append(here.position[:-1] + length * tangent[:-1], end)
            normal = along_value
        position = self.curve.corrected(guess, normal)
        if position is None or np.linalg.norm(position - guess) > length / 4 + _MIN_STEP:
            return None
        following = self.curve.node(position, tangent)
        return following if following.tangent @ tangent > _MIN_COSINE else None

    def _crossings(self, start: Node, end: Node) -> list[_Crossing] | None:
        """The bifurcations within a step, in order. None if it has jumped to another branch."""
        chord = end.position - start.position
        normal = chord / np.linalg.norm(chord)

        def position_at(part: float) -> Floats:
            guess = _between(start, end, part)
            position = self.curve.corrected(guess, normal) if 0 < part < 1 else None
            return guess if position is None else position

        def growth(part: float, rank: int) -> float:
            if part in (0, 1):
                return float((end if part else start).eigenvalues[rank].real)
            return float(self.curve.eigenvalues(position_at(part))[rank].real)

        fewer, more = sorted([start.unstable_directions, end.unstable_directions])
        parts = [brentq(growth, 0, 1, (rank,), _LOCATED, disp=False) for rank in range(fewer, more)]
        turns = start.tangent[-1] * end.tangent[-1] < 0
        crossings: list[_Crossing] = []
        previous = -math.inf
        for part, rank in sorted(zip(parts, range(fewer, more), strict=True)):
            position = position_at(part)
            node = Node(position, normal, self.curve.eigenvalues(position))
            critical = node.eigenvalues[rank]
            change = abs(growth(0, rank) - growth(1, rank))
            residual = self.curve.linearised(position)[0]
            if abs(critical.real) > _CROSSES_ZERO * change or abs(residual).max() > _ON_CURVE:
                return None
            is_complex = abs(critical.imag) > _CROSSES_ZERO * change
            if part - previous < _CROSSES_ZERO:  # two eigenvalues at once
                if not is_complex and not turns:
                    crossings[-1] = crossings[-1]._replace(kind="branch point")
            elif is_complex:
                crossings.append(_Crossing(node, "hopf"))
            else:
                crossings.append(_Crossing(node, "fold" if turns else self._crossed_by(node)))
            previous = part
        return crossings

    def _crossed_by(self, node: Node) -> str:
        """Step onto the other branch on both sides, and name the crossing by where they lead."""
        plane = np.linalg.svd(self.curve.linearised(node.position)[1])[2][-2:]
        along, across = plane @ node.tangent
        sideways = across * plane[0] - along * plane[1]
        sideways /= np.linalg.norm(sideways)
        shifts = []
        for sign in 1, -1:
            position = self._on_other_branch(node, sign * sideways)
            if position is not None:
                shifts.append(position[-1] - node.position[-1])
                if position[:-1].min() > _NEGATIVE and abs(shifts[-1]) > _MIN_STEP**2:
                    self._waiting.append(position)
        if len(shifts) < 2:
            return "branch point"
        if max(map(abs, shifts)) < _MIN_STEP / 10:
            return "degenerate"
        return "pitchfork" if shifts[0] * shifts[1] > 0 else "transcritical"

    def _on_other_branch(self, node: Node, sideways: Floats) -> Floats | None:
        """The branches may cross at a narrow angle, so several slants are tried."""
        for slant in 0, 1, -1, 4, -4:
            guess = node.position + _SIDESTEP * (sideways + slant * node.tangent) / (1 + abs(slant))
            position = self.curve.corrected(guess, sideways)
            if position is not None and np.linalg.norm(position - guess) < _MAX_STEP:
                return position
        return None


def _heads_out(node: Node) -> bool:
    return (node.share <= 0 and node.tangent[-1] < 0) or (node.share >= 1 and node.tangent[-1] > 0)


def _between(start: Node, end: Node, part: float) -> Floats:
    """On the cubic that has the two nodes' tangents."""
    chord = end.position - start.position
    length = np.linalg.norm(chord)
    bend = (1 - part) * (length * start.tangent - chord) - part * (length * end.tangent - chord)
    position: Floats = start.position + part * chord + part * (1 - part) * bend
    position[-1] = np.clip(position[-1], 0, LENGTH)
    return position


def _passes(starts: Floats, ends: Floats, node: Node) -> NDArray[np.bool_]:
    """For each of these steps, whether the node lies on it, and runs along it."""
    chords = ends - starts
    lengths = np.linalg.norm(chords, axis=1)
    parts = np.sum((node.position - starts) * chords, axis=1) / lengths**2
    distances = np.linalg.norm(starts + parts[:, None] * chords - node.position, axis=1)
    is_within = (parts > -_NEAR_AN_END) & (parts < 1 + _NEAR_AN_END)
    is_parallel = abs(chords @ node.tangent) > _PARALLEL * lengths
    return np.asarray(is_within & is_parallel & (distances < _OFF_CHORD * lengths + _MIN_STEP))


def _pieces(curve: Curve, branch: Sequence[Node]) -> Iterator[Piece]:
    def stability(step: tuple[int, int]) -> str:
        """That of the end that is further from a bifurcation."""
        ends = [branch[at].eigenvalues for at in step]
        clearest = max(ends, key=lambda values: abs(values.real).min())
        return SteadyState(np.empty(0), clearest).stability

    values = np.array([curve.family.value(node.share) for node in branch])
    levels = np.array([_recorded(curve, node) for node in branch])
    for name, group in groupby(pairwise(range(len(branch))), stability):
        steps = list(group)
        stretch = slice(steps[0][0], steps[-1][1] + 1)
        yield Piece(values[stretch], levels[stretch], name)


def _recorded(curve: Curve, node: Node) -> Floats:
    x = np.maximum(curve.levels(node.position), 0)
    return np.asarray(curve.system(node.position).recorded(x[None])[0])


def _named(
    curve: Curve, crossings: Sequence[_Crossing], pieces: Sequence[Piece]
) -> Iterator[tuple[Bifurcation, Floats]]:
    """With the number of stable states between each and the next."""
    groups: list[list[_Crossing]] = []
    for crossing in sorted(crossings, key=lambda one: one.node.share):
        if groups and crossing.node.share - groups[-1][0].node.share < _SAME_SHARE:
            groups[-1].append(crossing)
        else:
            groups.append([crossing])
    shares = [0.0, *(group[0].node.share for group in groups), 1.0]
    counts = [_stable_at(curve.family.value((a + b) / 2), pieces) for a, b in pairwise(shares)]
    for group, (below, above) in zip(groups, pairwise(counts), strict=True):
        value = float(f"{curve.family.value(group[0].node.share):.{_DIGITS}g}")
        for node, kind in group:
            sides = stable_states_text(below), stable_states_text(above)
            yield Bifurcation(value, kind, None, *sides), _recorded(curve, node)


def _stable_at(value: float, pieces: Sequence[Piece]) -> int:
    stable = [piece.values for piece in pieces if piece.stability == "stable"]
    return sum(int(np.count_nonzero(np.diff(values > value))) for values in stable)
