"""The basins of a density's peaks, without those that sampling noise could have made.

In a smoothed density every bin climbs to a peak. Two basins then join, highest pass first, unless
the lower peak stands clear of the pass. No one smoothing suits both a narrow peak and a broad one,
so this is done from coarse to fine, and a peak that stands clear at any scale is kept.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from switchsim.arrays import Floats, Ints

_MIN_MASS, _SURE_MASS = 0.005, 0.1
_MIN_DRAWS = 5
_MIN_HEIGHT_RATIO = 1.03  # of a peak to its pass
_MAX_FALSE_RISE = 1.2  # in a corner, two reflections double a ridge
# A trajectory fills in far more of a histogram than one draw does, so a deep valley is no accident.
# In log height, below the mean of its two peaks, it must be `_VALLEY_DEPTH` over the root of the
# lower basin's draws, within these limits.
_VALLEY_DEPTH, _MIN_VALLEY_DEPTH, _SURE_DEPTH = 6.5, math.log(3), math.log(20)
# Cells that stay put leave only their draws, with gaps that are as deep. Unless they are seen to
# move, a basin must fill this many bins for each draw, or its valley counts only on coarse scales.
_MIN_BINS_PER_DRAW, _COARSE_SCALES = 1.5, 2
_MAX_BORDER_RATIO = 2  # to the pass, of the heights among which a border could lie
# A peak must clear its pass by this many deviations of the noise, and more among many bins.
_BASE_SCORE, _SCORE_PER_ROOT_LOG = 2.0, 1.3
_BINS_PER_BANDWIDTH = 2  # bins finer than this are joined first, for speed
_MAX_BINS = {1: 2**16, 2: 512}


class Basins(NamedTuple):
    label: Ints  # of each bin, counting from 0
    peaks: list[tuple[int, ...]]  # a bin near the peak of each basin
    border_mass: list[float]  # the mass that noise could have put on either side of its border


class Smoothed(NamedTuple):
    """The square root of a count has the same noise at any height, so heights are compared so."""

    height: Floats
    root_noise: Floats  # the deviation of the square root of each height


class _Evidence(NamedTuple):
    """What decides how deep a valley must be, at one scale."""

    draws: float
    moving: bool
    coarse: bool

    def valley_depth(self, mass: float, bins_filled: float) -> float:
        draws = self.draws * mass
        if not self.moving and bins_filled < _MIN_BINS_PER_DRAW * draws:
            return _SURE_DEPTH if self.coarse else math.inf
        return min(max(_VALLEY_DEPTH / math.sqrt(draws), _MIN_VALLEY_DEPTH), _SURE_DEPTH)


def smoothed(mass: Floats, bandwidths: Floats, draws: float) -> Smoothed:
    """Bandwidths are in bins."""
    # Rounded, so that bins which differ only by rounding error are level.
    height = ndimage.gaussian_filter(mass, bandwidths, mode="reflect").round(14)
    squared_weights = np.ones(())
    for length, bandwidth in zip(mass.shape, bandwidths, strict=True):
        centres = np.arange(length) + 0.5
        to_edge = np.minimum(centres, length - centres)
        # Reflection counts the same draws twice.
        folded = 1 + np.exp(-((to_edge / max(bandwidth, 1e-9)) ** 2))
        along = folded / max(2 * math.sqrt(math.pi) * bandwidth, 1)
        squared_weights = np.multiply.outer(squared_weights, along)
    return Smoothed(height, np.sqrt(squared_weights / draws) / 2)


def find_basins(
    mass: Floats, widest: Floats, narrowest: Floats, draws: float, moving: bool
) -> Basins:
    """Over bandwidths from `widest` to `narrowest`. The mass is worth so many independent draws.

    `moving` says that the cells are known not to stay put.
    """
    top = tuple(map(int, np.unravel_index(mass.argmax(), mass.shape)))
    found = Basins(np.zeros(mass.shape, np.int64), [top], [0.0])
    for scale, bandwidths in enumerate(_halvings(np.array(widest), np.array(narrowest))):
        evidence = _Evidence(draws, moving, coarse=scale < _COARSE_SCALES)
        if finer := _at_scale(mass, bandwidths, evidence):
            found = _refined(found, finer)
    return found


def _halvings(widest: Floats, narrowest: Floats) -> Iterator[Floats]:
    while (widest > narrowest).any():
        yield np.maximum(widest, narrowest)
        widest = widest / 2
    yield narrowest


def _refined(coarse: Basins, fine: Basins) -> Basins:
    """The fine basins, and those coarse ones whose peak is too faint to show at the fine scale."""
    label, peaks, border_mass = fine.label.copy(), list(fine.peaks), list(fine.border_mass)
    shown = {int(coarse.label[peak]) for peak in fine.peaks}
    for basin, peak in enumerate(coarse.peaks):
        if basin not in shown:
            label[coarse.label == basin] = len(peaks)
            peaks.append(peak)
            border_mass.append(coarse.border_mass[basin])
    return Basins(label, peaks, border_mass)


def _at_scale(mass: Floats, bandwidths: Floats, evidence: _Evidence) -> Basins | None:
    """None if there is only one."""
    shape = np.array(mass.shape)
    joined = np.maximum(bandwidths // _BINS_PER_BANDWIDTH, np.ceil(shape / _MAX_BINS[mass.ndim]))
    joined = joined.astype(int)
    squares = mass**2
    for axis, step in enumerate(joined):
        starts = np.arange(0, shape[axis], step)
        mass, squares = np.add.reduceat(mass, starts, axis), np.add.reduceat(squares, starts, axis)
    surface = smoothed(mass, bandwidths / joined, evidence.draws)
    min_ratio = _MIN_HEIGHT_RATIO + _false_rise(mass, bandwidths / joined)
    found = _clear_basins(mass, squares, surface, min_ratio, evidence)
    if found is None:
        return None
    label = found.label[
        np.ix_(*(np.arange(n) // step for n, step in zip(shape, joined, strict=True)))
    ]
    peaks = np.minimum(np.array(found.peaks) * joined + joined // 2, shape - 1)
    return Basins(label, list(map(tuple, peaks.tolist())), found.border_mass)


def _false_rise(mass: Floats, bandwidths: Floats) -> float:
    """By what share reflection may raise the end of a slanting ridge that smoothing has widened."""
    if mass.ndim == 1:
        return 0.0
    covariance = np.cov(np.indices(mass.shape).reshape(2, -1), aweights=mass.ravel(), ddof=0)
    variances = np.diag(covariance)
    if not variances.all():
        return 0.0
    slant = covariance[0, 1] ** 2 / variances.prod()
    blur = float((bandwidths**2 / variances).mean())
    return float(_MAX_FALSE_RISE * slant * blur / (blur + max(1 - slant, 0)))


def _score(surface: Smoothed, draws: float) -> float:
    """How many deviations of noise a peak must clear, given how many places noise could try."""
    if math.isinf(draws):
        return 0.0
    bins_per_place = 1 / (4 * draws * surface.root_noise.min() ** 2)
    occupied_bins = surface.height.sum() ** 2 / (surface.height**2).sum()
    places = max(occupied_bins / bins_per_place, 1)
    return _BASE_SCORE + _SCORE_PER_ROOT_LOG * math.sqrt(math.log(places))


def _clear_basins(
    mass: Floats, squares: Floats, surface: Smoothed, min_ratio: float, evidence: _Evidence
) -> Basins | None:
    score = _score(surface, evidence.draws)
    root, noise = np.sqrt(surface.height).ravel(), surface.root_noise.ravel()
    is_peak = surface.height == ndimage.maximum_filter(surface.height, 3, mode="nearest")
    if np.count_nonzero(is_peak & (surface.height > 0)) < 2:
        return None
    by_rank = np.argsort(root, kind="stable")
    rank = np.empty_like(by_rank)
    rank[by_rank] = np.arange(len(rank))
    peak_of, passes = _watershed(rank.reshape(mass.shape), by_rank)
    held = np.bincount(peak_of, mass.ravel())
    held_squares = np.bincount(peak_of, squares.ravel())
    least = float(np.clip(_MIN_DRAWS / evidence.draws, _MIN_MASS, _SURE_MASS))
    parent = {peak: peak for peak in np.unique(peak_of).tolist()}
    highest_pass: dict[int, int] = {}

    def summit(peak: int) -> int:
        while parent[peak] != peak:
            parent[peak] = parent[parent[peak]]
            peak = parent[peak]
        return peak

    def stands_clear(peak: int, higher: int, saddle: int) -> bool:
        if held[peak] < least or root[peak] ** 2 <= min_ratio * root[saddle] ** 2:
            return False
        sill, both_sides = root[saddle] ** 2, root[peak] * root[higher]
        depth = evidence.valley_depth(held[peak], held[peak] ** 2 / held_squares[peak])
        deep = sill < both_sides * math.exp(-depth)
        if deep and sill < root[peak] ** 2 * math.exp(-_MIN_VALLEY_DEPTH):
            return True
        return bool(root[peak] - root[saddle] > score * math.hypot(noise[peak], noise[saddle]))

    for saddle, one, other in passes.tolist():
        low, high = sorted((summit(one), summit(other)), key=rank.__getitem__)
        if low == high:
            continue
        if stands_clear(low, high, saddle):
            highest_pass.setdefault(low, saddle)
            highest_pass.setdefault(high, saddle)
        else:
            parent[low] = high
            held[high] += held[low]
            held_squares[high] += held_squares[low]
    owner = np.zeros(len(rank), np.int64)
    owner[list(parent)] = list(map(summit, parent))
    peaks = np.unique(owner[list(parent)])
    if len(peaks) < 2:
        return None
    label = np.searchsorted(peaks, owner[peak_of])
    saddles = np.array([highest_pass.get(peak, by_rank[0]) for peak in peaks.tolist()])
    sill = root[saddles][label]
    margin = np.minimum(noise, sill * (math.sqrt(_MAX_BORDER_RATIO) - 1))
    level_with_pass = np.abs(root - sill) <= margin
    border_mass = np.bincount(label, mass.ravel() * level_with_pass)
    positions = np.transpose(np.unravel_index(peaks, mass.shape)).tolist()
    return Basins(label.reshape(mass.shape), list(map(tuple, positions)), border_mass.tolist())


def _watershed(rank: Ints, by_rank: Ints) -> tuple[Ints, Ints]:
    """The peak to which each bin climbs, and the passes as (bin, peak, peak), highest first."""
    uphill = by_rank[ndimage.maximum_filter(rank, 3, mode="nearest").ravel()]
    while not np.array_equal(further := uphill[uphill], uphill):
        uphill = further
    peak, found = uphill.reshape(rank.shape), []
    sides = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
    for step in itertools.product(sides, repeat=rank.ndim):
        if step > (0,) * rank.ndim:
            here, there = tuple(sides[-s] for s in step), tuple(sides[s] for s in step)
            border = peak[here] != peak[there]
            sill = np.minimum(rank[here][border], rank[there][border])
            found.append(np.column_stack([sill, peak[here][border], peak[there][border]]))
    passes = np.concatenate(found)
    passes = passes[np.argsort(-passes[:, 0], kind="stable")]
    _, highest = np.unique(passes[:, 1] * rank.size + passes[:, 2], return_index=True)
    passes = passes[np.sort(highest)]
    passes[:, 0] = by_rank[passes[:, 0]]
    return uphill, passes
