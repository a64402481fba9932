"""Edges, such as "Gata1 -| PU.1", and the many ways in which their signs are written."""

import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from switchsim.config.dotted import unquote
from switchsim.errors import quote
from switchsim.expressions.tree import ExpressionError


class Sign(Enum):
    ACTIVATES = "activates"
    REPRESSES = "represses"
    BOTH = "activates or represses"  # by what else is present, which only a rule can say


class Edge(NamedTuple):
    source: str
    target: str
    sign: Sign


_DASH = "[-=−–—]"
_ARROW = rf"{_DASH}+>|[→⟶⇒]"
_BAR = rf"{_DASH}+\||[⊣┤⟞]"
_ZEROS = r"(?:[.,]0*)?(?:e[-+]?0+)?"  # that a spreadsheet adds to a whole number
# SIGNOR says what is regulated, as in "up-regulates quantity by expression".
_ENDING = r"(?:e|es|ed|s|ing|ion|ions|or|ory|er|ement)?(?: (?:activity|quantity|expression).*)?"
_ACTIVATES = re.compile(
    rf"{_ARROW}|\+|\+?1{_ZEROS}|act|up|plus|pos|positive(?:ly)?(?:[-_ ]regulat\w+)?"
    rf"|(?:activat|stimulat|induc|induct|promot|enhanc|increas|up[-_ ]?regulat){_ENDING}"
)
_REPRESSES = re.compile(
    rf"{_BAR}|[-−–—]|[-−–]1{_ZEROS}|rep|inh|down|minus|neg|negative(?:ly)?(?:[-_ ]regulat\w+)?"
    rf"|(?:repress|inhibit|inactivat|suppress|silenc|block|decreas|down[-_ ]?regulat){_ENDING}"
)
RACIPE_REPRESSES = re.compile(rf"2{_ZEROS}", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?")
_UNSIGNED = re.compile(
    r"\?|pp|pd|unknown|n/?a|nan|regulat(?:es|ion)|controls.*|interact(?:s.*|ion)|bind(?:s|ing)"
)
_DUAL = re.compile(r"\+/?-|-/?\+|±|both|dual")

_WORD = re.compile(rf"`(?:[^`]|``)+`|{_ARROW}|{_BAR}|,|(?:(?!{_ARROW}|{_BAR})[^\s,])+")
_FORM = 'write "A -> B" or "A activates B", and "A -| B" or "A represses B"'


def _folded(word: str) -> str:
    """A spreadsheet puts an apostrophe before + and -, to keep them from being formulas."""
    folded = unicodedata.normalize("NFKC", word).strip().removeprefix("'").casefold()
    # Cytoscape puts brackets round a word, but accountants round a negative number.
    return folded if re.search("[0-9]", folded) else folded.strip("()")


def sign_of(word: str) -> Sign | None:
    """The sign that a word, symbol or number stands for, if it is one."""
    folded = _folded(word)
    if _ACTIVATES.fullmatch(folded):
        return Sign.ACTIVATES
    if _REPRESSES.fullmatch(folded) or RACIPE_REPRESSES.fullmatch(folded):
        return Sign.REPRESSES
    return None


def ambiguity(word: str) -> str | None:
    """Why something that is often written for a sign does not give one."""
    folded = _folded(word)
    if _DUAL.fullmatch(folded):
        return "means both signs, and only a rule can say when each applies"
    if _UNSIGNED.fullmatch(folded):
        return "does not say whether it activates or represses"
    if re.fullmatch(r"\([0-9.,]+\)", folded):
        return "could be a positive number or a negative one"
    if not _NUMBER.fullmatch(folded):
        return None
    if not folded.strip("-+−0.,"):
        return "could mean repression, no effect or an unknown sign"
    return "could be a strength or a code, and edges have only a sign"


def words_of(text: str) -> list[str]:
    """Names, commas and arrows. An arrow needs no spaces around it."""
    return _WORD.findall(text)


def parse_edges(text: str) -> list[Edge]:
    """Those of "A -> B", or of "A, B -| C, D". Raises `ExpressionError`, whatever the fault."""
    groups: list[list[str]] = []
    continues = False
    for word in words_of(text):
        if word == ",":
            continues = bool(groups)
        elif continues:
            groups[-1].append(word)
            continues = False
        else:
            groups.append([word])
    if len(groups) != 3 or len(groups[1]) != 1:
        hint = ", one to an entry, with any name that has spaces in backticks"
        raise ExpressionError(f"is not an edge; {_FORM}{hint if len(groups) > 3 else ''}")
    sources, (word,), targets = groups
    sign = sign_of(word)
    if sign is None:
        raise ExpressionError(f"{quote(word)} {ambiguity(word) or 'is not a sign'}; {_FORM}")
    if any(re.fullmatch(rf"{_ARROW}|{_BAR}|.*<", name) for name in (*sources, *targets)):
        raise ExpressionError(f"must go one way, from a gene to a gene; {_FORM}")
    return [Edge(unquote(one), unquote(other), sign) for one in sources for other in targets]
