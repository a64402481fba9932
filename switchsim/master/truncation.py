"""Judging a window by the time that the chain spends at its walls."""

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.bounds import MARGIN, Bounds, heights, tail_length
from switchsim.master.space import Chain, Space

# Transients need not resolve a tail, only leave their means and probabilities undisturbed.
TRANSIENT_SLACK = 1000
_CHEAP_STATES = 20_000


class Outgrown(Exception):
    """The solution must start again, in this wider window."""

    def __init__(self, window: Bounds) -> None:
        self.window = window


class Gauge:
    """Every measure that an answer rests on passes through `check`."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.edge_mass = 0.0

    def check(self, chain: Chain, occupation: Floats, slack: float = TRANSIENT_SLACK) -> None:
        """Raise `Outgrown` if too much of this time is spent where a reaction is blocked."""
        if not (total := occupation.sum()) > 0:
            return
        share, allowed = occupation / total, self._tolerance * slack
        edge_mass = float(share[chain.blocked > 0].sum())
        if edge_mass <= allowed:
            self.edge_mass = max(self.edge_mass, edge_mass)
            return
        masses = share @ chain.at_wall
        # Walls that are near their limit move too, or they would each cost another pass.
        excess = masses * np.count_nonzero(masses > allowed / 100 / len(masses)) / allowed
        raise Outgrown(widened(chain.space, excess, share))


def widened(space: Space, excess: Floats, share: Floats | None = None) -> Bounds:
    """Move each wall with an excess as far as the tail before it suggests, or else by a factor."""
    walls = space.window.walls.copy()
    height = heights(space.counts)
    steps = heights(space.changes).max(axis=0)
    for wall in np.flatnonzero((excess > 0.5) | (excess == excess.max())):
        room, step = walls[wall] - height[0, wall], int(steps[wall])
        move = float(max(room if len(space) < _CHEAP_STATES else room // 2, MARGIN, step))
        depth = walls[wall] - height[:, wall]
        if share is not None and depth.max() < 16 * len(space):
            profile = np.bincount(depth, share).astype(float)
            move = min(2 * move, tail_length(profile, excess[wall], step))
            move = max(move, step, room // 20)
        walls[wall] += int(np.ceil(move))
    return Bounds(walls)
