"""Any reaction network, with its parameters worked into its rates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from switchsim.arrays import Floats, Ints
from switchsim.config.dotted import join_key
from switchsim.config.network import EventEntry, NetworkSection, ReactionEntry
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import (
    COMPARISONS,
    Call,
    Expression,
    ExpressionError,
    call,
    evaluate,
    substitute,
)
from switchsim.model.network.equation import Side, equation_text, parse_equation
from switchsim.model.network.scope import Scope, count_in
from switchsim.model.network.time import Switch, timed_trigger

MAX_ORDER = 100  # of one species under mass action
CONDITIONS = (*COMPARISONS, "and", "or", "not", "if")


@dataclass(frozen=True)
class Reaction:
    """It cannot fire while it would make a count negative, whatever its law says."""

    reactants: Side
    products: Side
    law: Expression  # the propensity
    name: str | None = None

    @cached_property
    def change(self) -> Mapping[str, int]:
        net = dict(self.products)
        for name, count in self.reactants:
            net[name] = net.get(name, 0) - count
        return {name: count for name, count in net.items() if count}

    @property
    def needs(self) -> dict[str, int]:
        """The counts that it uses up."""
        return {name: -count for name, count in self.change.items() if count < 0}

    @property
    def label(self) -> str:
        equation = quote(equation_text(self.reactants, self.products))
        return f"{quote(self.name)} ({equation})" if self.name else equation


@dataclass(frozen=True)
class Event:
    """Fires, with no delay, whenever its trigger turns from false to true."""

    label: str
    trigger: Expression  # holds time only as time >= moment
    moments: tuple[Expression, ...]
    assignments: Mapping[str, Expression]
    priority: Expression
    at_start: bool = True
    persistent: bool = False
    values_from_trigger: bool = False


@dataclass(frozen=True, eq=False)
class Network:
    """Expressions hold only counted species, variables and, in events, time."""

    kind: ClassVar[str] = "network"
    has_reactions: ClassVar[bool] = True
    has_promoters: ClassVar[bool] = False
    similar_scales: ClassVar[bool] = False
    exclusive_level: ClassVar[None] = None

    counted: tuple[str, ...]
    initial: Ints
    reactions: tuple[Reaction, ...]
    outputs: Mapping[str, Expression] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict)  # parameters that events set
    parameters: Mapping[str, float] = field(default_factory=dict)  # their values at time 0
    timed: Mapping[str, Expression] = field(default_factory=dict)  # parameters that follow time
    switches: Mapping[str, Switch] = field(default_factory=dict)  # the last variables and events
    start: Mapping[str, float] = field(default_factory=dict)  # every name's value at time 0

    @property
    def species(self) -> tuple[str, ...]:
        """The names of all that is recorded: counts, then outputs."""
        return (*self.counted, *self.outputs)

    def as_network(self) -> Network:
        return self

    def vector_field(self) -> NoReturn:
        problem = "has no theory here, which covers [circuit] and [degenerate]; try `exact`"
        raise BadKey("network", problem)

    @cached_property
    def stoichiometry(self) -> Ints:
        """The change in each count, as [reaction, counted species]."""
        column = {name: at for at, name in enumerate(self.counted)}
        matrix = np.zeros((len(self.reactions), len(self.counted)), np.int64)
        for row, reaction in zip(matrix, self.reactions, strict=True):
            for name, count in reaction.change.items():
                row[column[name]] = count
        return matrix

    def propensities(self, counts: ArrayLike) -> Floats:
        """[..., reaction] for counts [..., counted species]. A faulty law's value is passed on."""
        values, shape = self._values(counts), np.shape(counts)[:-1]
        result = np.empty((len(self.reactions), *shape))
        for at, reaction in enumerate(self.reactions):
            law = evaluate(reaction.law, values)
            for name, count in reaction.needs.items():
                law = np.where(values[name] >= count, law, 0.0)
            result[at] = law + 0.0
        return np.moveaxis(result, 0, -1)

    def recorded(self, counts: ArrayLike) -> Floats:
        """[..., species]: the counts, and the outputs that they give."""
        values = self._values(counts)
        columns = [values[name] for name in self.counted]
        columns += [evaluate(output, values) for output in self.outputs.values()]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _values(self, counts: ArrayLike) -> dict[str, Floats]:
        columns = np.moveaxis(np.asarray(counts, dtype=float), -1, 0)
        variables = {name: np.asarray(value) for name, value in self.variables.items()}
        return {**variables, **dict(zip(self.counted, columns, strict=True))}


def mass_action(rate: Expression, reactants: Side) -> Expression:
    """The rate times the number of distinct combinations of reactant molecules."""
    factors: list[Expression] = []
    orderings = 1.0
    for name, count in reactants:
        if count > MAX_ORDER:
            raise ExpressionError(f"takes over {MAX_ORDER} of one species; give a propensity")
        factors += [call("+", name, -float(k)) if k else name for k in range(count)]
        orderings *= math.factorial(count)
    return call("*", rate if orderings == 1 else call("/", rate, orderings), *factors)


