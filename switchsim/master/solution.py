"""`exact`: the master equation of every sweep point, as a report and a results file."""

import math
import os
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from switchsim import limits
from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import results_path
from switchsim.errors import BadKey, InputError, quote
from switchsim.master.problem import Problem, pose, refusing
from switchsim.master.record import point_result, sample_times
from switchsim.master.solver import Solution, solve
from switchsim.model.point import Point, build_points
from switchsim.plain import plain
from switchsim.progress import task, track
from switchsim.results.header import Header
from switchsim.results.writer import Writer

TOLERANCE = 1e-12
_TOLERANCES = 1e-30, 1e-3
_MAX_TIMES = 10_000
_OF_A_LAW = ("mean", "covariance", "events_per_time", "marginal", "closed_classes")
_OF_FATES = ("first", "mean_commitment_time", "passage_probability", "passage_time", "final")
_OF_SWITCHING = (
    *("switch_rates", "mean_switch_time", "in_region"),
    *("lifetime", "lifetime_error", "lifetime_bound", "never_left"),
)


def exact(
    config: Config,
    output: str | os.PathLike[str] | None = None,
    *,
    times: Iterable[float] = (),
    timecourse: bool = False,
    stationary: bool = True,
    tolerance: float = TOLERANCE,
    force: bool = False,
) -> dict[str, Any]:
    """Solve the chemical master equation, and return what `exact --json` prints.

    The report has the stationary law, fates if the config defines them, and the law at each of
    `times`. `timecourse` adds the moments at a simulation's sample times. `output` gets a results
    file whose density and moments are the stationary ones. The state space is widened until the
    stationary probability at its edge is below `tolerance`.
    """
    began, asked = time.monotonic(), _checked_times(times)
    if not _TOLERANCES[0] <= tolerance <= _TOLERANCES[1]:
        allowed = "from {:g} to {:g}".format(*_TOLERANCES)
        raise InputError(f"--tolerance {tolerance:g}: give a probability {allowed}")
    if not (stationary or asked or timecourse):
        raise InputError("--no-stationary leaves nothing to solve; add --time or --timecourse")

    def posed(point: Point) -> Problem:
        with refusing(point):
            samples = _samples(point) if timecourse else []
            return pose(point, sorted({*asked, *samples}), stationary, tolerance)

    for point in track(build_points(config), "checking points", config.point_count):
        posed(point)  # refuse now, not many points in
    reports = []
    with ExitStack() as stack:
        writer = None
        if output is not None:
            destination = stack.enter_context(Destination(results_path(output), force))
            writer = stack.enter_context(Writer(destination))
        for point in track(build_points(config), "solving points", config.point_count):
            problem = posed(point)
            with refusing(point):
                solution = solve(problem, asked)
                reports.append(plain(_report(point, solution)))
                if writer:
                    with task("writing the law"):
                        writer.add(point_result(point, solution, reports[-1], timecourse))
        if writer:
            seconds = time.monotonic() - began
            writer.finish(Header(config.to_toml(), None, "exact", True, seconds=seconds))
    return {"points": reports}


def _checked_times(times: Iterable[float]) -> list[float]:
    asked = sorted({float(one) + 0.0 for one in times})
    for one in asked:
        if not (math.isfinite(one) and 0 <= one <= limits.MAGNITUDE):
            raise InputError(f"--time {quote(one)}: give a time from 0 to {limits.MAGNITUDE:g}")
    if len(asked) > _MAX_TIMES:
        raise InputError(f"--time: {len(asked):,} times are over the limit of {_MAX_TIMES:,}")
    return asked


def _samples(point: Point) -> list[float]:
    if point.settings is None or point.settings.time is None:
        raise BadKey("run.time", "is missing, and --timecourse follows the law up to it; add it")
    if point.record.samples > _MAX_TIMES + 1:
        problem = f"is too many for --timecourse; make it {_MAX_TIMES + 1:,} or fewer"
        raise BadKey("record.samples", problem, point.record.samples)
    return list(sample_times(point).tolist())


def _report(point: Point, solution: Solution) -> dict[str, Any]:
    """The long run is that of the last stage. What was not solved for is None."""
    stages: list[dict[str, Any]] = [
        {"start": start, **dict.fromkeys((*_OF_A_LAW, "absorption_time"))}
        | (solution.stationary[stage].findings if stage in solution.stationary else {})
        for stage, start in enumerate(point.starts)
    ]
    report = {
        "parameters": point.parameters,
        "species": point.species,
        "truncation": solution.truncation,
        **{key: value for key, value in stages[-1].items() if key != "start"},
    }
    if point.fates:
        names = [point.species[species] for species in point.fates.species]
        for entry in stages:
            if "fates" in entry:
                entry["fates"] = {"names": names, **entry["fates"]}
        report["fates"] = {
            "species": names,
            "names": names,
            "high": point.fates.high,
            "low": point.fates.low,
            **dict.fromkeys((*_OF_FATES, *_OF_SWITCHING)),
            **solution.fates,
            **stages[-1].get("fates", {}),
        }
    return report | {"stages": stages if len(stages) > 1 else [], "evolution": solution.evolution}
