"""Formulas that draw random numbers.

Each draw is lifted out as the text is read, and a name stands for its value. So no tree ever holds
one, and nothing that folds, shares, repeats or remembers parts of trees can spoil a draw: mod(x, y)
holds x twice, and mod(uniform(), y) still draws once.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from switchsim.errors import BadKey
from switchsim.expressions.laws import LAWS, signature
from switchsim.expressions.parser import CALLABLE, Parser, apply, with_known_names
from switchsim.expressions.tree import INITIAL, Expression, ExpressionError, call, names_in


class Draw(NamedTuple):
    """One occurrence of a law in a formula. Its expressions may name the draws before it."""

    name: str  # which stands for its value
    law: str
    arguments: tuple[Expression, ...]
    when: Expression  # false where an if() does not take its branch, and then it is not made


class RandomFormula(NamedTuple):
    """Draws to make in order, and the value that follows from them."""

    draws: tuple[Draw, ...]
    value: Expression

    @property
    def expressions(self) -> tuple[Expression, ...]:
        of_draws = [part for draw in self.draws for part in (*draw.arguments, draw.when)]
        return (*of_draws, self.value)

    @property
    def names(self) -> tuple[str, ...]:
        """Each name that it uses, but for those of its own draws."""
        used = dict.fromkeys(name for part in self.expressions for name in names_in(part))
        own = {draw.name for draw in self.draws}
        return tuple(name for name in used if name not in own)

    def rewritten(self, rewrite: Callable[[Expression], Expression]) -> "RandomFormula":
        """With the function applied to each of its expressions."""
        draws = []
        for name, law, arguments, when in self.draws:
            draws.append(Draw(name, law, tuple(map(rewrite, arguments)), rewrite(when)))
        return RandomFormula(tuple(draws), rewrite(self.value))


def parse_random(source: str | float, key: str) -> RandomFormula:
    """The formula that a config key holds. The names of its draws begin with the key."""
    if not isinstance(source, str):
        return RandomFormula((), float(source))
    try:
        parser = _DrawingParser(source, key)
        value = parser.whole()
    except ExpressionError as error:
        raise BadKey(key, str(error), source) from None
    return RandomFormula(tuple(parser.draws), value)


def read_random(source: str | float, key: str, known: Collection[str]) -> RandomFormula:
    """As `parse_random`, for a formula that may use the known names, and pi."""
    formula = parse_random(source, key)
    own = [draw.name for draw in formula.draws]
    return formula.rewritten(lambda part: with_known_names(part, key, source, known, own))


class _DrawingParser(Parser):
    functions = (*CALLABLE, *LAWS)

    def __init__(self, text: str, key: str) -> None:
        super().__init__(text)
        self.draws: list[Draw] = []
        self._key = key
        self._conditions: list[Expression] = []  # of the branches that are being read

    def applied(self, function: str, depth: int) -> Expression:
        if function in LAWS:
            return self._draw(function, depth)
        if function == "if":
            return self._choice(depth)
        draws_before = len(self.draws)
        value = super().applied(function, depth)
        if function == INITIAL and len(self.draws) > draws_before:
            raise ExpressionError("draws within initial(); to draw once for each cell, use [cells]")
        return value

    def _choice(self, depth: int) -> Expression:
        condition = self.expression(0, depth)
        arguments = [condition]
        while self.take(","):
            is_first_branch = len(arguments) == 1
            self._conditions.append(condition if is_first_branch else call("not", condition))
            arguments.append(self.expression(0, depth))
            self._conditions.pop()
        self.expect(")")
        return apply("if", arguments)

    def _draw(self, law: str, depth: int) -> str:
        given: list[Expression] = []
        while not self.take(")"):
            if given and not self.take(","):
                self.expect(")")  # which words the fault
            if self.tokens[self.at + 1 : self.at + 2] == ["="]:
                raise ExpressionError(f"names an argument; give them in order: {signature(law)}")
            given.append(self.expression(0, depth))
        wanted = LAWS[law]
        defaults = [one.default for one in wanted[len(given) :] if one.default is not None]
        if len(given) + len(defaults) != len(wanted):
            count = "1 argument" if len(given) == 1 else f"{len(given)} arguments"
            raise ExpressionError(f"gives {law}() {count}; write {signature(law)}")
        when = call("and", *self._conditions) if self._conditions else 1.0
        name = f"{self._key} draw {len(self.draws) + 1}"
        self.draws.append(Draw(name, law, (*given, *defaults), when))
        return name
