"""Expressions as instructions for the register machine in kernels/c/common/expression.h."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.expressions.tree import Call, Expression

OPERATIONS = (
    *("return", "copy", "copy_if", "+", "-", "*", "/", "^"),
    *("neg", "<", "<=", ">", ">=", "==", "!=", "and", "or"),
    *("not", "min", "max", "abs", "floor", "ceil", "sqrt", "factorial", "exp", "log"),
    *("log10", "sin", "cos", "atan", "tanh"),
)
_CODES = {operation: code for code, operation in enumerate(OPERATIONS)}


class Program:
    """Routines that share one array of registers, whose first entries are the inputs."""

    def __init__(self, inputs: Sequence[str]) -> None:
        self.inputs = {name: register for register, name in enumerate(inputs)}
        self._values = [0.0] * len(inputs)
        self._constants: dict[str, int] = {}
        self.temporaries: list[int] = []
        self._code: list[tuple[int, int, int, int]] = []

    @property
    def code(self) -> NDArray[np.int32]:
        """A row for each instruction: its operation, then the registers to, left and right."""
        return np.array(self._code, np.int32).reshape(-1, 4)

    @property
    def registers(self) -> Floats:
        """As they must be before the first routine runs."""
        return np.array(self._values)

    def add(self, expression: Expression) -> int:
        """Append a routine, and return the row of `code` at which it starts."""
        start = len(self._code)
        self._emit("return", 0, self._value(expression, 0))
        return start

    def new_register(self, value: float = 0.0) -> int:
        """A register that nothing else uses."""
        self._values.append(value)
        return len(self._values) - 1

    def name(self, register: int) -> str:
        """A name by which later expressions can read a register."""
        name = f"register {register}"
        while self.inputs.get(name, register) != register:
            name += "'"
        self.inputs[name] = register
        return name

    def constant(self, value: float) -> int:
        """The register that holds this number, to the last bit."""
        if value.hex() not in self._constants:
            self._constants[value.hex()] = self.new_register(value)
        return self._constants[value.hex()]

    def _emit(self, operation: str, to: int, left: int, right: int | None = None) -> int:
        self._code.append((_CODES[operation], to, left, left if right is None else right))
        return to

    def _value(self, expression: Expression, depth: int) -> int:
        """The register that will hold it. Temporaries below `depth` are in use."""
        if isinstance(expression, str):
            return self.inputs[expression]
        if not isinstance(expression, Call):
            return self.constant(float(expression))
        while len(self.temporaries) <= depth:
            self.temporaries.append(self.new_register())
        to = self.temporaries[depth]
        function = expression.function
        first, *rest = expression.arguments
        if function == "if":
            self._emit("copy", to, self._value(rest[1], depth))
            chosen = self._value(rest[0], depth + 1)
            return self._emit("copy_if", to, chosen, self._value(first, depth + 2))
        left = self._value(first, depth)
        if not rest:
            return self._emit(function, to, left)
        if function == "^" and rest[0] == 0.5:
            return self._emit("sqrt", to, left)
        if function == "^" and rest[0] == 2:
            return self._emit("*", to, left)
        for argument in rest:
            if function == "+" and isinstance(argument, Call) and argument.function == "neg":
                left = self._emit("-", to, left, self._value(argument.arguments[0], depth + 1))
            else:
                left = self._emit(function, to, left, self._value(argument, depth + 1))
        return left
