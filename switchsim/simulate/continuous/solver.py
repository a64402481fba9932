"""Solving a network's rate equations a stretch at a time, from nothing but a trajectory's slot.

A stretch ends where something may jump, or after a bounded number of steps. So a solution does not
depend on chunks, workers or resuming.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import BDF, LSODA

from switchsim.arrays import Floats, Ints
from switchsim.errors import RunError
from switchsim.kernels._equations import EquationKernel
from switchsim.kernels.compile.equations import tabulate_equations
from switchsim.meanfield.stepping import STEPS_AT_ONCE, Ending, Settings, Stretch
from switchsim.model.network.reactions import Network
from switchsim.simulate.continuous.problem import Problem
from switchsim.simulate.continuous.thresholds import StageThresholds


class _Attempt(NamedTuple):
    """A way to solve. Each absolute tolerance is a share of the greatest amount so far."""

    solver: type[LSODA] | type[BDF]
    of_own: float  # that of the species itself
    of_any: float  # that of any species


# A strict tolerance follows a species down to 1e-20 of its peak, but cannot pass a jump in a law.
# Only the last two bear with a species that holds nothing but rounding errors. SciPy's BDF takes
# ten times as long over a step as LSODA, but gets that going when it has missed a stiffness.
_STRICT_SHARE = 1e-30
_LOOSE_SHARE = 1e-13
_ROUNDING = 1e-16
_ATTEMPTS = (
    _Attempt(LSODA, _STRICT_SHARE, 0),
    _Attempt(BDF, _STRICT_SHARE, 0),
    _Attempt(LSODA, _LOOSE_SHARE, 0),
    _Attempt(BDF, _LOOSE_SHARE, 0),
    _Attempt(LSODA, _LOOSE_SHARE, _ROUNDING),
    _Attempt(BDF, _LOOSE_SHARE, _ROUNDING),
)
_MAX_STEPS = {LSODA: STEPS_AT_ONCE, BDF: STEPS_AT_ONCE // 10}
_STRICT = 0
_LOOSE = 2
_LOOSEST = 4
_LEAST_TOLERANCE = 1e-150  # its square is still a number

# In steps that the rest of the run would take at the present pace.
_SLOW = 1e6
_HOPELESS = 1e8
_STEPS_PER_VERDICT = 10_000
_STEPS_PER_START = 50  # what starting a solver costs

_THRESHOLD_STEPS = 256  # at least, in a run: a polynomial would be solved in a few long steps


def memory_layout(species: int) -> np.dtype[np.void]:
    """What the solver keeps at the end of a slot."""
    return np.dtype(
        [
            ("peak", "f8", (species,)),  # the greatest size of each recorded species so far
            ("least", "f8"),  # the size of the smallest species at the start
            ("attempt", "i8"),  # with which the next stretch begins
            ("cost", "i8"),  # in steps, since the last verdict on the pace
            ("since", "f8"),  # the time of that verdict
            ("headway", "f8"),  # the time that was gained before it
            ("was_hopeless", "i8"),
        ]
    )


class NetworkSolver:
    """One worker's. The kernel must have `memory_layout` for its own words."""

    def __init__(
        self, kernel: EquationKernel, networks: Sequence[Network], end: float, longest_step: float
    ) -> None:
        self._kernel = kernel
        tables = tabulate_equations(tuple(networks))
        self._stages = [StageThresholds(stage.network, stage.flags) for stage in tables]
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

    def stretch(self, slot: Ints, until: float) -> tuple[int, list[float], Stretch]:
        """The stage, the variables, and the solution from the slot's time on.

        Raises `RunError` at an impasse.
        """
        memory = self._memory(slot)
        problem = Problem(self._kernel, self._stages, slot, until)
        peaks = memory["peak"]
        np.fmax(peaks, abs(problem.recorded), out=peaks)  # an output may be undefined
        memory["least"] = memory["least"] or problem.least_size(self._end)
        if memory["cost"] >= _STEPS_PER_VERDICT:
            self._judge_pace(memory, problem)

        longest = self._longest_step
        if not problem.thresholds.is_empty:
            longest = min(longest, self._end / _THRESHOLD_STEPS)
        for number in range(memory["attempt"], len(_ATTEMPTS)):
            attempt = _ATTEMPTS[number]
            tolerance = _tolerance(attempt, problem, memory)
            max_steps = _MAX_STEPS[attempt.solver]
            settings = Settings(tolerance, longest, attempt.solver, max_steps, may_start_stiff=True)
            steps, ending = problem.solve(settings)
            if steps.pieces:
                break
        else:
            raise RunError(problem.stall_text(peaks, self._end))

        stretch = problem.stretch(steps)
        if problem.passage:
            for flag in problem.thresholds.flags_to_set(problem.passage):
                self._kernel.set_flag(slot, flag)
        np.fmax(peaks, np.fmax.reduce(abs(stretch.states)), out=peaks)
        is_full = ending is Ending.OUT_OF_STEPS
        memory["cost"] += STEPS_AT_ONCE if is_full else len(steps.pieces) + _STEPS_PER_START
        is_slow = is_full and self._steps_ahead(max_steps, *stretch.times[[0, -1]]) > _SLOW
        is_stuck = is_full and problem.is_held_back(steps)
        memory["attempt"] = _next_attempt(number, ending, is_slow, is_stuck)
        if problem.passage and problem.enters_band(problem.passage):
            memory["attempt"] = _LOOSE
        if memory["was_hopeless"] and is_slow:
            memory["attempt"] = max(memory["attempt"], _LOOSEST)
        return problem.stage, problem.variables.tolist(), stretch

    def _steps_ahead(self, steps: int, start: float, end: float) -> float:
        """At the pace of so many between two times. It is not judged while time doubles."""
        return 0.0 if end > 2 * start else steps * (self._end - end) / (end - start)

    def _judge_pace(self, memory: np.void, problem: Problem) -> None:
        """Give up if it is hopeless twice in a row, and is not picking up."""
        headway = problem.start - memory["since"]
        ahead = self._steps_ahead(memory["cost"], memory["since"], problem.start)
        is_hopeless = ahead > _HOPELESS and headway < 2 * memory["headway"]
        if is_hopeless and memory["was_hopeless"]:
            raise RunError(problem.stall_text(memory["peak"], self._end))
        memory["was_hopeless"] = is_hopeless
        memory["headway"] = headway
        memory["since"] = problem.start
        memory["cost"] = 0


def _tolerance(attempt: _Attempt, problem: Problem, memory: np.void) -> Floats:
    """A species that has always been 0 is judged by the one that was smallest at the start."""
    peaks = memory["peak"][: len(problem.amounts)]
    own = np.append(peaks[problem.moving], 0.0)
    own[own == 0] = memory["least"]
    of_any = attempt.of_any * peaks.max(initial=0)
    floor = max(of_any, _STRICT_SHARE * memory["least"], _LEAST_TOLERANCE)
    tolerance: Floats = attempt.of_own * own + floor + problem.rounding_of_time()
    return tolerance


def _next_attempt(number: int, ending: Ending, is_slow: bool, is_stuck: bool) -> int:
    if is_stuck and _ATTEMPTS[number].solver is LSODA:
        return number + 1
    if ending is Ending.FAILED:
        return min(max(number + 1, _LOOSE), len(_ATTEMPTS) - 1)
    return _LOOSE if is_slow else _STRICT
