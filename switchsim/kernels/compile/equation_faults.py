"""Why a network with real amounts could not go on, in its own names."""

from collections.abc import Sequence

from switchsim import limits
from switchsim.errors import quote
from switchsim.expressions.tree import names_in
from switchsim.kernels.compile.faults import state_text
from switchsim.model.network.reactions import Network

# As in kernels/c/continuous/equations.h.
KINDS_OF_EQUATIONS = range(200, 202)
_BAD_LAW, _BAD_AMOUNT = KINDS_OF_EQUATIONS


def explain_equations(
    network: Network, kind: int, culprit: int, value: float, time: float, state: Sequence[float]
) -> str:
    """For a fault of one of the `KINDS_OF_EQUATIONS`. `state` is as for `explain`."""
    state = state[: len(network.species) + len(network.variables)]  # without the kernel's own
    if kind == _BAD_LAW:
        reaction = network.reactions[culprit]
        shown = f"{value:g}".replace("nan", "NaN").replace("inf", "infinity")
        involved = (*names_in(reaction.law), *reaction.change)
        return (
            f"the reaction {reaction.label} has the rate {shown} at time {time:.9g}, with "
            f"{state_text(network, state, involved)}; make its law finite in every state"
        )
    name = network.counted[culprit]
    if value < 0:
        return (
            f"an event sets {quote(name)} to {value:.12g} at time {time:.9g}; "
            "make it 0 or more, as with max(0, ...)"
        )
    return blow_up_text(network, name, time, state)


def blow_up_text(network: Network, name: str, time: float, state: Sequence[float]) -> str:
    return (
        f"{quote(name)} grows beyond {limits.MAGNITUDE:g} by time {time:.9g}, with "
        f"{state_text(network, state, [name])}; check the reactions that change it, "
        "or end the run sooner"
    )
