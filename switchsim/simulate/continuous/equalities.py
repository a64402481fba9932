"""Warnings for equalities that real amounts may pass without their ever holding."""

from collections.abc import Iterator, Sequence, Set

from switchsim.errors import quote
from switchsim.expressions.thresholds import moves_smoothly, of_comparison, thresholds_in
from switchsim.expressions.tree import Call, Expression, parts, replace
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
        if _instant_equalities(replace(condition, network.outputs), network.reacting)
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
        if any(next(thresholds_in(one, network.reacting), None) for one in equalities):
            yield (
                f"the trigger of {event.label} has a mod, floor or corner within ==, so Langevin "
                "steps may miss it, or fire it at a jump; write it with < or >"
            )


def _instant_equalities(condition: Expression, reacting: Set[str]) -> list[Expression]:
    """The difference of the sides of each that amounts pass through in an instant."""
    found = (x for x in parts(condition) if isinstance(x, Call) and x.function == "==")
    differences = (of_comparison(equality).value for equality in found)
    return [one for one in differences if moves_smoothly(one, reacting)]
