"""Every propensity as a rate times two factors, the one form that the kernel multiplies out.

Under mass action the factors are mostly plain counts. Others are worked out only when a species
in them changes, and are shared between reactions.
"""

import math
from collections.abc import Collection, Iterator
from enum import IntEnum
from typing import NamedTuple
from weakref import WeakKeyDictionary

from switchsim import limits
from switchsim.expressions.tree import MAX_DEPTH, Call, Expression, call, names_in
from switchsim.model.network.reactions import MAX_ORDER, Reaction, guarded


class Product(NamedTuple):
    """A propensity, as the kernel multiplies it out."""

    rate: float
    factors: tuple[Expression, Expression]


class _Sign(IntEnum):
    UNKNOWN = 0
    NOT_NEGATIVE = 1
    POSITIVE = 2


_TINY = 1 / limits.MAGNITUDE  # whose reciprocal is still far from overflow

# A network with new parameter values keeps the reactions that they do not touch.
_PRODUCTS: WeakKeyDictionary[Reaction, Product] = WeakKeyDictionary()


def factorised(
    reaction: Reaction, variables: Collection[str], drawn: Collection[str] = ()
) -> Product:
    """The product is 0 wherever the reaction would make a count negative.

    `drawn` has those of the variables that a cell draws at the start.
    """
    product = _PRODUCTS.get(reaction)
    if product is None:
        product = _split(reaction, variables, drawn)
        if product is None:
            product = Product(1.0, (guarded([reaction.law], reaction.needs), 1.0))
        _PRODUCTS[reaction] = product
    return product


def _split(
    reaction: Reaction, variables: Collection[str], drawn: Collection[str]
) -> Product | None:
    """A factor for each of up to two species, if none can be negative or undefined.

    So a faulty factor always means a faulty propensity, or else a cell's own faulty rate.
    """
    needs = reaction.needs
    rate = 1.0
    own_rate: list[Expression] = []
    terms_by_name: dict[str, list[Expression]] = {name: [] for name in needs}
    for term in terms_of(reaction.law):
        names = names_in(term)
        if isinstance(term, float):
            rate *= term
        elif all(name in drawn for name in names):
            own_rate.append(term)
        elif len(names) == 1 and names[0] not in variables:
            terms_by_name.setdefault(names[0], []).append(term)
        else:
            return None
    if not 0 <= rate < math.inf or len(terms_by_name) > 2:
        return None
    factors: list[Expression] = [1.0, 1.0]
    for at, (name, terms) in enumerate(terms_by_name.items()):
        needed = needs.get(name, 0)
        if not _never_negative(name, terms, needed):
            return None
        is_plain_count = terms == [name] and needed <= 1
        factors[at] = name if is_plain_count else guarded(terms, {name: needed})
    if own_rate and factors[1] == 1:
        factors = [call("*", *own_rate), factors[0]]  # worked out once, not at each event
    elif own_rate:
        factors[0] = call("*", *own_rate, factors[0])
    return Product(abs(rate), (factors[0], factors[1]))


def terms_of(law: Expression) -> Iterator[Expression]:
    """The things that the law multiplies together, with each divisor as its reciprocal."""
    if isinstance(law, Call) and law.function == "*":
        for argument in law.arguments:
            yield from terms_of(argument)
    elif isinstance(law, Call) and law.function == "/" and law.arguments[1] != 0:
        top, bottom = law.arguments
        yield from terms_of(top)
        yield 1 / bottom if isinstance(bottom, float) else call("/", 1.0, bottom)
    else:
        yield law


def _never_negative(name: str, terms: list[Expression], least: int) -> bool:
    """For counts of at least `least`. In x (x - 1) (x - 2), each term is 0 before the next is."""
    for offset in range(1, min(least, MAX_ORDER)):
        terms = [term for term in terms if term != _less(name, offset)]
    while _less(name, least) in terms:
        terms = [term for term in terms if term != _less(name, least)]
        least += 1
    return all(map(is_never_negative, terms))


def falling_factorial(factor: Expression) -> Expression | None:
    """x (x - 1) (x - 2) and so on, if the factor is that. It is 0 without its guard too."""
    names = names_in(factor)
    if len(names) != 1 or not isinstance(factor, Call) or factor.function != "if":
        return None
    product = factor.arguments[1]
    terms = [_less(names[0], offset) for offset, _ in enumerate(terms_of(product))]
    return product if factor == guarded(terms, {names[0]: len(terms)}) else None


def _less(name: str, offset: int) -> Expression:
    """The count minus the offset, as `substitute` leaves it."""
    return call("+", -float(offset), name) if offset else name


def is_never_negative(expression: Expression) -> bool:
    """Whether the form of a function of counts shows it."""
    return _sign(expression) != _Sign.UNKNOWN


def with_reciprocals(expression: Expression) -> Expression:
    """With a / (1 + b) as a * (1 / (1 + b)), so that laws can share that division.

    It must be `is_never_negative`. Then nothing cancels, so only the last digits can change.
    """
    if not isinstance(expression, Call) or 2 * expression.depth > MAX_DEPTH:
        return expression
    arguments = [with_reciprocals(argument) for argument in expression.arguments]
    match expression.function, arguments:
        case "/", [top, Call("+", (float(least), *_)) as bottom] if top != 1 and least >= _TINY:
            return call("*", top, call("/", 1.0, bottom))
    return call(expression.function, *arguments)


def _sign(expression: Expression) -> _Sign:
    """What is certain about a function of counts."""
    if isinstance(expression, str):
        return _Sign.NOT_NEGATIVE
    if not isinstance(expression, Call):
        if expression > 0:
            return _Sign.POSITIVE
        return _Sign.NOT_NEGATIVE if expression == 0 else _Sign.UNKNOWN
    function = expression.function
    signs = [_sign(argument) for argument in expression.arguments]
    if _Sign.UNKNOWN in signs:
        return _Sign.UNKNOWN
    if function == "+":
        return max(signs)
    if function == "*" or (function == "/" and signs[1] == _Sign.POSITIVE):
        return min(signs)
    if function == "^" and isinstance(expression.arguments[1], float):
        return signs[0]
    return _Sign.UNKNOWN
