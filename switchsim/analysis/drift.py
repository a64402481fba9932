"""Whether a run still remembers how it began, so that its averages include a transient."""

from typing import NamedTuple

import numpy as np
from scipy import special

from switchsim.analysis.density import marginals
from switchsim.analysis.moments import Moments
from switchsim.analysis.sampled import sampled_offsets
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

SLIGHT = 2e-3  # a bias below this share of a level is not worth a warning

_FALSE_ALARMS = 1e-3  # the chance that a stationary run is said to drift
_PARTS = 10  # into which the stored trajectories are cut
# What chance does to the whole through its first part, in units of the other parts' scatter.
# Squares have long tails, so the variance gets more room than the mean.
_ROOM = np.array([[0.12], [0.3]])
_HARMLESS_ERRORS = 2  # a bias within so many errors does no harm
_NORMAL_KURTOSIS = 3


class _Bias(NamedTuple):
    """Each is [mean or variance, species]."""

    seen: Floats
    allowed: Floats  # what chance could explain


def drifting(view: PointView, found: Moments) -> int | None:
    """A species whose mean or variance is biased by how it began, if there is one."""
    if not view.traits.has_trajectories or not view.measured_time:
        return None
    tests = []
    if view.samples.weights.shape[1] >= _PARTS:
        tests.append(_bias_in_samples)
    if view.trajectories > 1 and view.recording.time is not None and view.point.finished:
        tests.append(_bias_in_time_course)
    variance = found.variance.value
    slight = SLIGHT * np.array([np.hypot(found.mean.value, np.sqrt(variance)), 2 * variance])
    for test in tests:
        bias = test(view, found)
        ratios = np.abs(bias.seen) / np.maximum(bias.allowed, slight)
        excess = np.fmax.reduce(ratios, axis=0, initial=0)
        if excess.max() > 1:
            return int(excess.argmax())
    return None


def _quantile(tests: int, observations: int) -> float:
    """Student's, with the false alarms shared out among so many two-sided tests."""
    return float(-special.stdtrit(observations - 1, _FALSE_ALARMS / 2 / tests))


def _errors(found: Moments) -> Floats:
    return np.array([found.mean.error, found.variance.error])


def _bias_in_time_course(view: PointView, found: Moments) -> _Bias:
    """The later half of the time course, less the whole."""
    mean = found.mean.value
    variance = found.variance.value
    times = view.recording.sample_times
    later = (times >= sum(view.measured_span) / 2) & view.covers(times)
    counts = view.point["course_count"][later].astype(float)
    draws = counts.sum()
    offset = view.point["course_sum"].compress(later, axis=0) / counts[:, None] - mean
    within = view.point["course_centred_square"].compress(later, axis=0)
    squares = (counts > 1) @ within + counts @ offset**2
    seen = np.array([counts @ offset / draws, squares / draws - variance])

    # Half a run differs from the whole by at most the error of the whole, and that of sampling.
    fourth_moments = [
        density.mass @ np.square((density.centres() - centre) ** 2)
        for density, centre in zip(marginals(view), mean, strict=True)
    ]
    scatter = np.array([variance, np.fmax(fourth_moments, _NORMAL_KURTOSIS * variance**2)])
    error = np.sqrt(_errors(found) ** 2 + scatter / draws)
    if view.recording.discrete:
        error += 1 / draws  # rare counts come whole: one more must not look like a trend
    return _Bias(seen, error * _quantile(seen.size, view.trajectories))


def _bias_in_samples(view: PointView, found: Moments) -> _Bias:
    """What the first part of the stored trajectories does to the whole."""
    weights = view.samples.weights
    offsets = sampled_offsets(view, found.mean.value)
    weighted = offsets * weights[..., None]
    sums = np.array([weighted.sum(axis=0), (weighted * offsets).sum(axis=0)])
    starts = np.arange(_PARTS) * weights.shape[1] // _PARTS
    durations = np.add.reduceat(weights.sum(axis=0), starts)
    parts = np.add.reduceat(sums, starts, axis=1) / durations[:, None]
    first = parts[:, 0]
    later = parts[:, 1:]
    seen = (first - later.mean(axis=1)) / _PARTS
    allowed = later.std(axis=1, ddof=1) * _ROOM * _quantile(seen.size, _PARTS - 1)
    return _Bias(seen, np.fmax(allowed, _HARMLESS_ERRORS * _errors(found)))
