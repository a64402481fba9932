"""Solving a network's rate equations a stretch at a time, from nothing but a trajectory's slot.

A stretch ends where something may jump, or after a bounded number of steps. So a solution does not
depend on chunks, workers or resuming.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import BDF, LSODA, DenseOutput, OdeSolution

from switchsim import limits
from switchsim.arrays import Floats, Ints
from switchsim.errors import RunError, quote
from switchsim.kernels._equations import EquationKernel
from switchsim.kernels.compile.equation_faults import blow_up_text
from switchsim.kernels.compile.faults import _state_text as state_text
from switchsim.kernels.task import TIME
from switchsim.meanfield.stepping import (
    STEPS_AT_ONCE,
    TOLERANCE,
    Cut,
    Ending,
    Settings,
    Steps,
    Stretch,
)
from switchsim.model.network.dormant import moving_species
from switchsim.model.network.reactions import Network
from switchsim.simulate.continuous.signal_edges import signal_edges


class _Attempt(NamedTuple):
    """A way to solve. Each absolute tolerance is a share of the greatest amount so far."""

    solver: type[LSODA] | type[BDF]
    of_own: float  # that of the species itself
    of_any: float  # that of any species


# The first follows a species down to 1e-20 of its peak. It cannot pass a jump in a law, nor bear
# with a species that holds only rounding errors, so each setback brings on the next.
_ATTEMPTS = (
    _Attempt(LSODA, 1e-30, 0),
    _Attempt(LSODA, 1e-13, 0),
    _Attempt(BDF, 1e-13, 0),
    _Attempt(LSODA, 1e-13, 1e-13),
    _Attempt(BDF, 1e-13, 1e-13),
)
_LEAST_TOLERANCE = 1e-150  # its square is still a number
_ZERO_WITHIN = 100  # tolerances below 0

# In steps that the rest of the run would take at the present pace.
_SLOW = 1e6
_SETBACK = 1e7
_HOPELESS = 1e8
_STEPS_PER_VERDICT = 20_000
_STEPS_PER_START = 20  # what starting a solver costs

_THRESHOLD_STEPS = 256  # at least, in a run: a polynomial would be solved in a few long steps
_LOOKS_PER_STEP = np.arange(1, 9) / 8  # for a threshold
_LOOKS_PER_NARROWING = np.arange(1, 65) / 64
_MAX_NARROWINGS = 16
_MAX_EDGES_PER_STEP = 2
_MAX_JUDGED_EDGES = 256


def memory_layout(species: int) -> np.dtype[np.void]:
    """What the solver keeps at the end of a slot."""
    return np.dtype(
        [
            ("peak", "f8", (species,)),  # the greatest size of each recorded species so far
            ("setbacks", "i8"),
            ("cost", "i8"),  # in steps, since the last verdict on the pace
            ("since", "f8"),  # the time of that verdict
        ]
    )


class NetworkSolver:
    """One worker's. The kernel must have `memory_layout` for its own words."""

    def __init__(
        self, kernel: EquationKernel, networks: Sequence[Network], end: float, longest_step: float
    ) -> None:
        self._kernel = kernel
        self._networks = networks
        self._end = end
        self._longest_step = longest_step
        self._layout = memory_layout(len(networks[0].species))

    def peaks(self, slot: Ints) -> Floats:
        """The greatest size of each recorded species, up to the end of the last stretch."""
        peaks: Floats = self._memory(slot)["peak"]
        return peaks

    def _memory(self, slot: Ints) -> np.void:
        memory: np.void = slot[-self._layout.itemsize // slot.itemsize :].view(self._layout)[0]
        return memory

    def stretch(self, slot: Ints, until: float) -> tuple[int, Stretch]:
        """The stage, and the solution from the slot's time on. Raises `RunError` at an impasse."""
        memory = self._memory(slot)
        problem = _Problem(self._kernel, self._networks, slot, until)
        peaks = memory["peak"]
        np.fmax(peaks, abs(problem.recorded), out=peaks)  # an output may be undefined
        problem.check_size()
        if memory["cost"] >= _STEPS_PER_VERDICT:
            if self._steps_ahead(memory["cost"], memory["since"], problem.start) > _HOPELESS:
                raise RunError(problem.stall_text(peaks, self._end))
            memory["cost"] = 0
            memory["since"] = problem.start

        longest = self._longest_step
        if self._kernel.has_thresholds:
            longest = min(longest, self._end / _THRESHOLD_STEPS)
        for setbacks in range(memory["setbacks"], len(_ATTEMPTS)):
            attempt = _ATTEMPTS[setbacks]
            tolerance = problem.tolerance(attempt, peaks, self._end)
            settings = Settings(tolerance, longest, attempt.solver, may_start_stiff=True)
            steps, ending = problem.solve(settings)
            if steps.pieces:
                break
        else:
            raise RunError(problem.stall_text(peaks, self._end))

        stretch = problem.stretch(steps, ending, tolerance)
        self._kernel.note_end(slot, stretch.times[-1], steps.values)
        np.fmax(peaks, np.fmax.reduce(abs(stretch.at(stretch.times))), out=peaks)
        is_full = ending is Ending.OUT_OF_STEPS
        memory["cost"] += STEPS_AT_ONCE if is_full else len(steps.pieces) + _STEPS_PER_START
        memory["setbacks"] = self._setbacks_after(setbacks, ending, stretch)
        return problem.stage, stretch

    def _steps_ahead(self, steps: int, start: float, end: float) -> float:
        """At the pace of so many between two times. It is not judged while time doubles."""
        if end > 2 * start:
            return 0.0
        return steps * (self._end - end) / (end - start)

    def _setbacks_after(self, setbacks: int, ending: Ending, stretch: Stretch) -> int:
        ahead = self._steps_ahead(STEPS_AT_ONCE, stretch.times[0], stretch.times[-1])
        is_full = ending is Ending.OUT_OF_STEPS
        if ending is Ending.FAILED or (is_full and ahead > _SETBACK):
            is_last = setbacks + 1 == len(_ATTEMPTS)
            return setbacks - 1 if is_last else setbacks + 1
        return int(is_full and ahead > _SLOW)


class _Problem:
    """The equations from one time until the next stop.

    The solver counts time from the start, so that it can follow a quick response to a late event.
    Its values are the amounts that can move, and one that stays 0, in case none can.
    """

    def __init__(
        self, kernel: EquationKernel, networks: Sequence[Network], slot: Ints, until: float
    ) -> None:
        self._kernel = kernel
        self.start = float(slot.view(np.float64)[TIME])
        self.stage, state, stop = kernel.open(slot, until)
        network = self._network = networks[self.stage]
        self.recorded = state[: len(network.species)]
        self._amounts = state[: len(network.counted)]
        self._variables = state[len(network.species) :][: len(network.variables)]
        self._state = [*self.recorded.tolist(), *self._variables.tolist()]
        named = dict(zip([*network.species, *network.variables], self._state, strict=True))

        self._moving = moving_species(network, named)
        self._values = np.append(self._amounts[self._moving], 0.0)
        kernel.let_move(self._moving)
        self.slope = kernel.slope

        edges = signal_edges(network, named, self.start, stop)
        self._stop = float(edges[-1])
        self._edges = edges[1:] - self.start
        self._has_overshot = False

    def jacobian(self, elapsed: float, values: Floats) -> Floats:
        amounts = self._amounts.copy()
        amounts[self._moving] = values[:-1]
        time = min(self.start + elapsed, math.nextafter(self._stop, 0))
        whole = self._network.vector_field().jacobian(amounts, time, self._variables)
        matrix = np.zeros((len(values), len(values)))
        matrix[:-1, :-1] = whole[np.ix_(self._moving, self._moving)]
        return matrix

    def check_size(self) -> None:
        sizes = abs(self._amounts)
        if sizes.max(initial=0) > limits.MAGNITUDE:
            name = self._network.counted[sizes.argmax()]
            raise RunError(blow_up_text(self._network, name, self.start, self._state))

    def tolerance(self, attempt: _Attempt, peaks: Floats, duration: float) -> Floats:
        """A species that has always been 0 is judged by the smallest that has not."""
        of_amounts = peaks[: len(self._amounts)]
        sizes = of_amounts[of_amounts > 0]
        if not sizes.size:
            sizes = abs(self.slope(0.0, self._values)) * duration
            sizes = sizes[sizes > 0] if (sizes > 0).any() else np.ones(1)
        own = np.append(peaks[self._moving], 0.0)
        own[own == 0] = sizes.min()
        of_any = max(attempt.of_any * sizes.max(), _LEAST_TOLERANCE)
        return attempt.of_own * own + of_any + self._rounding_of_time()

    def _rounding_of_time(self) -> Floats | float:
        """The error that matters to a species which a signal wakes, since time comes in steps.

        A rate with the slope s makes s t^2 by the time t, and is then known to one ulp in t.
        """
        if not self._network.signals:
            return 0.0
        elapsed = np.append(0.0, self._edges[:_MAX_JUDGED_EDGES])
        slopes = np.array([self.slope(time, self._values) for time in elapsed])
        change = np.nan_to_num(abs(np.diff(slopes, axis=0)))
        ulp = np.spacing(self.start + elapsed[1:])
        share = np.minimum(ulp / TOLERANCE / np.maximum(np.diff(elapsed), ulp), 1)
        return np.asarray((change * (ulp * share)[:, None]).max(axis=0))

    def solve(self, settings: Settings) -> tuple[Steps, Ending]:
        steps = Steps([0.0], self._values)
        bound = self._edges[-1]
        while len(steps.pieces) < STEPS_AT_ONCE:
            self._has_overshot = False
            ending = steps.take(self, bound, settings, self._watch)
            if self._has_overshot:
                next_edge = np.searchsorted(self._edges, steps.times[-1], side="right")
                bound = self._edges[next_edge + _MAX_EDGES_PER_STEP - 1]
            elif ending is Ending.ARRIVED and bound < self._edges[-1]:
                bound = self._edges[-1]
            else:
                return steps, ending
        return steps, Ending.OUT_OF_STEPS

    def _watch(self, piece: DenseOutput, values: Floats) -> Cut | None:
        """A step that may have passed over a pulse is dropped. One past a threshold is cut."""
        assert piece.t_old is not None
        if len(self._edges) > _MAX_EDGES_PER_STEP:
            before, after = np.searchsorted(self._edges, (piece.t_old, piece.t), side="right")
            if after - before > _MAX_EDGES_PER_STEP:
                self._has_overshot = True
                return Cut(piece.t_old, values)
        if self._kernel.has_thresholds and (passage := self._passage(piece, values)):
            return passage
        return Cut(piece.t, values) if abs(values).max() > limits.MAGNITUDE else None

    def _passage(self, piece: DenseOutput, at_end: Floats) -> Cut | None:
        """The first time in a step that is past a threshold, to the last digits."""
        assert piece.t_old is not None
        before = piece.t_old
        after = piece.t
        passage = None
        shares = _LOOKS_PER_STEP
        for _ in range(_MAX_NARROWINGS):
            looks = np.minimum(before + (after - before) * shares, after)
            looks[-1] = after
            values = piece(looks).T
            values[-1] = passage.values if passage else at_end  # to the last bit
            row = self._kernel.first_past_threshold(self._time_at(looks), values, bool(passage))
            if row < 0:
                break
            before = looks[row - 1] if row else before
            after = float(looks[row])
            passage = Cut(after, values[row])
            if after <= math.nextafter(before, math.inf):
                break
            shares = _LOOKS_PER_NARROWING
        return passage

    def _time_at(self, elapsed: Floats) -> Floats:
        """The run's own time, which moves on by at least one number, and lands on the stop."""
        times = np.clip(self.start + elapsed, math.nextafter(self.start, math.inf), self._stop)
        return np.where(elapsed >= self._edges[-1], self._stop, times)

    def stretch(self, steps: Steps, ending: Ending, tolerance: Floats) -> Stretch:
        solution = OdeSolution(steps.times, steps.pieces)
        times = np.unique([self.start, *self._time_at(np.array(steps.times[1:]))])

        def at(wanted: Floats) -> Floats:
            values = solution(np.minimum(wanted - self.start, steps.times[-1])).T
            is_end = wanted >= times[-1]
            values[is_end] = steps.values
            is_zero = (values < 0) & (values > -_ZERO_WITHIN * tolerance)
            if ending is Ending.CUT:  # perhaps at a threshold of 0
                is_zero[is_end] = False
            values[is_zero] = 0
            states = np.tile(self.recorded, (len(wanted), 1))
            states[:, self._moving] = values[:, :-1]
            self._kernel.fill_outputs(wanted, states)
            return states

        return Stretch(times, at)

    def stall_text(self, peaks: Floats, end: float) -> str:
        """Why the solution gets no further."""
        if self._kernel.law_fault:
            return self._kernel.law_fault
        network = self._network
        speeds = abs(self.slope(0.0, self._values)[:-1])
        relative = speeds / np.maximum(peaks[self._moving], _LEAST_TOLERANCE)
        quickest = [network.counted[self._moving[relative.argmax()]]] if speeds.any() else []
        where = f", where {quote(quickest[0])} changes most quickly" if quickest else ""
        causes = "a law that blows up or that switches to and fro"
        if network.events:
            causes += ", or for events that come ever closer"
        return (
            f"the ODE solver makes next to no headway from time {self.start:.9g} towards {end:g}"
            f"{where}, with {state_text(network, self._state, quickest)}; look for {causes}, "
            "or shorten run.time"
        )
