"""Nested dissection: an order of elimination that keeps the factors of a lattice small.

No reaction jumps across a slab of states that is as thick as its longest step. So the states on
the two sides are eliminated apart, each side cut again in the same way, and the slab comes last.
"""

import itertools
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Ints

_LEAF_STATES = 96
_MIXED_SPECIES = 4  # the widest few, whose diagonals are tried too
_NARROW_RANGE = 4  # a count that varies by less, as a promoter's does, is no use for cutting


class Block(NamedTuple):
    """States that are eliminated together. In a list of blocks, children precede their parent."""

    states: Ints
    children: int


def dissect(states: Ints, changes: Ints) -> list[Block]:
    """`states` is [state, species], and `changes` is [reaction, species]."""
    directions = _directions(np.ptp(states, axis=0))
    thickness = np.abs(directions @ changes.T).max(axis=1, initial=0)
    heights = directions[thickness > 0] @ states.T
    thickness = thickness[thickness > 0]
    blocks = []
    pending = [np.arange(len(states))]
    while pending:
        part = pending.pop()
        if len(part) <= _LEAF_STATES:
            blocks.append(Block(part, 0))
            continue
        height = heights[:, part]
        height -= np.partition(height, len(part) // 2, axis=1)[:, [len(part) // 2]]
        below = height < 0
        above = height >= thickness[:, None]
        count_below = below.sum(axis=1)
        count_above = above.sum(axis=1)
        in_slab = len(part) - count_below - count_above
        best = np.argmin(in_slab / (np.minimum(count_below, count_above) + 1))
        sides = [part[side[best]] for side in (below, above) if side[best].any()]
        blocks.append(Block(part[~(below[best] | above[best])], len(sides)))
        pending += sides
    return blocks[::-1]


def _directions(ranges: Ints) -> Ints:
    """Normals of the cuts to try: the axes, and the diagonals, which are shorter in steps."""
    order = np.argsort(-ranges, kind="stable")
    wide = order[ranges[order] >= min(_NARROW_RANGE, ranges.max())]
    axes = np.eye(len(ranges), dtype=np.int64)
    mixed = axes[wide[:_MIXED_SPECIES]]
    # Of a direction and its opposite, only the one that starts with a positive sign is kept.
    zero = (0,) * len(mixed)
    signs = [one for one in itertools.product((0, 1, -1), repeat=len(mixed)) if one > zero]
    return np.vstack([np.array(signs) @ mixed, axes[wide[_MIXED_SPECIES:]]])
