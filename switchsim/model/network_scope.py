"""What each name in a [network] stands for: at the start, and while it runs."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from switchsim import limits
from switchsim.config.dotted import join_key
from switchsim.config.network import NetworkSection, whole_amount
from switchsim.errors import BadKey, quote
from switchsim.model.expression import (
    COMPARISONS,
    Call,
    Expression,
    ExpressionError,
    names_in,
    substitute,
)
from switchsim.model.expression_text import read_expression, to_text
from switchsim.model.network_time import TIME, timed_trigger


class Switch(NamedTuple):
    condition: Expression
    trigger: Expression
    moments: tuple[Expression, ...]


class Scope:
    """Definitions may use each other in any order, so long as they form no circle."""

    def __init__(self, section: NetworkSection, counts_matter: bool = True) -> None:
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
        definitions = {
            name: read_expression(source, self.keys[name], self.known)
            for name, source in self._sources.items()
        }
        set_by_events = {name for event in section.events for name in event.set}
        self.start = {TIME: 0.0}
        self.meaning: dict[str, Expression] = {}  # of outputs and constant parameters
        self.switches: dict[str, Switch] = {}
        for name in self._in_order(definitions):
            value = substitute(definitions[name], self.start)
            assert isinstance(value, float)
            if name in section.species and counts_matter:
                value = count_in(value, self.keys[name], self._sources[name])
            elif name in section.outputs:
                self.meaning[name] = self.stepwise(self._sources[name], self.keys[name])
            elif name in section.parameters:
                if not abs(value) <= limits.MAGNITUDE:
                    problem = f"comes to {value:g}; make it at most {limits.MAGNITUDE:g} in size"
                    raise BadKey(self.keys[name], problem, self._sources[name])
                if name not in set_by_events:
                    self.meaning[name] = value
            self.start[name] = value

    def _in_order(self, definitions: dict[str, Expression]) -> list[str]:
        uses = {name: names_in(expression) for name, expression in definitions.items()}
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name != TIME]
        except CycleError as error:
            circle = error.args[1]
            problem = f"is defined in a circle, through {quote(circle)}; give one of them a number"
            raise BadKey(self.keys[circle[0]], problem) from None

    def fold(self, expression: Expression, key: str) -> Expression:
        try:
            return substitute(expression, self.meaning)
        except ExpressionError as error:
            raise BadKey(key, f"with its outputs written out, {error}") from None

    def read(self, source: str | float, key: str) -> Expression:
        """In terms of counts, variables and time alone."""
        return self.fold(read_expression(source, key, self.known), key)

    def stepwise(self, source: str | float, key: str) -> Expression:
        """As `read`, but free of time: each comparison with it becomes a name in `switches`."""

        def lift(part: Expression) -> Expression:
            if not isinstance(part, Call):
                if part == TIME:
                    raise ExpressionError("time flows")
                return part
            if part.function not in COMPARISONS or TIME not in names_in(part):
                return Call(part.function, tuple(map(lift, part.arguments)))
            condition = self.fold(part, key)
            self.switches[f"({to_text(part)})"] = Switch(condition, *timed_trigger(condition))
            return f"({to_text(part)})"

        written = read_expression(source, key, self.known)
        try:
            return self.fold(lift(written) if TIME in names_in(written) else written, key)
        except ExpressionError:
            raise BadKey(
                key,
                "varies continuously with time, which cannot be simulated exactly; change it in "
                "steps, with [[schedule]], an event or if(time < 10, a, b)",
                source,
            ) from None


def count_in(value: float, key: str, source: object) -> float:
    count = whole_amount(value)
    if count is None:
        problem = f"comes to {value:.12g}; make it a whole number of molecules, 0 or more"
        raise BadKey(key, problem, source)
    return float(count)
