"""The channels that a kernel chooses between: one for a reaction, or more if it follows time.

Such a law becomes a rate that varies, times factors of the counts that do not. A law that adds up
terms, none of which can be negative, is taken term by term, so that counts and time part company.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from switchsim import limits
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import Call, Expression, call, names_in, substitute
from switchsim.kernels.compile.factors import Product, factorised, terms_of
from switchsim.model.network.reactions import Network, Reaction
from switchsim.model.network.time import TIME

_IDLE = Product(0.0, (1.0, 1.0))


class Channel(NamedTuple):
    """A way for a reaction to fire."""

    reaction: int
    product: Product


class VaryingRate(NamedTuple):
    """It multiplies the product of its sure channel, and of its doubtful one."""

    expression: Expression
    sure: int


class Channels(NamedTuple):
    """Reaction j has channel j. The last are doubtful, one for each varying rate, in order."""

    channels: tuple[Channel, ...]
    rates: tuple[VaryingRate, ...]


@lru_cache(maxsize=16)
def channels_of(network: Network, at_least: int = 0) -> Channels:
    """With idle channels added, if there would be too few."""
    channels: list[Channel] = []
    further: list[Channel] = []
    rates = []
    for at, reaction in enumerate(network.reactions):
        for number, term in enumerate(_summands(reaction, network)):
            varying, product = _split(term, network)
            sure = len(network.reactions) + len(further) if number else at
            if varying is not None:
                rates.append(VaryingRate(varying, sure))
            (further if number else channels).append(Channel(at, product))
    channels += further
    channels += [Channel(0, _IDLE)] * (at_least - len(channels) - len(rates))
    channels += [channels[rate.sure] for rate in rates]
    return Channels(tuple(channels), tuple(rates))


def never_negative(expression: Expression, network: Network, needs: Mapping[str, int]) -> bool:
    """Whether it is proven to be 0 or more, whenever the counts are at least those needed."""
    ranges = []
    for name in names_in(expression):
        if name in network.variables:
            ranges.append((name, (-limits.MAGNITUDE, limits.MAGNITUDE)))
        elif name == TIME:
            ranges.append((name, (0.0, limits.MAGNITUDE)))
        else:
            ranges.append((name, (float(needs.get(name, 0)), float(limits.COUNT))))
    return is_bounded_by_0(expression, tuple(ranges))


@lru_cache(maxsize=1024)
def is_bounded_by_0(
    expression: Expression, ranges: tuple[tuple[str, tuple[float, float]], ...]
) -> bool:
    return bool(bounds(expression, dict(ranges)).low >= 0)


def _summands(reaction: Reaction, network: Network) -> list[Reaction]:
    """Reactions whose laws add up to its own."""
    law = reaction.law
    if not isinstance(law, Call) or law.function != "+" or TIME not in law.names:
        return [reaction]
    if all(name == TIME or name in network.variables for name in law.names):
        return [reaction]
    terms = list(_terms_of_sum(law))
    if not all(never_negative(term, network, reaction.needs) for term in terms):
        return [reaction]
    laws = [term for term in terms if TIME in names_in(term)]
    constant = [term for term in terms if TIME not in names_in(term)]
    if constant:
        laws.insert(0, call("+", *constant))
    return [replace(reaction, law=one) for one in laws]


def _terms_of_sum(expression: Expression) -> list[Expression]:
    if isinstance(expression, Call) and expression.function == "+":
        return [term for argument in expression.arguments for term in _terms_of_sum(argument)]
    return [expression]


def _split(reaction: Reaction, network: Network) -> tuple[Expression | None, Product]:
    """The rate that varies, if any, and the rest, which cannot be negative."""
    if TIME not in names_in(reaction.law):
        return None, factorised(reaction, network.variables, network.drawn)
    varying: list[Expression] = []
    rest: list[Expression] = [1.0]
    for term in terms_of(reaction.law):
        is_rest = TIME not in names_in(term) and never_negative(term, network, reaction.needs)
        (rest if is_rest else varying).append(term)
    constant = replace(reaction, law=substitute(call("*", *rest), {}))
    product = factorised(constant, network.variables)
    return (call("*", *varying) if product.rate else None), product
