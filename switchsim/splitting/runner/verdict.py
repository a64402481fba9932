"""Whether a point has met its goal, and which of its estimates can be trusted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.errors import InputError
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.splitting.outcome import RareEstimate
from switchsim.splitting.runner.stored import pooled_of


def ending_of(found: RareEstimate) -> Ending:
    """Of a point whose replicates are enough. Small errors alone do not meet the goal."""
    if not all(one.measured for one in found.lifetime or found.reached):
        return Ending.NO_WAY
    if any(len(fates) == 1 for fates in found.doubts):
        return Ending.UNTRUSTED
    return Ending.ERROR


class Trust(NamedTuple):
    """The one source of what the screen, JSON, tables and plots say of a point's errors."""

    in_all: bool
    doubts: Mapping[tuple[int, ...], str]  # as those of a `RareEstimate`
    warnings: tuple[str, ...]

    def in_each(self, point: RarePoint, quantity: str) -> NDArray[np.bool_]:
        """In the shape of the quantity. What is unknown is not trusted."""
        trusted = np.isfinite(point[quantity]) | np.isfinite(point[f"{quantity}_bound"])
        for fates in self.doubts:
            if len(fates) == trusted.ndim:
                trusted[fates] = False
        return np.asarray(trusted)


def trust_of(point: RarePoint) -> Trust:
    """A file says only whether all is trusted, so where it warns, its sums are judged again."""
    if not point.replicates or (point.trusted and not point.warnings):
        return Trust(point.trusted, {}, point.warnings)
    try:
        pooled = pooled_of(point)
    except InputError:  # a later release's method
        return Trust(point.trusted, {} if point.trusted else _all_doubted(point), point.warnings)
    assert pooled
    found = pooled.estimate()
    return Trust(found.trusted, found.doubts, found.warnings)


def _all_doubted(point: RarePoint) -> dict[tuple[int, ...], str]:
    count = len(point.fates)
    pairs = [pair for pair in np.ndindex(count, count) if pair[0] != pair[1]]
    estimates = [*np.ndindex(count), *(pairs if "switch_rates" in point.arrays else ())]
    return dict.fromkeys(estimates, "see the warnings")
