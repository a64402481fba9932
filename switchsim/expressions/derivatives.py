"""Exact gradients of expressions, by carrying derivatives through the tree beside the values.

The cost is that of a few evaluations, however deep the tree, which symbolic derivatives of a
user's expression cannot promise. Unlike vectorised.py, which serves many laws at once, it takes
0 times an infinite slope as 0, which a degenerate system needs on its curves of steady states.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.tree import CHAINS, FUNCTIONS, Call, Expression

# The derivative by each argument. Functions that are not here are constant between their jumps.
_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "+": lambda a, b: (1, 1),
    "*": lambda a, b: (b, a),
    "/": lambda a, b: (1 / b, -a / b**2),
    "^": lambda a, b: (b * a ** (b - 1), a**b * np.log(a)),
    "neg": lambda a: (-1,),
    "if": lambda test, a, b: (0, test != 0, test == 0),
    "min": lambda a, b: (a <= b, a > b),
    "max": lambda a, b: (a >= b, a < b),
    "abs": lambda a: (np.sign(a),),
    "sqrt": lambda a: (0.5 / np.sqrt(a),),
    "exp": lambda a: (np.exp(a),),
    "log": lambda a: (1 / a,),
    "log10": lambda a: (1 / (a * np.log(10)),),
    "sin": lambda a: (np.cos(a),),
    "cos": lambda a: (-np.sin(a),),
    "atan": lambda a: (1 / (1 + a**2),),
    "tanh": lambda a: (1 - np.tanh(a) ** 2,),
}

_Dual = tuple[Floats, Floats]  # values with a last axis of length 1, and their gradients


def gradient(expression: Expression, points: Floats, names: Sequence[str] = ("x", "y")) -> Floats:
    """The derivatives by these names, whose values lie along the last axis of the points."""

    def dual(part: Expression) -> _Dual:
        if isinstance(part, str):
            axis = names.index(part)
            return points[..., axis, None], np.eye(len(names))[axis]
        if not isinstance(part, Call):
            return np.array([part]), np.zeros(len(names))
        arguments = map(dual, part.arguments)
        if part.function in CHAINS:
            return reduce(lambda a, b: _apply(part.function, a, b), arguments)
        return _apply(part.function, *arguments)

    with np.errstate(all="ignore"):
        return np.broadcast_to(dual(expression)[1], points.shape)


def _apply(function: str, *arguments: _Dual) -> _Dual:
    values = [value for value, _ in arguments]
    slope = np.zeros(1)
    if function in _PARTIALS:
        for partial, (_, inner) in zip(_PARTIALS[function](*values), arguments, strict=True):
            # A branch not taken, or a constant exponent, adds nothing even where it is undefined.
            slope = slope + np.where((partial == 0) | (inner == 0), 0.0, partial * inner)
    return np.asarray(FUNCTIONS[function](*values), dtype=float), slope
