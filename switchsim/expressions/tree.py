"""Arithmetic as data: a number, a name, or a whitelisted function of other expressions.

Nothing here, nor in the parser (parser.py), hands a user's text to Python.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from switchsim.arrays import Floats

MAX_SIZE = 20_000  # numbers, names and operations
MAX_DEPTH = 100
WHOLE_POWERS = 64  # up to here a whole power is a product


class ExpressionError(ValueError):
    """What is wrong with an expression or equation, worded to follow its key."""


@dataclass(frozen=True, eq=False)
class Call:
    """A key of `FUNCTIONS`, applied. The limits hold however a tree is built."""

    function: str
    arguments: tuple[Expression, ...]
    size: int = field(default=1, init=False, repr=False)
    depth: int = field(default=1, init=False, repr=False)

    def __post_init__(self) -> None:
        size = 1
        depth = 1
        for argument in self.arguments:
            if isinstance(argument, Call):
                size += argument.size
                depth = max(depth, 1 + argument.depth)
            else:
                size += 1
        if size > MAX_SIZE:
            raise ExpressionError(f"has more than the limit of {MAX_SIZE:,} terms; shorten it")
        if depth > MAX_DEPTH:
            raise ExpressionError(f"is nested more than {MAX_DEPTH} deep; flatten it")
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "depth", depth)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each name within it once, in reading order."""
        return tuple(dict.fromkeys(part for part in parts(self) if isinstance(part, str)))

    @cached_property
    def functions(self) -> frozenset[str]:
        """Its own function, and all that are applied within it."""
        return frozenset(part.function for part in parts(self) if isinstance(part, Call))

    @cached_property
    def _content(self) -> tuple[object, ...]:
        # x / 0 and x / -0 differ, although the two numbers are equal.
        zero_signs = tuple(math.copysign(1, x) for x in self.arguments if _is_zero(x))
        return self.function, self.arguments, zero_signs

    @cached_property
    def _hash(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._content == other._content

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:  # the hash of a name holds only in one process
        return Call, (self.function, self.arguments)


Expression = float | str | Call


def _is_zero(expression: Expression) -> TypeGuard[float]:
    return isinstance(expression, float) and expression == 0


_FACTORIAL_OVERFLOWS_AT = 171
_FACTORIALS = np.array([*map(math.factorial, range(_FACTORIAL_OVERFLOWS_AT)), np.inf], float)


def _factorial(x: Any) -> Any:
    whole = (x >= 0) & (x == np.floor(x))
    index = np.where(whole, np.minimum(x, _FACTORIAL_OVERFLOWS_AT), 0).astype(int)
    return np.where(whole, _FACTORIALS[index], np.nan)


# Truth is 1 and falsehood 0; any value but 0 counts as true.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "^": np.power,
    "neg": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "if": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "factorial": _factorial,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "atan": np.arctan,
    "tanh": np.tanh,
}
CHAINS = ("+", "*", "and", "or", "min", "max")  # two or more arguments, from left to right
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# Each comparison, with its sides exchanged.
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
STEPPING = ("floor", "ceil", *COMPARISONS)  # constant between their jumps
LOGICAL = ("and", "or", "not")
# Not among the functions, since only a network can work it out: see model/network/initial.py.
INITIAL = "initial"
_TRANSCENDENTAL = ("^", "exp", "log", "log10", "sin", "cos", "atan", "tanh")
_FOLDING_BITS = 100


def call(function: str, *arguments: Expression) -> Expression:
    """The function applied. A chain of one is that one, and minus a number is a number."""
    if function in CHAINS and len(arguments) == 1:
        return arguments[0]
    if function == "neg" and isinstance(arguments[0], float):
        return -arguments[0]
    return Call(function, arguments)


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and all that it contains, in reading order."""
    stack = [expression]
    while stack:
        part = stack.pop()
        yield part
        if isinstance(part, Call):
            stack.extend(reversed(part.arguments))


def names_in(expression: Expression) -> tuple[str, ...]:
    """Each name once, in reading order."""
    if isinstance(expression, Call):
        return expression.names
    return (expression,) if isinstance(expression, str) else ()


def is_condition(expression: Expression) -> bool:
    """Whether its value is a truth: a comparison, or a logical combination."""
    return isinstance(expression, Call) and expression.function in (*COMPARISONS, *LOGICAL)


def replace(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """Put expressions in the place of names, and work nothing out."""
    if isinstance(expression, Call):
        return Call(expression.function, tuple(replace(x, values) for x in expression.arguments))
    return values.get(expression, expression) if isinstance(expression, str) else expression


def substitute(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """Put expressions in the place of names, and work out the parts that become constant."""
    if not isinstance(expression, Call):
        value = values.get(expression, expression) if isinstance(expression, str) else expression
        return value if isinstance(value, str | Call) else float(value)
    function = expression.function
    arguments = [substitute(argument, values) for argument in expression.arguments]
    numbers = [argument for argument in arguments if isinstance(argument, float)]
    if len(numbers) == len(arguments):
        return _constant(function, numbers)
    if function == "if" and isinstance(arguments[0], float):
        return arguments[1] if arguments[0] else arguments[2]
    if function in ("/", "^") and arguments[1] == 1:
        return arguments[0]
    if function in ("+", "*") and numbers:
        arguments = [argument for argument in arguments if not isinstance(argument, float)]
        number = _constant(function, numbers)
        neutral = 1.0 if function == "*" else 0.0
        if number != neutral:
            arguments.insert(0, number)
    return call(function, *arguments)


def _constant(function: str, numbers: list[float]) -> float:
    """The same to the last bit on every machine, which the platform's libm is not."""
    if function in ("+", "*"):
        return float(reduce(FUNCTIONS[function], numbers))
    if function == "/" and numbers[1] != 0:
        return numbers[0] / numbers[1]
    value = float(evaluate(Call(function, tuple(numbers)), {}))
    if function not in _TRANSCENDENTAL or not all(map(math.isfinite, [value, *numbers])):
        return value
    if function == "^" and numbers[1].is_integer() and abs(numbers[1]) <= WHOLE_POWERS:
        return float(Fraction(numbers[0]) ** int(numbers[1]))
    if value == 0:
        return value
    import mpmath  # slow to load, and seldom needed

    with mpmath.workprec(_FOLDING_BITS):
        precise = getattr(mpmath, "power" if function == "^" else function)
        return float(precise(*numbers))


def evaluate(expression: Expression, values: Mapping[str, ArrayLike]) -> Floats:
    """The value for arrays of the names, broadcast. A fault gives NaN or infinity, in silence.

    The result's shape is that of the names that occur, so a constant gives a 0-d array.
    """

    def value(part: Expression) -> Floats:
        if not isinstance(part, Call):
            return np.asarray(values[part] if isinstance(part, str) else part, dtype=float)
        function = FUNCTIONS[part.function]
        arguments = map(value, part.arguments)
        result = reduce(function, arguments) if part.function in CHAINS else function(*arguments)
        return np.asarray(result, dtype=float)

    with np.errstate(all="ignore"):
        return value(expression)
