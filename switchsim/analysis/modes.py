"""The peaks of a density: where each lies, found at its own width, and how much its basin holds."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from switchsim.analysis.basins import Basins, find_basins
from switchsim.analysis.density import Density
from switchsim.analysis.errorbars import Z, share_error
from switchsim.analysis.estimate import Estimate, lazy
from switchsim.analysis.replicates import Replicates, replicates
from switchsim.analysis.sampled import sampled_error
from switchsim.analysis.smoothing import root_noise, smoothed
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
_MIN_FLAT_DRAWS = 100
_MIN_FLAT_BINS = 8
_CROP_MARGIN = 4  # the empty margin that is kept is 1 in so many of the occupied bins


class Mode(NamedTuple):
    at: tuple[Estimate, ...]  # along each axis
    mass: Estimate  # of its basin
    flat: bool  # a plateau or a ridge, on which `at` means little


class _Partition(NamedTuple):
    """A density without its empty margins, cut into basins."""

    density: Density
    basins: Basins
    draws: float
    lattice: bool  # some counts are skipped, as by a conservation law


@dataclass(frozen=True, eq=False)
class Modes:
    """Of the density of one species or two in a run. Counting them is cheaper than placing them."""

    view: PointView
    density: Density
    species: Sequence[int]
    draws: float  # how many independent ones the density is worth

    @property
    def count(self) -> int:
        return len(self._partition.basins.peaks) if self._partition else 0

    @lazy
    def each(self) -> list[Mode]:
        """In order of position."""
        if not self._partition:
            return []
        modes = _placed(self._partition)
        if not self.view.traits.has_trajectories:
            return _in_order(modes)
        errors = np.full(len(modes), np.nan)
        has_samples_to_judge = self.view.measured_trajectories > 1 and not self.density.undefined
        if len(modes) > 1 and has_samples_to_judge:
            basin_of_sample = self._partition.basins.label[self._bins_of_samples]
            masses = np.array([mode.mass.value for mode in modes])
            errors = _mass_errors(self.view, basin_of_sample, masses)
        return _in_order(
            mode._replace(mass=Estimate(mode.mass.value, math.hypot(mode.mass.error, error)))
            for mode, error in zip(modes, errors, strict=True)
        )

    @lazy
    def _cropped(self) -> Density:
        return _cropped(self.density)

    @lazy
    def _bins_of_samples(self) -> tuple[Ints, ...]:
        """Along each axis, as [trajectory, sample]."""
        states = self.view.samples.states
        return tuple(
            self._cropped.bin_of(states[..., species], axis)
            for axis, species in enumerate(self.species)
        )

    @lazy
    def _replicates(self) -> Replicates | None:
        return replicates(self.view, self._bins_of_samples, self.draws)

    @lazy
    def _partition(self) -> _Partition | None:
        if not self.view.traits.stochastic or not self.density.mass.sum() > 0:
            return None
        weights = self.view.samples.weights
        changes = [bins[:, 1:] != bins[:, :-1] for bins in self._bins_of_samples]
        moved = np.logical_or.reduce(changes) & (weights[:, 1:] > 0)
        moving = np.count_nonzero(moved) > _MOVING * np.count_nonzero(weights > 0)
        return _partition(self._cropped, self.draws, bool(moving), lambda: self._replicates)


def _in_order(modes: Iterable[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: [place.value for place in mode.at])


def _partition(
    density: Density,
    draws: float,
    moving: bool,
    stored: Callable[[], Replicates | None] = lambda: None,
) -> _Partition:
    profiles = [density.along(axis) for axis in range(density.mass.ndim)]
    lattice = any(map(_skips_counts, profiles))
    deviations = list(map(_deviation, profiles))
    widest = [_scott(deviation, draws) for deviation in deviations]
    narrowest = [_bridge(deviation, lattice) for deviation in deviations]
    basins = find_basins(density.mass, widest, narrowest, draws, moving, stored)
    return _Partition(density, basins, draws, lattice)


def _placed(partition: _Partition) -> list[Mode]:
    """In the order of their basins."""
    return [_mode(partition, basin) for basin in range(len(partition.basins.peaks))]


def _mode(partition: _Partition, basin: int) -> Mode:
    density, basins, draws, lattice = partition
    inside = basins.label == basin
    own = _cropped(Density(density.edges, density.mass * inside, 0.0))
    mass = float(density.mass[inside].sum())
    dimensions = own.mass.ndim
    spreads = [_spread(own.along(axis)) for axis in range(dimensions)]
    bandwidths = [max(_scott(x, draws * mass) / 2, _bridge(x, lattice)) for x in spreads]
    height = smoothed(own.mass, bandwidths)
    noise = root_noise(height.shape, bandwidths, draws)
    peak = np.unravel_index(height.argmax(), height.shape)

    # The true peak could be any bin that noise may have put below this one.
    high = np.nonzero(height >= _FLANK * height[peak])
    rivals = np.sqrt(height[peak]) - np.sqrt(height[high]) <= Z * np.hypot(noise[high], noise[peak])
    at = []
    for axis in range(dimensions):
        furthest = np.abs(high[axis][rivals] - peak[axis]).max()
        # Smoothing moves a lopsided peak, and a bin does not say where in it the peak is.
        reach = math.hypot(furthest + 0.5, bandwidths[axis])
        at.append(Estimate(float(own.centres(axis)[peak[axis]]), reach * own.width(axis) / Z))

    top = height[height >= _TOP * height[peak]]
    broad = top.sum() > _FLAT_SHARE[dimensions] * height.sum()
    flat = broad and draws >= _MIN_FLAT_DRAWS and len(top) >= _MIN_FLAT_BINS**dimensions
    return Mode(tuple(at), Estimate(mass, basins.border_mass[basin]), bool(flat))


def _mass_errors(view: PointView, basin_of_sample: Ints, masses: Floats) -> Floats:
    """From the stored trajectories, but no more than if each trajectory stayed in one basin."""
    at_most = share_error(np.minimum(masses, 1), view.measured_trajectories)
    at_most *= stopping_widening(view)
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
        margin = (bulk.stop - bulk.start) // _CROP_MARGIN + _MAX_BRIDGE
        parts.append(slice(max(bulk.start - margin, 0), min(bulk.stop + margin, length)))
    edges = (
        edge[part.start : part.stop + 1] for edge, part in zip(density.edges, parts, strict=True)
    )
    return Density(tuple(edges), density.mass[tuple(parts)], density.outside)


def _deviation(mass: Floats) -> float:
    """In bins."""
    bins = np.arange(len(mass))
    offsets = bins - mass @ bins / mass.sum()
    return math.sqrt(mass @ offsets**2 / mass.sum())


def _spread(mass: Floats) -> float:
    """The deviation, or less if a long tail makes up most of it (Silverman's rule)."""
    lower, upper = np.searchsorted(np.cumsum(mass) / mass.sum(), [0.25, 0.75])
    return min(_deviation(mass), float(upper + 1 - lower) / _QUARTILES_APART)


def _scott(deviation: float, draws: float) -> float:
    """Scott's bandwidth for two dimensions, which also serves for one."""
    return deviation * math.pow(max(draws, 1), -1 / 6)


def _skips_counts(mass: Floats) -> bool:
    """Whether much of the mass lies beside short runs of empty bins."""
    occupied = np.flatnonzero(mass)
    skipped = np.diff(occupied) - 1
    before_gap = occupied[:-1][(skipped > 0) & (skipped <= _MAX_SKIPPED)]
    return bool(mass[before_gap].sum() > _LATTICE_MASS * mass.sum())


def _bridge(deviation: float, lattice: bool) -> float:
    """The least bandwidth: enough to bridge counts that are skipped, or that bins hold unevenly."""
    return min(deviation / 2, _MAX_BRIDGE) if lattice else min(deviation / 4, 1)
