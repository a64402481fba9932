"""A steady state, and what its eigenvalues say of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats

STABILITIES = ("stable", "marginal", "saddle", "unstable")  # in the order of a listing


@dataclass(frozen=True, eq=False)
class SteadyState:
    x: Floats
    eigenvalues: NDArray[Any]  # real or complex; a real part within rounding of 0 is exactly 0
    multiplicity: int = 1  # how many states this one stands for, by relabelling genes
    dimension: int = 0  # of the continuum of steady states that it lies inside; 0 if isolated

    @property
    def growth(self) -> Floats:
        """Positive for each direction in which a small displacement grows."""
        return self.eigenvalues.real

    @property
    def stability(self) -> str:
        fastest = self.growth.max()
        if fastest > 0:
            return "saddle" if self.growth.min() < 0 else "unstable"
        return "stable" if fastest < 0 else "marginal"

    @property
    def sorted_eigenvalues(self) -> NDArray[Any]:
        """By rising real part."""
        return np.sort(self.eigenvalues) + 0.0  # the sum turns -0 into 0

    @property
    def unstable_directions(self) -> int:
        return int(np.sum(self.growth > 0))

    @property
    def genes_on(self) -> int:
        return int(np.count_nonzero(self.x))
