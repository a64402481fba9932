"""A whole new kind of model in one module: molecules that pass through the stages of a chain."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar

from switchsim.config.fields import Checked, NonNegative, whole
from switchsim.config.network import NetworkSection
from switchsim.config.section import ModelSection
from switchsim.model.network.compiled import build_network


class ChainSection(ModelSection):
    swept_keys: ClassVar[str] = r"chain\.inflow"
    scheduled_keys: ClassVar[str] = r"chain\.inflow"

    length: Annotated[int, Checked(whole(1, 10))]
    inflow: NonNegative = 1.0


@dataclass(frozen=True)
class Chain:
    kind = "chain"
    has_reactions = True
    has_promoters = False
    similar_scales = True
    exclusive_level = None

    species: tuple
    parameters: dict

    @property
    def outputs(self):
        return {}

    def as_network(self):
        steps = [f"{a} -> {b}" for a, b in pairwise([*self.species, "0"])]
        reactions = [{"equation": f"0 -> {self.species[0]}", "rate": "inflow"}]
        reactions += [{"equation": step, "rate": 1} for step in steps]
        species = dict.fromkeys(self.species, 0)
        section = NetworkSection(species=species, parameters=self.parameters, reactions=reactions)
        return build_network(section)

    def vector_field(self):
        return self.as_network().vector_field()


def chain_of_stage(stage):
    section = stage.config.chain
    names = tuple(f"S{number + 1}" for number in range(section.length))
    return Chain(names, {"inflow": section.inflow})
