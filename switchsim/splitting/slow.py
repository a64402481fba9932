"""Slow reactions, which fire so seldom that the cells and walkers may never show what follows.

Each is made to fire in copies of some cells. What then fires is examined in its turn, which finds
two slow steps in a row. None of this is counted in an estimate.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.splitting.coordinate import Coordinate
from switchsim.splitting.design import ANY_FATE, LEVELS, Basin, Route, SlowReaction
from switchsim.splitting.dynamics import Dynamics, fates_of
from switchsim.splitting.ensemble import Ensemble, Step, source_count
from switchsim.splitting.firing import PROBED_CELLS, Firings, Reactions, clocks_of
from switchsim.splitting.rounds import LIGHTEST, Origin, within_limit

_SELDOM_IN_SURVEY = 0.05  # firings of one cell in a relaxation time
_SELDOM_IN_REPLICATE = 1.0  # firings
_NOISE = 4  # standard errors, within which fired cells are like the others
_GROWTH = 1.3  # of the time from one look at them to the next
_MAX_PROBE_EVENTS = 2e8
_NEGLIGIBLE = 1e-3  # of a route's rate or probability
_PROBING_WALKERS = 4  # at each level
_MAX_PROBES = 16  # of a route
_STRIDE = 4  # steps from one look at the walkers' propensities to the next

# Times, in units of the relaxation time.
_FIRST_LOOK = 1 / 8
_REMEMBERED = 2
_LONG_MEMORY = 4
_LONGEST_MEMORY = 512
_HORIZON = 8  # for which walkers are followed after a firing

# Likewise, of a memory.
_BURN_IN = 3
_FOLLOWED = 2


class Memory(NamedTuple):
    """What follows the firing of a reaction in a basin, in plain simulation."""

    rate: float
    time: float  # until the cells are like the others again; infinite if they never were
    exits: Floats  # from the basin's fates to each other one meanwhile, for each firing


class _Look(NamedTuple):
    step: Step
    duration: float  # for which its walkers' propensities stand; 0 if they are skipped


def memories_in(reactions: Reactions, basin: Basin) -> dict[int, Memory]:
    """Of the reactions that the survey of a basin may not have seen."""
    dynamics = reactions.dynamics
    firings = Firings(reactions, dynamics.random)
    cells = basin.slots.copy()
    dynamics.advance_by(cells, 0.0)  # for one clock
    firings.add(cells, 1 / len(cells))
    seldom = np.flatnonzero(firings.total * basin.relaxation < _SELDOM_IN_SURVEY)
    memories = {}
    while (reaction := firings.next_among(seldom)) is not None:
        memories[reaction] = _memory(reactions, firings, basin, reaction)
    return memories


def resettled(dynamics: Dynamics, basin: Basin, memories: dict[int, Memory]) -> Basin:
    """With the time that cells need to forget a slow state, and cells that have had that time."""
    longest = max((one.time for one in memories.values() if math.isfinite(one.time)), default=0)
    if longest <= _REMEMBERED * basin.mixing:
        return basin
    cells = dynamics.copies(basin.slots, len(basin.slots))
    dynamics.advance_by(cells, _BURN_IN * longest)
    stayed = cells[np.isin(fates_of(cells), basin.fates)]
    return replace(basin, slots=stayed if len(stayed) else basin.slots, mixing=longest)


def slow_columns(reactions: Reactions, basin: Basin, memories: dict[int, Memory]) -> list[int]:
    """No coordinate should read these, or an excursion would last as long as a slow state."""
    long = _LONG_MEMORY * basin.relaxation
    lasting = [reaction for reaction, one in memories.items() if one.time > long]
    return [column for reaction in lasting for column in reactions.changed(reaction)]


def slow_in_basin(
    reactions: Reactions, origin: Origin, memories: dict[int, Memory], unreached: list[int]
) -> list[SlowReaction]:
    """The reactions that cells never forget, and those that lead to a fate with no route."""
    slow = []
    for reaction, memory in memories.items():
        label = reactions.label(reaction)
        added = memory.rate * float(memory.exits[unreached].sum())
        if math.isinf(memory.time):
            added = math.inf
        if added:
            slow.append(SlowReaction(label, origin.number, ANY_FATE, added, 0.0))
    return slow


def _memory(reactions: Reactions, firings: Firings, basin: Basin, reaction: int) -> Memory:
    """Until each variable's displacement is lost in the noise, or has fallen to 1/e of its peak."""
    dynamics = reactions.dynamics
    rate = float(firings.total[reaction])
    cells = reactions.fired(reaction, firings.cells[reaction])
    usual = _relevant(dynamics, basin, basin.slots)
    is_inside = np.isin(np.arange(len(dynamics.names)), basin.fates)
    peak = np.abs(_relevant(dynamics, basin, cells).mean(axis=0) - usual.mean(axis=0))
    limit = dynamics.events + _MAX_PROBE_EVENTS
    time = 0.0
    exits = np.zeros(len(is_inside))
    while time < _LONGEST_MEMORY * basin.relaxation and dynamics.events < limit:
        interval = max((_GROWTH - 1) * time, _FIRST_LOOK * basin.relaxation)
        firings.add(cells, rate * interval / len(cells))
        dynamics.take_switches()
        dynamics.advance_by(cells, interval)
        exits += dynamics.take_switches().counts[is_inside].sum(axis=0) * ~is_inside / len(cells)
        time += interval
        values = _relevant(dynamics, basin, cells[np.isin(fates_of(cells), basin.fates)])
        if exits.sum() >= 1 / 2 and time >= basin.relaxation and 2 * len(values) < len(cells):
            return Memory(rate, basin.relaxation, exits)  # it is itself a way out
        if not len(values):
            continue
        displacement = np.abs(values.mean(axis=0) - usual.mean(axis=0))
        peak = np.maximum(peak, displacement)
        noise = _NOISE * np.sqrt(values.var(axis=0) / len(values) + usual.var(axis=0) / len(usual))
        if time >= basin.relaxation and np.all(displacement <= np.maximum(noise, peak / np.e)):
            return Memory(rate, time, exits)
    return Memory(rate, math.inf, exits)


