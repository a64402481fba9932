"""What a [network] is apart from its numbers, as a key for work that does not depend on them."""

from dataclasses import dataclass, field

from switchsim.config.network import EventEntry, NetworkSection, ReactionEntry
from switchsim.model.network.definitions import sources_of


@dataclass(frozen=True)
class Structure:
    """Equal for sections that differ only in the numbers that they give to names."""

    names: tuple[tuple[str, ...], ...]  # of each table, and of each event's `set`, in order
    formulas: tuple[tuple[str, str], ...]
    net_laws: str
    kind: type[NetworkSection]
    # The variants of a config share these entries, so they are quick to compare.
    reactions: tuple[ReactionEntry, ...] = field(hash=False)
    events: tuple[EventEntry, ...] = field(hash=False)
    example: NetworkSection = field(compare=False)  # one section that has this structure


def structure_of(section: NetworkSection) -> Structure:
    names = [tuple(section.species), tuple(section.parameters), tuple(section.outputs)]
    names += [tuple(event.set) for event in section.events]
    sources = sources_of(section).items()
    return Structure(
        names=tuple(names),
        formulas=tuple((name, source) for name, source in sources if isinstance(source, str)),
        net_laws=section.net_laws,
        kind=type(section),
        reactions=section.reactions,
        events=section.events,
        example=section,
    )
