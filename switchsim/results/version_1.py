"""The arrays that format version 1 lacks, worked out from those that it has."""

import numpy as np

from switchsim.arrays import Floats
from switchsim.results.arrays import ADDED_IN_VERSION_2, Arrays, allocate
from switchsim.results.recording import Recording
from switchsim.results.traits import Traits

# Rounding errors reach about 1e-13 of a raw sum of squares. A variance that was taken from one is
# good to 1% above this share of it, and unknown below.
LOST_BELOW = 1e-11

_WHOLE_UP_TO = 2.0**52  # sums of whole numbers are exact well up to here


def added_arrays(recording: Recording, arrays: Arrays, traits: Traits) -> Arrays:
    """Integrals are centred whatever digits that leaves, since only their pooled sums show."""
    added = allocate(recording, len(arrays["trajectory"]), 0, ADDED_IN_VERSION_2)
    added["fate_time"].fill(np.nan)

    integral = arrays["integral"]
    centre = _mean(integral, arrays["weight"][..., None])
    added["centre"] = centre
    left, right = np.array(recording.pairs, int).reshape(-1, 2).T
    added["centred_square"] = arrays["square_integral"] - centre * integral
    added["centred_product"] = arrays["product_integral"] - centre[..., left] * integral[..., right]

    if arrays["moments"].size:
        first_row = arrays["moments"][:, 0]
        centre = _mean(first_row, first_row[:, :1])
        added["moments_centre"] = centre
        centred = arrays["moments"] - centre[:, :, None] * first_row[:, None, :]
        added["centred_moments"][:, 1:, 1:] = centred[:, 1:, 1:]

    added["course_centre"] = _mean(arrays["course_sum"], arrays["course_count"][:, None])
    if traits.stochastic:  # or else all trajectories are the same
        sampled = traits.has_trajectories
        added["course_centred_square"] = _centred_course(recording, arrays, sampled)
    return added


def _mean(total: Floats, weight: Floats) -> Floats:
    return np.asarray(total / np.where(weight > 0, weight, 1))


def _centred_course(recording: Recording, arrays: Arrays, sampled: bool) -> Floats:
    """NaN where the digits are lost. An exact solution is not `sampled`."""
    count = arrays["course_count"][:, None]
    total = arrays["course_sum"]
    square = arrays["course_square"]
    centre = _mean(total, count)
    # About a whole number near the mean, sums of counts stay whole, and so exact.
    anchor = np.rint(centre) if recording.discrete else centre
    shift = total - count * anchor
    centred = (square - anchor * total) - anchor * shift - _mean(shift**2, count)

    lost = centred < LOST_BELOW * square
    if recording.discrete and sampled:
        lost &= square > _WHOLE_UP_TO
    alike = (count == 1) & sampled
    alike[:1] = True  # all begin in the same state
    centred = np.where(lost, np.nan, np.maximum(centred, 0))
    return np.where(alike, 0.0, centred)
