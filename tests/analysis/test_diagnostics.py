"""The warnings fire when they should, and not on a sound run."""

import json

import pytest

import switchsim

EXCLUSIVE = {
    "circuit": {"N": 2, "gamma": 3, "R": 60},
    "run": {"trajectories": 200, "time": 2e4, "burn_in": 1e4, "seed": 1},
}


def warned(entry):
    return " | ".join(entry["warnings"])


@pytest.mark.parametrize(
    "size",
    [
        {"run.trajectories": 1, "run.time": 1000, "record.samples": 1001},
        {"run.trajectories": 5, "run.time": 400},
        {"run.trajectories": 100, "run.events": 5000},
        {"run.trajectories": 300, "record.samples": 3},
        {"run.trajectories": 100, "rates.basal": 0.01},
    ],
)
def test_sound_runs_are_seldom_warned_of(simulate, poisson, size):
    repeated = {**poisson, "sweep": {"circuit.initial": [0] * 12}}
    entries = switchsim.analyze(simulate(repeated, size, workers=1))["points"]
    assert sum(bool(entry["warnings"]) for entry in entries) <= 1, list(map(warned, entries))
    assert sum(len(entry["pairs"][0]["modes"]) > 1 for entry in entries) <= 1


@pytest.mark.parametrize(
    "size",
    [
        {"run.time": 20},
        {"run.events": 800},
        {"run.time": 20, "run.trajectories": 1, "rates.basal": 1000},
    ],
)
def test_a_missing_burn_in_is_noticed(summary, poisson, size):
    assert "raise run.burn_in" in warned(summary(poisson, {"run.burn_in": 0, **size}))


def test_a_spread_that_still_grows_is_noticed(summary):
    run = {"trajectories": 1000, "time": 3000, "burn_in": 800, "seed": 1}
    start = {"N": 2, "initial": 50, "promoters": 4, "R": 25}
    assert "drifting" in warned(summary({"circuit": start, "run": run}))


def test_few_independent_samples_are_noticed(summary, poisson):
    entry = summary(poisson, {"run.trajectories": 1, "run.time": 40})
    assert "independent samples" in warned(entry)


def test_rare_switches_need_a_large_symmetric_ensemble(summary):
    assert warned(summary(EXCLUSIVE)) == ""
    for change in {"run.trajectories": 1}, {"run.trajectories": 4}, {"circuit.initial": [60, 0]}:
        assert "too short to trust" in warned(summary(EXCLUSIVE, change))


def test_a_noiseless_run_must_have_settled(summary):
    document = {"circuit": {"N": 2, "gamma": 2, "initial": [12, 10]}, "run": {"method": "ode"}}
    assert "not settled" in warned(summary(document, {"run.time": 800}))
    assert warned(summary(document, {"run.time": 8000})) == ""


def test_a_slow_species_is_noticed(summary, poisson):
    slow = {"rates.basal": [10, 0.05], "rates.degradation": [1, 0.005], "circuit.initial": 10}
    assert "too short to trust" in warned(summary(poisson, slow))


def test_no_measured_time_gives_nulls_and_says_why(summary, poisson, made):
    (stopped,) = switchsim.analyze(made("unmeasured"))["points"]
    burnt = summary(poisson, {"run.events": 10, "run.burn_in": 1e6})
    for entry, remedy in (stopped, "fates.stop"), (burnt, "run.burn_in"):
        assert entry["mean"] == entry["mean_error"] == [None, None]
        assert entry["covariance"] == [[None, None], [None, None]]
        assert remedy in warned(entry)
        json.dumps(entry, allow_nan=False)


def test_an_absorbing_state_in_a_run_by_events_is_reported(summary, poisson):
    dying = {"rates.basal": 0, "circuit.initial": 5, "run.events": 100, "run.burn_in": 0}
    assert "200 of 200 trajectories reached a state" in warned(summary(poisson, dying))


@pytest.mark.parametrize(("time", "biased"), [(6e3, True), (1e6, False)])
def test_waits_cut_short_in_their_lag_are_noticed(summary, time, biased):
    document = {
        "circuit": {"N": 2, "initial": [100, 0]},
        "fates": {"high": 80, "low": 20, "stop": "first_switch"},
        "run": {"trajectories": 2000, "time": time, "seed": 1},
    }
    entry = summary(document)
    fates = entry["fates"]
    assert (abs(fates["mean_switch_time"] - 15_597) > 4 * fates["mean_switch_time_error"]) == biased
    assert ("switching time is biased" in warned(entry)) == biased


