"""Formulas of events, recast so that any simulator fires them as we do."""

from collections.abc import Callable, Mapping, Sequence

from switchsim.expressions.bounds import modulus_of
from switchsim.expressions.tree import Call, Expression, call, names_in, parts, replace, substitute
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


def periodic_instant(trigger: Expression, numbers: Mapping[str, float]) -> Expression | None:
    """For mod(time, period) == phase, an inequality that turns true at the same times.

    Period and phase must be settled by `numbers`.
    """
    if not (isinstance(trigger, Call) and trigger.function == "=="):
        return None
    cycle, phase = sorted(trigger.arguments, key=flows, reverse=True)
    if not isinstance(cycle, Call) or cycle.arguments[0] != TIME:
        return None
    period = modulus_of(cycle)
    if period is None:
        return None
    length = substitute(period, numbers)
    offset = substitute(phase, numbers)
    if not (isinstance(length, float) and isinstance(offset, float) and 0 <= offset < length):
        return None
    return call(">=", cycle, phase) if offset else call("<", cycle, call("/", period, 2.0))


def has_other_instants(trigger: Expression) -> bool:
    """Whether it has an equation that is not linear in time."""
    equations = [x for x in parts(trigger) if isinstance(x, Call) and x.function in ("==", "!=")]
    return any(any(map(flows, x.arguments)) and instant_of(x) is None for x in equations)


def without_instants(trigger: Expression, is_now: Callable[[Expression], Expression]) -> Expression:
    """With `is_now(T)` for each time == T, which a solver would step over."""
    if not isinstance(trigger, Call):
        return trigger
    instant = instant_of(trigger)
    if instant is None:
        arguments = (without_instants(argument, is_now) for argument in trigger.arguments)
        return Call(trigger.function, tuple(arguments))
    return is_now(instant) if trigger.function == "==" else call("not", is_now(instant))
