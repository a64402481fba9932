"""The resolvent by iteration, for lattices of three or more dimensions, where factors fill in.

A small residual proves little for a chain that mixes slowly. So each answer is held to a bound:
its error is at most the residual times the mean time that the chain takes to end.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from switchsim.arrays import Floats, Ints
from switchsim.progress import task

_ACCURACY = 1e-7
_RESIDUAL = 1e-12
_MAX_STEPS = 1000
_ROUNDS = 4
_MAX_RELATIVE_GOAL = 0.1  # each round cuts the residual by this at least
# A rough law, from following the chain for about so many jumps, shows which states are likely.
_SURVEY_JUMPS = 3000
_SURVEY_TOLERANCE = 1e-3
_SURVEY_RESIDUAL = 0.1
_LIFETIME_TOLERANCE = 0.3  # in the Euclidean norm, so that each entry's residual is below a half


class NotConverged(Exception):
    """The iteration cannot vouch for its answer."""


def closed_classes(rates: sparse.csr_array, leaking: Ints | None = None) -> Ints:
    """A number for each state's closed class, or -1 where the chain leaves for good."""
    _, component = csgraph.connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    exits = source[component[source] != component[target]]
    left = component[exits if leaking is None else np.concatenate([exits, leaking])]
    return np.where(np.isin(component, left), -1, component).astype(np.int64)


class _System:
    """leak - Q, for a chain that is sure to end. BiCGSTAB, with symmetric Gauss-Seidel."""

    def __init__(self, rates: sparse.csr_array, leak: Floats) -> None:
        self._diagonal = leak + rates.sum(axis=1)
        self._matrix = sparse.csr_array(sparse.diags_array(self._diagonal) - rates)
        self._sweeps: list[Callable[[Floats, str], Floats]] = [
            cast(Any, linalg.splu(half.tocsc(), "NATURAL", 0, relax=1, panel_size=1)).solve
            for half in (sparse.tril(self._matrix), sparse.triu(self._matrix))
        ]

    def _precondition(self, x: Floats, forward: bool) -> Floats:
        lower, upper = self._sweeps
        if forward:
            return lower(self._diagonal * upper(x, "T"), "T")
        return upper(self._diagonal * lower(x, "N"), "N")

    def improve(self, x: Floats, b: Floats, forward: bool, tolerance: float) -> Floats:
        """Correct `x` in place, towards a residual of `tolerance` times `b`, and return that."""
        matrix = self._matrix.T if forward else self._matrix
        inverse = linalg.LinearOperator(
            matrix.shape, lambda v: self._precondition(v, forward), dtype=float
        )
        residual = b - matrix @ x
        scale = np.linalg.norm(residual)
        if scale:
            goal = min(float(tolerance * np.linalg.norm(b) / scale), _MAX_RELATIVE_GOAL)
            with np.errstate(all="ignore"), task("iterating"):
                step, _ = linalg.bicgstab(
                    matrix, residual / scale, rtol=goal, maxiter=_MAX_STEPS, M=inverse
                )
            if not np.isfinite(step).all():
                raise NotConverged
            x += scale * step
        return np.abs(b - matrix @ x)

    @cached_property
    def _lifetime(self) -> Floats:
        """An upper bound on the mean time to the end, from each state."""
        time = np.zeros_like(self._diagonal)
        ones = np.ones_like(time)
        tolerance = _LIFETIME_TOLERANCE / np.sqrt(len(ones))
        for _ in range(_ROUNDS):
            # With no residual above a half, the true time is at most twice this one.
            if self.improve(time, ones, False, tolerance).max() <= 0.5:
                return 2 * time
        raise NotConverged

    def solve(self, b: Floats, forward: bool) -> Floats:
        """For a row vector if `forward`, as a law is, and otherwise for a column."""
        x = np.zeros_like(b)
        scale = np.abs(b).max()
        if not scale:
            return x
        for _ in range(_ROUNDS):
            residual = self.improve(x, b / scale, forward, _RESIDUAL)
            if forward:
                error = residual @ self._lifetime
                size = np.abs(x).sum()
            else:
                error = residual.max() * self._lifetime.max()
                size = np.abs(x).max()
            if error <= _ACCURACY * size:
                return np.asarray(scale * (x.clip(0) if b.min() >= 0 else x))
        raise NotConverged


class IterativeResolvent:
    """As `Resolvent`, where a leak of `slowest` or less stands for none at all.

    The chain is ended at one likely state of each closed class, which makes the system regular.
    """

    def __init__(self, rates: sparse.csr_array, leak: Floats, slowest: float) -> None:
        self._rates = rates
        self._slowest = slowest
        self._classes = closed_classes(rates, np.flatnonzero(leak > slowest))
        self._free = np.ones(len(leak))
        self._free[self._likely_states()] = 0
        keep = sparse.diags_array(self._free)
        ending = np.where(self._free, leak + rates @ (1 - self._free), 1.0)
        self._system = _System(sparse.csr_array(keep @ rates @ keep), ending)

    def _likely_states(self) -> Ints:
        closed = np.flatnonzero(self._classes >= 0)
        rates = self._rates[closed][:, closed]
        if not rates.nnz:
            return closed
        rough = np.zeros(len(closed))
        start = np.zeros(len(closed))
        start[np.unique(self._classes[closed], return_index=True)[1]] = 1
        leak = np.full(len(closed), rates.sum() / len(closed) / _SURVEY_JUMPS)
        system = _System(rates, leak)
        for _ in range(_ROUNDS):  # BiCGSTAB can break down, and then starts afresh
            if system.improve(rough, start, True, _SURVEY_TOLERANCE).sum() < _SURVEY_RESIDUAL:
                break
        ranked = closed[np.argsort(-rough)]
        return ranked[np.unique(self._classes[ranked], return_index=True)[1]]

    def occupation(self, start: Floats) -> Floats:
        closed = self._classes >= 0
        pinned = 1 - self._free
        passing = self._system.solve(start * ~closed, True) * ~closed
        label = self._classes[closed]
        arrived = np.bincount(label, (start + passing @ self._rates)[closed])[label]
        if arrived.any():
            cycle = pinned + self._system.solve(pinned @ self._rates * self._free, True)
            law = cycle[closed] / np.bincount(label, cycle[closed])[label]
            passing[closed] = law * (arrived / self._slowest)
        return passing

    def reward(self, rate: Floats) -> Floats:
        """`rate` must be 0 on closed classes."""
        return self._system.solve(rate, False)
