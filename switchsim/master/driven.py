"""The law over time under signals, which make the rates change within a step.

Time is cut into pieces that hide no pulse. Where the signals stand still, a piece is solved as any
constant rates are. Elsewhere it is integrated: explicitly if that takes few enough steps, and
otherwise by backward differentiation.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import integrate, sparse

from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import evaluate, names_in
from switchsim.master.evolution import (
    BY_FATE,
    LAW,
    OUTSIDE,
    UNDECIDED,
    Advance,
    Flow,
    constant_advances,
)
from switchsim.master.formulation.driven import DrivenNetwork
from switchsim.master.space import Chain, Mask, Space, outside
from switchsim.master.stiff import StiffIntegrator, too_steep
from switchsim.model.signal_pieces import pieces_of

_PIECE_SHARE = 0.5  # of a signal's range; the step control resolves the rest
_KEPT_FLOWS = 2  # a train of pulses has two sets of rates
_EXPLICIT_JUMPS = 300  # in a piece; beyond this many, the implicit method is quicker
_STABLE_JUMPS = 2  # in an explicit step. Longer ones leave noise at the edge of the state space
_EXPLICIT_ACCURACY = 1e-10  # of a step, in the sum over states


class DrivenFlow:
    """The master equation of a step with signals. May raise `ExpressionError`."""

    def __init__(self, space: Space, step: int, regions: Mask) -> None:
        network = space.networks[step]
        assert isinstance(network, DrivenNetwork)
        self._space = space
        self._step = step
        self._network = network
        self._regions = regions
        self._jumps = _Jumps(space, step, regions)
        self._stiff: StiffIntegrator | None = None  # while it has made the latest steps
        self._constant: dict[tuple[float, ...], tuple[Chain, Flow]] = {}

    def advances(self, vector: Floats, times: Sequence[float]) -> Iterator[Advance]:
        """From the first of these times to each of the others, and to the end of every piece."""
        signals = self._network.law_signals
        pieces = pieces_of(signals, times[0], times[-1], _PIECE_SHARE)
        jumps = set(pieces.jumps.tolist())
        for start, end in pairwise(pieces.edges.tolist()):
            if start in jumps:
                self._stiff = None
            inner = times[bisect_right(times, start) : bisect_left(times, end)]
            for advance in self._piece(vector, [start, *inner, end]):
                vector = advance.vector
                yield advance

    def _piece(self, vector: Floats, times: list[float]) -> Iterator[Advance]:
        # At the piece's very end, a signal may have jumped already.
        span = (times[0], math.nextafter(times[-1], 0))
        ranges = [bounds(signal, {TIME: span}) for signal in self._network.law_signals]
        if all(low == high for low, high in ranges):
            self._stiff = None
            chain, flow = self._held(tuple(float(low) for low, _ in ranges), times[0])
            yield from constant_advances(chain, flow, self._regions, vector, times)
            return
        pace = float(self._network.greatest(self._space.counts, span).sum(axis=1).max())
        for start, end in pairwise(times):
            if pace * (end - start) <= _EXPLICIT_JUMPS:
                self._stiff = None
                advance = self._explicit(vector, start, end, pace)
            else:
                chain_at = partial(Chain, self._space, self._step)
                self._stiff = self._stiff or StiffIntegrator(chain_at, self._regions, vector, start)
                advance = self._stiff.advance(end, pace)
            vector = advance.vector
            yield advance

    def _held(self, values: tuple[float, ...], time: float) -> tuple[Chain, Flow]:
        """For signals that stand at these values, as they do at this time."""
        if values not in self._constant:
            if len(self._constant) == _KEPT_FLOWS:
                self._constant.clear()
            chain = Chain(self._space, self._step, time)
            self._constant[values] = chain, Flow(chain, self._regions)
        return self._constant[values]

    def _explicit(self, vector: Floats, start: float, end: float, pace: float) -> Advance:
        """The vector, its integral and the totals are integrated as one."""
        last = math.nextafter(end, 0)
        size = vector.size

        def derivative(elapsed: float, state: Floats) -> Floats:
            now = state[:size].reshape(vector.shape)
            change, totals = self._jumps.derivative(min(start + elapsed, last), now)
            return np.concatenate([change.ravel(), now.ravel() / length, totals])

        length = end - start
        longest = min(length, _STABLE_JUMPS / pace) if pace else length
        first = np.concatenate([vector.ravel(), np.zeros(size + 1 + len(self._regions))])
        solver = integrate.DOP853(
            derivative,
            0.0,
            first,
            length,
            max_step=longest,
            first_step=longest,
            rtol=_EXPLICIT_ACCURACY,
            atol=_EXPLICIT_ACCURACY / size,
        )
        while solver.status == "running":
            solver.step()
        if solver.status == "failed":
            raise too_steep(start + solver.t)
        state = solver.y.clip(0)
        reached, mean = state[: 2 * size].reshape(2, *vector.shape)
        blocked, *committed = state[2 * size :]
        return Advance(end, reached, length * mean, blocked, np.array(committed))


class _Jumps:
    """As `Flow.derivative`, at any time. Only the laws that name time are worked out anew."""

    def __init__(self, space: Space, step: int, regions: Mask) -> None:
        network = space.networks[step]
        self._space = space
        self._step = step
        self._regions = regions
        self._outside = outside(regions)
        self._counts = dict(zip(network.counted, space.counts.T.astype(float), strict=True))
        self._propensities = network.propensities(space.counts)
        self._can_fire = self._propensities > 0
        laws = enumerate(reaction.law for reaction in network.reactions)
        self._timed = {at: law for at, law in laws if TIME in names_in(law)}
        moves = self._can_fire & space.changes.any(axis=1)
        self._is_inside = moves & (space.targets >= 0)
        self._is_blocked = moves & (space.targets < 0)
        starts = np.concatenate([[0], self._is_inside.sum(axis=1).cumsum()])
        entries = (self._propensities[self._is_inside], space.targets[self._is_inside], starts)
        self._into = sparse.csc_array(entries, shape=(len(space), len(space)))  # [to, from]

    def derivative(self, time: float, vector: Floats) -> tuple[Floats, Floats]:
        """Of the vector, and of the totals."""
        propensities = self._propensities
        values = {**self._counts, TIME: time}
        for at, law in self._timed.items():
            propensities[:, at] = np.where(self._can_fire[:, at], evaluate(law, values), 0)
        if not 0 <= propensities.min() <= propensities.max() < math.inf:
            Chain(self._space, self._step, time)  # words the fault
        self._into.data = propensities[self._is_inside]
        carried = vector.copy()
        carried[BY_FATE] += vector[LAW] * self._regions
        gain = np.asarray(self._into @ carried.T).T
        committed = self._regions @ gain[UNDECIDED] if len(self._regions) else []
        gain[OUTSIDE] *= self._outside
        leaving = np.einsum("sr,sr->s", propensities, self._is_inside)
        blocked = np.einsum("s,sr,sr->", vector[LAW], propensities, self._is_blocked)
        return gain - leaving * vector, np.array([blocked, *committed])
