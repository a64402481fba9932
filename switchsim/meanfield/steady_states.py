"""What the mean field says of any circuit. Nothing here fails: it says what is not available."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield import unequal
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.symmetric import Symmetric, members
from switchsim.model.circuit import Circuit

LISTED_GENES = 8  # above this, a symmetric circuit's states are given by class
UNEQUAL_GENES = 12  # unequal rates need a solve for each of the 2^N sets of genes
NEAR_CRITICAL = 0.05


@dataclass(frozen=True, eq=False)
class Picture:
    states: tuple[SteadyState, ...]
    note: str | None = None  # why states may be missing; None when these are all of them


@dataclass(frozen=True, eq=False)
class Hyperplane:
    """The states with normal . x = total. The normal is all ones in a symmetric circuit."""

    normal: Floats
    total: float
    gap: float  # from critical: the size of gamma / kappa - 1


def steady_states(circuit: Circuit, *, basal: bool = False) -> Picture:
    """All non-negative steady states: the paper's, or those with basal expression."""
    return _steady_states(circuit, basal)


@lru_cache(maxsize=4)
def _steady_states(circuit: Circuit, basal: bool) -> Picture:
    field = circuit.vector_field(basal)
    if obstacle := field.obstacle():
        return Picture((), obstacle)
    if symmetric := Symmetric.of(field):
        classes = symmetric.classes()
        if field.size > LISTED_GENES:
            return Picture(tuple(classes))
        return Picture(tuple(member for state in classes for member in members(state)))
    if field.size > UNEQUAL_GENES:
        note = f"with unequal rates, all steady states are found only up to N = {UNEQUAL_GENES}"
        if field.basal.any():
            return Picture((), note)
        supports = [(), *((gene,) for gene in range(field.size))]
        supports += [tuple(range(field.size))] if field.size <= 256 else []
        return Picture(tuple(unequal.without_basal(field, supports)), note)
    if not field.basal.any():
        return Picture(tuple(unequal.without_basal(field, unequal.every_support(field.size))))
    states, passed = unequal.with_basal(field)
    return Picture(tuple(states), None if passed else "the search missed at least one state")


def attractors(circuit: Circuit, *, basal: bool = False) -> Floats:
    """The isolated attracting states, one in each row. A critical circuit has none."""
    field = circuit.vector_field(basal)
    if field.obstacle():
        return np.zeros((0, circuit.size))
    if not field.basal.any() and np.all(field.excess <= 0):
        return np.zeros((1, circuit.size))  # it attracts even where its eigenvalues are 0
    if symmetric := Symmetric.of(field):
        classes = symmetric.classes([1, field.size])  # the others are saddles
        states = [one for state in classes if state.stability == "stable" for one in members(state)]
    else:
        states = [s for s in steady_states(circuit, basal=basal).states if s.stability == "stable"]
    return np.array([state.x for state in states]).reshape(-1, circuit.size)


def regime(circuit: Circuit) -> str:
    """One word for where the paper's equations lead; see `MEANINGS`."""
    field = circuit.vector_field(basal=False)
    if field.obstacle():
        return "undefined"
    if np.all(field.excess <= 0):
        return "extinction"
    if field.size == 1:
        return "single"
    if symmetric := Symmetric.of(field):
        if symmetric.gamma == symmetric.kappa:
            return "critical"
        return "coexistence" if symmetric.gamma < symmetric.kappa else "exclusive"
    if (plane := hyperplane(circuit)) and plane.gap == 0:
        return "critical"
    picture = steady_states(circuit)
    if picture.note:
        return "unknown"
    if any(state.dimension and state.stability == "marginal" for state in picture.states):
        return "critical"
    on = {state.genes_on for state in picture.states if state.stability == "stable"}
    on = on or {state.genes_on for state in picture.states if state.stability == "marginal"} - {0}
    if not on:
        return "oscillatory"
    return "exclusive" if on == {1} else "coexistence" if on == {field.size} else "mixed"


MEANINGS = {
    "coexistence": "all genes are on together",
    "exclusive": "one gene is on and silences the others",
    "critical": "a continuum of steady states attracts, with no force along it",
    "extinction": "no gene sustains itself, since beta kappa <= 1",
    "single": "the one gene sustains itself",
    "mixed": "some genes are on together while others are off",
    "oscillatory": "no steady state is stable, so the levels never settle",
    "unknown": f"unequal rates are classified only up to N = {UNEQUAL_GENES}",
    "undefined": "the mean field has no steady states to classify",
}


def hyperplane(circuit: Circuit) -> Hyperplane | None:
    """The critical hyperplane, if the circuit is critical (gap 0) or within `NEAR_CRITICAL`."""
    field = circuit.vector_field(basal=False)
    if field.size == 1 or field.obstacle() or np.any(field.excess <= 0) or not field.K.all():
        return None
    # Gene n stops growing on the plane weights[n] . x = 1. Critical means that these coincide.
    weights = field.K / field.excess[:, None]
    own = np.diag(weights)
    with np.errstate(all="ignore"):
        gap = float(abs(weights / own - 1).max())
    if not gap <= NEAR_CRITICAL * (1 + 1e-9):
        return None
    if symmetric := Symmetric.of(field):
        gap = 0.0 if symmetric.gamma == symmetric.kappa else gap
        return Hyperplane(np.ones(field.size), symmetric.excess / symmetric.kappa, gap)
    return Hyperplane(own / own.max(), float(1 / own.max()), gap if gap > 1e-11 else 0.0)
