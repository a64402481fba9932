"""Capture losses: an experiment detects only some of a cell's molecules."""

from numbers import Real

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.errors import InputError, quote
from switchsim.kernels._capture import thin
from switchsim.model.network.reactions import Network

_POOL_WORDS = 4


def checked_capture(capture: object, table: str, view: PointView) -> float:
    """The probability of detection, if it is one and this table has molecules to lose."""
    if isinstance(capture, bool) or not isinstance(capture, Real) or not 0 <= float(capture) <= 1:
        raise InputError(
            f"--capture {quote(capture)}: is not a probability; give 0 to 1, as in 0.1 for 10%"
        )
    if table != "cells":
        raise InputError(f"--capture applies only to the table cells; leave it out for {table}")
    if not view.traits.discrete:
        raise InputError(
            f"{view.result.name}: --capture needs counts of molecules, and this run has real "
            'values; leave it out, or run reactions with method = "ssa"'
        )
    return float(capture)


class Capture:
    """The losses at one sweep point.

    A cell's depend on the seed, the point, its trajectory and the snapshot's time alone. So they
    are the same in a shard as in the whole, and whatever else is recorded or exported.
    """

    def __init__(self, view: PointView, probability: float) -> None:
        self._probability = probability
        model = view.model
        uncounted = {
            *model.outputs,
            *(model.fractional_inputs if isinstance(model, Network) else ()),
        }
        self._counted = [at for at, name in enumerate(view.species) if name not in uncounted]
        times = np.array(view.recording.snapshots or [view.recording.time or np.inf], "<f8")
        pools = []
        for halves in times.view("<u4").reshape(-1, 2).tolist():
            key = (view.point.index, *halves, 0)  # longer than that of any trajectory or clone
            sequence = np.random.SeedSequence(view.result.seed, spawn_key=key)
            pools.append(sequence.generate_state(_POOL_WORDS))
        self._pools = np.array(pools, np.uint32)

    def detected(self, states: Floats, trajectories: Ints, snapshots: Ints) -> Floats:
        """What is seen of states [row, species]. Outputs and fractional inputs stay as they are."""
        counts = np.ascontiguousarray(states[:, self._counted])
        thin(counts, self._probability, self._pools[snapshots], trajectories)
        seen = states.copy()
        seen[:, self._counted] = counts
        return seen
