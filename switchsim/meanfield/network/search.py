"""A search for the steady states of a network. It is deterministic, and may miss some.

The first round starts from every scale. Later ones start among the states found so far: between
two of them, where saddles lie; from mixtures of their levels; and within their range.
"""

from dataclasses import dataclass, replace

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
_SAME_AMOUNT = 1e-10  # molecules
_NUDGE = 0.02  # relative; how far a continuum is looked for
_MAX_ON_CONTINUUM = 5  # states that stand for it
_APART = 0.1  # of the highest level: the least distance between those
_MAX_SINGULAR = 24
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
            starts = _among(found.landmarks(), random, count)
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
    highest = max(_HIGHEST_DECADE, np.log10(system.initial.max() + 1) + 1)
    centres = np.linspace(_LOWEST_DECADE, highest, count)[:, None]
    spreads = random.choice([0.5, 1.5, 4.0], (count, 1))
    decades = centres + spreads * random.standard_normal((count, system.size))
    return _within_totals(system, 10 ** np.clip(decades, _LOWEST_DECADE - 2, highest), random)


def _within_totals(system: System, starts: Floats, random: np.random.Generator) -> Floats:
    """The species of each conserved sum share it out at random."""
    for law, total in zip(system.conservation.laws, system.totals, strict=True):
        if law.min() >= 0:
            members = law > 0
            weights = random.exponential(size=(len(starts), members.sum())) ** 3
            starts[:, members] = total * weights / (weights @ law[members])[:, None]
    return starts


def _among(landmarks: Floats, random: np.random.Generator, count: int) -> Floats:
    shape = (count, landmarks.shape[1])
    floor = np.where(landmarks > 0, landmarks, np.inf).min(axis=0)
    top = landmarks.max(axis=0)
    top = np.where(top > 0, top, max(1.0, top.max()))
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


def is_near(x: Floats, others: Floats, tolerance: float) -> NDArray[np.bool_]:
    """For each of the others, whether every level agrees to this relative tolerance."""
    allowed = tolerance * np.maximum(abs(x), abs(others)) + _SAME_AMOUNT
    return np.asarray(np.all(abs(x - others) <= allowed, axis=-1))


class _Found:
    """The distinct steady states so far."""

    def __init__(self, system: System, hints: Floats) -> None:
        self._system = system
        self._hints = hints
        self.states: list[SteadyState] = []
        self._tolerances: list[float] = []  # for each, within which another is the same

    def landmarks(self) -> Floats:
        return np.vstack([self._hints, *(state.x for state in self.states)])

    def add_from(self, starts: Floats, damping: float | Floats) -> int:
        """Returns how many are new."""
        before = len(self.states)
        ends, converged = newton(self._system, starts, damping)
        waiting = ends[converged & self._system.leaves_products(ends)]
        for state, tolerance in zip(self.states, self._tolerances, strict=True):
            waiting = waiting[~is_near(state.x, waiting, tolerance)]
        while len(waiting) and len(self.states) < MAX_STATES:
            x = waiting[0]
            state = examined(self._system, x)
            listed: SteadyState | None = state
            if state.eigenvalues.all():
                error = abs(uncertainty(self._system, x)) / (x + _SAME_AMOUNT)
                tolerance = float(np.clip(error.max(), _SAME, _NUDGE))
            else:
                tolerance = _SAME_IF_SINGULAR
                listed = self._worth_listing(state)
            waiting = waiting[~is_near(x, waiting, tolerance)]
            if listed:
                self.states.append(listed)
                self._tolerances.append(tolerance)
        return len(self.states) - before

    def _worth_listing(self, singular: SteadyState) -> SteadyState | None:
        """With its dimension. None if it is false, or adds nothing to a known continuum."""
        x = singular.x
        regular = [one.x for one in self.states if one.eigenvalues.all()]
        highest = max(1.0, np.vstack([self._hints, *regular]).max())
        on_continua = [one for one in self.states if one.dimension]
        alike = [one.x for one in on_continua if one.stability == singular.stability]
        is_close = any(abs(x - other).max() < _APART * max(1.0, other.max()) for other in alike)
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
        length = _NUDGE * max(1.0, (x * abs(direction)).max())
        starts = np.maximum(x + length * np.outer([-1, 1], direction), 0)
        ends, converged = newton(self._system, starts, _DAMPINGS[1])
        distances = abs(ends[converged] - x).max(axis=1) / length
        return bool(np.any((distances > 1 / 4) & (distances < 4)))
