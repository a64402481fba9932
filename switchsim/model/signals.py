"""The signals of a model, under the names that its user knows them by."""

import math
from collections.abc import Iterator, Mapping

from switchsim.config.fields import TIME
from switchsim.expressions.parser import apply, parse, to_text
from switchsim.expressions.tree import (
    Call,
    Expression,
    call,
    is_condition,
    names_in,
    replace,
    substitute,
)
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.network.initial import replace_initial, running_names
from switchsim.model.network.reactions import Network
from switchsim.model.protocol import Model

_CHAINS = ("+", "*")


def named_signals(model: Model) -> Mapping[str, Expression]:
    """Each parameter whose own formula names time, then each part of a law or output that does.

    They are in terms of time and, in a network, of any counts and variables that they need.
    """
    if isinstance(model, Circuit | Degenerate):
        return model.signals
    network = model.as_network()
    section = network.section
    signals = {
        name: substitute(formula, _constants(network))
        for name, formula in network.timed.items()
        if _names_time(section.parameters[name])
    }
    laws = [entry.rate or entry.propensity for entry in section.reactions]
    for source in *laws, *section.outputs.values():
        if _names_time(source):
            for part in _timed_parts(parse(str(source)), network):
                signals[_label(part)] = meaning_of(part, network)
    return signals


def clock_conditions(model: Model) -> Mapping[str, Expression]:
    """The parts of events' triggers that the clock alone decides, by their text."""
    if not isinstance(model, Network):
        return {}
    triggers = [parse(event.when) for event in model.section.events]
    found = [part for trigger in triggers for part in _timed_parts(trigger, model)]
    # Time alone, as in "time > born + 5", may only measure an age.
    return {_label(part): meaning_of(part, model) for part in found if is_condition(part)}


def _label(written: Expression) -> str:
    return to_text(_with_mod(written))


def _with_mod(part: Expression) -> Expression:
    """With mod(x, y) as it was typed, and not as the parser writes it out."""
    if not isinstance(part, Call):
        return part
    match part.arguments:
        case (x, Call("neg", (Call("*", (y, _)),))) if part == apply("mod", [x, y]):
            return Call("mod", (_with_mod(x), _with_mod(y)))
    return Call(part.function, tuple(map(_with_mod, part.arguments)))


def _names_time(source: object) -> bool:
    return isinstance(source, str) and TIME in source and TIME in running_names(parse(source))


def _constants(network: Network) -> dict[str, Expression]:
    changing = {*network.timed, *network.variables}
    values = {**network.parameters, **network.per_cell}
    return {name: values[name] for name in network.parameters if name not in changing}


def meaning_of(written: Expression, network: Network) -> Expression:
    """With its parameters worked in, but for those that events set or cells draw."""
    at_time_0 = {**network.start, **network.per_cell}
    expression = replace_initial(written, lambda inner: substitute(inner, at_time_0))
    known = {"pi": math.pi, **_constants(network)}
    return substitute(replace(expression, network.timed), known)


def _timed_parts(written: Expression, network: Network) -> Iterator[Expression]:
    """The largest that name time, and no count, output or variable."""
    state = {*network.species, *network.variables}
    names = running_names(written)
    if TIME not in names:
        return
    if state.isdisjoint(names):
        yield written
        return
    assert isinstance(written, Call)
    arguments = list(written.arguments)
    if written.function in _CHAINS:
        free = [one for one in arguments if state.isdisjoint(names_in(one))]
        arguments = [one for one in arguments if one not in free]
        if free:
            arguments.append(call(written.function, *free))
    for argument in arguments:
        yield from _timed_parts(argument, network)
