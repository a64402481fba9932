"""Whether the cells of a run look as the mean field's regime says. Noise may decide otherwise."""

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.meanfield.steady_states import MEANINGS, attractors
from switchsim.model.circuit import Circuit

_ON = 0.5  # of a gene's level when it alone is on
_SILENCED = 0.25  # of the leader's count
_PRESENT = 0.25  # of a gene's level in the mean field's attractor
_NEAR_PLANE = 0.5  # how far the total may lie from the plane's, as a share of it
_MAJORITY = 0.5

_NOT_SEEN = {
    "exclusive": "in the mean field alone; most cells here have no gene that silences the rest",
    "coexistence": "in the mean field alone; most cells here have a gene that is off",
    "single": "in the mean field alone; in most cells here the gene is off",
    "critical": "in the mean field alone; most cells here are far from its steady states",
}


def lone_gene(circuit: Circuit, states: Floats) -> Ints:
    """For states as [..., gene], the gene that is on and silences the others, or -1."""
    highest = states.max(axis=-1, keepdims=True)
    unsilenced = states > _SILENCED * highest
    level = circuit.exclusive_level
    on = unsilenced & (level > 0) & (states >= _ON * level)
    alone = on.any(axis=-1) & (unsilenced.sum(axis=-1) == 1)
    return np.where(alone, (on * np.arange(circuit.size)).sum(axis=-1), -1)


def near_plane(levels: Floats, states: Floats) -> NDArray[np.bool_]:
    """Of the plane that meets each axis at these levels."""
    return np.asarray(np.abs((states / levels).sum(axis=-1) - 1) <= _NEAR_PLANE)


def regime_seen(stage: PointView, circuit: Circuit, regime: str) -> bool | None:
    """Whether most final states, or most stored ones, fit the regime; None if it is not checked."""
    if not stage.trajectories or regime not in _NOT_SEEN:
        return None
    last = _last_states(stage)
    if len(last) and _fits(circuit, regime, last).mean() >= _MAJORITY:
        return True
    states, weights = stage.samples
    if weights.any():
        return bool((weights * _fits(circuit, regime, states)).sum() / weights.sum() >= _MAJORITY)
    return False if len(last) else None


def describe_regime(regime: str, seen: bool | None) -> str:
    if seen or regime in ("unknown", "undefined"):
        return MEANINGS[regime]
    return f"in the mean field, {MEANINGS[regime]}" if seen is None else _NOT_SEEN[regime]


def _last_states(stage: PointView) -> Floats:
    """Of the trajectories that reached the stage, at its end or their own."""
    point = stage.point
    states = point["final_state"]
    if stage.stages.stop < len(stage.recording.starts):
        entering_next = point["entry_state"][:, stage.stages.start]
        states = np.where(np.isfinite(entering_next), entering_next, states)
    reached = point["end_time"] >= stage.span[0]
    return np.asarray(states[reached & np.isfinite(states).all(axis=1)])


def _fits(circuit: Circuit, regime: str, states: Floats) -> NDArray[np.bool_]:
    """Which of these states, as [..., gene], look like the regime."""
    if regime in ("exclusive", "single"):
        return lone_gene(circuit, states) >= 0
    if regime == "critical":
        sustained = circuit.exclusive_level > 0
        return near_plane(circuit.exclusive_level[sustained], states[..., sustained])
    stable = attractors(circuit)
    levels = stable.min(axis=0) if len(stable) else circuit.exclusive_level / circuit.size
    return np.asarray((states >= _PRESENT * levels).all(axis=-1))
