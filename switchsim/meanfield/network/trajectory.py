"""Where the rate equations lead from the initial state, within a bounded number of steps."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import LSODA

from switchsim.arrays import Floats
from switchsim.meanfield.network.system import System

Ending = Literal["settles", "oscillates", "grows", "goes negative", "undefined", "unknown"]

_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-9  # of the system's unit, as is the next
_NEGATIVE = -1e-3
_HORIZON = 1e40
_SETTLED = 1e-4  # the relative change while time grows tenfold, or between two checks
_RESTFUL_DECADES = 3  # one may pass between a fast process and a slow one
_MAX_GROWTH = 1e15  # times the largest initial amount, or the unit
_STEPS_BETWEEN_CHECKS = 500
_MIN_CYCLES = 2
_SUSTAINED = 2e-3  # the relative change in a cycle's height that still counts as none
_MIN_AMPLITUDE = 1e-3  # relative; the solver's own errors are smaller


@dataclass(frozen=True, eq=False)
class Trajectory:
    ending: Ending
    times: Floats
    states: Floats  # [time, moving species]
    species: int | None = None  # the one that grows or goes negative
    period: float | None = None


def trajectory(system: System, max_steps: int) -> Trajectory:
    times = [0.0]
    states = [system.initial]

    def ended(ending: Ending, species: int | None = None) -> Trajectory:
        return Trajectory(ending, np.array(times), np.array(states), species)

    drift = system.drift(system.initial)
    if not np.isfinite(drift).all():
        return ended("undefined")
    if not drift.any():
        return ended("settles")
    fastest = max(
        abs(system.jacobian(system.initial)).max(), abs(drift).max() / system.unit / _MAX_GROWTH
    )
    ceiling = _MAX_GROWTH * max(system.unit, system.initial.max())
    compared = 0  # the step with which the state is next compared
    restful_decades = 0
    solver = LSODA(
        lambda _, x: system.drift(x),
        0.0,
        system.initial,
        _HORIZON / fastest,
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE * system.unit,
        jac=lambda _, x: system.jacobian(x),
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a failure shows in the status
        while len(times) <= max_steps and solver.status == "running":
            solver.step()
            x = solver.y
            if not np.isfinite(x).all():
                return ended("undefined")
            times.append(solver.t)
            states.append(x)
            if x.max() > ceiling:
                return ended("grows", int(x.argmax()))
            if x.min() < _NEGATIVE * system.unit - _RELATIVE_TOLERANCE * x.max():
                return ended("goes negative", int(x.argmin()))
            if solver.t >= 10 * times[compared]:
                is_at_rest = _is_at_rest(system, states[compared:])
                restful_decades = restful_decades + 1 if is_at_rest else 0
                if restful_decades == _RESTFUL_DECADES:
                    return ended("settles")
                compared = len(times) - 1
            if len(times) % _STEPS_BETWEEN_CHECKS == 0:
                # About a stable focus, the solver may keep to short steps for ever.
                if _is_at_rest(system, states[-_STEPS_BETWEEN_CHECKS:]):
                    return ended("settles")
                so_far = ended("oscillates")
                period = _period(so_far.times, so_far.states / system.unit)
                if period:
                    return Trajectory("oscillates", so_far.times, so_far.states, period=period)
    is_at_rest = solver.status == "finished" and _is_at_rest(system, states[-2:])
    return ended("settles" if is_at_rest else "unknown")


def _is_at_rest(system: System, states: Sequence[Floats]) -> bool:
    """Whether they hardly differ, and not just because little time has passed."""
    x = states[-1]
    unresolved = np.full(system.size, 10 * _ABSOLUTE_TOLERANCE * system.unit / _SETTLED)
    if np.any(np.ptp(states, axis=0) > _SETTLED * (x + unresolved)):
        return False
    return bool(system.linearised(x[None], unresolved).error[0] <= _SETTLED)


def _period(times: Floats, states: Floats) -> float | None:
    """That of the last few cycles, if they are alike."""
    recent = len(times) // 3
    times = times[recent:]
    states = states[recent:]
    swings = np.ptp(states, axis=0) / (states.max(axis=0) + _ABSOLUTE_TOLERANCE / _MIN_AMPLITUDE**2)
    if swings.max() < _MIN_AMPLITUDE:
        return None
    levels = states[:, swings.argmax()]
    above = levels - (levels.max() + levels.min()) / 2
    rises = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
    if len(rises) <= _MIN_CYCLES:
        return None
    shares = above[rises] / (above[rises] - above[rises + 1])
    crossings = times[rises] + shares * np.diff(times)[rises]
    first = np.ptp(levels[rises[0] : rises[1]])
    last = np.ptp(levels[rises[-2] : rises[-1]])
    periods = np.diff(crossings)
    if abs(last / first - 1) > _SUSTAINED or abs(periods[-1] / periods[0] - 1) > 10 * _SUSTAINED:
        return None
    return float(periods.mean())
