"""Warnings: reasons not to take the averages at face value, each with what to change."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from switchsim.analysis.autocorrelation import DECAY_TIMES_TO_FORGET, SlowDecay
from switchsim.analysis.drift import SLIGHT
from switchsim.analysis.moments import Moments
from switchsim.analysis.predictions import CircuitPredictions, Predictions
from switchsim.analysis.regime import lone_gene
from switchsim.analysis.relaxation import Relaxation
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.undefined import undefined_warnings
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.model.circuit import Circuit
from switchsim.results.arrays import Status

TOO_SHORT = "too short to trust"

_MIN_SAMPLES = 50
_MIN_TURN = 0.1  # a second gene's average, as a share of its level, that shows it had a turn
_MAX_WIDENING = 2
_MAX_OUTSIDE = 1e-3
_SETTLING_PARTS = 10  # a run without noise must be at rest in the last of so many
# For a mean time course to show that the burn-in was too short.
_MIN_COURSE_CELLS = 20
_COURSE_FALSE_ALARMS = 1e-3
_MIN_TRANSIENT = 0.01  # as a share of the measured time
# For symmetry to stand in for switching.
_MIN_ENSEMBLE = 20
_MIN_CELLS_PER_GENE = 2


def independent_samples(view: PointView, found: Moments, memory: Floats) -> Floats:
    """What the run is worth for each species that forgets in this time; NaN where nothing tells."""
    if not view.traits.has_trajectories:
        return np.full(len(view.species), np.inf)
    from_memory = view.measured_time / (2 * memory)
    samples = np.where(np.isnan(from_memory), found.effective_samples, from_memory)
    return np.maximum(samples, view.measured_trajectories)


def run_warnings(view: PointView) -> Iterator[str]:
    """What went wrong in the run, or was left out of it."""
    yield from _early_ends(view)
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
    yield from undefined_warnings(view)
    times = view.pooled("marginal")
    outside = np.where(view.undefined, 0, times[:, -1] / times.sum(axis=1))
    if outside.max() > _MAX_OUTSIDE:
        has_floor = not view.recording.discrete or view.result.config.record.lower is not None
        keys = "record.upper or record.lower" if has_floor else "record.upper"
        yield (
            f"{view.species[outside.argmax()]} was outside its histogram "
            f"{100 * outside.max():.3g}% of the time, which densities and modes miss "
            f"(moments do not); widen {keys}"
        )


def _early_ends(view: PointView) -> Iterator[str]:
    of_all = f"of {view.trajectories:,} trajectories"
    if running := view.ended_by.get(Status.RUNNING):
        yield f"{running:,} {of_all} are unfinished, and count as far as they got"
    if diverged := view.ended_by.get(Status.DIVERGED):
        causes = "the noise" if view.traits.discrete_time else "run.step or the noise"
        yield (
            f"{diverged:,} {of_all} diverged, and count only until then; "
            f"lower {causes}, or start nearer to a stable state"
        )
    if absorbed := view.ended_by.get(Status.ABSORBED):
        yield (
            f"{absorbed:,} {of_all} reached a state with no possible reaction, "
            "which gets no weight in the averages of a run limited by events; use run.time"
        )


def _why_unmeasured(view: PointView) -> str:
    if not view.traits.has_trajectories:
        return "the solution has no stationary law"
    if not view.trajectories or not view.point.finished:
        return "the run has not got that far; go on with --resume"
    last_end = view.point["end_time"].max()
    if last_end == 0 and view.recording.stop != "never":
        return "every cell starts committed, and stops there; change fates.stop or the start"
    if last_end == 0 and set(view.ended_by) == {Status.ABSORBED}:
        return "no reaction is possible at the start; check the initial counts and the rates"
    if min(last_end, view.span[1]) <= view.recording.burn_in:
        return f"all of it fell within the burn-in of {view.recording.burn_in:g}; lower run.burn_in"
    return f"the last trajectory ended at t = {last_end:.4g}; lengthen the run"


def unsettled_warnings(view: PointView) -> Iterator[str]:
    """Without noise, the state at the end is the result, if it has come to rest."""
    if view.recording.stop != "never" or view.span[1] != view.recording.time:
        return
    means, _ = view.point.timecourse()
    course = means[view.covers(view.recording.sample_times)]
    last_part = course[-max(len(course) // _SETTLING_PARTS, 2) :]
    moved = np.nan_to_num(np.ptp(last_part, axis=0))
    if moved.max() > SLIGHT * np.abs(course[-1]).max():
        yield f"{TOO_SHORT}: {view.species[moved.argmax()]} has not settled; raise run.time"


def _length_key(view: PointView) -> str:
    return "run.time" if view.recording.time else "run.events"


def drift_warning(view: PointView, species: int) -> str:
    return (
        f"{TOO_SHORT} as a steady state: {view.species[species]} is still drifting, so "
        f"the averages include a transient; raise run.burn_in, and {_length_key(view)} with it"
    )


def sample_size_warnings(
    view: PointView, found: Moments, slow: Relaxation, differ_for_good: bool
) -> Iterator[str]:
    """Whether a mean rests on too few independent samples. Time averages out no cell's draws."""
    samples = independent_samples(view, found, slow.best_guess)
    samples[np.isnan(samples)] = np.inf
    if samples.min() < _MIN_SAMPLES:
        longer = "" if differ_for_good else f" or {_length_key(view)}"
        yield (
            f"{TOO_SHORT}: the mean of {view.species[samples.argmin()]} rests on only about "
            f"{max(samples.min(), 1):.0f} independent samples; raise run.trajectories{longer}"
        )


