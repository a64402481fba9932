"""Steady states as a curve in the species and a swept value: its points, tangents and steps.

A position holds asinh(level / unit) for each species, so that a step is relative at every scale
and can pass through 0; and then the swept value, as a share of its range times `LENGTH`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.meanfield.network.family import Family
from switchsim.meanfield.network.newton import ROUNDING
from switchsim.meanfield.network.stability import eigenvalues
from switchsim.meanfield.network.system import System

LENGTH = 8.0  # so the whole range is as long as a rise by a factor of e^8

_DIFFERENCE = 1e-6  # the step in the last coordinate for its derivative
_MAX_ITERATIONS = 8
_CONVERGED = 1e-9


@dataclass(frozen=True, eq=False)
class Node:
    """A point of the curve."""

    position: Floats
    tangent: Floats  # of length 1
    eigenvalues: NDArray[Any]  # by falling real part

    @property
    def share(self) -> float:
        return float(self.position[-1] / LENGTH)

    @property
    def unstable_directions(self) -> int:
        return int(np.sum(self.eigenvalues.real > 0))


class Curve:
    def __init__(self, family: Family, units: Floats) -> None:
        self.family = family
        self._units = units

    def position(self, x: Floats, share: float) -> Floats:
        return np.append(np.arcsinh(x / self._units), share * LENGTH)

    def levels(self, position: Floats) -> Floats:
        return np.asarray(self._units * np.sinh(position[:-1]))

    def system(self, position: Floats) -> System:
        return self.family.at(float(position[-1] / LENGTH))

    def node(self, position: Floats, heading: Floats | None = None) -> Node:
        """Its tangent is the one that is nearest to the heading."""
        matrix = self.linearised(position)[1]
        tangent = np.linalg.svd(matrix)[2][-1]
        if heading is not None and tangent @ heading < 0:
            tangent = -tangent
        return Node(position, tangent, self.eigenvalues(position))

    def eigenvalues(self, position: Floats) -> NDArray[Any]:
        values = eigenvalues(self.system(position), self.levels(position))
        return np.asarray(values[np.argsort(-values.real)])

    def linearised(self, position: Floats, by_value: Floats | None = None) -> tuple[Floats, Floats]:
        """The residual, and its derivatives by the position, scaled by the size of each equation.

        `by_value` is the derivative by the last coordinate, if one from nearby will do.
        """
        x = self.levels(position)
        local = self.system(position).linearised(x[None], self._units)
        residual = local.residual[0]
        if by_value is None:
            shift = _DIFFERENCE if position[-1] < LENGTH / 2 else -_DIFFERENCE
            shifted = self.family.at(float((position[-1] + shift) / LENGTH))
            by_value = (shifted.residual(x) - residual) / shift / local.sizes[0]
        by_levels = local.matrix[0] * self._units * np.cosh(position[:-1]) / local.sizes[0, :, None]
        return residual / local.sizes[0], np.nan_to_num(np.column_stack([by_levels, by_value]))

    def corrected(self, guess: Floats, normal: Floats) -> Floats | None:
        """Where the curve meets the plane through the guess with this normal, if that is near."""
        position = guess
        holds_value = not normal[:-1].any()
        by_value = np.zeros(len(guess) - 1) if holds_value else None
        for _ in range(_MAX_ITERATIONS):
            if not 0 <= position[-1] <= LENGTH:
                return None
            with np.errstate(all="ignore"):
                residual, matrix = self.linearised(position, by_value)
            if not np.isfinite(residual).all():
                return None
            if abs(residual).max() <= ROUNDING:
                return position
            by_value = matrix[:, -1]
            try:
                step = np.linalg.solve(np.vstack([matrix, normal]), np.append(-residual, 0))
            except np.linalg.LinAlgError:
                return None
            if holds_value:
                step[-1] = 0
            if not abs(step).max() < 1:
                return None
            position = position + step
            if abs(step).max() < _CONVERGED:
                return position if 0 <= position[-1] <= LENGTH else None
        return None
