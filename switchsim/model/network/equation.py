"""Reaction equations, such as "2 P -> D": reading them and writing them."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Any

from switchsim.errors import quote
from switchsim.expressions.parser import NAME, name_of, name_text
from switchsim.expressions.tree import ExpressionError

MAX_STOICHIOMETRY = 10**6

Side = tuple[tuple[str, int], ...]  # each species once, with its number of molecules
RealSide = tuple[tuple[str, float], ...]  # as rate equations may have it

_TOKEN = re.compile(rf"[0-9][0-9.,]*|{NAME}|<[-=]{{1,2}}>|[-=−–—]{{1,2}}>|\S")
_ARROW = re.compile(r"[-=−–—]{1,2}>|[→⟶]")
_FORM = 'write it as "A + 2 B -> C", with 0 for nothing'


@lru_cache(maxsize=2**16)
def parse_equation(text: str, whole: bool = True) -> tuple[Side, Side]:
    """Reactants and products. Raises `ExpressionError`, whatever the fault.

    Without `whole`, their numbers may be fractions, which only rate equations can take.
    """
    tokens = _TOKEN.findall(unicodedata.normalize("NFC", text))
    if any(token[0] in "<↔⇌⇄" for token in tokens):
        raise ExpressionError("must go one way; write each direction as a reaction, with ->")
    arrows = [at for at, token in enumerate(tokens) if _ARROW.fullmatch(token)]
    if len(arrows) != 1:
        raise ExpressionError(f"needs exactly one arrow; {_FORM}")
    return _side(tokens[: arrows[0]], whole), _side(tokens[arrows[0] + 1 :], whole)


def _side(tokens: list[str], whole: bool) -> Side:
    if tokens in ([], ["0"], ["∅"]):
        return ()
    terms: list[list[str]] = [[]]
    for token in tokens:
        if token == "+":
            terms.append([])
        else:
            terms[-1].append(token)
    side: dict[str, Any] = {}
    for term in terms:
        name, count = _term(term, whole)
        side[name] = side.get(name, 0) + count
        if count == 0 or side[name] > MAX_STOICHIOMETRY or (whole and count % 1):
            allowed = "a whole one from 1" if whole else "above 0, and up"
            problem = f"the number of {quote(name)} must be {allowed} to {MAX_STOICHIOMETRY:,}"
            if whole and count % 1:
                problem += ', except under method = "ode"'
            raise ExpressionError(problem)
    return tuple(side.items())


def _term(tokens: list[str], whole: bool) -> tuple[str, float]:
    """The species and count of "A", "2 A" or "2 * A". A count that is no number gives 0."""
    has_count = len(tokens) > 1 and tokens[0][0] in "0123456789" and tokens[1:-1] in ([], ["*"])
    if not (has_count or len(tokens) == 1) or not re.fullmatch(NAME, tokens[-1]):
        raise ExpressionError(f"has the term {quote(' '.join(tokens))}; {_FORM}")
    name = name_of(tokens[-1])
    if not has_count:
        return name, 1
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", tokens[0]):
        return name, 0
    count = float(tokens[0])
    if not count.is_integer():
        return name, count
    may_mean_thousands = whole and ".00" in tokens[0]
    return name, 0 if may_mean_thousands else int(count)


def equation_text(reactants: RealSide, products: RealSide) -> str:
    """Text that `parse_equation` reads back as these two sides."""
    return f"{_side_text(reactants)} -> {_side_text(products)}"


def _side_text(side: RealSide) -> str:
    return " + ".join(_term_text(name, count) for name, count in side) or "0"


def _term_text(name: str, count: float) -> str:
    """With no exponent, whose letter would be read as a name."""
    return name_text(name) if count == 1 else f"{Decimal(str(count)):f} {name_text(name)}"
