"""What whole trajectories came to, burn-in included: their events and their final states."""

import numpy as np

from switchsim.analysis.errorbars import jackknife, ratio, share_error
from switchsim.analysis.estimate import Estimate, Estimates
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.results.arrays import Status


def events(view: PointView) -> int:
    """Those that were simulated, which for an ODE are the steps of its one solution."""
    return recorded_events(view) // copies(view)


def copies(view: PointView) -> int:
    """How many times each trajectory is in the results."""
    return 1 if view.traits.stochastic else max(view.trajectories, 1)


def recorded_events(view: PointView) -> int:
    """Summed as Python's integers, which cannot overflow."""
    return int(sum(view.point["events"].tolist()))


def simulated_time(view: PointView) -> float:
    return float(view.point["end_time"].sum()) if view.traits.has_trajectories else 0.0


def event_rate(view: PointView) -> Estimate:
    rate, error = ratio(view.point["events"].astype(float), view.point["end_time"])
    return Estimate(rate, error * stopping_widening(view))


def diverged(view: PointView) -> Estimate:
    """The share of the trajectories that did."""
    if not view.trajectories:
        return Estimate()
    share = view.ended_by.get(Status.DIVERGED, 0) / view.trajectories
    return Estimate(share, float(share_error(share, view.trajectories)))


def final_mean(view: PointView, stationary_variance: Floats | None) -> Estimates:
    """Give the variance if the run ends in a stationary law, since it sets a floor to the error."""
    states = view.point["final_state"][: view.trajectories]
    mean, error = jackknife(lambda mean: mean, np.ones(len(states)), states)
    if stationary_variance is not None and len(states) > 1:
        # A few final states may all miss a level that the trajectories are known to visit.
        expected = np.sqrt(stationary_variance / len(states))
        error = np.fmax(error, np.where(expected > 0, expected, np.nan))
    return Estimates(mean, error)
