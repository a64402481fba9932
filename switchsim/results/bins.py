"""Bins that follow the values, so that histograms hold all of the time without a second run.

A species' bins are numbered from its `origin`, and are `finest` times a power of two wide. The
power is the least with which `max_bins` of them cover all that was measured. A part of a run has
measured less than the whole, so each of its bins lies within one of the whole's. That is why parts
add up exactly, and in any order.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.results.recording import Recording

_MAX_BIN_NUMBER = 2.0**52  # as in kernels/c/common/bins.h


class Histograms(NamedTuple):
    """The arrays of that name in results/arrays.py, with the axes that they are on."""

    recording: Recording
    marginal: Floats
    joint: Floats


class Span(NamedTuple):
    """For each species, the first and last bin numbers at a level. Empty if `low` is above."""

    level: Ints
    low: Floats
    high: Floats

    def at(self, level: Ints) -> "Span":
        """The same in bins that are no narrower."""
        doublings = level - self.level
        return Span(level, _coarser(self.low, doublings), _coarser(self.high, doublings))


def _coarser(numbers: Floats, doublings: Ints) -> Floats:
    """What these bin numbers become when the width doubles so many times."""
    return np.asarray(np.floor(numbers * np.exp2(-doublings)))


def placed(recording: Recording, level: Ints, first: Floats, bins: int) -> Recording:
    """With so many bins, doubled `level` times, that begin at the number `first`."""
    width = np.array(recording.finest) * np.exp2(level)
    lower = np.array(recording.origin) + first * width
    return replace(recording, bins=bins, lower=tuple(lower.tolist()), width=tuple(width.tolist()))


def _placement(recording: Recording) -> tuple[Ints, Floats]:
    """The `level` and `first` that `placed` was given."""
    width = np.array(recording.width)
    level = np.rint(np.log2(width / recording.finest)).astype(np.int64)
    first = np.rint((np.array(recording.lower) - recording.origin) / width)
    return level, first


def covering(recording: Recording, spans: Sequence[Span]) -> Recording:
    """With the narrowest bins that cover these spans."""
    span = reduce(_union, spans)
    empty = span.low > span.high
    low = np.where(empty | recording.fixed_lower, 0, span.low)
    high = np.where(empty, 0, span.high)
    span = _within(Span(span.level, low, high), recording.max_bins)

    # Bins begin at the origin if that leaves room, and otherwise have the span in their middle.
    from_origin = (span.low >= 0) & (span.high < recording.max_bins)
    needed = span.high + 1 - np.where(from_origin, 0, span.low)
    bins = max(int(needed.max()), recording.min_bins)
    centred = span.low - (bins - needed) // 2
    first = np.where(span.low >= 0, np.maximum(centred, 0), centred)
    return placed(recording, span.level, np.where(from_origin, 0, first), bins)


def _union(one: Span, other: Span) -> Span:
    level = np.maximum(one.level, other.level)
    one = one.at(level)
    other = other.at(level)
    return Span(level, np.minimum(one.low, other.low), np.maximum(one.high, other.high))


def _within(span: Span, max_bins: int) -> Span:
    """The span in bins that are just wide enough for so many to hold it."""
    while True:
        too_many = span.high - span.low >= max_bins
        too_far = np.maximum(-span.low, span.high) > _MAX_BIN_NUMBER
        too_narrow = too_many | too_far
        if not too_narrow.any():
            return span
        span = span.at(np.where(too_narrow, span.level + 1, span.level))


def covering_values(recording: Recording, least: Floats, most: Floats) -> Recording:
    """With the bins that a run would have, had it measured these least and greatest values."""
    low, high = np.floor((np.array([least, most]) - recording.origin) / recording.finest)
    if recording.fixed_lower:
        high = np.maximum(high, 0)
    return covering(recording, [Span(np.zeros(len(low), np.int64), np.minimum(low, high), high)])


def _used(part: Histograms) -> NDArray[np.bool_]:
    """Which bins hold some time, as [species, bin]."""
    return np.asarray(part.marginal.any(axis=0))


def _occupied(part: Histograms) -> Span:
    """From the first bin that holds some time to the last, leaving out what is out of range."""
    level, first = _placement(part.recording)
    used = _used(part)[:, :-1]
    any_used = used.any(axis=1)
    low = first + used.argmax(axis=1)
    high = first + part.recording.bins - 1 - used[:, ::-1].argmax(axis=1)
    return Span(
        level=np.where(any_used, level, 0),
        low=np.where(any_used, low, np.inf),
        high=np.where(any_used, high, -np.inf),
    )


def add_histograms(total: Histograms, part: Histograms) -> Histograms:
    """Their sum, on the bins that cover both. It may be made in the arrays of `total`."""
    if not total.recording.adaptive:
        total.marginal[...] += part.marginal
        total.joint[...] += part.joint
        return total
    earlier = [total] if total.marginal.any() else []
    recording = covering(total.recording, [_occupied(one) for one in (*earlier, part)])
    if recording != total.recording:
        total = _empty(recording)
        for one in earlier:
            _add_into(total, one)
    _add_into(total, part)
    return total


def _empty(recording: Recording) -> Histograms:
    stages = len(recording.starts)
    side = recording.bins + 1
    marginal = np.zeros((stages, len(recording.species), side))
    joint = np.zeros((stages, len(recording.pairs), side, side))
    return Histograms(recording, marginal, joint)


def _add_into(total: Histograms, part: Histograms) -> None:
    """Only the bins that hold some time are read, since a worker's are mostly empty."""
    level, first = _placement(part.recording)
    total_level, total_first = _placement(total.recording)
    species, source = np.nonzero(_used(part))
    number = _coarser(first[species] + source, (total_level - level)[species])
    is_outside = source == part.recording.bins
    target = np.where(is_outside, total.recording.bins, number - total_first[species]).astype(int)
    if not len(source):
        return

    starts = _group_starts(species * (total.recording.bins + 1) + target)
    grouped = np.add.reduceat(part.marginal[:, species, source], starts, axis=1)
    total.marginal[:, species[starts], target[starts]] += grouped

    for pair, (i, j) in enumerate(total.recording.pairs):
        rows = species == i
        columns = species == j
        block = part.joint[:, pair, source[rows, None], source[columns]]
        block, to_rows = _add_alike(block, target[rows], axis=1)
        block, to_columns = _add_alike(block, target[columns], axis=2)
        total.joint[:, pair, to_rows[:, None], to_columns] += block


