"""What the kernel must work out again after each reaction. None of it depends on any number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

FLAT_UP_TO = 32  # channels; up to here, working them all out beats keeping a tree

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


@dataclass(frozen=True, eq=False)
class Dependencies:
    """Each list of lists is two arrays: NAME, and NAME_start for where each list begins."""

    arrays: Arrays
    work: float  # propensities worked out by a typical event


@lru_cache(maxsize=16)
def dependencies(reads: Reads) -> Dependencies:
    """The lists that lead from a reaction to the species, factors and channels that it alters."""
    index = {name: at for at, name in enumerate(reads.counted)}
    channels_of = _readers(reads.channels, index)
    outputs_of = _readers(reads.outputs, index)
    events_of = _readers(reads.triggers, index)

    changes = []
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

    arrays = {
        **_lists("rate_of", _readers(reads.rates, index)),
        **_lists("change", changes, _CHANGE),
        **_lists("factor_of", _readers(reads.factors, index)),
        **_lists("channel_of", channels_of),
        **_lists("output_of", outputs_of),
    }
    return Dependencies(arrays, work / max(len(changes), 1))


def _readers(parts: Iterable[Names], index: dict[str, int]) -> list[list[int]]:
    """For each counted species, the positions of the parts that read it."""
    found: list[list[int]] = [[] for _ in index]
    for at, names in enumerate(parts):
        for name in index.keys() & names:
            found[index[name]].append(at)
    return found


def _lists(name: str, lists: Sequence[Sequence[Any]], dtype: DTypeLike = np.int32) -> Arrays:
    starts = list(accumulate(map(len, lists), initial=0))
    items = list(chain.from_iterable(lists))
    return {name: np.array(items, dtype), f"{name}_start": np.array(starts, np.int32)}
