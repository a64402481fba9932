"""Histograms as probabilities, with the mass that fell outside them kept in the account."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_ROUNDING = 1e-9  # of a bin's width


@dataclass(frozen=True, eq=False)
class Density:
    """Of one species or of two. `mass` and `outside` sum to 1, or are NaN with nothing measured."""

    edges: tuple[Floats, ...]
    mass: Floats
    outside: float
    undefined: bool = False  # whether `outside` includes time in which an output had no value

    @classmethod
    def of(cls, edges: Sequence[Floats], times: Floats, undefined: bool = False) -> "Density":
        """From the time in each bin. The last bin of each axis is for what was out of range."""
        total = times.sum()
        if times.ndim == 1:
            return cls(tuple(edges), times[:-1] / total, float(times[-1] / total), undefined)
        outside = times[-1].sum() + times[:-1, -1].sum()
        return cls(tuple(edges), times[:-1, :-1] / total, float(outside / total), undefined)

    def centres(self, axis: int = 0) -> Floats:
        return (self.edges[axis][:-1] + self.edges[axis][1:]) / 2

    def width(self, axis: int = 0) -> float:
        return float(self.edges[axis][1] - self.edges[axis][0])

    def bin_of(self, values: Floats, axis: int = 0) -> Ints:
        """The nearest bin for a value that is out of range, and the last for NaN."""
        position = (values - self.edges[axis][0]) / self.width(axis)
        return np.asarray(np.maximum(np.fmin(position, self.mass.shape[axis] - 1), 0), np.int64)

    @property
    def height(self) -> Floats:
        """Probability per unit, which is the probability of each count where bins are 1 wide."""
        return self.mass / float(np.prod([self.width(axis) for axis in range(self.mass.ndim)]))

    def along(self, axis: int) -> Floats:
        """The mass in each bin of one axis."""
        return self.mass if self.mass.ndim == 1 else np.asarray(self.mass.sum(axis=1 - axis))

    def bulk(self, axis: int = 0, tail: float = 0.0) -> slice:
        """The bins that remain when this much of the mass is cut from each end."""
        total = np.cumsum(self.along(axis))
        if not total[-1] > 0:
            return slice(0, len(total))
        cut = tail * total[-1]
        first = total.searchsorted(cut, "right")
        last = total.searchsorted(total[-1] - cut, "left")
        return slice(int(first), int(last) + 1)

    def limits(self, axis: int = 0, tail: float = 0.0) -> tuple[float, float]:
        """Where the `bulk` begins and ends."""
        bins = self.bulk(axis, tail)
        return float(self.edges[axis][bins.start]), float(self.edges[axis][bins.stop])

    def on(self, edges: Sequence[Floats]) -> "Density":
        """On other bins: exactly if they are unions of these, else with each bin spread evenly."""
        mass = self.mass
        for axis, (old, new) in enumerate(zip(self.edges, edges, strict=True)):
            mass = np.moveaxis(_rebinned(np.moveaxis(mass, axis, -1), old, new), -1, axis)
        return Density(tuple(edges), mass, max(1 - float(mass.sum()), 0.0), self.undefined)


def _rebinned(mass: Floats, old: Floats, new: Floats) -> Floats:
    """From the old edges to the new, along the last axis."""
    below_old = np.insert(np.cumsum(mass, axis=-1), 0, 0, axis=-1)
    position = np.interp(new, old, np.arange(len(old)))
    left = np.minimum(position.astype(int), len(old) - 2)
    below_new = below_old[..., left] + (position - left) * np.diff(below_old)[..., left]
    return np.asarray(np.maximum(np.diff(below_new), 0))


def marginals(view: PointView) -> list[Density]:
    """The density of each species."""
    rows = view.pooled("marginal")
    return [
        Density.of([view.recording.edges(at)], times, bool(view.undefined[at]))
        for at, times in enumerate(rows)
    ]


def joints(view: PointView) -> list[Density]:
    """The density of each recorded pair."""
    return [_of_pair(view, at) for at in range(len(view.recording.pairs))]


def joint(view: PointView, first: int, second: int) -> Density | None:
    """The density of two species, in this order, if it was recorded."""
    for at, pair in enumerate(view.recording.pairs):
        if pair == (first, second):
            return _of_pair(view, at)
        if pair == (second, first):
            swapped = _of_pair(view, at)
            return replace(swapped, edges=swapped.edges[::-1], mass=swapped.mass.T)
    return None


def _of_pair(view: PointView, at: int) -> Density:
    pair = list(view.recording.pairs[at])
    edges = [view.recording.edges(species) for species in pair]
    return Density.of(edges, view.pooled("joint")[at], bool(view.undefined[pair].any()))


def total_variation(one: Density, other: Density) -> float:
    """On the coarser bins, over the range that both cover. All the rest counts as one more bin."""
    edges = [_shared_edges(one, other, axis) for axis in range(one.mass.ndim)]
    if min(map(len, edges)) < 2:
        return np.nan
    one = one.on(edges)
    other = other.on(edges)
    return float(np.abs(one.mass - other.mass).sum() + abs(one.outside - other.outside)) / 2


def _shared_edges(one: Density, other: Density, axis: int) -> Floats:
    coarse, fine = (one, other) if one.width(axis) >= other.width(axis) else (other, one)
    slack = _ROUNDING * fine.width(axis)
    low = fine.edges[axis][0] - slack
    high = fine.edges[axis][-1] + slack
    edges = coarse.edges[axis]
    return np.asarray(edges[(low <= edges) & (edges <= high)])
