"""How far the state in which a cell enters the last stage predicts the fate in which it ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.information import Agreement, agreement, entropy, information
from switchsim.analysis.fates.regions import progress
from switchsim.analysis.fates.shares import share_of
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_SHARE_BINS = 10


class Entrants(NamedTuple):
    """The cells that reached the last stage. No fate, or no leader, is the last index."""

    share: Floats  # [cell, fate]: its part of the cell's progress towards all fates
    leader: Ints
    entry_fate: Ints
    final_fate: Ints


def entrants(view: PointView) -> Entrants:
    """The leader is the fate to which a cell is furthest on its way, if there is one."""
    point = view.point
    none = len(view.fates)
    states = point["entry_state"][:, -1]
    entered = np.isfinite(states[:, 0])  # an output may be undefined in a cell that did enter
    levels = np.fmax(progress(view, states[entered], len(view.recording.starts) - 1), 0)
    total = levels.sum(axis=1, keepdims=True)
    even = np.full(levels.shape, 1 / len(view.fates))
    ahead = levels == levels.max(axis=1, keepdims=True)
    entry_fate = point["entry_fate"][entered, -1]
    final_fate = point["final_fate"][entered]
    return Entrants(
        share=np.divide(levels, total, out=even, where=total > 0),
        leader=np.where(ahead.sum(axis=1) == 1, levels.argmax(axis=1), none),
        entry_fate=np.where(entry_fate < 0, none, entry_fate),
        final_fate=np.where(final_fate < 0, none, final_fate),
    )


@dataclass(frozen=True, eq=False)
class Decision:
    """Tables count cells as [class at entry, final fate], with one more of each for none."""

    time: float  # at which the last stage begins
    by_leader: Ints
    by_entry_fate: Ints

    @property
    def entered(self) -> int:
        return int(self.by_leader.sum())

    @cached_property
    def accuracy(self) -> Estimate:
        """The share of cells whose leader is their final fate."""
        return share_of(int(np.trace(self.by_leader[:-1, :-1])), self.entered)

    @cached_property
    def agreement(self) -> Agreement:
        return agreement(self.by_leader)

    @cached_property
    def information(self) -> Estimate:
        """The bits that the leader tells of the final fate."""
        return information(self.by_leader)

    @cached_property
    def entropy(self) -> Estimate:
        """The bits that there are to tell."""
        return entropy(self.by_leader.sum(axis=0))


def decision(view: PointView) -> Decision:
    cells = entrants(view)
    size = len(view.fates) + 1

    def table(classes: Ints) -> Ints:
        counts = np.bincount(classes * size + cells.final_fate, minlength=size**2)
        return counts.reshape(size, size)

    return Decision(view.recording.starts[-1], table(cells.leader), table(cells.entry_fate))


def decision_curve(cells: Entrants, fates: Sequence[int]) -> tuple[Floats, Ints, Ints]:
    """By a fate's share at entry: the mean share, the cells that took that fate, and all cells."""
    share = cells.share[:, fates].ravel()
    taken = (cells.final_fate[:, None] == np.array(fates)).ravel()
    bins = np.minimum(share * _SHARE_BINS, _SHARE_BINS - 1).astype(int)
    count = np.bincount(bins, minlength=_SHARE_BINS)
    took = np.bincount(bins[taken], minlength=_SHARE_BINS)
    share_sum = np.bincount(bins, weights=share, minlength=_SHARE_BINS)
    seen = count > 0
    return share_sum[seen] / count[seen], took[seen], count[seen]
