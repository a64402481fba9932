"""The tables of fates: each cell's, their shares over time, the waits and the switches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from switchsim.analysis.fates.regions import end_stages, region
from switchsim.analysis.fates.shares import fate_course
from switchsim.analysis.fates.simulated import SimulatedStage
from switchsim.analysis.fates.summary import fates_of
from switchsim.analysis.fates.survival import commitment, first_switch
from switchsim.analysis.requirements import Requirement
from switchsim.analysis.view import PointView
from switchsim.report.tables.definition import Block, TableDefinition, by_species, floats

_SIMULATED_FATES = Requirement.FATES | Requirement.CELLS


def _named(view: PointView, fates: ArrayLike) -> NDArray[Any]:
    """The name of each fate, and None for -1, which stands for no fate."""
    names = np.array([*view.fates, None], object)
    return np.asarray(names[np.asarray(fates, int)])


def _fates(view: PointView) -> Iterator[Block]:
    point = view.point
    yield {
        "trajectory": point["trajectory"],
        "first_fate": _named(view, point["first_fate"]),
        "first_fate_time": point["first_fate_time"],
        "first_switch_time": point["first_switch_time"],
        "switches": point["switches"],
        "entry_fate": _named(view, point["entry_fate"][:, -1]) if view.scheduled else None,
        "final_fate": _named(view, point["final_fate"]),
        "end_time": point["end_time"],
        "final_region": _named(view, region(view, point["final_state"], end_stages(view))),
    }


FATES = TableDefinition(
    _fates,
    {
        "trajectory": int,
        "first_fate": str,
        "first_fate_time": float,
        "first_switch_time": float,
        "switches": int,
        "entry_fate": str,
        "final_fate": str,
        "end_time": float,
        "final_region": str,
    },
    requires=_SIMULATED_FATES,
)


def _entries(view: PointView) -> Iterator[Block]:
    point = view.point
    for stage in view.stages:
        if stage == 0:  # cells start there, and do not enter it
            continue
        states = point["entry_state"][:, stage - 1]
        entered = np.isfinite(states[:, 0])
        block = {
            "stage": stage,
            "trajectory": point["trajectory"][entered],
            **by_species(view, states[entered]),
        }
        if view.fates:
            block["entry_fate"] = _named(view, point["entry_fate"][entered, stage - 1])
            block["final_fate"] = _named(view, point["final_fate"][entered])
        yield block


ENTRIES = TableDefinition(
    _entries,
    {"stage": int, "trajectory": int, "entry_fate": str, "final_fate": str},
    ("",),
    Requirement.SCHEDULE | Requirement.CELLS,
)


def _shares(view: PointView) -> Iterator[Block]:
    """At each time, a row for each fate, and one with no fate for the undecided."""
    times = view.recording.sample_times
    shown = view.covers(times)
    share, interval = fate_course(view)
    names = [*view.fates, None]
    yield {
        "time": np.repeat(times[shown], len(names)),
        "fate": names * int(shown.sum()),
        "share": share[shown].ravel(),
        "low": interval[shown, :, 0].ravel(),
        "high": interval[shown, :, 1].ravel(),
    }


SHARES = TableDefinition(
    _shares,
    {"time": float, "fate": str, **floats("share", "low", "high")},
    requires=Requirement.FATES | Requirement.COURSE,
)


def _survival(view: PointView) -> Iterator[Block]:
    curves = {"commitment": commitment(view), "first_switch": first_switch(view)}
    for name, curve in curves.items():
        low, high = curve.band
        yield {
            "wait": name,
            "time": curve.times,
            "at_risk": curve.at_risk,
            "ended": curve.ended,
            "waiting": curve.waiting,
            "low": low,
            "high": high,
            "censored": curve.censored,
            "absorbed": curve.absorbed,
        }


SURVIVAL = TableDefinition(
    _survival,
    {
        "wait": str,
        "time": float,
        "at_risk": int,
        "ended": int,
        **floats("waiting", "low", "high"),
        "censored": int,
        "absorbed": int,
    },
    requires=_SIMULATED_FATES,
)


def _rates(view: PointView) -> Iterator[Block]:
    found = SimulatedStage(view)
    source, target = np.nonzero(~np.eye(len(view.fates), dtype=bool))
    low, high = found.switch_rates.interval[source, target].T
    yield {
        "from": _named(view, source),
        "to": _named(view, target),
        "switches": found.switch_counts[source, target],
        "committed_time": found.committed_time[source],
        "rate": found.switch_rates.value[source, target],
        "low": low,
        "high": high,
    }


RATES = TableDefinition(
    _rates,
    {"from": str, "to": str, "switches": int, **floats("committed_time", "rate", "low", "high")},
    requires=_SIMULATED_FATES,
)


def _lifetimes(view: PointView) -> Iterator[Block]:
    fates = fates_of(view)
    assert fates
    for stage in view.stages:
        found = fates.in_stage(stage)
        yield {
            "stage": stage,
            "fate": found.names,
            "lifetime": [lifetime.value for lifetime in found.lifetimes],
            "error": [lifetime.error for lifetime in found.lifetimes],
            "bound": [lifetime.bound for lifetime in found.lifetimes],
            "never_left": found.never_left,
            "final": found.final.values,
            "in_region": found.in_region.values,
            "final_error": [share.error for share in found.final.each],
            "in_region_error": [share.error for share in found.in_region.each],
        }


LIFETIMES = TableDefinition(
    _lifetimes,
    {
        "stage": int,
        "fate": str,
        **floats("lifetime", "error", "bound"),
        "never_left": bool,
        **floats("final", "in_region", "final_error", "in_region_error"),
    },
    requires=Requirement.ANY_FATES,
)
