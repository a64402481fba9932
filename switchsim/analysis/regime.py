"""Whether the cells of a run look as the mean field's regime says. Noise may decide otherwise."""

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.meanfield.steady_states import MEANINGS, attractors, regime
from switchsim.model.circuit import Circuit

_ON = 0.5  # of a gene's level when it alone is on
_SILENCED = 0.25  # of the leader's count
_PRESENT = 0.25  # of a gene's level in the mean field's attractor
_NEAR_PLANE = 0.5  # how far the total may lie from the plane's, as a share of it

_NOT_SEEN = {
    "exclusive": "in the mean field alone; most cells here have no gene that silences the rest",
    "coexistence": "in the mean field alone; most cells here have a gene that is off",
    "single": "in the mean field alone; in most cells here the gene is off",
    "critical": "in the mean field alone; most cells here are far from its steady states",
}


def lone_gene(circuit: Circuit, states: Floats) -> Ints:
    """For states as [..., gene], the gene that is on and silences the others, or -1."""
    leader = states.argmax(axis=-1)
    ordered = np.sort(states, axis=-1)
    level = circuit.exclusive_level[leader]
    on = (level > 0) & (ordered[..., -1] >= _ON * level)
    alone = ordered[..., :-1].max(axis=-1, initial=0) <= _SILENCED * ordered[..., -1]
    return np.where(on & alone, leader, -1)


def near_plane(levels: Floats, states: Floats) -> NDArray[np.bool_]:
    """Of the plane that meets each axis at these levels."""
    return np.asarray(np.abs((states / levels).sum(axis=-1) - 1) <= _NEAR_PLANE)


def regime_seen(view: PointView) -> bool | None:
    """Whether most stored states, or most final ones, fit the regime; None if it is not checked."""
    circuit = view.circuit
    if circuit is None or view.exact or not view.trajectories:
        return None
    name = regime(circuit)
    if name not in _NOT_SEEN:
        return None
    view = view.in_stage(view.stages[-1])
    states, weights = view.samples
    shares = []
    if weights.any():
        measured = weights > 0
        shares.append(np.average(_fits(circuit, name, states[measured]), weights=weights[measured]))
    if len(last := _last_states(view)):
        shares.append(_fits(circuit, name, last).mean())
    return bool(max(shares) >= 0.5) if shares else None


def describe_regime(circuit: Circuit, seen: bool | None) -> str:
    name = regime(circuit)
    if name in ("unknown", "undefined") or seen:
        return MEANINGS[name]
    return f"in the mean field, {MEANINGS[name]}" if seen is None else _NOT_SEEN[name]


def _last_states(view: PointView) -> Floats:
    """Of the trajectories that reached the stage, at its end or their own."""
    point, stage = view.point, view.stages[-1]
    states = point["final_state"]
    if stage + 1 < len(view.recording.starts):
        entry = point["entry_state"][:, stage]
        states = np.where(np.isfinite(entry), entry, states)
    reached = point["end_time"] >= view.span[0]
    return np.asarray(states[reached & np.isfinite(states).all(axis=1)])


def _fits(circuit: Circuit, name: str, states: Floats) -> NDArray[np.bool_]:
    if name in ("exclusive", "single"):
        return lone_gene(circuit, states) >= 0
    if name == "critical":
        sustained = circuit.exclusive_level > 0
        return near_plane(circuit.exclusive_level[sustained], states[:, sustained])
    stable = attractors(circuit)
    levels = stable.min(axis=0) if len(stable) else circuit.exclusive_level / circuit.size
    return np.asarray((states >= _PRESENT * levels).all(axis=1))
