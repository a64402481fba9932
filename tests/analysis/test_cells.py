"""Differences that last are reported as such, and are no sign of too short a run."""

import numpy as np
import pytest
from support import TOLERANCE

import switchsim

BIRTH_DEATH = {
    "species": {"X": 10},
    "parameters": {"k": 10},
    "reactions": [{"equation": "0 -> X", "rate": "k"}, {"equation": "X -> 0", "rate": 1}],
}
RUN = {"trajectories": 200, "time": 60, "burn_in": 10, "seed": 1}
MIXED = {"network": BIRTH_DEATH, "cells": {"network.parameters.k": "gamma(2, 5)"}, "run": RUN}


def test_a_mixture_has_honest_errors_and_no_relaxation_time(summary):
    found = summary(MIXED)
    assert found["drawn"]["keys"] == ["network.parameters.k"]
    assert found["drawn"]["differ_for_good"]
    assert found["drawn"]["sd"] == pytest.approx([np.sqrt(50)], rel=0.3)
    assert found["warnings"] == []
    assert found["relaxation_time"] == [None]
    assert found["mean_error"] == pytest.approx([np.sqrt(50 / 200)], rel=0.3)
    assert abs(found["variance"][0] - 60) < TOLERANCE * found["variance_error"][0]


def test_the_report_says_what_was_drawn(simulate):
    result = simulate(MIXED, workers=1)
    text = " ".join(str(switchsim.analyze(result, text=True)).split())
    assert f"drawn network.parameters.k: mean {result.point()['drawn'].mean():.3g}, sd" in text
    assert "cells differ for good" in text


def test_a_mixture_can_still_be_too_short(summary):
    from_nothing = {"network.species.X": 0, "run.time": 2, "run.burn_in": 0}
    (drifting, *_) = summary(MIXED, from_nothing)["warnings"]
    assert "still drifting" in drifting
    (few,) = summary(MIXED, {"run.trajectories": 5})["warnings"]
    assert few.endswith("independent samples; raise run.trajectories")


def test_one_cell_says_nothing_of_the_others(summary):
    found = summary(MIXED, {"run.trajectories": 1})
    assert found["mean_error"] == [None]
    assert found["drawn"]["sd"] == [None]


@pytest.mark.parametrize(
    ("changes", "for_good"),
    [
        ({}, False),
        ({"parameters": {"k": "initial(X)"}}, True),
        (
            {
                "species": {"X": 10, "Y": 0},
                "reactions": [{"equation": "X -> Y", "rate": 1}, {"equation": "Y -> X", "rate": 1}],
            },
            True,
        ),
    ],
)
def test_an_initial_amount_is_forgotten_unless_something_keeps_it(summary, changes, for_good):
    cells = {"network.species.X": "poisson(10)"}
    found = summary({"network": BIRTH_DEATH | changes, "cells": cells, "run": RUN})
    assert found["drawn"]["differ_for_good"] == for_good
    assert found["relaxation_resolved"][0] != for_good


def test_a_circuit_whose_cells_differ_has_no_theory(simulate):
    cells = {"circuit.gamma": "gamma * lognormal(0, 0.5)"}
    result = simulate({"circuit": {"N": 2, "R": 20}, "cells": cells, "run": RUN}, workers=1)
    (found,) = switchsim.analyze(result)["points"]
    assert (found["regime"], found["theory"], found["priming"]) == (None, None, None)
