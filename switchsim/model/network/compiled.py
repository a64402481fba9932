"""From a [network] table to a `Network`, and from there to the same with other numbers."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from switchsim.config.dotted import join_key, split_key
from switchsim.config.imported import refuse_varying_stoichiometry, spelt_out
from switchsim.config.network import EventEntry, NetworkSection, ReactionEntry
from switchsim.config.schema import origin_of
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.draws import Draw
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import ExpressionError, names_in, substitute
from switchsim.model.network.definitions import TABLES_OF_NAMES, Definitions, sources_of
from switchsim.model.network.draws import check_arguments
from switchsim.model.network.equation import parse_equation
from switchsim.model.network.initial import has_initial
from switchsim.model.network.reactions import Event, Network, Reaction, can_trigger, mass_action
from switchsim.model.network.scope import Scope
from switchsim.model.network.signed import IF_NET_RATE
from switchsim.model.network.stages import with_switches
from switchsim.model.network.structure import Structure, structure_of
from switchsim.model.network.time import TIME, timed_trigger
from switchsim.model.protocol import Stage


def network_of_stage(stage: Stage) -> Network:
    """The network of a config's [network] table, or of the SBML model that it names."""
    assert stage.config.network is not None
    first = stage.first.as_network() if stage.first else None
    written = stage.config.network
    read_sbml = origin_of(stage.config).read_sbml
    if written.sbml_text is not None and read_sbml and stage.scheduled:
        scheduled = [split_key(key)[-1] for key in stage.scheduled]
        refuse_varying_stoichiometry(read_sbml(written), scheduled)
    with spelt_out(written, read_sbml) as section:
        network = build_network(section, first)
    if first is not None:
        for name in network.variables:
            key = join_key("network", "parameters", name)
            if key in stage.scheduled:
                raise BadKey(key, "is also set by an event; change it with events alone")
    return network


def build_network(
    section: NetworkSection, first: Network | None = None, drawn: tuple[str, ...] = ()
) -> Network:
    """The network of a table that is spelt out. A later stage needs the `first`, for initial().

    The `drawn` parameters, which must come first, stay names in all that depends on them.
    A run builds each point several times, so a recent section gives the same object again.
    """
    compiled = _compiled(structure_of(section), first is None, drawn)
    return _built(compiled, tuple(sources_of(section).values()), first)


@lru_cache(maxsize=16)
def _compiled(
    structure: Structure, is_first_stage: bool, drawn: tuple[str, ...]
) -> "CompiledNetwork":
    return CompiledNetwork(structure.example, is_first_stage, drawn)


@lru_cache(maxsize=16)
def _built(
    compiled: "CompiledNetwork", sources: tuple[str | float, ...], first: Network | None
) -> Network:
    named = dict(zip(compiled.definitions.keys, sources, strict=True))
    return compiled.network(named, first)


class _Latest(NamedTuple):
    scope: Scope
    reactions: tuple[Reaction, ...]


