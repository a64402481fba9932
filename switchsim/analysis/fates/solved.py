"""The fates of an exact solution, under the keys that a run's have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from switchsim.analysis.view import PointView

_OF_A_STAGE = ("final", "in_region", "switch_rates", "mean_switch_time")
_OF_LIFETIMES = ("lifetime", "lifetime_error", "lifetime_bound", "never_left")


def solved_fates(view: PointView) -> dict[str, Any]:
    """From the initial state, and in the long run of the last stage."""
    stored = view.point.notes["fates"]
    return {**stored, **_long_run(stored["species"], stored)}


def solved_stage_fates(view: PointView) -> dict[str, Any]:
    """In the long run of the last stage in view."""
    notes = view.point.notes
    stage = notes["stages"][view.stages[-1]] if notes["stages"] else notes
    return _long_run(notes["fates"]["species"], stage.get("fates") or {})


def _long_run(names: list[str], stored: Mapping[str, Any]) -> dict[str, Any]:
    report = {key: stored.get(key) for key in (*_OF_A_STAGE, *_OF_LIFETIMES)}
    if report["lifetime"] is None:
        report |= _from_rates(len(names), stored)
    return {"names": names, **report, "mean_switch_time_error": 0.0}


def _from_rates(count: int, stored: Mapping[str, Any]) -> dict[str, Any]:
    """For a file that has no lifetimes. Its rate out of a fate that is left for good is 0."""
    from switchsim.master.fates import TRANSIENT_SHARE, exact_lifetimes  # which loads the solver

    rates = np.array(stored.get("switch_rates") or np.full((count, count), np.nan), float)
    held = np.array(stored.get("final") or np.zeros(count), float) > TRANSIENT_SHARE
    return {**exact_lifetimes(rates), "never_left": held & (rates.sum(axis=1) == 0)}
