"""The share of cells with each fate. The undecided stay in the denominator."""

import math
from dataclasses import dataclass

import numpy as np

from switchsim.analysis.errorbars import share_interval
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.intervals import from_interval
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints


@dataclass(frozen=True)
class Shares:
    each: tuple[Estimate, ...]  # by fate
    undecided: Estimate

    @property
    def known(self) -> bool:
        return any(share.measured for share in self.each)

    @property
    def values(self) -> list[float]:
        return [share.value for share in self.each]


def share_of(cells: int, total: int) -> Estimate:
    """So many cells among all, with the binomial interval."""
    return _share(cells, total, *share_interval(cells, total))


def count_shares(fates: Ints, fate_count: int) -> Shares:
    """From each cell's fate, which is -1 if it has none."""
    total = len(fates)
    cells = np.bincount(fates + 1, minlength=fate_count + 1)
    intervals = share_interval(cells, total)
    undecided, *each = (
        _share(count, total, low, high)
        for count, (low, high) in zip(cells.tolist(), intervals.tolist(), strict=True)
    )
    return Shares(tuple(each), undecided)


def _share(cells: int, total: int, low: float, high: float) -> Estimate:
    return from_interval(cells / total if total else math.nan, low, high)


@np.errstate(invalid="ignore")  # at a time that no trajectory has reached
def fate_course(view: PointView) -> tuple[Floats, Floats]:
    """The share of each fate and then of the undecided, as [time, fate], with its interval."""
    decided = view.point["course_fate"]
    total = view.point["course_count"][:, None]
    undecided = np.maximum(total - decided.sum(axis=1, keepdims=True), 0)
    cells = np.hstack([decided, undecided])
    return cells / total, share_interval(cells, total)
