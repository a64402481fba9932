import pytest

from switchsim.simulate.network import NetworkMethod


@pytest.fixture
def run_network(simulate):
    """Run a [network] table, with other tables as keywords, and return its only point."""

    def run_network(network, trajectories=1, workers=1, **tables):
        run = {"trajectories": trajectories, "seed": 1, **tables.pop("run", {"time": 10})}
        return simulate({"network": network, "run": run, **tables}, workers=workers).point()

    return run_network


@pytest.fixture(params=["scan", "atlas", "tree"])
def for_kernel(request, monkeypatch):
    """A function that makes a small network without events run on each kernel in turn."""
    monkeypatch.setattr(NetworkMethod, "name", f"network {request.param}")

    def for_kernel(network):
        idle = [{"equation": "0 -> 0", "rate": 0}] * (25 if request.param == "tree" else 0)
        reactions = [one for reaction in network["reactions"] for one in (*idle, reaction, *idle)]
        return {**network, "reactions": reactions}

    return for_kernel


@pytest.fixture
def sbml(tmp_path):
    """Write a model of our own as SBML, and return the [network] table that names it.

    Species are given by their amount or a dict of attributes, reactions as (reactants, products,
    law, attributes), and `edit` may change the libSBML model further.
    """
    libsbml = pytest.importorskip("libsbml")

    def fill(element, **attributes):
        for key, value in attributes.items():
            value = libsbml.parseL3Formula(value) if key == "Math" else value
            getattr(element, f"set{key}")(value)
        return element

    def sbml(species, reactions=(), parameters=None, size=1, edit=None, level=(3, 2)):
        document = libsbml.SBMLDocument(*level)
        model = document.createModel()
        if level[0] == 2:
            unit = fill(model.createUnitDefinition(), Id="substance").createUnit()
            unit.setKind(libsbml.UNIT_KIND_ITEM)
        fill(model.createCompartment(), Id="cell", Size=size, Constant=True)
        for name, given in species.items():
            usual = {"HasOnlySubstanceUnits": True, "BoundaryCondition": False, "Constant": False}
            given = given if isinstance(given, dict) else {"InitialAmount": given}
            fill(model.createSpecies(), Id=name, Compartment="cell", **usual | given)
        for name, value in (parameters or {}).items():
            fill(model.createParameter(), Id=name, Value=value, Constant=False)
        for number, (reactants, products, law, *more) in enumerate(reactions, 1):
            usual = {"Id": f"R{number}", "Reversible": False, "Fast": False}
            reaction = fill(model.createReaction(), **usual | dict(*more))
            for side, role in (reactants, "Reactant"), (products, "Product"):
                for name in side.split():
                    reference = getattr(reaction, f"create{role}")()
                    fill(reference, Species=name, Stoichiometry=1, Constant=True)
            fill(reaction.createKineticLaw(), Math=law)
        if edit:
            edit(model, fill)
        path = tmp_path / "model.xml"
        path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
        return {"sbml": str(path)}

    return sbml
