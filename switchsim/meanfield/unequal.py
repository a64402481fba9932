"""Steady states of circuits with unequal rates, by numerics.

With leak = basal / alpha, a gene is off (only if it has no leak), or else obeys
leak_n / x_n + excess_n = sum_m K_nm x_m.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield.state import SteadyState
from switchsim.model.mean_field import MeanField

_TOLERANCE = 1e-11
_NEWTON_STEPS = 80


def every_support(size: int) -> Iterator[tuple[int, ...]]:
    """Each set of genes that could be on together, smallest first."""
    return (genes for k in range(size + 1) for genes in combinations(range(size), k))


def without_basal(field: MeanField, supports: Iterable[tuple[int, ...]]) -> list[SteadyState]:
    """The equations are linear once it is known which genes are on, so no state is missed."""
    excess, states = field.excess, list[SteadyState]()
    for support in supports:
        on = list(support)
        if np.any(excess[on] <= 0):
            continue
        # In units of each gene's level when alone, where the matrix has ones on its diagonal.
        alone = excess[on] / field.K[on, on]
        matrix = field.K[np.ix_(on, on)] * alone / excess[on, None]
        share, _, rank, _ = np.linalg.lstsq(matrix, np.ones(len(on)), rcond=_TOLERANCE)
        if rank < len(on) and share.min() <= _TOLERANCE:
            # A continuum, if anything. Its edges came earlier, and their mean lies inside it.
            edges = [s.x[on] / alone for s in states if s.genes_on == np.count_nonzero(s.x[on])]
            edges = [edge for edge in edges if _solves(matrix, edge)]
            share = np.mean(edges, axis=0) if edges else share
        if np.all(share > _TOLERANCE) and _solves(matrix, share):
            x = np.zeros(field.size)
            x[on] = share * alone
            states.append(_state(field, x, len(on) - int(rank)))
    return states


def _solves(matrix: Floats, share: np.ndarray) -> bool:
    return bool(np.all(abs(matrix @ share - 1) < 100 * _TOLERANCE))


def _state(field: MeanField, x: Floats, dimension: int = 0) -> SteadyState:
    """The Jacobian is block triangular: each gene that is off gives its own eigenvalue."""
    on = x > 0
    free = 1 / (1 + field.K[:, on] @ x[on])
    block = -(field.alpha * x * free)[on, None] * field.K[np.ix_(on, on)]
    block -= np.diag((field.basal * free)[on] / x[on])
    invasion = (field.activation * free - field.alpha)[~on]
    inner = np.linalg.eigvals(block)
    inner.real[abs(inner.real) <= _TOLERANCE * abs(inner).max(initial=0)] = 0
    invasion[abs(invasion) <= _TOLERANCE * field.alpha[~on]] = 0
    return SteadyState(x, np.concatenate([inner, invasion]), dimension=dimension)


def with_basal(field: MeanField) -> tuple[list[SteadyState], bool]:
    """The states that Newton's method finds, and whether they pass the index check.

    The flow points into the positive orthant, so the indices of the states that no absent gene
    can invade add up to 1. One missed state always breaks that sum; a missed pair need not.
    """
    random = np.random.default_rng(0)
    supports = np.array(
        [np.isin(np.arange(field.size), genes) for genes in every_support(field.size)]
    )
    found: dict[bytes, SteadyState] = {}
    for effort in 256, 4096, 16384:
        picks = supports[random.integers(len(supports), size=effort)]
        shaken = _guess(field, picks) * np.exp(random.normal(0, 1.5, picks.shape))
        for x in _newton(field, np.vstack([_guess(field, supports), shaken])):
            key = np.round(np.log(x, where=x > 0, out=np.full_like(x, np.inf)), 5) + 0.0
            if key.tobytes() not in found:
                found[key.tobytes()] = _state(field, x)
        states = _distinct(list(found.values()))
        if passed := sum(map(_index, states)) == 1:
            break
    return states, passed or any(not state.growth.all() for state in states)


def _index(state: SteadyState) -> int:
    invaded = np.any(state.growth[state.genes_on :] > 0)
    return 0 if invaded else 1 - 2 * (state.unstable_directions % 2)


def _distinct(states: list[SteadyState]) -> list[SteadyState]:
    """Rounding to a grid leaves twins on either side of a grid line."""
    states = sorted(states, key=lambda state: (state.genes_on, *-state.x))
    x = np.array([state.x for state in states])
    return [
        state
        for i, state in enumerate(states)
        if not np.any(np.all(abs(x[:i] - state.x) <= 1e-5 * state.x, axis=1))
    ]


def _guess(field: MeanField, high: np.ndarray) -> Floats:
    """The chosen genes share what they could sustain, and the others have only their leak."""
    leak = field.basal / field.alpha
    level = (np.maximum(field.excess, 0) + 1) / np.maximum(high @ field.K.T, 1e-100)
    x = np.where(high, np.minimum(level, leak + _ceiling(field)), 0.0)
    guess: Floats = x + leak / (1 + x @ field.K.T)
    return guess


def _ceiling(field: MeanField) -> Floats:
    """beta, or 0 for a gene that does not bind its own promoter."""
    own = np.diag(field.K)
    return field.activation / field.alpha / np.where(own > 0, own, 1.0)


def _newton(field: MeanField, x: Floats) -> Iterator[Floats]:
    """Solve log(made / decayed) = 0 for log x, from every start at once. Zeros stay zero."""
    leak, gain, eye = field.basal / field.alpha, field.excess + 1, np.eye(field.size)
    x = x.copy()
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            on, load = x > 0, 1 + x @ field.K.T
            made = leak + gain * x
            residual = np.where(on, np.log(made / (load * x)), 0.0)
            slope = field.K * x[:, None, :] / load[..., None] + eye * (leak / made)[..., None]
            slope = np.where(on[..., None], slope, eye) + 1e-15 * eye
            determinant = np.linalg.det(slope)
            usable = np.isfinite(residual.sum(axis=1) + determinant) & (determinant != 0)
            x, residual = x[usable], residual[usable]
            step = np.linalg.solve(slope[usable], residual[..., None])[..., 0]
            length = abs(step).max(axis=1, initial=0)
            x *= np.exp(step / np.maximum(length / 2, 1)[:, None])
            done = (length < 1e-8) & (abs(residual).max(axis=1, initial=0) < 1e-10)
            yield from x[done]
            x = x[~done]
            if not len(x):
                return
