"""The basins of a density's peaks, without those that sampling noise could have made.

In a smoothed density every bin climbs to a peak. Two basins then join, highest pass first, unless
the lower peak stands clear of the pass. No one smoothing suits both a narrow peak and a broad one,
so this is done from coarse to fine, and a peak that stands clear at any scale is kept.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from switchsim.analysis.replicates import Replicates
from switchsim.analysis.smoothing import root_noise, smoothed
from switchsim.arrays import Floats, Ints
from switchsim.kernels import _watershed

# A basin must hold so many draws, within these limits on its mass.
_MIN_DRAWS = 5
_MIN_MASS = 0.005
_SURE_MASS = 0.1
_MIN_HEIGHT_RATIO = 1.03  # of a peak to its pass
_MAX_FALSE_RISE = 1.2  # in a corner, two reflections double a ridge
# A trajectory fills in far more of a histogram than one draw does, so a deep valley is no accident.
# In log height, below the mean of its two peaks, it must be `_VALLEY_DEPTH` over the root of the
# lower basin's draws, within these limits.
_VALLEY_DEPTH = 6.5
_MIN_VALLEY_DEPTH = math.log(3)
_SURE_DEPTH = math.log(20)
# Cells that stay put leave only their draws, with gaps that are as deep. Unless they are seen to
# move, a basin must fill this many bins for each draw, or its valley counts only on coarse scales.
_MIN_BINS_PER_DRAW = 1.5
_COARSE_SCALES = 2
_MAX_BORDER_RATIO = 2  # to the pass, of the heights among which a border could lie
# A peak must clear its pass by this many deviations of the noise, and more among many bins.
_BASE_SCORE = 2.0
_SCORE_PER_ROOT_LOG = 1.3
_BINS_PER_BANDWIDTH = 2  # bins finer than this are joined first, for speed
_MAX_BINS = {1: 2**16, 2: 512}  # along an axis, by the number of axes


class Basins(NamedTuple):
    label: Ints  # of each bin, counting from 0
    peaks: list[tuple[int, ...]]  # a bin near the peak of each basin
    border_mass: list[float]  # the mass that noise could have put on either side of its border


class _Occupied(NamedTuple):
    """The bins of a density that have any mass, which in two dimensions are few."""

    shape: tuple[int, ...]  # of the density
    at: tuple[Ints, ...]  # along each axis
    mass: Floats

    @classmethod
    def of(cls, mass: Floats) -> "_Occupied":
        flat = np.flatnonzero(mass > 0)
        return cls(mass.shape, np.unravel_index(flat, mass.shape), mass.take(flat))

    def in_blocks(self, steps: Sequence[int]) -> tuple[tuple[int, ...], Ints]:
        """The shape in blocks of so many bins along each axis, and the flat block of each bin."""
        shape = tuple(math.ceil(size / step) for size, step in zip(self.shape, steps, strict=True))
        blocks = self.at[-1] // steps[-1]
        if len(shape) == 2:
            blocks += self.at[0] // steps[0] * shape[1]
        return shape, blocks


class _Evidence(NamedTuple):
    """What decides how deep a valley must be, at one scale."""

    draws: float
    moving: bool
    coarse: bool
    replicates: Callable[[], Replicates | None]

    def valley_depth(self, mass: float, bins_filled: float) -> float:
        draws = self.draws * mass
        if not self.moving and bins_filled < _MIN_BINS_PER_DRAW * draws:
            return _SURE_DEPTH if self.coarse else math.inf
        return min(max(_VALLEY_DEPTH / math.sqrt(draws), _MIN_VALLEY_DEPTH), _SURE_DEPTH)


def find_basins(
    mass: Floats,
    widest: Sequence[float],
    narrowest: Sequence[float],
    draws: float,
    moving: bool,
    replicates: Callable[[], Replicates | None],
) -> Basins:
    """Over bandwidths from `widest` to `narrowest`. The mass is worth so many independent draws.

    `moving` says that the cells are known not to stay put. `replicates` is called only for a peak
    that so few draws leave in doubt.
    """
    top = tuple(map(int, np.unravel_index(mass.argmax(), mass.shape)))
    found = Basins(np.zeros(mass.shape, np.int64), [top], [0.0])
    occupied = _Occupied.of(mass)
    for scale, bandwidths in enumerate(_halvings(widest, narrowest)):
        evidence = _Evidence(draws, moving, scale < _COARSE_SCALES, replicates)
        if finer := _at_scale(occupied, bandwidths, evidence):
            found = _refined(found, finer)
    return found


def _halvings(widest: Sequence[float], narrowest: Sequence[float]) -> Iterator[list[float]]:
    last = list(narrowest)
    while (bandwidths := list(map(max, widest, last))) != last:
        yield bandwidths
        widest = [bandwidth / 2 for bandwidth in widest]
    yield last


def _refined(coarse: Basins, fine: Basins) -> Basins:
    """The fine basins, and those coarse ones whose peak is too faint to show at the fine scale."""
    label, peaks, border_mass = fine
    shown = {int(coarse.label[peak]) for peak in peaks}
    for basin, peak in enumerate(coarse.peaks):
        if basin not in shown:
            label = np.where(coarse.label == basin, len(peaks), label)
            peaks = [*peaks, peak]
            border_mass = [*border_mass, coarse.border_mass[basin]]
    return Basins(label, peaks, border_mass)


def _at_scale(bins: _Occupied, bandwidths: Sequence[float], evidence: _Evidence) -> Basins | None:
    """None if there is only one."""
    shape = bins.shape
    steps = [
        max(int(bandwidth // _BINS_PER_BANDWIDTH), math.ceil(length / _MAX_BINS[len(shape)]))
        for bandwidth, length in zip(bandwidths, shape, strict=True)
    ]
    bandwidths = [bandwidth / step for bandwidth, step in zip(bandwidths, steps, strict=True)]
    surface = _Surface(bins, steps, bandwidths, evidence)
    found = surface.clear_basins()
    if found is None:
        return None
    label = found.label
    for axis, (length, step) in enumerate(zip(shape, steps, strict=True)):
        if step > 1:
            label = label.take(np.arange(length) // step, axis)
    middles = np.array(found.peaks) * steps + np.array(steps) // 2
    peaks = np.minimum(middles, np.array(shape) - 1)
    return Basins(label, list(map(tuple, peaks.tolist())), found.border_mass)


def _false_rise(mass: Floats, bandwidths: Sequence[float]) -> float:
    """By what share reflection may raise the end of a slanting ridge that smoothing has widened."""
    if mass.ndim == 1:
        return 0.0
    total = mass.sum()
    offsets = []
    variances = []
    for profile in mass.sum(axis=1) / total, mass.sum(axis=0) / total:
        if np.count_nonzero(profile) < 2:
            return 0.0
        bins = np.arange(len(profile))
        offsets.append(bins - profile @ bins)
        variances.append(profile @ offsets[-1] ** 2)
    covariance = offsets[0] @ mass @ offsets[1] / total
    slant = covariance**2 / (variances[0] * variances[1])
    blur = (bandwidths[0] ** 2 / variances[0] + bandwidths[1] ** 2 / variances[1]) / 2
    return float(_MAX_FALSE_RISE * slant * blur / (blur + max(1 - slant, 0)))


class _Surface:
    """A density smoothed at one scale, with its bins joined in blocks. Bins are numbered flat.

    Heights are compared by their square roots, whose noise does not depend on the height.
    """

    def __init__(
        self,
        bins: _Occupied,
        steps: Sequence[int],
        bandwidths: Sequence[float],
        evidence: _Evidence,
    ) -> None:
        self._steps = steps
        self._bandwidths = bandwidths
        self._evidence = evidence
        shape, self._blocks = bins.in_blocks(steps)
        self._fine_mass = bins.mass
        sums = np.bincount(self._blocks, bins.mass, math.prod(shape))
        self._mass = np.asarray(sums, float).reshape(shape)
        self._height = smoothed(self._mass, bandwidths)
        self._root = np.sqrt(self._height).ravel()
        self._grid = self._root.reshape(-1, self._mass.shape[-1])  # two axes, even for one
        self._label, self._peaks = _watershed.basins(self._grid)

    @cached_property
    def _noise(self) -> Floats:
        return root_noise(self._mass.shape, self._bandwidths, self._evidence.draws).ravel()

    @cached_property
    def _min_ratio(self) -> float:
        """Of a peak's height to its pass."""
        return _MIN_HEIGHT_RATIO + _false_rise(self._mass, self._bandwidths)

    @cached_property
    def _score(self) -> float:
        """How many deviations of noise a peak must clear, given how many places noise could try."""
        draws = self._evidence.draws
        if math.isinf(draws):
            return 0.0
        bins_per_place = 1 / (4 * draws * self._noise.min() ** 2)
        occupied_bins = self._height.sum() ** 2 / np.vdot(self._height, self._height)
        places = max(occupied_bins / bins_per_place, 1)
        return _BASE_SCORE + _SCORE_PER_ROOT_LOG * math.sqrt(math.log(places))

    def clear_basins(self) -> Basins | None:
        """What is left once each basin that does not stand clear has joined a higher one."""
        if np.count_nonzero(self._root[self._peaks]) < 2:
            return None
        owners, highest_pass = self._merged()
        kept = sorted(set(owners))
        if len(kept) < 2:
            return None
        label = np.searchsorted(kept, owners)[self._label]
        lowest = int(self._root.argmin())
        saddles = [highest_pass.get(basin, lowest) for basin in kept]
        blocks = self._blocks
        basin_of_bin = label[blocks]
        pass_root = self._root[saddles][basin_of_bin]
        margin = np.minimum(self._noise[blocks], pass_root * (math.sqrt(_MAX_BORDER_RATIO) - 1))
        level_with_pass = np.abs(self._root[blocks] - pass_root) <= margin
        border_mass = np.bincount(basin_of_bin, self._fine_mass * level_with_pass, len(kept))
        shape = self._mass.shape
        peaks = [np.unravel_index(self._peaks[basin], shape) for basin in kept]
        positions = [tuple(map(int, peak)) for peak in peaks]
        return Basins(label.reshape(shape), positions, border_mass.tolist())

    def _merged(self) -> tuple[list[int], dict[int, int]]:
        """The basin that each ends up in, and the highest pass of those that stood clear."""
        basin_of_bin = self._label[self._blocks]
        held = np.bincount(basin_of_bin, self._fine_mass, len(self._peaks)).tolist()
        held_squares = np.bincount(basin_of_bin, self._fine_mass**2, len(self._peaks)).tolist()
        min_mass = min(max(_MIN_DRAWS / self._evidence.draws, _MIN_MASS), _SURE_MASS)
        ranks = list(zip(self._root[self._peaks].tolist(), self._peaks, strict=True))
        parent = list(range(len(self._peaks)))
        highest_pass: dict[int, int] = {}

        def owner(basin: int) -> int:
            while parent[basin] != basin:
                parent[basin] = parent[parent[basin]]
                basin = parent[basin]
            return basin

        for saddle, one, other in _watershed.passes(self._grid, self._label, len(parent)):
            low = owner(one)
            high = owner(other)
            if low == high:
                continue
            if ranks[low] > ranks[high]:
                low, high = high, low
            if held[low] >= min_mass:
                depth = self._evidence.valley_depth(held[low], held[low] ** 2 / held_squares[low])
                if self._stands_clear(self._peaks[low], self._peaks[high], saddle, depth):
                    highest_pass.setdefault(low, saddle)
                    highest_pass.setdefault(high, saddle)
                    continue
            parent[low] = high
            held[high] += held[low]
            held_squares[high] += held_squares[low]
        return list(map(owner, range(len(parent)))), highest_pass

    def _stands_clear(self, peak: int, higher_peak: int, saddle: int, depth: float) -> bool:
        """By a valley of this depth, or by more than noise could explain."""
        peak_root = self._root.item(peak)
        pass_root = self._root.item(saddle)
        peak_height = peak_root**2
        pass_height = pass_root**2
        could_be_false = peak_height <= (_MIN_HEIGHT_RATIO + _MAX_FALSE_RISE) * pass_height
        if could_be_false and peak_height <= self._min_ratio * pass_height:
            return False
        both_sides = peak_root * self._root.item(higher_peak)
        deep = pass_height < both_sides * math.exp(-depth)
        if deep and pass_height < peak_height * math.exp(-_MIN_VALLEY_DEPTH):
            return True
        noise = math.hypot(self._noise.item(peak), self._noise.item(saddle))
        rise = peak_root - pass_root
        if rise > self._score * noise:
            return True
        replicates = self._evidence.replicates()
        if replicates is None:
            return False
        least_noise = noise * math.sqrt(self._evidence.draws / replicates.max_draws)
        if rise <= self._score * least_noise:
            return False
        contrast = self._weights_in(peak, replicates) - self._weights_in(saddle, replicates)
        return replicates.confirm(contrast, peak_height - pass_height, self._score)

    def _weights_in(self, block: int, replicates: Replicates) -> Floats:
        """What each sample counts for in the smoothed height of this block."""
        shape = self._mass.shape
        weights = np.ones(len(replicates.weights))
        for axis, position in enumerate(np.unravel_index(block, shape)):
            spike = np.zeros(shape[axis])
            spike[position] = 1
            kernel = smoothed(spike, [self._bandwidths[axis]])
            weights *= kernel[replicates.bins[axis] // self._steps[axis]]
        return weights
