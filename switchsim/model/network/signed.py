"""net_laws = "signed": a law that can be negative fires its reaction backwards when it is.

The mean field is that of the law. The noise is too small, since the two directions never both run.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

from switchsim.expressions.tree import COMPARISONS, LOGICAL, Call, Expression, call
from switchsim.model.network.reactions import Network, Reaction

IF_NET_RATE = (
    "if it is a net rate in a [network], write each direction as a reaction, or set "
    'network.net_laws = "signed", which is an approximation'
)

_NEVER_NEGATIVE = ("exp", "abs", "sqrt", "factorial", *COMPARISONS, *LOGICAL)
_AS_THEIR_ARGUMENTS = ("+", "*", "/", "min", "floor", "ceil", "tanh", "atan")


def signed_reactions(stages: Sequence[Network]) -> list[int]:
    """Those whose laws are not plainly 0 or more in every stage, if the network may sign them."""
    section = stages[0].section
    if section.net_laws != "signed" or not section.has_noise:
        return []
    doubtful = _variables_of_either_sign(stages)
    return [
        at
        for at, reaction in enumerate(stages[0].reactions)
        if any(_may_be_negative(stage.reactions[at].law, doubtful) for stage in stages)
        and reaction.change
    ]


def with_signed_laws(stages: tuple[Network, ...]) -> tuple[Network, ...]:
    """The backward reactions come last, and are the same in every stage."""
    signed = tuple(signed_reactions(stages))
    return tuple(_signed(stage, signed) for stage in stages) if signed else stages


@lru_cache(maxsize=16)  # pilots and tables are kept by the network's identity
def _signed(network: Network, signed: tuple[int, ...]) -> Network:
    reactions = list(network.reactions)
    for at in signed:
        forward, backward = by_sign(network.reactions[at])
        reactions[at] = forward
        reactions.append(backward)
    return replace(network, reactions=tuple(reactions))


def by_sign(net: Reaction) -> tuple[Reaction, Reaction]:
    """The forward and backward reactions, of which at most one can fire in any state."""
    forward = replace(net, law=_positive_part(net.law))
    name = net.name and f"{net.name}_back"
    backward_law = _positive_part(call("neg", net.law))
    return forward, Reaction(net.products, net.reactants, backward_law, name)


def _positive_part(law: Expression) -> Expression:
    return max(0.0, law) if isinstance(law, float) else call("max", law, 0.0)


def _variables_of_either_sign(stages: Sequence[Network]) -> set[str]:
    """Parameters that start below 0, or that an event may take there."""
    doubtful = {name for name, value in stages[0].variables.items() if value < 0}
    assignments = [
        (name, value)
        for stage in stages
        for event in stage.events
        for name, value in event.assignments.items()
        if name in stage.variables
    ]
    while True:
        found = {name for name, value in assignments if _may_be_negative(value, doubtful)}
        if found <= doubtful:
            return doubtful
        doubtful |= found


def _may_be_negative(part: Expression, doubtful: Collection[str]) -> bool:
    if not isinstance(part, Call):
        return part in doubtful if isinstance(part, str) else part < 0
    function = part.function
    arguments = _without_falling_factorials(part) if function == "*" else part.arguments
    signs = [_may_be_negative(argument, doubtful) for argument in arguments]
    if function == "^":
        is_even = isinstance(arguments[1], float) and arguments[1] % 2 == 0
        return signs[0] and not is_even
    if function == "if":
        return any(signs[1:])
    if function == "max":
        return all(signs)
    if function in _AS_THEIR_ARGUMENTS:
        return any(signs)
    return function not in _NEVER_NEGATIVE


def _without_falling_factorials(product: Call) -> list[Expression]:
    """In x (x - 1) (x - 2), each factor is 0 before the next is negative."""
    factors = list(_factors(product))
    for name in [factor for factor in factors if isinstance(factor, str)]:
        offset = 1.0
        while (less := call("+", -offset, name)) in factors:
            factors.remove(less)
            offset += 1
    return factors


def _factors(part: Expression) -> list[Expression]:
    """Divisors among them, since only signs matter here."""
    if isinstance(part, Call) and part.function in ("*", "/"):
        return [factor for argument in part.arguments for factor in _factors(argument)]
    return [part]
