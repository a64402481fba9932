"""A circuit's mean-field equations, in which promoters are at equilibrium with free protein:

dx_n/dt = (basal_n + activation_n x_n) / (1 + sum_m K_nm x_m) - alpha_n x_n
"""

from dataclasses import dataclass

import numpy as np

from switchsim import limits
from switchsim.arrays import Floats

# K is a quotient and beta a product, so values that the user made equal can differ by this much.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class MeanField:
    """Methods take one state, or a stack of states along the leading axes."""

    basal: Floats  # from all of a gene's promoters; 0 in the paper's equations
    activation: Floats  # promoters * production * K_nn, which is alpha beta kappa
    alpha: Floats
    K: Floats

    @property
    def size(self) -> int:
        return len(self.alpha)

    @property
    def excess(self) -> Floats:
        """beta kappa - 1: a gene sustains itself where this is positive."""
        excess = self.activation / self.alpha - 1
        return np.where(abs(excess) <= ROUNDING, 0.0, excess)

    def drift(self, x: Floats) -> Floats:
        return (self.basal + self.activation * x) / (1 + x @ self.K.T) - self.alpha * x

    def jacobian(self, x: Floats) -> Floats:
        free = 1 / (1 + x @ self.K.T)
        matrix: Floats = -((self.basal + self.activation * x) * free)[..., None] * (
            free[..., None] * self.K
        )
        genes = np.arange(self.size)
        matrix[..., genes, genes] += self.activation * free - self.alpha
        return matrix

    def obstacle(self) -> str | None:
        """Why the steady states cannot be given, if they cannot."""
        if np.isinf(self.K).any():
            return "a protein never unbinds, so promoters have no binding equilibrium"
        if not self.alpha.all():
            return "a protein is never degraded, so nothing sets its steady level"
        with np.errstate(over="ignore"):
            scales = self.activation / self.alpha, self.basal / self.alpha, self.K
        if max(scale.max() for scale in scales) > limits.MAGNITUDE:
            return f"ratios of the rates exceed {limits.MAGNITUDE:g}"
        return None


def alike(values: Floats) -> bool:
    """Whether non-negative values are equal but for rounding."""
    return not values.size or bool(values.min() >= values.max() * (1 - ROUNDING))
