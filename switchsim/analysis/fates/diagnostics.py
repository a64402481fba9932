"""Reasons not to take a lifetime at face value, each with what to change."""

import itertools
from collections.abc import Iterator

import numpy as np

from switchsim.analysis.fates.simulated import SimulatedFates
from switchsim.analysis.fates.summary import PointFates
from switchsim.analysis.fates.survival import first_switch
from switchsim.analysis.signals import driving_signals

_MIN_SWITCHES = 10
_MAX_CENSORED = 0.05
_FALSE_ALARMS = 1e-3  # the chance that exponential waits are said not to be


def fate_warnings(fates: PointFates, expect_switches: bool) -> Iterator[str]:
    """Each is looked for only when the one before has been taken."""
    if not isinstance(fates, SimulatedFates):
        return
    switches = fates.in_view.switches
    if not switches:
        return
    if expect_switches and switches < _MIN_SWITCHES:
        yield (
            f"the lifetimes rest on only {switches} switch{'es' if switches > 1 else ''}; "
            "for better ones, lengthen the run or add trajectories"
        )
    # One such warning is enough, and the first kind says more.
    yield from itertools.islice(itertools.chain(_uneven_rates(fates), _unsteady(fates)), 1)


def _unsteady(fates: SimulatedFates) -> Iterator[str]:
    """Of the last stage in view, which is the one on the screen."""
    view = fates.view
    if driving_signals(view.last_stage):  # no longer run would make the rate constant
        return
    where = f" in stage {view.stages[-1]}" if view.scheduled else ""
    for name, lifetime in zip(fates.names, fates.latest.lifetimes, strict=True):
        if lifetime.unsteady:
            yield (
                f"the lifetime of {name}{where} holds only for a run of this length: cells did "
                "not leave it at a constant rate, and many stays are unfinished; lengthen the run"
            )


def _uneven_rates(fates: SimulatedFates) -> Iterator[str]:
    """Time over switches is the mean wait if the cells switch, or else at a constant rate.

    A run that sees only the start of waits with a lag or a long tail misjudges them.
    """
    view = fates.view
    if view.scheduled or driving_signals(view):  # these change the rates on purpose
        return
    first_fates = view.point["first_fate"]
    switched = view.point["switches"] > 0
    # Each fate is judged alone, since two with different constant rates are no fault.
    left = np.unique(first_fates[switched])
    for fate in left:
        cells = first_fates == fate
        if np.mean(~switched[cells]) <= _MAX_CENSORED:
            continue
        name = fates.names[fate]
        waits = first_switch(view, cells)
        if waits.absorbed > _MAX_CENSORED * waits.count:
            yield (
                f"{name} has no one lifetime: {waits.absorbed:,} of the {waits.count:,} cells "
                "that took it first can never leave it, so the figure depends on the run's length"
            )
        waiting = int(waits.censored.sum())
        many_wait = waiting > _MAX_CENSORED * waits.count
        if many_wait and waits.constant_rate_p_value < _FALSE_ALARMS / len(left):
            yield (
                f"the switching time is biased, as is the lifetime of {name}: {waiting:,} of "
                f"{waits.count:,} cells never left it, and the others did not do so at a constant "
                "rate; lengthen the run"
            )
