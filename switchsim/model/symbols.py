"""The keys of a model that are no single number: they follow time, or differ between cells.

In the model's network, each is a parameter whose name is its dotted key.
"""

import math
from collections.abc import Sequence

from switchsim.config.fields import TIME
from switchsim.errors import BadKey
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import Expression, substitute
from switchsim.model.network.initial import has_initial
from switchsim.model.protocol import Stage
from switchsim.model.vectors import check_length

Value = float | str  # as a config has it: a number, or the text of an expression of time


class Symbols:
    """Reads the values of one stage, and collects the parameters that they need."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self.parameters: dict[str, Value] = {}  # for a key that is drawn, the table's own number
        self._meanings: dict[str, Expression] = {}
        self._positive: set[str] = set()

    def read(self, value: Value, key: str, *, positive: bool = False) -> float | str:
        """The number if it is constant, or else the name of its parameter. None is negative."""
        drawn = [one for one in self._stage.drawn if f"{key}.".startswith(f"{one}.")]
        if isinstance(value, str):
            self._meanings[key] = self._signal(value, key, positive)
        elif drawn:
            key = max(drawn, key=len)
            self._meanings[key] = value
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
        return any(one.startswith(f"{key}.") for one in self._stage.drawn)

    def stays_positive(self, name: str) -> bool:
        """Whether a parameter is proven to be above 0 throughout the stage, in every cell."""
        return name in self._positive

    def values_at(self, time: float) -> dict[str, Expression]:
        """The number that each parameter has at this time."""
        return {key: substitute(one, {TIME: time}) for key, one in self._meanings.items()}

    @property
    def last_time(self) -> float:
        """The end of the stage, or its start if it has no end."""
        return self._stage.end if self._stage.end < math.inf else self._stage.start

    def _signal(self, source: str, key: str, positive: bool) -> Expression:
        expression = read_expression(source, key, (TIME,))
        if has_initial(expression):
            raise BadKey(key, "has initial(), which only a [network] knows; give a number", source)
        return substitute(expression, {})
