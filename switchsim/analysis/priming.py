"""Where a circuit's state lies on the critical hyperplane, and how it moves there.

The plane is the one through the exclusive steady states. At gamma = kappa it is the critical
hyperplane; elsewhere it is the one that the same genes would have at that point.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from switchsim.analysis.correlations import recorded_covariance
from switchsim.analysis.coverage import Coverage, coverage
from switchsim.analysis.errorbars import jackknife
from switchsim.analysis.estimate import Estimate, Estimates, lazy
from switchsim.analysis.moments import Moments, deviations
from switchsim.analysis.relaxation import relaxation
from switchsim.analysis.sampled import representative, sampled_error, sampled_offsets
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats


class Spreads(NamedTuple):
    along: Estimate  # the deviation in one direction within the plane
    across: Estimate
    ratio: Estimate
    rms_distance: Estimate


def corners(view: PointView) -> Floats | None:
    """Where the plane meets each axis, if this is a circuit that has one."""
    circuit = view.circuit
    if circuit is None or circuit.size < 2:
        return None
    levels = circuit.exclusive_level
    return levels if np.all((levels > 0) & np.isfinite(levels)) else None


@dataclass(frozen=True, eq=False)
class Priming:
    """Of one stage. Lengths are in molecules, and each part is computed on first use."""

    view: PointView
    corners: Floats
    moments: Moments
    stationary: bool

    @property
    def stage(self) -> int:
        return self.view.stages[-1]

    @lazy
    def _distance_of_origin(self) -> float:
        return float(1 / np.linalg.norm(1 / self.corners))

    @lazy
    def _normal(self) -> Floats:
        return self._distance_of_origin / self.corners

    @lazy
    def distance(self) -> Estimate:
        """The mean one, which is positive on the side away from the origin."""
        view = self.view
        value, error = jackknife(
            lambda mean: mean @ self._normal - self._distance_of_origin,
            view.pooled("weight"),
            view.pooled("integral"),
        )
        if not view.traits.has_trajectories:
            return Estimate(float(value), 0.0)
        return Estimate(float(value), float(error) * stopping_widening(view))

    @lazy
    def spreads(self) -> Spreads:
        size = len(self.corners)
        every_pair = len(self.view.recording.pairs) == size * (size - 1) // 2
        values, errors = self._spreads_from_pairs() if every_pair else self._spreads_from_matrix()
        if not self.view.traits.has_trajectories:
            errors = np.zeros_like(values)
        return Spreads(*Estimates(values, errors))

    @lazy
    def coverage(self) -> Coverage:
        return coverage(self.view, self.corners)

    @lazy
    def relaxation_time(self) -> Estimate:
        """Of motion within the plane."""
        normal = self._normal

        def within_plane(states: Floats) -> Floats:
            height = (states * normal).sum(axis=-1, keepdims=True)
            projected = states.copy(order="K")
            projected -= height * normal
            return projected[..., None, :]

        directions = len(normal) - 1
        variance = self.spreads.along.value**2 * directions if self.stationary else np.nan
        return relaxation(self.view, np.array([variance]), within_plane).times[0]

    def _spreads_of(self, shift: Floats, squares: Floats) -> Floats:
        """From the mean offset from the mean, and the mean squares of its length and its height."""
        height = shift @ self._normal
        total = squares[:, 0] - (shift**2).sum(axis=1)
        across = np.sqrt(np.maximum(squares[:, 1] - height**2, 0))
        along = np.sqrt(np.maximum(total - across**2, 0) / (len(self.corners) - 1))
        rms_distance = np.hypot(self.distance.value + height, across)
        return np.column_stack([along, across, along / across, rms_distance])

    def _spreads_from_pairs(self) -> tuple[Floats, Floats]:
        normal = self._normal
        left, right = self.view.pair_species
        sums = deviations(self.view)
        squared_height = sums.square @ normal**2 + 2 * sums.product @ (normal[left] * normal[right])
        squares = np.column_stack([sums.square.sum(axis=1), squared_height])
        values, errors = jackknife(self._spreads_of, sums.weight, sums.integral, squares)
        return values, errors * stopping_widening(self.view)

    def _spreads_from_matrix(self) -> tuple[Floats, Floats]:
        """The matrix is not kept for each trajectory, so the errors come from stored samples."""
        view = self.view
        normal = self._normal
        covariance = recorded_covariance(view)
        squared_height = np.nan if covariance is None else normal @ covariance @ normal
        squares = np.array([[self.moments.variance.value.sum(), squared_height]])
        values = self._spreads_of(np.zeros((1, len(normal))), squares)[0]

        offsets = sampled_offsets(view, self.moments.mean.value)
        squared = np.stack([(offsets**2).sum(axis=2), (offsets @ normal) ** 2], axis=-1)
        integrals = [np.einsum("ts,tsn->tn", view.samples.weights, x) for x in (offsets, squared)]
        sampled, errors = sampled_error(view, self._spreads_of, *integrals)
        if not representative(sampled[:2] ** 2, values[:2] ** 2).all():
            errors = np.full_like(values, np.nan)
        return values, errors
