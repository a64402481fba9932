"""A [network] table as SBML Level 3 Version 2, in molecules, in one compartment of size 1."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from switchsim.config.network import EventEntry, NetworkSection, ReactionEntry
from switchsim.expressions.parser import read_expression, to_text
from switchsim.expressions.tree import Call, Expression, names_in, replace
from switchsim.model.network.equation import parse_equation
from switchsim.model.network.initial import replace_initial, without_initial
from switchsim.model.network.reactions import Reaction, guarded, mass_action
from switchsim.model.network.time import TIME, flows
from switchsim.sbml.library import libsbml
from switchsim.sbml.mathml import write_math


def to_sbml(
    section: NetworkSection, title: str = "model", timed: Mapping[str, Expression] | None = None
) -> str:
    """The section must be one that `build_network` accepts.

    `timed` has the parameters that follow time, in terms of it and of the other parameters.
    """
    document = libsbml().SBMLDocument(3, 2)
    _Writer(document.createModel(), section, timed or {}).write(title)
    return str(libsbml().writeSBMLToString(document))


class _Writer:
    """Fills in a libSBML model. A `name` is the config's, and a `word` is an SBML id."""

    def __init__(
        self, model: Any, section: NetworkSection, timed: Mapping[str, Expression]
    ) -> None:
        self.model = model
        self.section = section
        # A rule is read back as an output, which can change only in steps.
        self.written_out = {name: value for name, value in timed.items() if flows(value)}
        self.rules = {name: value for name, value in timed.items() if not flows(value)}
        self.initial_values: dict[Expression, str] = {}
        names = [*section.species, *section.parameters, *section.outputs]
        self.taken = {name for name in names if _is_id(name)}
        self.ids = {name: name if _is_id(name) else self._fresh(name) for name in names}
        self.known = dict.fromkeys([*names, TIME])

    def _fresh(self, name: str) -> str:
        """An id, which allows only ASCII letters, digits and _, as like the name as can be."""
        plain = "".join(c for c in unicodedata.normalize("NFKD", name) if c.isascii())
        stem = re.sub(r"\W+", "_", plain).strip("_")
        if not _is_id(stem):
            stem = f"x{stem}"
        word = stem
        copies = 1
        while word in self.taken or word == TIME:
            copies += 1
            word = f"{stem}_{copies}"
        self.taken.add(word)
        return word

    def _read(self, source: str | float) -> Expression:
        written = read_expression(source, "network", self.known)
        return replace(replace_initial(written, self._initial_value), self.written_out)

    def _initial_value(self, expression: Expression) -> str:
        """The name of a constant that an initial assignment sets to this."""
        if expression not in self.initial_values:
            word = self._fresh(
                f"initial_{expression}" if isinstance(expression, str) else "initial"
            )
            name = f"initial({to_text(expression)})"
            while name in self.ids:
                name += "_"
            self.ids[name] = word
            self.initial_values[expression] = name
            self._named(self.model.createParameter(), name, word).setConstant(True)
            self._assign_at_start(name, expression)
        return self.initial_values[expression]

    def _assign_at_start(self, name: str, expression: Expression) -> None:
        assignment = self.model.createInitialAssignment()
        assignment.setSymbol(self.ids[name])
        assignment.setMath(write_math(replace(expression, self.written_out), self.ids))

    def _math(self, source: str | float) -> Any:
        return write_math(self._read(source), self.ids)

    def _named(self, element: Any, name: str, word: str | None = None) -> Any:
        """The element, with an id, and with its name too if that differs."""
        element.setId(word or self._fresh(name))
        if element.getId() != name:
            element.setName(name)
        return element

    def write(self, title: str) -> None:
        self._named(self.model, title)
        self._species(self._compartment())
        self._parameters()
        for number, reaction in enumerate(self.section.reactions, 1):
            self._reaction(reaction, f"reaction_{number}")
        for number, event in enumerate(self.section.events, 1):
            self._event(event, f"event_{number}")

    def _compartment(self) -> Any:
        """The one compartment, and the units."""
        model = self.model
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        model.setTimeUnits("second")
        cell = self._named(model.createCompartment(), "cell")
        cell.setSpatialDimensions(3)
        cell.setSize(1)
        cell.setUnits("litre")
        cell.setConstant(True)
        return cell

    def _species(self, cell: Any) -> None:
        for name, source in self.section.species.items():
            species = self._named(self.model.createSpecies(), name, self.ids[name])
            species.setCompartment(cell.getId())
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            self._start(name, source, species.setInitialAmount)

    def _parameters(self) -> None:
        """Parameters and outputs, with a rule for each that follows something."""
        model = self.model
        section = self.section
        rules = self.rules | {name: self._read(value) for name, value in section.outputs.items()}
        changing = {*rules, *section.set_by_events()}
        for name, value in (section.parameters | section.outputs).items():
            if name in self.written_out:
                continue
            parameter = self._named(model.createParameter(), name, self.ids[name])
            parameter.setConstant(name not in changing)
            if name in rules:
                rule = model.createAssignmentRule()
                rule.setVariable(self.ids[name])
                rule.setMath(write_math(rules[name], self.ids))
            else:
                self._start(name, value, parameter.setValue)

    def _start(self, name: str, source: str | float, set_number: Callable[[float], object]) -> None:
        """Give the value at time 0, as a number or by an initial assignment."""
        if isinstance(source, str):
            written = read_expression(source, "network", self.known)
            self._assign_at_start(name, without_initial(written))
        else:
            set_number(float(source))

    def _reaction(self, entry: ReactionEntry, default_name: str) -> None:
        reactants, products = parse_equation(entry.equation)
        if entry.propensity is None:
            law = mass_action(self._read(entry.rate or 0.0), reactants)
        else:
            # Other simulators would let a count go negative, unless the law itself prevents it.
            law = self._read(entry.propensity)
            factors = law.arguments if isinstance(law, Call) and law.function == "*" else (law,)
            needs = Reaction(reactants, products, law).needs
            unguarded = {x: count for x, count in needs.items() if count > 1 or x not in factors}
            law = guarded([law], unguarded)
        reaction = self._named(self.model.createReaction(), entry.name or default_name)
        reaction.setReversible(False)
        for side, create in (
            (reactants, reaction.createReactant),
            (products, reaction.createProduct),
        ):
            for name, count in side:
                reference = create()
                reference.setSpecies(self.ids[name])
                reference.setStoichiometry(count)
                reference.setConstant(True)
        for name in names_in(law):
            if name in self.section.species and name not in dict((*reactants, *products)):
                reaction.createModifier().setSpecies(self.ids[name])
        reaction.createKineticLaw().setMath(write_math(law, self.ids))

    def _event(self, entry: EventEntry, default_name: str) -> None:
        event = self._named(self.model.createEvent(), entry.name or default_name)
        event.setUseValuesFromTriggerTime(entry.values_from_trigger)
        trigger = event.createTrigger()
        trigger.setInitialValue(not entry.at_start)
        trigger.setPersistent(entry.persistent)
        trigger.setMath(write_math(self._read(entry.when), self.ids, as_truth=True))
        if entry.priority is not None:
            event.createPriority().setMath(self._math(entry.priority))
        for name, source in entry.set.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(self.ids[name])
            assignment.setMath(self._math(source))


def _is_id(name: str) -> bool:
    return name.isascii() and name.isidentifier()
