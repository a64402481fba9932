"""Splitting the net rate of a reversible reaction into its two directions."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from switchsim.expressions.tree import (
    Call,
    Expression,
    ExpressionError,
    call,
    names_in,
    substitute,
)

_AMBIGUOUS = (
    "is reversible, and its rate law is not plainly a forward rate minus a backward one; "
    'write it as two reactions, each with reversible="false"'
)


def directions(
    law: Expression,
    reactants: Mapping[str, int],
    products: Mapping[str, int],
    fixed: Collection[str],
) -> tuple[Expression, Expression | None]:
    """The forward and backward laws. One that cannot be negative has no backward part.

    The split is taken only if each part needs all that its direction uses up (but the `fixed`
    species), and the terms that differ mention nothing that belongs to the other side alone.
    """
    sides = _Sides(reactants, products)
    if not sides.subtracts(law):
        return law, None
    forward, backward = sides.split(law)
    for half, own, other in (forward, reactants, products), (backward, products, reactants):
        used_up = {x for x in own if own[x] > other.get(x, 0) and x not in fixed}
        if not used_up <= set(names_in(half)):
            raise ExpressionError(_AMBIGUOUS)
    return forward, backward


class _Sides(NamedTuple):
    """The two sides of a reaction, by which the signs in its law are judged."""

    reactants: Mapping[str, int]
    products: Mapping[str, int]

    def subtracts(self, part: Expression) -> bool:
        """Other than in x - 1 for a species that reacts with itself, or in an exponent."""
        if not isinstance(part, Call):
            return isinstance(part, float) and part < 0
        if part.function == "exp":
            return False
        if part.function == "^":
            return self.subtracts(part.arguments[0])
        plain = substitute(part, {})
        if isinstance(plain, Call) and plain.function == "+" and len(plain.arguments) == 2:
            offset, name = plain.arguments
            if isinstance(offset, float) and isinstance(name, str):
                order = max(self.reactants.get(name, 0), self.products.get(name, 0))
                return not (offset >= 0 or -offset < order)
        return part.function == "neg" or any(map(self.subtracts, part.arguments))

    def split(self, part: Expression) -> tuple[Expression, Expression]:
        """What a part that subtracts gives to the forward law, and to the backward one."""
        if not isinstance(part, Call):
            raise ExpressionError(_AMBIGUOUS)
        function = part.function
        arguments = part.arguments
        signed = [at for at, argument in enumerate(arguments) if self.subtracts(argument)]
        # A common factor or divisor goes to both directions.
        if (function == "*" and len(signed) == 1) or (function == "/" and signed == [0]):
            before = arguments[: signed[0]]
            after = arguments[signed[0] + 1 :]
            forward, backward = self.split(arguments[signed[0]])
            forward = call(function, *before, forward, *after)
            backward = call(function, *before, backward, *after)
            return forward, backward
        gains = [term for at, term in enumerate(arguments) if at not in signed]
        losses = [_negated(arguments[at]) for at in signed]
        if function != "+" or not gains or any(map(self.subtracts, losses)):
            raise ExpressionError(_AMBIGUOUS)
        forward = call("+", *gains)
        backward = call("+", *losses)
        only_reactants = self.reactants.keys() - self.products.keys()
        only_products = self.products.keys() - self.reactants.keys()
        if only_products & {*names_in(forward)} or only_reactants & {*names_in(backward)}:
            raise ExpressionError(_AMBIGUOUS)
        return forward, backward


def _negated(term: Expression) -> Expression:
    """Minus the term, without the sign that it carries in front."""
    if isinstance(term, Call) and term.function == "neg":
        return term.arguments[0]
    if isinstance(term, Call) and term.function in ("*", "/"):
        return call(term.function, _negated(term.arguments[0]), *term.arguments[1:])
    return call("neg", term)
