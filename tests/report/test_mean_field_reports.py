"""What reports, messages and plots say of a network's rate equations."""

import math
import re
import warnings

import pytest

import switchsim


def network(species, *laws, **keys):
    reactions = [{"equation": equation, "propensity": law} for equation, law in laws]
    return {"species": species, "reactions": reactions, **keys}


def solved(table, trajectories=1, **tables):
    run = {"method": "ode", "time": 10, "trajectories": trajectories, "seed": 1}
    return switchsim.run({"network": table, "run": run, **tables}, workers=1)


DECAY = network({"X": 100, "L": 2}, ("X -> 0", "L * X / 2"), parameters={"k": 1})


@pytest.mark.parametrize("copies", [1, 40])
def test_copies_of_one_solution_tell_no_more_of_a_lifetime(copies):
    fates = {"when": {"high": "X > 60", "low": "X < 10"}}
    result = solved(DECAY, copies, fates=fates)
    found = switchsim.analyze(result)["points"][0]["fates"]
    assert found["lifetime"][0] == pytest.approx(math.log(10))
    assert found["lifetime_error"][0] == 0
    assert found["lifetime_bound"][1] == pytest.approx(10 - math.log(10))
    assert "exponential" not in switchsim.analyze(result, text=True)


def test_the_steps_and_switches_of_one_solution_are_counted_once():
    fates = {"when": {"high": "X > 60", "low": "X < 10"}}
    one, many = (switchsim.analyze(solved(DECAY, n, fates=fates), text=True) for n in (1, 40))
    assert re.search(r", \d+ steps", one)[0] in many
    assert re.search(r"switching +1 switch\b", many)


def test_the_summary_table_counts_switches_as_the_json_does():
    result = solved(DECAY, 3, fates={"when": {"high": "X > 60", "low": "X < 10"}})
    in_table = result.table("summary").set_index("statistic")["value"]["switches"]
    assert in_table == switchsim.analyze(result)["points"][0]["fates"]["switches"] == 3


def test_a_timed_event_is_not_called_a_signal():
    table = DECAY | {"events": [{"when": "time >= 5", "set": {"X": 100}}]}
    text = switchsim.analyze(solved(table), text=True)
    assert "timed by time >= 5" in text
    assert "signal" not in text


def test_another_tools_name_for_a_method_leads_to_ours():
    with pytest.raises(switchsim.InputError, match='did you mean "langevin"'):
        switchsim.load_config({"network": DECAY, "run": {"time": 1, "method": "CLE"}})


def test_an_axis_with_an_output_counts_no_molecules():
    table = DECAY | {"outputs": {"share": "X / 100"}}
    result = switchsim.run({"network": table, "run": {"time": 1, "seed": 1}}, workers=1)
    for species, expected in ("X", "molecules"), ("share", "value"):
        (axes,) = switchsim.plot(result, kind="timecourse", species=[species]).axes
        assert axes.get_ylabel().startswith(expected)


def test_the_names_of_sbml_species_are_listed(sbml):
    species = {"s1": {"InitialAmount": 5, "Name": "[b]Nanog"}, "B": {"InitialAmount": 0}}
    text = switchsim.analyze(solved(sbml(species, [("s1", "B", "s1")])), text=True)
    assert re.search(r'names +s1 is "\[b]Nanog"\s*$', text, re.MULTILINE)


def test_a_plot_has_lines_for_an_ode_and_leaves_out_fixed_species():
    names = list("ABCDEF")
    laws = [(f"{name} -> 0", f"L * {name}") for name in names]
    result = solved(network({"sink": 0, "L": 1, **dict.fromkeys(names, 10)}, *laws))
    (axes,) = switchsim.plot(result).axes
    labels = [line.get_label() for line in axes.lines]
    assert [label for label in labels if label in (*names, "L", "sink")] == names
    (axes,) = switchsim.plot(result, kind="trajectories", species=["L"]).axes
    assert axes.lines[0].get_label() == "L"


def test_a_conserved_sum_names_its_terms():
    names = [f"S{at}" for at in range(8)]
    laws = [(f"{names[at - 1]} -> {name}", names[at - 1]) for at, name in enumerate(names)]
    text = switchsim.theory({"network": network(dict.fromkeys(names, 1), *laws)}, text=True)
    assert f"{' + '.join(names)} = 8" in text


def test_a_screen_counts_the_stable_states_that_are_in_no_fate():
    config = {
        "genes": {"edges": ["A -| B", "B -| A"]},
        "fates": {"when": {"first": "A > 60"}},
        "sweep": {"genes.knockout": ["none", "B"]},
    }
    assert re.search("wild type +bistable +2 +first; 1 in", switchsim.theory(config, text=True))


def test_a_fraction_is_refused_with_the_method_that_takes_it():
    with pytest.raises(switchsim.InputError, match='method = "ode" takes any amount'):
        switchsim.load_config({"network": DECAY}, {"network.species.X": 0.5})


@pytest.fixture
def imported(tmp_path):
    pytest.importorskip("libsbml")
    return {"sbml": str(switchsim.convert({"network": DECAY}, tmp_path / "decay.xml"))}


@pytest.mark.parametrize(
    ("wrong", "right"), [("parameters.L", "species.L"), ("species.k", "parameters.k")]
)
def test_a_name_in_the_wrong_table_is_sent_to_the_right_one(imported, wrong, right):
    for table in DECAY, imported:
        with pytest.raises(switchsim.InputError, match=f"write network.{right}"):
            switchsim.load_config({"network": table}, {f"network.{wrong}": 3})


def test_langevin_says_when_it_takes_fractions_for_molecules(imported):
    config = {"network": imported, "run": {"method": "langevin", "time": 1}}
    with pytest.warns(UserWarning, match='starts "X" at no whole number.*molecules_per_unit'):
        switchsim.load_config(config, {"network.species.X": 0.01})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        switchsim.load_config(config, {"network.species.L": 0.01})
        switchsim.load_config(config, {"network.species.X": 0.01, "run.method": "ode"})
