"""The ways of real SBML files. Each is read rightly, with a notice of any liberty, or refused."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import TOLERANCE, z_scores

import switchsim
from switchsim.model.point import build_point
from switchsim.sbml.read import translate

DECAY = [("A", "", "2 * A")]
INPUT = {"BoundaryCondition": True}


def loaded(network, index=0, **tables):
    """The network of a point, and the warnings of loading."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        config = switchsim.load_config({"network": network, **tables})
    return build_point(config, index).model, "\n".join(str(one.message) for one in caught)


def rewritten(network, *replacements):
    path = Path(network["sbml"])
    text = path.read_text()
    for old, new in replacements:
        text, count = re.subn(old, new, text, flags=re.DOTALL)
        assert count, old
    path.write_text(text)
    return network


def in_moles(model, fill):
    fill(model, SubstanceUnits="mole", ExtentUnits="mole")


def advised_size(network):
    with pytest.raises(switchsim.InputError) as refusal:
        loaded(network)
    return float(re.search(r"molecules_per_unit to ([0-9.e+-]+)", str(refusal.value))[1])


def with_stoichiometry(sbml, formula, level, more=lambda model, fill: None):
    def edit(model, fill):
        product = model.getReaction(0).getProduct(0)
        if level[0] == 2:
            fill(product.createStoichiometryMath(), Math=formula)
        else:
            product.setId("n")
            fill(model.createInitialAssignment(), Symbol="n", Math=formula)
        more(model, fill)

    return sbml({"A": 5, "B": 0}, [("A", "B", "A")], {"m": 3}, edit=edit, level=level)


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 2)])
def test_a_rational_stoichiometry_keeps_its_denominator(sbml, level):
    assert loaded(with_stoichiometry(sbml, "(4/2)", level))[0].stoichiometry.tolist() == [[-1, 2]]
    with pytest.raises(switchsim.InputError, match=r"fractional stoichiometry 1\.5"):
        loaded(with_stoichiometry(sbml, "(3/2)", level))


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_a_stoichiometry_follows_its_constant_parameter(sbml, level, tmp_path):
    network = with_stoichiometry(sbml, "2 * m", level)
    sweep = {"network.parameters.m": [1, 4]}
    assert loaded(network)[0].stoichiometry[0, 1] == 6
    assert loaded(network, 1, sweep=sweep)[0].stoichiometry[0, 1] == 8
    with pytest.raises(switchsim.InputError, match=r"parameters\.m: sets a stoichiometry"):
        loaded(network, schedule=[{"time": 1, "set": {"network.parameters.m": 2}}])
    with pytest.raises(switchsim.InputError, match="sets a stoichiometry"):
        switchsim.convert({"network": network, "sweep": sweep}, tmp_path / "swept.toml")
    with pytest.raises(switchsim.InputError, match='stoichiometry for "B" that varies with "A"'):
        loaded(with_stoichiometry(sbml, "A", level))


@pytest.mark.parametrize("amount", [0, 1])
def test_a_placeholder_source_never_runs_out(sbml, run_network, amount):
    def z_of_mean(rate):
        network = sbml({"Nil": amount, "X": 0}, [("Nil", "X", rate), ("X", "Nil", "X")])
        with pytest.warns(UserWarning, match='"Nil", which no law reads; it is held fixed'):
            return z_scores(run_network(network, 1000, run={"time": 8})["final_state"][:, 1], 20)

    assert z_of_mean("20") < TOLERANCE < z_of_mean("21.5")


@pytest.mark.parametrize(("amount", "other_law"), [(50, "X"), (1, "X * Pool")])
def test_a_real_supply_runs_out_with_a_notice(sbml, amount, other_law):
    model, said = loaded(sbml({"Pool": amount, "X": 0}, [("Pool", "X", "3"), ("X", "", other_law)]))
    assert model.stoichiometry[0].tolist() == [-1, 1]
    assert 'uses up "Pool" by a law that ignores it' in said


