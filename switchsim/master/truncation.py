"""Judging truncation bounds by the time that the chain spends at them, and widening them."""

import math

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.bounds import MARGIN, Bounds, bounded_quantities
from switchsim.master.space import Chain, Space

# Transients need not resolve a tail, only leave their means and probabilities undisturbed.
TRANSIENT_SLACK = 1000
_CHEAP_STATES = 20_000  # a smaller space doubles its range, and a larger one adds half
_NEGLIGIBLE_BOUND = 0.01  # of its even share of the tolerance
_NEARLY_EXCEEDED = 0.5
_MAX_DEPTH_PER_STATE = 16  # a deeper profile is mostly gaps
_LEAST_MOVE = 20  # a bound moves by at least one part in this many of its range
_TAIL_BANDS = 20  # a tail's shape is read from three bands, each this fraction of its profile
_TRUSTED_CURVATURE = 0.6  # tails bend less as they go on
_OVERSHOOT = 10  # the factor by which a widening aims below the tolerance


class BoundsTooTight(Exception):
    """The solution must start again, within these wider bounds."""

    def __init__(self, wider: Bounds) -> None:
        self.wider = wider


class TruncationCheck:
    """Every measure that an answer rests on passes through `verify`."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.edge_mass = 0.0  # the greatest that has passed

    def verify(self, chain: Chain, occupation: Floats, slack: float = TRANSIENT_SLACK) -> None:
        """Raise `BoundsTooTight` if too much of this time is spent where a reaction is blocked."""
        total = occupation.sum()
        if not total > 0:
            return
        share = occupation / total
        allowed = self._tolerance * slack
        edge_mass = float(share[chain.blocked > 0].sum())
        if edge_mass <= allowed:
            self.edge_mass = max(self.edge_mass, edge_mass)
            return
        masses = share @ chain.at_bound
        # Bounds that are near their limit move too, or they would each cost another pass.
        sharing = np.count_nonzero(masses > _NEGLIGIBLE_BOUND * allowed / len(masses))
        raise BoundsTooTight(widened(chain.space, masses * sharing / allowed, share))


def widened(space: Space, excess: Floats, share: Floats | None = None) -> Bounds:
    """Move each bound with an excess as far as the tail before it suggests, or else by a factor.

    `excess` is the mass at each bound over what is allowed, and `share` the mass in each state.
    """
    maxima = space.bounds.maxima.copy()
    quantities = bounded_quantities(space.counts)
    longest_steps = bounded_quantities(space.changes).max(axis=0)
    for bound in np.flatnonzero((excess > _NEARLY_EXCEEDED) | (excess == excess.max())):
        depth = maxima[bound] - quantities[:, bound]
        room = depth[0]  # between the initial state and the bound
        step = int(longest_steps[bound])
        move = float(max(room if len(space) < _CHEAP_STATES else room // 2, MARGIN, step))
        if share is not None and depth.max() < _MAX_DEPTH_PER_STATE * len(space):
            profile = np.bincount(depth, share).astype(float)
            move = min(2 * move, _tail_length(profile, excess[bound], step))
            move = max(move, step, room // _LEAST_MOVE)
        maxima[bound] += math.ceil(move)
    return Bounds(maxima)


def _tail_length(profile: Floats, excess: float, step: int) -> float:
    """How much further a bound must stand for the mass at it to fall by the factor `excess`.

    `profile` is the mass by distance from the bound, which reactions cross in steps up to `step`.
    Its logarithm is continued as a parabola. The result is infinite if it is not yet falling.
    """
    width = max(2 * step, len(profile) // _TAIL_BANDS)
    if len(profile) < step + 3 * width:
        return math.inf
    near, middle, far = profile[step : step + 3 * width].reshape(3, width).sum(axis=1)
    if not 0 < near < middle or far <= 0:
        return math.inf
    near_slope = (math.log(middle) - math.log(near)) / width
    far_slope = (math.log(far) - math.log(middle)) / width
    curvature = _TRUSTED_CURVATURE * max(near_slope - far_slope, 0) / width
    slope = near_slope + curvature * width
    fall = math.log(_OVERSHOOT * excess)
    return step + 2 * fall / (slope + math.sqrt(slope**2 + 2 * curvature * fall))
