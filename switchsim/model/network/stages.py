"""Comparisons with time, across the stages of a schedule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from switchsim.expressions.tree import Expression, substitute
from switchsim.model.network.reactions import Network, with_switches
from switchsim.model.network.time import TIME, Switch

_UNUSED = Switch(condition=0.0, trigger=0.0, moments=())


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
        values: dict[str, Expression] = {TIME: begin}
        for name, switch in network.switches.items():
            values[name] = substitute(switch.trigger, values)
        reactions = [replace(one, law=substitute(one.law, values)) for one in network.reactions]
        outputs = {name: substitute(output, values) for name, output in network.outputs.items()}
        step = replace(network, reactions=tuple(reactions), outputs=outputs)
        yield begin, with_switches(step, {})
