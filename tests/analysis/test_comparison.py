"""`analyze --exact` says what differs between the files, and compares only what it may."""

import pytest
from report.printed import screen

import switchsim

EXCHANGE = {
    "network": {
        "species": {"A": 6, "B": 0, "A2": 0},
        "parameters": {"k": 1},
        "reactions": [
            {"equation": "A -> B", "rate": "k"},
            {"equation": "B -> A", "rate": 1},
            {"equation": "2 A -> A2", "rate": 0.1},
            {"equation": "A2 -> 2 A", "rate": 1},
        ],
    },
    "fates": {"species": ["A", "B"], "high": 4, "low": 1},
    "run": {"trajectories": 20, "time": 100, "burn_in": 5, "seed": 1},
}


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    path = tmp_path_factory.mktemp("solved") / "exact.h5"
    switchsim.exact(switchsim.load_config(EXCHANGE), path)
    return path


@pytest.mark.parametrize(
    ("change", "message", "comparable"),
    [
        ({"run.seed": 2}, None, "averages first_fates switching"),
        ({"fates.high": [4, 4]}, None, "averages first_fates switching"),
        ({"fates.high": 5}, "fates.high is 5 in the run and 4 in the solution", "averages"),
        ({"fates.species": ["A"]}, 'fates.species is ["A"] in the run', "averages"),
        ({"network.parameters.k": 2}, "network.parameters.k is 2.0 in the run", "averages"),
        ({"network.reactions.1.rate": 3}, "network.reactions.1.rate is 3.0", "averages"),
        (
            {"network.species.A": 4, "network.species.A2": 1},
            "another start: network.species.A is 4 in the run and 6",
            "averages switching",
        ),
        ({"network.species.A2": 1}, "conserved total A + B + 2 A2 is 8 in the run and 6", ""),
        ({"fates.stop": "first_switch"}, 'fates.stop is "first_switch"', "first_fates"),
    ],
)
def test_a_difference_is_named(simulate, solution, change, message, comparable):
    result = simulate(EXCHANGE, change)
    (entry,) = switchsim.analyze(result, exact=solution)["points"]
    exact = entry["exact"]
    assert [key for key, may in exact["comparable"].items() if may] == comparable.split()
    assert bool(exact["differences"]) == bool(message)
    assert (exact["total_variation"] is None) == ("averages" not in comparable)
    assert (exact["mean_z"][0] is None) == ("averages" not in comparable)
    text = screen(result.path, 400, exact=solution)
    assert message in text if message else "in the run and" not in text
    assert ("held in the long run" in text) == ("switching" in comparable)
    assert ("from the first fate to the next" in text) == ("first_fates" in comparable)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        ({"network.parameters.k": "initial(A) / 4"}, "network.parameters.k is 1.0 in the run"),
        ({"network.reactions.1.rate": "initial(A) / 4"}, '"B -> A", is not the same'),
        (
            {"schedule": [{"time": 1, "set": {"network.parameters.k": "initial(A) / 4"}}]},
            "network.parameters.k is 1.0 in the run and 1.5",
        ),
        ({"network.parameters": {"k": 1, "unused": "initial(A)"}}, None),
        ({"network.parameters.k": "initial(A + 2 * A2) / 6"}, None),
    ],
)
def test_a_start_that_sets_a_rate_makes_another_model(simulate, tmp_path, model, named):
    switchsim.exact(switchsim.load_config(EXCHANGE, model), tmp_path / "exact.h5")
    result = simulate(EXCHANGE, {**model, "network.species.A": 4, "network.species.A2": 1})
    (entry,) = switchsim.analyze(result, exact=tmp_path / "exact.h5")["points"]
    assert entry["exact"]["comparable"]["switching"] == (named is None)
    warning = entry["warnings"][-1]
    assert named in warning if named else "another model" not in warning


def test_a_circuits_start_is_compared_by_value(simulate, tmp_path):
    document = {"circuit": {"N": 2, "R": 3}, "run": {"time": 100, "seed": 1}}
    switchsim.exact(switchsim.load_config(document), tmp_path / "exact.h5")
    for initial, expected in ([0, 0], []), ([2, 0], [("start", [2, 0], [0, 0])]):
        result = simulate(document, {"circuit.initial": initial})
        (entry,) = switchsim.analyze(result, exact=tmp_path / "exact.h5")["points"]
        found = entry["exact"]["differences"]
        assert [(one["kind"], one["run"], one["exact"]) for one in found] == expected


def test_noise_is_not_taken_for_a_distance(simulate, solution):
    def compared(change):
        (entry,) = switchsim.analyze(simulate(EXCHANGE, change), exact=solution)["points"]
        return entry["exact"]["total_variation"], *entry["exact"]["total_variation_interval"]

    seen, low, high = compared({"run.time": 8})
    assert low == 0 < 0.05 < seen < high
    assert compared({"network.parameters.k": 1.2, "run.time": 2000})[1] > 0.02


@pytest.mark.parametrize("species", ["A", "A2"])
def test_choosing_a_species_leaves_the_range_of_the_distance_whole(simulate, solution, species):
    result = simulate(EXCHANGE)
    (whole,) = switchsim.analyze(result, exact=solution)["points"]
    (chosen,) = switchsim.analyze(result, exact=solution, species=species)["points"]
    at = whole["species"].index(species)
    assert chosen["exact"]["mean_z"] == [whole["exact"]["mean_z"][at]]
    interval = whole["exact"]["total_variation_interval"]
    assert chosen["exact"]["total_variation_interval"] == interval


def test_the_joint_modes_on_the_screen_are_of_the_fates_species(simulate):
    result = simulate(EXCHANGE, {"fates.species": ["B", "A2"]})
    assert "joint modes  of (B, A2)" in screen(result.path, 400)
