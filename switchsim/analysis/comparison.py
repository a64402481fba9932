"""A simulation beside a solution of the master equation."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from switchsim.analysis.density import Density, joint, marginals, total_variation
from switchsim.analysis.differences import Difference, differences
from switchsim.analysis.errorbars import Z
from switchsim.analysis.estimate import Estimate, Estimates
from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.fates.solved import SolvedFates
from switchsim.analysis.intervals import from_interval
from switchsim.analysis.moments import Moments, moments
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.model.point import describe
from switchsim.results.result import Result

_MAX_NAMED = 3
_MAX_DEVIATION = 0.5  # of any share of the time
_PHRASES = {
    "model": "solves another model",
    "thresholds": "has other fate thresholds",
    "totals": "has other conserved totals",
    "start": "has another start",
    "stopping": "differs in stopping (a solution never stops at a fate)",
}


def counterpart(view: PointView, exact: Result) -> PointView:
    """The exact solution for the same sweep point, and the same stage."""
    if exact.kind != "exact":
        raise InputError(
            f"{exact.name}: is not an exact solution; give a file that `switchsim exact -o` wrote"
        )
    ours = view.point.parameters
    matches = [index for index in exact.indices if _agree(ours, exact.parameters(index))]
    if len(matches) > 1:
        matches = _closest(view, exact, matches)
    if not matches:
        which = f"the point {describe(ours)}" if ours else view.result.name
        raise InputError(f"{exact.name}: has no solution for {which}; solve the same config")
    other = PointView.of(exact, matches[0])
    if other.species != view.species:
        raise InputError(
            f"{exact.name}: has other species than {view.result.name}; solve the same config"
        )
    same_stages = len(other.recording.starts) == len(view.recording.starts)
    return other.in_stage(view.stages[-1] if same_stages else other.stages[-1])


def _agree(ours: Mapping[str, object], theirs: Mapping[str, object]) -> bool:
    """Whether the keys that both sweep have the same values."""
    return all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys())


def _closest(view: PointView, exact: Result, matches: list[int]) -> list[int]:
    """Of a solution that sweeps what the run holds fixed: the points of the same model."""
    difference_counts = {}
    for index in matches:
        other = PointView.of(exact, index)
        if other.species != view.species:
            continue
        found = differences(view, other)
        if all(one.kind != "model" for one in found):
            difference_counts[index] = len(found)
    return sorted(difference_counts, key=lambda index: difference_counts[index])


def mismatch(view: PointView, other: PointView) -> str | None:
    """A warning, if the two files answer different questions."""
    return _warning(other, differences(view, other))


def _warning(other: PointView, found: Sequence[Difference]) -> str | None:
    parts = []
    for kind, phrase in _PHRASES.items():
        texts = [str(one) for one in found if one.kind == kind]
        if len(texts) > _MAX_NAMED:
            texts[_MAX_NAMED:] = [f"and {len(texts) - _MAX_NAMED:,} more"]
        if texts:
            parts.append(f"{phrase}: {'; '.join(texts)}")
    return f"{other.result.name} {'. It '.join(parts)}" if parts else None


class Comparable(NamedTuple):
    """Which figures mean the same in both files."""

    averages: bool
    first_fates: bool
    switching: bool


class Comparison:
    """A run beside the solution `other`, in one stage. Each part is computed on first use.

    What cannot be compared is unknown. The distance to another model's law is still given.
    """

    def __init__(self, view: PointView, other: PointView) -> None:
        self._view = view
        self._other = other
        self.file = other.result.name
        self.stage = view.stages[-1]
        self.species = view.species
        self.differences = differences(view, other)

    @property
    def warning(self) -> str | None:
        return _warning(self._other, self.differences)

    @cached_property
    def comparable(self) -> Comparable:
        kinds = {one.kind for one in self.differences}
        ends_by_chance = (self._other.point.notes["closed_classes"] or 1) > 1
        same_long_run = "totals" not in kinds and not ("start" in kinds and ends_by_chance)
        same_fates = has_fates(self._other) and not kinds & {"model", "thresholds"}
        goes_on = self._view.recording.stop == "never"
        return Comparable(
            averages=same_long_run and goes_on,
            first_fates=same_fates and "start" not in kinds,
            switching=same_fates and same_long_run and goes_on,
        )

    @cached_property
    def fates(self) -> SolvedFates | None:
        """The solution's."""
        return SolvedFates(self._other) if has_fates(self._other) else None

    @cached_property
    def solved_moments(self) -> Moments:
        return moments(self._other)

    @property
    def mean_z(self) -> Floats:
        """For each species, by how many of its errors the run's mean exceeds the solution's."""
        return self._z_scores(self._moments.mean, self.solved_moments.mean)

    @property
    def variance_z(self) -> Floats:
        return self._z_scores(self._moments.variance, self.solved_moments.variance)

    @cached_property
    def marginal_distances(self) -> list[Estimate]:
        """The total variation, for each species."""
        return list(map(self._distance, marginals(self._view), marginals(self._other)))

    @cached_property
    def joint_distances(self) -> dict[tuple[int, int], Estimate]:
        """The same for each pair of species that both files have."""
        distances = {}
        for first, second in self._view.recording.pairs:
            simulated = joint(self._view, first, second)
            solved = joint(self._other, first, second)
            if simulated and solved:
                distances[first, second] = self._distance(simulated, solved)
        return distances

    @cached_property
    def total_variation(self) -> Estimate:
        """The largest of those distances."""
        every = [*self.marginal_distances, *self.joint_distances.values()]
        value, low, high = np.max([(one.value, *one.interval) for one in every], axis=0)
        return from_interval(value, low, high)

    @cached_property
    def _moments(self) -> Moments:
        return moments(self._view)

    @np.errstate(all="ignore")
    def _z_scores(self, simulated: Estimates, solved: Estimates) -> Floats:
        if not self.comparable.averages:
            return np.full(len(self.species), np.nan)
        return np.asarray((simulated.value - solved.value) / simulated.error)

    @cached_property
    def _independent_samples(self) -> float:
        """What the slowest species is worth; a trajectory is worth one draw at the least."""
        if not self._view.traits.has_trajectories:
            return np.inf
        samples = self._moments.effective_samples
        slowest = min(samples[np.isfinite(samples)], default=0)
        return float(max(slowest, self._view.trajectories, 1))

    @np.errstate(invalid="ignore")
    def _distance(self, simulated: Density, solved: Density) -> Estimate:
        """Noise in each bin adds to the distance, so the interval reaches further down than up."""
        if not self.comparable.averages:
            return Estimate()
        samples = self._independent_samples
        seen = total_variation(simulated, solved)
        # Where the laws agree, a bin's error is normal, of mean size sqrt(2 / pi) deviations.
        mass = (simulated.mass + solved.on(simulated.edges).mass) / 2
        inflation = np.sqrt(mass * (1 - mass) / (2 * np.pi * samples)).sum()
        margin = Z * _MAX_DEVIATION / np.sqrt(samples)
        low = np.maximum(seen - inflation - margin, 0)
        high = np.minimum(seen + margin, 1)
        return from_interval(seen, low, high)


def compare(view: PointView, exact: Result) -> Comparison:
    """A stationary law belongs to one set of rates, so this is of the last stage in view."""
    return Comparison(view.last_stage, counterpart(view, exact))
