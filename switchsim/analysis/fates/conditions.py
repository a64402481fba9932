"""Signs that the conditions of named fates do not say what was meant."""

from collections.abc import Iterator

import numpy as np

from switchsim.analysis.fates.regions import end_stages
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import quote
from switchsim.expressions.parser import name_text
from switchsim.model.fate_rule import FateRule, Mask, Threshold, meets_condition

_MAX_OVERLAP = 0.1  # of the cells
_MAX_NAMED = 3


def condition_warnings(view: PointView) -> Iterator[str]:
    """Judged by the states in which the cells end. Each is looked for only when it is wanted."""
    if not view.recording.named_fates or not view.trajectories:
        return
    holds = _held_at_the_end(view)
    yield from _overlap(view, holds)
    # In a sweep, and above all among mutants, a fate that is missing is the finding.
    if not view.point.parameters:
        yield from _never_taken(view, holds)


def _held_at_the_end(view: PointView) -> Mask:
    """[cell, fate]"""
    rules = view.recording.fate_rules()
    stages = end_stages(view)
    holds = np.zeros((view.trajectories, len(view.fates)), bool)
    for stage in np.unique(stages).tolist():
        cells = stages == stage
        holds[cells] = meets_condition(rules[stage], view.point["final_state"][cells])
    return holds


def _overlap(view: PointView, holds: Mask) -> Iterator[str]:
    """Of the pair that overlaps most."""
    shared = holds[holds.sum(axis=1) > 1].astype(float)
    if len(shared) <= _MAX_OVERLAP * len(holds):
        return
    together = np.triu(shared.T @ shared, 1)
    first, second = np.unravel_index(together.argmax(), together.shape)
    yield (
        f"the conditions of {quote(view.fates[first])} and {quote(view.fates[second])} overlap: "
        f"{int(together.max()):,} of {len(holds):,} cells end with both true, and such a state "
        "gives neither fate; make the conditions exclude each other"
    )


def _never_taken(view: PointView, holds: Mask) -> Iterator[str]:
    point = view.point
    taken = point["transitions"].sum(axis=(0, 1)) > 0
    taken[point["first_fate"][point["first_fate"] >= 0]] = True
    missing = np.flatnonzero(~taken).tolist()
    if not missing:
        return
    rules = list(dict.fromkeys(view.recording.fate_rules()))
    least, most = _ranges_seen(view)
    for fate in missing[:_MAX_NAMED]:
        unmet = _unmet_thresholds(rules, fate, least, most)
        if holds[:, fate].any():
            reason = "its condition held only along with another's"
        elif unmet:
            reason = f"{_text(view, unmet[0])} was never seen; check that threshold"
        else:
            reason = "its condition never held alone; check it, or run longer"
        yield f"no cell took the fate {quote(view.fates[fate])}: {reason}"
    if len(missing) > _MAX_NAMED:
        yield f"no cell took {len(missing) - _MAX_NAMED:,} more of the fates either"


def _ranges_seen(view: PointView) -> tuple[Floats, Floats]:
    """Bounds on each species in the measured time and at the end, from its histogram."""
    recording = view.recording
    final = view.point["final_state"]
    least = final.min(axis=0)
    most = final.max(axis=0)
    margin = 0.5 if recording.discrete else 0.0  # edges lie halfway between whole numbers
    for at, times in enumerate(view.point["marginal"].sum(axis=0)):
        edges = recording.edges(at)
        seen = np.flatnonzero(times)
        if not len(seen) or times[-1]:
            least[at] = -np.inf
            most[at] = np.inf
        else:
            least[at] = min(least[at], edges[seen[0]] + margin)
            most[at] = max(most[at], edges[seen[-1] + 1] - margin)
    return least, most


def _unmet_thresholds(
    rules: list[FateRule], fate: int, least: Floats, most: Floats
) -> list[Threshold]:
    """One for each of the fate's clauses that no value in the ranges meets; or else none."""
    unmet = []
    for clause in (clause for rule in rules for clause in rule.clauses if clause.fate == fate):
        thresholds = (test for test in clause.tests if isinstance(test, Threshold))
        failing = [
            test
            for test in thresholds
            if not test.holds(least[test.species]) and not test.holds(most[test.species])
        ]
        if not failing:
            return []
        unmet.append(failing[0])
    return unmet


def _text(view: PointView, test: Threshold) -> str:
    return f"{name_text(view.species[test.species])} {test.comparison} {test.level:g}"
