"""What each id of an SBML model stands for, as an expression in molecules."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from switchsim.errors import quote
from switchsim.expressions.tree import (
    Expression,
    ExpressionError,
    call,
    evaluate,
    names_in,
    replace,
)
from switchsim.model.network.time import TIME
from switchsim.sbml.elements import Elements, by_id, kind_of, missing_id, reading, refusal
from switchsim.sbml.mathml import MathReader
from switchsim.sbml.units import Units


class Symbols:
    """Each definition is read once, when it is first needed, since they may use each other.

    `given` has the config's numbers for parameters. Only a stoichiometry takes them in here.
    """

    def __init__(
        self, elements: Elements, units: Units, per_unit: float, given: Mapping[str, float]
    ) -> None:
        self.elements = elements
        self.units = units
        self.per_unit = per_unit
        self.math = MathReader(elements.model)
        # What an amount is multiplied by to give molecules: nothing, or one factor.
        self.scale: list[Expression] = [] if per_unit == 1 else [per_unit]
        self.local_parameters: dict[str, Any] = {}  # by their names in the network
        self.in_stoichiometry: set[str] = set()  # the parameters that are worked into one
        self.sizeless: set[str] = set()
        self.without_stoichiometry: set[str] = set()  # reactions
        self._given = given
        self._words = {name: word for word, name in elements.names.items()}
        self._definitions: dict[str, Expression | None] = {}  # None while one is being read

    def read(self, node: Any) -> Expression:
        return self.math.read(node, self._meaning)

    def _meaning(self, word: str) -> Expression:
        """What an id stands for in a formula."""
        elements = self.elements
        if word not in elements.all:
            raise ExpressionError(f"uses {quote(word)}, which the model does not define")
        element = elements.all[word]
        kind = kind_of(element)
        if kind == "reaction":
            return self.definition(word)
        if kind == "speciesReference":
            return self.stoichiometry(element)
        if kind == "compartment" and not element.isSetSize():
            self.sizeless |= {word} - elements.rules.keys() - elements.initial.keys()
        name = elements.names[word]
        divisors = self._per_unit(element)
        return call("/", name, call("*", *divisors)) if divisors else name

    def _per_unit(self, element: Any, is_concentration: bool | None = None) -> list[Expression]:
        """The factors that turn the value of a species into its count."""
        if kind_of(element) != "species":
            return []
        factors: list[Expression] = list(self.scale)
        compartment = self.elements.model.getCompartment(element.getCompartment())
        if compartment is None:
            raise refusal(element, "lies in a compartment that the model does not define")
        if is_concentration is None:
            has_extent = compartment.getSpatialDimensionsAsDouble() != 0
            is_concentration = has_extent and not element.getHasOnlySubstanceUnits()
        return [*factors, self._meaning(compartment.getId())] if is_concentration else factors

    def assigned(self, assignment: Any) -> Expression:
        """The value that a rule or assignment gives; for a species, in molecules."""
        with reading(assignment):
            target = self.elements.all[assignment.getId()]
            return call("*", self.read(assignment.getMath()), *self._per_unit(target))

    def definition(self, word: str) -> Expression:
        """A reaction's law, or else the rule or the initial value, which is not rounded."""
        if word not in self._definitions:
            self._definitions[word] = None
            self._definitions[word] = self._read_definition(word)
        found = self._definitions[word]
        if found is None:
            what = "rate" if kind_of(self.elements.all[word]) == "reaction" else "value"
            raise ExpressionError(f"is defined in terms of its own {what}")
        return found

    def _read_definition(self, word: str) -> Expression:
        element = self.elements.all[word]
        kind = kind_of(element)
        assignment = self.elements.rules.get(word) or self.elements.initial.get(word)
        if assignment is not None:
            return self.assigned(assignment)
        if kind == "reaction":
            return self._law(element)
        if kind == "compartment":
            return float(element.getSize()) if element.isSetSize() else 1.0
        if kind == "parameter":
            return value_of(element)
        if element.isSetInitialAmount():
            factors = self._per_unit(element, is_concentration=False)
            return call("*", element.getInitialAmount(), *factors)
        if element.isSetInitialConcentration():
            factors = self._per_unit(element, is_concentration=True)
            return call("*", element.getInitialConcentration(), *factors)
        return math.nan  # refused later, unless the config gives it a value

    def _law(self, reaction: Any) -> Expression:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise refusal(reaction, "has no kinetic law; give it one")
        parameters = [law.getParameter(at) for at in range(law.getNumParameters())]
        for parameter in parameters:
            if not parameter.isSetId():
                parameter.setId(missing_id(parameter))
        local = {}
        for word, parameter in by_id(parameters).items():
            local[word] = self.elements.fresh(f"{reaction.getId()}_{word}")
            self.local_parameters[local[word]] = parameter
        rate = self.math.read(law.getMath(), lambda word: local.get(word) or self._meaning(word))
        factor = self.units.law_factor(reaction)
        return rate if factor == 1 else call("*", factor, rate)

    def stoichiometry(self, reference: Any) -> float:
        """It may be a formula of constant parameters."""
        word = reference.getId()
        if word in self.elements.rules or word in self.elements.initial:
            formula = self.definition(word)
        elif reference.isSetStoichiometryMath():
            formula = self.read(reference.getStoichiometryMath().getMath())
        elif reference.getLevel() == 3 and not reference.isSetStoichiometry():
            self.without_stoichiometry.add(
                reference.getParentSBMLObject().getParentSBMLObject().getId()
            )
            return 1.0
        else:
            # libSBML takes a rational number out of its formula, and into these two.
            return float(reference.getStoichiometry() / (reference.getDenominator() or math.nan))

        used = self._used_by(formula)
        is_held = word in self.elements.initial  # at its value at time 0
        for name in used:
            source = self._words.get(name)
            can_change = name == TIME or source in self.elements.set_by_events
            if source in self.elements.species or (can_change and not is_held):
                raise ExpressionError(
                    f"has a stoichiometry for {quote(reference.getSpecies())} that varies with "
                    f"{quote(name)}; give it a fixed whole number, or a constant parameter"
                )
        self.in_stoichiometry |= used.keys()
        return self.at_start(formula)

    def _used_by(self, expression: Expression) -> dict[str, Expression]:
        """The definition of each name that it uses, directly or through others."""
        found: dict[str, Expression] = {}
        waiting = list(names_in(expression))
        while waiting:
            name = waiting.pop()
            if name not in found:
                found[name] = self._definition_of(name)
                waiting += names_in(found[name])
        return found

    def _definition_of(self, name: str) -> Expression:
        if name == TIME:
            return 0.0
        if name in self._given:
            return self._given[name]
        if name in self.local_parameters:
            return value_of(self.local_parameters[name])
        return self.definition(self._words[name])

    def start_values(self, expression: Expression) -> dict[str, float]:
        """At time 0, of all that it uses. A circle, which is refused later, makes them NaN."""
        used = self._used_by(expression)
        values = dict.fromkeys(used, math.nan)
        uses = {name: names_in(definition) for name, definition in used.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError:
            return values
        for name in order:
            values[name] = float(evaluate(used[name], values))
        return values

    def at_start(self, expression: Expression) -> float:
        return float(evaluate(expression, self.start_values(expression)))

    def without_rules(self, expression: Expression) -> Expression:
        """With the assignment rules written out, as far as they fit. A circle is refused later."""
        rules = self.elements.rules
        for _ in rules:
            words = {name: self._words.get(name) for name in names_in(expression)}
            values = {name: self.definition(x) for name, x in words.items() if x and x in rules}
            if not values:
                break
            try:
                expression = replace(expression, values)
            except ExpressionError:  # the network may still fit it, once constants are worked out
                break
        return expression

    def read_by(self, expressions: list[Expression]) -> set[str]:
        """The names that these use, directly or through assignment rules."""
        found: set[str] = set()
        waiting = [name for expression in expressions for name in names_in(expression)]
        while waiting:
            name = waiting.pop()
            if name not in found and self._words.get(name) in self.elements.rules:
                waiting += names_in(self.definition(self._words[name]))
            found.add(name)
        return found


def value_of(parameter: Any) -> float:
    """NaN if it has none, which is refused later unless the config gives it one."""
    return float(parameter.getValue()) if parameter.isSetValue() else math.nan
