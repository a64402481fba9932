"""Backward differentiation, for a stiff chain whose rates change smoothly.

SciPy's `BDF` would factor all layers as one general matrix. Here a step is one of the chain's own
resolvents. One-step implicit methods need several, and lose their order where the chain is stiff.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.tree import ExpressionError
from switchsim.master.evolution import Advance, Flow, totals_of
from switchsim.master.space import Chain, Mask

_ACCURACY = 1e-8  # of a step, in the sum over states
_MAX_ORDER = 5
_SAFETY = 0.8
_STEP_FACTORS = (0.2, 1.5)  # the least and greatest from one step to the next


class _Node(NamedTuple):
    age: float  # since the start, which keeps the digits of a short step at a late time
    vector: Floats
    totals: Floats  # their rates


def too_steep(time: float) -> ExpressionError:
    return ExpressionError(f"changes too steeply to follow, near time {time:.6g}")


class StiffIntegrator:
    """It remembers its last few steps, so it must be made anew after a jump in the rates."""

    def __init__(
        self, chain_at: Callable[[float], Chain], regions: Mask, vector: Floats, start: float
    ) -> None:
        self._chain_at = chain_at
        self._regions = regions
        self._start = start
        self._nodes = [_Node(0.0, vector, totals_of(chain_at(start), regions, vector))]
        self._length = math.inf

    def advance(self, end: float, pace: float) -> Advance:
        """No state is left at a greater rate than `pace` on the way."""
        if len(self._nodes) == 1:  # nothing can estimate the first error, but this bounds it
            self._length = math.sqrt(_ACCURACY / 2) / pace
        last_age = end - self._start
        occupation = np.zeros_like(self._nodes[-1].vector)
        totals = np.zeros_like(self._nodes[-1].totals)
        while (age := self._nodes[-1].age) < last_age:
            steps_left = math.ceil((last_age - age) / self._length)
            until = last_age if steps_left == 1 else age + (last_age - age) / steps_left
            if until == age:
                raise too_steep(self._start + age)
            if self._try_step(until, min(self._start + until, math.nextafter(end, 0))):
                weights = _last_step_weights(np.array([node.age for node in self._nodes]))
                occupation += np.tensordot(weights, [node.vector for node in self._nodes], 1)
                totals += weights @ [node.totals for node in self._nodes]
        blocked, *committed = totals.clip(0)
        vector = self._nodes[-1].vector.clip(0)
        return Advance(end, vector, occupation.clip(0), blocked, np.array(committed))

    def _try_step(self, age: float, time: float) -> bool:
        """Add a node, unless its error is too large. Either way, choose the next length."""
        distances = age - np.array([node.age for node in self._nodes])
        vectors = np.array([node.vector for node in self._nodes])
        order = max(len(distances) - 1, 1)
        used = distances[-order:]
        # The polynomial through the new node and `order` old ones has the chain's slope at the new.
        shift = float(np.sum(1 / used))
        known = np.tensordot(_extrapolation_weights(used) / used / shift, vectors[-order:], 1)
        chain = self._chain_at(time)
        _, smooth = Flow(chain, self._regions).smoother(shift)
        vector = smooth(known)

        error = 0.0
        if len(distances) > 1:
            predicted = np.tensordot(_extrapolation_weights(distances), vectors, 1)
            error = float(np.abs(vector - predicted).sum(axis=1).max() / (shift * distances[0]))
        room = _ACCURACY / error if error else math.inf
        factor = float(np.clip(_SAFETY * room ** (1 / (order + 1)), *_STEP_FACTORS))
        self._length = factor * distances[-1]
        if error > _ACCURACY:
            return False
        node = _Node(age, vector, totals_of(chain, self._regions, vector))
        self._nodes = [*self._nodes[-_MAX_ORDER:], node]
        return True


def _extrapolation_weights(distances: Floats) -> Floats:
    """Lagrange's, from nodes that lie these distances behind."""
    weights = []
    for distance in distances:
        others = distances[distances != distance]
        weights.append(np.prod(others / (others - distance)))
    return np.array(weights)


def _last_step_weights(ages: Floats) -> Floats:
    """They integrate the polynomial through all the nodes, between the last two."""
    length = ages[-1] - ages[-2]
    behind = (ages[-1] - ages) / length
    powers = np.vander(behind, increasing=True).T
    return np.asarray(length * np.linalg.solve(powers, 1 / np.arange(1, len(ages) + 1)))
