"""Why a network's trajectory could not go on, in its own names."""

import math
from collections.abc import Sequence

from switchsim import limits
from switchsim.errors import printable, quote
from switchsim.expressions.tree import Expression, names_in, parts
from switchsim.kernels.compile.draw_faults import (
    KINDS_OF_DRAWS,
    POSITIVE_LAWS,
    WHOLE_LAWS,
    drawn_cause,
    explain_draw,
)
from switchsim.model.network.reactions import Network
from switchsim.model.network.signed import IF_NET_RATE

# As in kernels/c/network/network.h.
_BAD_PROPENSITY, _OVERFLOWED, _BAD_OUTPUT, _BAD_ASSIGNMENT, _ENDLESS_EVENTS = range(5)
_UNBOUNDED_LAW, _UNBOUNDED_TRIGGER, _UNBOUNDED_OUTPUT, _NO_EVENT_FOUND = range(-4, 0)
OF_CHANNELS = (_BAD_PROPENSITY, _OVERFLOWED, _UNBOUNDED_LAW)  # the kernel's culprit is a channel
_MAX_SHOWN = 20


def explain(
    network: Network,
    kind: int,
    culprit: int,
    value: float,
    time: float,
    state: Sequence[float],
    cell: int,
) -> str:
    """`state` holds the recorded species, then the variables. `cell` is the trajectory's index."""
    if kind < 0:
        return _not_followed(network, kind, culprit, value, time, state)
    shown = f"{value:.12g}".replace("nan", "NaN").replace("inf", "infinity")
    values = dict(zip([*network.species, *network.variables], state, strict=True))
    if kind in KINDS_OF_DRAWS:
        return explain_draw(network, kind, culprit, shown, time, values, cell)
    if kind in (_BAD_PROPENSITY, _OVERFLOWED):
        reaction = network.reactions[culprit]
        involved = (*names_in(reaction.law), *reaction.change)
        if kind == _BAD_PROPENSITY:
            what = f"the reaction {reaction.label} has the propensity {shown}"
            remedy = "make its law finite, and 0 or more, in every state"
            if cause := drawn_cause(network, involved, values, cell):
                return f"{cause}, and {what} at time {time:.9g}; {POSITIVE_LAWS}"
            if value < 0:
                remedy += f"; {IF_NET_RATE}"
            elif undefined := _undefined_outputs(network, reaction.law, state):
                remedy += f" (it uses the output {quote(undefined[0])}, which is undefined there)"
        else:
            species = quote(network.counted[int(value)])
            what = f"the reaction {reaction.label} overflows the count of {species}"
            remedy = f"counts must stay at or below {limits.COUNT:.3g}"
    elif kind == _BAD_OUTPUT:
        name, output = list(network.outputs.items())[culprit]
        what = f"the output {quote(name)} is {shown}"
        involved = names_in(output)
        remedy = "keep it below 1e100 in size, as with min()"
    elif kind == _BAD_ASSIGNMENT:
        assignments = [(event, name) for event in network.events for name in event.assignments]
        event, name = assignments[culprit]
        what = f"the event {event.label} sets {quote(name)} to {shown}"
        involved = names_in(event.assignments[name])
        remedy = "make it a whole number, 0 or more, as with floor()"
        if event.draws:
            remedy = WHOLE_LAWS
        if name in network.variables or not network.section.is_discrete:
            remedy = "make it a number in every state"
    else:
        event = network.events[culprit]
        what = f"the event {event.label} is set off without end"
        involved = names_in(event.trigger)
        remedy = "break the loop of events that trigger each other"
    if network.drawn or any(event.draws for event in network.events):
        what += f" in cell {cell}"
    return f"{what} at time {time:.9g}, with {state_text(network, state, involved)}; {remedy}"


def _undefined_outputs(network: Network, law: Expression, state: Sequence[float]) -> list[str]:
    """Those whose formulas stand in the law."""
    values = dict(zip(network.species, state, strict=False))
    within = set(parts(law))
    used = [name for name, output in network.outputs.items() if output in within]
    return [name for name in used if math.isnan(values[name])]


def _not_followed(
    network: Network, kind: int, culprit: int, windows: float, time: float, state: Sequence[float]
) -> str:
    """The model may be sound, but bounds over time do not settle what it does."""
    if kind == _NO_EVENT_FOUND:
        return (
            f"no event came by time {time:.9g}, with {state_text(network, state, ())}, "
            "and it cannot be shown that none will; limit the run by run.time, not run.events"
        )
    if kind == _UNBOUNDED_LAW:
        what = f"the law of the reaction {network.reactions[culprit].label}"
    elif kind == _UNBOUNDED_TRIGGER:
        what = f"the condition of the event {network.events[culprit].label}"
    else:
        what = f"the output {quote(list(network.outputs)[culprit])}"
        if windows:
            return (
                f"{what} changes too often to be recorded, with no event in the {windows:,.0f} "
                f"steps up to time {time:.9g}; make it a parameter"
            )
    return (
        f"{what} cannot be followed past time {time:.9g}, with {state_text(network, state, ())}; "
        "write it so that no terms in time cancel each other"
    )


def state_text(network: Network, state: Sequence[float], involved: Sequence[str]) -> str:
    """The counts and variables, with those that are involved first."""
    values = dict(zip([*network.species, *network.variables], state, strict=True))
    # The variables that a kernel adds for itself mean nothing to the user.
    own = [x for x in network.variables if x in network.parameters or x in network.switches]
    names = dict.fromkeys([*involved, *network.counted, *own])
    listed = [f"{printable(name)} = {values[name]:.16g}" for name in names if name in values]
    text = ", ".join(listed[:_MAX_SHOWN])
    if len(listed) > _MAX_SHOWN:
        text += f" and {len(listed) - _MAX_SHOWN:,} more"
    return text
