"""An SBML model as a [network] table. What has no exact counterpart there is refused by name."""

import math
from functools import lru_cache, partial
from typing import Any

from switchsim.config.imported import ImportedNetwork, Rounded
from switchsim.config.network import NetworkSection, whole_amount
from switchsim.expressions.parser import to_text
from switchsim.expressions.tree import Expression, ExpressionError, call, names_in
from switchsim.model.network.initial import dependents, with_initial
from switchsim.model.network.reactions import can_trigger
from switchsim.model.network.time import TIME
from switchsim.sbml.document import read_document
from switchsim.sbml.elements import Elements, by_id, kind_of, label, reading
from switchsim.sbml.notices import Notice, Notices
from switchsim.sbml.reactions import (
    Channel,
    SbmlReaction,
    net_channel,
    one_way_channels,
    read_reaction,
    with_placeholders_fixed,
)
from switchsim.sbml.symbols import Symbols, value_of
from switchsim.sbml.system_size import size_advice
from switchsim.sbml.units import Units

# From here on, rounding moves an input by 0.1% at most, and keeps its histogram one of counts.
_MIN_ROUNDED_INPUT = 500


def read_section(section: NetworkSection) -> ImportedNetwork:
    """The model that a [network] embeds, as its keys say to read it."""
    assert section.sbml_text is not None
    read = partial(
        translate,
        section.sbml_text,
        section.molecules_per_unit,
        signed=section.net_laws == "signed",
        discrete=section.has_noise,
    )
    imported = read()
    given = tuple(
        (name, value)
        for name, value in section.parameters.items()
        if name in imported.in_stoichiometry and not isinstance(value, str)
    )
    return read(given=given) if given else imported


@lru_cache(maxsize=8)
def translate(
    text: str,
    molecules_per_unit: float | None,
    *,
    signed: bool = False,
    discrete: bool = True,
    given: tuple[tuple[str, float], ...] = (),
) -> ImportedNetwork:
    """Species become counts, compartments parameters, and local parameter k of R becomes R_k.

    `signed` lets a net law through that cannot be split. `given` has new values for the parameters
    in a stoichiometry. Without `discrete`, the table is the model's rate equations as they stand:
    real amounts in any unit, real stoichiometries, and a net law for each reaction.
    """
    notices = Notices()
    document = read_document(text, notices.say)  # owns the model, so it must outlive the reading
    model = document.getModel()
    units = Units(model, notices)
    symbols = Symbols(Elements(model), units, molecules_per_unit or 1.0, dict(given))
    reader = _Reader(symbols, notices, rounds=discrete and molecules_per_unit is not None)
    if not discrete:
        return reader.rate_equations()
    units.check_agreement()
    return reader.counts(signed)


def _source(expression: Expression) -> float | str:
    """An expression as a config holds it. NaN, for no value, becomes `imported.NO_VALUE`."""
    if isinstance(expression, float) and math.isfinite(expression):
        return expression
    return to_text(expression)


