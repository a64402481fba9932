"""Expressions as people write them: a parser against a whitelist, and its inverse."""

import math
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from switchsim.errors import BadKey, printable, quote, suggest
from switchsim.expressions.laws import LAWS
from switchsim.expressions.tree import (
    CHAINS,
    COMPARISONS,
    FUNCTIONS,
    INITIAL,
    LOGICAL,
    MAX_DEPTH,
    MAX_SIZE,
    Call,
    Expression,
    ExpressionError,
    call,
    names_in,
    replace,
)

# A name that is not a plain word goes in backticks, with any backtick in it doubled.
WORD = r"[^\W\d]\w*"
NAME = rf"{WORD}|`(?:[^`]|``)+`"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|&&|\|\||[<>=!]=|\S")
_SPELLINGS = {"**": "^", "&&": "and", "||": "or", "!": "not", "≤": "<=", "≥": ">=", "≠": "!="}
_SPELLINGS |= {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/"}
# How tightly each operator binds.
_BINDING = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(COMPARISONS, 4)}
_BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8}
_ATOM = 9
_MAX_CHARACTERS = 50 * MAX_SIZE

# Functions that are written in terms of the others, with the arguments x and y.
_DERIVED = {
    "ln": "log(x)",
    "log2": "log(x) / log(2)",
    "pow": "x^y",
    "mod": "x - y * floor(x / y)",
    "tan": "sin(x) / cos(x)",
    "asin": "atan(x / sqrt(1 - x^2))",
    "acos": "2 * atan(sqrt((1 - x) / (1 + x)))",
    "sinh": "(exp(x) - exp(-x)) / 2",
    "cosh": "(exp(x) + exp(-x)) / 2",
}
CALLABLE = (*(name for name in FUNCTIONS if name not in _BINDING), *_DERIVED, INITIAL)


def read_expression(source: str | float, key: str, known: Collection[str]) -> Expression:
    """The expression that a config key holds. It may use the known names, and pi."""
    try:
        expression = parse(source) if isinstance(source, str) else float(source)
    except ExpressionError as error:
        raise BadKey(key, str(error), source) from None
    return with_known_names(expression, key, source, known)


def with_known_names(
    expression: Expression,
    key: str,
    source: str | float,
    known: Collection[str],
    draws: Collection[str] = (),
) -> Expression:
    """With a number for pi. Any other name must be known, or stand for a draw."""
    for name in names_in(expression):
        if name == "pi" and name not in known:
            expression = replace(expression, {"pi": math.pi})
        elif name not in known and name not in draws:
            remedy = remedy_for_name(name, str(source), known)
            raise BadKey(key, f"{quote(name)} is not defined; {remedy}", source)
    return expression


def remedy_for_name(name: str, source: str, known: Collection[str]) -> str:
    """For an unknown name, which may be a piece of one such as miR-200 that lacks its backticks."""
    cut = [one for one in known if name in re.findall(WORD, one) and one in source]
    if cut:
        return f"write {name_text(max(cut, key=len))}, with the backticks"
    return suggest(name, known)


@lru_cache(maxsize=2**16)
def parse(text: str) -> Expression:
    """Raises `ExpressionError`, whatever the fault."""
    return Parser(text).whole()


def name_of(token: str) -> str:
    """The name that a word, or text in backticks, stands for."""
    return token[1:-1].replace("``", "`") if token.startswith("`") else token


def name_text(name: str) -> str:
    """A name as a formula has it: in backticks, unless it is a plain word."""
    if re.fullmatch(WORD, name) and name not in LOGICAL:
        return name
    return f"`{name.replace('`', '``')}`"


