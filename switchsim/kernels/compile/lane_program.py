"""Expressions as instructions for the vector machine in kernels/c/network/lanes/laws.h.

A lane gets the very bits that the routines of `bytecode.Program` give. But every formula is worked
out at every step, so a part that several share is worked out once, one that holds no count only
when a lane is loaded, and a costly function of one count is looked up by that count.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.expressions.tree import WHOLE_POWERS, Call, Expression, replace
from switchsim.kernels.compile.bytecode import OPERATIONS, Program

_CODES = {name: code for code, name in enumerate((*OPERATIONS, "if", "not_negative", "look_up"))}
_ELEMENTARY = ("^", *OPERATIONS[OPERATIONS.index("factorial") :])

# The time that a vector takes, in additions.
_COSTS = {"/": 4, "sqrt": 6, "look_up": 6} | dict.fromkeys(_ELEMENTARY, 100)
_COUNT = "count"  # the one name in the routine of a table


class _Node(NamedTuple):
    """Its arguments are numbers of earlier nodes. An input or a constant has its register."""

    operation: str
    arguments: tuple[int, ...]
    detail: int = 0  # that register, or the number of a table


class Assembled(NamedTuple):
    code: NDArray[np.int32]  # the routine for each cell, and then that for each step
    per_step: int  # the row at which the second starts
    initial: Floats  # of each register
    register: dict[int, int]  # of each node that was asked for


class LaneProgram:
    """Values are the numbers of nodes. `changing` has the inputs that change at a step."""

    def __init__(self, inputs: Sequence[str], counts: Collection[str], changing: Collection[str]):
        self._counts = counts
        self._initial = [0.0] * len(inputs)
        self._nodes: list[_Node] = []
        self._numbers: dict[_Node, int] = {}
        self._changes: list[bool] = []
        self._known: dict[Expression, int] = {}
        self._constants: dict[str, int] = {}
        self._placed: dict[int, int] = {}
        self.tables = Program([_COUNT])
        self.table_routines: list[int] = []
        for register, name in enumerate(inputs):
            self._known[name] = self._add(_Node("input", (), register), name in changing)

    @property
    def cost(self) -> int:
        """Of a step, in additions."""
        nodes = [node for node, changes in zip(self._nodes, self._changes, strict=True) if changes]
        return sum(_COSTS.get(node.operation, 1) for node in nodes if node.arguments)

    def input(self, register: int) -> int:
        """The value in one of the first registers."""
        return register

    def new_input(self) -> int:
        """A value that the kernel itself may write at any step."""
        return self._add(_Node("input", (), self._new_register()), True)

    def value(self, expression: Expression) -> int:
        if isinstance(expression, str):
            return self._known[expression]
        if not isinstance(expression, Call):
            return self._constant(float(expression))
        if expression not in self._known:
            self._known[expression] = self._of_call(expression)
        return self._known[expression]

    def apply(self, operation: str, *arguments: int, detail: int = 0) -> int:
        changes = any(self._changes[argument] for argument in arguments)
        return self._add(_Node(operation, arguments, detail), changes)

    def place(self, value: int, register: int) -> None:
        """Have a value written into one of the first registers."""
        if value in self._placed or self._nodes[value].operation in ("input", *_ELEMENTARY):
            value = self.apply("copy", value, detail=register)
        self._placed[value] = register

    def _add(self, node: _Node, changes: bool) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
            self._changes.append(changes)
        return self._numbers[node]

    def _new_register(self, value: float = 0.0) -> int:
        self._initial.append(value)
        return len(self._initial) - 1

    def _constant(self, value: float) -> int:
        if value.hex() not in self._constants:
            node = _Node("input", (), self._new_register(value))
            self._constants[value.hex()] = self._add(node, False)
        return self._constants[value.hex()]

    def _of_call(self, expression: Call) -> int:
        function = expression.function
        first, *rest = expression.arguments
        if self._is_worth_a_table(expression):
            return self._look_up(expression)
        if function == "if":
            return self.apply("if", self.value(rest[0]), self.value(rest[1]), self.value(first))
        left = self.value(first)
        if not rest:
            return self.apply(function, left)
        if function == "^" and isinstance(rest[0], float):
            return self._power(left, rest[0])
        for argument in rest:
            if function == "+" and isinstance(argument, Call) and argument.function == "neg":
                left = self.apply("-", left, self.value(argument.arguments[0]))
            else:
                left = self.apply(function, left, self.value(argument))
        return left

    def _power(self, base: int, exponent: float) -> int:
        """A whole power takes the multiplications of `own_power`, in their order."""
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if not _is_multiplied(exponent):
            return self.apply("^", base, self._constant(exponent))
        product = None
        for place, digit in enumerate(reversed(f"{int(abs(exponent)):b}")):
            if place:
                base = self.apply("*", base, base)
            if digit == "1":
                product = base if product is None else self.apply("*", product, base)
        if product is None:
            return self._constant(1.0)
        return self.apply("/", self._constant(1.0), product) if exponent < 0 else product

    def _is_worth_a_table(self, expression: Call) -> bool:
        is_of_one_count = len(expression.names) == 1 and expression.names[0] in self._counts
        return is_of_one_count and self._further_cost(expression) > _COSTS["look_up"]

    def _further_cost(self, expression: Expression) -> int:
        if not isinstance(expression, Call) or expression in self._known:
            return 0
        function = expression.function
        exponent = expression.arguments[-1]
        if function == "^" and isinstance(exponent, float) and _is_multiplied(exponent):
            own = int(abs(exponent)).bit_length() - 1
        else:
            own = _COSTS.get(function, 1) * max(len(expression.arguments) - 1, 1)
        return own + sum(map(self._further_cost, expression.arguments))

    def _look_up(self, expression: Call) -> int:
        (name,) = expression.names
        self.table_routines.append(self.tables.add(replace(expression, {name: _COUNT})))
        return self.apply("look_up", self._known[name], detail=len(self.table_routines) - 1)

    def assemble(self, wanted: Collection[int]) -> Assembled:
        """Call this once. A register is used again once nothing reads it, to spare the cache."""
        register = dict(self._placed)
        steps: dict[bool, list[int]] = {False: [], True: []}
        last_reader = {}
        for number, node in enumerate(self._nodes):
            if node.arguments:
                steps[self._changes[number]].append(number)
            else:
                register[number] = node.detail
            if self._changes[number]:
                last_reader |= dict.fromkeys(node.arguments, number)

        kept = {*wanted, *register, *steps[False]}
        free: list[int] = []
        rows = []
        for number in (*steps[False], None, *steps[True], None):
            if number is None:
                rows.append((_CODES["return"], 0, 0, 0, 0))
                continue
            node = self._nodes[number]
            if (
                node.operation in _ELEMENTARY
            ):  # it keeps its last result, as it was for NaN at first
                kept.add(number)
                register[number] = self._new_register(np.nan)
            for argument in dict.fromkeys(node.arguments):
                if argument not in kept and last_reader[argument] == number:
                    free.append(register[argument])
            if number not in register:
                register[number] = free.pop() if free else self._new_register()
            rows.append(self._row(node, register[number], [register[x] for x in node.arguments]))
        code = np.array(rows, np.int32)
        return Assembled(code, len(steps[False]) + 1, np.array(self._initial), register)

    def _row(self, node: _Node, to: int, arguments: list[int]) -> tuple[int, int, int, int, int]:
        code = _CODES[node.operation]
        if node.operation == "look_up":
            return code, to, arguments[0], self.table_routines[node.detail], node.detail
        if node.operation == "if":
            return code, to, arguments[0], arguments[1], arguments[2]
        last_arguments = 0
        if node.operation in _ELEMENTARY:
            last_arguments = self._new_register(np.nan)
            self._new_register(np.nan)
        return code, to, arguments[0], arguments[-1], last_arguments


def _is_multiplied(exponent: float) -> bool:
    return abs(exponent) <= WHOLE_POWERS and exponent.is_integer()
