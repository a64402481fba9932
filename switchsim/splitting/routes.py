"""The pilot of one route: rounds of a small ensemble, each with a better coordinate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.coordinate import NO_FIT, Coordinate, Steps
from switchsim.splitting.design import LEVELS, SOURCE_TIME, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import coordinate_of
from switchsim.splitting.rounds import Origin, Round, run_round

_FITS = 2
_LIGHTEST = 1e-200
# A step should change the log of the chance to arrive by about this much, squared.
_STEP_VARIANCE = 0.6
_MAX_STEP_CHANGE = 4
_NEGLIGIBLE = 1e-3  # of the probability to arrive in time, as the weight of a walker
_SPREADS = 32  # the user's coordinate is first taken to span so many of its standard deviations

# Times, in units of the relaxation time.
_FIRST_STEP = 1 / 24
_SHORTEST_STEP = 1 / 512
_LONGEST_STEP = 1 / 8
_PATIENCE = 10  # of the discount in the fit


class Effort(NamedTuple):
    """How many walkers are used. Where a step has few events, fewer would save no time."""

    pilot: int  # at each level
    replicate: int  # that pass each level from a basin
    timed: int  # at each level, from the initial state


_FOR_CHEAP_STEPS = Effort(pilot=8, replicate=256, timed=16)
_FOR_DEAR_STEPS = Effort(pilot=3, replicate=48, timed=4)
_DEAR_STEP = 1000  # events


def find_route(
    dynamics: Dynamics, origin: Origin, target: int, expression: str | None
) -> tuple[Route, Round] | None:
    """A route with the round that measured it, or None if no walker arrived."""
    effort = _effort(origin, _FIRST_STEP * origin.relaxation)
    route, coordinate = _first_route(dynamics, origin, target, expression)
    latest = run_round(dynamics, origin, route, coordinate, effort.pilot)
    if not latest.has_arrived:
        return None
    steps = latest.steps
    for _ in range(_FITS if expression is None else 1):
        better = coordinate
        if expression is None:
            start = latest.log_chance(route.levels, coordinate(steps.before))
            patience = _PATIENCE * origin.relaxation
            better = coordinate.refitted(steps, start, dynamics.relevant, patience)
        top = np.median(better(latest.last_states))
        proposed = replace(
            route,
            fit=better.fit,
            levels=_levels(origin, better, float(top)),
            step=_better_step(origin, route, coordinate, latest),
        )
        trial = run_round(dynamics, origin, proposed, better, effort.pilot)
        if not trial.has_arrived:
            break
        route = proposed
        coordinate = better
        latest = trial
        steps = Steps.joined([steps.some(0.5, dynamics.random), trial.steps])
    return _calibrated(origin, route, latest, effort), latest


def _effort(origin: Origin, step: float) -> Effort:
    return _FOR_DEAR_STEPS if origin.event_rate * step > _DEAR_STEP else _FOR_CHEAP_STEPS


def _first_route(
    dynamics: Dynamics, origin: Origin, target: int, expression: str | None
) -> tuple[Route, Coordinate]:
    coordinate = coordinate_of(dynamics, target, NO_FIT)
    sign = 1.0
    top = 0.0
    if expression is not None:
        guesses = coordinate(origin.states)
        scores = coordinate_of(dynamics, target, NO_FIT, expression)(origin.states)
        if np.sum((guesses - guesses.mean()) * (scores - scores.mean())) < 0:
            sign = -1.0
        coordinate = coordinate_of(dynamics, target, NO_FIT, expression, sign)
        top = float(np.max(sign * scores) + _SPREADS * (scores.std() or 1))
    route = Route(
        basin=origin.index,
        target=target,
        step=_allowed_step(origin, _FIRST_STEP * origin.relaxation),
        sign=sign,
        fit=NO_FIT,
        levels=_levels(origin, coordinate, top),
        least_weight=np.full(LEVELS + 1, _LIGHTEST),
        walkers=0,
        followed=0,
    )
    return route, coordinate


def _levels(origin: Origin, coordinate: Coordinate, top: float) -> Floats:
    """Evenly spaced. Half of a basin's cells are below the first, and few of a time course's."""
    bottom = float(np.quantile(coordinate(origin.states), 0.5 if origin.basin else 0.05))
    return np.linspace(bottom, max(top, bottom), LEVELS)


def _allowed_step(origin: Origin, step: float) -> float:
    one_event = 1 / origin.event_rate if origin.event_rate else np.inf
    shortest = max(_SHORTEST_STEP * origin.relaxation, one_event / 2)
    return float(min(max(step, shortest), _LONGEST_STEP * origin.relaxation))


def _better_step(origin: Origin, route: Route, coordinate: Coordinate, latest: Round) -> float:
    """Walkers must not climb far between two resamplings, on the steepest part of the way."""
    scores = coordinate(latest.steps.before)
    before = latest.log_chance(route.levels, scores)
    after = latest.log_chance(route.levels, coordinate(latest.steps.after))
    quarter = np.searchsorted(route.levels, scores) * 4 // (LEVELS + 1)
    variances = np.bincount(quarter, (after - before) ** 2) / np.maximum(np.bincount(quarter), 1)
    factor = _STEP_VARIANCE / max(variances.max(), _STEP_VARIANCE / _MAX_STEP_CHANGE)
    return _allowed_step(origin, route.step * max(factor, 1 / _MAX_STEP_CHANGE))


def _calibrated(origin: Origin, route: Route, latest: Round, effort: Effort) -> Route:
    """With the weights at which as many walkers pass each level as any other."""
    if origin.basin is None:
        least = np.full(LEVELS + 1, _NEGLIGIBLE * latest.passing[-1])
        return replace(route, least_weight=least, walkers=effort.timed)
    beyond = latest.passing[:-1] * SOURCE_TIME * origin.relaxation
    least = np.minimum(np.append(1.0, beyond), 1)
    return replace(route, least_weight=least, walkers=effort.replicate)
