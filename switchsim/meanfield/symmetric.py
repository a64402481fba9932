"""Closed forms for circuits whose genes are all alike, for any N.

States come in classes, one for each way to split the genes into a high and a low group.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from switchsim.meanfield.state import SteadyState
from switchsim.model.mean_field import MeanField, alike


@dataclass(frozen=True)
class Symmetric:
    size: int
    alpha: float
    excess: float  # beta kappa - 1
    kappa: float
    gamma: float
    leak: float  # basal production over alpha

    @classmethod
    def of(cls, field: MeanField) -> "Symmetric | None":
        own, cross = np.diag(field.K), field.K[~np.eye(field.size, dtype=bool)]
        if not all(map(alike, (field.alpha, field.activation, field.basal, own, cross))):
            return None
        kappa, gamma = float(own[0]), float(cross[0]) if cross.size else 0.0
        if alike(np.array([kappa, gamma])):
            gamma = kappa
        alpha = float(field.alpha[0])
        leak = float(field.basal[0]) / alpha
        return cls(field.size, alpha, float(field.excess[0]), kappa, gamma, leak)

    def classes(self, sizes: Iterable[int] | None = None) -> list[SteadyState]:
        """One state of each class, high genes first. `sizes` limits the size of the high group."""
        sizes = range(self.size + 1) if sizes is None else sorted(set(sizes))
        find = self._with_basal if self.leak else self._without_basal
        return [state for k in sizes for state in find(k)]

    @property
    def critical_gamma(self) -> float | None:
        """The least gamma at which the state with all genes equal loses stability, if it does.

        There (gamma - kappa) x^2 = leak, and so N kappa x^2 - excess x + (N - 2) leak = 0.
        """
        n, excess = self.size, self.excess
        discriminant = excess**2 - 4 * n * (n - 2) * self.kappa * self.leak
        if n == 1 or excess <= 0 or discriminant < 0:
            return None
        x = (excess + math.sqrt(discriminant)) / (2 * n * self.kappa)
        return self.kappa + self.leak / x / x

    def _load(self, k: int) -> float:
        return self.kappa + (k - 1) * self.gamma

    def _without_basal(self, k: int) -> Iterator[SteadyState]:
        n, alpha, excess = self.size, self.alpha, self.excess
        if k == 0:
            yield SteadyState(np.zeros(n), np.full(n, alpha * excess))
        elif excess > 0:
            x = excess / self._load(k)
            # Both carry gamma - kappa as a factor, so that their signs are never rounding error.
            contrast = alpha * x * (self.gamma - self.kappa) / (1 + excess)
            invasion = alpha * x * (self.kappa - self.gamma) / (1 + k * self.gamma * x)
            yield SteadyState(
                np.repeat([x, 0.0], [k, n - k]),
                np.repeat([-alpha * excess / (1 + excess), contrast, invasion], [1, k - 1, n - k]),
                math.comb(n, k),
                k - 1 if self.gamma == self.kappa else 0,
            )

    def _with_basal(self, k: int) -> Iterator[SteadyState]:
        """At a given total, each gene solves the same quadratic, so there are two levels at most.

        Two different ones, u and v, obey u v = leak / (gamma - kappa) and
        load(k) u + load(N - k) v = excess.
        """
        n, excess = self.size, self.excess
        if k == n:
            load = self._load(n)
            root = math.sqrt(excess**2 + 4 * load * self.leak)
            x = (excess + root) / (2 * load) if excess > 0 else 2 * self.leak / (root - excess)
            yield self._two_levels(n, x, x)
        elif k and excess > 0 and self.gamma > self.kappa:
            product = self.leak / (self.gamma - self.kappa)
            high, low = self._load(k), self._load(n - k)
            discriminant = excess**2 - 4 * high * low * product
            if discriminant >= 0:
                half = (excess + math.sqrt(discriminant)) / 2
                roots = half / high, low * product / half
                for u in roots if discriminant else roots[:1]:
                    if u * u > product * (1 + 1e-12):  # the others are the class N - k
                        yield self._two_levels(k, u, product / u)

    def _two_levels(self, k: int, u: float, v: float) -> SteadyState:
        counts, x = np.array([k, self.size - k]), np.array([u, v])
        others = np.maximum(counts - np.eye(2), 0) @ x
        free = 1 / (1 + self.kappa * x + self.gamma * others)
        # Moving genes of one group apart leaves the total, and so the other group, as it is.
        within = free * ((self.gamma - self.kappa) * x - self.leak / x)
        between = np.diag(within) - np.outer(self.gamma * free * x, counts)
        if counts[1]:
            values = [*np.linalg.eigvals(between).real, *np.repeat(within, counts - 1)]
        else:
            values = [between[0, 0], *np.repeat(within[0], k - 1)]
        return SteadyState(
            np.repeat(x, counts), self.alpha * np.array(values), math.comb(self.size, k)
        )


def members(state: SteadyState) -> Iterator[SteadyState]:
    """Every state of a class."""
    high, low = state.x[0], state.x[-1]
    for genes in combinations(range(len(state.x)), int(np.sum(state.x == high))):
        x = np.full(len(state.x), low)
        x[list(genes)] = high
        yield replace(state, x=x, multiplicity=1)