class _Reader:
    """Fills in a [network] table. A `word` is an SBML id."""

    def __init__(self, symbols: Symbols, notices: Notices, rounds: bool) -> None:
        self.symbols = symbols
        self.elements = symbols.elements
        self.notices = notices
        self.rounds = rounds
        self.table: dict[str, Any] = {"species": {}, "parameters": {}, "outputs": {}}
        self.table |= {"reactions": [], "events": []}
        self.sources: dict[str, str] = {}
        self.rounded: list[Rounded] = []
        self.exact_inputs: set[str] = set()  # the words of those that are not rounded
        self.levels: dict[str, str] = {}  # of an input that events set to fractions: its parameter

    def rate_equations(self) -> ImportedNetwork:
        return self._translation(list(map(net_channel, self._reactions(whole=False))), "")

    def counts(self, signed: bool) -> ImportedNetwork:
        symbols = self.symbols
        reactions = self._reactions(whole=True)
        read = symbols.read_by([*(x.law for x in reactions), *self._event_formulas()])
        reactions = with_placeholders_fixed(reactions, read, symbols, self.notices)
        channels = list(one_way_channels(reactions, symbols, self.notices, signed))
        changing = {name for reaction in reactions for name in reaction.change}
        for word in self.elements.species:
            if self.elements.names[word] not in changing and word not in self.elements.rules:
                self._judge_input(word)
        with reading(self.elements.model):
            advice = size_advice(reactions, symbols)
        if not self.rounds:
            symbols.units.check_counts(advice)
        return self._translation(channels, advice)

    def _reactions(self, whole: bool) -> list[SbmlReaction]:
        # First the rules, so that a fault in one is not laid at a reaction that uses it.
        for element in self.elements.valued:
            with reading(element):
                self.symbols.definition(element.getId())
        reactions = self.elements.reactions
        return [read_reaction(one, self.symbols, self.notices, whole) for one in reactions]

    def _event_formulas(self) -> list[Expression]:
        formulas: list[Expression] = []
        for event in self.elements.events:
            formulas += self._assignments(event).values()
            with reading(event):
                formulas += [self._trigger(event), self._priority(event) or 0.0]
        return formulas

    def _judge_input(self, word: str) -> None:
        """A species that no reaction changes need not be a whole number of molecules."""
        values = [self.symbols.definition(word)]
        is_set = word in self.elements.set_by_events
        if is_set:
            values += [self._assignments(x).get(word, 0.0) for x in self.elements.events]
        amounts = [self.symbols.at_start(value) for value in values]
        fractions = [amount for amount in amounts if amount > 0 and whole_amount(amount) is None]
        if self.rounds and min(fractions, default=0) >= _MIN_ROUNDED_INPUT:
            return
        name = self.elements.names[word]
        if fractions and self.rounds and self.symbols.scale:
            self.notices.add(Notice.FRACTIONAL_INPUT, name)
        if fractions or not is_set:
            self.exact_inputs.add(word)
        if fractions and is_set:
            self.levels[word] = self.elements.fresh(f"{name}_level")

    def _translation(self, channels: list[Channel], advice: str) -> ImportedNetwork:
        symbols = self.symbols
        for element in self.elements.valued:
            self._define(element)
        for name, parameter in symbols.local_parameters.items():
            self._enter("parameters", name, _source(value_of(parameter)), parameter)
        for name, equation, law, element in channels:
            with reading(element):
                propensity = _source(call("*", *symbols.scale, law))
            entry = {"name": name, "equation": equation, "propensity": propensity}
            self._enter("reactions", None, entry, element)
        for event in self.elements.events:
            self._event(event)
        self._hold_initial_assignments()
        self.notices.add(Notice.NO_SIZE, *sorted(symbols.sizeless))
        self.notices.add(Notice.NO_STOICHIOMETRY, *sorted(symbols.without_stoichiometry))
        return ImportedNetwork(
            table=self.table,
            sources=self.sources,
            notices=self.notices.lines(),
            corrections=self.notices.corrections(),
            rounded=tuple(self.rounded),
            in_stoichiometry=frozenset(symbols.in_stoichiometry),
            size_advice=advice,
            species_names=self._species_names(),
        )

    def _species_names(self) -> dict[str, str]:
        species = self.elements.model.getListOfSpecies()
        written = {self.elements.names[one.getId()]: one.getName().strip() for one in species}
        return {name: text for name, text in written.items() if text and text != name}

    def _enter(self, table: str, name: str | None, entry: object, element: Any) -> None:
        """Add to one of the tables, by name or at its end, and note where the entry came from."""
        key = f"network.{table}.{name or len(self.table[table])}"
        self.sources[key] = f"line {element.getLine()}: {label(element)}"
        if name:
            self.table[table][name] = entry
        else:
            self.table[table].append(entry)

    def _define(self, element: Any) -> None:
        """Enter a species, compartment or parameter."""
        word = element.getId()
        name = self.elements.names[word]
        value = self.symbols.definition(word)
        if word in self.elements.rules:
            self._enter("outputs", name, _source(value), self.elements.rules[word])
        elif word in self.levels:
            self._enter("parameters", self.levels[word], _source(value), element)
            self._enter("outputs", name, self.levels[word], element)
        elif kind_of(element) == "species":
            self._enter("species", name, _source(self._count(word, value, False)), element)
        else:
            self._enter("parameters", name, _source(value), element)

    def _count(self, word: str, amount: Expression, by_event: bool) -> Expression:
        """Amounts in other units are seldom whole numbers of molecules, so they are rounded."""
        is_whole = isinstance(amount, float) and (amount.is_integer() or math.isnan(amount))
        if is_whole or not self.rounds or word in self.exact_inputs:
            return amount
        follows_counts = by_event and any(x in self.elements.species for x in names_in(amount))
        if not follows_counts:
            self.rounded.append(Rounded(self.elements.names[word], to_text(amount), by_event))
        return call("floor", call("+", amount, 0.5))

    def _hold_initial_assignments(self) -> None:
        """A parameter would follow time, where an initial assignment takes the value at time 0."""
        elements = self.elements
        rules = {elements.names[word]: self.symbols.definition(word) for word in elements.rules}
        species = [elements.names[word] for word in elements.species if word not in elements.rules]
        changing = dependents([TIME, *species], {x: names_in(rule) for x, rule in rules.items()})
        for word in elements.initial:
            name = self.levels.get(word, elements.names[word])
            if name in self.table["parameters"]:
                with reading(elements.model):
                    held = with_initial(self.symbols.definition(word), changing)
                self.table["parameters"][name] = _source(held)

    def _trigger(self, event: Any) -> Expression:
        trigger = event.getTrigger()
        when = self.symbols.read(trigger.getMath() if trigger else None)
        return when if can_trigger(when) else call("!=", when, 0.0)

    def _priority(self, event: Any) -> Expression | None:
        if event.isSetPriority() and event.getPriority().isSetMath():
            return self.symbols.read(event.getPriority().getMath())
        return None

    def _assignments(self, event: Any) -> dict[str, Expression]:
        values = {}
        for word, assignment in by_id(event.getListOfEventAssignments()).items():
            self.elements.check_target(word, assignment)
            values[word] = self.symbols.assigned(assignment)
        return values

    def _event(self, event: Any) -> None:
        with reading(event):
            delay = event.getDelay().getMath() if event.isSetDelay() else None
            if delay is not None and self.symbols.read(delay) != 0:
                raise ExpressionError("has a delay, which cannot be simulated here; remove it")
            entry: dict[str, Any] = {
                "name": event.getId() or None,
                "when": to_text(self._trigger(event)),
                "set": {},
            }
            priority = self._priority(event)
            if priority is not None:
                entry["priority"] = _source(priority)
        for word, value in self._assignments(event).items():
            if word in self.elements.species:
                value = self._count(word, value, True)
            entry["set"][self.levels.get(word, self.elements.names[word])] = _source(value)
        trigger = event.getTrigger()
        entry["at_start"] = event.getLevel() == 3 and not trigger.getInitialValue()
        entry["persistent"] = event.getLevel() == 2 or trigger.getPersistent()
        entry["values_from_trigger"] = event.getUseValuesFromTriggerTime()
        self._enter("events", None, entry, event)
