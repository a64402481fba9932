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
_RESIDUAL = 100 * _TOLERANCE  # of a linear solve
_RANDOM_STARTS = (256, 4096, 16384)  # in each round, until the index check passes
_START_SPREAD = 1.5  # of the logarithm of each level
_SAME_DIGITS = 5  # two states that agree to so many are one
_NEWTON_STEPS = 80
_MAX_LOG_STEP = 2
_CONVERGED_STEP = 1e-8
_CONVERGED_RESIDUAL = 1e-10
_RIDGE = 1e-15  # keeps the Jacobian regular on a continuum
_NO_BINDING = 1e-100


def every_support(size: int) -> Iterator[tuple[int, ...]]:
    """Each set of genes that could be on together, smallest first."""
    return (genes for k in range(size + 1) for genes in combinations(range(size), k))


def without_basal(field: MeanField, supports: Iterable[tuple[int, ...]]) -> list[SteadyState]:
    """The equations are linear once it is known which genes are on, so no state is missed."""
    excess = field.excess
    states: list[SteadyState] = []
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
            within = [state for state in states if state.genes_on == np.count_nonzero(state.x[on])]
            candidates = [state.x[on] / alone for state in within]
            edges = [edge for edge in candidates if _solves(matrix, edge)]
            if edges:
                share = np.mean(edges, axis=0)
        if np.all(share > _TOLERANCE) and _solves(matrix, share):
            x = np.zeros(field.size)
            x[on] = share * alone
            states.append(_state(field, x, len(on) - int(rank)))
    return states


def _solves(matrix: Floats, share: np.ndarray) -> bool:
    return bool(np.all(abs(matrix @ share - 1) < _RESIDUAL))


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
    for count in _RANDOM_STARTS:
        picks = supports[random.integers(len(supports), size=count)]
        scattered = _guess(field, picks) * np.exp(random.normal(0, _START_SPREAD, picks.shape))
        for x in _newton(field, np.vstack([_guess(field, supports), scattered])):
            logarithms = np.log(x, where=x > 0, out=np.full_like(x, np.inf))
            key = (np.round(logarithms, _SAME_DIGITS) + 0.0).tobytes()  # the sum turns -0 into 0
            if key not in found:
                found[key] = _state(field, x)
        states = _distinct(list(found.values()))
        if sum(map(_index, states)) == 1:
            return states, True
    # A state with an eigenvalue of 0 has no index, and then the check says nothing.
    return states, any(not state.growth.all() for state in states)


def _index(state: SteadyState) -> int:
    invaded = np.any(state.growth[state.genes_on :] > 0)
    if invaded:
        return 0
    return -1 if state.unstable_directions % 2 else 1


def _distinct(states: list[SteadyState]) -> list[SteadyState]:
    """Rounding to a grid leaves twins on either side of a grid line."""
    states = sorted(states, key=lambda state: (state.genes_on, *-state.x))
    x = np.array([state.x for state in states])
    distinct = []
    for i, state in enumerate(states):
        agrees = abs(x[:i] - state.x) <= 10.0**-_SAME_DIGITS * state.x
        if not agrees.all(axis=1).any():
            distinct.append(state)
    return distinct


def _guess(field: MeanField, high: np.ndarray) -> Floats:
    """The chosen genes share what they could sustain, and the others have only their leak."""
    leak = field.basal / field.alpha
    level = (np.maximum(field.excess, 0) + 1) / np.maximum(high @ field.K.T, _NO_BINDING)
    x = np.where(high, np.minimum(level, leak + _ceiling(field)), 0.0)
    guess: Floats = x + leak / (1 + x @ field.K.T)
    return guess


def _ceiling(field: MeanField) -> Floats:
    """beta, or 0 for a gene that does not bind its own promoter."""
    own = np.diag(field.K)
    return field.activation / field.alpha / np.where(own > 0, own, 1.0)


def _newton(field: MeanField, x: Floats) -> Iterator[Floats]:
    """Solve log(made / decayed) = 0 for log x, from every start at once. Zeros stay zero.

    SciPy's root finders take one start at a time, and there are thousands.
    """
    leak = field.basal / field.alpha
    gain = field.excess + 1
    eye = np.eye(field.size)
    x = x.copy()
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            on = x > 0
            load = 1 + x @ field.K.T
            made = leak + gain * x
            residual = np.where(on, np.log(made / (load * x)), 0.0)
            slope = field.K * x[:, None, :] / load[..., None] + eye * (leak / made)[..., None]
            slope = np.where(on[..., None], slope, eye) + _RIDGE * eye
            determinant = np.linalg.det(slope)
            usable = np.isfinite(residual.sum(axis=1) + determinant) & (determinant != 0)
            x = x[usable]
            residual = residual[usable]
            step = np.linalg.solve(slope[usable], residual[..., None])[..., 0]
            length = abs(step).max(axis=1, initial=0)
            x *= np.exp(step / np.maximum(length / _MAX_LOG_STEP, 1)[:, None])
            misfit = abs(residual).max(axis=1, initial=0)
            done = (length < _CONVERGED_STEP) & (misfit < _CONVERGED_RESIDUAL)
            yield from x[done]
            x = x[~done]
            if not len(x):
                return
