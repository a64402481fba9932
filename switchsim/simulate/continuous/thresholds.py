"""The thresholds of laws and triggers, at each of which the solver of a network's ODE stops."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.thresholds import (
    Threshold,
    moves_smoothly,
    of_comparison,
    thresholds_in,
)
from switchsim.expressions.tree import Call, names_in
from switchsim.kernels._thresholds import ThresholdScanner
from switchsim.kernels.compile.thresholds import tabulate_thresholds
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.simulate.continuous.passages import Passage

_SOLVER_ERROR = 5e-10  # relative; a law's threshold is a band that wide
# How far an input is shifted to see what its rounding does: a share of it, and of its last move.
_SHIFT_OF_SIZE = 1e-13
_SHIFT_OF_MOVE = 4


class _Equality(NamedTuple):
    """One in a trigger, which holds for an instant. Thresholds are given by their numbers."""

    flag: int  # the place in the state of the variable that says that it has just held
    own: int
    inner: list[int]  # where the difference of its sides jumps, or has a corner
    reads: list[int]  # the inputs that move


class StageThresholds:
    """One worker's. A point has the amounts, the variables and the time."""

    def __init__(self, network: Network, flags: Mapping[Call, int]) -> None:
        """`flags` has the place in the state of each equality's variable."""
        self.network = network
        reacting = network.reacting
        moving = reacting | {TIME}
        inputs = [*network.counted, *network.variables, TIME]
        numbers: dict[Threshold, int] = {}

        def number(threshold: Threshold) -> int:
            return numbers.setdefault(threshold, len(numbers))

        for event in network.events:
            for threshold in thresholds_in(event.trigger, reacting, is_truth=True):
                number(threshold)
        self._equalities = []
        for comparison, flag in flags.items():
            own = of_comparison(comparison)
            if moves_smoothly(own.value, moving):  # or else it holds for a while, if at all
                inner = list(map(number, thresholds_in(own.value, moving)))
                reads = [inputs.index(name) for name in names_in(own.value) if name in moving]
                self._equalities.append(_Equality(flag, number(own), inner, reads))
        self._is_rounding = np.array([threshold.is_rounding for threshold in numbers])

        of_laws = (x for one in network.reactions for x in thresholds_in(one.law, reacting))
        banded = list(dict.fromkeys(of_laws))
        self.is_empty = not (numbers or banded)
        arrays = tabulate_thresholds(inputs, reacting, list(numbers), banded)
        self.scanner = ThresholdScanner(arrays, _SOLVER_ERROR)

    def flags_to_set(self, passage: Passage) -> Iterator[int]:
        """Those of the equalities whose sides meet there, as they would without rounding."""
        if not self._equalities:
            return
        ends = np.array([passage.before, passage.after])
        values = self.scanner.values(ends)[:, : len(self._is_rounding)]
        before, after = np.where(self._is_rounding, np.floor(values), np.sign(values))
        for equality in self._equalities:
            if (before != after)[equality.inner].any():
                meets = any(self._is_nearly_equal(equality, end, ends) for end in ends)
            else:
                meets = before[equality.own] != after[equality.own]
            if meets:
                yield equality.flag

    def _is_nearly_equal(self, equality: _Equality, point: Floats, ends: Floats) -> bool:
        """Beside a jump, as mod(X, 10) and 0 are. Of two shifts, one leads away from the jump."""
        shifts = _SHIFT_OF_SIZE * abs(point) + _SHIFT_OF_MOVE * abs(ends[1] - ends[0])
        difference = self.scanner.values(point[None])[0, equality.own]
        slack = 0.0
        for read in equality.reads:
            shifted = np.array([point, point])
            shifted[:, read] += [-shifts[read], shifts[read]]
            slack += abs(self.scanner.values(shifted)[:, equality.own] - difference).min()
        return bool(abs(difference) <= slack)
