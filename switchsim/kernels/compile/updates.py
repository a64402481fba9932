"""All that the tree kernel does after each reaction, as one run of rows.

A large network's tables do not fit the nearest cache, so each list that leads to another list makes
an event wait. Copying what a reaction needs into one place saves a third of its time.
"""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from switchsim.expressions.tree import Call, Expression, call, names_in
from switchsim.kernels.compile.dependencies import Arrays
from switchsim.model.network.reactions import guarded

# A species that more channels read is left to its own lists, or memory would grow as their square.
_MAX_COPIED_READERS = 8

# As in c/network/network.h.
_WIDELY_READ = 4
_PAIRS = -1
_MAX_USUAL_CHANGES = 4  # as in c/network/usual_events.h

Row = tuple[int, int, int]


def update_arrays(arrays: Arrays, factors: Sequence[Expression], varying: Sequence[int]) -> Arrays:
    """The rows of `Update` for each channel, and then those for a new window of time.

    `factors` has the formula of each row of `arrays["factor"]`, and `varying` the channels whose
    rates follow time. A channel `is_usual` if its rows are all that follows it.
    """
    factor_rows = [
        (_PAIRS if only >= 0 and _counts_pairs(formula) else at, only, to)
        for at, (formula, (_, to, only)) in enumerate(
            zip(factors, arrays["factor"].tolist(), strict=True)
        )
    ]
    channel_rows = [
        (at, first, second) for at, (_, first, second) in enumerate(arrays["channel"].tolist())
    ]
    factors_of = _lists(arrays, "factor_of")
    channels_of = _lists(arrays, "channel_of")

    updates = []
    is_usual = []
    for changes in _lists(arrays, "change"):
        change_rows = []
        its_factors: set[int] = set()
        its_channels: set[int] = set()
        for amount, species, followed in changes:
            is_widely_read = len(channels_of[species]) > _MAX_COPIED_READERS
            flags = followed | _WIDELY_READ if is_widely_read else followed
            change_rows.append((species, int(amount), flags))
            if not is_widely_read:
                its_factors.update(factors_of[species])
                its_channels.update(channels_of[species])
        is_followed = any(flags for _, _, flags in change_rows)
        is_usual.append(0 < len(changes) <= _MAX_USUAL_CHANGES and not is_followed)
        updates.append(
            _update(
                change_rows,
                [factor_rows[at] for at in sorted(its_factors)],
                [channel_rows[at] for at in sorted(its_channels)],
            )
        )
    updates.append(_update([], [], [channel_rows[at] for at in sorted(varying)]))
    return {
        "update": np.array(list(chain.from_iterable(updates)), np.int32),
        "update_start": np.array(list(accumulate(map(len, updates), initial=0)), np.int32),
        "is_usual": np.array(is_usual, np.int8),
    }


def _update(changes: list[Row], factors: list[Row], channels: list[Row]) -> list[Row]:
    return [(len(changes), len(factors), len(channels)), *changes, *factors, *channels]


def _counts_pairs(factor: Expression) -> bool:
    """Whether it is x (x - 1), as in every reaction of two like molecules."""
    names = names_in(factor)
    if len(names) != 1 or not isinstance(factor, Call):
        return False
    name = names[0]
    return factor == guarded([name, call("+", -1.0, name)], {name: 2})


def _lists(arrays: Arrays, name: str) -> list[list[Any]]:
    items = arrays[name].tolist()
    return [items[start:end] for start, end in pairwise(arrays[f"{name}_start"].tolist())]
