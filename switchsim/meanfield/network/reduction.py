"""Which species of a network have equations to solve, and which reactions take part in them.

Each of the others would add an eigenvalue of 0 that says nothing about stability.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from switchsim.arrays import Floats, Ints
from switchsim.config.formulas import TIME
from switchsim.expressions.tree import Expression, evaluate, names_in, substitute
from switchsim.expressions.zeros import is_zero
from switchsim.model.network.conservation import Conservation, conservation_laws
from switchsim.model.network.reactions import Network

Mask = NDArray[np.bool_]


class Held(NamedTuple):
    """A stage's network, with its clock stopped and none of its events firing."""

    network: Network
    time: float
    initial: Floats  # the amounts with which the first stage begins
    start_values: Mapping[str, float] = {}  # for variables, in the place of the network's own

    @property
    def variables(self) -> dict[str, float]:
        own = self.network.variables.items()
        values = {name: self.start_values.get(name, value) for name, value in own}
        for name, switch in self.network.switches.items():
            known = {**self.network.start, **values, TIME: self.time}
            values[name] = float(evaluate(switch.trigger, known))
        return values


@dataclass(frozen=True, eq=False)
class Reduction:
    """Any species that is in neither list keeps its initial amount."""

    reactions: Ints  # those that can fire
    moving: Ints  # species that change, and that some law depends on
    products: Ints  # species that change, and that no law depends on
    conservation: Conservation  # among the moving species


def reduction_of(cases: Sequence[Held]) -> Reduction:
    """One that serves all of these, which are stages or sweep points with the same reactions."""
    network = cases[0].network
    stoichiometry = network.stoichiometry
    starts_empty = np.all([case.initial == 0 for case in cases], axis=0)
    laws = [_with_held_values(case) for case in cases]
    can_fire = stoichiometry.any(axis=1)
    while True:
        absent = _never_present(stoichiometry[can_fire], starts_empty)
        names = {network.counted[at] for at in np.flatnonzero(absent)}
        vanishes = [[is_zero(law, names) for law in of_case] for of_case in laws]
        still_can = can_fire & ~np.array(vanishes, bool).all(axis=0)
        if np.array_equal(still_can, can_fire):
            break
        can_fire = still_can

    reactions = np.flatnonzero(can_fire)
    read = {name for of_case in laws for at in reactions for name in names_in(of_case[at])}
    is_read = np.array([name in read for name in network.counted], bool)
    changes = stoichiometry[reactions].any(axis=0) & ~absent
    moving = np.flatnonzero(changes & is_read)
    conservation = conservation_laws(stoichiometry[np.ix_(reactions, moving)])
    return Reduction(reactions, moving, np.flatnonzero(changes & ~is_read), conservation)


def _with_held_values(case: Held) -> list[Expression]:
    values: Mapping[str, float] = {**case.variables, TIME: case.time}
    return [
        law if values.keys().isdisjoint(names_in(law)) else substitute(law, values)
        for law in case.network.vector_field().laws
    ]


def _never_present(stoichiometry: Ints, starts_empty: Mask) -> Mask:
    """The species that no reaction changes from 0, or that share in a conserved total of 0."""
    laws = conservation_laws(stoichiometry).laws
    absent = np.zeros_like(starts_empty)
    if not laws[:, starts_empty].any():
        return absent
    # Find the most species that can gain, with no total changed and no empty species losing.
    size = len(starts_empty)
    empty = np.eye(size)[starts_empty]
    gains = np.eye(len(empty))
    solved = linprog(
        c=np.concatenate([np.zeros(size), -np.ones(len(empty))]),
        A_ub=np.hstack([-empty, gains]),
        b_ub=np.zeros(len(empty)),
        A_eq=np.hstack([laws, np.zeros((len(laws), len(empty)))]),
        b_eq=np.zeros(len(laws)),
        bounds=[(None, None)] * size + [(0, 1)] * len(empty),
    )
    if solved.x is not None:
        absent[starts_empty] = solved.x[size:] < 0.5  # each gain comes out as 0 or 1
    return absent
