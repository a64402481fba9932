"""The circuit, spelt out as the N(2N + 3) reactions of a network."""

from typing import Any

import numpy as np

from switchsim.config.network import MAX_SPECIES, NetworkSection
from switchsim.errors import BadKey
from switchsim.model.circuit import Circuit
from switchsim.model.network.equation import equation_text
from switchsim.model.network.reactions import Network, build_network


def circuit_section(circuit: Circuit) -> NetworkSection:
    """The species are the N proteins, the N free promoters, then the bound ones by promoter.

    Every rate is a parameter of its own, even one of 0, so all stages have the same shape.
    """
    n, proteins = circuit.size, circuit.species
    if n * (n + 2) > MAX_SPECIES:
        problem = f"gives {n * (n + 2):,} species as a network; the limit is {MAX_SPECIES:,}"
        raise BadKey("circuit.N", problem, n)
    species = dict(zip(proteins, circuit.initial.tolist(), strict=True))
    parameters: dict[str, float] = {}
    reactions: list[dict[str, Any]] = []

    def add(table: dict[str, Any], name: str, value: float) -> str:
        while name in species or name in parameters:
            name += "_"
        table[name] = value
        return name

    def react(reactants: list[str], products: list[str], name: str, rate: np.float64) -> None:
        sides = (tuple((one, 1) for one in side) for side in (reactants, products))
        constant = add(parameters, name, float(rate))
        reactions.append({"equation": equation_text(*sides), "rate": constant})

    free = [add(species, f"A{i + 1}", int(circuit.promoters[i])) for i in range(n)]
    bound = [[add(species, f"A{i + 1}X{m + 1}", 0) for m in range(n)] for i in range(n)]
    for i, protein in enumerate(proteins):
        react([free[i]], [free[i], protein], f"basal_{i + 1}", circuit.basal[i])
        react([bound[i][i]], [bound[i][i], protein], f"production_{i + 1}", circuit.production[i])
        react([protein], [], f"degradation_{i + 1}", circuit.degradation[i])
        for m, other in enumerate(proteins):
            pair = f"{i + 1}_{m + 1}"
            react([free[i], other], [bound[i][m]], f"binding_{pair}", circuit.binding[i, m])
            react([bound[i][m]], [free[i], other], f"unbinding_{pair}", circuit.unbinding[i, m])
    return NetworkSection.model_validate(
        {"species": species, "parameters": parameters, "reactions": reactions}
    )


def circuit_network(circuit: Circuit) -> Network:
    return build_network(circuit_section(circuit))
