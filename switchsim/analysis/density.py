"""Histograms as probabilities, with the mass that fell outside them kept in the account."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats


@dataclass(frozen=True, eq=False)
class Density:
    """Of one species or of two. `mass` and `outside` sum to 1, or are NaN with nothing measured."""

    edges: tuple[Floats, ...]
    mass: Floats
    outside: float

    @classmethod
    def of(cls, edges: Sequence[Floats], times: Floats) -> "Density":
        inside = (slice(-1),) * times.ndim
        rim = times.copy()
        rim[inside] = 0  # summed by itself, so that none outside is exactly 0
        return cls(tuple(edges), times[inside] / times.sum(), float(rim.sum() / times.sum()))

    def centres(self, axis: int = 0) -> Floats:
        return (self.edges[axis][:-1] + self.edges[axis][1:]) / 2

    def width(self, axis: int = 0) -> float:
        return float(self.edges[axis][1] - self.edges[axis][0])

    @property
    def height(self) -> Floats:
        """Probability per unit, which is the probability of each count where bins are 1 wide."""
        return self.mass / float(np.prod([self.width(axis) for axis in range(self.mass.ndim)]))

    def along(self, axis: int) -> Floats:
        return self.mass if self.mass.ndim == 1 else np.asarray(self.mass.sum(axis=1 - axis))

    def bulk(self, axis: int = 0, tail: float = 0.0) -> slice:
        """The bins that remain when this much of the mass is cut from each end."""
        total = np.cumsum(self.along(axis))
        if not total[-1] > 0:
            return slice(0, len(total))
        cut = tail * total[-1]
        last = np.searchsorted(total, total[-1] - cut, "left")
        return slice(int(np.searchsorted(total, cut, "right")), int(last) + 1)

    def limits(self, axis: int = 0, tail: float = 0.0) -> tuple[float, float]:
        bins = self.bulk(axis, tail)
        return float(self.edges[axis][bins.start]), float(self.edges[axis][bins.stop])

    def on(self, edges: Sequence[Floats]) -> "Density":
        """On other bins: exactly if they are unions of these, else with each bin spread evenly."""
        mass = self.mass
        for axis, (old, new) in enumerate(zip(self.edges, edges, strict=True)):
            below = np.insert(np.cumsum(np.moveaxis(mass, axis, -1), axis=-1), 0, 0, axis=-1)
            position = np.interp(new, old, np.arange(len(old)))
            left = np.minimum(position.astype(int), len(old) - 2)
            below = below[..., left] + (position - left) * np.diff(below)[..., left]
            mass = np.moveaxis(np.maximum(np.diff(below), 0), -1, axis)
        return Density(tuple(edges), mass, max(1 - float(mass.sum()), 0.0))


def marginals(view: PointView) -> list[Density]:
    rows = view.pooled("marginal")
    return [Density.of([view.recording.edges(s)], times) for s, times in enumerate(rows)]


def joint(view: PointView, first: int, second: int) -> Density | None:
    """The density of two species, in this order, if it was recorded."""
    for at, pair in enumerate(view.recording.pairs):
        if pair in ((first, second), (second, first)):
            times = view.point["joint"][view.stages.start : view.stages.stop, at].sum(axis=0)
            edges = view.recording.edges(first), view.recording.edges(second)
            return Density.of(edges, times if pair[0] == first else times.T)
    return None


def total_variation(one: Density, other: Density) -> float:
    """On the coarser bins, over the range that both cover. All the rest counts as one more bin."""
    edges = []
    for axis in range(one.mass.ndim):
        coarse, fine = sorted((one, other), key=lambda density: -density.width(axis))
        slack = 1e-9 * fine.width(axis)
        low, high = fine.edges[axis][0] - slack, fine.edges[axis][-1] + slack
        edges.append(coarse.edges[axis][(low <= coarse.edges[axis]) & (coarse.edges[axis] <= high)])
    if min(map(len, edges)) < 2:
        return np.nan
    one, other = one.on(edges), other.on(edges)
    return float(np.abs(one.mass - other.mass).sum() + abs(one.outside - other.outside)) / 2
