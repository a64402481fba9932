"""Expressions as instructions for the vector machine in kernels/c/network_lanes/laws.h.

A lane gets the very bits that the routines of `bytecode.Program` give. But every formula is worked
out at every step, so a part that several share is worked out once, one that holds no count only
when a lane is loaded, and a costly function of one count is looked up by that count.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.expressions.tree import WHOLE_POWERS, Call, Expression, parts, replace
from switchsim.kernels.compile.bytecode import OPERATIONS, Program

_FURTHER = ("if", "not_negative", "look_up", "subtract_from", "divide_into", "divide_count")
_CODES = {name: code for code, name in enumerate((*OPERATIONS, *_FURTHER))}
_SWAPPED = {"+": "+", "*": "*", "and": "and", "or": "or", "-": "subtract_from", "/": "divide_into"}
_LAST_RESULT = -1
_ELEMENTARY = ("^", *OPERATIONS[OPERATIONS.index("factorial") :])

# The time that a vector takes, in additions.
_COSTS = {"/": 4, "sqrt": 6, "look_up": 16} | dict.fromkeys(_ELEMENTARY, 100)
_COUNT = "count"  # the one name in the routine of a table

_Row = tuple[int, ...]  # a `LaneInstruction`


class _Node(NamedTuple):
    """Its arguments are numbers of earlier nodes. An input or a constant has its register."""

    operation: str
    arguments: tuple[int, ...]
    detail: int = 0  # that register, or the number of a table


class Assembled(NamedTuple):
    code: NDArray[np.int64]  # the routine for each cell, and then that for each step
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
        if value in self._placed or self._nodes[value].operation == "input":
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
            branches = [self.value(branch) for branch in rest]
            return self.apply("if", self.value(first), *branches)
        left = self.value(first)
        if not rest:
            return self.apply(function, left)
        if function == "^" and isinstance(rest[0], float):
            return self._power(left, rest[0])
        if function == "/" and first in self._counts and _is_moderate(rest[0]):
            divisor = rest[0]
            return self.apply("divide_count", left, self.value(divisor), self.value(1 / divisor))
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
        if not is_of_one_count:
            return False
        calls = {part for part in parts(expression) if isinstance(part, Call)}
        covered = {inner for part in calls & self._known.keys() for inner in parts(part)}
        return sum(map(_cost, calls - covered)) > _COSTS["look_up"]

    def _look_up(self, expression: Call) -> int:
        (name,) = expression.names
        self.table_routines.append(self.tables.add(replace(expression, {name: _COUNT})))
        return self.apply("look_up", self._known[name], detail=len(self.table_routines) - 1)

    def assemble(self, wanted: Collection[int]) -> Assembled:
        """Call this once, when all values have been made."""
        register = dict(self._placed)
        per_cell = []
        per_step = []
        for number, node in enumerate(self._nodes):
            if not node.arguments:
                register[number] = node.detail
            elif self._changes[number]:
                per_step.append(number)
            else:
                per_cell.append(number)
        kept = {*wanted, *register, *per_cell}
        first = self._routine(per_cell, kept, register)
        code = np.array(first + self._routine(per_step, kept, register), np.int64)
        return Assembled(code, len(first), np.array(self._initial), register)

    def _routine(self, numbers: list[int], kept: set[int], register: dict[int, int]) -> list[_Row]:
        """A value that is not `kept` has a register only until it is last read from there."""
        nodes = {}
        last_reader: dict[int, int] = {}
        for before, number in pairwise([_LAST_RESULT, *numbers]):
            nodes[number] = _following(self._nodes[number], before)
            last_reader |= dict.fromkeys(nodes[number].arguments, number)
        register[_LAST_RESULT] = _LAST_RESULT
        free: list[int] = []
        rows = []
        for number, node in nodes.items():
            for argument in dict.fromkeys(node.arguments):
                if argument not in kept and argument >= 0 and last_reader[argument] == number:
                    free.append(register[argument])
            if number not in register and (number in kept or number in last_reader):
                register[number] = free.pop() if free else self._new_register()
            to = register.get(number, _LAST_RESULT)
            rows.append(self._row(node, to, [register[x] for x in node.arguments]))
        return [*rows, self._row(_Node("return", (_LAST_RESULT,)), _LAST_RESULT, [_LAST_RESULT])]

    def _row(self, node: _Node, to: int, arguments: list[int]) -> _Row:
        left, right, third = [*arguments, 0, 0][:3]
        if node.operation in _ELEMENTARY:
            third = self._new_register(np.nan)  # and two more: its last arguments and its value
            self._initial += [np.nan, np.nan]
            right = right if len(arguments) == 2 else third + 1
        table = node.detail if node.operation == "look_up" else 0
        load = (left != _LAST_RESULT, max(left, 0))
        store = (to != _LAST_RESULT, max(to, 0))
        return _CODES[node.operation], *load, right, third, table, *store


def _following(node: _Node, before: int) -> _Node:
    """With the result of the instruction before it as its first argument, if it can be."""
    first, *rest = node.arguments
    if first == before:
        return node._replace(arguments=(_LAST_RESULT, *rest))
    if rest == [before] and node.operation in _SWAPPED:
        return _Node(_SWAPPED[node.operation], (_LAST_RESULT, first))
    return node


def _cost(call: Call) -> int:
    """Of its own function alone."""
    exponent = call.arguments[-1]
    if call.function == "^" and isinstance(exponent, float) and _is_multiplied(exponent):
        return int(abs(exponent)).bit_length()
    return _COSTS.get(call.function, 1) * max(len(call.arguments) - 1, 1)


def _is_moderate(divisor: Expression) -> TypeGuard[float]:
    """Whether it is a number by which a count can be divided with no fear of underflow."""
    return isinstance(divisor, float) and 1 / limits.MAGNITUDE <= divisor <= limits.MAGNITUDE


def _is_multiplied(exponent: float) -> bool:
    return abs(exponent) <= WHOLE_POWERS and exponent.is_integer()
