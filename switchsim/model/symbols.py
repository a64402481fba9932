"""The keys of a model that are no single number: they follow time, or differ between cells.

In the model's network, each is a parameter whose name is its dotted key.
"""

import math
from collections.abc import Sequence
from typing import Any

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.errors import BadKey
from switchsim.expressions.parser import read_expression
from switchsim.expressions.search import first_outside
from switchsim.expressions.tree import Expression, evaluate, substitute
from switchsim.model.network.initial import has_initial
from switchsim.model.protocol import Stage
from switchsim.model.vectors import check_length

Value = float | str  # as a config has it: a number, or the text of an expression of time

# How far a run limited by events is checked. Beyond it, whole units of time are lost in rounding.
_ENDLESS = 1e16


class Symbols:
    """Reads the values of one stage, and collects the parameters that they need."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.parameters: dict[str, Value] = {}  # for a key that is drawn, the table's own number
        self.signals: dict[str, Expression] = {}  # those that follow time

    def read(
        self, value: Value, key: str, *, positive: bool = False, signed: bool = False
    ) -> float | str:
        """The number if it is constant, or else the name of its parameter.

        A signal must stay at or above 0 throughout the stage, unless the flags say otherwise.
        """
        drawn = [one for one in self.stage.drawn if f"{key}.".startswith(f"{one}.")]
        if isinstance(value, str) and drawn:
            problem = "follows time, but [cells] draws it once; give it a number, or do not draw it"
            raise BadKey(key, problem, value)
        if isinstance(value, str):
            self.signals[key] = _signal(value, key)
            check_range(self.signals[key], key, value, self._span, positive, signed)
        elif drawn:
            key = max(drawn, key=len)
        else:
            return value
        self.parameters[key] = value
        return key

    def each(self, value: Value | Sequence[Value], n: int, key: str) -> list[float | str]:
        """As `read`, for one value that stands for all, or a list of exactly n."""
        if isinstance(value, float | int | str):
            if not self.is_drawn_in_part(key):
                return [self.read(value, key)] * n
            value = [value] * n
        check_length(value, n, key)
        return [self.read(item, f"{key}.{at}") for at, item in enumerate(value)]

    def is_drawn_in_part(self, key: str) -> bool:
        """Whether some entry within this key differs between cells."""
        return any(one.startswith(f"{key}.") for one in self.stage.drawn)

    def stays_positive(self, name: str) -> bool:
        """Whether a parameter is known to be above 0 throughout the stage, in every cell."""
        start, end = self._span
        if name not in self.signals or end == start:
            return False
        return first_outside(self.signals[name], TIME, self._span, lambda x: x > 0) is None

    def values_at(self, time: float) -> dict[str, Expression]:
        """The number that each parameter has at this time."""
        meanings = self.parameters | self.signals
        return {key: substitute(one, {TIME: time}) for key, one in meanings.items()}

    @property
    def last_time(self) -> float:
        """The last moment of the stage, or its start if it has no end."""
        stage = self.stage
        return math.nextafter(stage.end, 0) if stage.end < math.inf else stage.start

    @property
    def _span(self) -> tuple[float, float]:
        """All that is known to be needed. Without a [run], that is only the last stage's start."""
        stage = self.stage
        if stage.end < math.inf or stage.config.run:
            return stage.start, stage.end
        return stage.start, stage.start


def _signal(source: str, key: str) -> Expression:
    expression = read_expression(source, key, (TIME,))
    if has_initial(expression):
        raise BadKey(key, "has initial(), which only a [network] knows; give a number", source)
    return substitute(expression, {})


def check_range(
    signal: Expression,
    key: str,
    source: object,
    span: tuple[float, float],
    positive: bool = False,
    signed: bool = False,
) -> None:
    """Refuse a signal that leaves the range of its key, naming the first time that it does."""
    start, end = span
    # A run limited by events may well end before a rising signal is too large.
    most = limits.MAGNITUDE if end < math.inf else math.inf
    least = -most if signed else 0.0

    def allows(values: Floats) -> Any:
        return (values > least if positive else values >= least) & (values <= most)

    time = first_outside(signal, TIME, (start, min(end, start + _ENDLESS)), allows)
    if time is None:
        return
    value = float(evaluate(signal, {TIME: time}))
    if math.isnan(value):
        problem = f"has no value at time {time:.6g}; make it a number at all times"
    elif abs(value) > most:
        problem = f"passes {most:g} in size at time {time:.6g}; keep it smaller"
    elif positive:
        problem = f"is no longer above 0 at time {time:.6g}; keep it there, as with max(0.01, ...)"
    else:
        problem = f"goes below 0 at time {time:.6g}; keep it at 0 or more, as with max(0, ...)"
    raise BadKey(key, problem, source)
