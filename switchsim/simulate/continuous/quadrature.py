"""The solution of an ODE as states that each hold for a while, which is what the recorder takes.

They are the points of a quadrature rule, so their time averages are the solution's own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.kernels._continuous import Mark
from switchsim.kernels.task import Task
from switchsim.meanfield.stepping import Stretch

_VALUES_AT_ONCE = 2**15
_MIN_INTERVALS_AT_ONCE = 16
_CUTS_PER_BIN = 2  # so that densities are smooth
_MAX_CUTS_PER_STEP = 256
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Nodes(NamedTuple):
    """Part of one stage. Each state holds from its time until the next."""

    stage: int
    times: Floats
    states: Floats
    marks: NDArray[np.int8]
    # The true state at each snapshot that falls between two breaks, by the snapshot's number. A
    # break there would change the quadrature, and so all else that is recorded.
    snapshots: dict[int, Floats]


def nodes_of(
    task: Task, stage: int, stretch: Stretch, bins_per_unit: Floats, passages: Sequence[float]
) -> Iterator[Nodes]:
    """A bounded part at a time. `bins_per_unit` says how finely each species is to be followed.

    `passages` are the times just after a fate's condition turns, and about an output's thresholds.
    """
    at_once = max(_VALUES_AT_ONCE // len(bins_per_unit), _MIN_INTERVALS_AT_ONCE)
    breaks = np.union1d(_breaks(task, stretch, bins_per_unit), passages)
    for first in range(0, len(breaks) - 1, at_once):
        yield _nodes(task, stage, stretch, breaks[first : first + at_once + 1])


def _breaks(task: Task, stretch: Stretch, bins_per_unit: Floats) -> Floats:
    """The times at which the recorder must see the true state."""
    steps = stretch.times
    states = stretch.states
    moved = np.nan_to_num(abs(np.diff(states, axis=0)))  # an output may be undefined
    bins_moved = (moved * bins_per_unit).max(axis=1)
    pieces = np.clip(np.ceil(_CUTS_PER_BIN * bins_moved), 1, _MAX_CUTS_PER_STEP)
    pieces_before = np.concatenate([[0], np.cumsum(pieces)])
    cuts = np.interp(np.arange(pieces_before[-1]), pieces_before, steps)

    first_sample, last_sample = np.searchsorted(task.sample_time, steps[[0, -1]])
    samples = task.sample_time[first_sample:last_sample]
    burn_in = np.clip([task.burn_in], steps[0], steps[-1])
    return np.concatenate([steps, cuts, samples, burn_in])


def _nodes(task: Task, stage: int, stretch: Stretch, breaks: Floats) -> Nodes:
    """For each interval, Gauss's points, each held for its weight, and then the true end state.

    The true state at a break holds for one ulp, which is enough for a sample to take it.
    """
    left = breaks[:-1, None]
    right = breaks[1:, None]
    length = right - left
    taken_at = np.hstack([left + length * (_POINTS + 1) / 2, right])
    held_from = np.hstack([left + length * (np.cumsum(_WEIGHTS) - _WEIGHTS) / 2, right])
    held_from = np.clip(held_from, np.nextafter(left, np.inf), right)

    marks = np.full(taken_at.shape, Mark.BETWEEN, np.int8)
    ends_a_step = np.isin(breaks[1:], stretch.times)
    marks[:, -1] = np.where(ends_a_step, Mark.END_OF_STEP, Mark.ON_PATH)
    states = np.ascontiguousarray(stretch.at(taken_at.ravel()))
    return Nodes(stage, held_from.ravel(), states, marks.ravel(), _snapshots(task, stretch, breaks))


def _snapshots(task: Task, stretch: Stretch, breaks: Floats) -> dict[int, Floats]:
    first, end = np.searchsorted(task.snapshot_time, breaks[[0, -1]])
    numbers = first + np.flatnonzero(~np.isin(task.snapshot_time[first:end], breaks))
    if not numbers.size:
        return {}
    return dict(zip(numbers.tolist(), stretch.at(task.snapshot_time[numbers]), strict=True))
