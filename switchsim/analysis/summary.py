"""All that `analyze` says of a results file, as plain data."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from enum import Flag, auto
from typing import Any

import numpy as np

from switchsim.analysis import diagnostics as trust
from switchsim.analysis.comparison import Comparison, compare
from switchsim.analysis.correlations import matrix_errors, mean_correlation
from switchsim.analysis.density import Density, joint, marginals
from switchsim.analysis.errorbars import jackknife, ratio
from switchsim.analysis.fates.diagnostics import fate_warnings
from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.fates.summary import PointFates, fates_of
from switchsim.analysis.modes import Mode, modes_of
from switchsim.analysis.moments import (
    Moments,
    correlation_matrix,
    covariance_matrix,
    moments,
    occupancy,
)
from switchsim.analysis.narrowing import narrowed
from switchsim.analysis.output import notice
from switchsim.analysis.predictions import approximation, predictions
from switchsim.analysis.priming import priming
from switchsim.analysis.relaxation import relaxation
from switchsim.analysis.selection import PointChoice, Source, opened, select_points
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.plain import plain
from switchsim.progress import track
from switchsim.report.analyze.comparison import comparison_json
from switchsim.report.analyze.fates_json import fates_json, stage_fates_json
from switchsim.results.arrays import Status
from switchsim.results.recording import PROMOTER_STATES
from switchsim.results.result import Result

Report = dict[str, Any]

_LARGEST_MATRIX = 1024
_EXACTLY_KNOWN = ("mean", "variance", "fano")
_UNKNOWN_SAMPLES = 30.0  # for the modes of one trajectory that was not stored


class Entry(dict[str, Any]):
    """A point's keys, beside the typed values that some of them were made from."""

    fates: PointFates | None
    comparison: Comparison | None


class Detail(Flag):
    """The slow parts of a summary, which can be left out where they would not be shown."""

    NONE = 0
    MODES = auto()
    PRIMING = auto()
    ALL = MODES | PRIMING


def analyze(
    result: Source,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    exact: Source | None = None,
    species: Iterable[str] | str = (),
) -> Report:
    """What `switchsim analyze --json` prints, from an open result or the path of one.

    `point` narrows a sweep, by index or by values: {"circuit.gamma": 2}. `stage` narrows the
    averages to one stage of a schedule. `exact` is a solution to compare the densities with.
    `species` narrows the lists over species to these.
    """
    with opened(result) as run:
        entries = narrowed(summaries(run, point, stage, exact), species)
        return {**overview(run), "points": list(entries)}


def overview(result: Result) -> Report:
    config = result.config
    model = "circuit" if config.circuit else "network" if config.network else "degenerate"
    report = {
        "complete": result.complete,
        "file": result.name,
        "kind": result.kind,
        "model": model,
        "seed": result.seed,
        "shard": result.shard,
        "missing_shards": result.missing_shards,
        "notice": notice(result),
        "seconds": result.seconds,
        "point_count": config.point_count,
    }
    return dict(plain(report))


def summaries(
    result: Result, point: PointChoice, stage: int | None, exact: Source | None, brief: bool = False
) -> Iterator[Report]:
    """An entry for each chosen point, with one point in memory at a time.

    With `brief`, several points get only the detail that a row of a sweep's table shows.
    """
    with ExitStack() as stack:
        solution = None if exact is None else stack.enter_context(opened(exact))
        indices = select_points(result, point)
        for index in track(indices, "analyzing points"):
            view, detail = PointView.of(result, index, stage), Detail.ALL
            if brief and len(indices) > 1:
                detail = Detail.NONE if has_fates(view) else Detail.MODES
            yield summarize(view, solution, detail)


@np.errstate(all="ignore")  # what cannot be estimated is NaN here, and None in the report
def summarize(view: PointView, exact: Result | None = None, detail: Detail = Detail.ALL) -> Report:
    point, recording = view.point, view.recording
    found = moments(view)
    averages, doubts, stationary = _averages(view, found, detail)
    warnings = [*trust.faults(view), *doubts]
    status = np.bincount(point["status"], minlength=max(Status) + 1)
    entry = {
        "index": point.index,
        "parameters": point.parameters,
        "species": view.species,
        "kernel": point.kernel,
        "approximation": approximation(view),
        "finished": point.finished,
        "trajectories": view.trajectories,
        "ended_by": {} if view.exact else {s.name.lower(): status[s] for s in Status if status[s]},
        "events": sum(point["events"].tolist()),
        "simulated_time": 0.0 if view.exact else point["end_time"].sum(),
        **_with_error("event_rate", _event_rate(view)),
        **_with_error("final_mean", _final_mean(view, found, stationary)),
        "burn_in": recording.burn_in,
        "stage": view.stage,
        "covariance_method": recording.covariance,
        **averages,
        "notes": point.notes,
    }
    if len(view.stages) > 1:
        numbers = track(view.stages, "analyzing stages")
        stages = [_stage(view.in_stage(number), warnings, detail) for number in numbers]
        entry["stages"] = stages
        # Priming is what the cells do while they are critical, wherever that comes.
        primed = [stage for stage in stages if stage["priming"]]
        primed.sort(key=lambda stage: stage["regime"] != "critical")
        entry["priming"] = primed[0]["priming"] if primed else None
    fates = fates_of(view)
    if fates:
        entry["fates"] = fates_json(fates)
        warnings += fate_warnings(fates)
    comparison = compare(view, exact) if exact else None
    if comparison:
        entry["exact"] = comparison_json(comparison)
        warnings += filter(None, [comparison.warning])
    whole = Entry(plain({**entry, "warnings": warnings}))
    whole.fates = fates
    whole.comparison = comparison
    return whole


