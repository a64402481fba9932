"""What each name in a [network] stands for: at the start, and while it runs."""

from collections.abc import Mapping

from switchsim import limits
from switchsim.config.network import (
    NOT_A_COUNT,
    ODE_TAKES_ANY,
    TOO_LARGE,
    NetworkSection,
    whole_amount,
)
from switchsim.errors import BadKey, quote
from switchsim.expressions.draws import RandomFormula, read_random
from switchsim.expressions.parser import read_expression, to_text
from switchsim.expressions.tree import (
    COMPARISONS,
    Call,
    Expression,
    ExpressionError,
    names_in,
    replace,
    substitute,
)
from switchsim.model.network.definitions import Definitions, sources_of
from switchsim.model.network.initial import dependents, replace_initial
from switchsim.model.network.time import TIME, Switch, crossings_in, timed_trigger


class Scope:
    """The values of the definitions, for the numbers of one section.

    `initial` is None for the first stage, and for a later one has the first stage's values at
    time 0.
    What no changed number reaches is taken over from `previous`, which has the same definitions.
    """

    def __init__(
        self,
        definitions: Definitions,
        section: NetworkSection,
        initial: Mapping[str, Expression] | None,
        previous: "Scope | None",
    ) -> None:
        self.definitions = definitions
        self.section = section
        self._sources = sources_of(section)
        self.changed = self._changed_since(previous)
        # Each name's value at time 0, under this stage's parameters.
        self.start: dict[str, float] = dict(previous.start) if previous else {TIME: 0.0}
        # The same in terms of the drawn parameters, for the names that differ between cells.
        self.per_cell: dict[str, Expression] = dict(previous.per_cell) if previous else {}
        # What outputs and constant parameters stand for.
        self.meaning: dict[str, Expression] = dict(previous.meaning) if previous else {}
        self.timed: dict[str, Expression] = {}  # parameters, in terms of time and constant ones
        self.switches: dict[str, Switch] = {}
        self._is_first_stage = initial is None
        self._initial = initial
        for name in definitions.order:
            if name in self.changed:
                self._define(name)

    def _changed_since(self, previous: "Scope | None") -> set[str]:
        """The names to work out. Those that involve time or initial() are always among them."""
        if previous is None:
            return set(self.definitions.known)
        renumbered = [x for x, source in self._sources.items() if source != previous._sources[x]]
        direct = [*renumbered, TIME, *self.definitions.with_initial]
        return dependents(direct, self.definitions.uses)

    def _define(self, name: str) -> None:
        key = self.definitions.keys[name]
        source = self._sources[name]
        definition = self._past(self.definitions.formulas.get(name, source), key)
        value = substitute(definition, self.start)
        assert isinstance(value, float)
        if self.definitions.drawn:
            self._define_per_cell(name, definition)
        if name in self.section.outputs:
            self.meaning[name] = self.law(source, key)
        elif name in self.section.parameters:
            self._define_parameter(name, definition, value)
        elif self._is_first_stage and not self._is_fractional_input(name, value):
            value = self.amount(value, key, source)
        self.start[name] = value

    def amount(self, value: float, key: str, source: object) -> float:
        """A computed amount, as the method takes it."""
        if self.section.is_discrete:
            return count_in(value, key, source)
        least = 0 if self.section.has_noise else -limits.MAGNITUDE
        if not least <= value <= limits.MAGNITUDE:
            problem = f"comes to {value:.12g}; make it from {least:g} to {limits.MAGNITUDE:g}"
            raise BadKey(key, problem, source)
        return value

    def _is_fractional_input(self, name: str, value: float) -> bool:
        is_fraction = 0 < value < limits.COUNT and whole_amount(value) is None
        return is_fraction and name in self.definitions.fixed_species

    def _define_per_cell(self, name: str, definition: Expression) -> None:
        if name in self.definitions.drawn:
            self.per_cell[name] = name
            return
        value = self._in_cell(definition, self.definitions.keys[name])
        if isinstance(value, float):
            self.per_cell.pop(name, None)
        else:
            self.per_cell[name] = value

    def _in_cell(self, expression: Expression, key: str) -> Expression:
        """Its value at time 0: a number, or an expression of the drawn parameters."""
        values = {x: self.per_cell.get(x, self.start[x]) for x in names_in(expression)}
        try:
            return substitute(expression, values)
        except ExpressionError as error:
            raise BadKey(key, f"with its parameters written out, {error}") from None

    def _define_parameter(self, name: str, definition: Expression, value: float) -> None:
        key = self.definitions.keys[name]
        set_by_events = self.definitions.set_by_events
        used = names_in(definition)
        is_timed = any(other == TIME or other in self.timed for other in used)
        # A later stage's formula need not make sense at time 0.
        if not abs(value) <= limits.MAGNITUDE and (self._is_first_stage or not is_timed):
            problem = f"comes to {value:g}; make it at most {limits.MAGNITUDE:g} in size"
            raise BadKey(key, problem, self._sources[name])
        if name in set_by_events:
            return
        if not is_timed:
            self.meaning[name] = self.per_cell.get(name, value)
            return
        # A parameter follows time, but no count, output or event.
        held = {
            other: self.per_cell.get(other, self.start[other])
            for other in used
            if other in self.section.species
            or other in self.section.outputs
            or other in set_by_events
        }
        self.timed[name] = self._with_time(replace(definition, held), key)

    def _past(self, expression: Expression, key: str) -> Expression:
        """With its value in the place of each initial()."""

        def at_time_0(inner: Expression) -> Expression:
            for name in names_in(inner):
                if name not in (self._initial or self.start):
                    raise BadKey(key, f"{quote(name)} has no value at time 0; give one")
            if self._initial is None:
                return self._in_cell(inner, key)
            return substitute(inner, self._initial)

        return replace_initial(expression, at_time_0)

    def _with_time(self, expression: Expression, key: str) -> Expression:
        """With the parameters that follow time written out."""
        try:
            return replace(expression, self.timed) if self.timed else expression
        except ExpressionError as error:
            raise BadKey(key, f"with its parameters written out, {error}") from None

    def _fold(self, expression: Expression, key: str) -> Expression:
        """With outputs and constant parameters written out, and constant parts worked out."""
        try:
            return substitute(expression, self.meaning)
        except ExpressionError as error:
            raise BadKey(key, f"with its outputs written out, {error}") from None

    def _written(self, source: str | float, key: str) -> Expression:
        return self._past(read_expression(source, key, self.definitions.known), key)

    def read(self, source: str | float, key: str) -> Expression:
        """In terms of counts, variables and time alone."""
        return self._fold(self._with_time(self._written(source, key), key), key)

    def read_random(self, source: str | float, key: str) -> RandomFormula:
        """As `read`, for a formula that may draw."""

        def meaning(part: Expression) -> Expression:
            return self._fold(self._with_time(self._past(part, key), key), key)

        return read_random(source, key, self.definitions.known).rewritten(meaning)

    def law(self, source: str | float, key: str) -> Expression:
        """As `read`. If time is only compared with values, names in `switches` stand for that."""
        timed = self._with_time(self._written(source, key), key)
        switches: dict[str, Switch] = {}
        try:
            stepwise = self._switched(timed, key, switches)
        except ExpressionError:
            return self._fold(timed, key)
        self.switches.update(switches)
        return self._fold(stepwise, key)

    def _switched(self, part: Expression, key: str, switches: dict[str, Switch]) -> Expression:
        """With a switch for each comparison with time. Any other use of time raises an error."""
        if TIME not in names_in(part):
            return part
        if not isinstance(part, Call):
            raise ExpressionError("time flows")
        if part.function not in COMPARISONS:
            arguments = (self._switched(x, key, switches) for x in part.arguments)
            return Call(part.function, tuple(arguments))
        condition = self._fold(part, key)
        trigger, moments = timed_trigger(condition)
        if crossings_in(trigger):
            raise ExpressionError("time is not linear")
        name = f"({to_text(part)})"
        switches[name] = Switch(condition, trigger, moments)
        return name


def count_in(value: float, key: str, source: object) -> float:
    """The number of molecules that a computed amount stands for."""
    if value > limits.COUNT:
        problem = f"comes to {value:.12g}, which {TOO_LARGE}; the limit is {limits.COUNT:.3g}"
        raise BadKey(key, problem, source)
    count = whole_amount(value)
    if count is not None:
        return float(count)
    problem = NOT_A_COUNT
    if isinstance(source, str):
        problem = f"comes to {value:.12g}; make it a whole number of molecules, 0 or more"
    raise BadKey(key, f"{problem}; {ODE_TAKES_ANY}" if value > 0 else problem, source)
