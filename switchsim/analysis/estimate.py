"""What every estimator returns. A part that is not known is NaN, never None."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from switchsim.arrays import Floats

_Part = TypeVar("_Part")


class Kind(Enum):
    """How much a run tells of a quantity."""

    MEASUREMENT = "measurement"
    BOUND = "bound"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Estimate:
    """One quantity: a value with its error, or bounds where the run was too short for a value.

    `Estimate()` is unknown, and `Estimate(bound=x)` says that the quantity is at least x.
    """

    value: float = math.nan
    error: float = math.nan  # the truth is within 1.96 of these, 95% of the time; 0 if exact
    interval: tuple[float, float] = (math.nan, math.nan)  # of 95%, where that is lopsided
    bound: float = math.nan  # a lower one
    upper_bound: float = math.nan

    @property
    def kind(self) -> Kind:
        if math.isfinite(self.value):
            return Kind.MEASUREMENT
        if math.isfinite(self.bound) or math.isfinite(self.upper_bound):
            return Kind.BOUND
        return Kind.UNKNOWN

    @property
    def measured(self) -> bool:
        return self.kind is Kind.MEASUREMENT


@dataclass(frozen=True, eq=False)
class Estimates:
    """Values and errors as two arrays of one shape, such as [species] or [species, species]."""

    value: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, at: int | tuple[int, ...]) -> Estimate:
        return Estimate(float(self.value[at]), float(self.error[at]))

    def __iter__(self) -> Iterator[Estimate]:
        return map(Estimate, self.value.tolist(), self.error.tolist())


def lazy(compute: Callable[[Any], _Part]) -> cached_property[_Part]:
    """A cached property that may come out as NaN or infinity with no warning from NumPy."""

    @wraps(compute)
    def quietly(self: Any) -> _Part:
        with np.errstate(all="ignore"):
            return compute(self)

    return cached_property(quietly)
