"""Other simulators, each set up for a network in its best configuration.

`PEERS[name](section)` does the set-up, which is not to be timed, and returns a function
`(time, samples, seed) -> counts[sample, species]` that runs one trajectory from the start.
`forms` gives the sections to try.
"""

import math
import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.network import NetworkSection
from switchsim.expressions.parser import to_text
from switchsim.expressions.tree import Call, Expression, evaluate, replace
from switchsim.model.network.compiled import build_network
from switchsim.model.network.equation import Side
from switchsim.model.network.reactions import Network
from switchsim.sbml.write import to_sbml

Simulate = Callable[[float, int, int], Floats]

_MAX_MULTIPLIED_POWER = 4


def forms(network: Network) -> dict[str, NetworkSection]:
    """The reactions alone, with numbers for parameters and with names that every peer reads.

    Some are quicker if whole powers are multiplied out, so that is a second form.
    """
    names = {name: f"x{at}" for at, name in enumerate(network.counted)}

    def side(terms: Side) -> str:
        return " + ".join(f"{count} {names[name]}" for name, count in terms) or "0"

    def section(write: Callable[[Expression], str]) -> NetworkSection:
        reactions = []
        for reactants, products, law, is_mass_action in _laws(network.section):
            entry: dict[str, Any] = {"equation": f"{side(reactants)} -> {side(products)}"}
            if is_mass_action:
                entry["rate"] = law * _orderings(reactants)
            else:
                entry["propensity"] = write(replace(law, names))
            reactions.append(entry)
        species = dict(zip(names.values(), network.initial.tolist(), strict=True))
        return NetworkSection.model_validate({"species": species, "reactions": reactions})

    written = section(to_text)
    multiplied = section(lambda law: to_text(_multiplied_out(law)))
    if multiplied == written:
        return {"as written": written}
    return {"as written": written, "multiplied out": multiplied}


def _multiplied_out(law: Expression) -> Expression:
    if not isinstance(law, Call):
        return law
    arguments = tuple(map(_multiplied_out, law.arguments))
    if law.function == "^" and arguments[1] in range(2, _MAX_MULTIPLIED_POWER + 1):
        return Call("*", tuple(arguments[0] for _ in range(int(arguments[1]))))
    return Call(law.function, arguments)


def _orderings(reactants: Side) -> int:
    return math.prod(math.factorial(count) for _, count in reactants)


def _laws(section: NetworkSection) -> list[tuple[Side, Side, float | Expression, bool]]:
    """Each reaction, with its constant for the falling factorials if it is mass action."""
    laws = []
    for entry, reaction in zip(section.reactions, build_network(section).reactions, strict=True):
        law, is_mass_action = reaction.law, entry.rate is not None
        if is_mass_action:
            law = float(evaluate(law, dict(reaction.reactants))) / _orderings(reaction.reactants)
        laws.append((reaction.reactants, reaction.products, law, is_mass_action))
    return laws


def _plain(law: Expression) -> str:
    """With every operation in brackets and no sign in front, which any parser reads alike."""
    if not isinstance(law, Call):
        return f"(0 - {-law!r})" if isinstance(law, float) and law < 0 else to_text(law)
    terms = list(map(_plain, law.arguments))
    return f"(0 - {terms[0]})" if law.function == "neg" else f"({f' {law.function} '.join(terms)})"


def _rebop(section: NetworkSection, sparse: bool) -> Simulate:
    import rebop

    network, system = build_network(section), rebop.Gillespie()
    for reactants, products, law, is_mass_action in _laws(section):
        sides = ([x for x, count in side for _ in range(count)] for side in (reactants, products))
        system.add_reaction(law if is_mass_action else _plain(law), *sides)
    # Its inner object, since the public method also builds an xarray for every trajectory.
    system.gillespie.set_init(dict(zip(network.counted, network.initial.tolist(), strict=True)))

    def simulate(time: float, samples: int, seed: int) -> Floats:
        _, counts = system.gillespie.run(time, samples - 1, params={}, seed=seed, sparse=sparse)
        return np.array([counts[name] for name in network.counted], float).T

    return simulate


