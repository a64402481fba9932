"""An SBML model as a [network] table. What has no exact counterpart there is refused by name."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from switchsim.config.imported import ImportedNetwork
from switchsim.errors import quote
from switchsim.expressions.parser import to_text
from switchsim.expressions.tree import (
    Expression,
    ExpressionError,
    call,
    names_in,
    replace,
    substitute,
)
from switchsim.model.network.equation import MAX_STOICHIOMETRY, equation_text
from switchsim.model.network.initial import dependents, with_initial
from switchsim.model.network.reactions import can_trigger
from switchsim.model.network.time import TIME
from switchsim.sbml.document import Refusal, read_document
from switchsim.sbml.mathml import MathReader
from switchsim.sbml.reversible import directions
from switchsim.sbml.units import check_units

_ROUNDING = 1e-9  # forgiven in a stoichiometry


@lru_cache(maxsize=4)
def translate(text: str, molecules_per_unit: float | None) -> ImportedNetwork:
    """Species become counts, compartments parameters, and local parameter k of R becomes R_k."""
    document = read_document(text)  # owns the model, so it must outlive the reading
    check_units(document.getModel(), molecules_per_unit)
    return _Reader(document.getModel(), molecules_per_unit or 1.0).translation()


def _label(element: Any) -> str:
    """How a message refers to an element, by its kind and its id."""
    kind = re.sub("[A-Z]", lambda capital: f" {capital[0].lower()}", element.getElementName())
    name = element.getId() or element.getName()
    link = " for " if kind.endswith(("rule", "assignment")) else " "
    return f"the {kind}{link}{quote(name)}" if name else f"the {kind}"


def _refusal(element: Any, problem: str) -> Refusal:
    return Refusal(f"{_label(element)} {problem}", element.getLine())


@contextmanager
def _reading(element: Any) -> Iterator[None]:
    """Within this, a fault in a formula is reported at the element."""
    try:
        yield
    except ExpressionError as error:
        raise _refusal(element, str(error)) from None


def _source(expression: Expression) -> float | str:
    """An expression as a config holds it. NaN, for no value, becomes `imported.NO_VALUE`."""
    if isinstance(expression, float) and math.isfinite(expression):
        return expression
    return to_text(expression)


class _Reader:
    """Fills in a [network] table from a libSBML model. A `word` is an SBML id."""

    def __init__(self, model: Any, molecules_per_unit: float) -> None:
        self.model = model
        self.math = MathReader(model)
        # What an amount is multiplied by to give molecules: nothing, or one factor.
        self.scale: list[Expression] = [] if molecules_per_unit == 1 else [molecules_per_unit]
        self.table: dict[str, Any] = {"species": {}, "parameters": {}, "outputs": {}}
        self.table |= {"reactions": [], "events": []}
        self.sources: dict[str, str] = {}
        self.reactions = list(model.getListOfReactions())
        self.species = {one.getId(): one for one in model.getListOfSpecies()}
        self.valued = [*model.getListOfSpecies(), *model.getListOfCompartments()]
        self.valued += model.getListOfParameters()
        references = [
            reference
            for reaction in self.reactions
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId()
        ]
        self._refuse_unsupported()
        self.elements = self._by_id([*self.valued, *self.reactions, *references])
        self.rules = self._by_id(list(model.getListOfRules()))
        self.initial = self._by_id(list(model.getListOfInitialAssignments()))
        for target, element in (self.rules | self.initial).items():
            self._check_target(target, element)
        self.taken = {*self.elements, TIME}
        self.names = {one: self._fresh(one) if one == TIME else one for one in self.elements}
        self.laws: dict[str, Expression | None] = {}  # None while one is being read
        self.outputs: dict[str, Expression] = {}
        self.assigned: dict[str, Expression] = {}  # parameters with an initial assignment
        self.sizeless: set[str] = set()

    def _by_id(self, elements: list[Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for element in elements:
            if found.setdefault(element.getId(), element) is not element:
                raise _refusal(element, "is given twice; keep one")
        return found

    def _fresh(self, name: str) -> str:
        """A name like this one that nothing else has."""
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _check_target(self, target: str, element: Any) -> None:
        """Refuse a rule or assignment for something that cannot be set."""
        kind = self.elements[target].getElementName() if target in self.elements else "reaction"
        if kind == "reaction":
            raise _refusal(element, "sets nothing that the model has; check its id")
        if kind == "speciesReference" and element.getElementName() != "initialAssignment":
            raise _refusal(element, "makes a stoichiometry vary; give it a fixed whole number")

    def _refuse_unsupported(self) -> None:
        for rule in self.model.getListOfRules():
            if not rule.isAssignment():
                cure = "write the change as reactions" if rule.isRate() else "use assignment rules"
                raise _refusal(rule, f"cannot be simulated exactly; {cure}")
        for constraint in self.model.getListOfConstraints():
            raise _refusal(constraint, "would not be enforced; remove it")
        for element in self.model, *self.species.values():
            if element.isSetConversionFactor():
                raise _refusal(element, "has a conversion factor; work it into the stoichiometry")
        if not self.species:
            raise Refusal("has no species, so there is nothing to simulate")

    def translation(self) -> ImportedNetwork:
        for element in self.valued:
            self._define(element)
        for reaction in self.reactions:
            with _reading(reaction):
                self._reaction(reaction)
        for event in self.model.getListOfEvents():
            self._event(event)
        self._hold_initial_assignments()
        if self.sizeless:
            names = ", ".join(map(quote, sorted(self.sizeless)))
            warnings.warn(f"the SBML model gives no size for {names}; 1 is used", stacklevel=2)
        return ImportedNetwork(self.table, self.sources)

    def _hold_initial_assignments(self) -> None:
        """A parameter would follow time, where an initial assignment takes the value at time 0."""
        uses = {name: names_in(rule) for name, rule in self.outputs.items()}
        changing = dependents([TIME, *self.table["species"]], uses)
        for name, value in self.assigned.items():
            with _reading(self.model):
                self.table["parameters"][name] = _source(with_initial(value, changing))

    def _enter(self, table: str, name: str | None, entry: object, element: Any) -> None:
        """Add to one of the tables, by name or at its end, and note where the entry came from."""
        key = f"network.{table}.{name or len(self.table[table])}"
        self.sources[key] = f"line {element.getLine()}: {_label(element)}"
        if name:
            self.table[table][name] = entry
        else:
            self.table[table].append(entry)

    def _meaning(self, word: str) -> Expression:
        """What an id stands for in a formula."""
        if word not in self.elements:
            raise ExpressionError(f"uses {quote(word)}, which the model does not define")
        element = self.elements[word]
        kind = element.getElementName()
        if kind == "reaction":
            return self._law(element)
        if kind == "speciesReference":
            return float(self._stoichiometry(element))
        if kind == "compartment" and not element.isSetSize():
            self.sizeless |= {word} - self.rules.keys() - self.initial.keys()
        divisors = self._per_unit(element)
        return call("/", self.names[word], call("*", *divisors)) if divisors else self.names[word]

    def _per_unit(self, element: Any, is_concentration: bool | None = None) -> list[Expression]:
        """The factors that turn the value of a species into its count."""
        if element.getElementName() != "species":
            return []
        factors: list[Expression] = list(self.scale)
        compartment = self.model.getCompartment(element.getCompartment())
        if compartment is None:
            raise _refusal(element, "lies in a compartment that the model does not define")
        if is_concentration is None:
            has_extent = compartment.getSpatialDimensionsAsDouble() != 0
            is_concentration = has_extent and not element.getHasOnlySubstanceUnits()
        return [*factors, self._meaning(compartment.getId())] if is_concentration else factors

    def _assigned(self, assignment: Any) -> Expression:
        """The value that a rule or assignment gives; for a species, in molecules."""
        with _reading(assignment):
            value = self.math.read(assignment.getMath(), self._meaning)
            return call("*", value, *self._per_unit(self.elements[assignment.getId()]))

    def _count(self, amount: Expression) -> Expression:
        """Amounts in moles are never whole numbers of molecules, so they are rounded."""
        return call("floor", call("+", amount, 0.5)) if self.scale else amount

    def _define(self, element: Any) -> None:
        """Enter a species, compartment or parameter."""
        word = element.getId()
        kind = element.getElementName()
        if word in self.rules:
            value = self._assigned(self.rules[word])
            self.outputs[self.names[word]] = value
            self._enter("outputs", self.names[word], _source(value), self.rules[word])
            return
        if word in self.initial:
            value = self._assigned(self.initial[word])
        elif kind == "compartment":
            value = element.getSize() if element.isSetSize() else 1.0
        elif kind == "parameter" and element.isSetValue():
            value = element.getValue()
        elif kind == "species" and element.isSetInitialAmount():
            factors = self._per_unit(element, is_concentration=False)
            value = call("*", element.getInitialAmount(), *factors)
        elif kind == "species" and element.isSetInitialConcentration():
            factors = self._per_unit(element, is_concentration=True)
            value = call("*", element.getInitialConcentration(), *factors)
        else:
            value = math.nan  # refused later, unless the config gives it a value
        if kind == "species":
            self._enter("species", self.names[word], _source(self._count(value)), element)
        else:
            self._enter("parameters", self.names[word], _source(value), element)
            if word in self.initial:
                self.assigned[self.names[word]] = value

    def _law(self, reaction: Any) -> Expression:
        """The kinetic law, read once, since other formulas may use it by the reaction's id."""
        word = reaction.getId()
        if word not in self.laws:
            law = reaction.getKineticLaw()
            if law is None or not law.isSetMath():
                raise _refusal(reaction, "has no kinetic law; give it one")
            self.laws[word] = None
            local = self._local_parameters(word, law)
            self.laws[word] = self.math.read(
                law.getMath(), lambda name: local.get(name) or self._meaning(name)
            )
        found = self.laws[word]
        if found is None:
            raise ExpressionError("is defined in terms of its own rate")
        return found

    def _local_parameters(self, word: str, law: Any) -> dict[str, str]:
        """Enter a law's own parameters, and give the name that each has in the network."""
        names = {}
        parameters = [law.getParameter(at) for at in range(law.getNumParameters())]
        for local, parameter in self._by_id(parameters).items():
            names[local] = self._fresh(f"{word}_{local}")
            value = parameter.getValue() if parameter.isSetValue() else math.nan
            self._enter("parameters", names[local], _source(value), parameter)
        return names

    def _stoichiometry(self, reference: Any) -> int:
        formula = self.initial.get(reference.getId()) or reference.getStoichiometryMath()
        value: Expression = reference.getStoichiometry()
        if formula is not None:
            value = substitute(self.math.read(formula.getMath(), str), {})
        elif reference.getLevel() == 3 and not reference.isSetStoichiometry():
            value = 1.0
        species = quote(reference.getSpecies())
        if not isinstance(value, float):
            raise ExpressionError(f"has a formula as the stoichiometry of {species}; give a number")
        if not (0 <= value <= MAX_STOICHIOMETRY and abs(value - round(value)) < _ROUNDING):
            what = "fractional stoichiometry" if 0 < value % 1 < 1 else "stoichiometry"
            raise ExpressionError(
                f"has the {what} {value:g} for "
                f"{species}; rewrite it with whole numbers from 0 to {MAX_STOICHIOMETRY:,}"
            )
        return round(value)

    def _reaction(self, reaction: Any) -> None:
        if reaction.isSetFast() and reaction.getFast():
            raise ExpressionError('is marked fast, an algebraic constraint; set fast="false"')
        reactants, fixed_reactants = self._side(reaction.getListOfReactants())
        products, fixed_products = self._side(reaction.getListOfProducts())
        fixed = fixed_reactants | fixed_products
        left = tuple((name, count) for name, count in reactants.items() if name not in fixed)
        right = tuple((name, count) for name, count in products.items() if name not in fixed)
        word = reaction.getId()
        law = self._law(reaction)
        if reaction.getReversible():
            # A rule may hide the difference.
            forward, backward = directions(self._without_rules(law), reactants, products, fixed)
            if backward is not None:
                self._enter_reaction(word, equation_text(left, right), forward, reaction)
                self._enter_reaction(f"{word}_back", equation_text(right, left), backward, reaction)
                return
        self._enter_reaction(word, equation_text(left, right), law, reaction)

    def _side(self, references: Any) -> tuple[dict[str, int], set[str]]:
        """The count of each reactant, or each product; and those that reactions leave unchanged."""
        counts: dict[str, int] = {}
        fixed = set()
        for reference in references:
            word = reference.getSpecies()
            if word not in self.species:
                raise ExpressionError(f"takes or makes {quote(word)}, which is not a species")
            name = self.names[word]
            species = self.species[word]
            if species.getBoundaryCondition() or species.getConstant():
                fixed.add(name)
            elif word in self.rules:
                raise ExpressionError(f"changes {quote(word)}, which a rule sets as well")
            if count := self._stoichiometry(reference):
                counts[name] = counts.get(name, 0) + count
        return counts, fixed

    def _without_rules(self, expression: Expression) -> Expression:
        """With the assignment rules written out. A circle of them is refused later."""
        for _ in self.outputs:
            if self.outputs.keys().isdisjoint(names_in(expression)):
                break
            expression = replace(expression, self.outputs)
        return expression

    def _enter_reaction(self, name: str, equation: str, law: Expression, element: Any) -> None:
        propensity = _source(call("*", *self.scale, law))
        entry = {"name": name, "equation": equation, "propensity": propensity}
        self._enter("reactions", None, entry, element)

    def _event(self, event: Any) -> None:
        with _reading(event):
            delay = event.getDelay().getMath() if event.isSetDelay() else None
            if delay is not None and self.math.read(delay, self._meaning) != 0:
                raise ExpressionError("has a delay, which cannot be simulated here; remove it")
            trigger = event.getTrigger()
            when = self.math.read(trigger.getMath() if trigger else None, self._meaning)
            if not can_trigger(when):
                when = call("!=", when, 0.0)
            entry: dict[str, Any] = {
                "name": event.getId() or None,
                "when": to_text(when),
                "set": {},
            }
            if event.isSetPriority() and event.getPriority().isSetMath():
                priority = self.math.read(event.getPriority().getMath(), self._meaning)
                entry["priority"] = _source(priority)
        for word, assignment in self._by_id(list(event.getListOfEventAssignments())).items():
            self._check_target(word, assignment)
            value = self._assigned(assignment)
            value = self._count(value) if word in self.species else value
            entry["set"][self.names[word]] = _source(value)
        entry["at_start"] = event.getLevel() == 3 and not trigger.getInitialValue()
        entry["persistent"] = event.getLevel() == 2 or trigger.getPersistent()
        entry["values_from_trigger"] = event.getUseValuesFromTriggerTime()
        self._enter("events", None, entry, event)
