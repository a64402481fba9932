import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in

import switchsim
from switchsim.model.point import build_point
from switchsim.report import numbers
from switchsim.runner import estimate
from switchsim.simulate.setup import prepare

# Nearly all of its events come in a last stage, which a pilot from the start would never see.
LATE = {
    "circuit": {"N": 1, "R": 5},
    "run": {"trajectories": 4, "time": 2e6, "seed": 1},
    "schedule": [{"time": 1.8e6, "set": {"circuit.R": 300}}],
}
ODE = STAGED | {"run": {"time": 4000, "method": "ode"}, "record": {"samples": 41}}
MANY_POINTS = TINY | {"sweep": {"circuit.R": [5, 20, 80], "circuit.kappa": list(range(1, 12))}}


@pytest.mark.parametrize("source", [STAGED, SWEPT, LATE, MANY_POINTS, ODE])
def test_the_estimate_is_near_the_real_run(source, simulate, monkeypatch):
    if source is LATE:
        monkeypatch.setattr(estimate, "_LONGEST_TRIAL_SECONDS", 0.005)
    cost, result = switchsim.estimate(config(source)), simulate(source)
    assert cost["events"] == pytest.approx(sum(p["events"].sum() for p in result), rel=0.25)
    assert 1 / 3 < cost["file_bytes"] / result.path.stat().st_size < 3
    assert cost["points"] == len(result.indices)


def test_a_huge_run_is_judged_from_a_small_pilot():
    job = config(TINY | {"run": {"trajectories": 10**7, "events": 10**12, "seed": 1}})
    cost = switchsim.estimate(job, workers=4, shard="1/10")
    assert (cost["trajectories"], cost["at_most"]) == (10**6, False)
    assert cost["events"] == pytest.approx(1e18)
    assert cost["seconds"] == pytest.approx(cost["core_seconds"] / 4, rel=0.01)
    assert cost["memory_bytes"] > 120 * 10**6 > cost["file_bytes"] > 80 * 10**6


def test_trajectories_that_stop_early_are_costed_as_such(simulate):
    fates = {"high": 16, "low": 4, "stop": "first_fate"}
    source = {"circuit": {"N": 2, "R": 20}, "run": TINY["run"] | {"time": 1e12}, "fates": fates}
    cost = switchsim.estimate(config(source, trajectories=300))
    events = simulate(source, {"run.trajectories": 300}).point()["events"].sum()
    assert cost["events"] == pytest.approx(events, rel=0.3)
    assert not cost["at_most"]
    assert switchsim.estimate(config(source | {"fates": fates | {"high": 1000}}))["at_most"]


def test_memory_counts_the_bins_that_histograms_grow_into():
    reactions = [{"equation": f"{name} -> 2 {name}", "rate": 1} for name in "XYZ"]
    source = {
        "network": {"species": dict.fromkeys("XYZ", 1), "reactions": reactions},
        "run": {"trajectories": 5000, "time": 3, "seed": 1},
    }
    job = config(source)
    planned = prepare(build_point(job), range(1)).recording
    histograms = len(planned.pairs) * planned.bins**2 * 8
    one, many = (switchsim.estimate(job, workers=n)["memory_bytes"] for n in (1, 101))
    assert 1.5 * histograms < (many - one) / 100


def test_an_empty_shard_costs_nothing():
    assert switchsim.estimate(config(TINY), shard=(7, 8))["events"] == 0


def test_a_dry_run_prints_the_costs_and_writes_nothing(cli, tmp_path):
    (tmp_path / "job.toml").write_text(config(TINY).to_toml())
    labels = [line[:10].strip() for line in cli("run", "job.toml", "--dry-run").stdout.splitlines()]
    assert labels == ["work", "kernel", "events", "run time", "memory", "file size"]
    refused = cli("run", "job.toml", "--dry-run", "-o", "absent/out.h5", expect=2)
    assert "cannot be written" in refused.stderr
    assert names_in(tmp_path) == ["job.toml"]


def test_units_round_as_people_do():
    assert [numbers.count(n) for n in (12, 999_999, 2.5e9)] == ["12", "1 million", "2.5 billion"]
    assert [numbers.size(n) for n in (0, 999_999, 2.5e9)] == ["0 kB", "1 MB", "2.5 GB"]
    assert [numbers.duration(n) for n in (0.5, 150, 1e8)] == ["0.50 s", "2.5 min", "3.2 years"]
