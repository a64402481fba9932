"""A short trial of one sweep point, from which its cost is extrapolated."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from switchsim.errors import RunError
from switchsim.model.point import Point
from switchsim.model.signals import named_signals
from switchsim.results.arrays import Status
from switchsim.results.point import PointResult
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

_MAX_TRAJECTORIES = 20_000
_SHORTENED_SHARE = 0.5  # of the time that the first trial reached
_SHORTENED_PATIENCE = 3  # times the seconds of the first trial
_NEXT_TO_NOTHING = 1e-300
_ENOUGH_CELLS = 200  # to show how the cost differs between cells that draw their own rates


@dataclass(frozen=True, eq=False)
class Trial:
    """Times are CPU times, since this is mostly run on a busy login node."""

    events: float  # of one trajectory
    seconds: float  # of one core, likewise
    overhead_seconds: float  # once for the point, to open it and add up its sums
    width: int  # how many trajectories a worker advances together
    result: PointResult

    @property
    def saw_an_end(self) -> bool:
        return bool(np.any(self.result["status"] != Status.RUNNING))


def try_point(point: Point, seed: int, share: range, together: int, seconds: float) -> Trial:
    """Simulate for about `seconds`, with at most `together` trajectories in flight."""
    trial = _timed(point, seed, share, together, seconds)
    run = point.run
    is_cut_short = run.time and not trial.saw_an_end
    # The shortened run is another model. A fault in it says nothing of the real one.
    with suppress(RunError):
        if is_cut_short and trial.result.traits.discrete and _rates_change(point):
            return _over_whole_run(trial, point, seed, share, together, seconds)
        return _for_all_cells(trial, point, seed, share, seconds)
    return trial


def _rates_change(point: Point) -> bool:
    return len(point.starts) > 1 or bool(named_signals(point.model))


def _over_whole_run(
    trial: Trial, point: Point, seed: int, share: range, together: int, seconds: float
) -> Trial:
    """Rates may differ greatly between stages, so visit them all, on a shortened schedule."""
    assert point.run.time
    reached = float(trial.result["end_time"].mean())
    scale = _SHORTENED_SHARE * reached / point.run.time or 1.0
    shortened = _shortened(point, scale)
    again = _timed(shortened, seed, share, together, _SHORTENED_PATIENCE * seconds)
    if again.saw_an_end and not np.any(again.result["status"] == Status.TIME):
        return trial  # they stopped at a fate, which says nothing of a whole trajectory's cost
    again = _for_all_cells(again, shortened, seed, share, seconds)
    return replace(trial, events=again.events / scale, seconds=again.seconds / scale)


def _shortened(point: Point, scale: float) -> Point:
    """Each stage has the signals of its true middle, so a ramp stays in range and at its mean."""
    run = point.run
    assert run.time
    settings = run.model_copy(update={"time": run.time * scale, "burn_in": run.burn_in * scale})
    edges = np.array([*point.starts, run.time])
    middles = (edges[:-1] + edges[1:]) / 2
    offsets = np.add(point.signal_offsets or 0.0, (1 - scale) * middles)
    starts = tuple(start * scale for start in point.starts)
    return replace(point, settings=settings, starts=starts, signal_offsets=tuple(offsets.tolist()))


def _for_all_cells(trial: Trial, point: Point, seed: int, share: range, seconds: float) -> Trial:
    """A trial of a few cells, corrected by how a short run of the same few compares with many."""
    if not (point.cells and point.run.time):
        return trial
    is_running = trial.result["status"] == Status.RUNNING
    shares_done = np.where(is_running, trial.result["end_time"] / point.run.time, 1)
    tried = len(shares_done)
    spent = trial.result["events"]
    if tried - is_running.sum() >= min(_ENOUGH_CELLS, len(share)):
        return trial
    has_begun = shares_done > 0  # one that is still at time 0 says nothing of its cost
    if not spent[has_begun].any():
        return trial
    # Cell by cell, since lanes take as many events of a cheap cell as of a dear one.
    each = float(np.mean(spent[has_begun] / shares_done[has_begun]))
    many = share[:_ENOUGH_CELLS]
    shortened = _shortened(point, min(float(spent.sum()) / (each * len(many)), 1))
    short = _timed(shortened, seed, many, trial.width, _SHORTENED_PATIENCE * seconds).result
    ended = short["status"] != Status.RUNNING
    events = short["events"][np.logical_and.accumulate(ended)]
    if len(events) > tried and events[:tried][has_begun].any():
        each *= float(events.mean() / events[:tried][has_begun].mean())
    return replace(trial, events=each, seconds=trial.seconds * each / trial.events)


def _timed(point: Point, seed: int, share: range, together: int, seconds: float) -> Trial:
    setup = prepare(point, share[:_MAX_TRAJECTORIES])
    began = time.thread_time()
    simulation = Simulation(setup, seed)
    opened = time.thread_time()
    events = 0
    while not simulation.finished and time.thread_time() - opened < seconds:
        batch = simulation.check_out(together)
        events += simulation.advance(batch)
        simulation.check_in(batch)
    simulating = time.thread_time() - opened
    result = simulation.result(copy=False)
    overhead = time.thread_time() - began - simulating
    done = max(simulation.work_done(), _NEXT_TO_NOTHING)
    return Trial(events / done, simulating / done, overhead, simulation.width, result)
