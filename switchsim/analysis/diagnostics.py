"""Reasons not to take the numbers at face value, each with what to change."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from switchsim.analysis.density import marginals
from switchsim.analysis.moments import Moments
from switchsim.analysis.regime import lone_gene, regime_seen
from switchsim.analysis.relaxation import Relaxation
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.meanfield.steady_states import attractors, regime
from switchsim.model.circuit import Circuit
from switchsim.results.arrays import Status

TOO_SHORT = "too short to trust"

_FALSE_ALARMS = 1e-3  # the chance that a stationary run is said to drift
_SLIGHT = 2e-3  # a bias below this share of a level is not worth a warning
_MIN_SAMPLES = 50
_MIXED = 0.1  # a second gene's average, as a share of its level, that shows it had a turn
_RELAXATIONS = 5
_MAX_WIDENING = 2
_MAX_OUTSIDE = 1e-3


def independent_samples(view: PointView, found: Moments, memory: Floats) -> Floats:
    """What the run is worth for each species that forgets in this time; NaN where nothing tells."""
    if view.exact:
        return np.full(len(view.species), np.inf)
    from_memory = view.measured_time / (2 * memory)
    samples = np.where(np.isnan(from_memory), found.effective_samples, from_memory)
    return np.maximum(samples, np.count_nonzero(view.pooled("weight")))


def faults(view: PointView) -> Iterator[str]:
    """What went wrong in the run, or was left out of it."""
    recording, count = view.recording, view.trajectories
    ended = np.bincount(view.point["status"], minlength=max(Status) + 1)
    if running := ended[Status.RUNNING]:
        yield f"{running:,} of {count:,} trajectories are unfinished, and count as far as they got"
    if diverged := ended[Status.DIVERGED]:
        step = "" if view.point.kernel == "map" else "run.step or "
        yield (
            f"{diverged:,} of {count:,} trajectories diverged, and count only until then; "
            f"lower {step}the noise, or start nearer to a stable state"
        )
    if absorbed := ended[Status.ABSORBED]:
        yield (
            f"{absorbed:,} of {count:,} trajectories reached a state with no possible reaction, "
            "which gets no weight in the averages of a run limited by events; use run.time"
        )
    if not view.measured_time:
        yield f"no time was measured, so there are no means or densities: {_why_unmeasured(view)}"
        return
    widening = stopping_widening(view)
    if np.isnan(widening) or widening > _MAX_WIDENING:
        errors = "are unknown" if np.isnan(widening) else f"were made {widening:.1f} times wider"
        yield (
            "a run limited by events ends in busy states, which biases the averages, so their "
            f"errors {errors}; use run.time, or raise run.events"
        )
    times = view.pooled("marginal")
    outside = times[:, -1] / times.sum(axis=1)
    has_floor = not recording.discrete or view.result.config.record.lower is not None
    keys = "record.upper or record.lower" if has_floor else "record.upper"
    if outside.max() > _MAX_OUTSIDE:
        yield (
            f"{view.species[outside.argmax()]} was outside its histogram "
            f"{100 * outside.max():.3g}% of the time, which densities and modes miss "
            f"(moments do not); widen {keys}"
        )


def _why_unmeasured(view: PointView) -> str:
    ends = view.point["end_time"]
    if view.exact:
        return "the solution has no stationary law"
    if not len(ends) or not view.point.finished:
        return "the run has not got that far; go on with --resume"
    if view.recording.stop != "never" and ends.max() == 0:
        return "every cell starts committed, and stops there; change fates.stop or the start"
    if ends.max() == 0 and np.all(view.point["status"] == Status.ABSORBED):
        return "no reaction is possible at the start; check the initial counts and the rates"
    if min(ends.max(), view.span[1]) <= view.recording.burn_in:
        return f"all of it fell within the burn-in of {view.recording.burn_in:g}; lower run.burn_in"
    return f"the last trajectory ended at t = {ends.max():.4g}; lengthen the run"


def doubts(view: PointView, found: Moments, slow: Relaxation, drifts: int | None) -> Iterator[str]:
    """Whether one stage is long enough for its averages to be stationary ones."""
    if view.exact or not view.measured_time:
        return
    longer = "run.time" if view.recording.time else "run.events"
    if view.point.kernel == "ode":
        yield from _unsettled(view)
        return
    # A stop at a fate, or a change of rates, makes a transient on purpose.
    if view.recording.stop == "never" and len(view.recording.starts) == 1:
        if drifts is not None:
            yield (
                f"{TOO_SHORT} as a steady state: {view.species[drifts]} is still drifting, so "
                f"the averages include a transient; raise run.burn_in, and {longer} with it"
            )
        elif reason := _unmixed(view, slow):
            yield f"{TOO_SHORT}: {reason}, so the averages depend on the start; raise {longer}"
    samples = np.nan_to_num(independent_samples(view, found, slow.estimate), nan=np.inf)
    if samples.min() < _MIN_SAMPLES:
        yield (
            f"{TOO_SHORT}: the mean of {view.species[samples.argmin()]} rests on only about "
            f"{max(samples.min(), 1):.0f} independent samples; raise run.trajectories or {longer}"
        )


def _unsettled(view: PointView) -> Iterator[str]:
    """Without noise, the state at the end is the result, if it has come to rest."""
    if view.recording.stop == "never" and view.span[1] == view.recording.time:
        course = view.point.timecourse()[0][view.covers(view.recording.sample_times)]
        moved = np.nan_to_num(np.ptp(course[-max(len(course) // 10, 2) :], axis=0))
        if moved.max() > _SLIGHT * np.abs(course[-1]).max():
            yield f"{TOO_SHORT}: {view.species[moved.argmax()]} has not settled; raise run.time"


def drifting(view: PointView, found: Moments) -> int | None:
    """A species whose mean or variance is biased by how it began."""
    if view.exact or not view.measured_time:
        return None
    deviation = np.sqrt(found.variance[0])
    slight = _SLIGHT * np.array([np.hypot(found.mean[0], deviation), 2 * found.variance[0]])
    tests = [_sample_gap(view, found)] if view.samples.weights.shape[1] >= 10 else []
    if view.trajectories > 1 and view.recording.time is not None and view.point.finished:
        tests.append(_course_gap(view, found))
    for gap, allowed in tests:
        excess = np.nan_to_num(np.abs(gap) / np.maximum(allowed, slight)).max(axis=0)
        if excess.max() > 1:
            return int(excess.argmax())
    return None


def _quantile(gap: Floats, count: int) -> float:
    return float(-special.stdtrit(count - 1, _FALSE_ALARMS / 2 / gap.size))


def _course_gap(view: PointView, found: Moments) -> tuple[Floats, Floats]:
    """The later half less the whole, as [mean or variance, species], and what chance allows."""
    point, mean, variance = view.point, found.mean[0], found.variance[0]
    times = view.recording.sample_times
    later = (times >= np.mean(view.window)) & view.covers(times)
    counts = point["course_count"][later, None]
    draws = counts.sum()
    means, deviations = (course[later] for course in point.timecourse())
    offset = means - mean
    squares = (counts - 1) * deviations**2 + counts * offset**2
    gap = np.array([(counts * offset).sum(axis=0) / draws, squares.sum(axis=0) / draws - variance])
    # Half a run differs from the whole by at most the error of the whole, and that of sampling.
    fourth = [d.mass @ (d.centres() - m) ** 4 for d, m in zip(marginals(view), mean, strict=True)]
    sampling = np.array([variance, np.fmax(fourth, 3 * variance**2)]) / draws
    # Rare counts come whole: one more in one sample must not look like a trend.
    grain = view.recording.discrete / draws
    error = np.sqrt(np.array([found.mean[1], found.variance[1]]) ** 2 + sampling) + grain
    return gap, error * _quantile(gap, view.trajectories)


def _sample_gap(view: PointView, found: Moments) -> tuple[Floats, Floats]:
    """The same from stored trajectories: their first tenth against the scatter of the others."""
    states, weights = view.samples
    offset = np.nan_to_num(states - found.mean[0])
    starts = np.arange(10) * weights.shape[1] // 10
    sums = np.array([np.einsum("ts,tsn->sn", weights, offset**power) for power in (1, 2)])
    tenths = (
        np.add.reduceat(sums, starts, 1) / np.add.reduceat(weights.sum(axis=0), starts)[:, None]
    )
    later = tenths[:, 1:]
    gap = (tenths[:, 0] - later.mean(axis=1)) / 10  # what the first tenth does to the whole
    # Squares have long tails, so they get more room. A bias within the errors does no harm.
    allowed = later.std(axis=1, ddof=1) * [[0.12], [0.3]] * _quantile(gap, 9)
    return gap, np.fmax(allowed, 2 * np.array([found.mean[1], found.variance[1]]))


def _unmixed(view: PointView, slow: Relaxation) -> str | None:
    circuit = view.circuit
    if circuit and _interchangeable(circuit) and view.trajectories >= max(20, 2 * circuit.size):
        return None  # each gene has its due share across the ensemble, however seldom cells switch
    if circuit and _held_in_one_fate(view, circuit):
        return "in the exclusive regime, most trajectories never left one gene for another"
    # Half the estimate, so that its noise raises no alarm.
    time = np.nan_to_num(np.fmax(slow.low, slow.estimate / 2))
    if time.max() * _RELAXATIONS > slow.duration + min(view.recording.burn_in, slow.duration):
        return (
            f"{view.species[time.argmax()]} relaxes too slowly for trajectories that are "
            f"measured for a time of {slow.duration:.4g}"
        )
    return None


def _held_in_one_fate(view: PointView, circuit: Circuit) -> bool:
    """Whether there are fates to switch between, and most cells stayed in one of them."""
    if regime(circuit) != "exclusive" or not regime_seen(view):
        return False
    # Basal expression can wash out a fate, but one that it leaves is not always found.
    if 1 in (len(attractors(circuit)), len(attractors(circuit, basal=True))):
        return False
    weight = view.pooled("weight")
    held = view.pooled("integral")[weight > 0] / weight[weight > 0, None]
    runner_up = np.sort(held / np.maximum(circuit.exclusive_level, 1), axis=1)[:, -2]
    # A fate that is soon left again hardly shows in an average.
    states, weights = view.samples
    genes = np.where(weights > 0, lone_gene(circuit, states), -1)
    switched = [len(np.unique(path[path >= 0])) > 1 for path in genes]
    return bool(np.mean(runner_up > _MIXED) < 0.5 and sum(switched) <= len(switched) / 2)


def _interchangeable(circuit: Circuit) -> bool:
    """Whether swapping any two genes leaves the rates and the start as they are."""
    own = np.eye(circuit.size, dtype=bool)
    groups = [circuit.promoters, circuit.initial, circuit.basal, circuit.production]
    groups += [m[part] for m in (circuit.binding, circuit.unbinding) for part in (own, ~own)]
    return circuit.size > 1 and all(np.ptp(x) == 0 for x in (circuit.degradation, *groups))