class CompiledNetwork:
    """A network's structure, which takes new numbers for its species and parameters.

    Only the definitions and laws that depend on a changed number are worked out again. They go
    through the same steps as at first, so the result never depends on what was built before.
    """

    def __init__(
        self, section: NetworkSection, is_first_stage: bool, drawn: tuple[str, ...] = ()
    ) -> None:
        self.definitions = Definitions(section, is_first_stage, drawn)
        self._section = section
        self._latest: _Latest | None = None  # replaced whole, since threads may share this

    def network(self, sources: Mapping[str, str | float], first: Network | None) -> Network:
        """`sources` has what is written for each name. Its formulas must be the structure's."""
        section = self._with_numbers(sources)
        latest = self._latest
        previous = latest.scope if latest else None
        at_time_0 = {**first.start, **first.per_cell} if first else None
        scope = Scope(self.definitions, section, at_time_0, previous)
        reactions = []
        for at, entry in enumerate(section.reactions):
            if latest and scope.changed.isdisjoint(self._names_in_laws[at]):
                reactions.append(latest.reactions[at])
            else:
                reactions.append(_reaction(entry, f"network.reactions.{at}", scope))
        events = [
            _event(entry, f"network.events.{at}", scope) for at, entry in enumerate(section.events)
        ]
        self._latest = _Latest(scope, tuple(reactions))

        parameters = {name: scope.start[name] for name in section.parameters}
        varying = {*self.definitions.drawn, *self.definitions.set_by_events}
        initial = [0 if first else scope.start[name] for name in section.species]
        amounts = dict(zip(section.species, initial, strict=True))
        fractions = {
            x: amount for x, amount in amounts.items() if section.is_discrete and amount % 1
        }
        network = Network(
            section=section,
            counted=tuple(section.species),
            initial=np.array(initial, np.int64 if section.is_discrete else float),
            reactions=tuple(reactions),
            outputs={name: scope.meaning[name] for name in section.outputs},
            events=tuple(events),
            variables={name: value for name, value in parameters.items() if name in varying},
            parameters=parameters,
            timed=scope.timed,
            start=scope.start,
            drawn=self.definitions.drawn,
            per_cell=scope.per_cell,
            fractional_inputs=first.fractional_inputs if first else fractions,
        )
        return with_switches(network, scope.switches) if scope.switches else network

    def _with_numbers(self, sources: Mapping[str, str | float]) -> NetworkSection:
        tables = {}
        for table in TABLES_OF_NAMES:
            tables[table] = {name: sources[name] for name in getattr(self._section, table)}
        return self._section.model_copy(update=tables)

    @cached_property
    def _names_in_laws(self) -> list[tuple[str, ...]]:
        """What each reaction's law depends on. One with initial() counts as depending on time."""
        found = []
        for entry in self._section.reactions:
            source = entry.rate or entry.propensity or 0.0
            law = read_expression(source, "network.reactions", self.definitions.known)
            found.append((TIME,) if has_initial(law) else names_in(law))
        return found


def _reaction(entry: ReactionEntry, key: str, scope: Scope) -> Reaction:
    source = entry.propensity if entry.rate is None else entry.rate
    if source is None or None not in (entry.rate, entry.propensity):
        problem = "needs either rate, for mass action, or propensity, and not both"
        raise BadKey(key, problem, entry.equation)
    law_key = f"{key}.propensity" if entry.rate is None else f"{key}.rate"
    law = scope.law(source, law_key)
    has_noise = scope.section.has_noise
    is_signed = scope.section.net_laws == "signed" or not has_noise
    if isinstance(law, float) and not 0 <= (abs(law) if is_signed else law) < math.inf:
        problem = f"comes to {law:g}; make it finite, and 0 or more"
        raise BadKey(law_key, f"{problem}; {IF_NET_RATE}" if law < 0 else problem, source)
    species = scope.section.species
    try:
        reactants, products = parse_equation(entry.equation, whole=has_noise)
        for name, _ in (*reactants, *products):
            if name not in species:
                remedy = suggest(name, species)
                raise ExpressionError(f"{quote(name)} is not in network.species; {remedy}")
        if entry.rate is not None:
            law = substitute(mass_action(law, reactants), {})
    except ExpressionError as error:
        raise BadKey(f"{key}.equation", str(error), entry.equation) from None
    return Reaction(reactants, products, law, entry.name)


def _event(entry: EventEntry, key: str, scope: Scope) -> Event:
    when_key = f"{key}.when"
    if not can_trigger(read_expression(entry.when, when_key, scope.definitions.known)):
        raise BadKey(when_key, 'must be a condition, such as "time >= 10"', entry.when)
    try:
        trigger, moments = timed_trigger(scope.read(entry.when, when_key))
    except ExpressionError as error:
        raise BadKey(when_key, str(error), entry.when) from None
    species = scope.section.species
    parameters = scope.section.parameters
    assignments = {}
    draws: list[Draw] = []
    for name, source in entry.set.items():
        here = f"{key}.set.{join_key(name)}"
        if name not in species and name not in parameters:
            remedy = suggest(name, [*species, *parameters])
            raise BadKey(here, f"is not a species or a parameter; {remedy}")
        formula = scope.read_random(source, here)
        check_arguments(formula, here, source)
        draws += formula.draws
        value = formula.value
        if name in species and isinstance(value, float):
            scope.amount(value, here, source)
        assignments[name] = value
    priority = -math.inf if entry.priority is None else entry.priority
    return Event(
        label=quote(entry.name or entry.when),
        trigger=trigger,
        moments=moments,
        assignments=assignments,
        priority=scope.read(priority, f"{key}.priority"),
        at_start=entry.at_start,
        persistent=entry.persistent,
        values_from_trigger=entry.values_from_trigger,
        draws=tuple(draws),
    )
