"""A circuit's mean field as a network, for when its rates follow time or differ between cells."""

from dataclasses import replace

from switchsim.expressions.tree import Expression, call, substitute
from switchsim.model.circuit_reactions import circuit_reactions
from switchsim.model.network.reactions import Network, Reaction


def with_promoters_at_equilibrium(network: Network, proteins: tuple[str, ...]) -> Network:
    """From a circuit's network: each protein is made and decays as model/mean_field.py says."""
    one_each = dict.fromkeys(network.counted, 1.0)
    places = circuit_reactions(proteins).rates.values()
    rates = {
        place: substitute(reaction.law, one_each)
        for place, reaction in zip(places, network.reactions, strict=True)
    }
    size = len(proteins)
    reactions = []
    for gene, name in enumerate(proteins):
        # The odds that each protein holds this promoter, against its being free.
        odds: list[Expression] = []
        for other, protein in enumerate(proteins):
            binding = rates["binding", (gene, other)]
            association = call("/", binding, rates["unbinding", (gene, other)])
            association = call("if", call("==", binding, 0.0), 0.0, association)
            odds.append(call("*", association, protein))
        made = call(
            "+", rates["basal", (gene,)], call("*", rates["production", (gene,)], odds[gene])
        )
        promoters = network.start[network.counted[size + gene]]
        production = call("/", call("*", promoters, made), call("+", 1.0, *odds))
        decay = call("*", rates["degradation", (gene,)], name)
        reactions.append(Reaction((), ((name, 1),), substitute(production, {})))
        reactions.append(Reaction(((name, 1),), (), substitute(decay, {})))
    return replace(
        network,
        section=network.section.model_copy(update={"reactions": ()}),
        counted=proteins,
        initial=network.initial[:size],
        reactions=tuple(reactions),
    )
