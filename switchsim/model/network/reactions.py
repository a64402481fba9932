"""Any reaction network, with its parameters worked into its rates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from switchsim.arrays import Floats, Ints
from switchsim.config.network import NetworkSection
from switchsim.errors import quote
from switchsim.expressions.draws import Draw
from switchsim.expressions.tree import (
    Call,
    Expression,
    ExpressionError,
    call,
    evaluate,
    is_condition,
)
from switchsim.model.network.draws import CellValue
from switchsim.model.network.equation import Side, equation_text
from switchsim.model.network.rate_equations import RateEquations, large_count_law
from switchsim.model.network.signals import signals_in
from switchsim.model.network.time import TIME, Switch

MAX_ORDER = 100  # of one species under mass action


@dataclass(frozen=True, eq=False)
class Reaction:
    """It cannot fire while it would make a count negative, whatever its law says."""

    reactants: Side
    products: Side
    law: Expression  # the propensity
    name: str | None = None

    @cached_property
    def change(self) -> Mapping[str, int]:
        """The net change in each count that it alters."""
        net = dict(self.products)
        for name, count in self.reactants:
            net[name] = net.get(name, 0) - count
        return {name: count for name, count in net.items() if count}

    @property
    def needs(self) -> dict[str, int]:
        """The counts that it uses up."""
        return {name: -count for name, count in self.change.items() if count < 0}

    @property
    def equation(self) -> str:
        return equation_text(self.reactants, self.products)

    @property
    def label(self) -> str:
        """How a message refers to it."""
        equation = quote(self.equation)
        return f"{quote(self.name)} ({equation})" if self.name else equation


@dataclass(frozen=True)
class Event:
    """Fires, with no delay, whenever its trigger turns from false to true."""

    label: str
    trigger: Expression  # holds time only in crossings, and as time >= moment
    moments: tuple[Expression, ...]
    assignments: Mapping[str, Expression] = field(hash=False)
    priority: Expression
    at_start: bool = True
    persistent: bool = False
    values_from_trigger: bool = False
    draws: tuple[Draw, ...] = ()  # made afresh at each firing; the assignments name them


@dataclass(frozen=True, eq=False)
class Network:
    """Expressions hold only counted species, variables and time."""

    kind: ClassVar[str] = "network"
    has_reactions: ClassVar[bool] = True
    has_promoters: ClassVar[bool] = False
    similar_scales: ClassVar[bool] = False
    exclusive_level: ClassVar[None] = None

    section: NetworkSection = field(repr=False)  # the settings that it was built from
    counted: tuple[str, ...]
    initial: Ints  # real numbers, unless the section is discrete
    reactions: tuple[Reaction, ...]
    outputs: Mapping[str, Expression] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict)  # parameters that events set
    parameters: Mapping[str, float] = field(default_factory=dict)  # their values at time 0
    timed: Mapping[str, Expression] = field(default_factory=dict)  # parameters that follow time
    switches: Mapping[str, Switch] = field(default_factory=dict)  # the last variables and events
    start: Mapping[str, float] = field(default_factory=dict)  # every name's value at time 0
    # With [cells], the numbers above are those of a cell that drew the written values.
    drawn: tuple[str, ...] = ()  # the first variables, which each cell draws and then keeps
    per_cell: Mapping[str, Expression] = field(default_factory=dict)  # `start`, in terms of those
    cell_values: tuple[CellValue, ...] = ()
    # Species that nothing changes and that are no whole numbers. `initial` has them rounded down.
    fractional_inputs: Mapping[str, float] = field(default_factory=dict)

    @property
    def initial_amounts(self) -> Floats:
        """`initial`, with the fractional inputs as they are."""
        amounts = zip(self.counted, self.initial, strict=True)
        return np.array([self.fractional_inputs.get(name, count) for name, count in amounts], float)

    @property
    def species(self) -> tuple[str, ...]:
        """The names of all that is recorded: counts, then outputs."""
        return (*self.counted, *self.outputs)

    @cached_property
    def signals(self) -> tuple[Expression, ...]:
        """The largest parts of laws and outputs that name time, perhaps variables, and no count."""
        counted = set(self.counted)
        formulas = [*(reaction.law for reaction in self.reactions), *self.outputs.values()]
        return tuple({signal: None for one in formulas for signal in signals_in(one, counted)})

    def as_network(self) -> Network:
        return self

    def vector_field(self) -> RateEquations:
        """Its rate equations, in the counted species."""
        return self._rate_equations

    @cached_property
    def _rate_equations(self) -> RateEquations:
        laws = [reaction.law for reaction in self.reactions]
        for at, entry in enumerate(self.section.reactions):
            if entry.rate is not None:
                laws[at] = large_count_law(laws[at], self.reactions[at].reactants)
        outputs = list(self.outputs.values())
        return RateEquations(self.counted, laws, self.stoichiometry, self.variables, outputs)

    @cached_property
    def reacting(self) -> frozenset[str]:
        """The species that a reaction changes. Any other is constant between events."""
        return frozenset(name for reaction in self.reactions for name in reaction.change)

    @cached_property
    def stoichiometry(self) -> Ints:
        """The change in each count, as [reaction, counted species]."""
        column = {name: at for at, name in enumerate(self.counted)}
        numbers = np.int64 if self.section.has_noise else float
        matrix = np.zeros((len(self.reactions), len(self.counted)), numbers)
        for row, reaction in zip(matrix, self.reactions, strict=True):
            for name, count in reaction.change.items():
                row[column[name]] = count
        return matrix

    def propensities(self, counts: ArrayLike, time: float | None = None) -> Floats:
        """[..., reaction] for counts [..., counted species]. A faulty law's value is passed on.

        A network with signals needs the time.
        """
        values = self._values(counts, time)
        shape = np.shape(counts)[:-1]
        result = np.empty((len(self.reactions), *shape))
        for at, reaction in enumerate(self.reactions):
            law = evaluate(reaction.law, values)
            for name, count in reaction.needs.items():
                law = np.where(values[name] >= count, law, 0.0)
            result[at] = law + 0.0  # drops the sign of -0.0
        return np.moveaxis(result, 0, -1)

    def recorded(self, counts: ArrayLike, time: float | None = None) -> Floats:
        """[..., species]: the counts, and the outputs that they give."""
        values = self._values(counts, time)
        columns = [values[name] for name in self.counted]
        columns += [evaluate(output, values) for output in self.outputs.values()]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _values(self, counts: ArrayLike, time: float | None) -> dict[str, Floats]:
        columns = np.moveaxis(np.asarray(counts, dtype=float), -1, 0)
        variables = {name: np.asarray(value) for name, value in self.variables.items()}
        if time is not None:
            variables[TIME] = np.asarray(time)
        amounts = dict(zip(self.counted, columns, strict=True))
        for name, amount in self.fractional_inputs.items():
            amounts[name] = np.full_like(amounts[name], amount)
        return {**variables, **amounts}


def mass_action(rate: Expression, reactants: Side) -> Expression:
    """The rate times the number of distinct combinations of reactant molecules."""
    factors: list[Expression] = []
    orderings = 1.0
    for name, count in reactants:
        if count > MAX_ORDER:
            raise ExpressionError(f"takes over {MAX_ORDER} of one species; give a propensity")
        if count % 1:
            raise ExpressionError(f"takes a fraction of {quote(name)}; give a propensity")
        factors.append(name)
        factors += [call("+", name, -float(taken)) for taken in range(1, count)]
        orderings *= math.factorial(count)
    constant = rate if orderings == 1 else call("/", rate, orderings)
    return call("*", constant, *factors)


def guarded(terms: list[Expression], needs: Mapping[str, int]) -> Expression:
    """The product of the terms, or 0 where a count is below what is needed."""
    product = call("*", *terms) if terms else 1.0
    enough = [call(">=", name, float(count)) for name, count in needs.items() if count]
    return call("if", call("and", *enough), product, 0.0) if enough else product


def can_trigger(expression: Expression) -> bool:
    """Whether an event may have it as its condition."""
    return is_condition(expression) or (
        isinstance(expression, Call) and expression.function == "if"
    )
