"""Every propensity as a rate times two factors, the one form that the kernel multiplies out.

Under mass action the factors are mostly plain counts. Others are worked out only when a species
in them changes, and are shared between reactions.
"""

import math
from collections.abc import Collection, Iterator

from switchsim.expressions.tree import Call, Expression, call, names_in
from switchsim.model.network.reactions import MAX_ORDER, Reaction

_UNKNOWN, _NOT_NEGATIVE, _POSITIVE = range(3)


def factorised(
    reaction: Reaction, variables: Collection[str]
) -> tuple[float, Expression, Expression]:
    """The product is 0 wherever the reaction would make a count negative.

    A law is split only where no factor can be negative or undefined, so that a faulty factor
    always means a faulty propensity.
    """
    needs = reaction.needs
    rate = 1.0
    groups: dict[tuple[str, ...], list[Expression]] = {(name,): [] for name in needs}
    for term in _terms(reaction.law):
        if isinstance(term, float):
            rate *= term
        else:
            groups.setdefault(names_in(term), []).append(term)
    if (
        0 <= rate < math.inf
        and len(groups) <= 2
        and all(len(names) == 1 and names[0] not in variables for names in groups)
        and all(_never_negative(x, terms, needs.get(x, 0)) for (x,), terms in groups.items())
    ):
        factors = [
            x if terms == [x] and needs.get(x, 0) <= 1 else guarded(terms, {x: needs.get(x, 0)})
            for (x,), terms in groups.items()
        ]
        first, second, *_ = *factors, 1.0, 1.0
        return abs(rate), first, second
    return 1.0, guarded([reaction.law], needs), 1.0


def _terms(law: Expression) -> Iterator[Expression]:
    if isinstance(law, Call) and law.function == "*":
        for argument in law.arguments:
            yield from _terms(argument)
    elif isinstance(law, Call) and law.function == "/" and law.arguments[1] != 0:
        top, bottom = law.arguments
        yield from _terms(top)
        yield 1 / bottom if isinstance(bottom, float) else call("/", 1.0, bottom)
    else:
        yield law


def guarded(terms: list[Expression], needs: dict[str, int]) -> Expression:
    """The product of the terms, or 0 where a count is below what is needed."""
    product = call("*", *terms) if terms else 1.0
    enough = [call(">=", name, float(count)) for name, count in needs.items() if count]
    return call("if", call("and", *enough), product, 0.0) if enough else product


def _never_negative(name: str, terms: list[Expression], least: int) -> bool:
    """For counts of at least `least`. In x (x - 1) (x - 2), each term shields the next."""
    for offset in range(1, min(least, MAX_ORDER)):
        terms = [term for term in terms if term != call("+", -float(offset), name)]
    while (shield := call("+", -float(least), name) if least else name) in terms:
        terms = [term for term in terms if term != shield]
        least += 1
    return all(map(_sign, terms))


def _sign(expression: Expression) -> int:
    """What is certain about a function of counts."""
    if not isinstance(expression, Call):
        return (
            _NOT_NEGATIVE if isinstance(expression, str) else (expression >= 0) + (expression > 0)
        )
    signs = [_sign(argument) for argument in expression.arguments]
    if expression.function == "+":
        return min(signs) and max(signs)
    if expression.function == "*" or (expression.function == "/" and signs[1] == _POSITIVE):
        return min(signs)
    if expression.function == "^" and isinstance(expression.arguments[1], float) and signs[1]:
        return signs[0]
    return _UNKNOWN