def _start_remedy(view: PointView) -> str:
    return f"so the averages depend on the start; raise {_length_key(view)}"


def no_switching_warning(view: PointView, theory: Predictions | None) -> str | None:
    """If the mean field has fates to switch between, and most cells stayed in one."""
    if not isinstance(theory, CircuitPredictions) or _symmetric_ensemble(view):
        return None
    if theory.regime != "exclusive" or not theory.regime_seen:
        return None
    if not _held_in_one_fate(view, theory.circuit):
        return None
    # Basal expression can wash out a fate, but one that it leaves is not always found.
    if len(theory.attractors) == 1 or len(theory.basal_attractors) == 1:
        return None
    return (
        f"{TOO_SHORT}: in the exclusive regime, most trajectories never left one gene "
        f"for another, {_start_remedy(view)}"
    )


def relaxation_warnings(
    view: PointView, slow: Relaxation, decays: Mapping[int, SlowDecay]
) -> Iterator[str]:
    """Whether the trajectories are too short to forget where they began."""
    # Half the best guess, so that its noise raises no alarm.
    times = np.fmax(np.fmax(slow.low, slow.best_guess / 2), 0)
    for at, decay in decays.items():
        times[at] = max(times[at], decay.decay_time)
    available = slow.duration + min(view.recording.burn_in, slow.duration)
    if times.max() * DECAY_TIMES_TO_FORGET > available and not _symmetric_ensemble(view):
        yield (
            f"{TOO_SHORT}: {view.species[times.argmax()]} relaxes too slowly for trajectories "
            f"that are measured for a time of {slow.duration:.4g}, {_start_remedy(view)}"
        )


def burn_in_warnings(
    view: PointView, found: Moments, decays: Mapping[int, SlowDecay]
) -> Iterator[str]:
    """Whether cells still swing together after the burn-in, which cancels in the test of drift."""
    has_course = view.recording.time is not None and view.point.finished
    if not decays or not has_course or view.trajectories < _MIN_COURSE_CELLS:
        return
    start, end = view.measured_span
    times = view.recording.sample_times
    means, _ = view.point.timecourse()
    errors = np.sqrt(found.variance.value / view.trajectories)
    score = -special.ndtri(_COURSE_FALSE_ALARMS / 2 / len(times) / len(decays))
    settled = {}
    for at, decay in decays.items():
        is_off = np.abs(means[:, at] - found.mean.value[at]) > score * errors[at]
        settled[at] = times[is_off & (times < decay.duration)].max(initial=0)
    last = max(settled, key=settled.__getitem__)
    if settled[last] - start > _MIN_TRANSIENT * (end - start):
        duration = max(decay.duration for decay in decays.values())
        yield (
            f"the burn-in is too short: the mean time course of {view.species[last]} has not "
            f"settled at t = {settled[last]:g}; raise run.burn_in to about "
            f"{float(format(duration, '.2g')):g}, and run.time with it"
        )


def _held_in_one_fate(view: PointView, circuit: Circuit) -> bool:
    """Whether most cells stayed with one gene."""
    weight = view.pooled("weight")
    averages = view.pooled("integral")[weight > 0] / weight[weight > 0, None]
    runner_up = np.sort(averages / np.maximum(circuit.exclusive_level, 1), axis=1)[:, -2]
    if np.mean(runner_up > _MIN_TURN) >= 0.5:
        return False
    # A fate that is soon left again hardly shows in an average.
    states, weights = view.samples
    genes = np.where(weights > 0, lone_gene(circuit, states), -1)
    highest = genes.max(axis=1, initial=-1, keepdims=True)
    switched = ((genes >= 0) & (genes < highest)).any(axis=1)
    return bool(switched.sum() <= len(switched) / 2)


def _symmetric_ensemble(view: PointView) -> bool:
    """Whether there are many cells, and swapping two genes changes neither rates nor start.

    Each gene then has its due share across the ensemble, however seldom cells switch.
    """
    circuit = view.circuit
    if circuit is None or circuit.size == 1 or view.recording.drawn:
        return False
    if view.trajectories < max(_MIN_ENSEMBLE, _MIN_CELLS_PER_GENE * circuit.size):
        return False
    own = np.eye(circuit.size, dtype=bool)
    by_gene = [
        circuit.promoters,
        circuit.initial,
        circuit.basal,
        circuit.production,
        circuit.degradation,
        circuit.binding[own],
        circuit.binding[~own],
        circuit.unbinding[own],
        circuit.unbinding[~own],
    ]
    return all(np.ptp(values) == 0 for values in by_gene)
