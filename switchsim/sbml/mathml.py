"""libSBML's trees of MathML, to and from expressions."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from switchsim.errors import quote
from switchsim.expressions.parser import apply, parse
from switchsim.expressions.tree import (
    COMPARISONS,
    LOGICAL,
    MAX_DEPTH,
    MAX_SIZE,
    Call,
    Expression,
    ExpressionError,
    call,
    is_condition,
    names_in,
    replace,
)
from switchsim.model.network.time import TIME
from switchsim.sbml.library import libsbml

# Our functions, by the names that libSBML has for them after AST_.
_SAME = {
    "+": "PLUS",
    "*": "TIMES",
    "/": "DIVIDE",
    "^": "FUNCTION_POWER",
    "neg": "MINUS",
    "<": "RELATIONAL_LT",
    "<=": "RELATIONAL_LEQ",
    ">": "RELATIONAL_GT",
    ">=": "RELATIONAL_GEQ",
    "==": "RELATIONAL_EQ",
    "!=": "RELATIONAL_NEQ",
    "if": "FUNCTION_PIECEWISE",
    "ceil": "FUNCTION_CEILING",
    "sqrt": "FUNCTION_ROOT",
    "log": "FUNCTION_LN",
    "log10": "FUNCTION_LOG",
    "atan": "FUNCTION_ARCTAN",
    **{name: f"LOGICAL_{name.upper()}" for name in ("and", "or", "not")},
    **{
        name: f"FUNCTION_{name.upper()}"
        for name in ("min", "max", "abs", "floor", "factorial", "exp", "sin", "cos", "tanh")
    },
}
# The rest of MathML, in terms of x and y.
_SPELT_OUT = {
    "POWER": "x^y",
    "LOGICAL_IMPLIES": "not x or y",
    "FUNCTION_QUOTIENT": "if(x / y < 0, ceil(x / y), floor(x / y))",
    "FUNCTION_REM": "x - y * if(x / y < 0, ceil(x / y), floor(x / y))",
    "FUNCTION_TAN": "tan(x)",
    "FUNCTION_SINH": "sinh(x)",
    "FUNCTION_COSH": "cosh(x)",
    "FUNCTION_SEC": "1 / cos(x)",
    "FUNCTION_CSC": "1 / sin(x)",
    "FUNCTION_COT": "cos(x) / sin(x)",
    "FUNCTION_SECH": "1 / cosh(x)",
    "FUNCTION_CSCH": "1 / sinh(x)",
    "FUNCTION_COTH": "1 / tanh(x)",
    "FUNCTION_ARCSIN": "asin(x)",
    "FUNCTION_ARCCOS": "acos(x)",
    "FUNCTION_ARCSEC": "acos(1 / x)",
    "FUNCTION_ARCCSC": "asin(1 / x)",
    "FUNCTION_ARCCOT": "atan(1 / x)",
    "FUNCTION_ARCSINH": "if(x < 0, -1, 1) * log(abs(x) + sqrt(x^2 + 1))",
    "FUNCTION_ARCCOSH": "log(x + sqrt(x^2 - 1))",
    "FUNCTION_ARCTANH": "log((1 + x) / (1 - x)) / 2",
    "FUNCTION_ARCSECH": "log((1 + sqrt(1 - x^2)) / x)",
    "FUNCTION_ARCCSCH": "log(1 / x + sqrt(1 / x^2 + 1))",
    "FUNCTION_ARCCOTH": "log((x + 1) / (x - 1)) / 2",
}
_CONSTANTS: dict[str, Expression] = {
    "CONSTANT_E": math.e,
    "CONSTANT_PI": math.pi,
    "CONSTANT_TRUE": 1.0,
    "CONSTANT_FALSE": 0.0,
    "NAME_AVOGADRO": 6.02214179e23,  # the value that SBML Level 3 fixes
    "NAME_TIME": TIME,
}
_REFUSED = {
    "FUNCTION_DELAY": "uses delay(), and delays cannot be simulated here; add explicit steps",
    "FUNCTION_RATE_OF": "uses rateOf(), which has no meaning for counts that jump; remove it",
}
_OURS = {kind: function for function, kind in _SAME.items()}
# What a chain with no arguments comes to.
_EMPTY = {"+": 0.0, "*": 1.0, "and": 1.0, "or": 0.0}


@cache
def _kinds() -> dict[int, str]:
    """The name after AST_ of each of libSBML's types of node that we know."""
    kinds = [*_OURS, *_SPELT_OUT, *_CONSTANTS, *_REFUSED, "NAME", "FUNCTION", "LOGICAL_XOR"]
    return {getattr(libsbml(), f"AST_{kind}"): kind for kind in kinds}


