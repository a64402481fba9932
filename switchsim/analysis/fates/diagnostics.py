"""Reasons not to take a lifetime at face value, each with what to change."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from switchsim.analysis.fates.summary import stage_fates
from switchsim.analysis.fates.survival import first_switch
from switchsim.analysis.view import PointView

_MIN_SWITCHES = 10
_MAX_CENSORED = 0.05
_FALSE_ALARMS = 1e-3  # the chance that exponential waits are said not to be


def fate_doubts(view: PointView, fates: Mapping[str, Any]) -> Iterator[str]:
    """`fates` is what `fates.fates` gave for this view."""
    if view.exact:
        return
    switches = fates.get("stage", fates)["switches"]
    if 0 < switches < _MIN_SWITCHES:
        yield (
            f"the lifetimes rest on only {switches} switch{'es' if switches > 1 else ''}; "
            "for better ones, lengthen the run or add trajectories"
        )
    if not switches:
        return
    # One such warning is enough, and the first kind says more.
    doubts = _unsteady(view, fates)
    if len(view.recording.starts) == 1:
        doubts = itertools.chain(_uneven_rates(view, fates), doubts)
    yield from itertools.islice(doubts, 1)


def _unsteady(view: PointView, fates: Mapping[str, Any]) -> Iterator[str]:
    """Of the last stage in view, which is the one on the screen."""
    where = f" in stage {view.stages[-1]}" if len(view.recording.starts) > 1 else ""
    if len(view.stages) > 1:
        fates = stage_fates(view.in_stage(view.stages[-1]))
    for name in itertools.compress(view.fates, fates["lifetime_unsteady"]):
        yield (
            f"the lifetime of {name}{where} holds only for a run of this length: cells did not "
            "leave it at a constant rate, and many stays are unfinished; lengthen the run"
        )


def _uneven_rates(view: PointView, fates: Mapping[str, Any]) -> Iterator[str]:
    """Time over switches is the mean wait if the cells switch, or else at a constant rate.

    A run that sees only the start of waits with a lag or a long tail misjudges them.
    """
    point, first = view.point, fates["first_switch_time"]
    if not first["absorbed"] and not first["censored"]:
        return
    # Each fate is judged alone, since two with different constant rates are no fault.
    left = np.unique(point["first_fate"][point["switches"] > 0])
    for fate in left:
        cells = point["first_fate"] == fate
        if np.mean(point["switches"][cells] == 0) <= _MAX_CENSORED:
            continue
        waits = first_switch(view, cells)
        name, waiting = view.fates[fate], int(waits.censored.sum())
        if waits.absorbed > _MAX_CENSORED * waits.count:
            yield (
                f"{name} has no one lifetime: {waits.absorbed:,} of the {waits.count:,} cells "
                "that took it first can never leave it, so the figure depends on the run's length"
            )
        if waiting > _MAX_CENSORED * waits.count and waits.memoryless < _FALSE_ALARMS / len(left):
            yield (
                f"the switching time is biased, as is the lifetime of {name}: {waiting:,} of "
                f"{waits.count:,} cells never left it, and the others did not do so at a constant "
                "rate; lengthen the run"
            )
