"""Other simulators, each set up for a network in its best configuration.

`PEERS[name](section)` does the set-up, which is not to be timed, and returns a function
`(time, samples, seed) -> counts[sample, species]` that runs one trajectory from the start.
For a circuit, `circuit_section` gives the network.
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
from switchsim.expressions.tree import Call, Expression, evaluate
from switchsim.model.network.compiled import build_network
from switchsim.model.network.equation import Side
from switchsim.sbml.write import to_sbml

Simulate = Callable[[float, int, int], Floats]


def _laws(section: NetworkSection) -> list[tuple[Side, Side, float | Expression, bool]]:
    """Each reaction, with its constant for the falling factorials if it is mass action."""
    laws = []
    for entry, reaction in zip(section.reactions, build_network(section).reactions, strict=True):
        law, is_mass_action = reaction.law, entry.rate is not None
        if is_mass_action:
            orderings = math.prod(math.factorial(count) for _, count in reaction.reactants)
            law = float(evaluate(law, dict(reaction.reactants))) / orderings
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

    blocks = {
        "parameters": [f"k{at} {law[2]!r}" for at, law in enumerate(laws)],
        "species": [f"{x} {n}" for x, n in zip(network.counted, network.initial, strict=True)],
        "reactions": [f"{listed(law[0])} {listed(law[1])} k{at}" for at, law in enumerate(laws)],
    }
    lines = []
    for title, rows in blocks.items():
        lines += [f"begin {title}", *(f"{at} {x}" for at, x in enumerate(rows, 1)), f"end {title}"]
    return "\n".join([*lines, ""])


def _bngsim(section: NetworkSection, compiled: bool) -> Simulate:
    import bngsim

    if all(entry.rate is not None for entry in section.reactions):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model.net").write_text(_net_file(section))
            model = bngsim.Model.from_net(str(Path(folder, "model.net")))
    else:
        model = bngsim.Model.from_sbml_string(to_sbml(section), defer_jacobian=True)
    simulator = bngsim.Simulator(model, method="ssa", codegen=None if compiled else False)
    columns = [list(model.species_names).index(name) for name in section.species]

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
    "BNGsim": partial(_quietly, _bngsim, compiled=True),
    "BNGsim uncompiled": partial(_quietly, _bngsim, compiled=False),
    "libRoadRunner": partial(_quietly, _roadrunner),
    "COPASI": partial(_quietly, _copasi),
    "GillesPy2": partial(_quietly, _gillespy),
}
