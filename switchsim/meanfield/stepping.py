"""Taking a bounded number of steps with one of SciPy's ODE solvers.

`solve_ivp` keeps every step of a long run in memory, cannot be interrupted, and goes on past values
that are not finite.
"""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np
from scipy.integrate import BDF, LSODA, DenseOutput

from switchsim.arrays import Floats

TOLERANCE = 1e-10
STEPS_AT_ONCE = 1000
_FIRST_STEP_LIFETIMES = 2  # of the quickest species: enough for LSODA to notice that it is stiff
_LEAST_FIRST_STEP = 1e-150

# Before SciPy 1.17, LSODA keeps its state in globals, so one solver must finish before the next.
_SOLVER = threading.Lock()


class System(Protocol):
    """Equations as a solver sees them."""

    def slope(self, time: float, values: Floats, /) -> Floats: ...

    def jacobian(self, time: float, values: Floats, /) -> Floats: ...


class Ending(Enum):
    """Why no more steps were taken."""

    ARRIVED = auto()
    OUT_OF_STEPS = auto()
    FAILED = auto()
    CUT = auto()  # by the watch


class Settings(NamedTuple):
    absolute_tolerance: Floats
    longest_step: float
    solver: type[LSODA] | type[BDF] = LSODA
    max_steps: int = STEPS_AT_ONCE
    may_start_stiff: bool = False


class Stretch(NamedTuple):
    """A solution over some of the solver's steps."""

    times: Floats  # where the steps begin and end
    states: Floats  # the recorded species then, as [time, species]
    at: Callable[[Floats], Floats]  # the same at any times


class Cut(NamedTuple):
    """Where within a step to stop. At its beginning, the step is dropped."""

    time: float
    values: Floats


Watch = Callable[[DenseOutput, Floats], Cut | None]  # sees each step, and the values at its end


@dataclass(eq=False)
class Steps:
    """Those taken so far. It begins with one time, and the values then."""

    times: list[float]
    values: Floats  # at the last of the times
    pieces: list[DenseOutput] = field(default_factory=list)
    were_explicit: bool = True  # no solver has asked for the Jacobian

    def take(
        self, system: System, end: float, settings: Settings, watch: Watch | None = None
    ) -> Ending:
        """Start a solver afresh, and add a bounded number of its steps."""
        with _SOLVER, np.errstate(all="ignore"), warnings.catch_warnings():
            # The caller reports a failure.
            warnings.filterwarnings("ignore", "lsoda|Diagonal number")
            span = end - self.times[-1]
            first_step = (
                self._first_step(system, span, settings) if settings.may_start_stiff else None
            )
            solver = settings.solver(  # type: ignore[call-overload]  # BDF's stub wants one atol
                system.slope,
                self.times[-1],
                self.values,
                end,
                first_step=first_step,
                max_step=settings.longest_step,
                rtol=TOLERANCE,
                atol=settings.absolute_tolerance,
                jac=system.jacobian,
            )
            for _ in range(settings.max_steps):
                try:
                    solver.step()
                except ValueError:  # BDF's linear algebra refuses what is not finite
                    return Ending.FAILED
                self.were_explicit &= solver.njev == 0
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    return Ending.FAILED
                if solver.t > self.times[-1]:
                    piece = solver.dense_output()
                    cut = watch(piece, solver.y) if watch else None
                    if cut is not None:
                        self._add(cut.time, piece, cut.values)
                        return Ending.CUT
                    self._add(solver.t, piece, solver.y)
                if solver.status == "finished":
                    return Ending.ARRIVED
        return Ending.OUT_OF_STEPS

    def _first_step(self, system: System, span: float, settings: Settings) -> float:
        """As LSODA chooses it, but not so long that its explicit start would fail."""
        time = self.times[-1]
        allowed = settings.absolute_tolerance + TOLERANCE * abs(self.values)
        speed = (abs(system.slope(time, self.values)) / allowed).max()
        decay = abs(np.diag(system.jacobian(time, self.values))).max()
        root = np.sqrt(TOLERANCE)
        rate = np.nanmax([1 / (root * span), root * speed, decay / _FIRST_STEP_LIFETIMES])
        return min(max(float(1 / rate), _LEAST_FIRST_STEP), span)

    def _add(self, time: float, piece: DenseOutput, values: Floats) -> None:
        if time > self.times[-1]:
            self.times.append(time)
            self.pieces.append(piece)
            self.values = values
