"""Closed forms for circuits whose genes are all alike, for any N.

States come in classes, one for each way to split the genes into a high and a low group.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from switchsim.arrays import Floats
from switchsim.meanfield.state import SteadyState
from switchsim.model.mean_field import ROUNDING, MeanField, alike


@dataclass(frozen=True)
class Symmetric:
    """The constants that all genes share. In its methods, k genes are in the high group."""

    size: int
    alpha: float
    excess: float  # beta kappa - 1
    kappa: float
    gamma: float
    leak: float  # basal production over alpha

    @classmethod
    def of(cls, field: MeanField) -> "Symmetric | None":
        """None if the genes differ."""
        per_gene = np.array([field.alpha, field.activation, field.basal, field.K.diagonal()])
        if np.any(per_gene.min(axis=1) < per_gene.max(axis=1) * (1 - ROUNDING)):
            return None
        cross = field.K[~np.eye(field.size, dtype=bool)]
        if not alike(cross):
            return None
        kappa = float(field.K[0, 0])
        gamma = float(cross[0]) if cross.size else 0.0
        if math.isclose(kappa, gamma, rel_tol=ROUNDING):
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
        n = self.size
        excess = self.excess
        discriminant = excess**2 - 4 * n * (n - 2) * self.kappa * self.leak
        if n == 1 or excess <= 0 or discriminant < 0:
            return None
        x = (excess + math.sqrt(discriminant)) / (2 * n * self.kappa)
        return self.kappa + self.leak / x / x

    def _load(self, k: int) -> float:
        """The binding at a gene's promoter, per unit of level, from a group of k that it is in."""
        return self.kappa + (k - 1) * self.gamma

    def _without_basal(self, k: int) -> Iterator[SteadyState]:
        n = self.size
        alpha = self.alpha
        excess = self.excess
        if k == 0:
            yield SteadyState(np.zeros(n), np.full(n, alpha * excess))
        elif excess > 0:
            x = excess / self._load(k)
            # Both carry gamma - kappa as a factor, so that their signs are never rounding error.
            contrast = alpha * x * (self.gamma - self.kappa) / (1 + excess)
            invasion = alpha * x * (self.kappa - self.gamma) / (1 + k * self.gamma * x)
            together = -alpha * excess / (1 + excess)
            yield SteadyState(
                x=np.array([x, 0.0]).repeat([k, n - k]),
                eigenvalues=np.array([together, contrast, invasion]).repeat([1, k - 1, n - k]),
                multiplicity=math.comb(n, k),
                dimension=k - 1 if self.gamma == self.kappa else 0,
            )

    def _with_basal(self, k: int) -> Iterator[SteadyState]:
        """At a given total, each gene solves the same quadratic, so there are two levels at most.

        Two different ones, u and v, obey u v = leak / (gamma - kappa) and
        load(k) u + load(N - k) v = excess.
        """
        n = self.size
        excess = self.excess
        if k == n:
            load = self._load(n)
            root = math.sqrt(excess**2 + 4 * load * self.leak)
            # Two forms of one root, so that neither is a difference of nearly equal numbers.
            x = (excess + root) / (2 * load) if excess > 0 else 2 * self.leak / (root - excess)
            yield self._two_levels(n, x, x)
        elif k and excess > 0 and self.gamma > self.kappa:
            product = self.leak / (self.gamma - self.kappa)
            high = self._load(k)
            low = self._load(n - k)
            discriminant = excess**2 - 4 * high * low * product
            if discriminant >= 0:
                half = (excess + math.sqrt(discriminant)) / 2
                roots = half / high, low * product / half
                for u in roots if discriminant else roots[:1]:
                    if u * u > product * (1 + ROUNDING):  # the others are the class N - k
                        yield self._two_levels(k, u, product / u)

    def _two_levels(self, k: int, u: float, v: float) -> SteadyState:
        """k genes at the level u, and the rest at v."""
        rest = self.size - k
        high_apart, high_coupling = self._responses(u, (k - 1) * u + rest * v)
        # The Jacobian for moving each group as a whole is [[a, b], [c, d]].
        a = high_apart - k * high_coupling
        if rest:
            low_apart, low_coupling = self._responses(v, k * u + (rest - 1) * v)
            b = -rest * high_coupling
            c = -k * low_coupling
            d = low_apart - rest * low_coupling
            as_wholes = np.linalg.eigvals([[a, b], [c, d]]).real  # b and c have the same sign
            values = np.array([*as_wholes, high_apart, low_apart])
            eigenvalues = values.repeat([1, 1, k - 1, rest - 1])
        else:
            eigenvalues = np.array([a, high_apart]).repeat([1, k - 1])
        levels = np.array([u, v]).repeat([k, rest])
        return SteadyState(levels, self.alpha * eigenvalues, math.comb(self.size, k))

    def _responses(self, x: float, others: float) -> tuple[float, float]:
        """For a gene at x, where the other genes add up to `others`, in units of alpha.

        The first is the eigenvalue of moving two genes of its group apart, which leaves the total,
        and so the other group, as it is. The second is how much a rise in the total represses it.
        """
        free = 1 / (1 + self.kappa * x + self.gamma * others)
        return free * ((self.gamma - self.kappa) * x - self.leak / x), self.gamma * free * x


def member_levels(state: SteadyState) -> Iterator[Floats]:
    """The levels in every state of a class."""
    high = state.x[0]
    low = state.x[-1]
    high_count = int(np.count_nonzero(state.x == high))
    for genes in combinations(range(len(state.x)), high_count):
        x = np.full(len(state.x), low)
        x[list(genes)] = high
        yield x


def members(state: SteadyState) -> Iterator[SteadyState]:
    return (replace(state, x=x, multiplicity=1) for x in member_levels(state))
