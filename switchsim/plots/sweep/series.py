"""One statistic at every point of a sweep."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.statistics import STATISTICS, Scope
from switchsim.arrays import Floats
from switchsim.plots.style import label

_SHARES = ("first", "final", "in_region", "undecided", "accuracy", "diverged")


@dataclass(frozen=True, eq=False)
class Series:
    """The parts of an `Estimate` as arrays over the points, with NaN for what is unknown."""

    name: str
    species: str | None  # or fate; None for a statistic of the whole point
    value: Floats
    error: Floats
    bound: Floats
    upper_bound: Floats

    @classmethod
    def unknown(cls, name: str, species: str | None, count: int) -> "Series":
        return cls(name, species, *np.full((4, count), np.nan))

    def fill(self, at: int, estimate: Estimate) -> None:
        """Enter one point's estimate. What is infinite cannot be drawn, so it stays unknown."""
        for values, part in (
            (self.value, estimate.value),
            (self.error, estimate.error),
            (self.bound, estimate.bound),
            (self.upper_bound, estimate.upper_bound),
        ):
            if math.isfinite(part):
                values[at] = part

    @property
    def is_lower_bound(self) -> NDArray[np.bool_]:
        """Where what is drawn is a lower bound."""
        return np.isnan(self.value) & np.isfinite(self.bound)

    @property
    def is_upper_bound(self) -> NDArray[np.bool_]:
        return np.isnan(self.value) & np.isnan(self.bound) & np.isfinite(self.upper_bound)

    @property
    def drawn(self) -> Floats:
        """The value, or else a bound, which must then be marked as one."""
        bounds = [self.bound, self.upper_bound]
        return np.select([self.is_lower_bound, self.is_upper_bound], bounds, self.value)

    @property
    def is_share(self) -> bool:
        """Whether it is best seen on a scale from 0 to 1."""
        return self.name in _SHARES

    @property
    def by_fate(self) -> bool:
        return STATISTICS[self.name].scope is Scope.FATE

    @property
    def meaning(self) -> str:
        return STATISTICS[self.name].meaning

    @property
    def title(self) -> str:
        return f"{self.meaning} ({label(self.species)})" if self.species else self.meaning
