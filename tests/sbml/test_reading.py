import sys
from pathlib import Path

import numpy as np
import pytest

import switchsim
from switchsim.model.point import build_point
from switchsim.sbml.read import translate

COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
LEVELS = [(2, 1), (2, 4), (3, 1), (3, 2)]
DECAY = [("A", "", "2 * A")]


def built(network, **tables):
    return build_point(switchsim.load_config({"network": network, **tables})).models[-1]


def rates(network):
    model = built(network)
    return model.propensities(model.initial).tolist()


def event(model, fill, when, variable, value):
    made = fill(model.createEvent(), Id="pulse", UseValuesFromTriggerTime=True)
    fill(made.createTrigger(), Math=when, InitialValue=False, Persistent=True)
    fill(made.createEventAssignment(), Variable=variable, Math=value)
    return made


@pytest.mark.parametrize("level", LEVELS)
def test_concentrations_and_compartment_sizes(sbml, level):
    species = {
        "A": {"InitialConcentration": 250, "HasOnlySubstanceUnits": False},
        "B": {"InitialAmount": 4, "HasOnlySubstanceUnits": False},
        "C": {"InitialConcentration": 70},
    }
    laws = [("A", "", "cell * A"), ("B", "", "B"), ("C", "", "C")]
    network = sbml(species, laws, size=0.09999999999999998, level=level)
    assert built(network).initial.tolist() == [25, 4, 7]
    assert rates(network) == pytest.approx([25, 40, 7])


@pytest.mark.parametrize("level", LEVELS)
def test_local_parameters_shadow_and_functions_expand(sbml, level):
    def edit(model, fill):
        fill(model.createFunctionDefinition(), Id="minus", Math="lambda(k, A, k - A)")
        fill(model.createFunctionDefinition(), Id="f", Math="lambda(A, k, minus(A, k))")
        for number, value in enumerate([3, 5]):
            law = model.getReaction(number).getKineticLaw()
            create = law.createParameter if level[0] == 2 else law.createLocalParameter
            fill(create(), Id="k", Value=value)

    laws = [("A", "", "k"), ("A", "", "f(A, k)"), ("A A", "", "k")]
    network = sbml({"A": 50}, laws, {"k": 7}, edit=edit, level=level)
    assert rates(network) == [3, 45, 7]
    assert rates(network | {"parameters": {"R1_k": 1, "k": 2}}) == [1, 45, 2]
    assert built(network).stoichiometry.ravel().tolist() == [-1, -1, -2]


@pytest.mark.parametrize("level", LEVELS[1:])
def test_boundaries_assignments_rules_and_events(sbml, run_network, level):
    def edit(model, fill):
        fill(model.createInitialAssignment(), Symbol="A", Math="3 * k")
        fill(model.createInitialAssignment(), Symbol="k", Math="S + 1")
        fill(model.createAssignmentRule(), Variable="total", Math="A + Y")
        fill(model.createAssignmentRule(), Variable="Y", Math="A / 4")
        event(model, fill, "time >= 5", "S", "S + 4")

    species = {
        "A": 0,
        "S": {"InitialAmount": 0, "BoundaryCondition": True},
        "K": {"InitialAmount": 2, "BoundaryCondition": True, "Constant": True},
        "Y": {"HasOnlySubstanceUnits": False},
    }
    laws = [("A S", "K", "100 * A")]
    point = run_network(sbml(species, laws, {"k": 0, "total": 0}, 2, edit, level))
    assert point.species == ("A", "S", "K", "Y", "total")
    assert point["path"][0, [0, -1]].tolist() == [[3, 0, 2, 1.5, 3.75], [0, 4, 2, 0, 0]]


@pytest.mark.parametrize(
    ("law", "value"),
    [
        ("piecewise(1, A < 2, 2, A < 5, 3)", 2),
        ("root(3, 2 * A) + sqrt(A) + log(2, A) + log10(100) + ln(exponentiale)", 9),
        ("piecewise(1, xor(A > 1, A > 2, true) && 1 < A < 5, 0)", 1),
        ("rem(7, A) + quotient(7, A) + factorial(A) + ceil(pi) + max(A, 1, 9)", 41),
        ("sec(A)^2 - tan(A)^2 + arcsinh(sinh(A)) + arccot(1) * 4 / pi", 6),
        ("R2 * 2e-1", 1),
        pytest.param("A" + " + A - A" * 300, 4, id="long"),
    ],
)
def test_mathml(sbml, law, value):
    assert rates(sbml({"A": 4}, [("", "A", law), ("", "A", "5")]))[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("reactants", "products", "law", "expected"),
    [
        ("A", "B", "2 * A - 3 * B", [20, 12]),
        ("A", "B", "cell * (-3 * B + 2 * A) / 2", [10, 6]),
        ("A A", "B", "A * (A - 1) / 2 - B", [45, 4]),
        ("A", "B", "(A - B / 2) / (6 + A + B)", [0.5, 0.1]),
        ("", "B", "7 - B", [7, 4]),
        ("A A", "", "A * (A - 1)", [90]),
        ("A", "B", "2 * A", [20]),
        ("A", "B", "A * (1 - B / A)", [10, 4]),
        ("A", "B", "(A - B) * (A - 2)", None),
        ("A", "B", "(A - B)^3", None),
        ("A", "B", "B - A", None),
        ("A", "B", "A - 3", None),
    ],
)
def test_a_reversible_reaction_is_split_or_refused(sbml, reactants, products, law, expected):
    network = sbml({"A": 10, "B": 4}, [(reactants, products, law, {"Reversible": True})])
    if expected is None:
        with pytest.raises(switchsim.InputError, match='reaction "R1" is reversible'):
            built(network)
    else:
        assert rates(network) == pytest.approx(expected)
        assert len(expected) == 1 or not built(network).stoichiometry.sum(axis=0).any()


