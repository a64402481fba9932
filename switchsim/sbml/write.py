"""A [network] table as SBML Level 3 Version 2, in molecules, in one compartment of size 1."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

from switchsim.config.network import EventEntry, NetworkSection, ReactionEntry
from switchsim.errors import quote
from switchsim.expressions.parser import read_expression, to_text
from switchsim.expressions.tree import (
    Call,
    Expression,
    call,
    evaluate,
    names_in,
    replace,
    substitute,
)
from switchsim.model.network.equation import parse_equation
from switchsim.model.network.initial import replace_initial, without_initial
from switchsim.model.network.rate_equations import large_count_law
from switchsim.model.network.reactions import Reaction, guarded, mass_action
from switchsim.model.network.signed import by_sign
from switchsim.model.network.time import TIME, flows
from switchsim.sbml.library import libsbml
from switchsim.sbml.mathml import write_math
from switchsim.sbml.reactions import DISCRETE_FRAMEWORK
from switchsim.sbml.triggers import (
    Stages,
    by_stage,
    has_other_instants,
    instant_of,
    periodic_instant,
    without_instants,
)

_BEFORE_THE_START = -1e-300  # so that time == 0 can hold, and time == -1 cannot


def to_sbml(
    section: NetworkSection,
    title: str = "model",
    timed: Mapping[str, Expression] | None = None,
    stages: Stages = (),
    signed: Collection[int] = (),
) -> str:
    """The section must be one that `build_network` accepts.

    `timed` has the parameters that follow time, in terms of it and of the other parameters.
    `stages` has the values of those that a schedule sets, and `signed` the reactions that fire by
    the sign of their laws.
    """
    document = libsbml().SBMLDocument(3, 2)
    _Writer(document.createModel(), section, timed or {}, stages).write(title, signed)
    return str(libsbml().writeSBMLToString(document))


class _Writer:
    """Fills in a libSBML model. A `name` is the config's, and a `word` is an SBML id."""

    def __init__(
        self, model: Any, section: NetworkSection, timed: Mapping[str, Expression], stages: Stages
    ) -> None:
        self.model = model
        self.section = section
        self.stages = stages
        self.last_passed: dict[Expression, str] = {}  # a parameter for each T of a time == T
        # A rule is read back as an output, and one that flows would be costly to record.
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

    def _named(self, element: Any, name: str, word: str | None = None) -> Any:
        """The element, with an id, and with its name too if that differs."""
        element.setId(word or self._fresh(name))
        if element.getId() != name:
            element.setName(name)
        return element

    def write(self, title: str, signed: Collection[int]) -> None:
        self._named(self.model, title)
        if self.section.has_noise:
            self.model.setSBOTerm(DISCRETE_FRAMEWORK)
        self._species(self._compartment())
        self._parameters()
        for at, entry in enumerate(self.section.reactions):
            for reaction in self._directions(entry, f"reaction_{at + 1}", at in signed):
                self._reaction(reaction)
        for number, event in enumerate(self.section.events, 1):
            self._event(event, f"event_{number}")
        for instant, name in self.last_passed.items():
            self._passing_event(instant, name)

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
        self.rules |= {name: self._read(value) for name, value in section.outputs.items()}
        rules = self.rules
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

    def _directions(self, entry: ReactionEntry, default: str, is_signed: bool) -> list[Reaction]:
        reactants, products = parse_equation(entry.equation, whole=self.section.has_noise)
        name = entry.name or default
        if entry.propensity is None:
            law = mass_action(self._read(entry.rate or 0.0), reactants)
        else:
            law = self._read(entry.propensity)
        reaction = Reaction(reactants, products, law, name)
        if not self.section.has_noise:  # the rate equations, as they are solved
            law = law if entry.rate is None else large_count_law(substitute(law, {}), reactants)
            return [Reaction(reactants, products, law, name)]
        if is_signed:
            return list(map(_with_guard, by_sign(reaction)))
        return [reaction if entry.propensity is None else _with_guard(reaction)]

    def _reaction(self, source: Reaction) -> None:
        reactants = source.reactants
        products = source.products
        law = source.law
        reaction = self._named(self.model.createReaction(), source.name or "reaction")
        reaction.setReversible(not self.section.has_noise)  # then any law may be a net one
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
        def read(source: str | float) -> Expression:
            return by_stage(self._read(source), self.stages, self.rules)

        event = self._new_event(entry.name or default_name, self._catchable(read(entry.when)))
        event.setUseValuesFromTriggerTime(entry.values_from_trigger)
        event.getTrigger().setInitialValue(not entry.at_start)
        event.getTrigger().setPersistent(entry.persistent)
        if entry.priority is not None:
            event.createPriority().setMath(write_math(read(entry.priority), self.ids))
        for name, source in entry.set.items():
            self._assign_in(event, name, read(source))

    def _new_event(self, name: str, when: Expression) -> Any:
        event = self._named(self.model.createEvent(), name)
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(write_math(when, self.ids, as_truth=True))
        return event

    def _assign_in(self, event: Any, name: str, value: Expression) -> None:
        assignment = event.createEventAssignment()
        assignment.setVariable(self.ids[name])
        assignment.setMath(write_math(value, self.ids))

    def _catchable(self, when: Expression) -> Expression:
        """A trigger that is just time == T, for a fixed T, turns true when time >= T does."""
        changing = self.section.set_by_events()
        sources = self.section.parameters.items()
        numbers = {x: one for x, one in sources if isinstance(one, float) and x not in changing}
        instant = instant_of(when)
        if isinstance(when, Call) and when.function == "==" and instant is not None:
            is_fixed = numbers.keys() >= set(names_in(instant))
            if is_fixed and evaluate(instant, numbers) >= 0:
                return call(">=", TIME, instant)
        periodic = periodic_instant(when, numbers)
        if periodic is not None:
            return periodic
        if has_other_instants(when):
            warnings.warn(
                f"other simulators may step over the instants at which {quote(to_text(when))} "
                "turns true; an inequality is safer",
                stacklevel=2,
            )
        return without_instants(when, self._is_now)

    def _is_now(self, instant: Expression) -> Expression:
        """True from the instant on, until a last event at that same time notes its passing."""
        if instant not in self.last_passed:
            name = self._fresh("last_passed")
            self.ids[name] = name
            self.last_passed[instant] = name
            parameter = self._named(self.model.createParameter(), name, name)
            parameter.setConstant(False)
            parameter.setValue(_BEFORE_THE_START)
        is_ahead = call(">", instant, self.last_passed[instant])
        return call("and", call(">=", TIME, instant), is_ahead)

    def _passing_event(self, instant: Expression, name: str) -> None:
        self._assign_in(self._new_event(f"set_{name}", self._is_now(instant)), name, TIME)


def _with_guard(reaction: Reaction) -> Reaction:
    """Other simulators would let a count go negative, unless the law itself prevents it."""
    law = reaction.law
    factors = law.arguments if isinstance(law, Call) and law.function == "*" else (law,)
    needs = reaction.needs
    unguarded = {x: count for x, count in needs.items() if count > 1 or x not in factors}
    return Reaction(reaction.reactants, reaction.products, guarded([law], unguarded), reaction.name)


def _is_id(name: str) -> bool:
    return name.isascii() and name.isidentifier()
