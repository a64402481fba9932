"""Which trajectories of which sweep points belong to a shard."""

import math
import os
import re
from collections.abc import Mapping

from switchsim import limits
from switchsim.errors import InputError, printable
from switchsim.runner.schedulers import shard_from_scheduler

WHOLE = (0, 1)

_PIECES = 16  # of a point and of a shard, at least, where the numbers allow
_GOLDEN_RATIO_HASH = 0x9E3779B1  # multiplying by this, modulo 2^32, scatters neighbours


def parse_shard(text: str, environment: Mapping[str, str] = os.environ) -> tuple[int, int]:
    """Index and count from "I/COUNT", or from the scheduler for "auto"."""
    if text.strip().lower() == "auto":
        return checked_shard(shard_from_scheduler(environment))
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not match:
        raise InputError(f"--shard {printable(text)}: write I/COUNT, such as 0/8, or auto")
    return checked_shard((int(match[1]), int(match[2])))


def checked_shard(shard: tuple[int, int]) -> tuple[int, int]:
    index, count = shard
    if not 1 <= count <= limits.SHARDS:
        raise InputError(f"--shard {index}/{count}: the count must be from 1 to {limits.SHARDS:,}")
    if not 0 <= index < count:
        raise InputError(f"--shard {index}/{count}: shards count from 0, so give 0 to {count - 1}")
    return int(index), int(count)


def shares(shard: tuple[int, int], points: int, trajectories: int) -> dict[int, range]:
    """The trajectories that a shard runs, by sweep point.

    Each point is cut into pieces, which are dealt round the shards. Few pieces a point keep the
    files small; enough pieces a shard, from shuffled points, even out points of unequal cost.
    """
    index, count = shard
    pieces, turn = _deal(count, points, trajectories)
    shuffled = sorted(range(points), key=lambda point: point * _GOLDEN_RATIO_HASH % 2**32)
    dealt = {point: (index - rank * turn) % count for rank, point in enumerate(shuffled)}
    return {
        point: range(piece, trajectories, pieces)
        for point, piece in sorted(dealt.items())
        if piece < pieces
    }


def _deal(count: int, points: int, trajectories: int) -> tuple[int, int]:
    """How many pieces a point has, and how many shards further on each point's first one goes."""
    wanted = max(_PIECES, math.ceil(_PIECES * count / points))
    pieces = min(count, trajectories, wanted)
    # With a piece for every shard, turn the deal so that the larger pieces move round too.
    turn = trajectories if pieces == count else pieces
    return pieces, turn % count


def next_extension(count: int, points: int, saved: int, wanted: int) -> int | None:
    """The fewest trajectories, from `wanted` on, that leave the `saved` ones in their shards.

    The number of pieces changes only while each is one trajectory, so the turn alone decides.
    """
    if points == 1:
        return wanted
    _, saved_turn = _deal(count, points, saved)
    # The pieces stop growing within `count`, and the turn then repeats within as many again.
    for trajectories in range(wanted, wanted + 2 * count):
        _, turn = _deal(count, points, trajectories)
        if turn == saved_turn:
            return trajectories
    return None
