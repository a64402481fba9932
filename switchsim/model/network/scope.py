"""What each name in a [network] stands for: at the start, and while it runs."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from switchsim import limits
from switchsim.config.dotted import join_key
from switchsim.config.network import NetworkSection, whole_amount
from switchsim.errors import BadKey, quote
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
from switchsim.model.network.initial import replace_initial
from switchsim.model.network.time import TIME, Switch, timed_trigger

_CONTINUOUS = (
    "varies continuously with time, which cannot be simulated exactly{where}; change it in steps, "
    "with [[schedule]], an event or if(time < 10, a, b)"
)


class Scope:
    """Definitions may use each other in any order, so long as they form no circle.

    `initial` is None for the first stage, and for a later one is the first stage's `start`.
    """

    def __init__(self, section: NetworkSection, initial: Mapping[str, float] | None = None) -> None:
        self.keys: dict[str, str] = {}
        self._sources: dict[str, str | float] = {}
        for table in "species", "parameters", "outputs":
            for name, source in getattr(section, table).items():
                key = join_key("network", table, name)
                if name in self.keys:
                    raise BadKey(key, f"has the same name as {self.keys[name]}; rename one")
                if name == TIME:
                    raise BadKey(key, "is the name of the clock; choose another")
                self.keys[name], self._sources[name] = key, source
        self.known = dict.fromkeys([*self.keys, TIME])
        self.start = {TIME: 0.0}  # each name's value at time 0, under this stage's parameters
        self.meaning: dict[str, Expression] = {}  # of outputs and constant parameters
        self.timed: dict[str, Expression] = {}  # parameters, in terms of time and constant ones
        self.switches: dict[str, Switch] = {}
        self._section = section
        self._initial = self.start if initial is None else initial
        self._set_by_events = {name for event in section.events for name in event.set}

        definitions = {
            name: read_expression(source, self.keys[name], self.known)
            for name, source in self._sources.items()
        }
        if initial is not None:  # first, so that k = "2 * initial(k)" is no circle
            definitions = {x: self._past(definitions[x], self.keys[x]) for x in definitions}
        for name in self._in_order(definitions):
            definition = self._past(definitions[name], self.keys[name])
            value = substitute(definition, self.start)
            assert isinstance(value, float)
            if name in section.species and initial is None:
                value = count_in(value, self.keys[name], self._sources[name])
            elif name in section.outputs:
                self.meaning[name] = self.stepwise(self._sources[name], self.keys[name])
            elif name in section.parameters:
                self._define_parameter(name, definition, value)
            self.start[name] = value

    def _in_order(self, definitions: dict[str, Expression]) -> list[str]:
        uses = {name: names_in(expression) for name, expression in definitions.items()}
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name != TIME]
        except CycleError as error:
            circle = error.args[1]
            problem = f"is defined in a circle, through {quote(circle)}; give one of them a number"
            raise BadKey(self.keys[circle[0]], problem) from None

    def _define_parameter(self, name: str, definition: Expression, value: float) -> None:
        key, source = self.keys[name], self._sources[name]
        if not abs(value) <= limits.MAGNITUDE:
            problem = f"comes to {value:g}; make it at most {limits.MAGNITUDE:g} in size"
            raise BadKey(key, problem, source)
        if name in self._set_by_events:
            return
        used = names_in(definition)
        if not any(other == TIME or other in self.timed for other in used):
            self.meaning[name] = value
            return
        # A parameter follows time, but no count, output or event.
        held = {
            other: self.start[other]
            for other in used
            if other in self._section.species
            or other in self._section.outputs
            or other in self._set_by_events
        }
        self.timed[name] = self._with_time(replace(definition, held), key)

    def _past(self, expression: Expression, key: str) -> Expression:
        """With a number in the place of each initial()."""

        def at_time_0(inner: Expression) -> float:
            value = substitute(inner, self._initial)
            if not isinstance(value, float):
                raise BadKey(key, f"{quote(names_in(value)[0])} has no value at time 0; give one")
            return value

        return replace_initial(expression, at_time_0)

    def _with_time(self, expression: Expression, key: str) -> Expression:
        """With the parameters that follow time written out."""
        try:
            return replace(expression, self.timed) if self.timed else expression
        except ExpressionError as error:
            raise BadKey(key, f"with its parameters written out, {error}") from None

    def _fold(self, expression: Expression, key: str) -> Expression:
        try:
            return substitute(expression, self.meaning)
        except ExpressionError as error:
            raise BadKey(key, f"with its outputs written out, {error}") from None

    def _written(self, source: str | float, key: str) -> Expression:
        return self._past(read_expression(source, key, self.known), key)

    def read(self, source: str | float, key: str) -> Expression:
        """In terms of counts, variables and time alone."""
        return self._fold(self._with_time(self._written(source, key), key), key)

    def stepwise(self, source: str | float, key: str) -> Expression:
        """As `read`, but free of time: each comparison with it becomes a name in `switches`."""
        written = self._written(source, key)
        try:
            return self._fold(self._switched(self._with_time(written, key), key), key)
        except ExpressionError:
            culprit = self._continuous_parameter(written, key)
        if culprit is None:
            raise BadKey(key, _CONTINUOUS.format(where=""), source)
        problem = _CONTINUOUS.format(where=f" in {key}")
        raise BadKey(self.keys[culprit], problem, self._sources[culprit])

    def _switched(self, part: Expression, key: str) -> Expression:
        if TIME not in names_in(part):
            return part
        if not isinstance(part, Call):
            raise ExpressionError("time flows")
        if part.function not in COMPARISONS:
            return Call(part.function, tuple(self._switched(x, key) for x in part.arguments))
        condition = self._fold(part, key)
        name = f"({to_text(part)})"
        self.switches[name] = Switch(condition, *timed_trigger(condition))
        return name

    def _is_stepwise(self, expression: Expression, key: str) -> bool:
        try:
            self._switched(expression, key)
        except ExpressionError:
            return False
        return True

    def _continuous_parameter(self, written: Expression, key: str) -> str | None:
        """The parameter that keeps an expression from changing in steps, if it is one."""
        if not self._is_stepwise(written, key):
            return None
        for name in names_in(written):
            if name not in self.timed:
                continue
            if not self._is_stepwise(replace(written, {name: self.timed[name]}), key):
                if self._is_stepwise(self.timed[name], key):
                    continue  # the fault lies in how it is used
                definition = self._written(self._sources[name], self.keys[name])
                return self._continuous_parameter(definition, key) or name
        return None


def count_in(value: float, key: str, source: object) -> float:
    count = whole_amount(value)
    if count is None:
        problem = f"comes to {value:.12g}; make it a whole number of molecules, 0 or more"
        raise BadKey(key, problem, source)
    return float(count)
