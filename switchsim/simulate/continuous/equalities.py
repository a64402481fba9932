"""Warnings for equalities that real amounts may pass without their ever holding."""

from collections.abc import Iterator, Sequence, Set

from switchsim.errors import quote
from switchsim.expressions.thresholds import moves_smoothly, thresholds_in
from switchsim.expressions.tree import Call, Expression, names_in, parts
from switchsim.model.fates import Fates
from switchsim.model.network.reactions import Network


def fate_warnings(fates: Fates | None, networks: Sequence[Network]) -> Iterator[str]:
    """A fate is judged by the state, which is at any one value for no time at all."""
    if fates is None:
        return
    names = {
        name: None
        for network, conditions in zip(networks, fates.conditions, strict=False)
        for name, condition in zip(fates.names, conditions, strict=True)
        if _needs_an_instant(condition, network)
    }
    for name in names:
        yield (
            f"the fate {quote(name)} asks for == of an amount that is a real number here, and so "
            "may pass that value unseen or never quite reach it; give a range, as in X < 0.5"
        )


def trigger_warnings(network: Network) -> Iterator[str]:
    """For Langevin steps, which take any change in the order of two sides for their meeting."""
    for event in network.events:
        equalities = _instant_equalities(event.trigger, network.reacting)
        sides = (side for equality in equalities for side in equality.arguments)
        if any(next(thresholds_in(side, network.reacting), None) for side in sides):
            yield (
                f"the trigger of {event.label} has a mod, floor or corner within ==, so Langevin "
                "steps may miss it, or fire it at a jump; write it with < or >"
            )


def _needs_an_instant(condition: Expression, network: Network) -> bool:
    """Outputs are looked at one by one, since all written out might be too long a formula."""
    read = {x: network.outputs[x] for x in names_in(condition) if x in network.outputs}
    smooth = {name for name, output in read.items() if moves_smoothly(output, network.reacting)}
    moving = network.reacting | smooth
    return any(_instant_equalities(formula, moving) for formula in [condition, *read.values()])


def _instant_equalities(condition: Expression, moving: Set[str]) -> list[Call]:
    """Those that amounts pass through in an instant."""
    found = (x for x in parts(condition) if isinstance(x, Call) and x.function == "==")
    return [one for one in found if any(moves_smoothly(side, moving) for side in one.arguments)]
