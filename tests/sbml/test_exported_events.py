"""An exported model must fire its events as the config does: read back, and in libRoadRunner."""

import pytest

import switchsim

pytest.importorskip("libsbml")

STEP = [{"time": 10, "set": {"network.parameters.dose": 500, "network.parameters.T": 30}}]
ADD = {"A": "A + 1"}

# The events, the schedule, and what A ends at.
CASES = {
    "a step comes first": ([{"when": "time >= 10", "set": {"A": "A + dose"}}], STEP, 500),
    "through an output": ([{"when": "time >= 10", "set": {"A": "twice"}}], STEP, 1000),
    "through a parameter": ([{"when": "time == 10", "set": {"A": "half"}}], STEP, 250),
    "in the trigger": ([{"when": "time >= 10 and dose < 100", "set": ADD}], STEP, 0),
    "a step moves the time": ([{"when": "time >= T", "set": {"A": "floor(time + 0.5)"}}], STEP, 30),
    "initial() is kept": ([{"when": "time >= 10", "set": {"A": "initial(dose)"}}], STEP, 10),
    "an instant": ([{"when": "time == 7.3", "set": ADD}], [], 1),
    "a named instant": ([{"when": "T == time", "set": ADD}], [], 1),
    "the start": ([{"when": "time == 0", "set": ADD}], [], 1),
    "before the start": ([{"when": "time == -1", "set": ADD}], [], 0),
    "a linear form": ([{"when": "2 * time - 3 == 11.4", "set": ADD}], [], 1),
    "two instants": ([{"when": "time == 7.3 or time == 21", "set": ADD}], [], 2),
    "its end": ([{"when": "time != 7.3", "set": ADD, "at_start": False}], [], 1),
    "a moving instant": ([{"when": "time == T", "set": ADD | {"T": "T + 15"}}], [], 3),
    "a period": ([{"when": "mod(time, 12) == 0", "set": ADD}], [], 5),
    "a later period": ([{"when": "mod(time, 12) == 0", "set": ADD, "at_start": False}], [], 4),
    "a phase": ([{"when": "3 == mod(time, T)", "set": ADD}], [], 5),
    "a wave": ([{"when": "sin(time / 3) > 0.5", "set": ADD}], [], 3),
    "only then": (
        [
            {"when": "time == 7.3 and A > 5", "set": {"A": 0}},
            {"when": "time == 9", "set": {"A": 8}},
            {"when": "time == 11 and A > 5", "set": ADD},
        ],
        [],
        9,
    ),
}


@pytest.fixture(params=CASES)
def exported(request, tmp_path):
    """The config, its SBML file, and the right answer."""
    events, schedule, answer = CASES[request.param]
    network = {
        "species": {"A": 0},
        "parameters": {"dose": 10, "half": "dose / 2", "T": 10},
        "outputs": {"twice": "2 * dose"},
        "events": events,
    }
    config = {"network": network, "schedule": schedule, "run": {"time": 50, "seed": 1}}
    return config, switchsim.convert(config, tmp_path / "model.xml"), answer


def test_reading_it_back(exported):
    config, path, answer = exported
    for source in config, {"network": {"sbml": str(path)}, "run": config["run"]}:
        assert switchsim.run(source).point()["final_state"][0, 0] == answer


def test_libroadrunner(exported):
    roadrunner = pytest.importorskip("roadrunner")
    _, path, answer = exported
    runner = roadrunner.RoadRunner(str(path))
    # It looks at triggers on its own steps, so that coarse ones can pass over a short-lived one.
    assert runner.simulate(0, 50, 38, ["A"])[-1, 0] == pytest.approx(answer)


def test_an_instant_that_cannot_be_recast_is_warned_of(tmp_path):
    network = {"species": {"A": 0}, "events": [{"when": "sin(time) == 0.5", "set": ADD}]}
    with pytest.warns(UserWarning, match="may step over the instants"):
        switchsim.convert({"network": network}, tmp_path / "model.xml")


def test_signals_come_back_with_the_same_trajectories(tmp_path):
    network = {
        "species": {"A": 0},
        "parameters": {"k": "5 + 5 * sin(time)", "pulse": "if(mod(time, 8) < 2, 3, 0)"},
        "outputs": {"fading": "exp(-time / 9)"},
        "reactions": [
            {"equation": "0 -> A", "propensity": "k + pulse"},
            {"equation": "A -> 0", "rate": "fading"},
        ],
    }
    path = switchsim.convert({"network": network}, tmp_path / "model.xml")
    run = {"time": 19, "trajectories": 5, "seed": 1}
    ours = switchsim.run({"network": network, "run": run}).point()
    back = switchsim.run({"network": {"sbml": str(path)}, "run": run}).point()
    assert back["events"].tolist() == ours["events"].tolist()


@pytest.mark.parametrize("law", ["10 - A", "k * (1 - A)"])
def test_a_propensity_with_a_minus_is_not_split_on_its_return(tmp_path, recwarn, law):
    reactions = [{"equation": "0 -> A", "propensity": law}]
    network = {"species": {"A": 0}, "parameters": {"k": 1}, "reactions": reactions}
    path = switchsim.convert({"network": network}, tmp_path / "model.xml")
    back = switchsim.load_config(switchsim.convert(path, tmp_path / "model.toml"))
    assert [reaction.propensity for reaction in back.network.reactions] == [law]
    assert not recwarn.list
