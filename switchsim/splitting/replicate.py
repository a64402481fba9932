"""One replicate: every route of a design once, and the plain simulation of what is not rare."""

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.model.point import Point
from switchsim.splitting.basins import shortest_window
from switchsim.splitting.design import LEVELS, Basin, Design
from switchsim.splitting.dynamics import Dynamics, Watch, fates_of, stream
from switchsim.splitting.ensemble import Arrivals, Ensemble, Step, coordinate_of, source_count
from switchsim.splitting.landing import LONGEST_CALM, land
from switchsim.splitting.outcome import Replicate, SwitchPath
from switchsim.splitting.paths import Histories

_REPLICATES_WITH_PATHS = 8
_WATCHED_CELLS = 8
# Times, in units of a basin's mixing time.
_BURN_IN = 3
_WATCHED = 16
# The events of the cells from the initial state: so many times the pilot's, but no fewer than this.
_MAX_PILOTS = 16
_MIN_EVENT_LIMIT = 1e6
_WINDOW_SHARE = 0.01  # of those events, from which on a window is too long


def empty_sums(design: Design) -> dict[str, Floats]:
    fates = len(design.names)
    routes = len(design.routes)
    basins = len(design.basins)
    return {
        # The weight that got beyond each level, and that arrived.
        "passing": np.zeros((routes, LEVELS + 1)),
        "exposure": np.zeros(routes),
        # The time since a walker was in the core, as a weighted sum and its weight. They have
        # their own weights, since the replicates in a file of version 3 have no ages.
        "arrival_ages": np.zeros((routes, 2)),
        "exposure_ages": np.zeros((routes, 2)),
        "unfinished": np.zeros(routes),
        # What the arrivals then did, by weight.
        "landing_counts": np.zeros((routes, fates, fates)),
        "landing_dwell": np.zeros((routes, fates)),
        "settled": np.zeros((routes, basins)),
        # Without splitting: in each basin, and last, from the initial state.
        "counts": np.zeros((basins + 1, fates, fates)),
        "dwell": np.zeros((basins + 1, fates)),
        "reached": np.zeros(fates),
        "certain": np.zeros(fates),  # whether every cell starts with the fate
        "lingering": np.zeros(fates),  # cells that still had a brief fate when they were given up
        "watched": np.zeros(fates),  # the time in which any switch from it would have been seen
    }


def run_replicate(
    point: Point, design: Design, seed: int, index: int, watch: Watch | None = None
) -> Replicate:
    """`watch` is called often, with the events since it last was, and may raise to end the work."""
    dynamics = Dynamics(point, design.time, stream(seed, point.index, index), watch)
    sums = empty_sums(design)
    paths = []
    with point.error_context():
        for at in range(len(design.routes)):
            run = _RouteRun(dynamics, design, at, sums, index < _REPLICATES_WITH_PATHS)
            if path := run.from_basin() if design.time is None else run.from_start(design.time):
                paths.append(path)
        for at, basin in enumerate(design.basins):
            if len(basin.fates) > 1 or at in design.unreached[:, 0]:
                _watch_basin(dynamics, design, at, sums)
        if design.plain_cells and design.time is None:
            _watch_start(dynamics, design, sums)
        elif design.plain_cells:
            _count_reached(dynamics, design, sums)
    return Replicate(index, dynamics.events, sums, tuple(paths))


def _settled_cells(dynamics: Dynamics, basin: Basin, count: int) -> Ints:
    """They have forgotten the pilot's few states. Those that have left the basin are dropped."""
    cells = dynamics.take_over(dynamics.copies(basin.slots, count))
    dynamics.advance_by(cells, _BURN_IN * basin.mixing)
    return cells[np.isin(fates_of(cells), basin.fates)]


def _watch_basin(dynamics: Dynamics, design: Design, at: int, sums: dict[str, Floats]) -> None:
    """Count the switches from its fates that no route counts, and the time with each."""
    basin = design.basins[at]
    cells = _settled_cells(dynamics, basin, _WATCHED_CELLS)
    is_inside = np.isin(np.arange(len(dynamics.names)), basin.fates)
    dynamics.take_switches()
    for _ in range(_WATCHED):
        had = dynamics.advance_by(cells, basin.mixing)
        cells = cells[~had[:, ~is_inside].any(axis=1)]
    counts, dwell = dynamics.take_switches()
    counts[:, [route.target for route in design.routes if route.basin == at]] = 0
    sums["counts"][at] = counts * is_inside[:, None]
    sums["dwell"][at] = dwell * is_inside
    sums["watched"] += sums["dwell"][at]