def _add_alike(block: Floats, targets: Ints, axis: int) -> tuple[Floats, Ints]:
    """Add up the neighbours along an axis that go to the same bin. Also returns those bins."""
    starts = _group_starts(targets)
    if len(starts) == len(targets):
        return block, targets
    return np.add.reduceat(block, starts, axis=axis), targets[starts]


def _group_starts(targets: Ints) -> Ints:
    """Where each run of equal numbers begins."""
    begins = np.ones(len(targets), bool)
    begins[1:] = targets[1:] != targets[:-1]
    return begins.nonzero()[0]


def clear(part: Histograms) -> None:
    """Set them to 0, without touching memory that was never used."""
    used = _used(part)
    for pair, (i, _) in enumerate(part.recording.pairs):
        part.joint[:, pair, used[i]] = 0
    part.marginal.fill(0)


def on_fixed_bins(part: Histograms, fixed: Recording) -> tuple[Histograms, bool]:
    """On any other bins, and whether that is exact. A bin that they split is spread evenly."""
    shares = []  # for each species, as [fixed bin, bin of the part]
    exact = True
    _, marginal, joint = _empty(fixed)
    paired = {species for pair in fixed.pairs for species in pair}
    for species in range(len(fixed.species)):
        share = _overlaps(part.recording.edges(species), fixed.edges(species))
        used = part.marginal[:, species].any(axis=0)
        exact &= bool(np.all(share[:, used].max(axis=0) == 1))
        marginal[:, species] = part.marginal[:, species] @ share.T
        shares.append(share if species in paired else np.empty(0))
    for pair, (i, j) in enumerate(fixed.pairs):
        joint[:, pair] = shares[i] @ part.joint[:, pair] @ shares[j].T
    return Histograms(fixed, marginal, joint), exact


def _overlaps(old: Floats, new: Floats) -> Floats:
    """The share of each old bin that lies in each new one. The last of both is out of range."""
    below = np.clip((new[:, None] - old[:-1]) / np.diff(old), 0, 1)
    shares = np.zeros((len(new), len(old)))
    shares[:-1, :-1] = np.diff(below, axis=0)
    shares[-1, :-1] = below[0] + 1 - below[-1]
    shares[-1, -1] = 1
    return shares
