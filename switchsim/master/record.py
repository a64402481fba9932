"""A solution in the shape of a simulation's results: one trajectory of weight 1 in each stage."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.config.settings import RecordSection, RunSection
from switchsim.master.law import Law
from switchsim.master.solver import Solution
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point
from switchsim.results.arrays import Arrays, Status, allocate, check_size
from switchsim.results.bins import covering_values
from switchsim.results.point import PointResult
from switchsim.results.recording import Extent, Recording, plan_recording
from switchsim.simulate.methods import choose_method

_FOR_EVER = 1e100
_NEGLIGIBLE = 1e-12  # a state less likely than this does not widen the bins


def sample_times(point: Point) -> Floats:
    """When a simulation of this point takes its samples."""
    plain_point = replace(point, record=RecordSection(samples=point.record.samples))
    ones = np.ones(len(point.species))
    return plan_recording(plain_point, Extent(0 * ones, ones, ones > 0, False)).sample_times


def point_result(
    point: Point, solution: Solution, notes: Mapping[str, Any], timecourse: bool
) -> PointResult:
    recording = _recording(point, solution, timecourse)
    check_size(recording, 1, 0)
    arrays = allocate(recording, 1, 0)
    arrays["status"][0] = Status.TIME
    arrays["final_state"][:] = arrays["entry_state"][:] = np.nan
    for stage, law in solution.stationary.items():
        _add_law(arrays, recording, stage, law)
    by_time = {entry["time"]: entry for entry in solution.evolution}
    for sample, time in enumerate(recording.sample_times):
        mean, covariance = by_time[time]["mean"], by_time[time]["covariance"]
        arrays["course_count"][sample] = 1
        arrays["course_sum"][sample] = mean
        arrays["course_square"][sample] = np.diag(covariance) + mean**2
        arrays["course_centre"][sample] = mean
        arrays["course_centred_square"][sample] = np.diag(covariance)
    return PointResult(point.index, point.parameters, "master", recording, arrays, notes=notes)


def _recording(point: Point, solution: Solution, timecourse: bool) -> Recording:
    """Bins chosen as a simulation of this point chooses them, so that the two can be compared."""
    run = point.settings or RunSection(time=_FOR_EVER)
    exactly = run.model_copy(update={"method": "ssa", "step": None, "noise": None})
    simulated = replace(point, settings=exactly)
    laws = solution.stationary.values()
    likely = [law.values[law.probability > _NEGLIGIBLE] for law in laws]
    held = np.concatenate(likely or [np.zeros((1, len(point.species)))])
    held = np.nan_to_num(held, posinf=0, neginf=0)
    least, most = held.min(axis=0), held.max(axis=0)
    if point.settings or point.models_of(Circuit):
        extent = choose_method(simulated).extent()
    else:
        extent = Extent(least, most + 1, np.all(held == held.round(), axis=0), adaptive=True)
    recording = plan_recording(simulated, extent)
    if recording.adaptive:
        recording = covering_values(recording, least, most)
    return replace(
        recording,
        time=run.time if timecourse else None,
        events=None,
        burn_in=0.0,
        keep=0,
        covariance="exact",
        promoters=bool(point.models_of(Circuit)),
        fates=(),
        high=(),
        low=(),
        stop="never",
    )


def _add_law(arrays: Arrays, recording: Recording, stage: int, law: Law) -> None:
    # Probabilities sum to 1 only to rounding, which must not give a constant species a variance.
    likeliest = law.values[law.probability.argmax()]
    varies = np.any(law.values[law.probability > 0] != likeliest, axis=0)
    mean = np.where(varies, law.findings["mean"], likeliest)
    covariance = np.where(np.outer(varies, varies), law.findings["covariance"], 0.0)
    products = covariance + np.outer(mean, mean)
    arrays["weight"][0, stage] = 1
    arrays["integral"][0, stage] = mean
    arrays["square_integral"][0, stage] = np.diag(products)
    arrays["moments"][stage] = np.block([[np.ones(1), mean], [mean[:, None], products]])
    arrays["centre"][0, stage] = mean
    arrays["centred_square"][0, stage] = np.diag(covariance)
    arrays["moments_centre"][stage] = np.append(1, mean)
    arrays["centred_moments"][stage, 1:, 1:] = covariance
    if recording.promoters:
        arrays["occupancy"][0, stage] = law.findings["promoters"]
    bins = _bins(recording, law.values)
    for species, column in enumerate(bins.T):
        np.add.at(arrays["marginal"][stage, species], column, law.probability)
    for pair, (i, j) in enumerate(recording.pairs):
        arrays["product_integral"][0, stage, pair] = products[i, j]
        arrays["centred_product"][0, stage, pair] = covariance[i, j]
        np.add.at(arrays["joint"][stage, pair], (bins[:, i], bins[:, j]), law.probability)


def _bins(recording: Recording, values: Floats) -> Ints:
    position = (values - recording.lower) * (1 / np.array(recording.width))
    inside = (position >= 0) & (position < recording.bins)
    return np.where(inside, position, recording.bins).astype(np.int64)
