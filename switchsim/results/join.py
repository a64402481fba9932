"""Joining the pieces of one sweep point, which several shards hold."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from switchsim.results.arrays import FIELDS, ROWS, SUMS, Arrays
from switchsim.results.bins import Histograms, on_fixed_bins
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording
from switchsim.results.sums import add_sums

_ROWS_OF_PAIRS = ("product_integral", "centred_product")


def can_join(one: Recording, other: Recording) -> bool:
    """Adaptive bins differ between shards. Version 1 has fixed ones, and fewer default pairs.

    The least number of bins comes from a pilot, whose reach may differ between releases.
    """
    older, newer = sorted((one, other), key=lambda recording: recording.centred)
    if newer.adaptive:
        newer = replace(newer, bins=older.bins, lower=older.lower, width=older.width)
        newer = replace(newer, min_bins=older.min_bins)
    if newer.centred and not older.centred:
        newer = newer.with_fixed_bins()
        newer = replace(newer, centred=False, pairs=newer.pairs if older.pairs else ())
    return newer == older


def join(pieces: Iterator[PointResult]) -> PointResult:
    """Add up the sums and sort the rows, with one piece's sums in memory at a time.

    If any piece is on the axes of format version 1, so is the whole.
    """
    first = next(pieces)
    recording = first.recording
    finished = first.finished
    streams = set(first.streams)
    sums = {name: first[name] for name in SUMS}
    rows = [{name: first[name] for name in ROWS}]
    for piece in pieces:
        finished &= piece.finished
        streams.update(piece.streams)
        piece_recording = piece.recording
        piece_sums = {name: piece[name] for name in SUMS}
        if piece_recording.centred and not recording.centred:
            _move_to_version_1(piece_sums, piece_recording, recording)
            piece_recording = recording
        elif recording.centred and not piece_recording.centred:
            _move_to_version_1(sums, recording, piece_recording)
            recording = piece_recording
        recording = add_sums(recording, sums, piece_recording, piece_sums)
        rows.append({name: piece[name] for name in ROWS})

    if not recording.pairs:
        for part in rows:
            for name in _ROWS_OF_PAIRS:
                part[name] = part[name][..., :0]
    oldest_first = sorted(streams, key=lambda stream: (stream.number, stream.kernel))
    return replace(
        first,
        kernel=oldest_first[-1].kernel,
        streams=tuple(oldest_first),
        recording=recording,
        arrays=sums | _in_order(rows),
        finished=finished,
        in_flight=None,
    )


def _move_to_version_1(sums: Arrays, recording: Recording, older: Recording) -> None:
    """Put histograms on the axes of a shard that an earlier release began."""
    if not older.pairs:
        sums["joint"] = sums["joint"][:, :0]
    if not recording.adaptive:
        return
    moved, exact = on_fixed_bins(Histograms(recording, sums["marginal"], sums["joint"]), older)
    sums["marginal"] = moved.marginal
    sums["joint"] = moved.joint
    if not exact:
        warnings.warn(
            "some shards come from an earlier release, with other bins, so the merged "
            "histograms are slightly smoothed; run those shards again to avoid that",
            stacklevel=2,
        )


def _in_order(parts: list[Arrays]) -> Arrays:
    """The rows of all parts, sorted by trajectory. It empties the parts, to spare memory."""
    numbers = [part["trajectory"] for part in parts]
    kept_numbers = [part["trajectory"][: len(part["path"])] for part in parts]
    orders = {
        "trajectory": np.argsort(np.concatenate(numbers)),
        "kept": np.argsort(np.concatenate(kept_numbers)),
    }
    rows = {}
    for name in ROWS:
        stacked = np.concatenate([part.pop(name) for part in parts])
        order = orders[FIELDS[name].dimensions[0]]
        rows[name] = stacked[order] if len(stacked) else stacked
    return rows
