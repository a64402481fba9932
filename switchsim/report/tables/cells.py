"""Cells as an experiment gives them: each one's state at each snapshot."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from switchsim.analysis.requirements import Requirement
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.report.tables.capture import Capture
from switchsim.report.tables.definition import Block, TableDefinition, by_species
from switchsim.report.tables.drawn import drawn_columns
from switchsim.results.arrays import Status

_VALUES_AT_ONCE = 2**20
_EARLY_ENDS = {
    Status.FATE: "stopped at a fate",
    Status.EVENTS: "reached run.events",
    Status.DIVERGED: "diverged",
}


class Cells(NamedTuple):
    """Rows of one sweep point, by trajectory and then by time."""

    trajectory: Ints
    snapshot: Ints  # its number
    time: Floats
    states: Floats  # [row, species]; NaN if the trajectory did not get so far
    fate: Ints  # or -1
    drawn: dict[str, Floats]  # by the column's title


def cells_of(view: PointView, capture: float | None) -> Iterator[Cells]:
    """The snapshots in view, a bounded part at a time. Without any, each cell's end is its one."""
    point = view.point
    count = view.trajectories
    if view.recording.snapshots:
        times = np.broadcast_to(point["snapshot"], (count, len(view.recording.snapshots)))
        states = point["snapshot_state"]
        fates = point["snapshot_fate"]
    else:
        times = point["end_time"][:, None]
        states = point["final_state"][:, None]
        fates = point["final_fate"][:, None]
    if not view.recording.fate_names:
        fates = np.broadcast_to(-1, times.shape)
    losses = None if capture is None else Capture(view, capture)

    at_once = max(_VALUES_AT_ONCE // (times.shape[1] * len(view.species)), 1)
    for start in range(0, count, at_once):
        rows, snapshots = np.nonzero(view.covers(times[start : start + at_once]))
        rows += start
        trajectories = point["trajectory"][rows]
        seen = states[rows, snapshots]
        if losses:
            seen = losses.detected(seen, trajectories, snapshots)
        yield Cells(
            trajectory=trajectories,
            snapshot=snapshots,
            time=times[rows, snapshots],
            states=seen,
            fate=fates[rows, snapshots],
            drawn=drawn_columns(view, rows),
        )


def warn_of_missing_states(views: Iterable[PointView], frames: int) -> None:
    """Say how many cells ended before a snapshot in view. `frames` is as for `warn_if_partial`."""
    ended: Counter[str] = Counter()
    total = 0
    for view in views:
        if not view.recording.snapshots:
            return
        times = view.point["snapshot"]
        is_early = view.point["end_time"] < times[view.covers(times)].max(initial=0)
        for status, reason in _EARLY_ENDS.items():
            ended[reason] += int(np.count_nonzero(view.point["status"][is_early] == status))
        total += view.trajectories
    if reasons := [f"{count:,} {reason}" for reason, count in ended.items() if count]:
        warnings.warn(
            f"{view.result.name}: of {total:,} cells, {' and '.join(reasons)} before a snapshot. "
            "Their later states are unknown: empty in a table, and left out of an .h5ad file. "
            "The other cells are not a fair sample",
            stacklevel=frames + 2,
        )


def cell_blocks(view: PointView, capture: float | None = None) -> Iterator[Block]:
    fate_names = np.array([*view.recording.fate_names, None], object)
    for cells in cells_of(view, capture):
        yield {
            "trajectory": cells.trajectory,
            "time": cells.time,
            **by_species(view, cells.states),
            "fate": fate_names[cells.fate],
            **cells.drawn,
        }


CELLS = TableDefinition(
    cell_blocks,
    {"trajectory": int, "time": float},
    ("",),
    Requirement.CELLS,
    last_columns={"fate": str},
    has_drawn=True,
)
