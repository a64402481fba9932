"""Waiting times of which some were cut short by the end of the run (Kaplan and Meier, 1958).

A wait that has not ended is one of three kinds:

- censored by the clock, which says nothing of what is left of it, as their method assumes;
- cut short by what the cell did: it used up its events, diverged or was stopped. Such cells are
  unlike the others, so the band runs from all of them ending at once to none of them ever ending;
- absorbed: it can never end. The cell stays at risk, and the curve levels off above 0.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from switchsim.analysis.errorbars import CONFIDENCE, Z
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.absorption import absorbed
from switchsim.analysis.fates.mean_wait import measured_wait
from switchsim.analysis.intervals import from_interval
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.results.arrays import Status

Mask = NDArray[np.bool_]

_MAX_GAP = 0.05  # the curve is unknown once the cells that were cut short could move it so far
_MAX_CENSORED = 0.1  # with more, a curve that reaches 0 does so by luck, and its mean is too low
_ROUNDING = 1e-12  # of a product of shares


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
        """From each cell's wait: whether it ended, was cut short if not, or can `never` end."""
        if never is None:
            never = np.zeros_like(ended)
        if cut_short is None:
            cut_short = np.zeros_like(ended)
        # An absorbed cell has no time of its own, but the curve is known to hold until the last.
        waits = np.where(never, waits.max(initial=0), waits)
        times, rows = np.unique(waits, return_inverse=True)

        def by_time(cells: Mask) -> Ints:
            return np.bincount(rows[cells], minlength=len(times))

        censored = ~ended & ~never
        return cls(
            times,
            ended=by_time(ended),
            censored=by_time(censored),
            cut_short=by_time(censored & cut_short),
            absorbed=int(never.sum()),
        )

    @cached_property
    def count(self) -> int:
        """All the cells."""
        return int(self.ended.sum() + self.censored.sum()) + self.absorbed

    @cached_property
    def at_risk(self) -> Ints:
        """The cells still waiting just before each time."""
        return np.cumsum((self.ended + self.censored)[::-1])[::-1] + self.absorbed

    @cached_property
    def _curve(self) -> "_Curve":
        return _Curve(self.at_risk, self.ended)

    @cached_property
    def _extremes(self) -> tuple["_Curve", "_Curve"]:
        """Were the cells that were cut short to end at once, and were they never to end."""
        if not self.cut_short.any():
            return self._curve, self._curve
        cut_earlier = np.cumsum(self.cut_short) - self.cut_short
        at_once = _Curve(self.at_risk, self.ended + self.cut_short)
        return at_once, _Curve(self.at_risk + cut_earlier, self.ended)

    @cached_property
    def waiting(self) -> Floats:
        """The probability of still waiting just after each time; NaN where it is unknown."""
        lowest, highest = self._extremes
        unknown = np.logical_or.accumulate(highest.waiting - lowest.waiting > _MAX_GAP)
        return np.where(unknown, np.nan, self._curve.waiting)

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
        if self.certain:
            return 1.0
        return float(_min_share(np.array(self.count))) if self.count else 0.0

    @property
    def constant_rate_p_value(self) -> float:
        """Kolmogorov's test: at a constant rate, ends fall evenly over the time at risk."""
        exposure = np.cumsum(np.diff(self.times, prepend=0) * (self.at_risk - self.absorbed))
        shares = np.repeat(exposure, self.ended) / exposure[-1]
        count = len(shares)
        distance = np.abs(shares - (np.arange(count) + 0.5) / count).max() + 0.5 / count
        return float(special.kolmogorov(np.sqrt(count) * distance))

    def _time_at_half(self, curve: Floats) -> float:
        reached = np.flatnonzero(curve <= 0.5 + _ROUNDING)
        return float(self.times[reached[0]]) if len(reached) else np.nan

    def _strips(self, first: float, curve: Floats) -> Floats:
        """The area under a curve, from each row's time back to the one before."""
        return np.asarray(np.diff(self.times, prepend=0) * np.concatenate([[first], curve])[:-1])

    @cached_property
    def median(self) -> Estimate:
        """A value only where the interval has two ends; otherwise its low end is a bound."""
        if not self.count:
            return Estimate()
        value = self._time_at_half(self.waiting)
        lowest, highest = self._extremes
        below = 0 if self.certain else lowest.margin_at_half
        above = 0 if self.certain else highest.margin_at_half
        low = self._time_at_half(lowest.waiting - below)
        high = self._time_at_half(highest.waiting + above)
        if self.low_at_first <= 0.5:
            low = 0.0
        if math.isfinite(value) and math.isfinite(high):
            return from_interval(value, low, high)
        if self.absorbed >= self.count / 2:
            return Estimate(interval=(low, high))
        bound = float(np.fmin(low, self.times[-1]))
        return Estimate(interval=(low, high), bound=_informative(bound))

    @cached_property
    def mean(self) -> Estimate:
        """It needs the curve to reach 0. With any absorbed cell it is infinite, and left out."""
        if self.absorbed or not self.count:
            return Estimate()
        reaches_zero = self.waiting[-1] == 0 and not self.cut_short.any()
        if not reaches_zero or self.censored.sum() > _MAX_CENSORED * self.count:
            bound = float(self._strips(self.low_at_first, self.band[0]).sum())
            return Estimate(bound=_informative(bound))
        strips = self._strips(1.0, self.waiting)
        area = float(strips.sum())
        if self.certain:
            return Estimate(area, 0.0, (area, area))
        observed = int(self.ended.sum())
        area_after = area - np.cumsum(strips)
        variance = np.sum(area_after**2 * self._curve.greenwood)
        spread = np.sqrt(variance * observed / max(observed - 1, 1))
        return measured_wait(area, float(spread), observed, ended=observed, cells=observed)

    @cached_property
    def conditional_mean(self) -> Estimate:
        """Where some cells are absorbed: among the others, if none of them is left in doubt."""
        if not self.absorbed or self.censored.any() or not self.ended.any():
            return Estimate()
        rows = self.ended > 0
        others = Survival(
            self.times[rows],
            self.ended[rows],
            self.censored[rows],
            self.cut_short[rows],
            certain=self.certain,
        )
        return others.mean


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
        """Each row's term in Greenwood's formula for the variance."""
        left = (self.at_risk - self.ended).astype(float)
        return np.where(left > 0, self.ended / (self.at_risk * np.maximum(left, 1)), 0.0)

    @cached_property
    def effective_cells(self) -> Floats:
        """As many cells as, without censoring, would leave so many at risk."""
        return np.asarray(self.at_risk / np.concatenate([[1], self.waiting])[:-1])

    @cached_property
    def margin_at_half(self) -> Floats:
        """How far from a half the curve may lie by chance: the sign test, as a normal law."""
        return np.asarray((Z * np.sqrt(self.effective_cells) + 1) / (2 * self.effective_cells))

    @cached_property
    def band(self) -> Floats:
        """On the log-log scale. That has no width at 1 and 0, where the binomial limits serve."""
        with np.errstate(all="ignore"):
            spread = Z * np.sqrt(np.cumsum(self.greenwood)) / -np.log(self.waiting)
            low, high = self.waiting ** np.exp(np.nan_to_num([spread, -spread]))
        low = np.where(self.waiting == 1, _min_share(self.at_risk), low)
        high = np.where(self.waiting == 0, 1 - _min_share(self.effective_cells), high)
        return np.array([low, high])


