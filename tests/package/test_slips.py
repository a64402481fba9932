"""What is easily given to a function in place of the right thing gets one clear message."""

import numpy as np
import pytest

import switchsim

CONFIG = {
    "circuit": {"N": 1, "R": 5},
    "run": {"trajectories": 2, "time": 10, "seed": 1},
    "record": {"samples": 3},
    "sweep": {"circuit.kappa": [1, 2]},
}
OVERRIDES = {"run.time": 5}


@pytest.fixture(scope="module")
def result():
    return switchsim.run(CONFIG)


@pytest.mark.parametrize(
    "read",
    [
        switchsim.analyze,
        switchsim.plot,
        switchsim.open_result,
        lambda source: switchsim.merge([source]),
        lambda source: switchsim.export(source, "final"),
    ],
)
def test_a_config_or_a_point_is_not_a_result(read, result):
    with pytest.raises(switchsim.InputError, match=r"dict is not a result; give what run\("):
        read(CONFIG)
    with pytest.raises(switchsim.InputError, match="with point=1"):
        read(result.point(1))


def test_the_report_of_exact_is_not_its_results_file(result):
    with pytest.raises(switchsim.InputError, match=r"is a report.*law\.h5"):
        switchsim.analyze(result, exact=switchsim.exact(CONFIG))


def test_a_result_is_open_already(result):
    with pytest.raises(switchsim.InputError, match="is a Result already"):
        switchsim.open_result(result)


@pytest.mark.parametrize("name", ["run", "exact", "convert", "plot_theory", "plot", "merge"])
def test_overrides_are_not_an_output(name, result):
    first = result if name in ("plot", "merge") else CONFIG
    with pytest.raises(switchsim.InputError, match=r"dict is not an output.*load_config"):
        getattr(switchsim, name)(first, OVERRIDES)


@pytest.mark.parametrize("times", [100, "15", ["a"], [None], np.array(3.0)])
def test_times_are_a_list(times):
    with pytest.raises(switchsim.InputError, match="give a list of numbers"):
        switchsim.exact(CONFIG, times=times)


def test_a_kind_or_statistic_that_is_no_text_gets_the_choices(result):
    with pytest.raises(switchsim.InputError, match="there is no plot None; "):
        switchsim.plot(result, kind=None)
    with pytest.raises(switchsim.InputError, match="there is no statistic 3; choose from"):
        switchsim.plot(result, kind="sweep", statistic=3)


def test_progress_is_a_function():
    with pytest.raises(switchsim.InputError, match="progress takes a function"):
        switchsim.run(CONFIG, progress=True)


def test_editing_a_parameter_in_place_leaves_the_source_config_alone():
    reactions = [{"equation": "0 -> m", "rate": "k"}]
    network = {"species": {"m": 0}, "parameters": {"k": 2}, "reactions": reactions}
    base = switchsim.load_config({"network": network, "run": {"time": 1}})
    derived = switchsim.load_config(base, OVERRIDES)
    derived.network.parameters["k"] = 7.0
    derived.network.species["m"] = 3
    assert (base.network.parameters, base.network.species) == ({"k": 2}, {"m": 0})


def test_a_number_given_as_text_is_shown_as_text(result):
    with pytest.raises(switchsim.InputError, match='--workers "2": give a number'):
        switchsim.run(CONFIG, workers="2")
    with pytest.raises(switchsim.InputError, match='has no stage "0"'):
        switchsim.analyze(result, stage="0")
    with pytest.raises(switchsim.InputError, match='--tolerance "1e-3": give a probability'):
        switchsim.exact(CONFIG, tolerance="1e-3")
    with pytest.raises(switchsim.InputError, match='cannot draw "2" trajectories'):
        switchsim.plot(result, kind="trajectories", trajectories="2")


def test_a_whole_float_names_a_stage_as_a_table_gives_it(result):
    assert switchsim.analyze(result, stage=0.0) == switchsim.analyze(result, stage=0)


def test_a_misspelt_array_gets_the_right_name(result):
    with pytest.raises(KeyError, match="did you mean final_state"):
        result.point()["final_states"]
    assert result.point().get("final_states") is None


def test_a_point_is_not_the_output_of_a_table(result):
    with pytest.raises(switchsim.InputError, match="int is not an output"):
        switchsim.export(result, "final", 1)
