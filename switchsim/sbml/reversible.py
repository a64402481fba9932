"""Splitting the net rate of a reversible reaction into its two directions."""

from collections.abc import Collection, Mapping

from switchsim.expressions.tree import (
    Call,
    Expression,
    ExpressionError,
    call,
    names_in,
    parts,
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

    def is_minus(part: Expression) -> bool:
        if not isinstance(part, Call):
            return isinstance(part, float) and part < 0
        return part.function == "neg"

    def subtracts(part: Expression) -> bool:
        """Other than in x - 1 for a species that reacts with itself, or in an exponent."""
        if not isinstance(part, Call) or part.function == "exp":
            return is_minus(part)
        if part.function == "^":
            return subtracts(part.arguments[0])
        plain = substitute(part, {})
        if isinstance(plain, Call) and plain.function == "+" and len(plain.arguments) == 2:
            offset, name = plain.arguments
            if isinstance(offset, float) and isinstance(name, str):
                return not -offset < max(reactants.get(name, 0), products.get(name, 0), 1e-300)
        return is_minus(part) or any(map(subtracts, part.arguments))

    def split(part: Expression) -> tuple[Expression, Expression]:
        if not isinstance(part, Call):
            raise ExpressionError(_AMBIGUOUS)
        function, arguments = part.function, part.arguments
        signed = [at for at, argument in enumerate(arguments) if subtracts(argument)]
        if len(signed) == 1 and (function == "*" or (function, signed[0]) == ("/", 0)):
            at = signed[0]
            ahead, back = (
                call(function, *arguments[:at], half, *arguments[at + 1 :])
                for half in split(arguments[at])
            )
            return ahead, back
        gains = [term for at, term in enumerate(arguments) if at not in signed]
        losses = [_negated(arguments[at]) for at in signed]
        if function != "+" or not gains or any(map(subtracts, losses)):
            raise ExpressionError(_AMBIGUOUS)
        for terms, own, other in (gains, reactants, products), (losses, products, reactants):
            if any(x in other and x not in own for term in terms for x in parts(term)):
                raise ExpressionError(_AMBIGUOUS)
        return call("+", *gains), call("+", *losses)

    if not subtracts(law):
        return law, None
    forward, backward = split(law)
    for half, own, other in (forward, reactants, products), (backward, products, reactants):
        used_up = {x for x in own if own[x] > other.get(x, 0) and x not in fixed}
        if not used_up <= set(names_in(half)):
            raise ExpressionError(_AMBIGUOUS)
    return forward, backward


def _negated(term: Expression) -> Expression:
    """Minus the term, without the sign that it carries in front."""
    if isinstance(term, Call) and term.function == "neg":
        return term.arguments[0]
    if isinstance(term, Call) and term.function in ("*", "/"):
        return call(term.function, _negated(term.arguments[0]), *term.arguments[1:])
    return call("neg", term)
