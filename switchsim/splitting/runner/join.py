"""Joining what several shards hold of one point."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from switchsim.config.schema import Config
from switchsim.errors import InputError
from switchsim.model.point import build_point
from switchsim.results.header import Header
from switchsim.results.merge import JoinedRare, RarePiece
from switchsim.results.rare_point import Ending
from switchsim.splitting.design import Design
from switchsim.splitting.dynamics import kernel_stream
from switchsim.splitting.estimator import is_enough
from switchsim.splitting.runner.pooled import Pooled
from switchsim.splitting.runner.stored import filled_point, pooled_of
from switchsim.splitting.runner.verdict import ending_of

_CUT_SHORT = (Ending.EVENTS, Ending.SECONDS, Ending.UNFINISHED)


def join_rare(pieces: Iterable[RarePiece], merged: Header, config: Config) -> JoinedRare:
    """Sums are pooled, and never the shards' estimates.

    Each shard stopped by its own replicates, which biases its own mean a little. The expected sum
    is still the true mean times the expected count, so that bias does not build up over shards.
    """
    assert merged.rare
    joined: Pooled | None = None
    first_name = ""
    endings = set()
    next_replicate = 0
    oldest_streams = merged.streams
    for name, point, streams in pieces:
        endings.add(point.ended_by)
        pooled = pooled_of(point)
        if pooled is None:
            continue
        next_replicate = max(next_replicate, point.next_replicate)
        if point.replicates:
            oldest_streams = min(oldest_streams, streams)
        if joined is None:
            joined = pooled
            first_name = name
        elif _are_equal(joined.design, pooled.design):
            joined.add_all(pooled)
        else:
            raise InputError(
                f"cannot merge: {name} and {first_name} have different pilots, as unlike "
                f"processors or releases can give; run {name} again with --force --pilot "
                f"{first_name}"
            )
    ended_by = next((one for one in _CUT_SHORT if one in endings), Ending.SHARDS)
    if joined is None:
        return JoinedRare(replace(point, ended_by=ended_by), mixed_streams=False)
    found = joined.estimate()
    if is_enough(found, merged.rare.error):
        ended_by = ending_of(found)
    point = replace(filled_point(point, joined), ended_by=ended_by, next_replicate=next_replicate)
    is_mixed = False
    if oldest_streams < merged.streams:
        stream = kernel_stream(build_point(config, point.index), merged.rare.time)
        is_mixed = oldest_streams < stream.number
    return JoinedRare(point, is_mixed)


def _are_equal(one: Design, other: Design) -> bool:
    ours = one.to_arrays()
    theirs = other.to_arrays()
    if ours.keys() != theirs.keys():
        return False
    return all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours)
