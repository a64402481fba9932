"""The peaks of a density: where each lies, found at its own width, and how much its basin holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.basins import find_basins, smoothed
from switchsim.analysis.density import Density
from switchsim.analysis.errorbars import Z, share_error
from switchsim.analysis.sampled import sampled_error
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_NEGLIGIBLE_TAIL = 1e-9
_QUARTILES_APART = 1.349  # in deviations of a normal law
_MAX_SKIPPED = 8  # bins; a longer gap is a valley, not a count that a conservation law skips
_MAX_BRIDGE = 4  # bins
_LATTICE_MASS = 0.25  # the share beside such gaps from which they must be bridged
_MOVING = 0.2  # the share of steps between stored samples that change bin, if cells keep moving
_FLANK = 0.25  # of its height: a peak is not further off than this, however few its draws
# A normal law has 50% of its mass above this share of its peak, and 20% in two dimensions.
_TOP = 0.8
_FLAT_SHARE = {1: 0.72, 2: 0.36}
_MIN_FLAT_DRAWS, _MIN_FLAT_BINS = 100, 8


class Mode(NamedTuple):
    at: tuple[float, ...]
    mass: float  # of its basin
    flat: bool  # a plateau or a ridge, on which `at` means little
    at_error: tuple[float, ...]
    mass_error: float


def modes_of(view: PointView, density: Density, species: Sequence[int], draws: float) -> list[Mode]:
    """Those of the density of these species in a run, with errors from its trajectories."""
    if view.point.kernel == "ode" or not density.mass.sum() > 0:
        return []
    density = _cropped(density)
    states, weights = view.samples
    bins = [
        np.searchsorted(edges[1:-1], states[..., one], "right")
        for edges, one in zip(density.edges, species, strict=True)
    ]
    moved = np.diff(bins).any(axis=0) & (weights[:, 1:] > 0)
    moving = np.count_nonzero(moved) > _MOVING * np.count_nonzero(weights)
    modes, label = _modes(density, draws, bool(moving))
    if view.exact:
        return sorted(modes)
    errors = _mass_errors(view, label[tuple(bins)], np.array([mode.mass for mode in modes]))
    return sorted(
        mode._replace(mass_error=math.hypot(mode.mass_error, error))
        for mode, error in zip(modes, errors, strict=True)
    )


def find_modes(density: Density, samples: float) -> list[Mode]:
    """In order of position. The density is worth `samples` independent draws.

    `mass_error` allows only for where the borders of the basins lie.
    """
    if not density.mass.sum() > 0:
        return []
    return sorted(_modes(_cropped(density), samples, moving=False)[0])


def _modes(density: Density, draws: float, moving: bool) -> tuple[list[Mode], Ints]:
    """In the order of their basins, with the basin of each bin."""
    each = [density.along(axis) for axis in range(density.mass.ndim)]
    lattice = any(map(_skips_counts, each))
    deviations = np.array(list(map(_deviation, each)))
    narrowest = _bridge(deviations, lattice)
    basins = find_basins(density.mass, _scott(deviations, draws), narrowest, draws, moving)
    modes = [
        _mode(density, basins.label == basin, draws, lattice, doubtful)
        for basin, doubtful in enumerate(basins.doubtful)
    ]
    return modes, basins.label


def _mode(
    density: Density, basin: NDArray[np.bool_], draws: float, lattice: bool, doubtful: float
) -> Mode:
    own = _cropped(Density(density.edges, np.where(basin, density.mass, 0.0), 0.0))
    mass, axes = float(density.mass[basin].sum()), range(basin.ndim)
    spreads = np.array([_spread(own.along(axis)) for axis in axes])
    bandwidths = np.maximum(_scott(spreads, draws * mass) / 2, _bridge(spreads, lattice))
    height, noise = smoothed(own.mass, bandwidths, draws)
    peak = np.unravel_index(height.argmax(), height.shape)
    # The true peak could be any bin that noise may have put below this one.
    allowed = Z * np.hypot(noise, noise[peak])
    within_noise = np.sqrt(height[peak]) - np.sqrt(height) <= allowed
    rivals = np.nonzero(within_noise & (height >= _FLANK * height[peak]))
    at, errors = [], []
    for axis in axes:
        furthest = np.abs(rivals[axis] - peak[axis]).max()
        # Smoothing moves a lopsided peak, and a bin does not say where in it the peak is.
        reach = math.hypot(furthest + 0.5, bandwidths[axis])
        at.append(float(own.centres(axis)[peak[axis]]))
        errors.append(reach * own.width(axis) / Z)
    top = height[height >= _TOP * height[peak]]
    broad = top.sum() > _FLAT_SHARE[basin.ndim] * height.sum()
    flat = broad and draws >= _MIN_FLAT_DRAWS and len(top) >= _MIN_FLAT_BINS**basin.ndim
    return Mode(tuple(at), mass, bool(flat), tuple(errors), doubtful)


def _mass_errors(view: PointView, basin_of_sample: Ints, masses: Floats) -> Floats:
    """From the stored trajectories, but no more than if each trajectory stayed in one basin."""
    measured = int(np.count_nonzero(view.pooled("weight")))
    if measured < 2 or len(masses) < 2:
        return np.full(len(masses), np.nan)
    at_most = share_error(np.minimum(masses, 1), measured) * stopping_widening(view)
    weights = view.samples.weights
    times = np.column_stack(
        [(weights * (basin_of_sample == basin)).sum(axis=1) for basin in range(len(masses))]
    )
    _, errors = sampled_error(view, lambda shares: shares, times)
    return np.fmin(errors, at_most)


def _cropped(density: Density) -> Density:
    """With less empty margin."""
    parts = []
    for axis, length in enumerate(density.mass.shape):
        bulk = density.bulk(axis, _NEGLIGIBLE_TAIL)
        # Smoothing reflects at the ends, which would raise what lies close to a false one.
        margin = (bulk.stop - bulk.start) // 4 + _MAX_BRIDGE
        parts.append(slice(max(bulk.start - margin, 0), min(bulk.stop + margin, length)))
    edges = (
        edge[part.start : part.stop + 1] for edge, part in zip(density.edges, parts, strict=True)
    )
    return Density(tuple(edges), density.mass[tuple(parts)], density.outside)


def _deviation(mass: Floats) -> float:
    bins = np.arange(len(mass))
    offsets = bins - mass @ bins / mass.sum()
    return math.sqrt(mass @ offsets**2 / mass.sum())


def _spread(mass: Floats) -> float:
    """The deviation, or less if a long tail makes up most of it (Silverman's rule)."""
    lower, upper = np.searchsorted(np.cumsum(mass) / mass.sum(), [0.25, 0.75])
    return min(_deviation(mass), float(upper + 1 - lower) / _QUARTILES_APART)


def _scott(deviations: Floats, draws: float) -> Floats:
    return np.asarray(deviations * max(draws, 1) ** (-1 / 6))


def _skips_counts(mass: Floats) -> bool:
    occupied = np.flatnonzero(mass)
    skipped = np.diff(occupied) - 1
    before_gap = occupied[:-1][(skipped > 0) & (skipped <= _MAX_SKIPPED)]
    return bool(mass[before_gap].sum() > _LATTICE_MASS * mass.sum())


def _bridge(deviations: Floats, lattice: bool) -> Floats:
    """The least bandwidth: enough to bridge counts that are skipped, or that bins hold unevenly."""
    return np.minimum(deviations / 2, _MAX_BRIDGE) if lattice else np.minimum(deviations / 4, 1)
