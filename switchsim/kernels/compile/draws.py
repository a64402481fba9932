"""Draws, and the values with which a cell starts, as rows for kernels/c/network/draws.h."""

from collections.abc import Sequence

import numpy as np

from switchsim.expressions.draws import Draw
from switchsim.expressions.laws import LAWS
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.dependencies import Arrays
from switchsim.model.network.draws import CellValue

_DRAW = np.dtype([(name, "i4") for name in ("law", "when", "first", "second", "to")], align=True)
_CELL_VALUE_FIELDS = ("first_draw", "last_draw", "routine", "to", "range")
_CELL_VALUE = np.dtype([(name, "i4") for name in _CELL_VALUE_FIELDS], align=True)


class DrawTables:
    """The draws of the cell's values come first, then those of each event as it is added."""

    def __init__(self, program: Program, cell_values: Sequence[CellValue]) -> None:
        self._program = program
        self._draws: list[tuple[int, ...]] = []
        self._cell_values = []
        for value in cell_values:
            span = self.add(value.formula.draws)
            routine = program.add(value.formula.value)
            self._cell_values.append((*span, routine, program.inputs[value.name], value.range))

    def add(self, draws: Sequence[Draw]) -> tuple[int, int]:
        """Give each a register, which later routines may name. Returns the span of their rows."""
        program = self._program
        start = len(self._draws)
        for draw in draws:
            when = program.add(draw.when)
            first = program.add(draw.arguments[0])
            second = program.add(draw.arguments[1] if len(draw.arguments) > 1 else 0.0)
            to = program.new_register()
            program.inputs[draw.name] = to
            self._draws.append((list(LAWS).index(draw.law), when, first, second, to))
        return start, len(self._draws)

    def arrays(self) -> Arrays:
        return {
            "draw": np.array(self._draws, _DRAW),
            "cell_value": np.array(self._cell_values, _CELL_VALUE),
        }
