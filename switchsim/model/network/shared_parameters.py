"""The stages of a model as networks with one list of parameters, as a file must have it."""

import dataclasses
from collections.abc import Collection, Sequence

from switchsim.expressions.parser import parse, to_text
from switchsim.expressions.tree import Expression, replace
from switchsim.model.network.reactions import Network


def with_shared_parameters(stages: Sequence[Network], drawn: Collection[str]) -> list[Network]:
    """A key that follows time in only some stages is written out in the rates that use it.

    One that cells draw stays in the first stage, even if a schedule then sets it.
    """
    shared = set.intersection(*(set(stage.parameters) for stage in stages))
    return [_with_only(stage, shared.union(drawn)) for stage in stages]


def _with_only(network: Network, kept: Collection[str]) -> Network:
    sources = network.section.parameters
    dropped: dict[str, Expression] = {
        name: parse(source) if isinstance(source, str) else source
        for name, source in sources.items()
        if name not in kept
    }
    if not dropped:
        return network
    written_out = {
        name: to_text(replace(parse(source), dropped)) if isinstance(source, str) else source
        for name, source in sources.items()
        if name in kept
    }
    return dataclasses.replace(
        network,
        section=network.section.model_copy(update={"parameters": written_out}),
        parameters={name: x for name, x in network.parameters.items() if name in kept},
        timed={name: x for name, x in network.timed.items() if name in kept},
    )