def test_rounding_that_matters_is_told_at_the_point_where_it_does(sbml):
    def edit(model, fill):
        fill(model.createInitialAssignment(), Symbol="A", Math="k")

    network = sbml({"A": 0}, DECAY, {"k": 0.5}, edit=edit) | {"molecules_per_unit": 100}
    assert loaded(network)[1] == ""
    said = loaded(network, sweep={"network.parameters.k": [0.5, 0.004]})[1]
    assert all(words in said for words in ('"A"', "is rounded", "0.4 molecules", "to 0"))
    assert loaded(network | {"parameters": {"k": 0.004}, "species": {"A": 1}})[1] == ""


@pytest.mark.parametrize(("size", "amount"), [(None, 0.5), (1, 0.5), (100, 0.004), (10, 0.25)])
def test_a_fixed_input_may_be_fractional(sbml, run_network, size, amount):
    species = {"L": {"InitialAmount": amount, **INPUT}, "X": 0}
    network = sbml(species, [("", "X", "10 * L")]) | {"molecules_per_unit": size}
    final = run_network(network, 500)["final_state"]
    molecules = amount * (size or 1)
    assert final[:, 0] == pytest.approx(molecules)
    made = final[:, 1]
    assert z_scores(made, 100 * molecules) < TOLERANCE < z_scores(made, 110 * molecules)


@pytest.mark.parametrize("amount", [0.25, 2000.5])
def test_a_written_input_may_be_fractional_and_swept(for_kernel, simulate, amount):
    reactions = [{"equation": "G -> G + X", "rate": "k"}, {"equation": "X -> 0", "rate": 1}]
    network = {"species": {"G": 1, "X": 0}, "parameters": {"k": 4 / amount}, "reactions": reactions}
    config = {"network": for_kernel(network), "sweep": {"network.species.G": [amount]}}
    law = switchsim.exact(config | {"network": network})["points"][0]
    assert law["mean"] == pytest.approx([amount, 4])
    result = simulate(config | {"run": {"time": 9, "trajectories": 400, "seed": 1}})
    assert z_scores(result.point()["final_state"][:, 1], 4) < TOLERANCE
    assert switchsim.analyze(result)["points"][0]["mean"][0] == pytest.approx(amount)
    with pytest.raises(switchsim.InputError, match=r"species\.X = 0\.5: must be a whole number"):
        switchsim.load_config(config, {"network.species.X": 0.5})


def test_an_event_may_set_an_input_to_a_fraction(sbml, run_network):
    def edit(model, fill):
        event = fill(model.createEvent(), UseValuesFromTriggerTime=True)
        fill(event.createTrigger(), Math="time >= 5", InitialValue=False, Persistent=True)
        fill(event.createEventAssignment(), Variable="L", Math="0.3")

    species = {"L": {"InitialAmount": 0, **INPUT}, "X": 0}
    point = run_network(sbml(species, [("", "X", "10 * L")], edit=edit), 500)
    assert point.species == ("X", "L")
    assert point["path"][0, [0, -1], 1].tolist() == [0, 0.3]
    assert z_scores(point["final_state"][:, 0], 15) < TOLERANCE


def test_a_laws_own_units_are_converted_or_refused(sbml):
    def with_units(substance):
        def edit(model, fill):
            minute = fill(model.createUnitDefinition(), Id="minute").createUnit()
            fill(minute, Kind=pytest.importorskip("libsbml").UNIT_KIND_SECOND, Multiplier=60)
            kilo = fill(model.createUnitDefinition(), Id="kilo").createUnit()
            fill(kilo, Kind=model.getUnitDefinition(0).getUnit(0).getKind(), Scale=3)
            fill(model.getReaction(0).getKineticLaw(), TimeUnits="minute", SubstanceUnits=substance)

        return sbml({"A": 3}, DECAY, edit=edit, level=(2, 1))

    model, said = loaded(with_units("kilo"))
    assert model.propensities(model.initial) == pytest.approx([100])
    assert 'law of "R1" units of its own; it is converted' in said
    with pytest.raises(switchsim.InputError, match="units of its own, which cannot be converted"):
        loaded(with_units("gram"))


