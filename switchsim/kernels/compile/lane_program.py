"""Expressions as one graph of operations, of which lane_code.py makes instructions.

A lane gets the very bits that the routines of `bytecode.Program` give. But every formula is worked
out at every step, so a part that several share is worked out once, one that holds no count only
when a lane is loaded, and a costly function of one count is looked up by that count.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.expressions.tree import WHOLE_POWERS, Call, Expression, parts, replace
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.lane_code import ELEMENTARY, Node, Registers, routine

# The time that a vector takes, in additions.
_COSTS = {"/": 4, "sqrt": 6, "look_up": 16} | dict.fromkeys(ELEMENTARY, 100)
_COUNT = "count"  # the one name in the routine of a table


class Assembled(NamedTuple):
    code: NDArray[np.int32]  # the routine for each cell, and then that for each step
    per_step: int  # the row at which the second starts
    initial: Floats  # of each register
    register: dict[int, int]  # of each node that was asked for


class LaneProgram:
    """Values are the numbers of nodes. `changing` has the inputs that change at a step."""

    def __init__(self, inputs: Sequence[str], counts: Collection[str], changing: Collection[str]):
        self._counts = counts
        self._registers = Registers(len(inputs))
        self._nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self._changes: list[bool] = []
        self._known: dict[Expression, int] = {}
        self._constants: dict[str, int] = {}
        self.tables = Program([_COUNT])
        self.table_routines: list[int] = []
        for register, name in enumerate(inputs):
            self._known[name] = self._add(Node("input", (), register), name in changing)

    def new_input(self) -> int:
        """A value that the kernel itself may write at any step."""
        return self._add(Node("input", (), self._registers.new()), True)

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
        return self._add(Node(operation, arguments, detail), changes)

    def place(self, value: int, register: int) -> None:
        """Have a value written into one of the first registers."""
        if value in self._registers.of_node or self._nodes[value].operation == "input":
            value = self.apply("copy", value, detail=register)
        self._registers.of_node[value] = register

    def _add(self, node: Node, changes: bool) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
            self._changes.append(changes)
        return self._numbers[node]

    def _constant(self, value: float) -> int:
        if value.hex() not in self._constants:
            node = Node("input", (), self._registers.new(value))
            self._constants[value.hex()] = self._add(node, False)
        return self._constants[value.hex()]

    def _of_call(self, expression: Call) -> int:
        function = expression.function
        first, *rest = expression.arguments
        if self._is_worth_a_table(expression):
            return self._look_up(expression)
        ratio = self._ratio_power(expression)
        if ratio is not None:
            return ratio
        if function == "if":
            branches = [self.value(branch) for branch in rest]
            return self.apply("if", self.value(first), *branches)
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

    def _ratio_power(self, expression: Call) -> int | None:
        """(count / constant)^n, which is in every Hill law, is one operation."""
        ratio: Expression = expression
        exponent = 1.0
        match expression:
            case Call("^", (base, float(power))) if power > 0 and _is_multiplied(power):
                ratio = base
                exponent = power
        match ratio:
            case Call("/", (str(name), divisor)) if name in self._counts and _is_moderate(divisor):
                arguments = [self.value(x) for x in (name, divisor, 1 / divisor)]
                return self.apply("ratio_power", *arguments, detail=int(exponent))
        return None

    def _power(self, base: int, exponent: float) -> int:
        """A whole power takes the multiplications of `own_power`, in their order."""
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if not _is_multiplied(exponent):
            return self.apply("^", base, self._constant(exponent))
        product = None
        for place, digit in enumerate(reversed(f"{int(abs(exponent)):b}")):
            if place:
                base = self.apply("square", base)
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
        register = self._registers.of_node
        per_cell = {}
        per_step = {}
        for number, node in enumerate(self._nodes):
            if not node.arguments:
                register[number] = node.detail
            elif self._changes[number]:
                per_step[number] = node
            else:
                per_cell[number] = node
        kept = {*wanted, *register, *per_cell}
        first = routine(per_cell, kept, self._registers)
        second = routine(per_step, kept, self._registers)
        code = np.array([instruction.row() for instruction in (*first, *second)], np.int32)
        return Assembled(code, len(first), np.array(self._registers.initial), register)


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
