"""Which networks run on the lanes. That rests on the model alone, as a seed's trajectories must."""

from collections import Counter
from functools import lru_cache

from switchsim.expressions.tree import Call, names_in
from switchsim.kernels.compile.channels import channels_of
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME, crossings_in

# A lane alone costs several times its share of full vectors, so these bound what one long
# trajectory can lose.
_MAX_SPECIES = 48
_MAX_REACTIONS = 192
_MAX_TERMS = 4000  # in all formulas together

# Nanoseconds for an event, with default recording and full vectors of AVX-512. The lanes pay for
# all of the model at each step; the other kernels only for the terms that the event reaches.
# They put the crossing near 30 species of mass action and 45 with Hill laws, where it was measured.
# Other values would give some seeds other trajectories.
_LANES_BY_SPECIES = 1.2
_LANES_BY_CHANNEL = 0.3
_LANES_BY_TERM = 0.06
_OTHERS_AT_LEAST = 50.0
_OTHERS_BY_TERM = 3.0


@lru_cache(maxsize=16)
def suits_lanes(network: Network) -> bool:
    """Whether they can run this stage, and are the quicker."""
    if len(network.species) > _MAX_SPECIES or len(network.reactions) > _MAX_REACTIONS:
        return False
    return _keeps_time_apart(network) and _is_quicker_in_lanes(network)


def _keeps_time_apart(network: Network) -> bool:
    """Lanes follow no bound on time that a reaction could spoil, and record nothing that flows."""
    of_time = [rate.expression for rate in channels_of(network).rates]
    of_time += [moment for event in network.events for moment in event.moments]
    if any(name in network.counted for formula in of_time for name in names_in(formula)):
        return False
    if any(TIME in names_in(output) for output in network.outputs.values()):
        return False
    return not any(crossings_in(event.trigger) for event in network.events)


def _is_quicker_in_lanes(network: Network) -> bool:
    channels = channels_of(network).channels
    factors = {factor for channel in channels for factor in channel.product.factors}
    others = [*network.outputs.values(), *(event.trigger for event in network.events)]
    formulas = [formula for formula in (*factors, *others) if isinstance(formula, Call)]
    terms = sum(formula.size for formula in formulas)
    in_lanes = _LANES_BY_SPECIES * len(network.species) + _LANES_BY_CHANNEL * len(channels)
    in_lanes += _LANES_BY_TERM * terms

    readers: Counter[str] = Counter()
    for formula in formulas:
        is_remembered = formula in factors and len(formula.names) == 1
        readers.update(dict.fromkeys(formula.names, 1 if is_remembered else formula.size))
    reached = sum(readers[name] for reaction in network.reactions for name in reaction.change)
    elsewhere = _OTHERS_AT_LEAST + _OTHERS_BY_TERM * reached / max(len(network.reactions), 1)
    return terms <= _MAX_TERMS and in_lanes < elsewhere