def _relevant(dynamics: Dynamics, basin: Basin, cells: Ints) -> Floats:
    """Less those of one usual cell, so that the mean of a constant has no rounding error."""
    states = dynamics.variables.of(np.concatenate([basin.slots[:1], cells]))
    values = np.nan_to_num(states[:, dynamics.relevant], posinf=0, neginf=0)
    return np.asarray(values[1:] - values[0])


def slow_on_route(
    reactions: Reactions,
    origin: Origin,
    route: Route,
    coordinate: Coordinate,
    memories: dict[int, Memory],
) -> list[SlowReaction]:
    """The reactions that a replicate seldom sees, with what splitting finds that each would add."""
    if not len(reactions):
        return []
    dynamics = reactions.dynamics
    firings = Firings(reactions, dynamics.random)
    if origin.basin:
        cells = dynamics.copies(origin.basin.slots, source_count(route))
        ensemble = Ensemble(dynamics, route, coordinate, cells, origin.basin.fates)
        looks = _looks(within_limit(ensemble.feed_and_drain(origin.relaxation)), route)
    else:
        ensemble = Ensemble.from_start(dynamics, route, coordinate, route.walkers)
        looks = _by_stage(dynamics, ensemble, route, origin.time or 0)
    mean_propensity, arrived = _tally(firings, looks, 1.0)
    # Light walkers are many, but only the firings of heavy ones show what is added to the flow.
    effort = ensemble.exposure if origin.basin else 1.0
    seen = mean_propensity * (effort if origin.basin else route.walkers * ensemble.time)

    slow: list[SlowReaction] = []
    seldom = np.flatnonzero(seen < _SELDOM_IN_REPLICATE)
    while (reaction := firings.next_among(seldom)) is not None:
        total = float(firings.total[reaction])
        if total < _NEGLIGIBLE * arrived:
            break
        chance = 1.0
        horizon = _HORIZON * origin.relaxation
        memory = memories.get(reaction)
        if memory and math.isfinite(memory.time):
            horizon = max(horizon, _FOLLOWED * memory.time)
        if len(slow) < _MAX_PROBES:
            before = firings.total.copy()
            fired = reactions.fired(reaction, firings.cells[reaction])
            looks = _after_firing(dynamics, origin, route, coordinate, fired, horizon)
            _, chance = _tally(firings, looks, total)
            seen += (firings.total - before) * seen[reaction] / total
        if memory:
            chance = max(chance, float(memory.exits[route.target]))  # a cell may switch again
        label = reactions.label(reaction)
        added = total * chance / effort
        slow.append(SlowReaction(label, route.basin, route.target, added, float(seen[reaction])))
    return slow


def _until(ensemble: Ensemble, walkers: int, end: float) -> Iterator[Step]:
    while len(ensemble) and ensemble.time < end:
        yield ensemble.step(walkers, end=end)


def _looks(steps: Iterator[Step], route: Route, duration: float = math.inf) -> Iterator[_Look]:
    for at, step in enumerate(steps):
        left = max(duration - at * route.step, 0.0)
        yield _Look(step, 0.0 if at % _STRIDE else min(_STRIDE * route.step, left))


def _by_stage(dynamics: Dynamics, ensemble: Ensemble, route: Route, end: float) -> Iterator[_Look]:
    """Each has a look of its own, since a pulse may be shorter than a step."""
    changes = [start for start in dynamics.point.starts if ensemble.time < start < end]
    for stop in [*changes, end]:
        yield from _looks(_until(ensemble, route.walkers, stop), route, stop - ensemble.time)


def _tally(firings: Firings, looks: Iterator[_Look], weight: float) -> tuple[Floats, float]:
    """The propensities of the mean walker, whatever its weight, and the weight that arrived."""
    summed = np.zeros(len(firings.total))
    watched = 0.0
    arrived = 0.0
    for step, duration in looks:
        arrived += float(step.passing[-1])
        if duration:
            propensities = firings.add(step.slots_before, step.weights * weight * duration)
            summed += propensities.sum(axis=1) * duration
            watched += len(step.weights) * duration
    return summed / (watched or 1), arrived


def _after_firing(
    dynamics: Dynamics,
    origin: Origin,
    route: Route,
    coordinate: Coordinate,
    cells: Ints,
    horizon: float,
) -> Iterator[_Look]:
    """An ensemble with no core, since the coordinate may know nothing of what has changed."""
    probing = replace(route, least_weight=np.full(LEVELS + 1, LIGHTEST), walkers=_PROBING_WALKERS)
    if origin.time is None:
        dynamics.advance_by(cells, 0.0)
    clocks = clocks_of(cells).copy()
    end = origin.time or clocks[0] + horizon
    weights = np.full(PROBED_CELLS, 1 / PROBED_CELLS)
    ensemble = Ensemble(dynamics, probing, coordinate, cells[:0])
    # With a time, each cell joins when its own firing is due.
    for start, stop in zip(np.unique(clocks), [*np.unique(clocks)[1:], end], strict=True):
        ensemble.time = float(start)
        ensemble.join(cells[clocks == start], weights[clocks == start])
        yield from _by_stage(dynamics, ensemble, probing, float(stop))
