"""The law over time under signals, which make the rates change within a step.

Time is cut into pieces that hide no pulse. Where the signals stand still, a piece is solved as any
constant rates are. Elsewhere it is integrated: explicitly if that takes few enough steps, and
otherwise by an implicit method, whose linear systems are the chain's own resolvents.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import integrate, sparse

from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import ExpressionError, evaluate, names_in
from switchsim.master.evolution import (
    BY_FATE,
    LAW,
    OUTSIDE,
    UNDECIDED,
    Advance,
    Flow,
    constant_advances,
    totals_of,
)
from switchsim.master.formulation.driven import DrivenNetwork
from switchsim.master.space import Chain, Mask, Space, outside
from switchsim.model.signal_pieces import pieces_of

_PIECE_SHARE = 0.5  # of a signal's range; the step control resolves the rest
_KEPT_FLOWS = 2  # a train of pulses has two sets of rates
_EXPLICIT_JUMPS = 300  # in a piece; beyond this many, the implicit method is quicker
_STABLE_JUMPS = 2  # in an explicit step. Longer ones leave noise at the edge of the state space
_EXPLICIT_ACCURACY = 1e-10  # of a step, in the sum over states
_IMPLICIT_ACCURACY = 1e-6  # of a step's embedded solution, which is an order worse than that kept
_STEP_SAFETY = 0.9
_STEP_FACTORS = (0.1, 4.0)  # the least and greatest from one step to the next

# The L-stable method SDIRK4 of Hairer and Wanner (Solving Ordinary Differential Equations II,
# IV.6). Its last stage is its result, so the fastest reactions are in balance at a step's end.
_DIAGONAL = 1 / 4
_STAGES = (
    (),
    (1 / 2,),
    (17 / 50, -1 / 25),
    (371 / 1360, -137 / 2720, 15 / 544),
    (25 / 24, -49 / 48, 125 / 16, -85 / 12),
)
_WEIGHTS = np.array([*_STAGES[-1], _DIAGONAL])
_EMBEDDED_WEIGHTS = np.array([59 / 48, -17 / 96, 225 / 32, -85 / 12, 0])
_ORDER = 4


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
        self._length = math.inf  # of the next implicit step
        self._constant: dict[tuple[float, ...], tuple[Chain, Flow]] = {}

    def advances(self, vector: Floats, times: Sequence[float]) -> Iterator[Advance]:
        """From the first of these times to each of the others, and to the end of every piece."""
        signals = self._network.law_signals
        edges = pieces_of(signals, times[0], times[-1], _PIECE_SHARE).edges
        for start, end in pairwise(edges.tolist()):
            inner = times[bisect_right(times, start) : bisect_left(times, end)]
            for advance in self._piece(vector, [start, *inner, end]):
                vector = advance.vector
                yield advance

    def _piece(self, vector: Floats, times: list[float]) -> Iterator[Advance]:
        # At the piece's very end, a signal may have jumped already.
        span = (times[0], math.nextafter(times[-1], 0))
        ranges = [bounds(signal, {TIME: span}) for signal in self._network.law_signals]
        if all(low == high for low, high in ranges):
            chain, flow = self._held(tuple(float(low) for low, _ in ranges), times[0])
            yield from constant_advances(chain, flow, self._regions, vector, times)
            return
        pace = float(self._network.greatest(self._space.counts, span).sum(axis=1).max())
        for start, end in pairwise(times):
            if pace * (end - start) <= _EXPLICIT_JUMPS:
                advance = self._explicit(vector, start, end, pace)
                self._length = end - start
            else:
                advance = self._implicit(vector, start, end)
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
            raise _too_steep(start + solver.t)
        state = solver.y.clip(0)
        reached, mean = state[: 2 * size].reshape(2, *vector.shape)
        blocked, *committed = state[2 * size :]
        return Advance(end, reached, length * mean, blocked, np.array(committed))

    def _implicit(self, vector: Floats, start: float, end: float) -> Advance:
        occupation = np.zeros_like(vector)
        totals = np.zeros(1 + len(self._regions))
        now = start
        while now < end:
            steps_left = max(math.ceil((end - now) / self._length), 1)
            until = end if steps_left == 1 else now + (end - now) / steps_left
            if until == now:
                raise _too_steep(now)
            trial, error = self._implicit_step(vector, now, until)
            room = _IMPLICIT_ACCURACY / error if error else math.inf
            factor = _STEP_SAFETY * room ** (1 / _ORDER)
            self._length = (until - now) * float(np.clip(factor, *_STEP_FACTORS))
            if error <= _IMPLICIT_ACCURACY:
                vector = trial.vector
                occupation += trial.occupation
                totals += [trial.blocked, *trial.committed]
                now = until
        return Advance(end, vector, occupation, totals[0], totals[1:])

    def _implicit_step(self, vector: Floats, start: float, end: float) -> tuple[Advance, float]:
        """With an estimate of its error, in the sum over states."""
        length = end - start
        changes: list[Floats] = []  # each stage's derivative, times the length
        stages = []
        totals = []
        for row in _STAGES:
            time = min(start + length * (sum(row) + _DIAGONAL), math.nextafter(end, 0))
            chain = Chain(self._space, self._step, time)
            _, smooth = Flow(chain, self._regions).smoother(1 / (_DIAGONAL * length))
            known = vector + sum(a * change for a, change in zip(row, changes, strict=True))
            stage = smooth(known)
            changes.append((stage - known) / _DIAGONAL)
            stages.append(stage)
            totals.append(totals_of(chain, self._regions, stage))
        # Smoothed, the difference leaves out the fast parts, which the result has right.
        difference = smooth(np.tensordot(_WEIGHTS - _EMBEDDED_WEIGHTS, changes, 1))
        occupation = length * np.tensordot(_WEIGHTS, stages, 1).clip(0)
        blocked, *committed = length * (_WEIGHTS @ totals).clip(0)
        advance = Advance(end, stages[-1].clip(0), occupation, blocked, np.array(committed))
        return advance, float(np.abs(difference).sum(axis=1).max())


def _too_steep(time: float) -> ExpressionError:
    return ExpressionError(f"changes too steeply to follow, near time {time:.6g}")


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
