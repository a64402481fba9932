"""Storing a solved law in the arrays of a simulation.

Each stage is one trajectory of weight 1, and each sample one cell, whose sums are the law's own
moments. So the layout, and whatever reads it, serves both. `Traits.has_trajectories` tells them
apart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.model.point import Point
from switchsim.results.arrays import Arrays, Status, allocate, check_size
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording

_KERNEL = "master"


class StageLaw(NamedTuple):
    probability: Floats  # of each state
    values: Floats  # [state, species]
    mean: Floats
    covariance: Floats
    promoters: Floats | None  # [gene, state of its promoters]


def solved_point(
    point: Point,
    recording: Recording,
    laws: Mapping[int, StageLaw],
    timecourse: Sequence[tuple[Floats, Floats]],
    notes: Mapping[str, Any],
) -> PointResult:
    """`laws` is by stage. `timecourse` has a mean and a variance for each sample time."""
    recording = replace(
        recording,
        events=None,
        burn_in=0.0,
        keep=0,
        covariance="exact",
        promoters=point.model.has_promoters,
        fates=(),
        high=(),
        low=(),
        named_fates=(),
        conditions=(),
        stop="never",
    )
    check_size(recording, 1, 0)
    arrays = allocate(recording, 1, 0)
    arrays["status"][0] = Status.TIME
    arrays["final_state"][:] = np.nan
    arrays["entry_state"][:] = np.nan
    for stage, law in laws.items():
        _add_moments(arrays, recording, stage, law)
        _add_histograms(arrays, recording, stage, law)
    for sample, (mean, variance) in enumerate(timecourse):
        arrays["course_count"][sample] = 1
        arrays["course_sum"][sample] = mean
        arrays["course_square"][sample] = variance + mean**2
        arrays["course_centre"][sample] = mean
        arrays["course_centred_square"][sample] = variance
    notes = {**notes, **point.notes}
    return PointResult(point.index, point.parameters, _KERNEL, recording, arrays, notes=notes)


def _add_moments(arrays: Arrays, recording: Recording, stage: int, law: StageLaw) -> None:
    # Probabilities sum to 1 only to rounding, which must not give a constant species a variance.
    likeliest = law.values[law.probability.argmax()]
    varies = np.any(law.values[law.probability > 0] != likeliest, axis=0)
    mean = np.where(varies, law.mean, likeliest)
    covariance = np.where(np.outer(varies, varies), law.covariance, 0.0)
    products = covariance + np.outer(mean, mean)
    arrays["weight"][0, stage] = 1
    arrays["integral"][0, stage] = mean
    arrays["square_integral"][0, stage] = np.diag(products)
    arrays["moments"][stage] = np.block([[np.ones(1), mean], [mean[:, None], products]])
    arrays["centre"][0, stage] = mean
    arrays["centred_square"][0, stage] = np.diag(covariance)
    arrays["moments_centre"][stage] = np.append(1, mean)
    arrays["centred_moments"][stage, 1:, 1:] = covariance
    for pair, (i, j) in enumerate(recording.pairs):
        arrays["product_integral"][0, stage, pair] = products[i, j]
        arrays["centred_product"][0, stage, pair] = covariance[i, j]
    if law.promoters is not None:
        arrays["occupancy"][0, stage] = law.promoters


def _add_histograms(arrays: Arrays, recording: Recording, stage: int, law: StageLaw) -> None:
    bins = _bins(recording, law.values)
    for species, column in enumerate(bins.T):
        np.add.at(arrays["marginal"][stage, species], column, law.probability)
    for pair, (i, j) in enumerate(recording.pairs):
        np.add.at(arrays["joint"][stage, pair], (bins[:, i], bins[:, j]), law.probability)


def _bins(recording: Recording, values: Floats) -> Ints:
    """By the kernels' own arithmetic, so that a value on an edge falls on the same side."""
    position = (values - recording.lower) * (1 / np.array(recording.width))
    inside = (position >= 0) & (position < recording.bins)
    return np.where(inside, position, recording.bins).astype(np.int64)
