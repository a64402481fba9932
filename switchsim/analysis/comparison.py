"""A simulation beside a solution of the master equation."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from switchsim.analysis.density import Density, joint, marginals, total_variation
from switchsim.analysis.differences import Difference, differences
from switchsim.analysis.errorbars import Z
from switchsim.analysis.fates.mean_wait import covering_error
from switchsim.analysis.fates.summary import fates, has_fates
from switchsim.analysis.moments import Moments, moments
from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.model.point import describe
from switchsim.results.result import Result

_MAX_NAMED = 3
_PHRASES = {
    "model": "solves another model",
    "thresholds": "has other fate thresholds",
    "totals": "has other conserved totals",
    "start": "has another start",
    "stopping": "differs in stopping (a solution never stops at a fate)",
}


def counterpart(view: PointView, exact: Result) -> PointView:
    """The exact solution for the same sweep point, and the same stage."""
    if exact.kind != "exact":
        raise InputError(
            f"{exact.name}: is not an exact solution; give a file that `switchsim exact -o` wrote"
        )
    ours = view.point.parameters
    matches = [
        index
        for index in exact.indices
        if all(ours.get(key, value) == value for key, value in exact.parameters(index).items())
    ]
    if len(matches) > 1:
        matches = _closest(view, exact, matches)
    if not matches:
        which = f"the point {describe(ours)}" if ours else view.result.name
        raise InputError(f"{exact.name}: has no solution for {which}; solve the same config")
    other = PointView.of(exact, matches[0])
    if other.species != view.species:
        raise InputError(
            f"{exact.name}: has other species than {view.result.name}; solve the same config"
        )
    staged = len(other.recording.starts) == len(view.recording.starts)
    return other.in_stage(view.stages[-1] if staged else other.stages[-1])


def _closest(view: PointView, exact: Result, matches: list[int]) -> list[int]:
    """Of a solution that sweeps what the run holds fixed: the points of the same model."""
    others = [PointView.of(exact, index) for index in matches]
    found = {x.point.index: differences(view, x) for x in others if x.species == view.species}
    same_model = [at for at in found if all(one.kind != "model" for one in found[at])]
    return sorted(same_model, key=lambda at: len(found[at]))


def mismatch(view: PointView, other: PointView) -> str | None:
    """A warning, if the two files answer different questions."""
    found = differences(view, other)
    parts = []
    for kind, phrase in _PHRASES.items():
        if texts := [str(one) for one in found if one.kind == kind]:
            more = f"; and {len(texts) - _MAX_NAMED:,} more" if texts[_MAX_NAMED:] else ""
            parts.append(f"{phrase}: {'; '.join(texts[:_MAX_NAMED])}{more}")
    return f"{other.result.name} {'. It '.join(parts)}" if parts else None


def comparable(view: PointView, other: PointView, found: Sequence[Difference]) -> dict[str, bool]:
    """Which figures mean the same in both files."""
    kinds = {one.kind for one in found}
    ends_by_chance = (other.point.notes["closed_classes"] or 1) > 1
    same_long_run = "totals" not in kinds and not ("start" in kinds and ends_by_chance)
    same_fates = has_fates(other) and not kinds & {"model", "thresholds"}
    goes_on = view.recording.stop == "never"
    return {
        "averages": same_long_run and goes_on,
        "first_fates": same_fates and "start" not in kinds,
        "switching": same_fates and same_long_run and goes_on,
    }


def compare(view: PointView, other: PointView) -> dict[str, Any]:
    """A stationary law belongs to one set of rates, so this is of the last stage in view.

    What cannot be compared is NaN or None. The distance to another model's law is still given.
    """
    if len(view.stages) > 1:
        view = view.in_stage(view.stages[-1])
    found = differences(view, other)
    allowed = comparable(view, other, found)
    ours, theirs = moments(view), moments(other)
    keep = 1.0 if allowed["averages"] else np.nan

    samples = _independent_samples(view, ours)
    each = list(map(_distance, marginals(view), marginals(other), itertools.repeat(samples)))
    distances, pairs = list(each), []
    for i, j in view.recording.pairs:
        if (simulated := joint(view, i, j)) and (solved := joint(other, i, j)):
            distances.append(_distance(simulated, solved, samples))
            names = [view.species[i], view.species[j]]
            pairs.append({"species": names, "distance": keep * distances[-1].seen})
    seen, low, high = keep * np.max(distances, axis=0)
    return {
        "file": other.result.name,
        "stage": view.stages[-1],
        "differences": [one._asdict() for one in found],
        "comparable": allowed,
        "total_variation": seen,
        "total_variation_error": covering_error(seen, [low, high]),
        "total_variation_interval": (low, high),
        "marginal_total_variation": [keep * one.seen for one in each],
        "joint_total_variation": pairs,
        "mean": theirs.mean[0],
        "variance": theirs.variance[0],
        "mean_z": keep * (ours.mean[0] - theirs.mean[0]) / ours.mean[1],
        "variance_z": keep * (ours.variance[0] - theirs.variance[0]) / ours.variance[1],
        "fates": fates(other) if has_fates(other) else None,
    }


class _Distance(NamedTuple):
    seen: float
    low: float
    high: float


def _independent_samples(view: PointView, found: Moments) -> float:
    """What the slowest species is worth; a trajectory is worth one draw at the least."""
    if view.exact:
        return np.inf
    worth = found.effective_samples[np.isfinite(found.effective_samples)]
    return float(max(worth.min() if len(worth) else 0, view.trajectories, 1))


def _distance(simulated: Density, solved: Density, samples: float) -> _Distance:
    """Noise in each bin adds to the distance seen, so the interval reaches further down than up."""
    seen = total_variation(simulated, solved)
    # Where the laws agree, a bin's error is normal, and its mean size is sqrt(2 / pi) deviations.
    mass = (simulated.mass + solved.on(simulated.edges).mass) / 2
    inflation = np.sqrt(mass * (1 - mass) / (2 * np.pi * samples)).sum()
    margin = Z * 0.5 / np.sqrt(samples)  # no share of the time has a deviation over 0.5
    return _Distance(seen, np.maximum(seen - inflation - margin, 0), np.minimum(seen + margin, 1))
