"""Many expressions evaluated together, with their exact derivatives, in few NumPy calls.

The expressions become one list of operations on registers. Those that have the same function, and
do not wait for each other, are applied at once. So the number of calls grows with the depth of the
expressions, and not with how many there are. Numbers are data: expressions that differ only in
them share the work of differentiating and ordering.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.expressions.tree import CHAINS, FUNCTIONS, Call, Expression

_INPUT = "input"
_NUMBER = "number"
_MAX_REGISTER_VALUES = 2**21  # a larger stack of inputs is evaluated in pieces

_Operation = tuple[str, tuple[int, ...]]  # a function, and the registers of its arguments
_Slopes = dict[int, int]  # by input, the register of a derivative that is not always 0

_FUNCTIONS: dict[str, Callable[..., Any]] = {**FUNCTIONS, "-": np.subtract, "sign": np.sign}


class _Group(NamedTuple):
    """Operations that are applied in one call."""

    function: Callable[..., Any]
    targets: slice
    arguments: tuple[Ints, ...]


class Routine:
    """Computes some registers of a list of operations, and nothing that they do not need."""

    def __init__(self, operations: Sequence[_Operation], wanted: Sequence[int]) -> None:
        needed = set(wanted)
        for register in reversed(range(len(operations))):
            if register in needed:
                needed.update(operations[register][1])
        depths = [0] * len(operations)
        given = []
        grouped: dict[tuple[int, str], list[int]] = defaultdict(list)
        for register, (function, arguments) in enumerate(operations):
            if not arguments:
                given.append(register)
            elif register in needed:
                depths[register] = 1 + max(depths[argument] for argument in arguments)
                grouped[depths[register], function].append(register)

        # Rows hold the inputs, then the numbers, then the results of each group side by side.
        rows = np.zeros(len(operations), np.int64)
        rows[given] = np.arange(len(given))
        self._size = len(given)
        self._groups = []
        for (_, function), registers in sorted(grouped.items()):
            targets = slice(self._size, self._size + len(registers))
            rows[registers] = np.arange(targets.start, targets.stop)
            columns = np.array([operations[register][1] for register in registers]).T
            self._groups.append(_Group(_FUNCTIONS[function], targets, tuple(rows[columns])))
            self._size = targets.stop
        self._wanted = rows[list(wanted)]

    @property
    def size(self) -> int:
        """How many values it computes for one set of inputs."""
        return self._size

    def __call__(self, inputs: Floats, numbers: Floats) -> Floats:
        """[case, wanted] from inputs [case, input]. A fault gives NaN or infinity, in silence."""
        piece = max(1, _MAX_REGISTER_VALUES // max(1, self._size))
        if len(inputs) > piece:
            starts = range(0, len(inputs), piece)
            return np.concatenate([self(inputs[at : at + piece], numbers) for at in starts])
        cases, input_count = inputs.shape
        values = np.empty((self._size, cases))
        values[:input_count] = inputs.T
        values[input_count : input_count + len(numbers)] = numbers[:, None]
        with np.errstate(all="ignore"):
            for function, targets, arguments in self._groups:
                values[targets] = function(*[values.take(rows, 0) for rows in arguments])
        return values.take(self._wanted, 0).T


class _Operations:
    """A list of operations that grows, and never holds one twice."""

    def __init__(self, operations: Sequence[_Operation]) -> None:
        self.listed = list(operations)
        self._registers: dict[_Operation, int] = {}

    def new_number(self) -> int:
        self.listed.append((_NUMBER, ()))
        return len(self.listed) - 1

    def apply(self, function: str, *arguments: int) -> int:
        operation = (function, arguments)
        if operation not in self._registers:
            self._registers[operation] = len(self.listed)
            self.listed.append(operation)
        return self._registers[operation]


class _Derivatives(_Operations):
    """Adds the operations for the derivatives of every register, by the chain rule."""

    NUMBERS = (0.0, 1.0, float(np.log(10)))

    def __init__(self, operations: Sequence[_Operation], by: int) -> None:
        super().__init__(operations)
        self._zero, self._one, self._log_10 = (self.new_number() for _ in self.NUMBERS)
        self.slopes: list[_Slopes] = []
        for register, (function, arguments) in enumerate(operations):
            if arguments:
                self.slopes.append(self._slopes(register, function, arguments))
            else:
                self.slopes.append({register: self._one} if register < by else {})

    def _slopes(self, register: int, function: str, arguments: tuple[int, ...]) -> _Slopes:
        if function == "if":
            return self._chosen(*arguments)
        if function in ("min", "max"):
            first_is_less = self.apply("<", *arguments)
            first, second = arguments
            if function == "min":
                return self._chosen(first_is_less, first, second)
            return self._chosen(first_is_less, second, first)
        total: _Slopes = {}
        for place, argument in enumerate(arguments):
            if not self.slopes[argument]:
                continue
            partial = self._partial(register, function, arguments, place)
            if partial is None:
                continue
            for name, inner in self.slopes[argument].items():
                term = self._product(partial, inner)
                total[name] = self.apply("+", total[name], term) if name in total else term
        return total

    def _chosen(self, test: int, if_true: int, if_false: int) -> _Slopes:
        """The branch that is not taken adds nothing, even where it is undefined."""
        yes = self.slopes[if_true]
        no = self.slopes[if_false]
        return {
            name: self.apply("if", test, yes.get(name, self._zero), no.get(name, self._zero))
            for name in yes | no
        }

    def _product(self, left: int, right: int) -> int:
        if left == self._one:
            return right
        return left if right == self._one else self.apply("*", left, right)

    def _partial(
        self, value: int, function: str, arguments: tuple[int, ...], place: int
    ) -> int | None:
        """The derivative by one argument. None if the function is constant between its jumps."""
        apply = self.apply
        one = self._one
        first = arguments[0]
        last = arguments[-1]
        match function, place:
            case "+", _:
                return one
            case "*", _:
                return arguments[1 - place]
            case "/", 0:
                return apply("/", one, last)
            case "/", 1:
                return apply("neg", apply("/", value, last))
            case "^", 0:
                return apply("*", last, apply("^", first, apply("-", last, one)))
            case "^", 1:
                return apply("*", value, apply("log", first))
            case "neg", _:
                return apply("neg", one)
            case "abs", _:
                return apply("sign", first)
            case "sqrt", _:
                return apply("/", one, apply("+", value, value))
            case "exp", _:
                return value
            case "log", _:
                return apply("/", one, first)
            case "log10", _:
                return apply("/", one, apply("*", first, self._log_10))
            case "sin", _:
                return apply("cos", first)
            case "cos", _:
                return apply("neg", apply("sin", first))
            case "atan", _:
                return apply("/", one, apply("+", one, apply("*", first, first)))
            case "tanh", _:
                return apply("-", one, apply("*", value, value))
        return None


class _Shape:
    """All that can be worked out without the numbers."""

    def __init__(self, operations: tuple[_Operation, ...], roots: tuple[int, ...], by: int) -> None:
        self._operations = operations
        self._roots = roots
        self._by = by
        self.values = Routine(operations, roots)

    @cached_property
    def derivatives(self) -> tuple[Routine, Ints]:
        """Their routine, and the expression and input of each, as [2, derivative]."""
        found = _Derivatives(self._operations, self._by)
        places = []
        registers = []
        for row, root in enumerate(self._roots):
            for column, register in found.slopes[root].items():
                places.append((row, column))
                registers.append(register)
        return Routine(found.listed, registers), np.array(places, np.int64).reshape(-1, 2).T


_shape = lru_cache(maxsize=32)(_Shape)


class Formulas:
    """Expressions in some names, with their derivatives by the first `by` of those."""

    def __init__(self, expressions: Sequence[Expression], names: Sequence[str], by: int) -> None:
        operations = _Operations([(_INPUT, ()) for _ in names])
        known: dict[Expression, int] = {name: at for at, name in enumerate(names)}
        numbers: list[float] = []

        def register_of(part: Expression) -> int:
            if isinstance(part, Call):
                if part not in known:
                    arguments = [register_of(argument) for argument in part.arguments]
                    known[part] = _applied(operations, part.function, arguments)
            elif not isinstance(part, str):
                numbers.append(part)
                return operations.new_number()
            return known[part]

        roots = tuple(register_of(expression) for expression in expressions)
        self._shape = _shape(tuple(operations.listed), roots, by)
        self._numbers = np.array(numbers, float)
        self._slope_numbers = np.array([*numbers, *_Derivatives.NUMBERS])

    @property
    def size(self) -> int:
        """About how many operations one evaluation takes."""
        return self._shape.values.size

    @property
    def slope_places(self) -> Ints:
        """The expression and the name of each derivative that is not always 0, as [2, slope]."""
        return self._shape.derivatives[1]

    def values(self, inputs: Floats) -> Floats:
        """[case, expression] from inputs [case, name]."""
        return self._shape.values(inputs, self._numbers)

    def slopes(self, inputs: Floats) -> Floats:
        """[case, slope], in the order of `slope_places`."""
        return self._shape.derivatives[0](inputs, self._slope_numbers)


def _applied(operations: _Operations, function: str, arguments: list[int]) -> int:
    """A chain is combined in pairs, so that a long sum is not deep."""
    while function in CHAINS and len(arguments) > 2:
        pairs = zip(arguments[::2], arguments[1::2], strict=False)
        unpaired = arguments[-1:] if len(arguments) % 2 else []
        arguments = [*(operations.apply(function, *pair) for pair in pairs), *unpaired]
    return operations.apply(function, *arguments)
