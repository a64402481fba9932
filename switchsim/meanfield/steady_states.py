"""What the mean field says of any circuit. Nothing here fails: it says what is not available.

Analysis asks these questions several times of every sweep point, so recent answers are kept.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield import unequal
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.symmetric import Symmetric, member_levels, members
from switchsim.model.circuit import Circuit
from switchsim.model.mean_field import MeanField

MAX_LISTED_GENES = 8  # above this, a symmetric circuit's states are given by class
MAX_UNEQUAL_GENES = 12  # unequal rates need a solve for each of the 2^N sets of genes
NEAR_CRITICAL = 0.05
_MAX_SOLVED_GENES = 256  # for the one state with all genes on
_ROUNDED_NEAR_CRITICAL = NEAR_CRITICAL * (1 + 1e-9)  # so that gamma = 1.05 kappa counts
_ROUNDED_GAP = 1e-11
_RECENT = 4

MEANINGS = {
    "coexistence": "all genes are on together",
    "exclusive": "one gene is on and silences the others",
    "critical": "a continuum of steady states attracts, with no force along it",
    "extinction": "no gene sustains itself, since beta kappa <= 1",
    "single": "the one gene sustains itself",
    "mixed": "some genes are on together while others are off",
    "oscillatory": "no steady state is stable, so the levels never settle",
    "unknown": f"unequal rates are classified only up to N = {MAX_UNEQUAL_GENES}",
    "undefined": "the mean field has no steady states to classify",
}


class Equations(NamedTuple):
    """A circuit's vector field, and what decides how its steady states are found."""

    field: MeanField
    obstacle: str | None  # why they cannot be found
    symmetric: Symmetric | None  # its closed forms, if the genes are alike
    dies_out: bool  # no gene sustains itself, and none has basal expression


@dataclass(frozen=True, eq=False)
class SteadyStates:
    states: tuple[SteadyState, ...]
    note: str | None = None  # why states may be missing; None when these are all of them

    @property
    def count(self) -> int:
        return sum(state.multiplicity for state in self.states)

    @property
    def stable_count(self) -> int:
        return sum(state.multiplicity for state in self.states if state.stability == "stable")

    @property
    def has_attracting_continuum(self) -> bool:
        return any(state.dimension and state.stability == "marginal" for state in self.states)


@dataclass(frozen=True, eq=False)
class Hyperplane:
    """The states with normal . x = total. The normal is all ones in a symmetric circuit."""

    normal: Floats
    total: float
    gap: float  # from critical: the size of gamma / kappa - 1


@lru_cache(_RECENT)
def equations_of(circuit: Circuit, *, basal: bool) -> Equations:
    field = circuit.vector_field(basal)
    if obstacle := field.obstacle():
        return Equations(field, obstacle, None, dies_out=False)
    dies_out = bool(field.excess.max() <= 0) and not field.basal.any()
    return Equations(field, None, Symmetric.of(field), dies_out)


def steady_states(circuit: Circuit, *, basal: bool = False) -> SteadyStates:
    """All non-negative steady states: the paper's, or those with basal expression."""
    return _steady_states(circuit, basal)


@lru_cache(_RECENT)
def _steady_states(circuit: Circuit, basal: bool) -> SteadyStates:
    field, obstacle, symmetric, _ = equations_of(circuit, basal=basal)
    if obstacle:
        return SteadyStates((), obstacle)
    if symmetric:
        classes = symmetric.classes()
        if field.size > MAX_LISTED_GENES:
            return SteadyStates(tuple(classes))
        return SteadyStates(tuple(member for state in classes for member in members(state)))
    if field.size > MAX_UNEQUAL_GENES:
        return _some_steady_states(field)
    if not field.basal.any():
        return SteadyStates(tuple(unequal.without_basal(field, unequal.every_support(field.size))))
    states, passed = unequal.with_basal(field)
    return SteadyStates(tuple(states), None if passed else "the search missed at least one state")


def _some_steady_states(field: MeanField) -> SteadyStates:
    """Of many unequal genes: those with no gene on, with one, and with all."""
    note = f"with unequal rates, all steady states are found only up to N = {MAX_UNEQUAL_GENES}"
    if field.basal.any():
        return SteadyStates((), note)
    supports: list[tuple[int, ...]] = [(), *((gene,) for gene in range(field.size))]
    if field.size <= _MAX_SOLVED_GENES:
        supports.append(tuple(range(field.size)))
    return SteadyStates(tuple(unequal.without_basal(field, supports)), note)


def attractors(circuit: Circuit, *, basal: bool = False) -> Floats:
    """The isolated attracting states, one in each row. A critical circuit has none."""
    return _attractors(circuit, basal).copy()


@lru_cache(_RECENT)
def _attractors(circuit: Circuit, basal: bool) -> Floats:
    _, _, symmetric, dies_out = equations_of(circuit, basal=basal)
    if dies_out:
        return np.zeros((1, circuit.size))  # it attracts even where its eigenvalues are 0
    levels: list[Floats] = []
    if symmetric:
        for state in symmetric.classes([1, circuit.size]):  # the others are saddles
            if state.stability == "stable":
                levels += member_levels(state)
    else:
        states = _steady_states(circuit, basal).states
        levels = [state.x for state in states if state.stability == "stable"]
    return np.array(levels).reshape(-1, circuit.size)


def regime(circuit: Circuit) -> str:
    """One word for where the paper's equations lead; see `MEANINGS`."""
    _, obstacle, symmetric, dies_out = equations_of(circuit, basal=False)
    if obstacle:
        return "undefined"
    if dies_out:
        return "extinction"
    if circuit.size == 1:
        return "single"
    if not symmetric:
        return _unequal_regime(circuit)
    if symmetric.gamma == symmetric.kappa:
        return "critical"
    return "coexistence" if symmetric.gamma < symmetric.kappa else "exclusive"


@lru_cache(_RECENT)
def _unequal_regime(circuit: Circuit) -> str:
    plane = hyperplane(circuit)
    if plane and plane.gap == 0:
        return "critical"
    found = steady_states(circuit)
    if found.note:
        return "unknown"
    if found.has_attracting_continuum:
        return "critical"
    genes_on = {state.genes_on for state in found.states if state.stability == "stable"}
    if not genes_on:
        genes_on = {state.genes_on for state in found.states if state.stability == "marginal"} - {0}
    if not genes_on:
        return "oscillatory"
    if genes_on == {1}:
        return "exclusive"
    return "coexistence" if genes_on == {circuit.size} else "mixed"


def hyperplane(circuit: Circuit) -> Hyperplane | None:
    """The critical hyperplane, if the circuit is critical (gap 0) or within `NEAR_CRITICAL`."""
    field, obstacle, symmetric, dies_out = equations_of(circuit, basal=False)
    if field.size == 1 or obstacle or dies_out:
        return None
    if symmetric:
        gap = abs(symmetric.gamma / symmetric.kappa - 1)
        if gap > _ROUNDED_NEAR_CRITICAL:
            return None
        return Hyperplane(np.ones(field.size), symmetric.excess / symmetric.kappa, gap)
    excess = field.excess
    if np.any(excess <= 0) or not field.K.all():
        return None
    # Gene n stops growing on the plane weights[n] . x = 1. Critical means that these coincide.
    weights = field.K / excess[:, None]
    own = np.diag(weights)
    with np.errstate(all="ignore"):
        gap = float(abs(weights / own - 1).max())
    if not gap <= _ROUNDED_NEAR_CRITICAL:
        return None
    return Hyperplane(own / own.max(), float(1 / own.max()), gap if gap > _ROUNDED_GAP else 0.0)
