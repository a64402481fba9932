"""The pilot, which finds the basins, and a coordinate and levels for each way out of them."""

from dataclasses import replace

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.model.point import Point
from switchsim.progress import task
from switchsim.splitting.basins import Basins, relaxation_time
from switchsim.splitting.design import FROM_START, Basin, Design, Route, SlowReaction
from switchsim.splitting.dynamics import Dynamics, Watch, check_point, fates_of, stream
from switchsim.splitting.ensemble import Arrivals, coordinate_of
from switchsim.splitting.firing import Reactions
from switchsim.splitting.landing import land
from switchsim.splitting.rounds import Origin
from switchsim.splitting.routes import find_route
from switchsim.splitting.slow import (
    Memory,
    memories_in,
    resettled,
    slow_columns,
    slow_in_basin,
    slow_on_route,
)

_PLAIN_CELLS = 64
_COMMON = 8  # of those, from which on a fate is reached without splitting
_SAMPLES = 64  # of each of them
_RESOLVED = 2  # samples in a relaxation time
_MAX_REFINEMENTS = 4
_SHOWN_STATES = 1024
_TRIAL_LANDINGS = 24
_FOLLOWED_IF_SIMPLE = 2
_FOLLOWED_IF_NOT = 64


def run_pilot(
    point: Point,
    seed: int,
    time: float | None = None,
    expression: str | None = None,
    watch: Watch | None = None,
) -> Design:
    """For the rates between fates, or with a time, for the chance of reaching each by then.

    `watch` is called often, with the events since it last was, and may raise to end the work.
    """
    check_point(point, time, expression)
    dynamics = Dynamics(point, time, stream(seed, point.index, None), watch)
    # On a stream of their own, probes that find nothing leave the design as it is without them.
    probes = Dynamics(point, time, dynamics.random.spawn(1)[0], watch)
    with point.error_context():
        reactions = Reactions(probes)
        if time is None:
            design = _design_for_rates(dynamics, reactions, expression)
        else:
            design = _design_for_time(dynamics, reactions, time, expression)
    return replace(design, events=design.events + probes.events)


def _design_for_rates(dynamics: Dynamics, reactions: Reactions, expression: str | None) -> Design:
    basins = Basins(dynamics)
    with task("finding where cells settle"):
        basins.explore(dynamics.cells_in_last_stage(_PLAIN_CELLS))
    seen_from_start = set(basins.seen)
    start_window = basins.longest_window
    found: list[tuple[Route, Arrivals]] = []
    unreached = []
    slow: list[SlowReaction] = []
    explored = 0
    untried = list(range(len(dynamics.names)))  # from where cells have no fate yet
    while explored < len(basins.found) or (basins.undecided and untried):
        if explored < len(basins.found):
            ways, missed, more = _ways_out(dynamics, reactions, basins, explored, expression)
            found += ways
            unreached += [(explored, target) for target in missed]
            slow += more
            explored += 1
        elif basins.undecided and (target := untried.pop(0)) not in basins.seen:
            origin = _origin(dynamics, FROM_START, basins.undecided)
            _route_and_beyond(dynamics, basins, origin, target, expression)

    brief = np.array(sorted(basins.seen - basins.lasting), np.int64)
    routes = [_with_landings(dynamics, *way, basins.found, brief) for way in found]
    shown = basins.found or ([basins.undecided] if basins.undecided else [])
    cells = np.concatenate([basin.slots for basin in shown] or [dynamics.new_cells(1)])
    starts_briefly = not seen_from_start.isdisjoint(brief.tolist())
    unsettled = (
        "The pilot's cells had not settled when it went on, so the rates may be those of a passing "
        "state. If the model has no steady state, give --time."
    )
    return Design(
        names=dynamics.names,
        species=dynamics.point.species,
        time=None,
        expression=expression,
        basins=tuple(basins.found),
        routes=tuple(routes),
        unreached=np.array(unreached, np.int64).reshape(-1, 2),
        brief=brief,
        plain_cells=_PLAIN_CELLS if starts_briefly else 0,
        plain_time=2 * start_window,
        states=_recorded(dynamics, cells),
        state_fates=fates_of(cells).copy(),
        events=dynamics.events,
        warnings=() if basins.all_settled else (unsettled,),
        slow=tuple(slow),
    )


def _ways_out(
    dynamics: Dynamics, reactions: Reactions, basins: Basins, number: int, expression: str | None
) -> tuple[list[tuple[Route, Arrivals]], list[int], list[SlowReaction]]:
    """A basin's routes, the fates that have none, and its slow reactions."""
    with task("looking for slow reactions"):
        memories = memories_in(reactions, basins.found[number])
        basin = basins.found[number] = resettled(reactions.dynamics, basins.found[number], memories)
    unread = tuple(slow_columns(reactions, basin, memories))
    origin = _origin(dynamics, number, basin)._replace(unread=unread)
    ways = []
    unreached = []
    slow = []
    for target in np.setdiff1d(range(len(dynamics.names)), basin.fates).tolist():
        if way := _route_and_beyond(dynamics, basins, origin, target, expression):
            ways.append(way)
            slow += _slow_on(reactions, origin, way[0], expression, memories)
        else:
            unreached.append(target)
    return ways, unreached, slow + slow_in_basin(reactions, origin, memories, unreached)