def _informative(bound: float) -> float:
    """That a wait is at least 0 says nothing."""
    return bound if bound > 0 else np.nan


def _min_share(cells: NDArray[Any]) -> Floats:
    """The lower limit of a share, when all of so many cells are in it."""
    return np.asarray(((1 - CONFIDENCE) / 2) ** (1 / cells))


def commitment(view: PointView) -> Survival:
    """The wait from time 0 to the first fate."""
    point = view.point
    committed = point["first_fate"] >= 0
    waits = np.where(committed, point["first_fate_time"], point["end_time"])
    curve = Survival.of(waits, committed, _cut_short(view), absorbed(view, ~committed))
    starts_committed = bool(committed.all() and not waits.any())
    return replace(curve, certain=starts_committed or not point.traits.stochastic)


def first_switch(view: PointView, among: Mask | None = None) -> Survival:
    """The wait from the first fate to the next, among all or some of the cells that had a first."""
    point = view.point
    committed = point["first_fate"] >= 0 if among is None else among
    switched = point["switches"] > 0
    until = np.where(switched, point["first_switch_time"], point["end_time"])
    waits = until - point["first_fate_time"]
    never = absorbed(view, committed & ~switched)
    curve = Survival.of(
        waits[committed], switched[committed], _cut_short(view)[committed], never[committed]
    )
    return replace(curve, certain=not point.traits.stochastic)


def _cut_short(view: PointView) -> Mask:
    return np.asarray(view.point["status"] != Status.TIME)