def law(text):
    return lambda m, fill: fill(m.getReaction(0).getKineticLaw(), Math=text)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m, fill: fill(m.createRateRule(), Variable="k", Math="1"), 'rate rule for "k"'),
        (lambda m, fill: fill(m.createAlgebraicRule(), Math="k - 1"), "algebraic rule"),
        (lambda m, fill: fill(m.createConstraint(), Math="A > 0"), "constraint"),
        (
            lambda m, fill: fill(event(m, fill, "A < 2", "A", "9").createDelay(), Math="1"),
            'event "pulse" has a delay',
        ),
        (law("delay(A, 1)"), 'reaction "R1" uses delay'),
        (law("A * missing"), '"missing", which the model does not define'),
        (law("R1"), "its own rate"),
        (
            lambda m, fill: fill(m.getReaction(0).getReactant(0), Stoichiometry=0.5),
            'reaction "R1" has the fractional stoichiometry 0.5',
        ),
        (lambda m, fill: fill(m.getReaction(0), Fast=True), "fast"),
        (lambda m, fill: m.getReaction(0).unsetKineticLaw(), "no kinetic law"),
        (lambda m, fill: fill(m, ConversionFactor="k"), "conversion factor"),
        (lambda m, fill: m.getParameter(0).unsetValue(), 'parameter "k": has no value'),
        (lambda m, fill: fill(m, SubstanceUnits="mole"), "moles.*molecules_per_unit to 1000,"),
        (lambda m, fill: fill(m.getSpecies(0), InitialAmount=2.5), 'species "A".*whole.*set net'),
        (lambda m, fill: fill(m.getSpecies(0), InitialAmount=1e-21), "molecules_per_unit"),
        (
            lambda m, fill: (
                m.getSBMLDocument().enablePackage(COMP, "comp", True)
                or m.getSBMLDocument().setPackageRequired("comp", True)
            ),
            'requires the package "comp"',
        ),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(sbml, edit, message):
    with pytest.raises(switchsim.InputError, match=message):
        built(sbml({"A": 5}, DECAY, {"k": 1}, edit=edit, level=(3, 1)))


def test_moles_are_converted_on_request(sbml):
    network = sbml(
        {"A": 1e-21},
        [("A A", "", "1e20 * A^2")],
        edit=lambda m, fill: fill(m, SubstanceUnits="mole"),
    ) | {"molecules_per_unit": 6.022e23}
    assert built(network).initial == 602
    assert rates(network) == pytest.approx([1e20 * 602**2 / 6.022e23])


def test_sweeps_and_schedules_reach_the_model_by_name(sbml):
    network = sbml({"A": 5}, [("A", "", "k * A")], {"k": 1})
    schedule = [{"time": 1, "set": {"network.parameters.k": 3}}]
    assert built(network, schedule=schedule).propensities([2]) == 6
    assert built(network, sweep={"network.species.A": [9, 8]}).initial == 9
    with pytest.raises(switchsim.InputError, match=r"parameters\.K.*did you mean k"):
        built(network, sweep={"network.parameters.K": [1, 2]})


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: ("\n " + text).encode(),
        lambda text: text.partition("?>")[2].encode(),
    ],
)
def test_files_as_people_save_them(sbml, save):
    network = sbml({"A": {"InitialAmount": 5, "Name": "Protéine"}}, DECAY)
    path = Path(network["sbml"])
    path.write_bytes(save(path.read_text("utf-8")))
    assert rates(network) == [10]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("> 2 <", "> 2,5 <", r'line \d+: cannot read the number "2,5"'),
        ('Amount="5"', 'Amount="5,0"', "decimal point"),
        ('Amount="5"', "Amount=“5”", "curly quotes"),
        ("</sbml>", "", "not well-formed"),
        ("<sbml ", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml ', "XML entity"),
        ("listOfSpecies", "listOfSpices", "not valid SBML"),
        pytest.param("<times/>", "<apply>" * 10**5, "nested more than", id="deep"),
    ],
)
def test_damaged_files_are_refused(sbml, old, new, message):
    network = sbml({"A": 5}, DECAY)
    path = Path(network["sbml"])
    path.write_text(path.read_text().replace(old, new), encoding="utf-8")
    with pytest.raises(switchsim.InputError, match=message):
        built(network)


def test_a_result_embeds_its_model_and_needs_no_libsbml(sbml, simulate, monkeypatch):
    network = sbml({"A": 5}, DECAY)
    config = {"network": network, "run": {"time": 1, "trajectories": 4, "seed": 1}}
    result = simulate(config)
    Path(network["sbml"]).unlink()
    with switchsim.run(result.config, result.path.with_name("again.h5")) as again:
        np.testing.assert_array_equal(again.point()["path"], result.point()["path"])
    monkeypatch.setitem(sys.modules, "libsbml", None)
    translate.cache_clear()
    assert switchsim.analyze(result.path)["complete"]
    with pytest.raises(switchsim.InputError, match="pip install python-libsbml"):
        switchsim.run(result.config, result.path.with_name("third.h5"))