def _slow_on(
    reactions: Reactions,
    origin: Origin,
    route: Route,
    expression: str | None,
    memories: dict[int, Memory],
) -> list[SlowReaction]:
    coordinate = coordinate_of(reactions.dynamics, route.target, route.fit, expression, route.sign)
    with task("looking for slow reactions"):
        return slow_on_route(reactions, origin, route, coordinate, memories)


def _origin(dynamics: Dynamics, index: int, basin: Basin) -> Origin:
    cells = dynamics.copies(basin.slots, _COMMON)
    events_before = dynamics.events
    dynamics.advance_by(cells, basin.relaxation)
    event_rate = (dynamics.events - events_before) / (len(cells) * basin.relaxation)
    return Origin(index, basin, dynamics.variables.of(basin.slots), basin.relaxation, event_rate)


def _route_and_beyond(
    dynamics: Dynamics, basins: Basins, origin: Origin, target: int, expression: str | None
) -> tuple[Route, Arrivals] | None:
    """A route, and any new basin that its arrivals come to."""
    with task(f"finding the way to {dynamics.names[target]}"):
        way = find_route(dynamics, origin, target, expression)
        if way and target not in basins.lasting:
            route, arrivals = way
            cells = arrivals.draw(_PLAIN_CELLS)
            dynamics.advance_by(cells, route.step)
            basins.seen.add(target)
            basins.explore(cells)
    return way


def _with_landings(
    dynamics: Dynamics, route: Route, arrivals: Arrivals, basins: list[Basin], brief: Ints
) -> Route:
    """Few arrivals need be followed if all just settle where they have arrived."""
    landing = land(dynamics, route, arrivals.draw(_TRIAL_LANDINGS), basins, brief)
    is_simple = np.count_nonzero(landing.switches.counts) == 1 and route.target not in brief
    return replace(route, followed=_FOLLOWED_IF_SIMPLE if is_simple else _FOLLOWED_IF_NOT)


def _design_for_time(
    dynamics: Dynamics, reactions: Reactions, time: float, expression: str | None
) -> Design:
    with task("following ordinary cells"):
        slots, reached = _plain_course(dynamics, time)
        event_rate = dynamics.events / (_PLAIN_CELLS * time)
        relaxation = _relaxation_in_course(dynamics, slots, time)
    cells = slots.reshape(-1, slots.shape[-1])
    origin = Origin(FROM_START, None, dynamics.variables.of(cells), relaxation, event_rate, time)
    routes = []
    unreached = []
    slow: list[SlowReaction] = []
    for target in np.flatnonzero(reached < _COMMON).tolist():
        with task(f"finding the way to {dynamics.names[target]}"):
            way = find_route(dynamics, origin, target, expression)
        if way:
            routes.append(way[0])
            slow += _slow_on(reactions, origin, way[0], expression, {})
        else:
            unreached.append((FROM_START, target))
    shown = dynamics.copies(cells, _SHOWN_STATES)
    return Design(
        names=dynamics.names,
        species=dynamics.point.species,
        time=time,
        expression=expression,
        basins=(),
        routes=tuple(routes),
        unreached=np.array(unreached, np.int64).reshape(-1, 2),
        brief=np.empty(0, np.int64),
        plain_cells=_PLAIN_CELLS if len(routes) < len(dynamics.names) else 0,
        plain_time=time,
        states=_recorded(dynamics, shown),
        state_fates=fates_of(shown).copy(),
        events=dynamics.events,
        warnings=(),
        slow=tuple(slow),
    )


def _plain_course(dynamics: Dynamics, time: float) -> tuple[Ints, Ints]:
    """Slots as [sample, cell, word], and how many of the cells reached each fate."""
    cells = dynamics.new_cells(_PLAIN_CELLS)
    had = dynamics.advance(cells, 0.0)
    samples = []
    for until in np.linspace(0, time, _SAMPLES + 1)[1:]:
        had |= dynamics.advance(cells, until)
        samples.append(cells.copy())
    return np.array(samples), had.sum(axis=0)


def _relaxation_in_course(dynamics: Dynamics, slots: Ints, time: float) -> float:
    """If the samples are too far apart to show it, the cells are sampled afresh over less time."""
    for _ in range(_MAX_REFINEMENTS):
        states = dynamics.variables.of(slots.reshape(-1, slots.shape[-1]))[:, dynamics.relevant]
        values = np.nan_to_num(states, posinf=0, neginf=0).reshape(_SAMPLES, _PLAIN_CELLS, -1)
        # Neither what all cells do together, nor what sets one apart for good.
        changes = values - values[0]
        changes -= changes[:, :1].copy()
        changes -= changes.mean(axis=0)
        changes -= changes.mean(axis=1, keepdims=True)
        if not changes.any():
            return time
        relaxation = min(relaxation_time(changes, time / _SAMPLES), time)
        if relaxation >= _RESOLVED * time / _SAMPLES:
            break
        time /= 8
        slots, _ = _plain_course(dynamics, time)
    return relaxation


def _recorded(dynamics: Dynamics, cells: Ints) -> Floats:
    return dynamics.variables.of(cells)[:, : dynamics.variables.recorded]
