"""The pilot of one route: rounds of a small ensemble, each with a better coordinate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.coordinate import MAX_LOG_RATIO, NO_FIT, Coordinate, Steps
from switchsim.splitting.design import LEVELS, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import coordinate_of
from switchsim.splitting.rounds import Origin, Round, explore, try_out

_FITS = 2
_GUESS_SHARE = 0.5
_MARGINS = (1, 3, 8, 20)  # by which the log of the chance to arrive is taken to be less
_ENOUGH_ARRIVALS = 8
_FIRST_WEIGHT = 0.7  # just outside the core
_LIGHTEST = 1e-200
# A step should give the chance to arrive about this relative variance.
_STEP_VARIANCE = 1.0
_STEP_FACTORS = (0.25, 1.5)  # the least and the most, from one round to the next
_PARTS = 8  # of the way, in each of which that is measured
_NEGLIGIBLE = 1e-3  # of the probability to arrive in time, as the weight of a walker
_SPREADS = 32  # the user's coordinate is first taken to span so many of its standard deviations

# Times, in units of the relaxation time.
_FIRST_STEP = 1 / 24
_SHORTEST_STEP = 1 / 512
_LONGEST_STEP = 1 / 8
_PATIENCE = 10  # of the discount in the fit


class Effort(NamedTuple):
    """How many walkers are used. Where a step has few events, fewer would save no time."""

    exploring: int  # at each level
    trial: int  # that pass each level from a basin, in the pilot
    replicate: int  # and in a replicate
    timed: int  # at each level, from the initial state


_FOR_CHEAP_STEPS = Effort(exploring=8, trial=256, replicate=512, timed=32)
_FOR_DEAR_STEPS = Effort(exploring=3, trial=80, replicate=80, timed=6)
_DEAR_STEP = 1000  # events


def find_route(
    dynamics: Dynamics, origin: Origin, target: int, expression: str | None
) -> tuple[Route, Round] | None:
    """A route with the round that measured it, or None if no walker arrived."""
    effort = _effort(origin, _FIRST_STEP * origin.relaxation)
    route, coordinate = _first_route(dynamics, origin, target, expression)
    latest = explore(dynamics, origin, route, coordinate, effort.exploring)
    if not latest.has_arrived:
        return None
    steps = latest.steps
    log_chance = latest.log_chance
    for _ in range(_FITS):
        better = coordinate
        if expression is None:
            start = np.interp(coordinate(steps.before), route.levels, log_chance)
            patience = _PATIENCE * origin.relaxation
            better = coordinate.refitted(steps, start, dynamics.relevant, patience)
            if origin.time:
                better = better.blended(_GUESS_SHARE, -log_chance[0])
        levels = _levels(origin, better, float(np.median(better(latest.last_states))))
        if expression is None:
            expected = levels - levels[-1]
        else:
            expected = np.interp(levels, route.levels, log_chance)
        step = _better_step(origin, route.step, latest.steps, better, levels, expected)
        proposed = replace(route, fit=better.fit, levels=levels, step=step)
        if origin.basin:
            trial = _trial(
                dynamics, origin, replace(proposed, walkers=effort.trial), better, expected
            )
        else:
            trial = explore(dynamics, origin, proposed, better, effort.exploring)
        if not trial.has_arrived:
            break
        route = proposed
        coordinate = better
        latest = trial
        steps = Steps.joined([steps.some(0.5, dynamics.random), trial.steps])
        log_chance = trial.log_chance
        if expression is None:
            # The fit and the count are about equally good.
            log_chance = (log_chance + levels - levels[-1]) / 2

    if origin.basin:
        return replace(route, least_weight=_weights(log_chance), walkers=effort.replicate), latest
    least = np.full(LEVELS + 1, _NEGLIGIBLE * latest.passing[-1])
    return replace(route, least_weight=least, walkers=effort.timed), latest


def _trial(
    dynamics: Dynamics, origin: Origin, route: Route, coordinate: Coordinate, expected: Floats
) -> Round:
    """Where the way is steeper than expected, few walkers arrive. Then more are split."""
    for margin in _MARGINS:
        log_chance = expected + np.linspace(-margin, 0, LEVELS)
        trial = try_out(
            dynamics, origin, replace(route, least_weight=_weights(log_chance)), coordinate
        )
        if trial.arrivals.count >= _ENOUGH_ARRIVALS:
            break
    return trial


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


def _better_step(
    origin: Origin,
    step: float,
    steps: Steps,
    coordinate: Coordinate,
    levels: Floats,
    log_chance: Floats,
) -> float:
    """Walkers must not climb far between two resamplings, on the steepest part of the way."""
    scores = coordinate(steps.before)
    change = np.interp(coordinate(steps.after), levels, log_chance)
    change -= np.interp(scores, levels, log_chance)
    squares = np.expm1(np.minimum(change, MAX_LOG_RATIO)) ** 2
    part = np.searchsorted(levels, scores) * _PARTS // (LEVELS + 1)
    variances = np.bincount(part, squares) / np.maximum(np.bincount(part), 1)
    least, most = _STEP_FACTORS
    factor = _STEP_VARIANCE / max(variances.max(), _STEP_VARIANCE / most)
    return _allowed_step(origin, step * max(factor, least))


def _weights(log_chance: Floats) -> Floats:
    """Those at which about as many walkers pass each level as any other."""
    return np.append(1.0, np.clip(_FIRST_WEIGHT * np.exp(log_chance[0] - log_chance), _LIGHTEST, 1))
