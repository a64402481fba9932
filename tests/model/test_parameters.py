"""What a parameter means when it names time or a species, and what is warned of."""

import math
import warnings

import numpy as np
import pytest
from support import CONFIGS, ROOT, TOLERANCE, z_scores

import switchsim
from switchsim import InputError, load_config
from switchsim.loader import stored_config
from switchsim.model.point import build_point

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STEP = "if(time < 10, 1, 50)"
RUN = {"trajectories": 4, "time": 20, "seed": 1}


def births(parameters, rate="k", decay=1, start=0, **more):
    reactions = [{"equation": "0 -> A", "rate": rate}, {"equation": "A -> 0", "rate": decay}]
    return {"species": {"A": start}, "parameters": parameters, "reactions": reactions, **more}


def setting(time, **parameters):
    return {"time": time, "set": {"network": {"parameters": parameters}}}


def said(source, overrides=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_config(source, overrides)
    return [str(warning.message) for warning in caught]


@pytest.fixture
def course(simulate):
    """The first trajectory's values of one name, at the times 0.5, 1.5 ... 19.5."""

    def course(network, name="seen", index=0, **tables):
        config = {"network": network, "run": RUN, "record": {"samples": 41}, **tables}
        point = simulate(config).point(index)
        return point["path"][0, 1::2, point.species.index(name)].tolist()

    return course


@pytest.fixture
def converted(tmp_path):
    """The [network] table after a trip through SBML and back to a config."""
    libsbml = pytest.importorskip("libsbml")

    def converted(network, **tables):
        config = load_config({"network": network, **tables})
        xml = switchsim.convert(config, tmp_path / "trip.xml", force=True)
        document = libsbml.readSBML(str(xml))
        document.checkConsistency()
        assert not document.getNumErrors(2), document.getErrorLog().toString()
        toml = switchsim.convert(xml, tmp_path / "trip.toml", force=True)
        return load_config(toml).network.model_dump(exclude_none=True)

    return converted


def test_a_rate_follows_time(run_network):
    counts = run_network(births({"k": STEP}), 4000, run={"time": 11})["final_state"][:, 0]
    exact = (1 - math.exp(-10)) * math.exp(-1) + 50 * (1 - math.exp(-1))
    assert z_scores(counts, exact) < TOLERANCE
    assert z_scores(counts, 1.03 * exact) > TOLERANCE


@pytest.mark.parametrize(
    "parameters",
    [
        {"k": STEP},
        {"k": "2 * half", "half": "if(time < T, 0.5, 25)", "T": 10},
        {"k": "if(days < 5, 1, 50)", "days": "time / 2"},
    ],
)
def test_a_parameter_is_as_good_as_its_formula_in_the_law(run_network, parameters):
    named = run_network(births(parameters), run={"time": 20})
    spelt = run_network(births({}, STEP), run={"time": 20})
    np.testing.assert_array_equal(named["path"], spelt["path"])


SEEN = {"outputs": {"seen": "k"}}
TIMED = {
    "alone": ({"k": STEP}, [], [1] * 10 + [50] * 10),
    "through a clock": (
        {"k": "if(days < 2, 1, 50)", "days": "time / 2"},
        [],
        [1] * 4 + [50] * 16,
    ),
    "its moment is scheduled": (
        {"k": "if(time < T, 1, 50)", "T": 3},
        [setting(5, T=15)],
        [1] * 3 + [50] * 2 + [1] * 10 + [50] * 5,
    ),
    "the schedule brings time in, and takes it out": (
        {"k": "2 * j", "j": 1},
        [setting(4, j="if(time < 8, 2, 3)"), setting(12, j=4), setting(15, j="5 + (time > 17)")],
        [2] * 4 + [4] * 4 + [6] * 4 + [8] * 3 + [10] * 2 + [12] * 3,
    ),
    "initial() holds it": ({"k": "initial(j)", "j": STEP}, [], [1] * 20),
    "initial() outlasts the schedule": (
        {"k": 3},
        [setting(5, k=7), setting(10, k="2 * initial(k)")],
        [3] * 5 + [7] * 5 + [6] * 10,
    ),
}


@pytest.mark.parametrize(("parameters", "schedule", "values"), TIMED.values(), ids=TIMED)
def test_an_output_follows_in_a_run_and_through_sbml(
    course, converted, parameters, schedule, values
):
    network = births(parameters, **SEEN)
    assert course(network, schedule=schedule) == values
    assert course(converted(network, schedule=schedule)) == values


def test_a_sweep_may_give_formulas_of_time(course):
    sweep = {"network.parameters.k": [2, STEP]}
    assert course(births({}, **SEEN), index=0, sweep=sweep) == [2] * 20
    assert course(births({}, **SEEN), index=1, sweep=sweep) == [1] * 10 + [50] * 10


def test_events_read_a_parameter_that_flows(course, converted):
    events = [{"when": "dose >= 12", "set": {"A": "dose + 1"}}]
    network = births({"dose": "2 * time"}, 0, 0, events=events)
    assert course(network, "A") == course(converted(network), "A") == [0] * 6 + [13] * 14


def test_initial_assignments_mean_time_0(course, converted, sbml):
    def edit(model, fill):
        fill(model.createAssignmentRule(), Variable="twice", Math="2 * A")
        fill(model.createInitialAssignment(), Symbol="k", Math="time + A + twice")

    network = sbml({"A": 5}, [("A", "", "k * A")], {"k": 0, "twice": 0}, edit=edit) | SEEN
    network["molecules_per_unit"] = 1
    assert course(network) == course(converted(network)) == [15] * 20


def test_a_species_in_a_parameter_is_its_initial_count_and_warns_once(course):
    network = births({"k": "2 * A"}, start=5, **SEEN)
    (warning,) = said({"network": network, "sweep": {"network.species.A": [1, 2, 3]}})
    assert 'network.parameters.k = "2 * A"' in warning
    assert 'write "2 * initial(A)"' in warning
    assert "define k in network.outputs" in warning
    with pytest.warns(UserWarning, match="count at time 0"):
        assert course(network) == [10] * 20


def test_both_readings_are_silent_and_survive_conversion(course, converted):
    outputs = {"then": "k", "now": "2 * A", "gained": "A - initial(A)"}
    events = [{"when": "time >= 10", "set": {"A": "initial(A + k)"}}]
    network = births({"k": "2 * initial(A)"}, 0, 0, 5, outputs=outputs, events=events)
    for version in network, converted(network):
        assert course(version, "then") == [10] * 20
        assert course(version, "now") == [10] * 10 + [30] * 10
        assert course(version, "gained") == [0] * 10 + [10] * 10
        swept = load_config({"network": version}, {"network.species.A": 7})
        assert build_point(swept).models[0].parameters["k"] == 14


def test_initial_of_a_count_outlasts_the_parameter_that_gave_it(course):
    network = births({"n": 5, "k": "initial(A)"}, start="n", **SEEN)
    assert course(network, schedule=[setting(10, n=8)]) == [5] * 20


def test_other_ways_to_hold_a_changing_value_warn():
    (warning,) = said({"network": births({"k": "total"}, outputs={"total": "A + 1"})})
    assert '"initial(total)"' in warning
    (warning,) = said({"network": births({"k": "late"}, outputs={"late": "time > 1"})})
    assert '"initial(late)"' in warning
    events = [{"when": "A > 3", "set": {"k": 0}}]
    (warning,) = said({"network": births({"k": STEP}, events=events)})
    assert '"if(initial(time) < 10, 1, 50)"' in warning
    (warning,) = said({"network": births({"k": 1}), "schedule": [setting(1, k="A")]})
    assert "schedule.0.set.network.parameters.k" in warning
    (warning,) = said({"network": births({}), "sweep": {"network.parameters.k": [1, "A", "2*A"]}})
    assert "sweep.network.parameters.k" in warning
    assert said({"network": births({"k": "fixed", "j": 2}, outputs={"fixed": "2 * j"})}) == []


def test_initial_is_refused_outside_a_network():
    with pytest.raises(InputError, match=r"degenerate.phi.*initial"):
        load_config({"degenerate": {"phi": "x - initial(x)"}})


def reacting(equation, rate, **more):
    reactions = [{"equation": equation, "rate": rate}]
    network = {"species": {"A": 3, "B": 3}, "parameters": {"k": 1}, "reactions": reactions}
    return {"network": network | more}


@pytest.mark.parametrize(
    ("equation", "rate", "offer"),
    [
        ("A -> 0", "k*A", 'write rate = "k" for mass action, or propensity = "k * A" '),
        ("A -> A + B", "A", 'write rate = "1"'),
        ("A + B -> 0", "k * A * B / 2", 'write rate = "k / 2"'),
        ("A -> 0", "k / (1 + A)", 'write propensity = "k / (1 + A)"'),
        ("2 A -> B", "k * A^2", 'write propensity = "k * A^2"'),
    ],
)
def test_a_rate_that_names_its_reactant_warns(equation, rate, offer):
    (warning,) = said(reacting(equation, rate))
    assert "network.reactions.0.rate" in warning
    assert offer in warning
    kept = warning.rpartition('propensity = "')[2].removesuffix('")')
    spelt = reacting(equation, None, reactions=[{"equation": equation, "propensity": kept}])
    with pytest.warns(UserWarning, match="own reactant"):
        before = build_point(load_config(reacting(equation, rate))).models[0]
    after = build_point(load_config(spelt)).models[0]
    np.testing.assert_allclose(after.propensities([5, 7]), before.propensities([5, 7]))


def test_a_reactant_is_found_behind_other_names():
    (warning,) = said(reacting("A -> 0", "loss", outputs={"loss": "k * n", "n": "A + B"}))
    assert "A through the output loss" in warning
    _, warning = said(reacting("A -> 0", "k", parameters={"k": "2 * A"}))
    assert "A through the parameter k" in warning


@pytest.mark.parametrize(("equation", "rate"), [("A -> 0", "k * B"), ("A -> 0", "k / initial(A)")])
def test_other_rates_are_silent(equation, rate):
    assert said(reacting(equation, rate)) == []


def test_many_warnings_are_cut_short():
    reactions = [{"equation": "A -> 0", "rate": "k * A"}] * 50
    assert "has 40 more" in said(reacting("", None, reactions=reactions))[-1]


def test_the_shipped_configs_are_silent():
    assert [warning for path in CONFIGS.glob("*.toml") for warning in said(path)] == []


def test_the_command_warns_once_with_the_line(cli, tmp_path):
    (tmp_path / "a.toml").write_text(
        '[network]\nspecies = { A = 3 }\nreactions = [{ equation = "A -> 0", rate = "k * A" }]\n'
        "[run]\ntime = 1\n[sweep]\nnetwork.parameters.k = [1, 2, 3]\n"
    )
    assert cli("run", "a.toml").stderr.count("warning: a.toml, line 3: network.reactions.0") == 1


def test_a_stored_config_keeps_its_meaning():
    config = load_config({"network": births({"k": STEP})})
    assert stored_config(config.to_toml(), "new") == config


def test_a_checkpoint_from_when_time_was_held_is_not_spliced(tmp_path):
    path = tmp_path / "old.h5"
    path.write_bytes((ROOT / "tests/data/version-1-held-parameter.h5").read_bytes())
    with switchsim.open_result(path) as old, pytest.warns(UserWarning, match="held it at time 0"):
        held = old.config
    assert held.network.parameters["k"] == "if(initial(time) < 10, 1, 50)"
    following = load_config(held, {"network.parameters.k": STEP})
    refused = pytest.raises(InputError, match=r"cannot be resumed: network.parameters.k was")
    with pytest.warns(UserWarning, match="held it at time 0"), refused:
        switchsim.run(following, path, resume=True)
    another_kernel = pytest.warns(UserWarning, match="another kernel")
    with another_kernel, pytest.warns(UserWarning, match="held it at time 0"):
        resumed = switchsim.run(held, path, resume=True)
    with resumed:
        # About 1 molecule, where following time would give 50.
        assert resumed.complete
        assert resumed.point()["mean"][0] == pytest.approx(1, abs=0.01)
