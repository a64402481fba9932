"""The comparison with an exact solution, on the screen and as JSON."""

from collections.abc import Sequence

import numpy as np

from switchsim.analysis.comparison import Comparison
from switchsim.report.analyze.fates import describe_solved_fates
from switchsim.report.analyze.fates_json import fates_json
from switchsim.report.keys import Json, estimate_keys
from switchsim.report.numbers import bounded, known, number
from switchsim.report.screen import Screen


def describe_comparison(screen: Screen, comparison: Comparison, staged: bool) -> None:
    """With `staged`, several stages are on the screen, and the one compared must be named."""
    comparable = comparison.comparable
    text = _distance(comparison)
    if staged:
        text = f"in stage {comparison.stage}, {text}"
    scores = np.abs([comparison.mean_z, comparison.variance_z])
    scores = scores[np.isfinite(scores)]
    if len(scores):
        text += f"; means and variances lie within {scores.max():.1f} errors of it"
    if comparison.fates and not (comparable.first_fates or comparable.switching):
        text += "; its fates cannot be compared"
    screen.line("exact", text)
    if comparison.fates:
        describe_solved_fates(
            screen, comparison.fates, first=comparable.first_fates, switching=comparable.switching
        )


def _distance(comparison: Comparison) -> str:
    file = comparison.file
    if not comparison.comparable.averages:
        return f"the averages cannot be compared with the stationary law in {file}"
    distance = comparison.total_variation
    low, high = distance.interval
    if not known(high):
        return f"there are no densities to compare with {file}"
    if low == high:  # two solutions
        return f"total variation {number(high, 2)} from {file}"
    return (
        f"total variation {bounded(low if low > 0 else None, high)} from {file} "
        f"({number(distance.value, 2)} in this sample, whose noise adds to it)"
    )


def comparison_json(comparison: Comparison, chosen: Sequence[int] | None = None) -> Json:
    """Ready for `plain`. Lists over species keep those that are `chosen`, in that order."""
    names = comparison.species
    kept = list(range(len(names)) if chosen is None else chosen)
    pairs = [
        {"species": [names[first], names[second]], "distance": distance.value}
        for (first, second), distance in comparison.joint_distances.items()
        if first in kept and second in kept
    ]
    return {
        "file": comparison.file,
        "stage": comparison.stage,
        "differences": [one._asdict() for one in comparison.differences],
        "comparable": comparison.comparable._asdict(),
        **estimate_keys("total_variation", comparison.total_variation, interval=True),
        "marginal_total_variation": [comparison.marginal_distances[at].value for at in kept],
        "joint_total_variation": pairs,
        "mean": comparison.solved_moments.mean.value[kept],
        "variance": comparison.solved_moments.variance.value[kept],
        "mean_z": comparison.mean_z[kept],
        "variance_z": comparison.variance_z[kept],
        "fates": fates_json(comparison.fates) if comparison.fates else None,
    }