def _watch_start(dynamics: Dynamics, design: Design, sums: dict[str, Floats]) -> None:
    """Count the switches on the way from the initial state, in windows that grow.

    If all of the pilot's cells died out, the time is as good as endless, and a cell that lives on
    would never get to its end. So there is a limit to the events too.
    """
    cells = dynamics.cells_in_last_stage(design.plain_cells)
    dynamics.take_switches()
    allowed = max(_MAX_PILOTS * design.events, _MIN_EVENT_LIMIT)
    limit = dynamics.events + allowed
    elapsed = 0.0
    window = shortest_window(dynamics)
    while elapsed < design.plain_time and dynamics.events < limit:
        events_before = dynamics.events
        dynamics.advance_by(cells, min(window, design.plain_time - elapsed))
        elapsed += window
        # Where cells grow without end, twice the time would take the square of the events.
        is_cheap = dynamics.events - events_before < _WINDOW_SHARE * allowed
        window *= 2 if is_cheap else 1 / 2
    if elapsed < design.plain_time:
        for fate in design.brief.tolist():
            sums["lingering"][fate] = np.count_nonzero(fates_of(cells) == fate)
    sums["counts"][-1], sums["dwell"][-1] = dynamics.take_switches()
    sums["watched"] += sums["dwell"][-1]


def _count_reached(dynamics: Dynamics, design: Design, sums: dict[str, Floats]) -> None:
    cells = dynamics.new_cells(design.plain_cells)
    at_once = dynamics.advance(cells, 0.0)
    if not dynamics.point.cells:
        sums["certain"][:] = at_once.all(axis=0)
    # Only a fate that has no route, and that some cell is not in already, needs the simulation.
    is_known = sums["certain"] > 0
    is_known[[route.target for route in design.routes]] = True
    had = at_once if is_known.all() else at_once | dynamics.advance(cells, design.plain_time)
    sums["reached"][:] = had.sum(axis=0)


class _RouteRun:
    """One route's ensemble, which adds to the sums of a replicate."""

    def __init__(
        self, dynamics: Dynamics, design: Design, at: int, sums: dict[str, Floats], has_path: bool
    ) -> None:
        self._dynamics = dynamics
        self._design = design
        self._at = at
        self._sums = sums
        self._route = route = design.routes[at]
        self._coordinate = coordinate_of(
            dynamics, route.target, route.fit, design.expression, route.sign
        )
        for_paths = np.random.default_rng(dynamics.random.integers(2**63))
        self._histories = Histories(at, len(design.species), for_paths) if has_path else None

    def _record(self, step: Step, ensemble: Ensemble) -> None:
        self._sums["passing"][self._at] += step.passing
        if self._histories:
            self._histories.add(step, ensemble.time, ensemble.sources)

    def from_start(self, time: float) -> SwitchPath | None:
        route = self._route
        ensemble = Ensemble.from_start(self._dynamics, route, self._coordinate, route.walkers)
        while len(ensemble) and ensemble.time < time:
            self._record(ensemble.step(route.walkers, end=time), ensemble)
        return self._path()

    def from_basin(self) -> SwitchPath | None:
        route = self._route
        basin = self._design.basins[route.basin]
        cells = _settled_cells(self._dynamics, basin, source_count(route))
        ensemble = Ensemble(self._dynamics, route, self._coordinate, cells, basin.fates)
        arrivals = Arrivals(self._dynamics.random)
        for step in ensemble.feed_and_drain(basin.relaxation):
            arrivals.add(step)
            self._add_ages(step, LONGEST_CALM * basin.relaxation)
            self._record(step, ensemble)
        self._sums["exposure"][self._at] = ensemble.exposure
        self._sums["unfinished"][self._at] = ensemble.still_to_arrive()
        if arrivals.weight:
            self._land(arrivals)
        return self._path()

    def _path(self) -> SwitchPath | None:
        if self._histories is None:
            return None
        is_timed = self._design.time is not None
        return self._histories.path(self._dynamics, self._coordinate, self._route.target, is_timed)

    def _add_ages(self, step: Step, oldest: float) -> None:
        """No cell that a landing has just left can have been out of the core for over `oldest`."""
        duration = self._route.step
        for name, weights, ages in (
            ("arrival_ages", step.weights * step.arrived, step.ages),
            ("exposure_ages", step.weights * duration, step.ages - duration),
        ):
            self._sums[name][self._at] += np.sum(weights * np.minimum(ages, oldest)), weights.sum()

    def _land(self, arrivals: Arrivals) -> None:
        design = self._design
        cells = arrivals.draw(self._route.followed)
        landing = land(self._dynamics, self._route, cells, design.basins, design.brief)
        self._sums["landing_counts"][self._at] = arrivals.weight * landing.switches.counts
        self._sums["landing_dwell"][self._at] = arrivals.weight * landing.switches.dwell
        self._sums["settled"][self._at] = arrivals.weight * landing.settled
        self._sums["watched"] += len(cells) * landing.switches.dwell
