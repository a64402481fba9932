"""A short trial of one sweep point, from which its cost is extrapolated."""

import time
from dataclasses import dataclass, replace

import numpy as np

from switchsim.model.point import Point
from switchsim.results.arrays import Status
from switchsim.results.point import PointResult
from switchsim.simulate.ensemble import Ensemble

_MAX_TRAJECTORIES = 20_000


@dataclass(frozen=True, eq=False)
class Pilot:
    events: float  # of one trajectory
    seconds: float  # of one core, likewise
    setup_seconds: float  # once for the point
    width: int  # how many trajectories a worker advances together
    result: PointResult

    @property
    def saw_an_end(self) -> bool:
        return bool(np.any(self.result["status"] != Status.RUNNING))


def fly(point: Point, seed: int, share: range, together: int, seconds: float) -> Pilot:
    """Simulate for about `seconds`, with at most `together` trajectories in flight."""
    pilot, run = _trial(point, seed, share, together, seconds), point.run
    if pilot.saw_an_end or len(point.starts) == 1 or not run.time or run.method != "ssa":
        return pilot
    # Rates may differ greatly between stages, so visit them all, on a shortened schedule.
    scale = float(pilot.result["end_time"].mean()) / run.time / 2 or 1.0
    settings = run.model_copy(update={"time": run.time * scale, "burn_in": run.burn_in * scale})
    short = replace(point, settings=settings, starts=tuple(t * scale for t in point.starts))
    again = _trial(short, seed, share, together, 3 * seconds)
    if not np.any(again.result["status"] == Status.TIME) and again.saw_an_end:
        return pilot  # they stopped at a fate, which says nothing of a whole trajectory's cost
    return replace(pilot, events=again.events / scale, seconds=again.seconds / scale)


def _trial(point: Point, seed: int, share: range, together: int, seconds: float) -> Pilot:
    # CPU time, not wall time: this is mostly run on a busy login node.
    began = time.thread_time()
    ensemble = Ensemble(point, seed, share[:_MAX_TRAJECTORIES])
    ready = now = time.thread_time()
    events = 0
    while not ensemble.finished and now - ready < seconds:
        slots, loan = ensemble.lend(together, workers=0)
        bench = ensemble.idle.pop()
        events += ensemble.advance(bench, slots)
        ensemble.take_back(bench, slots, loan)
        now = time.thread_time()
    done = max(ensemble.done(), 1e-300)
    return Pilot(
        events / done, (now - ready) / done, ready - began, ensemble.width, ensemble.result()
    )
