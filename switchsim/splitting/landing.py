"""What cells do between a switch and settling in a basin, where they may well switch again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.splitting.design import Basin, Route
from switchsim.splitting.dynamics import Dynamics, Switches, fates_of

_CALM = 3  # relaxation times with the fates of one basin, after which a cell has settled there
_GROWTH = 1.3  # of the time from one look at the cells to the next
_MAX_LOOKS = 50
LONGEST_CALM = _GROWTH * _CALM + 1  # by the look that finds it settled


class Landing(NamedTuple):
    """For each cell that arrived, on average."""

    switches: Switches  # its arrival is one of them
    settled: Floats  # the share that settled in each basin


def land(
    dynamics: Dynamics, route: Route, cells: Ints, basins: Sequence[Basin], brief: Ints
) -> Landing:
    """Follow cells from the start of the step in which they arrived, on the same streams."""
    count = len(cells)
    basin_of = np.full(len(dynamics.names), -1)
    for at, basin in enumerate(basins):
        basin_of[basin.fates] = at
    needed = _CALM * np.array([basin.relaxation for basin in basins])
    dynamics.take_switches()
    dynamics.advance_by(cells, route.step)
    dynamics.reseed(cells)

    settled = np.zeros(len(basins))
    calm = np.zeros(count)
    interval = float(needed.min()) / _CALM
    for _ in range(_MAX_LOOKS):
        had = dynamics.advance_by(cells, interval)
        where = basin_of[fates_of(cells)]
        has_stayed = (where >= 0) & ~np.any(had & (basin_of != where[:, None]), axis=1)
        calm = np.where(has_stayed, calm + interval, 0)
        has_settled = calm >= needed[where]
        settled += np.bincount(where[has_settled], minlength=len(basins))
        # A fate that the pilot never saw may last for ever.
        goes_on = ~has_settled & ((where >= 0) | np.isin(fates_of(cells), brief))
        cells = cells[goes_on]
        calm = calm[goes_on]
        if not len(cells):
            break
        interval *= _GROWTH
    counts, dwell = dynamics.take_switches()
    return Landing(Switches(counts / count, dwell / count), settled / count)
