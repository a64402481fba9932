"""A graph of operations as the instructions of kernels/c/network_lanes/laws.h.

That machine keeps its last result at hand, and spends more on fetching an instruction than on most
of them. So operations go in pairs where they can, and registers are used only where they must be.
"""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from switchsim.kernels.compile.bytecode import OPERATIONS

ELEMENTARY = ("^", *OPERATIONS[OPERATIONS.index("factorial") :])

_FURTHER = (
    *("if", "not_negative", "look_up", "subtract_from", "divide_into", "ratio_power"),
    *("square", "elementary"),
)
_PAIRS = (
    *(("+", "+"), ("+", "*"), ("+", "divide_into"), ("*", "+"), ("*", "*")),
    *(("*", "subtract_from"), ("subtract_from", "*")),
    *(("<", "and"), ("<=", "and"), (">", "and"), (">=", "and")),
)
_CODES = {name: code for code, name in enumerate((*OPERATIONS, *_FURTHER, *_PAIRS))}
_LOADS = 1
_STORES = 2
_FORMS = 4
_LONG = ("look_up", "floor", "ceil", *ELEMENTARY)  # these always load and store
_SWAPPED = {"+": "+", "*": "*", "and": "and", "or": "or", "-": "subtract_from", "/": "divide_into"}
_LAST_RESULT = -1


class Node(NamedTuple):
    """Its arguments are numbers of earlier nodes. An input or a constant has its register."""

    operation: str
    arguments: tuple[int, ...]
    detail: int = 0  # that register, the number of a table, or an exponent


class Instruction(NamedTuple):
    """As a `LaneInstruction`, but with None for a result that stays at hand."""

    operation: str | tuple[str, str]
    left: int | None = None
    right: int = 0
    third: int = 0
    to: int | None = None
    detail: int = 0

    def row(self) -> tuple[int, ...]:
        code = _CODES[self.operation] * _FORMS
        if self.left is not None:
            code += _LOADS
        if self.to is not None:
            code += _STORES
        return code, self.left or 0, self.right, self.third, self.to or 0, self.detail


class Registers:
    """The first value of each register, and which of them a node has."""

    def __init__(self, inputs: int) -> None:
        self.initial = [0.0] * inputs
        self.of_node: dict[int, int] = {}

    def new(self, value: float = 0.0) -> int:
        self.initial.append(value)
        return len(self.initial) - 1


def routine(
    nodes: Mapping[int, Node], kept: Collection[int], registers: Registers
) -> list[Instruction]:
    """A value that is not `kept` has a register only until it is last read from there."""
    chained = {}
    last_reader: dict[int, int] = {}
    for before, number in pairwise([_LAST_RESULT, *nodes]):
        chained[number] = _following(nodes[number], before)
        last_reader |= dict.fromkeys(chained[number].arguments, number)
    register = registers.of_node
    free: list[int] = []
    instructions = []
    for number, node in chained.items():
        for argument in dict.fromkeys(node.arguments):
            if argument not in kept and argument >= 0 and last_reader[argument] == number:
                free.append(register[argument])
        is_stored = number in kept or number in last_reader or node.operation in _LONG
        if is_stored and number not in register:
            register[number] = free.pop() if free else registers.new()
        instructions.append(_instruction(node, register.get(number), registers))
    return [*_paired(instructions), Instruction("return")]


def _following(node: Node, before: int) -> Node:
    """With the result of the instruction before it as its first argument, if it can be."""
    first, *rest = node.arguments
    if node.operation in _LONG:
        return node
    if first == before:
        return node._replace(arguments=(_LAST_RESULT, *rest))
    if rest == [before] and node.operation in _SWAPPED:
        return Node(_SWAPPED[node.operation], (_LAST_RESULT, first))
    return node


def _instruction(node: Node, to: int | None, registers: Registers) -> Instruction:
    first, *rest = node.arguments
    left = None if first == _LAST_RESULT else registers.of_node[first]
    right, third = [*(registers.of_node[argument] for argument in rest), 0, 0][:2]
    if node.operation not in ELEMENTARY:
        return Instruction(node.operation, left, right, third, to, node.detail)
    # Three registers in a row remember its last arguments and its value.
    memory = [registers.new(np.nan) for _ in range(3)]
    right = right if rest else memory[1]
    return Instruction("elementary", left, right, memory[0], to, _CODES[node.operation])


def _paired(instructions: list[Instruction]) -> list[Instruction]:
    """A pair still rounds twice."""
    paired = instructions[:1]
    for second in instructions[1:]:
        first = paired[-1]
        is_chained = first.to is None and second.left is None
        if is_chained and (first.operation, second.operation) in _PAIRS:
            both = (str(first.operation), str(second.operation))
            paired[-1] = Instruction(both, first.left, first.right, second.right, second.to)
        else:
            paired.append(second)
    return paired
