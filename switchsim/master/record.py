"""A solution on the bins and sample times of a simulation, so that the two can be compared."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.settings import RecordSection, RunSection
from switchsim.master.formulation import formulate
from switchsim.master.law import Distribution
from switchsim.master.solution import Solution
from switchsim.model.point import Point
from switchsim.results.bins import covering_values
from switchsim.results.point import PointResult
from switchsim.results.recording import Extent, Recording, plan_recording
from switchsim.results.solved import StageLaw, solved_point
from switchsim.simulate.methods import choose_method

_FOR_EVER = 1e100
_NEGLIGIBLE = 1e-12  # a state less likely than this does not widen the bins


def sample_times(point: Point) -> Floats:
    """When a simulation of this point takes its samples."""
    only_samples = replace(point, record=RecordSection(samples=point.record.samples))
    n = len(point.species)
    any_extent = Extent(np.zeros(n), np.ones(n), np.ones(n, bool), adaptive=False)
    return plan_recording(only_samples, any_extent).sample_times


def point_result(
    solution: Solution,
    distributions: Mapping[int, Distribution],
    notes: Mapping[str, Any],
    timecourse: bool,
) -> PointResult:
    """`distributions` has the stationary laws, by stage."""
    recording = _recording(solution.point, distributions.values())
    laws = {}
    for stage, long_run in enumerate(solution.long_runs):
        if long_run:
            law = long_run.law
            states = distributions[stage]
            laws[stage] = StageLaw(
                states.probability, states.values, law.mean, law.covariance, law.promoters
            )
    if not timecourse:
        return solved_point(solution.point, replace(recording, time=None), laws, (), notes)
    by_time = {entry.time: entry.law for entry in solution.evolution}
    sampled = [by_time[time] for time in recording.sample_times]
    course = [(moments.mean, np.diag(moments.covariance)) for moments in sampled]
    return solved_point(solution.point, recording, laws, course, notes)


def _recording(point: Point, distributions: Collection[Distribution]) -> Recording:
    """That of an exact simulation of this point, with bins that cover the likely states."""
    run = point.settings or RunSection(time=_FOR_EVER)
    exact_run = run.model_copy(update={"method": "ssa", "step": None, "noise": None})
    without_cells = point.record.model_copy(update={"snapshots": None})
    simulated = replace(point, settings=exact_run, record=without_cells)
    likely = [one.values[one.probability > _NEGLIGIBLE] for one in distributions]
    values = np.concatenate(likely) if likely else np.zeros((1, len(point.species)))
    values = np.nan_to_num(values, posinf=0, neginf=0)
    least = values.min(axis=0)
    most = values.max(axis=0)
    if point.settings is None and formulate(point).bins_need_a_run:
        whole = np.all(values == values.round(), axis=0)
        extent = Extent(least, most + 1, whole, adaptive=True)
    else:
        extent = choose_method(simulated).extent()
    recording = plan_recording(simulated, extent)
    return covering_values(recording, least, most) if recording.adaptive else recording
