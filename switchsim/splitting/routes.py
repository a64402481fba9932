"""The pilot of one route: rounds of a small ensemble, each with a better coordinate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.coordinate import MAX_LOG_RATIO, NO_FIT, Coordinate, Steps
from switchsim.splitting.design import LEVELS, Route
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.ensemble import Arrivals, coordinate_of
from switchsim.splitting.rounds import LIGHTEST, Origin, Round, explore, try_out

_ROUNDS = 2  # after the first
_LEAST_LAST_CHANCE = 0.05  # of arriving from the last level, beyond which nothing is split
_GUESS_SHARE = 0.5  # of the coordinate, on a route from the initial state
_MARGINS = (1, 3, 8, 20)  # by which the log of the chance to arrive is taken to be less
_ENOUGH_ARRIVALS = 8
_FIRST_WEIGHT = 0.5  # just outside the core
# A step should give the chance to arrive about this relative variance.
_STEP_VARIANCE = 1.0
_STEP_FACTORS = (0.25, 1.5)  # the least and the most, from one round to the next
_PARTS = 8  # of the way, in each of which that is measured
_MAX_THINNING = 4
_NEGLIGIBLE = 1e-3  # of the probability to arrive in time, as the weight of a walker
_SPREADS = 32  # the user's coordinate is first taken to span so many of its standard deviations

# Times, in units of the relaxation time.
_FIRST_STEP = 1 / 24
_SHORTEST_STEP = 1 / 512
_LONGEST_STEP = 1 / 8
_PATIENCE = 10  # of the discount in the fit

# Numbers of walkers, where a step has so few events that fewer would save no time.
_EXPLORING = 8  # at each level
_TIMED = 32  # at each level, in a replicate from the initial state
_PASSING = 512  # that pass each level, in a replicate from a basin
_MAX_PASSING_IN_TRIAL = 256
_CHEAP_STEP = 150  # events
_LEAST_SHARE = 1 / 6  # of those numbers, where steps are dearer
_MIN_EXPLORING = 3


class _Tried(NamedTuple):
    """A route by which walkers have arrived."""

    route: Route
    coordinate: Coordinate
    latest: Round
    steps: Steps  # of all rounds so far
    log_chance: Floats  # of arriving, from each level

    @property
    def last_chance(self) -> float:
        return float(np.exp(self.latest.log_chance[-1]))


def find_route(
    dynamics: Dynamics, origin: Origin, target: int, expression: str | None
) -> tuple[Route, Arrivals] | None:
    """A route with some walkers that arrived by it, or None if none did."""
    route, coordinate = _first_route(dynamics, origin, target, expression)
    first = explore(dynamics, origin, route, coordinate, _exploring(origin))
    if not first.has_arrived:
        return None
    guessed = _Tried(route, coordinate, first, first.steps, first.log_chance)
    tried = _after_rounds(dynamics, origin, guessed, is_learnt=expression is None)
    if origin.basin and expression is None and tried.last_chance < _LEAST_LAST_CHANCE:
        # The fit had too few steps near the target, and is flat there.
        unlearnt = _after_rounds(dynamics, origin, guessed, is_learnt=False)
        tried = max(tried, unlearnt, key=lambda one: one.last_chance)
    if origin.basin:
        least = _weights(tried.log_chance - np.log(_thinning(tried)))
        walkers = _afforded(origin, _PASSING)
    else:
        least = np.full(LEVELS + 1, _NEGLIGIBLE * tried.latest.passing[-1])
        walkers = _afforded(origin, _TIMED)
    return replace(tried.route, least_weight=least, walkers=walkers), tried.latest.arrivals


def _after_rounds(dynamics: Dynamics, origin: Origin, tried: _Tried, is_learnt: bool) -> _Tried:
    for _ in range(_ROUNDS):
        tried = _improved(dynamics, origin, tried, is_learnt) or tried
    return tried


def _improved(dynamics: Dynamics, origin: Origin, tried: _Tried, is_learnt: bool) -> _Tried | None:
    """With a new coordinate, levels and step, if walkers arrive by those."""
    coordinate = _refitted(dynamics, origin, tried) if is_learnt else tried.coordinate
    top = float(np.median(coordinate(tried.latest.last_states)))
    levels = _levels(origin, coordinate, top)
    if is_learnt:
        expected = levels - levels[-1]
    else:
        expected = np.interp(levels, tried.route.levels, tried.log_chance)
    variances = _step_variances(tried.latest.steps, coordinate, levels, expected)
    step = _better_step(origin, tried.route.step, variances)
    route = replace(tried.route, fit=coordinate.fit, levels=levels, step=step)
    if origin.basin:
        latest = _trial(dynamics, origin, route, coordinate, expected)
    else:
        latest = explore(dynamics, origin, route, coordinate, _exploring(origin))
    if not latest.has_arrived:
        return None
    steps = Steps.joined([tried.steps.some(1 / 2, dynamics.random), latest.steps])
    # The fit and the count are about equally good.
    log_chance = (latest.log_chance + expected) / 2 if is_learnt else latest.log_chance
    return _Tried(route, coordinate, latest, steps, log_chance)


def _refitted(dynamics: Dynamics, origin: Origin, tried: _Tried) -> Coordinate:
    start = np.interp(tried.coordinate(tried.steps.before), tried.route.levels, tried.log_chance)
    patience = _PATIENCE * origin.relaxation
    columns = np.setdiff1d(dynamics.relevant, origin.unread)
    fitted = tried.coordinate.refitted(tried.steps, start, columns, patience)
    if origin.basin:
        return fitted
    # The fit knows nothing of the clock, and under a pulse it is flat where cells are before it.
    return fitted.blended(_GUESS_SHARE, -tried.log_chance[0])


def _trial(
    dynamics: Dynamics, origin: Origin, route: Route, coordinate: Coordinate, expected: Floats
) -> Round:
    """Where the way is steeper than expected, few walkers arrive. Then more are split."""
    walkers = min(_afforded(origin, _PASSING), _MAX_PASSING_IN_TRIAL)
    for margin in _MARGINS:
        least = _weights(expected + np.linspace(-margin, 0, LEVELS))
        on_trial = replace(route, least_weight=least, walkers=walkers)
        trial = try_out(dynamics, origin, on_trial, coordinate)
        if trial.arrivals.count >= _ENOUGH_ARRIVALS:
            break
    return trial


def _afforded(origin: Origin, walkers: int) -> int:
    events = origin.event_rate * _FIRST_STEP * origin.relaxation
    return round(walkers * max(_CHEAP_STEP / max(events, _CHEAP_STEP), _LEAST_SHARE))


def _exploring(origin: Origin) -> int:
    return max(_afforded(origin, _EXPLORING), _MIN_EXPLORING)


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
        basin=origin.number,
        target=target,
        step=_allowed_step(origin, _FIRST_STEP * origin.relaxation),
        sign=sign,
        fit=NO_FIT,
        levels=_levels(origin, coordinate, top),
        least_weight=np.full(LEVELS + 1, LIGHTEST),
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


def _step_variances(
    steps: Steps, coordinate: Coordinate, levels: Floats, log_chance: Floats
) -> Floats:
    """The relative variance that a step gives the chance to arrive, in each part of the way."""
    scores = coordinate(steps.before)
    change = np.interp(coordinate(steps.after), levels, log_chance)
    change -= np.interp(scores, levels, log_chance)
    squares = np.expm1(np.minimum(change, MAX_LOG_RATIO)) ** 2
    part = np.searchsorted(levels, scores) * _PARTS // (LEVELS + 1)
    counts = np.maximum(np.bincount(part, minlength=_PARTS), 1)
    return np.asarray(np.bincount(part, squares, _PARTS) / counts)


def _better_step(origin: Origin, step: float, variances: Floats) -> float:
    """Walkers must not climb far between two resamplings, on the steepest part of the way."""
    least, most = _STEP_FACTORS
    factor = _STEP_VARIANCE / max(variances.max(), _STEP_VARIANCE / most)
    return _allowed_step(origin, step * max(factor, least))


def _thinning(tried: _Tried) -> Floats:
    """By how much fewer walkers will do at each level, once the steepest part is behind them."""
    levels = tried.route.levels
    variances = _step_variances(tried.latest.steps, tried.coordinate, levels, tried.log_chance)
    ahead = np.maximum.accumulate(variances[::-1])[::-1]
    if not ahead[0]:
        return np.ones(LEVELS)
    factors = 1 / np.maximum(np.sqrt(ahead / ahead[0]), 1 / _MAX_THINNING)
    return np.asarray(
        np.interp(np.arange(LEVELS) * _PARTS / LEVELS, np.arange(_PARTS) + 1 / 2, factors)
    )


def _weights(log_chance: Floats) -> Floats:
    """Those at which about as many walkers pass each level as any other."""
    return np.append(1.0, np.clip(_FIRST_WEIGHT * np.exp(log_chance[0] - log_chance), LIGHTEST, 1))
