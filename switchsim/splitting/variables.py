"""The whole state of a cell as named numbers, with what a results file leaves out."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.errors import BadKey, InputError
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import Expression, evaluate, is_condition, names_in
from switchsim.kernels._slots import STATE
from switchsim.model.circuit import Circuit
from switchsim.model.circuit_reactions import unique_name
from switchsim.model.point import Point
from switchsim.simulate.circuit import CircuitMethod

_ALL_COMPLEXES_UP_TO = 6  # genes; beyond that, only each promoter's complex with its own protein


def is_run_as_network(point: Point) -> bool:
    return point.needs_network or not isinstance(point.model, Circuit)


class StateVariables:
    """The recorded species come first. A circuit's promoters are named as in its network."""

    def __init__(self, point: Point) -> None:
        self.recorded = len(point.species)
        self.outputs: Mapping[str, Expression] = {}
        self._networks = point.networks if is_run_as_network(point) else ()
        self._point = point
        if self._networks:
            self.names = (*self._networks[0].species, *self._networks[0].variables)
            self.outputs = self._networks[-1].outputs
        else:
            self._name_promoters(point.models_as(Circuit)[0])
        self.columns = {name: at for at, name in reversed(list(enumerate(self.names)))}

    def _name_promoters(self, circuit: Circuit) -> None:
        genes = range(circuit.size)
        has_all = circuit.size <= _ALL_COMPLEXES_UP_TO
        complexes = [(i, m) for i in genes for m in genes if has_all or i == m]
        promoters = [f"A{i + 1}" for i in genes] + [f"A{i + 1}X{m + 1}" for i, m in complexes]
        proteins = set(circuit.species)
        self.names = (*circuit.species, *(unique_name(name, proteins) for name in promoters))
        # By gene and by the protein that holds it, where the last stands for none.
        self._column_of = np.full((circuit.size, circuit.size + 1), len(self.names))
        self._column_of[:, -1] = circuit.size + np.arange(circuit.size)
        for at, (i, m) in enumerate(complexes, start=2 * circuit.size):
            self._column_of[i, m] = at
        self._gene_of = np.repeat(genes, circuit.promoters)

    @cached_property
    def circuit(self) -> CircuitMethod:
        return CircuitMethod(self._point)

    def of(self, cells: Ints) -> Floats:
        """[cell, variable]."""
        words = cells[:, STATE:]
        if self._networks:
            return words[:, : len(self.names)].view(np.float64).copy()
        width = len(self.names) + 1  # the last column takes the complexes that have no name
        columns = self._column_of[self._gene_of, self.circuit.holders(words)]
        places = columns + width * np.arange(len(cells))[:, None]
        counts = np.bincount(places.ravel(), minlength=width * len(cells))
        states = counts.reshape(len(cells), width)[:, :-1].astype(float)
        states[:, : self.recorded] = words[:, : self.recorded].view(np.float64)
        return states

    def read(self, text: str) -> Expression:
        """The user's coordinate."""
        try:
            expression = read_expression(text, "--coordinate", self.names)
            if not names_in(expression):
                raise BadKey("--coordinate", "is constant; name the species that change", text)
            if is_condition(expression):
                problem = (
                    "is only true or false, and so shows no progress; give an amount that "
                    "rises or falls on the way, such as a species"
                )
                raise BadKey("--coordinate", problem, text)
        except BadKey as error:
            raise InputError(str(error)) from None
        return expression

    def value(self, formula: Expression, states: Floats) -> Floats:
        """In each state. Where it is undefined it is 0, since any value would be as unbiased."""
        values = {name: states[:, self.columns[name]] for name in names_in(formula)}
        result = np.broadcast_to(evaluate(formula, values), len(states))
        return np.where(np.isfinite(result), result, 0.0)

    def bearing_on(self, names: Iterable[str]) -> Ints:
        """The columns of the variables on which the future of these depends."""
        if not self._networks:
            return np.arange(len(self.names))
        inputs: dict[str, set[str]] = {name: set() for name in self.names}
        for network in self._networks:
            for name, formula in network.outputs.items():
                inputs[name].update(names_in(formula))
            for reaction in network.reactions:
                for name in reaction.change:
                    inputs[name].update(names_in(reaction.law), reaction.needs)
            for event in network.events:
                for name, formula in event.assignments.items():
                    inputs[name].update(names_in(formula), names_in(event.trigger))
        found: set[str] = set()
        waiting = set(names)
        while waiting:
            found |= waiting
            waiting = {one for name in waiting for one in inputs[name] if one in inputs} - found
        return np.array(sorted(self.columns[name] for name in found), np.int64)
