"""Comparisons with time, across the stages of a schedule."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from switchsim.errors import quote
from switchsim.expressions.tree import Expression, call, evaluate, substitute
from switchsim.model.network.reactions import Event, Network
from switchsim.model.network.time import TIME, Switch

_UNUSED = Switch(condition=0.0, trigger=0.0, moments=())


def with_switches(network: Network, switches: Mapping[str, Switch]) -> Network:
    """The network with these switches in the place of its own, as variables and events."""
    own_events = len(network.events) - 2 * len(network.switches)
    events = list(network.events[:own_events])
    variables = {x: value for x, value in network.variables.items() if x not in network.switches}
    for name, (condition, trigger, moments) in switches.items():
        # Two events, ahead of all others, keep a switch equal to its condition.
        events.append(Event(quote(name), trigger, moments, {name: 1.0}, math.inf))
        events.append(Event(quote(name), call("not", trigger), (), {name: 0.0}, math.inf))
        variables[name] = float(evaluate(condition, {**network.start, **variables}))
    return replace(network, events=tuple(events), variables=variables, switches=switches)


def with_shared_switches(stages: Sequence[Network]) -> list[Network]:
    """A trajectory has the same variables in every stage, but a schedule can bring new switches."""
    names = list(dict.fromkeys(name for stage in stages for name in stage.switches))
    shared = []
    for stage in stages:
        if list(stage.switches) == names:
            shared.append(stage)
        else:
            switches = {name: stage.switches.get(name, _UNUSED) for name in names}
            shared.append(with_switches(stage, switches))
    return shared


def with_signals_ahead(network: Network, offset: float) -> Network:
    """With laws and outputs as they will be so much later.

    Events keep the clock, and may pass it on to a law, so a network that has any stays as it is.
    """
    if not network.signals or network.section.events:
        return network
    later = {TIME: call("+", offset, TIME)}
    reactions = [replace(one, law=substitute(one.law, later)) for one in network.reactions]
    outputs = {name: substitute(output, later) for name, output in network.outputs.items()}
    return replace(network, reactions=tuple(reactions), outputs=outputs)


def steps(network: Network, start: float, end: float) -> Iterator[tuple[float, Network]]:
    """A stage, cut where its switches turn: when each step begins, and its network.

    The steps have no switches. A stage stays whole if its counts or events decide when they turn.
    """
    moments = [moment for switch in network.switches.values() for moment in switch.moments]
    times = {moment for moment in moments if isinstance(moment, float)}
    if not network.switches or not times.issuperset(moments):
        yield start, network
        return
    for begin in [start, *sorted(time for time in times if start < time < end)]:
        values: dict[str, Expression] = {}
        for name, switch in network.switches.items():
            values[name] = substitute(switch.trigger, {**values, TIME: begin})
        reactions = [replace(one, law=substitute(one.law, values)) for one in network.reactions]
        outputs = {name: substitute(output, values) for name, output in network.outputs.items()}
        step = replace(network, reactions=tuple(reactions), outputs=outputs)
        yield begin, with_switches(step, {})
