"""Formulas of events, recast so that any simulator fires them as we do."""

from collections.abc import Callable, Mapping, Sequence

from switchsim.expressions.tree import Call, Expression, call, names_in, replace, substitute
from switchsim.model.network.initial import dependents
from switchsim.model.network.time import TIME, flows

Stages = Sequence[tuple[float, Mapping[str, float]]]  # each start, with the scheduled values


def piecewise(pieces: Sequence[tuple[float, Expression]]) -> Expression:
    """Each value from its time on. Halving keeps a long schedule within the limit on depth."""
    if all(value == pieces[0][1] for _, value in pieces):
        return pieces[0][1]
    middle = len(pieces) // 2
    is_early = call("<", TIME, pieces[middle][0])
    return call("if", is_early, piecewise(pieces[:middle]), piecewise(pieces[middle:]))


def by_stage(formula: Expression, stages: Stages, rules: Mapping[str, Expression]) -> Expression:
    """With the schedule's values in the place of its parameters.

    A step of the schedule comes before an event at the same time. SBML has no way to say so:
    whatever the priorities, triggers and their values are worked out before any event fires.
    """
    scheduled = {name for _, values in stages for name in values}
    reached = dependents(scheduled, {name: names_in(rule) for name, rule in rules.items()})
    through = {name: rule for name, rule in rules.items() if name in reached}
    while not through.keys().isdisjoint(names_in(formula)):
        formula = replace(formula, through)
    if scheduled.isdisjoint(names_in(formula)):
        return formula
    return piecewise([(start, replace(formula, values)) for start, values in stages])


def instant_of(part: Expression) -> Expression | None:
    """The time at which an equation holds, if it is linear in time."""
    if not (isinstance(part, Call) and part.function in ("==", "!=")):
        return None
    left, right = sorted(part.arguments, key=flows, reverse=True)
    if left == TIME and not flows(right):
        return right
    difference = call("+", left, call("neg", right))
    if not flows(difference) or not _is_linear(difference):
        return None
    at_0 = substitute(difference, {TIME: 0.0})
    at_1 = substitute(difference, {TIME: 1.0})
    return substitute(call("/", at_0, call("+", at_0, call("neg", at_1))), {})


def _is_linear(part: Expression) -> bool:
    if not isinstance(part, Call) or TIME not in names_in(part):
        return True
    timed = [argument for argument in part.arguments if TIME in names_in(argument)]
    if part.function in ("+", "neg"):
        return all(map(_is_linear, timed))
    is_scaled = part.function == "*" or (part.function == "/" and timed[0] == part.arguments[0])
    return is_scaled and len(timed) == 1 and _is_linear(timed[0])


def without_instants(trigger: Expression, is_now: Callable[[Expression], Expression]) -> Expression:
    """With `is_now(T)` for each time == T, which a solver would step over."""
    if not isinstance(trigger, Call):
        return trigger
    instant = instant_of(trigger)
    if instant is None:
        arguments = (without_instants(argument, is_now) for argument in trigger.arguments)
        return Call(trigger.function, tuple(arguments))
    return is_now(instant) if trigger.function == "==" else call("not", is_now(instant))