def test_level_3_gets_notices_for_what_it_leaves_out(sbml):
    network = rewritten(sbml({"A": 5}, DECAY), (' stoichiometry="1"', ""))
    said = loaded(network)[1]
    assert "declares no unit of substance;" in said
    assert 'no stoichiometry in "R1"; 1 is used' in said
    assert "unit of substance" not in loaded(network | {"molecules_per_unit": 1})[1]


LAYOUT = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1"'


@pytest.mark.parametrize(
    ("level", "old", "new", "notice"),
    [
        ((2, 4), "<sbml ", f'<sbml {LAYOUT} layout:required="false" ', "layout markup"),
        ((2, 1), "<kineticLaw", "<listOfProducts/><kineticLaw", "an empty list"),
        ((3, 1), "<listOfReactions", "<listOfRules/><listOfReactions", "an empty list"),
        ((3, 1), ' (constant|boundaryCondition|fast)="\\w+"', "", "no fast, read as false"),
        ((3, 2), ' constant="\\w+"', "", r"no constant \(line 5\)"),
        ((2, 4), 'reaction id="R1"', 'reaction name="A decays"', "no id"),
        ((3, 2), 'species id="A"', 'species name="A"', "no id"),
        ((2, 4), "<model", '<model metaid="1 2"', "annotations"),
    ],
)
def test_an_error_beside_the_mathematics_is_one_notice(sbml, level, old, new, notice):
    model, said = loaded(rewritten(sbml({"A": 5}, DECAY, level=level), (old, new)))
    assert (model.species, model.propensities(model.initial)) == (("A",), 10)
    assert len(re.findall(f"not quite valid.*{notice}", said)) == 1


def test_a_local_parameter_with_only_a_name_still_hides_a_global_one(sbml):
    def edit(model, fill):
        fill(model.getReaction(0).getKineticLaw().createLocalParameter(), Id="k", Value=2)

    network = sbml({"A": 5}, [("A", "", "k * A")], {"k": 7}, edit=edit)
    model = loaded(rewritten(network, ("localParameter id=", "localParameter name=")))[0]
    assert model.propensities(model.initial) == 10


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("stoichiometry=", "stoichometry="),
        ('species="A"', ""),
        ('compartment="cell"', ""),
        ('boundaryCondition="false"', 'boundaryCondition="no"'),
        ("<times/>", "<thymes/>"),
    ],
)
def test_an_error_that_may_touch_it_is_refused(sbml, old, new):
    with pytest.raises(switchsim.InputError, match="not valid SBML"):
        loaded(rewritten(sbml({"A": 5}, DECAY), (old, new)))


@pytest.mark.parametrize(
    ("species", "reactions", "edit", "given", "size"),
    [
        ({"A": 0.03}, DECAY, None, None, 1e5),
        ({"A": 0.03}, DECAY, None, 6.022e23, 1e5),
        ({"A": 0.03}, DECAY, in_moles, None, 1e5),
        ({"A": 1e-21}, DECAY, in_moles, None, 6.02214076e23),
        ({"A": 0}, [("", "A", "1e-6"), ("A", "", "A / 500")], in_moles, None, 1e7),
        ({"A": 20, "B": 0.002}, [("A", "B", "A")], None, None, 1e3),
    ],
)
def test_the_advised_system_size_works(sbml, species, reactions, edit, given, size):
    network = sbml(species, reactions, edit=edit) | {"molecules_per_unit": given}
    assert advised_size(network) == size
    assert loaded(network | {"molecules_per_unit": size})[1] == ""


def test_a_count_that_is_too_large_is_called_so(sbml):
    with pytest.raises(switchsim.InputError, match=r"6\.022e\+21, which is too large a count"):
        loaded(sbml({"A": 0.01}, DECAY) | {"molecules_per_unit": 6.022e23})


def test_a_long_chain_of_constant_rules_is_no_obstacle(sbml):
    def edit(model, fill):
        for at in range(1, 120):
            fill(model.createAssignmentRule(), Variable=f"k{at}", Math=f"k{at - 1} + 1")

    parameters = {f"k{at}": 1 for at in range(120)}
    model = loaded(sbml({"A": 0}, [("", "A", "k119")], parameters, edit=edit))[0]
    assert model.propensities(model.initial) == 120


