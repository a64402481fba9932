"""Sparse Gaussian elimination for Markov chains, without subtraction.

A general LU finds each pivot as a difference, and so loses as many digits as the chain makes jumps
before it escapes: all of them, for a deep switch. Here a pivot is the sum of the rates that still
leave the state, as in the algorithm of Grassmann, Taksar and Heyman, so the smallest probabilities
and longest times keep their digits. The work is done on dense fronts, by matrix products.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from switchsim.arrays import Floats, Ints
from switchsim.master.dissection import Block
from switchsim.progress import task

_STRIP_ENTRIES = 2**14
_OVERHEAD_OPERATIONS = 3e6  # what the Python around one front takes as long as
_LAPACK_STATES = 96
# LAPACK subtracts, and loses a factor of about the number of jumps made within the block.
_LAPACK_JUMPS = 1e5
_TIE_BREAKER = 1 - 1e-6 * np.arange(_LAPACK_STATES)


class Front(NamedTuple):
    """Positions in the order of elimination: a block's own, and the later ones that it touches."""

    own: slice
    border: Ints
    children: int


class EliminationPlan(NamedTuple):
    """An order of the states, and the fronts that it gives. It does not depend on the rates."""

    order: Ints
    fronts: list[Front]

    @property
    def _shapes(self) -> Ints:
        return np.array([(f.own.stop - f.own.start, len(f.border)) for f in self.fronts]).T

    @property
    def front_operations(self) -> Floats:
        own, border = self._shapes.astype(float)
        return np.asarray(2 * own * (own**2 + own * border + border**2))

    @property
    def operations(self) -> float:
        return float(self.front_operations.sum())

    @property
    def sizes(self) -> tuple[int, int]:
        """How many numbers the factors hold, and the largest front."""
        own, border = self._shapes
        return int(np.sum(own * (own + 2 * border))), int(np.max(own + border)) ** 2

    @property
    def bytes(self) -> int:
        factors, front = self.sizes
        return 8 * (factors + 3 * front)


def plan_elimination(rates: sparse.csr_array, blocks: Sequence[Block]) -> EliminationPlan:
    order = np.concatenate([block.states for block in blocks])
    links = (rates + rates.T).tocsr()[order][:, order]
    fronts: list[Front] = []
    borders: list[Ints] = []
    start = 0
    for block in blocks:
        stop = start + len(block.states)
        own = links.indices[links.indptr[start] : links.indptr[stop]]
        touched = np.concatenate([own, *(borders.pop() for _ in range(block.children))])
        borders.append(np.unique(touched[touched >= stop]).astype(np.int64))
        fronts.append(Front(slice(start, stop), borders[-1], block.children))
        start = stop
    return EliminationPlan(order, fronts)


class _Factors(NamedTuple):
    """What eliminating one block leaves for the solves."""

    own: slice
    border: Ints
    stay: Floats  # [own, own]: the mean time in each state, until the chain leaves the block
    outward: Floats  # [own, border]: rates
    entries: Floats  # [border, own]: the time in the block for each unit of time on its border


class Resolvent:
    """The inverse of (leak - Q), for the generator Q that has these rates off its diagonal.

    Entry [i, j] is the mean time spent in j, from a start in i, until the chain leaks away.
    """

    def __init__(self, rates: sparse.csr_array, leak: Floats, plan: EliminationPlan) -> None:
        self._order = plan.order
        arena = _Arena(plan.sizes[0])
        self._steps = [
            _Factors(step.own, step.border, *map(arena.keep, step[2:]))
            for step in _eliminate(rates, leak, plan)
        ]

    def occupation(self, start: Floats) -> Floats:
        """The mean time spent in each state, from a distribution of starts."""
        return _occupation(self._steps, self._order, start, lambda entries: entries)

    def reward(self, rate: Floats) -> Floats:
        """The mean total, from each start, of what accrues at this rate in each state."""
        x = rate[self._order]
        for own, border, _, _, entries in self._steps:
            x[border] += entries @ x[own]
        for own, border, stay, outward, _ in reversed(self._steps):
            x[own] = stay @ (x[own] + outward @ x[border])
        return _unordered(x, self._order)