def build_network(
    section: NetworkSection, scheduled: Iterable[str] = (), first: Network | None = None
) -> Network:
    """For a later stage, `scheduled` has the schedule's keys, and `first` is the first stage.

    A run builds each point several times, so a recent section gives the same object again.
    """
    return _built(_Content(section.model_dump_json(), section), tuple(scheduled), first)


@dataclass(frozen=True)
class _Content:
    text: str
    section: NetworkSection = field(compare=False)


@lru_cache(maxsize=16)
def _built(content: _Content, scheduled: tuple[str, ...], first: Network | None) -> Network:
    if content.section.sbml_text is None:
        network = _Builder(content.section, first).network()
    else:
        from switchsim.sbml.section import spelt_out

        with spelt_out(content.section) as section:
            network = _Builder(section, first).network()
    for name in network.variables:
        if (key := join_key("network", "parameters", name)) in scheduled:
            raise BadKey(key, "is also set by an event; change it with events alone")
    return network


def with_switches(network: Network, switches: Mapping[str, Switch]) -> Network:
    """The network with these switches in the place of its own, as variables and events."""
    events = list(network.events[: len(network.events) - 2 * len(network.switches)])
    variables = {x: value for x, value in network.variables.items() if x not in network.switches}
    for name, (condition, trigger, moments) in switches.items():
        # Two events, ahead of all others, keep a switch equal to its condition.
        events.append(Event(quote(name), trigger, moments, {name: 1.0}, math.inf))
        events.append(Event(quote(name), call("not", trigger), (), {name: 0.0}, math.inf))
        variables[name] = float(evaluate(condition, {**network.start, **variables}))
    return replace(network, events=tuple(events), variables=variables, switches=switches)


class _Builder:
    def __init__(self, section: NetworkSection, first: Network | None) -> None:
        self.section, self.is_first_stage = section, first is None
        self.scope = Scope(section, first.start if first else None)

    def network(self) -> Network:
        section, scope = self.section, self.scope
        reactions = [
            self._reaction(entry, f"network.reactions.{at}")
            for at, entry in enumerate(section.reactions)
        ]
        events = [
            self._event(entry, f"network.events.{at}") for at, entry in enumerate(section.events)
        ]
        parameters = {name: scope.start[name] for name in section.parameters}
        defined = scope.meaning.keys() | scope.timed.keys()
        initial = [scope.start[name] if self.is_first_stage else 0 for name in section.species]
        network = Network(
            counted=tuple(section.species),
            initial=np.array(initial, np.int64),
            reactions=tuple(reactions),
            outputs={name: scope.meaning[name] for name in section.outputs},
            events=tuple(events),
            variables={name: value for name, value in parameters.items() if name not in defined},
            parameters=parameters,
            timed=scope.timed,
            start=scope.start,
        )
        return with_switches(network, scope.switches)

    def _reaction(self, entry: ReactionEntry, key: str) -> Reaction:
        source = entry.propensity if entry.rate is None else entry.rate
        if source is None or None not in (entry.rate, entry.propensity):
            problem = "needs either rate, for mass action, or propensity, and not both"
            raise BadKey(key, problem, entry.equation)
        law_key = f"{key}.{'propensity' if entry.rate is None else 'rate'}"
        law = self.scope.stepwise(source, law_key)
        if isinstance(law, float) and not 0 <= law < math.inf:
            raise BadKey(law_key, f"comes to {law:g}; make it finite, and 0 or more", source)
        try:
            reactants, products = parse_equation(entry.equation)
            for name, _ in (*reactants, *products):
                if name not in self.section.species:
                    remedy = suggest(name, self.section.species)
                    raise ExpressionError(f"{quote(name)} is not in network.species; {remedy}")
            if entry.rate is not None:
                law = substitute(mass_action(law, reactants), {})
        except ExpressionError as error:
            raise BadKey(f"{key}.equation", str(error), entry.equation) from None
        return Reaction(reactants, products, law, entry.name)

    def _event(self, entry: EventEntry, key: str) -> Event:
        written = read_expression(entry.when, f"{key}.when", self.scope.known)
        if not isinstance(written, Call) or written.function not in CONDITIONS:
            raise BadKey(f"{key}.when", 'must be a condition, such as "time >= 10"', entry.when)
        try:
            trigger, moments = timed_trigger(self.scope.read(entry.when, f"{key}.when"))
        except ExpressionError as error:
            raise BadKey(f"{key}.when", str(error), entry.when) from None
        assignments = {}
        for name, source in entry.set.items():
            here = f"{key}.set.{join_key(name)}"
            settable = self.section.species, self.section.parameters
            if not any(name in table for table in settable):
                remedy = suggest(name, [known for table in settable for known in table])
                raise BadKey(here, f"is not a species or a parameter; {remedy}")
            assignments[name] = value = self.scope.read(source, here)
            if name in self.section.species and isinstance(value, float):
                count_in(value, here, source)
        priority = -math.inf if entry.priority is None else entry.priority
        return Event(
            label=quote(entry.name or entry.when),
            trigger=trigger,
            moments=moments,
            assignments=assignments,
            priority=self.scope.read(priority, f"{key}.priority"),
            at_start=entry.at_start,
            persistent=entry.persistent,
            values_from_trigger=entry.values_from_trigger,
        )
