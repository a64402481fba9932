"""Where states lie with respect to the fates' regions."""

import numpy as np

from switchsim.analysis.fates.nearness import nearness
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.model.fate_rule import in_fate


def end_stages(view: PointView) -> Ints:
    """The stage in which each cell ended, or has got to."""
    return np.searchsorted(view.recording.starts, view.point["end_time"], "right") - 1


def region(view: PointView, states: Floats, stages: Ints) -> Ints:
    """The fate in whose region each state lies, by the rule of its stage; or -1."""
    rules = view.recording.fate_rules()
    inside = np.zeros((len(states), len(view.fates)), bool)
    for stage in np.unique(stages).tolist():
        cells = stages == stage
        inside[cells] = in_fate(rules[stage], states[cells])
    return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)


def progress(view: PointView, states: Floats, stage: int) -> Floats:
    """[cell, fate]: how far it is on its way. For a species, that is its level over its `high`."""
    recording = view.recording
    if recording.named_fates:
        values = dict(zip(view.species, states.T, strict=True))
        each = [nearness(condition, values) for condition in recording.conditions_in(stage)]
        return np.column_stack([np.broadcast_to(one, len(states)) for one in each])
    high = np.array(recording.high)
    return states[:, list(recording.fates)] / np.where(high > 0, high, 1)


def count_far_from_fate(view: PointView, fates: Ints, states: Floats, stages: Ints) -> int:
    """Cells that hold a fate that another is ahead of, or whose species is down to `low`.

    A cell at its fate's steady level crosses `high` to and fro, so being outside says less.
    """
    recording = view.recording
    far = np.zeros(len(fates), bool)
    for stage in np.unique(stages).tolist():
        cells = np.flatnonzero((fates >= 0) & (stages == stage))
        ahead = progress(view, states[cells], stage)
        far[cells] = ahead[np.arange(len(cells)), fates[cells]] < ahead.max(axis=1)
    if recording.named_fates:
        return int(np.sum(far & (region(view, states, stages) != fates)))
    cells = np.flatnonzero(fates >= 0)
    held = fates[cells]
    far[cells] |= states[cells, np.array(recording.fates)[held]] <= np.array(recording.low)[held]
    return int(far.sum())
