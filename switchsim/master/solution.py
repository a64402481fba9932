"""What solving the master equation gives. Nothing here loads the solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.model.point import Point

# The long-run share of a fate that every cell leaves for good is about 1e-200, which stands for 0.
TRANSIENT_SHARE = 1e-100


def lifetimes(rates: Floats) -> Floats:
    """Of each fate, from rates as [from, to]. NaN where it is never left, or never held."""
    leaving = rates.sum(axis=1)
    return np.asarray(1 / np.where(leaving > 0, leaving, np.nan))


@dataclass(frozen=True, eq=False)
class Moments:
    mean: Floats
    covariance: Floats

    @property
    def deviation(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False)
class Law(Moments):
    """All that is reported of a distribution over the states."""

    events_per_time: float
    marginals: tuple[Floats, ...]  # of each counted species, from `Truncation.lower` upwards
    promoters: Floats | None  # [gene, (free, held by its own protein, held by another)]


@dataclass(frozen=True, eq=False)
class Switching:
    """The fates in the long run of one stage."""

    shares: Floats  # of the cells that have each fate
    in_region: Floats  # of those that are also inside its region
    rates: Floats  # [from, to]
    never_left: NDArray[np.bool_]
    mean_time: float  # between switches; not finite if there are none

    @property
    def lifetimes(self) -> Floats:
        return lifetimes(self.rates)


@dataclass(frozen=True, eq=False)
class LongRun:
    """Where one stage would end, were its rates to last for ever."""

    law: Law
    closed_classes: int
    absorption_time: float | None  # into a closed class; None if it is too late to compute
    switching: Switching | None = None


@dataclass(frozen=True, eq=False)
class Commitment:
    """The first fate, from the initial state."""

    probabilities: Floats
    mean_time: float | None  # among the cells that commit; None if none does


@dataclass(frozen=True)
class Passage:
    """From the first fate to the first switch."""

    probability: float
    mean_time: float | None  # among the cells that switch; None if none does


@dataclass(frozen=True, eq=False)
class FateShares:
    """The shares of cells at one time, by fate."""

    first: Floats
    current: Floats
    in_region: Floats


@dataclass(frozen=True, eq=False)
class LawAtTime:
    time: float
    law: Moments  # a whole `Law` at the times that were asked for by name
    fates: FateShares | None
    error_bound: float  # on the total variation that truncation causes


@dataclass(frozen=True, eq=False)
class Truncation:
    states: int
    lower: Ints
    upper: Ints
    edge_mass: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Of one sweep point. What was not solved for is None."""

    point: Point
    truncation: Truncation
    long_runs: tuple[LongRun | None, ...]  # one for each stage
    commitment: Commitment | None
    passage: Passage | None  # only where the rates never change
    evolution: tuple[LawAtTime, ...]
    driven: tuple[bool, ...]  # for each stage, whether signals keep it from having a long run

    @property
    def fate_names(self) -> tuple[str, ...]:
        fates = self.point.fates
        return fates.names if fates else ()

    @property
    def long_run(self) -> LongRun | None:
        """That of the last stage."""
        return self.long_runs[-1]

    @property
    def switching(self) -> Switching | None:
        return self.long_run.switching if self.long_run else None