class MathReader:
    """Writes function definitions out. `meaning` gives the expression for any other id."""

    def __init__(self, model: Any) -> None:
        self._definitions = {one.getId(): one for one in model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, Expression] = {}

    def read(self, node: Any, meaning: Callable[[str], Expression], depth: int = 0) -> Expression:
        if node is None:
            raise ExpressionError("has no formula; give it one")
        if depth > MAX_DEPTH:
            raise ExpressionError(f"is nested more than {MAX_DEPTH} deep, or calls itself")
        if node.isNumber():
            # A mantissa times a power of ten would be rounded twice.
            if node.getType() == libsbml().AST_REAL_E:
                digits, _, power = repr(node.getMantissa()).partition("e")
                return float(f"{digits}e{int(power or 0) + node.getExponent()}")
            return float(node.getValue())
        kind = _kind(node)
        if kind == "NAME":
            return meaning(node.getName())
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if not kind or kind in _REFUSED:
            raise ExpressionError(_REFUSED.get(kind, f"uses {quote(node.getName())}, unsupported"))
        arguments = []
        for operand, is_subtracted in _operands(node, kind):
            value = self.read(operand, meaning, depth + 1)
            arguments.append(call("neg", value) if is_subtracted else value)
        if kind == "FUNCTION":
            return self._expand(node.getName(), arguments, depth)
        return _combine(kind, arguments)

    def _expand(self, name: str, arguments: list[Expression], depth: int) -> Expression:
        """The body of a function definition, with the arguments in their places."""
        if name not in self._definitions:
            raise ExpressionError(f"calls {quote(name)}, which is not a function of the model")
        definition = self._definitions[name]
        formal = [definition.getArgument(k).getName() for k in range(definition.getNumArguments())]
        if len(formal) != len(arguments):
            raise ExpressionError(f"calls {quote(name)} with the wrong number of arguments")

        def position(word: str) -> str:
            if word not in formal:
                raise ExpressionError(f"calls {quote(name)}, which uses the unknown {quote(word)}")
            return str(formal.index(word))

        if name not in self._bodies:
            self._bodies[name] = self.read(definition.getBody(), position, depth + 1)
        return replace(self._bodies[name], {str(k): x for k, x in enumerate(arguments)})


def _kind(node: Any) -> str:
    """A subtraction counts as a sum."""
    kind = _kinds().get(node.getType(), "")
    return "PLUS" if kind == "MINUS" and node.getNumChildren() == 2 else kind


def _operands(node: Any, kind: str) -> list[tuple[Any, bool]]:
    """Each with whether it is subtracted. Sums within a sum, and the like, are opened up."""
    is_chain = _OURS.get(kind) in _EMPTY
    found = []
    stack = [(node, False)]
    while stack:
        part, is_subtracted = stack.pop()
        if part is node or (is_chain and _kind(part) == kind and not is_subtracted):
            is_minus = part.getType() == libsbml().AST_MINUS
            for k in reversed(range(part.getNumChildren())):
                stack.append((part.getChild(k), is_minus and k == 1))
        else:
            found.append((part, is_subtracted))
        if len(found) > MAX_SIZE:
            raise ExpressionError(f"has more than the limit of {MAX_SIZE:,} terms; shorten it")
    return found


def _combine(kind: str, arguments: list[Expression]) -> Expression:
    """The expression for a MathML operator and its arguments."""
    function = _OURS.get(kind, "")
    count = len(arguments)
    if function in _EMPTY:
        return call(function, *arguments) if arguments else _EMPTY[function]
    if function in COMPARISONS and count > 1:
        return call("and", *(call(function, *pair) for pair in pairwise(arguments)))
    if kind == "LOGICAL_XOR":
        truths = [call("!=", argument, 0.0) for argument in arguments]
        trues = call("+", *truths) if truths else 0.0
        return call("==", apply("mod", [trues, 2.0]), 1.0)
    if function == "if":
        return _piecewise(arguments)
    if function in ("min", "max") and count:
        return call(function, *arguments)
    if count == 2 and function in ("/", "^", "sqrt", "log10"):
        first, second = arguments
        if (function, first) in (("sqrt", 2), ("log10", 10)):
            return call(function, second)
        if function == "sqrt":
            return call("^", second, call("/", 1.0, first))
        if function == "log10":
            return call("/", call("log", second), call("log", first))
        return call(function, first, second)
    if kind in _SPELT_OUT:
        body = parse(_SPELT_OUT[kind])
        if len(names_in(body)) == count:
            return replace(body, dict(zip("xy", arguments, strict=False)))
    if count == 1 and function and function not in ("/", "^", *COMPARISONS):
        return call(function, *arguments)
    raise ExpressionError(f"gives <{kind.split('_')[-1].lower()}> the wrong number of arguments")


def _piecewise(arguments: list[Expression]) -> Expression:
    """From pairs of a value and its condition, and perhaps a last value for when none holds."""
    result = arguments[-1] if len(arguments) % 2 else math.nan
    pieces = list(zip(arguments[::2], arguments[1::2], strict=False))
    for value, condition in reversed(pieces):
        result = call("if", condition, value, result)
    return result


def write_math(expression: Expression, ids: Mapping[str, str], as_truth: bool = False) -> Any:
    """Truth values and numbers are kept apart, since many readers do not convert between them."""
    library = libsbml()
    if is_condition(expression) != as_truth:
        converted = call("!=", expression, 0.0) if as_truth else call("if", expression, 1.0, 0.0)
        return write_math(converted, ids, as_truth)
    if isinstance(expression, str):
        node = library.ASTNode(library.AST_NAME_TIME if expression == TIME else library.AST_NAME)
        node.setName(ids.get(expression, TIME))
        return node
    if not isinstance(expression, Call):
        node = library.ASTNode(library.AST_REAL)
        node.setValue(float(expression))
        return node
    function = expression.function
    node = library.ASTNode(getattr(library, f"AST_{_SAME[function]}"))
    arguments = [(one, function in LOGICAL) for one in expression.arguments]
    if function == "if":
        condition, then, otherwise = expression.arguments
        arguments = [(then, False), (condition, True), (otherwise, False)]
    elif function in ("sqrt", "log10"):
        arguments.insert(0, (2.0 if function == "sqrt" else 10.0, False))
    for argument, truth in arguments:
        node.addChild(write_math(argument, ids, truth))
    return node
