"""Boolean rules, as expressions of and, or, not, genes and the constants 0 and 1."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

from switchsim.config.dotted import unquote
from switchsim.errors import quote
from switchsim.expressions.parser import name_text, parse
from switchsim.expressions.tree import Call, Expression, ExpressionError, call

TRUE = 1.0
FALSE = 0.0

# A rule has no arithmetic, so names such as miR-101 and PU.1 need no backticks.
_TOKEN = re.compile(r"`(?:[^`]|``)+`|&&|\|\||[^\s&|!~¬∧∨(),<>=*^`]+|\S")
_SPELLINGS = {
    **dict.fromkeys(["and", "&", "&&", "∧"], "and"),
    **dict.fromkeys(["or", "|", "||", "∨"], "or"),
    **dict.fromkeys(["not", "!", "~", "¬"], "not"),
    **dict.fromkeys(["true", "1"], "1"),
    **dict.fromkeys(["false", "0"], "0"),
    "(": "(",
    ")": ")",
}
_FORM = 'join genes with and, or, not and brackets, as in "Gata1 and not (Fli1 or PU.1)"'


def parse_rule(text: str) -> Expression:
    """Raises `ExpressionError`, whatever the fault."""
    typed = _TOKEN.findall(unicodedata.normalize("NFC", text))
    if not typed:
        raise ExpressionError(f"is empty; {_FORM}")
    for token in typed:
        if token in list(",<>=*^`+-"):
            raise ExpressionError(f"cannot have {quote(token)}; {_FORM}")
    tokens = [_SPELLINGS.get(token.casefold()) or name_text(unquote(token)) for token in typed]
    if tokens[0] in ("and", "or", ")"):
        raise ExpressionError(f"cannot start with {quote(typed[0])}; {_FORM}")
    for at, (before, token) in enumerate(pairwise(tokens)):
        needs_operand = before in ("and", "or", "not", "(")
        is_operand = token not in ("and", "or", ")")
        if needs_operand != is_operand:
            raise ExpressionError(
                f"cannot have {quote(typed[at + 1])} after {quote(typed[at])}; {_FORM}"
            )
    return parse(" ".join(tokens))


def negation(rule: Expression) -> Expression:
    if isinstance(rule, float):
        return FALSE if rule else TRUE
    if isinstance(rule, Call) and rule.function == "not":
        return rule.arguments[0]
    return call("not", rule)


def joined(function: str, rules: Iterable[Expression]) -> Expression:
    """The "and" or the "or" of the rules, without constants, repeats or needless brackets."""
    deciding = FALSE if function == "and" else TRUE
    kept: dict[Expression, None] = {}
    for rule in rules:
        if rule == deciding:
            return deciding
        if isinstance(rule, Call) and rule.function == function:
            kept |= dict.fromkeys(rule.arguments)
        elif not isinstance(rule, float):
            kept[rule] = None
    return call(function, *kept) if kept else negation(deciding)


def simplified(rule: Expression, gene: str | None = None, value: float = TRUE) -> Expression:
    """With its constants worked out, after giving a gene a value."""
    if not isinstance(rule, Call):
        return value if rule == gene else rule
    if gene is not None and gene not in rule.names:
        return rule
    arguments = [simplified(argument, gene, value) for argument in rule.arguments]
    return negation(arguments[0]) if rule.function == "not" else joined(rule.function, arguments)


def rule_of_edges(activators: Iterable[str], repressors: Iterable[str]) -> Expression:
    """Any activator, if there are any, and no repressor."""
    needed = list(activators)
    activated = joined("or", needed) if needed else TRUE
    return joined("and", [activated, negation(joined("or", repressors))])
