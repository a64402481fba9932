"""The correction of a short trial for cells that differ in their cost."""

from dataclasses import replace

import numpy as np
import pytest

import switchsim
from switchsim.model.point import build_point
from switchsim.results.arrays import Status
from switchsim.runner import trial


@pytest.mark.parametrize("last_time", [1.0, 0.0])
def test_a_cell_that_has_not_begun_does_not_cancel_the_correction(last_time, monkeypatch):
    network = {"species": {"X": 0}, "reactions": [{"equation": "0 -> X", "rate": "k"}]}
    config = {
        "network": network | {"parameters": {"k": 1}},
        "cells": {"network.parameters.k": "lognormal(0, 1)"},
        "run": {"time": 10},
    }
    point = build_point(switchsim.load_config(config))
    # Each of the two tried cells takes 1,000 events in all, and the average cell twice as many.
    end_time = np.array([1, last_time])
    few = {"status": np.full(2, Status.RUNNING), "end_time": end_time, "events": 100 * end_time}
    many = {"status": np.full(4, Status.TIME), "events": np.array([10, 10, 30, 30])}
    first = trial.Trial(events=1000, seconds=1, overhead_seconds=0, width=2, result=few)
    monkeypatch.setattr(trial, "_timed", lambda *_: replace(first, result=many))
    corrected = trial._for_all_cells(first, point, 1, range(4), 1)
    assert (corrected.events, corrected.seconds) == pytest.approx((2000, 2))
