"""Reaction equations, such as "2 P -> D": reading them and writing them."""

import re
import unicodedata
from functools import lru_cache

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
def parse_equation(text: str) -> tuple[Side, Side]:
    """Reactants and products. Raises `ExpressionError`, whatever the fault."""
    tokens = _TOKEN.findall(unicodedata.normalize("NFC", text))
    if any(token[0] in "<↔⇌⇄" for token in tokens):
        raise ExpressionError("must go one way; write each direction as a reaction, with ->")
    arrows = [at for at, token in enumerate(tokens) if _ARROW.fullmatch(token)]
    if len(arrows) != 1:
        raise ExpressionError(f"needs exactly one arrow; {_FORM}")
    return _side(tokens[: arrows[0]]), _side(tokens[arrows[0] + 1 :])


def _side(tokens: list[str]) -> Side:
    if tokens in ([], ["0"], ["∅"]):
        return ()
    terms: list[list[str]] = [[]]
    for token in tokens:
        if token == "+":
            terms.append([])
        else:
            terms[-1].append(token)
    side: dict[str, int] = {}
    for term in terms:
        name, count = _term(term)
        side[name] = side.get(name, 0) + count
        if count == 0 or side[name] > MAX_STOICHIOMETRY:
            raise ExpressionError(
                f"the number of {quote(name)} must be a whole one from 1 to {MAX_STOICHIOMETRY:,}"
            )
    return tuple(side.items())


def _term(tokens: list[str]) -> tuple[str, int]:
    """The species and count of "A", "2 A" or "2 * A". A count that is not whole gives 0."""
    has_count = len(tokens) > 1 and tokens[0][0] in "0123456789" and tokens[1:-1] in ([], ["*"])
    if not (has_count or len(tokens) == 1) or not re.fullmatch(NAME, tokens[-1]):
        raise ExpressionError(f"has the term {quote(' '.join(tokens))}; {_FORM}")
    name = name_of(tokens[-1])
    if not has_count:
        return name, 1
    whole = re.fullmatch(r"([0-9]{1,9})(\.0)?", tokens[0])
    return name, int(whole[1]) if whole else 0


def equation_text(reactants: RealSide, products: RealSide) -> str:
    """Text that `parse_equation` reads back as these two sides, if their numbers are whole."""
    return f"{_side_text(reactants)} -> {_side_text(products)}"


def _side_text(side: RealSide) -> str:
    terms = [f"{count} {name_text(x)}" if count != 1 else name_text(x) for x, count in side]
    return " + ".join(terms) or "0"
