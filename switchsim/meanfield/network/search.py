"""A search for the steady states of a network. It is deterministic, and may miss some.

The first round starts from every scale. Later ones start among the states found so far: between
two of them, where saddles lie; from mixtures of their levels; and within their range.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.meanfield.network.newton import newton
from switchsim.meanfield.network.stability import (
    examined,
    hides_net_flow,
    null_direction,
    uncertainty,
)
from switchsim.meanfield.network.system import System
from switchsim.meanfield.state import STABILITIES, SteadyState
from switchsim.progress import task

MAX_STATES = 500
THOROUGH = 512  # starts in a round
QUICK = 64

_THOROUGH_SEARCHES = 16
_MIN_STARTS = 8
_MAX_WORK = 2e7  # of a thorough round's iteration, in operations on one number
_MAX_ROUNDS = 12
_LOWEST_DECADE = -4
_HIGHEST_DECADE = 10
_DAMPINGS = (1e-3, 2.0, 1e-3, 0.3)  # of successive starts
_SAME = 1e-6  # the relative distance within which two states are one
_SAME_IF_SINGULAR = 1e-3  # rounding moves a multiple root much further
_SAME_AMOUNT = 1e-10  # of the system's unit
_TRACE = 1e-5  # of that unit
_BALANCED = 1e-9  # a relative residual
_NUDGE = 0.02  # relative; how far a continuum is looked for
_MAX_ON_CONTINUUM = 5  # states that stand for it
_APART = 0.1  # of the highest level: the least distance between those
_MAX_SINGULAR = 16
_MAX_PASSED_OVER = 64  # singular states in one round, since a continuum has no end of them
_TRUSTED_RANGE = 1e3  # a singular state so far above all other levels is an artefact of rounding
_SEED = 0


@dataclass(frozen=True, eq=False)
class Search:
    states: tuple[SteadyState, ...]  # in the moving species; the stable ones first
    starts: int
    is_cut_short: bool  # it was still finding states when it stopped


def effort_among(searches: int) -> int:
    """The starts in a round for each of so many searches. Each gains from its neighbour's."""
    return max(QUICK, min(THOROUGH, THOROUGH * _THOROUGH_SEARCHES // searches))


def search(
    system: System, effort: int, hints: Floats | None = None, max_rounds: int = _MAX_ROUNDS
) -> Search:
    """`hints` are states [hint, species] that are likely to be near steady ones."""
    count = _affordable(system, effort)
    hints = np.vstack([system.initial] if hints is None else [hints, system.initial])
    found = _Found(system, hints)
    random = np.random.default_rng(_SEED)
    found.add_from(np.maximum(hints, 0), _DAMPINGS[0])
    starts = _at_every_scale(system, random, count)
    rounds = 0
    barren = 0  # successive rounds that found nothing new
    enough = 2 if effort >= THOROUGH else 1
    with task("searching for steady states") as searching:
        while rounds < max_rounds and len(found.states) < MAX_STATES:
            gained = found.add_from(starts, np.resize(_DAMPINGS, count))
            rounds += 1
            searching.done = rounds
            barren = 0 if gained or rounds == 1 else barren + 1
            if barren == enough:
                break
            starts = _among(system, found.landmarks(), random, count)
    states = sorted(found.states[:MAX_STATES], key=_order)
    return Search(tuple(states), len(hints) + rounds * count, is_cut_short=not barren)


def _order(state: SteadyState) -> tuple[int, int, list[float]]:
    levels = [float(f"{level:.6g}") for level in state.x]  # so that rounding decides no tie
    return STABILITIES.index(state.stability), state.unstable_directions, levels


def _affordable(system: System, effort: int) -> int:
    work = system.size**3 / 100 + 6 * system.size**2 + 4 * system.field.cost
    return max(_MIN_STARTS, int(effort * min(1.0, _MAX_WORK / THOROUGH / work)))


def _at_every_scale(system: System, random: np.random.Generator, count: int) -> Floats:
    """The species of one start lie within a few decades of each other, or anywhere."""
    highest = max(_HIGHEST_DECADE, np.log10(system.initial.max() / system.unit + 1) + 1)
    centres = np.linspace(_LOWEST_DECADE, highest, count)[:, None]
    spreads = random.choice([0.5, 1.5, 4.0], (count, 1))
    decades = centres + spreads * random.standard_normal((count, system.size))
    starts = system.unit * 10 ** np.clip(decades, _LOWEST_DECADE - 2, highest)
    return _within_totals(system, starts, random)


def _within_totals(system: System, starts: Floats, random: np.random.Generator) -> Floats:
    """The species of each conserved sum share it out at random."""
    for law, total in zip(system.conservation.laws, system.totals, strict=True):
        if law.min() >= 0:
            members = law > 0
            weights = random.exponential(size=(len(starts), members.sum())) ** 3
            starts[:, members] = total * weights / (weights @ law[members])[:, None]
    return starts


def _among(system: System, landmarks: Floats, random: np.random.Generator, count: int) -> Floats:
    shape = (count, system.size)
    landmarks = np.where(landmarks > system.negligible, landmarks, 0)
    floor = np.where(landmarks > 0, landmarks, np.inf).min(axis=0)
    top = landmarks.max(axis=0)
    top = np.where(top > 0, top, max(system.unit, top.max()))
    floor = np.minimum(floor, top / 100)
    one, other = np.maximum(landmarks[random.integers(len(landmarks), size=(2, count))], floor / 10)
    share = random.random((count, 1))
    shares = random.random(shape)
    kinds = [
        one + share * (other - one),
        one * (other / one) ** share,
        np.where(shares < share, one, other),
        np.where(random.random(shape) < 0.3, shares * top, one),
        shares * 1.5 * top,
        floor / 10 * (100 * top / floor) ** shares,
        one * 10 ** (3 * share * random.standard_normal(shape)),
    ]
    starts = np.choose(random.integers(len(kinds), size=(count, 1)), kinds)
    return np.asarray(starts * np.exp(0.05 * random.standard_normal(shape)))


def is_near(x: Floats, others: Floats, relative: float, absolute: float) -> NDArray[np.bool_]:
    """For each of the others, whether every level agrees to these tolerances."""
    allowed = relative * np.maximum(abs(x), abs(others)) + absolute
    return np.asarray(np.all(abs(x - others) <= allowed, axis=-1))


class _Neighbourhood(NamedTuple):
    """Within which every steady state is the same one."""

    x: Floats
    relative: float
    absolute: float

    def outside(self, others: Floats) -> Floats:
        return np.asarray(others[~is_near(self.x, others, self.relative, self.absolute)])


class _Found:
    """The distinct steady states so far."""

    def __init__(self, system: System, hints: Floats) -> None:
        self._system = system
        self._hints = hints
        self.states: list[SteadyState] = []
        self._seen: list[_Neighbourhood] = []

    def landmarks(self) -> Floats:
        return np.vstack([self._hints, *(state.x for state in self.states)])

    def add_from(self, starts: Floats, damping: float | Floats) -> int:
        """Returns how many are new and not singular."""
        gained = 0
        passed_over = 0
        ends, converged = newton(self._system, starts, damping)
        waiting = ends[converged & self._system.leaves_products(ends)]
        for neighbourhood in self._seen:
            waiting = neighbourhood.outside(waiting)
        while len(waiting) and len(self.states) < MAX_STATES and passed_over < _MAX_PASSED_OVER:
            state = self._examined(waiting[0])
            neighbourhood = self._neighbourhood(state)
            waiting = neighbourhood.outside(waiting[1:])
            listed = state if state.eigenvalues.all() else self._worth_listing(state)
            if listed:
                self.states.append(listed)
                self._seen.append(neighbourhood)
                gained += bool(listed.eigenvalues.all())
            else:
                passed_over += 1
        return gained

    def _examined(self, x: Floats) -> SteadyState:
        """Beside a singular state with levels of 0, traces of them are steady within rounding."""
        system = self._system
        is_trace = (x > 0) & (x < _TRACE * system.unit)
        if is_trace.any():
            bare = np.where(is_trace, 0, x)
            if system.linearised(bare[None]).error[0] < _BALANCED:
                state = examined(system, bare)
                if not state.eigenvalues.all():
                    return state
        return examined(system, x)

    def _neighbourhood(self, state: SteadyState) -> _Neighbourhood:
        unit = self._system.unit
        if not state.eigenvalues.all():
            return _Neighbourhood(state.x, _SAME_IF_SINGULAR, _TRACE * unit)
        error = abs(uncertainty(self._system, state.x)) / (state.x + _SAME_AMOUNT * unit)
        relative = float(np.clip(error.max(), _SAME, _NUDGE))
        return _Neighbourhood(state.x, relative, _SAME_AMOUNT * unit)

    def _worth_listing(self, singular: SteadyState) -> SteadyState | None:
        """With its dimension. None if it is false, or adds nothing to a known continuum."""
        x = singular.x
        unit = self._system.unit
        regular = [one.x for one in self.states if one.eigenvalues.all()]
        highest = max(unit, np.vstack([self._hints, *regular]).max())
        on_continua = [one for one in self.states if one.dimension]
        alike = [one.x for one in on_continua if one.stability == singular.stability]
        is_close = any(abs(x - other).max() < _APART * max(unit, other.max()) for other in alike)
        is_enough = len(self.states) - len(regular) >= _MAX_SINGULAR
        if is_close or is_enough or len(alike) >= _MAX_ON_CONTINUUM:
            return None
        if x.max() > _TRUSTED_RANGE * highest or hides_net_flow(self._system, x):
            return None
        if self._has_steady_neighbour(x):
            return replace(singular, dimension=int(np.sum(singular.eigenvalues == 0)))
        return singular

    def _has_steady_neighbour(self, x: Floats) -> bool:
        """From an isolated state, a nudge along the null direction is undone."""
        direction = null_direction(self._system, x)
        length = _NUDGE * max(self._system.unit, (x * abs(direction)).max())
        starts = np.maximum(x + length * np.outer([-1, -1, 1, 1], direction), 0)
        starts[starts < _SAME * length] = 0
        ends, converged = newton(self._system, starts, np.resize(_DAMPINGS[:2], len(starts)))
        distances = abs(ends[converged] - x).max(axis=1) / length
        return bool(np.any((distances > 1 / 4) & (distances < 4)))
