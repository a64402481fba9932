"""What the rate equations of one stage of a network predict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield.network.search import THOROUGH, Search, is_near, search
from switchsim.meanfield.network.system import System, system_of
from switchsim.meanfield.network.trajectory import Trajectory, trajectory
from switchsim.meanfield.state import SteadyState
from switchsim.model.fate_rule import in_fate
from switchsim.model.point import Point
from switchsim.model.protocol import Model

MEANINGS = {
    "monostable": "one stable state was found",
    "bistable": "two stable states were found",
    "multistable": "three or more stable states were found",
    "continuum": "a continuum of steady states attracts, so the end depends on the start",
    "marginal": "a state has an eigenvalue with no real part, so linear theory cannot decide",
    "oscillatory": "no stable state was found, and the levels keep oscillating",
    "unbounded": "no stable state was found, and a level grows without bound",
    "unsettled": "no stable state was found",
    "constant": "no reaction can change anything",
}

_STEPS_FOR_EACH_START = 24  # of the trajectory
_MIN_STEPS = 5000
_TIE_DECIMALS = 2
_ARRIVED_AT_ZERO = 1e-5  # of the system's unit
_ARRIVED = 1e-2  # the relative distance of a settled trajectory from its steady state


class Total(NamedTuple):
    """A conserved sum."""

    coefficients: Mapping[str, float]
    total: float


@dataclass(frozen=True, eq=False)
class NetworkTheory:
    model: Model
    system: System
    found: Search
    states: tuple[SteadyState, ...]  # those that were found, in all species and outputs
    fates: tuple[str | None, ...] | None  # by state, if there are fates; stable ones only
    fate_species: tuple[int, ...]  # those on which the fates depend
    trajectory: Trajectory | None  # from the initial state, if it was followed

    @property
    def species(self) -> tuple[str, ...]:
        return self.system.held.network.species

    @property
    def attractors(self) -> list[SteadyState]:
        return [state for state in self.states if state.stability == "stable"]

    @property
    def regime(self) -> str:
        if not self.system.size:
            return "unbounded" if self.system.reduction.products.size else "constant"
        marginal = [state for state in self.states if state.stability == "marginal"]
        ending = self.trajectory.ending if self.trajectory else "unknown"
        if any(state.dimension for state in marginal):
            return "continuum"
        if self.attractors:
            return {1: "monostable", 2: "bistable"}.get(len(self.attractors), "multistable")
        if ending == "oscillates":
            return "oscillatory"
        if ending == "grows":
            return "unbounded"
        return "marginal" if marginal else "unsettled"

    @property
    def reached(self) -> int | None:
        """The state in which the trajectory from the initial state settles."""
        if not self.trajectory or self.trajectory.ending != "settles" or not self.states:
            return None
        end = self.trajectory.states[-1]
        levels = np.array([state.x for state in self.found.states])
        near = is_near(end, levels, _ARRIVED, _ARRIVED_AT_ZERO * self.system.unit)
        distances = np.where(near, abs(levels - end).sum(axis=1), np.inf)
        return int(distances.argmin()) if near.any() else None

    @property
    def totals(self) -> list[Total]:
        system = self.system
        return [
            Total({system.species[at]: float(law[at]) for at in np.flatnonzero(law)}, float(total))
            for law, total in zip(system.conservation.laws, system.totals, strict=True)
        ]

    @property
    def species_by_interest(self) -> list[int]:
        levels = [state.x for state in self.attractors or self.states]
        if self.trajectory and not self.attractors:
            late = self.trajectory.states[len(self.trajectory.states) // 2 :]
            levels += list(self.system.recorded(np.maximum(late, 0)))
        return self.by_interest(np.array(levels).reshape(-1, len(self.species)))

    def by_interest(self, levels: Floats) -> list[int]:
        """All species: those of the fates, then those that vary most among these levels."""
        known = np.where(np.isfinite(levels), abs(levels), 0)
        highest = known.max(axis=0, initial=0)
        ranges = highest - known.min(axis=0, initial=np.inf)
        # A large species that varies tells more than a small one, unless it varies much less.
        score = np.log1p(highest) * np.maximum(ranges, 0) / np.where(highest > 0, highest, 1)
        is_moving = np.isin(np.arange(len(score)), self.system.reduction.moving)
        ranked = np.lexsort([-score.round(_TIE_DECIMALS), ~is_moving]).tolist()
        return list(dict.fromkeys([*(at for at in self.fate_species if is_moving[at]), *ranked]))

    @property
    def number_count(self) -> int:
        return 3 * len(self.states) * len(self.species)


def network_theory(
    point: Point, stage: int, effort: int = THOROUGH, neighbour: NetworkTheory | None = None
) -> NetworkTheory:
    """`neighbour` is that of a like model, such as the previous point of a sweep."""
    system = system_of(point, stage)
    course = None
    found = Search((), 0, is_cut_short=False)
    if system.size:
        hints = [np.empty((0, system.size))]
        if neighbour and neighbour.system.species == system.species:
            hints += [state.x[None] for state in neighbour.found.states]
        if effort < THOROUGH:
            found = search(system, effort, np.vstack(hints))
        # A quick look follows the trajectory only if it has nothing else to show.
        if not any(state.stability == "stable" for state in found.states):
            course = trajectory(system, max(_MIN_STEPS, _STEPS_FOR_EACH_START * effort))
            found = search(system, effort, np.vstack([*_landmarks(course), *hints]))

    levels = np.array([state.x for state in found.states]).reshape(len(found.states), system.size)
    recorded = system.recorded(levels)
    states = tuple(replace(one, x=x) for one, x in zip(found.states, recorded, strict=True))
    fates = _fates(point, stage, recorded, states)
    tested = tuple(point.fates.rules[stage].tested_species()) if point.fates else ()
    return NetworkTheory(point.models[stage], system, found, states, fates, tested, course)


def _landmarks(course: Trajectory) -> list[Floats]:
    if course.ending in ("grows", "undefined"):
        return []
    late = course.states[len(course.states) // 2 :]
    return [np.maximum(course.states[-1:], 0), np.maximum(late.mean(axis=0, keepdims=True), 0)]


def _fates(
    point: Point, stage: int, recorded: Floats, states: Sequence[SteadyState]
) -> tuple[str | None, ...] | None:
    if point.fates is None:
        return None
    taken = in_fate(point.fates.rules[stage], recorded[:, : len(point.species)])
    return tuple(
        point.fates.names[row.argmax()] if row.any() and state.stability == "stable" else None
        for row, state in zip(taken, states, strict=True)
    )
