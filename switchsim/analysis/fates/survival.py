"""Waiting times of which some were cut short by the end of the run (Kaplan and Meier, 1958).

A wait that has not ended is one of three kinds:

- censored by the clock, which says nothing of what is left of it, as their method assumes;
- cut short by what the cell did: it used up its events, diverged or was stopped. Such cells are
  unlike the others, so the band runs from all of them ending at once to none of them ever ending;
- absorbed: it can never end. The cell stays at risk, and the curve levels off above 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from switchsim.analysis.errorbars import CONFIDENCE, Z
from switchsim.analysis.fates.absorption import absorbed
from switchsim.analysis.fates.mean_wait import MeanWait, covering_error, measured_wait
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.results.arrays import Status

Mask = NDArray[np.bool_]

_MAX_GAP = 0.05  # the curve is unknown once the cells that were cut short could move it so far
_MAX_CENSORED = 0.1  # with more, a curve that reaches 0 does so by luck, and its mean is too low


@dataclass(frozen=True, eq=False)
class Survival:
    """A row for each time at which a wait ended or was censored."""

    times: Floats
    ended: Ints
    censored: Ints
    cut_short: Ints  # those of the censored whose censoring is informative
    absorbed: int = 0
    certain: bool = False  # every cell waits alike, so there is no sampling error

    @classmethod
    def of(
        cls, waits: Floats, ended: Mask, cut_short: Mask | None = None, never: Mask | None = None
    ) -> "Survival":
        never = np.zeros_like(ended) if never is None else never
        cut_short = np.zeros_like(ended) if cut_short is None else cut_short
        # An absorbed cell has no time of its own, but the curve is known to hold until the last.
        waits = np.where(never, waits.max(initial=0), waits)
        times, at = np.unique(waits, return_inverse=True)
        censored = ~ended & ~never
        ends, censorings, cuts = (
            np.bincount(at[cells], minlength=len(times))
            for cells in (ended, censored, censored & cut_short)
        )
        return cls(times, ends, censorings, cuts, int(never.sum()))

    @property
    def count(self) -> int:
        return int(self.ended.sum() + self.censored.sum()) + self.absorbed

    @cached_property
    def at_risk(self) -> Ints:
        """The cells still waiting just before each time."""
        return np.cumsum((self.ended + self.censored)[::-1])[::-1] + self.absorbed

    @cached_property
    def _extremes(self) -> tuple["_Curve", "_Curve"]:
        """Were the cells that were cut short to end at once, and were they never to end."""
        cut_earlier = np.cumsum(self.cut_short) - self.cut_short
        at_once = _Curve(self.at_risk, self.ended + self.cut_short)
        return at_once, _Curve(self.at_risk + cut_earlier, self.ended)

    @cached_property
    def waiting(self) -> Floats:
        """The probability of still waiting just after each time; NaN where it is unknown."""
        lowest, highest = (curve.waiting for curve in self._extremes)
        unknown = np.logical_or.accumulate(highest - lowest > _MAX_GAP)
        return np.where(unknown, np.nan, _Curve(self.at_risk, self.ended).waiting)

    @cached_property
    def band(self) -> Floats:
        """The interval as [low or high, time]."""
        lowest, highest = self._extremes
        if self.certain:
            return np.array([lowest.waiting, highest.waiting])
        return np.array([lowest.band[0], highest.band[1]])

    @property
    def low_at_first(self) -> float:
        """The lower edge of the band before the first row."""
        return 1.0 if self.certain else float(_least_share(np.array(self.count)))

    @property
    def memoryless(self) -> float:
        """The p-value of a constant rate, under which ends fall evenly over the time at risk."""
        exposure = np.cumsum(np.diff(self.times, prepend=0) * (self.at_risk - self.absorbed))
        shares = np.repeat(exposure, self.ended) / exposure[-1]
        count = len(shares)
        distance = np.abs(shares - (np.arange(count) + 0.5) / count).max() + 0.5 / count
        return float(special.kolmogorov(np.sqrt(count) * distance))

    def _halved(self, curve: Floats) -> float:
        reached = np.flatnonzero(curve <= 0.5 + 1e-12)
        return float(self.times[reached[0]]) if len(reached) else np.nan

    def _strips(self, first: float, curve: Floats) -> Floats:
        """The area under a curve, from each row's time back to the one before."""
        return np.asarray(np.diff(self.times, prepend=0) * np.concatenate([[first], curve])[:-1])

    def median(self) -> MeanWait:
        """A value only where the interval has two ends; otherwise its low end is a bound."""
        if not self.count:
            return MeanWait()
        value = self._halved(self.waiting)
        lowest, highest = self._extremes
        low = self._halved(lowest.waiting - (0 if self.certain else lowest.margin_at_half))
        high = self._halved(highest.waiting + (0 if self.certain else highest.margin_at_half))
        if self.low_at_first <= 0.5:
            low = 0.0
        if np.isfinite([value, high]).all():
            return MeanWait(value, float(covering_error(value, [low, high])), (low, high))
        if self.absorbed >= self.count / 2:
            return MeanWait(interval=(low, high))
        bound = float(np.fmin(low, self.times[-1]))
        return MeanWait(interval=(low, high), bound=bound or np.nan)

    def mean(self) -> MeanWait:
        """It needs the curve to reach 0. With any absorbed cell it is infinite, and left out."""
        if self.absorbed or not self.count:
            return MeanWait()
        whole = self.waiting[-1] == 0 and not self.cut_short.any()
        if not whole or self.censored.sum() > _MAX_CENSORED * self.count:
            bound = float(self._strips(self.low_at_first, self.band[0]).sum())
            return MeanWait(bound=bound or np.nan)
        strips = self._strips(1.0, self.waiting)
        area = float(strips.sum())
        if self.certain:
            return MeanWait(area, 0.0, (area, area))
        observed = int(self.ended.sum())
        later = area - np.cumsum(strips)
        variance = np.sum(later**2 * _Curve(self.at_risk, self.ended).greenwood)
        spread = np.sqrt(variance * observed / max(observed - 1, 1))
        return measured_wait(area, float(spread), observed, observed, observed)

    def conditional_mean(self) -> MeanWait:
        """Where some cells are absorbed: among the others, if none of them is left in doubt."""
        if not self.absorbed or self.censored.any() or not self.ended.any():
            return MeanWait()
        rows = self.ended > 0
        columns = self.times[rows], self.ended[rows], self.censored[rows], self.cut_short[rows]
        return Survival(*columns, certain=self.certain).mean()

    def report(self) -> dict[str, Any]:
        median, mean, conditional = self.median(), self.mean(), self.conditional_mean()
        return {
            "observed": self.ended.sum(),
            "censored": self.censored.sum(),
            "cut_short": self.cut_short.sum(),
            "absorbed": self.absorbed,
            **median.report("median"),
            **mean.report("mean"),
            "conditional_mean": conditional.value,
            "conditional_mean_error": conditional.error,
            "conditional_mean_interval": conditional.interval,
        }