def occupation_once(
    rates: sparse.csr_array, leak: Floats, plan: EliminationPlan, start: Floats
) -> Floats:
    """`Resolvent.occupation` for a single start, in a third of the memory."""
    steps = _eliminate(rates, leak, plan)
    return _occupation(steps, plan.order, start, _Arena(plan.sizes[0] // 2).keep)


def _occupation(
    steps: Iterable[_Factors], order: Ints, start: Floats, keep: Callable[[Floats], Floats]
) -> Floats:
    x = start[order]
    returns = []
    for own, border, stay, outward, entries in steps:
        x[own] = x[own] @ stay
        x[border] += x[own] @ outward
        returns.append((own, border, keep(entries)))
    for own, border, entries in reversed(returns):
        x[own] += x[border] @ entries
    return _unordered(x, order)


def _unordered(x: Floats, order: Ints) -> Floats:
    result = np.empty_like(x)
    result[order] = x
    return result


class _Arena:
    """One allocation in place of thousands, whose fresh pages would cost as much as the sums."""

    def __init__(self, size: int) -> None:
        self._free = np.empty(size)

    def keep(self, values: Floats) -> Floats:
        kept = self._free[: values.size].reshape(values.shape)
        self._free = self._free[values.size :]
        kept[:] = values
        return kept


def _eliminate(rates: sparse.csr_array, leak: Floats, plan: EliminationPlan) -> Iterator[_Factors]:
    """A step's arrays last only until the next step."""
    rates = rates[plan.order][:, plan.order]
    leak = leak[plan.order]
    sources, targets, values, bounds = _by_front(rates, plan)
    position = np.empty(len(leak), np.int64)  # of each state within the current front
    workspace = np.empty(plan.sizes[1])
    updates: list[tuple[Ints, Floats]] = []
    for number, (own, border, children) in enumerate(_tracked_fronts(plan)):
        size = own.stop - own.start
        width = size + len(border)
        position[own] = np.arange(size)
        position[border] = np.arange(size, width)
        front = workspace[: width**2].reshape(width, width)
        front.fill(0)
        mine = slice(bounds[number], bounds[number + 1])
        front[position[sources[mine]], position[targets[mine]]] = values[mine]
        for _ in range(children):
            states, update = updates.pop()
            _add_at(front, position[states], update)
        outward = front[:size, size:]
        stay = _invert(front[:size, :size], leak[own] + outward.sum(axis=1))
        entries = front[size:, :size] @ stay
        leak[border] += entries @ leak[own]
        update = entries @ outward
        update += front[size:, size:]
        updates.append((border, update))
        yield _Factors(own, border, stay, outward, entries)


def _tracked_fronts(plan: EliminationPlan) -> Iterator[Front]:
    costs = plan.front_operations + _OVERHEAD_OPERATIONS
    with task("eliminating", float(costs.sum())) as eliminating:
        for front, cost in zip(plan.fronts, costs.tolist(), strict=True):
            yield front
            eliminating.done += cost


def _add_at(front: Floats, at: Ints, update: Floats) -> None:
    """Add to these rows and columns, in strips that stay in the cache."""
    rows = _STRIP_ENTRIES // (len(at) + 1) + 1
    for first in range(0, len(at), rows):
        strip = slice(first, first + rows)
        flat = len(front) * at[strip, None] + at
        np.add.at(front.ravel(), flat.ravel(), update[strip].ravel())


def _by_front(rates: sparse.csr_array, plan: EliminationPlan) -> tuple[Ints, Ints, Floats, Ints]:
    """The rates, grouped by the front that first needs them, and where each group starts."""
    entries = rates.tocoo()
    first = np.minimum(entries.row, entries.col)
    order = np.argsort(first, kind="stable")
    bounds = np.searchsorted(first[order], [0, *(front.own.stop for front in plan.fronts)])
    sources, targets = (side[order].astype(np.int64) for side in (entries.row, entries.col))
    return sources, targets, entries.data[order], bounds


def _invert(rates: Floats, leak: Floats) -> Floats:
    """The dense inverse of (leak - Q). The diagonal of `rates`, a return, is ignored."""
    size = len(leak)
    if size <= 1:
        return np.diag(1 / leak)
    if size <= _LAPACK_STATES:
        matrix = -rates
        matrix.flat[:: size + 1] = 0
        leaving = leak - matrix.sum(axis=1)
        matrix.flat[:: size + 1] = leaving
        # A swap of rows would subtract. The transpose is dominant by columns, and ties are broken.
        matrix *= _TIE_BREAKER[:size]
        factors, swaps, singular = lapack.dgetrf(matrix.T, overwrite_a=True)
        if not singular and np.array_equal(swaps, np.arange(size)):
            inverse: Floats = lapack.dgetri(factors, swaps, overwrite_lu=True)[0].T
            with np.errstate(all="ignore"):
                if np.max(np.abs(inverse) @ leaving) < _LAPACK_JUMPS:
                    return np.asarray(_TIE_BREAKER[:size, None] * inverse)
    a = slice(size // 2)
    b = slice(size // 2, size)
    first = _invert(rates[a, a], leak[a] + rates[a, b].sum(axis=1))
    exits = first @ rates[a, b]
    entries = rates[b, a] @ first
    inverse = np.empty((size, size))
    inverse[b, b] = _invert(rates[b, b] + rates[b, a] @ exits, leak[b] + entries @ leak[a])
    inverse[a, b] = exits @ inverse[b, b]
    inverse[b, a] = inverse[b, b] @ entries
    inverse[a, a] = first + inverse[a, b] @ entries
    return inverse
