"""Splitting a net rate law into a forward rate and a backward one.

Any split has the same mean field, but each gives another noise, so only a plain one is taken. Not
every difference is one: in k * (total - X) it may be what is left of a pool, and in (1 - q) * X a
share. docs/sbml.md has the rules in words.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from switchsim.expressions.tree import Call, Expression, call, is_condition, names_in, parts

_MAX_CANCELLED_POWER = 4
# These are 0 where their argument is.
_LIKE_THEIR_ARGUMENT = ("sqrt", "tanh", "atan", "neg", "abs")
_NEVER_NEGATIVE = ("exp", "abs", "sqrt", "<", "<=", ">", ">=", "==", "!=", "and", "or", "not")


class Form(Enum):
    """What a law turns out to be."""

    ONE_WAY = "has no difference that could be a net rate"
    SHARE = "has a factor like 1 - q, which earlier releases took for a net rate"
    LOG_RATIO = "has the logarithm of a ratio of amounts, which may well be a net rate"
    SPLIT = "is a forward rate minus a backward one"
    UNCLEAR = "has a difference, but no plain split"


class Directions(NamedTuple):
    """`backward` is None unless the law is split."""

    form: Form
    forward: Expression
    backward: Expression | None = None


class _Split(NamedTuple):
    """A candidate, with the terms of the difference that it comes from."""

    forward: Expression
    backward: Expression
    gains: tuple[Expression, ...]
    losses: tuple[Expression, ...]
    common: tuple[Expression, ...] = ()  # the factors and divisors of both directions

    def reversed(self) -> "_Split":
        return _Split(self.backward, self.forward, self.losses, self.gains, self.common)


@dataclass(frozen=True)
class Sides:
    """A reaction, by which the signs in its law are judged."""

    reactants: Mapping[str, float]
    products: Mapping[str, float]
    changing: Collection[str]  # the species that any reaction changes
    compartments: Collection[str]
    is_reversible: bool

    @property
    def taken(self) -> set[str]:
        return {x for x, count in self.reactants.items() if count > self.products.get(x, 0)}

    @property
    def made(self) -> set[str]:
        return {x for x, count in self.products.items() if count > self.reactants.get(x, 0)}


def directions(law: Expression, sides: Sides) -> Directions:
    """`law` must have its rules and functions written out."""
    splitter = _Splitter(law, sides, splits_constants=False)
    if splitter.has_difference(law):
        split = splitter.plain_split()
        if split is None:
            return Directions(Form.UNCLEAR, law)
        return Directions(Form.SPLIT, split.forward, split.backward)

    # Only the mark can make a difference of constants a net rate, as in (birth - death) * X.
    split = _Splitter(law, replace(sides, is_reversible=True), splits_constants=True).plain_split()
    if split is None:
        return Directions(Form.LOG_RATIO if splitter.has_log_ratio() else Form.ONE_WAY, law)
    if split.gains == (1.0,):
        return Directions(Form.SHARE if sides.is_reversible else Form.ONE_WAY, law)
    if sides.is_reversible:
        return Directions(Form.SPLIT, split.forward, split.backward)
    return Directions(Form.UNCLEAR, law)


@dataclass(frozen=True)
class _Splitter:
    law: Expression
    sides: Sides
    splits_constants: bool

    def plain_split(self) -> _Split | None:
        split = self._split(self.law)
        if split is None:
            return None
        if self.sides.is_reversible and self._keeps_sides_apart(split):
            return split
        if any(map(self._tests_amounts, split.common)):  # as in (A - B) * if(A > B, 1, 0)
            return None
        split = split._replace(backward=self._cancelled(split.backward))
        if self._needs_its_reactants(split) and self._is_no_remainder(split):
            return split
        return None

    # Finding the difference.

    def has_difference(self, part: Expression) -> bool:
        """Whether a subtraction can change its sign. Divisors are taken to be positive."""
        if not isinstance(part, Call) or part.function in _NEVER_NEGATIVE:
            return False
        arguments = part.arguments
        if part.function == "^" and isinstance(arguments[1], float) and arguments[1] % 2 == 0:
            return False
        if part.function in ("^", "/"):
            return self.has_difference(arguments[0])
        if part.function == "if":
            return any(map(self.has_difference, arguments[1:]))
        if part.function == "max":
            return all(self.has_difference(x) or _unsigned(x).is_negative for x in arguments)
        if part.function == "+":
            if not (self.splits_constants or self._varies(part)) or self._counts_pairs(part):
                return False
            if any(_unsigned(term).is_negative for term in arguments):
                return True
        return any(map(self.has_difference, arguments))

    def has_log_ratio(self) -> bool:
        """As in k * A * log(A / B), which changes its sign with no subtraction."""
        calls = (part for part in parts(self.law) if isinstance(part, Call))
        ratios = (_factors(one.arguments[0]) for one in calls if one.function in ("log", "log10"))
        return any(all(any(map(self._varies, half)) for half in ratio) for ratio in ratios)

    def _varies(self, part: Expression) -> bool:
        sides = self.sides
        own = sides.reactants.keys() | sides.products.keys()
        return any(name in sides.changing or name in own for name in names_in(part))

    def _counts_pairs(self, part: Call) -> bool:
        """Whether it is the x - 1 of x (x - 1), or the like of a higher order."""
        found = self._count_less(part)
        if found is None:
            return False
        name, offset = found
        order = max(self.sides.reactants.get(name, 0), self.sides.products.get(name, 0))
        if offset < order:
            return True
        for product in parts(self.law):
            factors = _factors(product).above
            if part in factors:
                lower = [self._count_less(factor) for factor in factors]
                is_proportional = any(vanishes(factor, name) for factor in factors)
                if is_proportional and (offset == 1 or (name, offset - 1) in lower):
                    return True
        return False

    def _count_less(self, part: Expression) -> tuple[str, float] | None:
        """The species and the number, if it is an amount less a number."""
        if not (isinstance(part, Call) and part.function == "+" and len(part.arguments) == 2):
            return None
        for amount, offset in part.arguments, reversed(part.arguments):
            name = self._species_of(amount)
            if name and isinstance(offset, float) and offset < 0:
                return name, -offset
        return None

    def _species_of(self, part: Expression) -> str | None:
        """The species of which it is the amount or the concentration."""
        above, below = _factors(part)
        named = [x for x in above if not self._is_size(x) or isinstance(x, float)]
        if len(named) == 1 and isinstance(named[0], str) and all(map(self._is_size, below)):
            return named[0] if self._varies(named[0]) else None
        return None

    def _is_size(self, factor: Expression) -> bool:
        """A compartment, or the number of molecules in a unit."""
        return isinstance(factor, float) or factor in self.sides.compartments

    # Splitting at it.

    def _split(self, part: Expression) -> _Split | None:
        is_negative, part = _unsigned(part)
        if not isinstance(part, Call) or not self.has_difference(part):
            return None
        split = None
        if part.function == "+":
            split = self._split_sum(part)
        elif part.function in ("*", "/"):
            split = self._split_product(part)
        elif part.function == "if" and not self._varies(part.arguments[0]):
            split = self._split_branches(part)
        return split.reversed() if split and is_negative else split

    def _split_product(self, part: Call) -> _Split | None:
        """A common factor or divisor goes to both directions."""
        factors = part.arguments if part.function == "*" else part.arguments[:1]
        signed = [at for at, factor in enumerate(factors) if self.has_difference(factor)]
        inner = self._split(factors[signed[0]]) if len(signed) == 1 else None
        if inner is None:
            return None
        before = part.arguments[: signed[0]]
        after = part.arguments[signed[0] + 1 :]
        return inner._replace(
            forward=call(part.function, *before, inner.forward, *after),
            backward=call(part.function, *before, inner.backward, *after),
            common=(*inner.common, *before, *after),
        )

    def _split_sum(self, part: Call) -> _Split | None:
        """A difference within a term stays whole, unless it is a net law in its own right."""
        gains: list[Expression] = []
        losses: list[Expression] = []
        for is_negative, term in self._terms(part):
            inner = self._split(call("neg", term) if is_negative else term)
            if inner and self._needs_its_reactants(inner) and self._runs_both_ways(inner):
                gains.append(inner.forward)
                losses.append(inner.backward)
            else:
                (losses if is_negative else gains).append(term)
        if not (gains and losses):
            return None
        return _Split(call("+", *gains), call("+", *losses), tuple(gains), tuple(losses))

    def _terms(self, total: Call) -> Iterator["_Signed"]:
        """With the brackets of a - (b - c) opened."""
        for is_negative, term in map(_unsigned, total.arguments):
            if isinstance(term, Call) and term.function == "+" and self.has_difference(term):
                for inner in self._terms(term):
                    yield _Signed(inner.is_negative != is_negative, inner.size)
            else:
                yield _Signed(is_negative, term)

    def _split_branches(self, part: Call) -> _Split | None:
        """A law that a parameter or the time switches between net laws, or off."""
        condition, *branches = part.arguments
        then, otherwise = (_Split(0.0, 0.0, (), ()) if x == 0 else self._split(x) for x in branches)
        if then is None or otherwise is None:
            return None
        return _Split(
            forward=call("if", condition, then.forward, otherwise.forward),
            backward=call("if", condition, then.backward, otherwise.backward),
            gains=then.gains + otherwise.gains,
            losses=then.losses + otherwise.losses,
            common=then.common + otherwise.common,
        )

    def _cancelled(self, rate: Expression) -> Expression:
        """A * (1 - B / (K * A)) goes back at A * B / (K * A), which must not be 0 / 0."""
        above, below = _factors(rate)
        shared = [factor for factor in below if self._varies(factor) and factor in above]
        if not shared:
            return rate
        for factor in shared:
            if factor in above:
                above.remove(factor)
                below.remove(factor)
        top = call("*", *above) if above else 1.0
        return call("/", top, call("*", *below)) if below else top

    # Judging the split.

    def _keeps_sides_apart(self, split: _Split) -> bool:
        """Each direction names all that it uses up, and its terms name none of the other side."""
        sides = self.sides
        if any(self._holds_difference(x) for x in (*split.gains, *split.losses, *split.common)):
            return False
        only_reactants = sides.reactants.keys() - sides.products.keys()
        only_products = sides.products.keys() - sides.reactants.keys()
        for rate, terms, used_up, others in (
            (split.forward, split.gains, sides.taken, only_products),
            (split.backward, split.losses, sides.made, only_reactants),
        ):
            if any(name in sides.changing and name not in names_in(rate) for name in used_up):
                return False
            if any(name in others for term in terms for name in names_in(term)):
                return False
        return True

    def _tests_amounts(self, factor: Expression) -> bool:
        return any(is_condition(part) and self._varies(part) for part in parts(factor))

    def _holds_difference(self, part: Expression) -> bool:
        """Also in a divisor."""
        above, below = _factors(part)
        return any(map(self.has_difference, [*above, *below]))

    def _needs_its_reactants(self, split: _Split) -> bool:
        """Each direction stops without what it uses up, and the backward one needs nothing else."""
        sides = self.sides
        for rate, used_up in (split.forward, sides.taken), (split.backward, sides.made):
            counted = [name for name in used_up if name in sides.changing]
            if counted and not any(vanishes(rate, name) for name in counted):
                return False
        above, below = _factors(split.backward)
        only_reactants = sides.reactants.keys() - sides.products.keys()
        return not any(vanishes(x, name) for x in (*above, *below) for name in only_reactants)

    def _runs_both_ways(self, split: _Split) -> bool:
        """Whether a reactant drives it forwards, and a product backwards."""
        is_driven = any(vanishes(split.forward, name) for name in self.sides.taken)
        return is_driven and any(vanishes(split.backward, name) for name in self.sides.made)

    def _is_no_remainder(self, split: _Split) -> bool:
        """With one side empty, k * (total - X) and k * (1 - X / K) may well be one-way rates."""
        if self._runs_both_ways(split):
            return True
        amounts = [term for term in (*split.gains, *split.losses) if self._varies(term)]
        if amounts and split.gains != (1.0,) and all(map(self._has_rate_constant, amounts)):
            return True
        return self._is_synthesis_less_decay(split)

    def _is_synthesis_less_decay(self, split: _Split) -> bool:
        """As in 7 - X, where no factor stands outside that could be the rate constant."""
        made = self.sides.made
        common = [x for factor in split.common for half in _factors(factor) for x in half]
        return (
            all(factor in self.sides.compartments for factor in common)
            and made.isdisjoint(names_in(split.forward))
            and any(vanishes(split.backward, name) for name in made)
        )

    def _has_rate_constant(self, term: Expression) -> bool:
        """Beside the amounts, and the whole numbers that weigh them in a conserved total."""
        for factor in _factors(term).above:
            if isinstance(factor, float):
                if not factor.is_integer():
                    return True
            elif not self._varies(factor) and factor not in self.sides.compartments:
                return True
        return False


class _Signed(NamedTuple):
    is_negative: bool
    size: Expression


def _unsigned(term: Expression) -> _Signed:
    """The term without the minus signs of its factors, and what those come to."""
    if not isinstance(term, Call):
        return (
            _Signed(True, -term) if isinstance(term, float) and term < 0 else _Signed(False, term)
        )
    if term.function == "neg":
        is_negative, size = _unsigned(term.arguments[0])
        return _Signed(not is_negative, size)
    if term.function not in ("*", "/"):
        return _Signed(False, term)
    factors = [_unsigned(factor) for factor in term.arguments]
    minuses = sum(factor.is_negative for factor in factors)
    return _Signed(minuses % 2 == 1, call(term.function, *(factor.size for factor in factors)))


class _Fraction(NamedTuple):
    above: list[Expression]
    below: list[Expression]


def _factors(part: Expression) -> _Fraction:
    """What it multiplies and divides by, with small whole powers written out."""
    if not isinstance(part, Call):
        return _Fraction([part], [])
    first = part.arguments[0]
    last = part.arguments[-1]
    if part.function == "/":
        top = _factors(first)
        bottom = _factors(last)
        return _Fraction(top.above + bottom.below, top.below + bottom.above)
    if part.function == "*":
        multiplied = list(part.arguments)
    elif part.function == "^" and isinstance(last, float) and _is_small_power(last):
        multiplied = [first] * int(last)
    else:
        return _Fraction([part], [])
    whole = _Fraction([], [])
    for above, below in map(_factors, multiplied):
        whole.above.extend(above)
        whole.below.extend(below)
    return whole


def _is_small_power(exponent: float) -> bool:
    return exponent.is_integer() and 1 <= exponent <= _MAX_CANCELLED_POWER


def vanishes(rate: Expression, name: str) -> bool:
    """Whether its form shows that it is 0 when there is none of a species."""
    if not isinstance(rate, Call):
        return rate in (name, 0)
    function = rate.function
    arguments = rate.arguments
    if function in ("*", "min"):
        return any(vanishes(argument, name) for argument in arguments)
    if function in ("+", "max"):
        return all(vanishes(argument, name) for argument in arguments)
    if function == "if":
        return all(vanishes(branch, name) for branch in arguments[1:])
    if function == "/":
        return vanishes(arguments[0], name) and not vanishes(arguments[1], name)
    if function == "^":
        return vanishes(arguments[0], name) and not _unsigned(arguments[1]).is_negative
    return function in _LIKE_THEIR_ARGUMENT and vanishes(arguments[0], name)