def _stage(view: PointView, warnings: list[str], detail: Detail) -> Report:
    averages, doubts, _ = _averages(view, moments(view), detail)
    warnings += [f"stage {view.stage}: {doubt}" for doubt in doubts]
    start, end = view.span
    entry = {"stage": view.stage, "start": start, "end": end, **averages}
    fates = fates_of(view)
    return {**entry, "fates": stage_fates_json(fates.in_view)} if fates else entry


def _event_rate(view: PointView) -> tuple[float, float]:
    rate, error = ratio(view.point["events"].astype(float), view.point["end_time"])
    return rate, error * stopping_widening(view)


def _final_mean(view: PointView, found: Moments, stationary: bool) -> tuple[Floats, Floats]:
    states = view.point["final_state"][: view.trajectories]
    mean, error = jackknife(lambda mean: mean, np.ones(len(states)), states)
    if stationary and view.stages[-1] == len(view.recording.starts) - 1 and len(states) > 1:
        # A few final states may all miss a level that the trajectories are known to visit.
        expected = np.sqrt(found.variance[0] / len(states))
        error = np.fmax(error, np.where(expected > 0, expected, np.nan))
    return mean, error


def _averages(view: PointView, found: Moments, detail: Detail) -> tuple[Report, list[str], bool]:
    """The report, its warnings, and whether it is of a stationary law, as far as can be told."""
    one_stage = len(view.stages) == 1
    drifts = trust.drifting(view, found) if one_stage else None
    # An autocorrelation means nothing across a change of rates, or during a transient.
    stationary = one_stage and drifts is None and view.recording.stop == "never"
    slow = relaxation(view, found.variance[0] if stationary else np.zeros(len(view.species)))
    samples = trust.independent_samples(view, found, slow.memory)
    primed = priming(view, found, stationary) if one_stage and Detail.PRIMING in detail else None
    report = {
        "measured_time": None if view.exact and view.measured_time else view.measured_time,
        **predictions(view),
        **_with_error("mean", found.mean),
        **_with_error("variance", found.variance),
        **_with_error("fano", found.fano),
        **_matrices(view, found),
        **slow.report(),
        **_densities(view, found, samples, detail),
        "priming": primed and {"stage": view.stages[-1], **primed},
    }
    if view.recording.promoters:
        report["promoters"] = {"states": PROMOTER_STATES, **_with_error("share", occupancy(view))}
    if view.exact and view.measured_time:
        report |= {f"{name}_error": np.zeros(len(view.species)) for name in _EXACTLY_KNOWN}
    doubts = list(trust.doubts(view, found, slow, drifts)) if one_stage else []
    return report, doubts, stationary


def _with_error(name: str, values: Floats | tuple[Any, Any]) -> Report:
    return {name: values[0], f"{name}_error": values[1]}


def _matrices(view: PointView, found: Moments) -> Report:
    report: Report = {}
    for name in "covariance", "correlation", "mean_correlation":
        report |= _with_error(name, (None, None))
    if view.recording.covariance == "none" and len(view.species) > _LARGEST_MATRIX:
        return report
    correlation = correlation_matrix(view, found)
    report["covariance"] = covariance_matrix(correlation, found)
    report["correlation"] = correlation
    report["mean_correlation"] = mean_correlation(correlation)
    if errors := matrix_errors(view, found):
        report |= {f"{name}_error": error for name, error in errors._asdict().items()}
    return report


def _densities(view: PointView, found: Moments, samples: Floats, detail: Detail) -> Report:
    def modes_in(density: Density, *species: int) -> list[Mode]:
        if Detail.MODES not in detail:
            return []
        fewest = np.fmin.reduce(samples[list(species)])
        draws = _UNKNOWN_SAMPLES if np.isnan(fewest) else float(fewest)
        return modes_of(view, density, species, draws)

    pairs = []
    for at, (i, j) in enumerate(view.recording.pairs):
        density = joint(view, i, j)
        assert density
        modes = modes_in(density, i, j)
        pairs.append(
            {
                "species": [view.species[i], view.species[j]],
                **_with_error("covariance", found.covariance[:, at]),
                **_with_error("correlation", found.correlation[:, at]),
                "outside": density.outside,
                "modes": [mode._asdict() for mode in modes],
            }
        )
    outside, peaks = [], []
    for at, density in enumerate(marginals(view)):
        modes = modes_in(density, at)
        outside.append(density.outside)
        peaks.append([{**m._asdict(), "at": m.at[0], "at_error": m.at_error[0]} for m in modes])
    return {"outside": outside, "modes": peaks, "pairs": pairs}
