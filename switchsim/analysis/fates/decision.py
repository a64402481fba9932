"""How far the state in which a cell enters the last stage predicts the fate in which it ends."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from switchsim.analysis.errorbars import share_interval
from switchsim.analysis.fates.information import agreement, entropy, information
from switchsim.analysis.fates.mean_wait import covering_error
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_SHARE_BINS = 10


class Entrants(NamedTuple):
    """The cells that reached the last stage. No fate, or no leader, is the last index."""

    share: Floats  # [cell, fate]: its part of all fate species, each measured against its `high`
    leader: Ints
    entry_fate: Ints
    final_fate: Ints


def entrants(view: PointView) -> Entrants:
    point, none = view.point, len(view.fates)
    state = point["entry_state"][:, -1, list(view.recording.fates)]
    entered = np.isfinite(state).all(axis=1)
    high = np.array(view.recording.high)
    level = np.maximum(state[entered], 0) / np.where(high > 0, high, 1)
    total = level.sum(axis=1, keepdims=True)
    ahead = level == level.max(axis=1, keepdims=True)
    entry, final = point["entry_fate"][entered, -1], point["final_fate"][entered]
    return Entrants(
        share=np.where(total > 0, level / total, 1 / none),
        leader=np.where(ahead.sum(axis=1) == 1, level.argmax(axis=1), none),
        entry_fate=np.where(entry < 0, none, entry),
        final_fate=np.where(final < 0, none, final),
    )


def decision(view: PointView) -> dict[str, Any]:
    """Tables count cells as [class at entry, final fate], with one more of each for none."""
    cells, size = entrants(view), len(view.fates) + 1
    by_leader, by_fate = (
        np.bincount(rows * size + cells.final_fate, minlength=size**2).reshape(size, size)
        for rows in (cells.leader, cells.entry_fate)
    )
    count, right = by_leader.sum(), np.trace(by_leader[:-1, :-1])
    interval = share_interval(right, count)
    chance, advantage = agreement(by_leader)
    report = {
        "time": view.recording.starts[-1],
        "entered": count,
        "by_leader": by_leader,
        "by_entry_fate": by_fate,
        "accuracy": right / count,
        "accuracy_error": covering_error(right / count, interval),
        "accuracy_interval": interval,
    }
    estimates = {
        "chance": chance,
        "advantage": advantage,
        "information": information(by_leader),
        "entropy": entropy(by_leader.sum(axis=0)),
    }
    for key, estimate in estimates.items():
        report |= {key: estimate.value, f"{key}_error": estimate.error}
    return report


def decision_curve(cells: Entrants, fates: Sequence[int]) -> tuple[Floats, Ints, Ints]:
    """By a fate's share at entry: the mean share, the cells that took that fate, and all cells."""
    share = cells.share[:, fates].ravel()
    taken = (cells.final_fate[:, None] == np.array(fates)).ravel()
    bins = np.minimum(share * _SHARE_BINS, _SHARE_BINS - 1).astype(int)
    count = np.bincount(bins, minlength=_SHARE_BINS)
    took = np.bincount(bins[taken], minlength=_SHARE_BINS)
    seen = count > 0
    return np.bincount(bins, share, _SHARE_BINS)[seen] / count[seen], took[seen], count[seen]
