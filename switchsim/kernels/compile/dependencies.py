"""What the kernel must work out again after each reaction. None of it depends on any number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

FAN_OUT = 8  # of the sum tree
FLAT_UP_TO = 32  # reactions; up to here, working them all out beats keeping a tree
_MAX_GROUPED_READERS = 64

# As `Change` in kernels/c/network/network.h, with the bits of `followed`.
_CHANGE = np.dtype([("amount", "f8"), ("species", "i4"), ("followed", "i4")], align=True)
_BY_OUTPUTS = 1
_BY_EVENTS = 2

Arrays = dict[str, NDArray[Any]]
Names = tuple[str, ...]


class Reads(NamedTuple):
    """The counts that each part of a network changes or reads."""

    counted: Names
    changes: tuple[tuple[tuple[str, int], ...], ...]  # by channel
    factors: tuple[Names, ...]
    channels: tuple[Names, ...]
    outputs: tuple[Names, ...]
    triggers: tuple[Names, ...]
    rates: tuple[Names, ...]  # those that vary with time
    varying: tuple[int, ...]  # the channels that have such a rate


@dataclass(frozen=True, eq=False)
class Dependencies:
    """Each list of lists is two arrays: NAME, and NAME_start for where each list begins."""

    arrays: Arrays
    levels: int  # of the sum tree; 0 for a flat scan
    nodes: int  # of the sum tree, without its leaves
    work: float  # propensities worked out by a typical event


@lru_cache(maxsize=16)
def dependencies(reads: Reads) -> Dependencies:
    """The lists that lead from a reaction to the species, factors and sums that it alters."""
    index = {name: at for at, name in enumerate(reads.counted)}
    channels_of = _readers(reads.channels, index)
    outputs_of = _readers(reads.outputs, index)
    events_of = _readers(reads.triggers, index)

    changes = []
    groups: dict[frozenset[int], int] = {}
    groups_of = []
    work = 0
    for change in reads.changes:
        rows = []
        changed = [index[name] for name, _ in change]
        for species, (_, amount) in zip(changed, change, strict=True):
            followed = _BY_OUTPUTS if outputs_of[species] else 0
            followed |= _BY_EVENTS if events_of[species] else 0
            rows.append((amount, species, followed))
            work += len(channels_of[species])
        changes.append(rows)
        own_groups = _grouped(changed, channels_of)
        groups_of.append([groups.setdefault(group, len(groups)) for group in own_groups])

    levels = _levels(len(reads.channels))
    first_leaf = (FAN_OUT**levels - 1) // (FAN_OUT - 1)
    leaves_of = []
    for group in groups:
        leaves = chain.from_iterable(channels_of[species] for species in group)
        leaves_of.append(sorted(set(leaves)))
    # One more list, after the last channel's, leads to all that a new window alters.
    groups_of.append([len(leaves_of)])
    leaves_of.append(sorted(reads.varying))
    arrays = {
        **_lists("rate_of", _readers(reads.rates, index)),
        **_lists("change", changes, _CHANGE),
        **_lists("factor_of", _readers(reads.factors, index)),
        **_lists("group_of", groups_of),
        **_lists("channel_of", leaves_of),
        **_lists("node_of", [_ancestors(leaves, first_leaf) for leaves in leaves_of]),
        **_lists("output_of", outputs_of),
    }
    return Dependencies(arrays, levels, first_leaf, work / max(len(changes), 1))


def _readers(parts: Iterable[Names], index: dict[str, int]) -> list[list[int]]:
    """For each counted species, the positions of the parts that read it."""
    found: list[list[int]] = [[] for _ in index]
    for at, names in enumerate(parts):
        for name in index.keys() & names:
            found[index[name]].append(at)
    return found


def _levels(channels: int) -> int:
    levels = 0
    while channels > max(FLAT_UP_TO, FAN_OUT**levels):
        levels += 1
    return levels


def _grouped(changed: Sequence[int], channels_of: Sequence[Sequence[int]]) -> list[frozenset[int]]:
    """A reaction's species are refreshed together, which spares summing a node twice.

    One that very many channels read goes alone, or its list would be stored for each of them.
    """
    alone = [species for species in changed if len(channels_of[species]) > _MAX_GROUPED_READERS]
    together = frozenset(changed).difference(alone)
    return [together, *(frozenset([species]) for species in alone)]


def _ancestors(channels: Sequence[int], first_leaf: int) -> list[int]:
    """The nodes above these leaves, children first. Node k has children 8k + 1 to 8k + 8."""
    found: list[int] = []
    nodes = [first_leaf + channel for channel in channels]
    while first_leaf and nodes and nodes[0]:
        nodes = list(dict.fromkeys((node - 1) // FAN_OUT for node in nodes))
        found += nodes
    return found[:-1]  # the root is summed once for all groups


def _lists(name: str, lists: Sequence[Sequence[Any]], dtype: DTypeLike = np.int32) -> Arrays:
    starts = list(accumulate(map(len, lists), initial=0))
    items = list(chain.from_iterable(lists))
    return {name: np.array(items, dtype), f"{name}_start": np.array(starts, np.int32)}
