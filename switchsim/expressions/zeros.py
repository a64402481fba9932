"""Telling from the form of an expression that it is 0."""

from collections.abc import Collection

from switchsim.expressions.tree import Call, Expression

_ZERO_AT_ZERO = ("+", "neg", "abs", "sqrt", "sin", "tanh", "atan", "min", "max")


def is_zero(part: Expression, zeros: Collection[str]) -> bool:
    """Whether its form shows that it is 0 while these names are."""
    if not isinstance(part, Call):
        return part == 0 or part in zeros
    arguments = part.arguments
    match part.function:
        case "*":
            return any(is_zero(factor, zeros) for factor in arguments)
        case "/":
            return is_zero(arguments[0], zeros) and not is_zero(arguments[1], zeros)
        case "^":
            is_positive = isinstance(arguments[1], float) and arguments[1] > 0
            return is_positive and is_zero(arguments[0], zeros)
        case "if":
            return all(is_zero(branch, zeros) for branch in arguments[1:])
    return part.function in _ZERO_AT_ZERO and all(is_zero(x, zeros) for x in arguments)
