"""initial(x), the value that x had at time 0, and the names that stand outside it."""

from collections.abc import Callable, Collection, Mapping

from switchsim.expressions.tree import INITIAL, Call, Expression, names_in


def has_initial(expression: Expression) -> bool:
    return isinstance(expression, Call) and INITIAL in expression.functions


def replace_initial(
    expression: Expression, value_of: Callable[[Expression], Expression]
) -> Expression:
    """Put `value_of(x)` in the place of each initial(x)."""
    if not isinstance(expression, Call) or not has_initial(expression):
        return expression
    if expression.function == INITIAL:
        return value_of(without_initial(expression.arguments[0]))
    arguments = (replace_initial(argument, value_of) for argument in expression.arguments)
    return Call(expression.function, tuple(arguments))


def without_initial(expression: Expression) -> Expression:
    """The same expression, for a place where it is time 0 anyway."""
    return replace_initial(expression, lambda inner: inner)


def with_initial(expression: Expression, names: Collection[str]) -> Expression:
    """Put initial() around each of these names that has none."""
    if isinstance(expression, Call) and expression.function != INITIAL:
        arguments = (with_initial(argument, names) for argument in expression.arguments)
        return Call(expression.function, tuple(arguments))
    if isinstance(expression, str) and expression in names:
        return Call(INITIAL, (expression,))
    return expression


def running_names(expression: Expression) -> tuple[str, ...]:
    """The names outside any initial()."""
    return names_in(replace_initial(expression, lambda _: 0.0))


def dependents(names: Collection[str], uses: Mapping[str, Collection[str]]) -> set[str]:
    """These names, and all that use one of them, directly or through each other."""
    users: dict[str, list[str]] = {}
    for user, used in uses.items():
        for name in used:
            users.setdefault(name, []).append(user)
    found = set(names)
    waiting = list(names)
    while waiting:
        new = set(users.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found