@dataclass(frozen=True, eq=False)
class _Curve:
    """The product-limit estimate."""

    at_risk: Ints
    ended: Ints

    @cached_property
    def waiting(self) -> Floats:
        return np.cumprod(1 - self.ended / self.at_risk, dtype=float)

    @property
    def greenwood(self) -> Floats:
        left = (self.at_risk - self.ended).astype(float)
        return np.where(left > 0, self.ended / (self.at_risk * np.maximum(left, 1)), 0.0)

    @property
    def worth(self) -> Floats:
        """As many cells as, without censoring, would leave so many at risk."""
        return np.asarray(self.at_risk / np.concatenate([[1], self.waiting])[:-1])

    @property
    def margin_at_half(self) -> Floats:
        """How far from a half the curve may lie by chance: the sign test, as a normal law."""
        return np.asarray((Z * np.sqrt(self.worth) + 1) / (2 * self.worth))

    @property
    def band(self) -> Floats:
        """On the log-log scale. That has no width at 1 and 0, where the binomial limits serve."""
        with np.errstate(all="ignore"):
            spread = Z * np.sqrt(np.cumsum(self.greenwood)) / -np.log(self.waiting)
            low, high = self.waiting ** np.exp(np.nan_to_num([spread, -spread]))
        low = np.where(self.waiting == 1, _least_share(self.at_risk), low)
        high = np.where(self.waiting == 0, 1 - _least_share(self.worth), high)
        return np.array([low, high])


def _least_share(cells: NDArray[Any]) -> Floats:
    """The lower limit of a share, when all of so many cells are in it."""
    return np.asarray(((1 - CONFIDENCE) / 2) ** (1 / cells))


def commitment(view: PointView) -> Survival:
    """The wait from time 0 to the first fate."""
    point = view.point
    committed = point["first_fate"] >= 0
    waits = np.where(committed, point["first_fate_time"], point["end_time"])
    curve = Survival.of(waits, committed, _cut_short(view), absorbed(view, ~committed))
    starts_committed = bool(committed.all() and not waits.any())
    return replace(curve, certain=starts_committed or point.kernel == "ode")


def first_switch(view: PointView, among: Mask | None = None) -> Survival:
    """The wait from the first fate to the next, among all or some of the cells that had a first."""
    point = view.point
    committed = point["first_fate"] >= 0 if among is None else among
    switched = point["switches"] > 0
    until = np.where(switched, point["first_switch_time"], point["end_time"])
    waits = until - point["first_fate_time"]
    never = absorbed(view, committed & ~switched)
    columns = (cells[committed] for cells in (switched, _cut_short(view), never))
    return replace(Survival.of(waits[committed], *columns), certain=point.kernel == "ode")


def _cut_short(view: PointView) -> Mask:
    return np.asarray(view.point["status"] != Status.TIME)