def test_a_model_of_rules_alone_is_called_so(sbml):
    def edit(model, fill):
        fill(model.createAssignmentRule(), Variable="A", Math="2")

    with pytest.raises(switchsim.InputError, match="every species set by an assignment rule"):
        loaded(sbml({"A": 0}, edit=edit))


def test_the_rate_equations_are_the_files_own(sbml):
    def edit(model, fill):
        in_moles(model, fill)
        fill(model.getReaction(0).getProduct(0), Stoichiometry=0.5)

    laws = [("A", "B", "(A - B)^3", {"Reversible": True}), ("Nil", "A", "2 - A")]
    text = Path(sbml({"A": 0.3, "B": 0, "Nil": 0}, laws, edit=edit)["sbml"]).read_text()
    table = translate(text, 10, discrete=False).table
    assert table["species"] == {"A": "0.3 * 10", "B": "0 * 10", "Nil": "0 * 10"}
    assert [(one["equation"], one["propensity"]) for one in table["reactions"]] == [
        ("A -> 0.5 B", "10 * (A / 10 - B / 10)^3"),
        ("Nil -> A", "10 * (2 - A / 10)"),
    ]


def test_each_command_gives_a_notice_once(sbml, cli, tmp_path):
    network = sbml({"Nil": 0, "X": 0}, [("Nil", "X", "k"), ("X", "", "X")], {"k": 5})
    (tmp_path / "a.toml").write_text(
        f"[network]\nsbml = '{network['sbml']}'\n[run]\ntime = 2\n"
        "[sweep]\nnetwork.parameters.k = [1, 2]"
    )
    assert cli("run", "a.toml").stderr.count('"Nil"') == 1
    with pytest.warns(UserWarning, match="the SBML model") as said:
        switchsim.convert(tmp_path / "model.xml", tmp_path / "b.toml")
    assert sum('"Nil"' in str(one.message) for one in said) == 1
    result = tmp_path / "a.h5"
    for point in None, 1:
        assert switchsim.analyze(result, point=point, text=True).count('"Nil"') == 1
    assert '"Nil"' in switchsim.analyze(result)["points"][0]["notices"][0]


@pytest.mark.filterwarnings("ignore:the SBML model")
@pytest.mark.parametrize(
    ("species", "reactions", "size", "fault"),
    [
        ({"A": 9, "B": 0}, [("A", "B", "A - B", {"Reversible": True})], 10, None),
        ({"A": 9, "B": 0}, [("A", "B", "A - B")], None, 'net law of "R1" one way'),
        ({"A": 1, "B": 0}, [("A", "B", "1")], None, 'source "A" run out'),
        ({"A": 0.25, "B": 0}, [("", "B", "A")], 10, 'rounded the fixed input "A"'),
        ({"A": 250.25, "B": 0}, [("", "B", "A")], 10, None),
    ],
)
def test_an_earlier_run_goes_on_unless_misread(
    sbml, tmp_path, monkeypatch, species, reactions, size, fault
):
    network = sbml(species, reactions) | {"molecules_per_unit": size}
    config = {"network": network, "run": {"time": 1, "trajectories": 2, "seed": 1}}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("switchsim.config.schema.SECOND_READING", "")
        old = switchsim.run(config, shard="0/2").save(tmp_path / "old.h5")
    new = switchsim.run(config, shard="1/2").save(tmp_path / "new.h5")
    notices = switchsim.analyze(old)["points"][0]["notices"]
    assert any("misread" in notice for notice in notices) == bool(fault)
    if fault is None:
        switchsim.merge([old, new], tmp_path / "all.h5")
        more = switchsim.load_config(config, {"run.trajectories": 4})
        with switchsim.run(more, old, shard="0/2", resume=True) as result:
            np.testing.assert_array_equal(result.point()["trajectory"], [0, 2])
        return
    with pytest.raises(switchsim.InputError, match=f"cannot be resumed.*{fault}"):
        switchsim.run(config, old, shard="0/2", resume=True)
    with pytest.raises(switchsim.InputError, match=f"old.h5 holds another model.*{fault}"):
        switchsim.merge([old, new], tmp_path / "all.h5")
