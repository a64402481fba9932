"""The first guess at a coordinate: how near a state is to meeting a fate's conditions."""

import math
from collections.abc import Collection, Mapping

from switchsim.expressions.tree import (
    COMPARISONS,
    Call,
    Expression,
    call,
    is_condition,
    substitute,
)
from switchsim.model.fate_rule import Clause, FateRule, Test, Threshold


def closeness(rule: FateRule, fate: int, outputs: Mapping[str, Expression]) -> Expression:
    """A formula that rises to 0 as the fate is entered.

    Counts are compared by their square roots, in which their noise is alike at any size.
    """

    def condition(clause: Clause) -> Expression:
        tests = [_as_formula(test, rule, outputs) for test in clause.tests]
        return call("and", *tests) if tests else 1.0

    own = [clause for clause in rule.clauses if clause.fate == fate and clause.enters]
    others = [clause for clause in rule.clauses if clause.fate != fate]
    # Where there are clauses that only keep a cell from other fates, those are the wider ones.
    rivals = [clause for clause in others if not clause.enters] or others
    counts = set(rule.species) - set(outputs)
    if not own:
        return 0.0
    to_enter = call("min", *(_distance(condition(clause), True, counts) for clause in own))
    to_leave = [_distance(condition(clause), False, counts) for clause in rivals]
    return substitute(call("neg", call("+", to_enter, *to_leave)), {})


def _as_formula(test: Test, rule: FateRule, outputs: Mapping[str, Expression]) -> Expression:
    """With true-or-false outputs spelt out, since they show nothing of the way to go."""
    conditions = {name: output for name, output in outputs.items() if is_condition(output)}
    if not isinstance(test, Threshold):
        return substitute(test, conditions)
    name = rule.species[test.species]
    if name not in conditions:
        return call(test.comparison, name, test.level)
    if test.holds(0) == test.holds(1):
        return float(test.holds(1))
    return conditions[name] if test.holds(1) else call("not", conditions[name])


def _distance(part: Expression, wanted: bool, counts: Collection[str]) -> Expression:
    """How far a condition is from having the truth that is wanted."""
    if isinstance(part, float):
        return 0.0 if (part != 0) == wanted else math.inf
    if not isinstance(part, Call) or not is_condition(part):
        return _distance(call("!=", part, 0.0), wanted, counts)
    if part.function == "not":
        return _distance(part.arguments[0], not wanted, counts)
    if part.function not in COMPARISONS:
        needs_all = (part.function == "and") == wanted
        each = [_distance(argument, wanted, counts) for argument in part.arguments]
        return call("+" if needs_all else "min", *each)
    left, right = (_root(side, counts) for side in part.arguments)
    excess = call("+", left, call("neg", right))
    if part.function in ("==", "!="):
        must_be_equal = (part.function == "==") == wanted
        return call("abs", excess) if must_be_equal else call("==", excess, 0.0)
    must_be_less = (part.function in ("<", "<=")) == wanted
    return call("max", 0.0, excess if must_be_less else call("neg", excess))


def _root(value: Expression, counts: Collection[str]) -> Expression:
    """The square root, and the value itself below 0."""
    if value in counts:
        return call("sqrt", value)
    return call("+", call("sqrt", call("max", value, 0.0)), call("min", value, 0.0))
