"""The command, its results file, and what it refuses."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import CONFIGS, ROOT

import switchsim

ONE_GENE = {"circuit": {"N": 1, "kappa": 0, "R": 10}}


def test_the_command_prints_json_and_writes_a_file_that_it_will_not_replace(cli, tmp_path):
    arguments = "exact", CONFIGS / "critical.toml", "--set", "circuit.R=3", "-o", "law.h5"
    point = json.loads(cli(*arguments, "--json", "--time", 50).stdout)["points"][0]
    assert [law["time"] for law in point["evolution"]] == [50]
    assert "--force" in cli(*arguments, expect=2).stderr
    summary = switchsim.analyze(tmp_path / "law.h5")["points"][0]
    assert summary["mean"] == pytest.approx(point["mean"])
    np.testing.assert_allclose(summary["covariance"], point["covariance"])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"fates": {"high": 12, "low": 2}}, "first fate"),
        ({"sweep": {"circuit.R": [5, 10]}, "fates": {"high": 12, "low": 2}}, "circuit.R"),
        ({"schedule": [{"time": 5, "set": {"circuit.R": 20}}]}, "from t = 5"),
        ({"rates": {"degradation": 0}}, "Over time"),
        ({"circuit": {"N": 1, "R": 1, "names": ["[red]"]}}, "[red]"),
    ],
)
def test_every_kind_of_report_can_be_shown(tables, expected):
    assert expected in switchsim.exact(ONE_GENE | tables, times=[10], text=True)


def test_a_sweep_and_its_time_courses_go_into_one_file(tmp_path):
    tables = {"sweep": {"circuit.R": [5, 10]}, "run": {"time": 300}, "record": {"samples": 4}}
    switchsim.exact(switchsim.load_config(ONE_GENE | tables), tmp_path / "a.h5", timecourse=True)
    with switchsim.open_result(tmp_path / "a.h5") as result:
        assert (result.kind, result.complete) == ("exact", True)
        for point, level in zip(result, (5, 10), strict=True):
            mean, deviation = point.timecourse()
            np.testing.assert_allclose(mean[:, 0], -level * np.expm1(-np.arange(4)))
            np.testing.assert_allclose(deviation**2, mean)


def test_mass_outside_the_bins_is_kept(tmp_path):
    switchsim.exact(switchsim.load_config(ONE_GENE, {"record.upper": 1}), tmp_path / "a.h5")
    with switchsim.open_result(tmp_path / "a.h5") as result:
        low = np.exp(-10) * np.array([1, 10])
        np.testing.assert_allclose(result.point()["marginal"][0, 0], [*low, 1 - low.sum()])


def reacting(*reactions, **more):
    return {"network": {"species": {"X": 3}, "reactions": list(reactions), **more}}


DECAY = {"equation": "X -> 0", "rate": 1}


def test_a_network_without_a_run_table_is_written_whole(tmp_path):
    source = reacting({"equation": "0 -> X", "rate": 7}, DECAY)
    switchsim.exact(switchsim.load_config(source), tmp_path / "a.h5")
    with switchsim.open_result(tmp_path / "a.h5") as result:
        assert result.point()["marginal"][0, 0, :-1].sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CONFIGS / "three-gene-critical.toml", {}, r"about \d{3},000,000 states"),
        ({"circuit": {"N": 1024}}, {}, r"about \d\.\de\d{4} states"),
        ({"circuit": {"N": 1}, "sweep": {"circuit.N": [1, 4]}}, {}, "point circuit.N = 4"),
        ({"circuit": {"N": 1}, "rates": {"degradation": 0}}, {}, "no stationary law"),
        (reacting({"equation": "0 -> X", "rate": 1}), {}, "X is made and never removed"),
        (reacting({"equation": "X -> 2 X", "rate": 5}, DECAY), {}, "more than 1,000,000 states"),
        (reacting({"equation": "0 -> X", "propensity": "4.5 - X"}, DECAY), {}, "-0.5 at X = 5"),
        (reacting(DECAY, events=[{"when": "X < 2", "set": {"X": 5}}]), {}, "event .X < 2"),
        (ONE_GENE, {"times": [-1]}, "--time -1"),
        (ONE_GENE, {"times": [float("nan")]}, "--time nan"),
        (ONE_GENE, {"tolerance": 0}, "--tolerance 0"),
        (ONE_GENE, {"timecourse": True}, "run.time"),
        (ONE_GENE, {"stationary": False}, "nothing to solve"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_file(tmp_path, source, options, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.exact(switchsim.load_config(source), tmp_path / "a.h5", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_paper_script_draws_every_figure_and_runs_nothing_twice(tmp_path):
    script = [sys.executable, ROOT / "scripts" / "reproduce_paper.py", tmp_path]
    script += ["--set", "circuit.R=10", "--set", "run.trajectories=20"]
    first, again = (subprocess.check_output(script, text=True) for _ in range(2))
    assert first == again
    assert len(list(tmp_path.glob("paper-figure-?.png"))) == 4
    distances = [float(row.split("|")[5]) for row in first.splitlines()[2:]]
    assert len(distances) == 3
    assert max(distances) < 0.05