def _net_file(section: NetworkSection) -> str:
    """BioNetGen's own format. From SBML, BNGsim does not always see that a law is mass action."""
    network, laws = build_network(section), _laws(section)
    number = {name: str(at) for at, name in enumerate(network.counted, 1)}

    def listed(side: Side) -> str:
        return ",".join(number[name] for name, count in side for _ in range(count)) or "0"

    constants = []
    functions = []
    reactions = []
    for at, (reactants, products, law, is_mass_action) in enumerate(laws):
        if is_mass_action:
            constants.append(f"k{at} {law!r}")
        else:
            functions.append(f"k{at}() {_plain(law).replace(' ', '')}")
        reactions.append(f"{listed(reactants)} {listed(products)} k{at}")
    blocks = {
        "parameters": constants,
        "functions": functions,
        "species": [f"{x}() {n}" for x, n in zip(network.counted, network.initial, strict=True)],
        "reactions": reactions,
        "groups": [f"{name} {at}" for name, at in number.items()] if functions else [],
    }
    lines = []
    for title, rows in blocks.items():
        lines += [f"begin {title}", *(f"{at} {x}" for at, x in enumerate(rows, 1)), f"end {title}"]
    return "\n".join([*lines, ""])


def _bngsim(section: NetworkSection, compiled: bool, from_sbml: bool) -> Simulate:
    import bngsim

    # In its own format, a function is multiplied by the counts of the reactants.
    fits = all(is_mass_action or not reactants for reactants, *_, is_mass_action in _laws(section))
    if fits and not from_sbml:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model.net").write_text(_net_file(section))
            model = bngsim.Model.from_net(str(Path(folder, "model.net")))
    else:
        model = bngsim.Model.from_sbml_string(to_sbml(section), defer_jacobian=True)
    simulator = bngsim.Simulator(model, method="ssa", codegen=None if compiled else False)
    names = [name.removesuffix("()") for name in model.species_names]
    columns = [names.index(name) for name in section.species]

    def simulate(time: float, samples: int, seed: int) -> Floats:
        result = simulator.run((0, time), samples, seed=seed, start="initial")
        return np.asarray(result.species)[:, columns]

    return simulate


def _roadrunner(section: NetworkSection) -> Simulate:
    import roadrunner

    runner = roadrunner.RoadRunner(to_sbml(section))
    runner.integrator = "gillespie"
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = list(section.species)

    def simulate(time: float, samples: int, seed: int) -> Floats:
        runner.resetAll()
        runner.integrator.seed = seed
        return np.array(runner.simulate(0, time, samples))

    return simulate


def _copasi(section: NetworkSection) -> Simulate:
    import basico

    model = basico.load_model_from_string(to_sbml(section))
    method = {"name": "Stochastic (Direct method)", "Max Internal Steps": 2**31 - 1}

    def simulate(time: float, samples: int, seed: int) -> Floats:
        settings = {"method": method | {"Use Random Seed": True, "Random Seed": seed}}
        table = basico.run_time_course(
            duration=time,
            intervals=samples - 1,
            automatic=False,
            method="directMethod",
            settings=settings,
            use_numbers=True,
            use_sbml_id=True,
            model=model,
        )
        return np.asarray(table[list(section.species)], float)

    return simulate


def _gillespy(section: NetworkSection) -> Simulate:
    # It builds its solver with the scons that is installed beside Python.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    import gillespy2

    network, model = build_network(section), gillespy2.Model(name="benchmark")
    for name, count in zip(network.counted, network.initial.tolist(), strict=True):
        model.add_species(gillespy2.Species(name=name, initial_value=count, mode="discrete"))
    for number, reaction in enumerate(network.reactions):
        sides = {"reactants": dict(reaction.reactants), "products": dict(reaction.products)}
        law = _plain(reaction.law).replace("^", "**")
        model.add_reaction(gillespy2.Reaction(f"r{number}", propensity_function=law, **sides))
    solver = gillespy2.SSACSolver(model=model, variable=False)

    def simulate(time: float, samples: int, seed: int) -> Floats:
        solver.model.timespan(gillespy2.TimeSpan.linspace(t=time, num_points=samples))
        result = solver.run(t=time, seed=seed + 1)
        return np.array([result[name] for name in network.counted], float).T

    return simulate


def _quietly(set_up: Callable[..., Simulate], section: NetworkSection, **options: Any) -> Simulate:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        simulate = set_up(section, **options)
        simulate(1e-9, 2, 1)  # some leave part of their set-up to the first run
    return simulate


PEERS: dict[str, Callable[[NetworkSection], Simulate]] = {
    "rebop sparse": partial(_quietly, _rebop, sparse=True),
    "rebop dense": partial(_quietly, _rebop, sparse=False),
    "BNGsim compiled": partial(_quietly, _bngsim, compiled=True, from_sbml=False),
    "BNGsim uncompiled": partial(_quietly, _bngsim, compiled=False, from_sbml=False),
    "BNGsim from SBML": partial(_quietly, _bngsim, compiled=True, from_sbml=True),
    "libRoadRunner": partial(_quietly, _roadrunner),
    "COPASI": partial(_quietly, _copasi),
    "GillesPy2": partial(_quietly, _gillespy),
}
