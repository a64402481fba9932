"""Adding up the sums of two parts of a run: two workers' or two shards'."""

from switchsim.arrays import Floats
from switchsim.results.arrays import Arrays
from switchsim.results.bins import Histograms, add_histograms
from switchsim.results.recording import Recording

_PLAIN = (
    "moments",
    "course_count",
    "course_sum",
    "course_square",
    "course_fate",
    "transitions",
    "dwell",
)


def add_sums(
    recording: Recording, total: Arrays, part_recording: Recording, part: Arrays
) -> Recording:
    """Add the sums of `part` to those of `total`. Returns the axes that `total` then has."""
    recording, total["marginal"], total["joint"] = add_histograms(
        Histograms(recording, total["marginal"], total["joint"]),
        Histograms(part_recording, part["marginal"], part["joint"]),
    )
    if total["moments"].size:
        weights = total["moments"][:, 0, :1], part["moments"][:, 0, :1]
        gap, between = _move_centre(total["moments_centre"], part["moments_centre"], *weights)
        total["centred_moments"] += (between * gap)[:, :, None] * gap[:, None, :]
        total["centred_moments"] += part["centred_moments"]
    counts = total["course_count"][:, None], part["course_count"][:, None]
    gap, between = _move_centre(total["course_centre"], part["course_centre"], *counts)
    total["course_centred_square"] += part["course_centred_square"] + between * gap**2
    for name in _PLAIN:
        total[name] += part[name]
    return recording


def _move_centre(
    centre: Floats, other: Floats, weight: Floats, other_weight: Floats
) -> tuple[Floats, Floats]:
    """Make `centre` the mean of both. Returns the gap that was between them, and its weight."""
    both = weight + other_weight
    share = other_weight / (both + (both == 0))
    gap = other - centre
    centre += share * gap
    return gap, weight * share
