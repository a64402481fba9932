"""`exact` on laws and parameters that change with time in steps."""

import math

import numpy as np
import pytest

import switchsim

REACTIONS = [{"equation": "0 -> A", "rate": "k"}, {"equation": "A -> 0", "rate": "d"}]


def config(k, d=1, **tables):
    network = {"species": {"A": 0}, "parameters": {"k": k, "d": d}, "reactions": REACTIONS}
    return switchsim.load_config({"network": network, **tables})


def test_the_law_follows_a_parameter_of_time(tmp_path):
    stepped = config("if(time < 10, 1, 50)", run={"time": 20})
    (report,) = switchsim.exact(stepped, tmp_path / "law.h5", times=[10, 11])["points"]
    before = 1 - math.exp(-10)
    after = 50 + (before - 50) * math.exp(-1)
    np.testing.assert_allclose([at["mean"][0] for at in report["evolution"]], [before, after], 1e-7)
    assert report["mean"] == pytest.approx([50])
    assert report["stages"] == []
    assert switchsim.analyze(tmp_path / "law.h5")["points"][0]["mean"] == pytest.approx([50])


def test_each_stage_has_the_long_run_of_its_last_step():
    schedule = [{"time": 10, "set": {"network.parameters.k": "if(time > 15, 8, 2)"}}]
    (report,) = switchsim.exact(config(4, "time >= 3", schedule=schedule), times=[3])["points"]
    assert [stage["start"] for stage in report["stages"]] == [0, 10]
    assert [stage["mean"][0] for stage in report["stages"]] == pytest.approx([4, 8])
    assert report["evolution"][0]["mean"] == pytest.approx([12])


def test_a_moment_that_depends_on_a_count_is_refused():
    reactions = [{"equation": "A -> 0", "propensity": "time > A"}]
    loaded = switchsim.load_config({"network": {"species": {"A": 3}, "reactions": reactions}})
    with pytest.raises(switchsim.InputError, match="time > A"):
        switchsim.exact(loaded)


def test_fates_under_a_step_can_be_shown():
    stepped = config("if(time < 10, 1, 5)", fates={"high": 8, "low": 1})
    assert "Mean time to the first fate" in switchsim.exact(stepped, times=[12], text=True)