class Parser:
    """Precedence climbing, over tokens that have an empty one at each end."""

    functions: tuple[str, ...] = CALLABLE

    def __init__(self, text: str) -> None:
        if len(text) > _MAX_CHARACTERS:
            limit = f"{_MAX_CHARACTERS:,} characters"
            raise ExpressionError(f"is over the limit of {limit}; shorten it")
        tokens = _TOKEN.findall(unicodedata.normalize("NFC", text))
        self.tokens: list[str] = ["", *(_SPELLINGS.get(token, token) for token in tokens), ""]
        self.at = 1

    def whole(self) -> Expression:
        expression = self.expression(0, 0)
        self.expect("")
        return expression

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.at]
        if token not in wanted:
            return None
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        if self.take(wanted) is not None:
            return
        token = self.tokens[self.at]
        last = self.tokens[self.at - 1]
        if token in ("", ")"):
            raise ExpressionError("has brackets that do not match; check each ( and )")
        for word in (token, last):
            if word != word.lower() and word.lower() in LOGICAL:
                raise ExpressionError(f"has {quote(word)}; write {word.lower()}, in lower case")
        if token == "(" or re.fullmatch(f"{NUMBER}|{NAME}", token):
            raise ExpressionError(
                f"needs an operator, such as *, between {quote(last)} and {quote(token)}"
            )
        raise self.unexpected()

    def unexpected(self) -> ExpressionError:
        token = self.tokens[self.at]
        last = self.tokens[self.at - 1]
        if not token:
            return ExpressionError(f"ends too soon, after {quote(last)}" if last else "is empty")
        cure = {
            ",": "write decimals with a point, as 0.5",
            "=": "compare with ==",
            "%": "write mod(x, y)",
            "&": "write and",
            "|": "write or",
            "[": "write a name without square brackets, and group with ( )",
        }.get(token, "use numbers, names, + - * / ^, comparisons and functions such as exp(x)")
        place = f"after {quote(last)}" if last else "at the start"
        return ExpressionError(f"cannot have {quote(token)} {place}; {cure}")

    def expression(self, binding: int, depth: int) -> Expression:
        """All that binds more tightly than `binding`."""
        if depth > 2 * MAX_DEPTH + 1:
            raise ExpressionError(f"is nested more than {MAX_DEPTH} deep; flatten it")
        left = self.operand(depth + 1)
        while self.binding_of_next() > binding:
            left = self.operation(left, depth + 1)
        return left

    def binding_of_next(self) -> int:
        """How tightly the next token binds as an operator between two operands; 0 if it is none."""
        token = self.tokens[self.at]
        return 0 if token in ("not", "neg") else _BINDING.get(token, 0)

    def operation(self, left: Expression, depth: int) -> Expression:
        """The next operator, applied to `left` and what follows. A whole chain is one call."""
        token = self.tokens[self.at]
        function = "+" if token == "-" else token
        signs = ("+", "-") if function == "+" else (token,)
        # Powers group from the right, so an exponent may hold another.
        binding = _BINDING[token] - 1 if function == "^" else _BINDING[token]
        arguments = [left]
        while sign := self.take(*signs):
            right = self.expression(binding, depth)
            arguments.append(call("neg", right) if sign == "-" else right)
            if function not in CHAINS:
                break
        result = call(function, *arguments)
        if function in COMPARISONS and self.tokens[self.at] in COMPARISONS:
            raise ExpressionError("chains comparisons; write a < b and b < c")
        return result

    def operand(self, depth: int) -> Expression:
        if sign := self.take("-", "+", "not"):
            function = "not" if sign == "not" else "neg"
            inner = self.expression(_BINDING[function], depth)
            return inner if sign == "+" else call(function, inner)
        if self.take("("):
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        token = self.tokens[self.at]
        if token in LOGICAL or not re.fullmatch(f"{NUMBER}|{NAME}", token):
            raise self.unexpected()
        self.at += 1
        if token[0] in "0123456789.":
            number = float(token)
            if math.isinf(number):
                raise ExpressionError(f"holds {printable(token[:20])}, which is too large a number")
            return number
        if token[0] != "`" and re.search("[⁰¹²³⁴-⁹]", token):
            raise ExpressionError(f"has a superscript in {quote(token)}; write a power as x^2")
        if not self.take("("):
            return name_of(token)
        return self.applied(token, depth)

    def applied(self, function: str, depth: int) -> Expression:
        """The function, with the arguments that follow its opening bracket."""
        if function in LAWS:
            raise ExpressionError(
                f"draws from {function}(), which only [cells] and an event's set may do; draw a "
                "parameter there, and use it here (a product needs a *)"
            )
        if function not in self.functions:
            raise ExpressionError(
                f"{quote(function)} is not a function; {suggest(function, self.functions)} "
                "(a product needs a *)"
            )
        arguments = [self.expression(0, depth)]
        while self.take(","):
            arguments.append(self.expression(0, depth))
        self.expect(")")
        return apply(function, arguments)


def apply(function: str, arguments: list[Expression]) -> Expression:
    """A function that text can call, by its name."""
    body = parse(_DERIVED[function]) if function in _DERIVED else None
    wanted = 3 if function == "if" else 1
    if body is not None:
        wanted = len(names_in(body))
    if function in CHAINS:
        if len(arguments) < 2:
            raise ExpressionError(f"{function}() takes two or more arguments")
    elif len(arguments) != wanted:
        noun = "argument" if wanted == 1 else "arguments"
        raise ExpressionError(f"{function}() takes {wanted} {noun}, not {len(arguments)}")
    if body is not None:
        return replace(body, dict(zip("xy", arguments, strict=False)))
    return call(function, *arguments)


def to_text(expression: Expression) -> str:
    """Text that `parse` reads back as the same expression."""
    return _text(expression, 0)


def _text(expression: Expression, context: int) -> str:
    """In brackets unless it binds more tightly than `context`."""
    if isinstance(expression, str):
        return name_text(expression)
    if isinstance(expression, Call):
        text = _call_text(expression)
        level = _BINDING.get(expression.function, _ATOM)
    elif math.isfinite(expression):
        text = repr(expression).removesuffix(".0")
        level = _BINDING["neg"] if text[0] == "-" else _ATOM
    else:
        numerator = 0 if math.isnan(expression) else math.copysign(1, expression)
        text = f"{numerator:g} / 0"
        level = 0
    return text if level > context or not context else f"({text})"


def _call_text(expression: Call) -> str:
    function = expression.function
    first, *rest = expression.arguments
    if function not in _BINDING:
        return f"{function}({', '.join(map(to_text, expression.arguments))})"
    level = _BINDING[function]
    if not rest:
        return ("-" if function == "neg" else "not ") + _text(first, level)
    if function == "^":
        return f"{_text(first, level)}^{_text(rest[0], level)}"
    # a * b / c needs no brackets, but those of (a * b) * c keep its shape.
    leads = level == _BINDING["/"] and isinstance(first, Call) and first.function != function
    words = [_text(first, level - 1 if leads else level)]
    for argument in rest:
        if function == "+" and isinstance(argument, Call) and argument.function == "neg":
            words += ["-", _text(argument.arguments[0], level)]
        elif function == "+" and isinstance(argument, float) and argument < 0:
            words += ["-", _text(-argument, level)]
        else:
            words += [function, _text(argument, level)]
    return " ".join(words)