def test_exponential_waits_may_be_cut_short(summary):
    flips = [{"equation": equation, "rate": 1} for equation in ("A -> B", "B -> A")]
    document = {
        "network": {"species": {"A": 1, "B": 0}, "reactions": flips},
        "fates": {"high": 1, "low": 0},
        "run": {"trajectories": 5000, "time": 0.3, "seed": 1},
    }
    entry = summary(document)
    fates = entry["fates"]
    assert abs(fates["mean_switch_time"] - 1) < 4 * fates["mean_switch_time_error"]
    assert "biased" not in warned(entry)


def test_one_attractor_is_no_reason_to_wait_for_switches(summary):
    document = {
        "circuit": {"N": 2, "R": 20},
        "rates": {"production": [0.01, 0.004]},
        "run": {"trajectories": 10, "time": 4e4, "burn_in": 1e4, "seed": 1},
    }
    entry = summary(document)
    assert (entry["regime"], entry["regime_seen"], warned(entry)) == ("exclusive", True, "")


def test_a_regime_that_the_cells_do_not_show_is_not_claimed(summary):
    run = {"trajectories": 4, "time": 3000, "burn_in": 1000, "seed": 1}
    crowded = summary({"circuit": {"N": 60, "gamma": 2}, "run": run})
    assert (crowded["regime"], crowded["regime_seen"]) == ("exclusive", False)
    assert "one gene is on" not in crowded["regime_description"]
    assert "never left one gene" not in warned(crowded)
    assert crowded["priming"]["visited"] is None
    assert summary(EXCLUSIVE)["regime_description"] == "one gene is on and silences the others"


@pytest.mark.parametrize(
    ("circuit", "basal", "regime", "seen"),
    [
        ({"N": 2, "kappa": 2, "initial": 60}, 1e-4, "coexistence", True),
        ({"N": 2, "kappa": 2, "initial": [100, 0]}, 0, "coexistence", False),
        ({"N": 1}, 1e-4, "single", True),
        ({"N": 1, "initial": 0}, 0, "single", False),
        ({"N": 2}, 1e-4, "critical", True),
        ({"N": 2, "initial": 0}, 0, "critical", False),
    ],
)
def test_each_regime_is_checked_against_the_cells(summary, circuit, basal, regime, seen):
    run = {"trajectories": 4, "time": 3000, "burn_in": 1000, "seed": 1}
    entry = summary({"circuit": circuit, "rates": {"basal": basal}, "run": run})
    assert (entry["regime"], entry["regime_seen"]) == (regime, seen)


def test_cells_far_from_the_plane_visit_none_of_it(summary):
    run = {"trajectories": 2, "time": 20, "seed": 1}
    assert summary({"circuit": {"N": 3, "initial": 3}, "run": run})["priming"]["visited"] == 0


def test_a_transient_has_no_relaxation_time(summary, poisson):
    entry = summary(poisson, {"run.burn_in": 0, "run.time": 50, "rates.basal": 200})
    assert entry["relaxation_time"] == [None, None]
    assert entry["relaxation_time_interval"] == [[None, None]] * 2


def test_the_bias_of_stopping_at_an_event_is_reported(summary, poisson):
    short = {"rates.basal": 1, "run.events": 120, "run.trajectories": 2000}
    assert "times wider; use run.time" in warned(summary(poisson, short))
    shorter = summary(poisson, short | {"run.events": 30, "run.burn_in": 5})
    assert "errors are unknown" in warned(shorter)
    assert shorter["mean_error"] == [None, None]


@pytest.mark.parametrize("schedule", [[], [{"time": 10, "set": {"rates.basal": 51}}]])
def test_the_few_paths_of_a_transient_make_no_modes(summary, poisson, schedule):
    rising = {"circuit.initial": 0, "rates.basal": 50, "run.burn_in": 0, "run.time": 20}
    entry = summary(poisson | {"schedule": schedule}, rising | {"run.trajectories": 4})
    assert "still drifting" in warned(entry) or schedule
    assert [len(modes) for modes in (*entry["modes"], entry["pairs"][0]["modes"])] == [1, 1, 1]


def test_no_burn_in_is_blamed_where_there_is_none(summary):
    network = {"species": {"A": 0}, "reactions": [{"equation": "A -> 0", "rate": 1}]}
    entry = summary({"network": network, "run": {"events": 10, "seed": 1}})
    assert "no reaction is possible at the start" in warned(entry)
    assert "burn" not in warned(entry)
