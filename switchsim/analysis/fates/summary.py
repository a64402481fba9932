"""Which fates the cells took, how soon, how long they kept them, and where they are now."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.errorbars import rate_interval, share_interval
from switchsim.analysis.fates.decision import decision
from switchsim.analysis.fates.lifetimes import lifetimes, switching_time
from switchsim.analysis.fates.mean_wait import covering_error
from switchsim.analysis.fates.solved import solved_fates, solved_stage_fates
from switchsim.analysis.fates.survival import commitment, first_switch
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

# Under --stage these are of that stage, even at the top of the report.
_OF_THE_STAGE = ("lifetime", "never_left")


def has_fates(view: PointView) -> bool:
    return bool(view.point.notes.get("fates") if view.exact else view.recording.fates)


def fates(view: PointView) -> dict[str, Any]:
    """Of whole trajectories, burn-in included. With one stage in view, lifetimes are its own."""
    report = solved_fates(view) if view.exact else _whole_run(view.in_stage(None))
    if view.stage is not None:
        report["stage"] = stage = stage_fates(view)
        report |= {key: value for key, value in stage.items() if key.startswith(_OF_THE_STAGE)}
    return report


def _whole_run(view: PointView) -> dict[str, Any]:
    point, recording = view.point, view.recording
    report = {
        "species": view.fates,
        "high": recording.high,
        "low": recording.low,
        "stop": recording.stop,
        **shares("first", point["first_fate"], len(view.fates)),
        **stage_fates(view),
        "commitment_time": commitment(view).report(),
        "first_switch_time": first_switch(view).report(),
    }
    if len(recording.starts) > 1:
        report["decision"] = decision(view)
    return report


def stage_fates(view: PointView) -> dict[str, Any]:
    """Within the stages in view: the switches, and the fates at the end or where a cell stopped."""
    if view.exact:
        return solved_stage_fates(view)
    fate, state = _at_the_end(view)
    return {
        "names": view.fates,
        **shares("final", fate, len(view.fates)),
        **shares("in_region", region(view, state), len(view.fates)),
        "far_from_fate": _far_from_fate(view, fate, state),
        **switching(view),
    }


def _at_the_end(view: PointView) -> tuple[NDArray[Any], Floats]:
    """Each cell's fate and state when the stages in view end, or when it stopped."""
    point, stage = view.point, view.stages[-1]
    fate, state = point["final_fate"], point["final_state"]
    if stage + 1 < len(view.recording.starts):
        went_on = np.isfinite(point["entry_state"][:, stage, 0])
        fate = np.where(went_on, point["entry_fate"][:, stage], fate)
        state = np.where(went_on[:, None], point["entry_state"][:, stage], state)
    return fate, state


def region(view: PointView, states: Floats) -> NDArray[Any]:
    """The fate in whose region each state lies, or -1."""
    levels = states[:, list(view.recording.fates)]
    above_low = levels > view.recording.low
    inside = (levels >= view.recording.high) & (above_low.sum(axis=1, keepdims=True) == 1)
    return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)


def _far_from_fate(view: PointView, fate: NDArray[Any], states: Floats) -> int:
    """Cells that hold a fate whose species is down to `low`, or behind another's.

    A cell at its fate's steady level crosses `high` to and fro, so being outside says less.
    """
    holds = fate >= 0
    levels = states[holds][:, list(view.recording.fates)]
    own = np.arange(len(levels)), fate[holds]
    high = np.array(view.recording.high)
    progress = levels / np.where(high > 0, high, 1)
    fallen = (levels <= view.recording.low)[own]
    return int(np.sum(fallen | (progress[own] < progress.max(axis=1))))


def shares(name: str, fate: NDArray[Any], count: int) -> dict[str, Any]:
    """Over all trajectories: the undecided stay in the denominator."""
    cells = np.bincount(fate + 1, minlength=count + 1)
    share = cells / len(fate)
    interval = share_interval(cells, len(fate))
    error = covering_error(share, interval)
    return {
        name: share[1:],
        f"{name}_error": error[1:],
        f"{name}_interval": interval[1:],
        f"{name}_undecided": share[0],
        f"{name}_undecided_error": error[0],
        f"{name}_undecided_interval": interval[0],
    }


def switching(view: PointView) -> dict[str, Any]:
    """Matrices are [from, to]."""
    counts, dwell = view.pooled("transitions"), view.pooled("dwell")
    each = lifetimes(view, _at_the_end(view)[0])
    rates = np.where(dwell[:, None] > 0, counts / dwell[:, None], np.nan)
    # Switches that come in bursts, or from a few of the cells, are worth fewer than their number.
    dispersion = np.array([lifetime.dispersion for lifetime in each])[:, None]
    intervals = rate_interval(counts / dispersion, dwell[:, None] / dispersion)
    own = np.diag_indices(len(dwell))
    rates[own] = 0
    intervals[own] = 0
    return {
        "lifetime": [lifetime.value for lifetime in each],
        "lifetime_error": [lifetime.error for lifetime in each],
        "lifetime_interval": [lifetime.interval for lifetime in each],
        "lifetime_bound": [lifetime.bound for lifetime in each],
        "lifetime_unsteady": [lifetime.unsteady for lifetime in each],
        "never_left": (dwell > 0) & ~counts.any(axis=1),
        "switches": int(counts.sum()),
        "committed_time": dwell,
        "switch_counts": counts.astype(int),
        "switch_rates": rates,
        "switch_rates_interval": intervals,
        **switching_time(view).report("mean_switch_time"),
    }


def fate_course(view: PointView) -> tuple[Floats, Floats]:
    """The share of each fate and then of the undecided, as [time, fate], with its interval."""
    cells, count = view.point["course_fate"], view.point["course_count"][:, None]
    cells = np.hstack([cells, np.maximum(count - cells.sum(axis=1, keepdims=True), 0)])
    return cells / count, share_interval(cells, count)
