"""What the stored trajectories tell that the recorded sums cannot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.errorbars import jackknife
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

_MAX_VALUES = 2**22
_MAX_VARIANCE_RATIO = 1.5


class EvenSamples(NamedTuple):
    states: Floats  # [trajectory, sample, species]
    spacing: float
    averages: Floats  # [trajectory, species]: their time averages over every event


def even_samples(view: PointView) -> EvenSamples | None:
    """The stored trajectories that ran to their end, at equal steps in time."""
    states, weights = view.samples
    if not weights.size:
        return None
    ended = weights[:, -1] > 0
    rows = np.flatnonzero(ended)[: max(_MAX_VALUES // states[0].size, 1)]
    if len(rows) < len(states):
        states = states[rows]
        weights = weights[rows]
    # Samples taken by event count are uneven in time, and are as coarse as the gap in which a
    # random moment falls. Each moment gets the state of the nearest sample.
    spacing = float((weights**2).sum() / weights.sum())
    # The stored trajectories are the first ones.
    averages = view.pooled("integral")[rows] / view.pooled("weight")[rows, None]
    if view.recording.time is not None:
        return EvenSamples(states, spacing, averages)
    grid = np.arange(0, weights.sum(axis=1).min(), spacing)
    even = []
    for path, gaps in zip(states, weights, strict=True):
        measured = gaps > 0
        midpoints = np.cumsum(gaps[measured]) - gaps[measured] / 2
        even.append(path[measured][np.searchsorted(midpoints[:-1], grid)])
    return EvenSamples(np.array(even), spacing, averages)


def representative(sampled: Floats, recorded: Floats) -> NDArray[np.bool_]:
    """Whether the samples have about the recorded variance.

    They may miss a rare state, and those taken by event count favour the busy states.
    """
    return (sampled < _MAX_VARIANCE_RATIO * recorded) & (recorded < _MAX_VARIANCE_RATIO * sampled)


def sampled_error(
    view: PointView, statistic: Callable[..., Floats], *integrals: Floats
) -> tuple[Floats, Floats]:
    """A statistic of the stored samples, and the error that it would have from all trajectories.

    The integrals are those of `jackknife`, with a row for each stored trajectory. Sampling only
    adds to their scatter, so this errs on the wide side for a value that was recorded in full.
    """
    weight = view.samples.weights.sum(axis=1)
    value, error = jackknife(statistic, weight, *integrals)
    share_stored = np.count_nonzero(weight) / max(view.measured_trajectories, 1)
    return value, error * np.sqrt(share_stored) * stopping_widening(view)


def sampled_offsets(view: PointView, mean: Floats) -> Floats:
    """The stored states less the mean, and 0 where they are not measured."""
    states, weights = view.samples
    offsets = states - mean
    if not weights.all():
        offsets[weights == 0] = 0
    return offsets
