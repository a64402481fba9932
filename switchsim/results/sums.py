"""Adding up the sums of two parts of a run: two workers' or two shards'."""

import numpy as np

from switchsim.arrays import Floats
from switchsim.results.arrays import SUMS, Arrays
from switchsim.results.bins import Histograms, add_histograms
from switchsim.results.recording import Recording

HISTOGRAMS = ("marginal", "joint")
COURSE = ("course_count", "course_sum", "course_square", "course_centre", "course_centred_square")
_CENTRED = ("moments_centre", "centred_moments")
_PLAIN = tuple(name for name in SUMS if name not in HISTOGRAMS + COURSE + _CENTRED)


def add_sums(
    recording: Recording, total: Arrays, part_recording: Recording, part: Arrays
) -> Recording:
    """Add the sums of `part` to those of `total`. Returns the axes that `total` then has."""
    add_course(total, part)
    return add_all_but_course(recording, total, part_recording, part)


def add_all_but_course(
    recording: Recording, total: Arrays, part_recording: Recording, part: Arrays
) -> Recording:
    histograms = add_histograms(
        Histograms(recording, total["marginal"], total["joint"]),
        Histograms(part_recording, part["marginal"], part["joint"]),
    )
    total["marginal"] = histograms.marginal
    total["joint"] = histograms.joint
    # Centred sums go first, since they need the weights as they were.
    if total["moments"].size:
        _add_centred_moments(total, part)
    for name in _PLAIN:
        total[name] += part[name]
    return histograms.recording


def _add_centred_moments(total: Arrays, part: Arrays) -> None:
    weight = total["moments"][:, 0, :1]
    part_weight = part["moments"][:, 0, :1]
    gap, between = _move_centre(
        total["moments_centre"], part["moments_centre"], weight, part_weight
    )
    total["centred_moments"] += (between * gap)[:, :, None] * gap[:, None, :]
    total["centred_moments"] += part["centred_moments"]


def add_course(total: Arrays, part: Arrays) -> None:
    """The arrays in `COURSE`, at all times or at any stretch of them."""
    count = total["course_count"][:, None]
    part_count = part["course_count"][:, None]
    gap, between = _move_centre(total["course_centre"], part["course_centre"], count, part_count)
    total["course_centred_square"] += part["course_centred_square"] + between * gap**2
    for name in "course_count", "course_sum", "course_square":
        total[name] += part[name]


def _move_centre(
    centre: Floats, other: Floats, weight: Floats, other_weight: Floats
) -> tuple[Floats, Floats]:
    """Make `centre` the mean of both. Returns the gap that was between them, and its weight."""
    both = weight + other_weight
    share = other_weight / np.where(both == 0, 1, both)
    gap = other - centre
    centre += share * gap
    return gap, weight * share
