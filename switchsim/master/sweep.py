"""Solving the master equation of every sweep point, and saving the laws."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

from switchsim import limits
from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import results_path
from switchsim.errors import BadKey, InputError, quote
from switchsim.master.law import Distribution
from switchsim.master.problem import Problem, pose, refusing
from switchsim.master.record import point_result, sample_times
from switchsim.master.solution import Solution
from switchsim.master.solver import solve
from switchsim.master.threads import one_blas_thread
from switchsim.model.point import Point, build_points
from switchsim.progress import task, track
from switchsim.results.header import Header
from switchsim.results.writer import Writer

TOLERANCE = 1e-12
_MIN_TOLERANCE = 1e-30
_MAX_TOLERANCE = 1e-3
_MAX_TIMES = 10_000


@dataclass(frozen=True)
class Request:
    """What is asked of each point."""

    times: tuple[float, ...]  # ascending; when the whole law is wanted
    timecourse: bool  # the moments at a simulation's sample times
    stationary: bool
    tolerance: float


def checked_request(
    times: Iterable[float], timecourse: bool, stationary: bool, tolerance: float
) -> Request:
    asked = _sorted_times(times)
    for one in asked:
        if not 0 <= one <= limits.MAGNITUDE:
            raise InputError(f"--time {quote(one)}: give a time from 0 to {limits.MAGNITUDE:g}")
    if len(asked) > _MAX_TIMES:
        raise InputError(f"--time: {len(asked):,} times are over the limit of {_MAX_TIMES:,}")
    if not isinstance(tolerance, Real) or not _MIN_TOLERANCE <= tolerance <= _MAX_TOLERANCE:
        allowed = f"from {_MIN_TOLERANCE:g} to {_MAX_TOLERANCE:g}"
        raise InputError(f"--tolerance {quote(tolerance)}: give a probability {allowed}")
    if not (stationary or asked or timecourse):
        raise InputError("--no-stationary leaves nothing to solve; add --time or --timecourse")
    return Request(tuple(asked), timecourse, stationary, tolerance)


def _sorted_times(times: Iterable[float]) -> list[float]:
    if not isinstance(times, str):
        with suppress(TypeError, ValueError):
            return sorted({float(one) + 0.0 for one in times})  # the sum turns -0 into 0
    raise InputError(f"times = {quote(times)}: give a list of numbers, as in times=[100]")


def solve_sweep(config: Config, request: Request) -> list[Solution]:
    _check_points(config, request)
    return [solution for solution, _ in _solved_points(config, request)]


def solve_and_save(
    config: Config,
    request: Request,
    output: str | os.PathLike[str],
    force: bool,
    notes: Callable[[Solution], Mapping[str, Any]],
) -> list[Solution]:
    """Also write a results file, in which each point has these `notes` beside its arrays."""
    began = time.monotonic()
    _check_points(config, request)
    solutions = []
    with Destination(results_path(output), force) as destination, Writer(destination) as writer:
        for solution, distributions in _solved_points(config, request):
            solutions.append(solution)
            with solution.point.error_context(), task("writing the law"):
                writer.add(
                    point_result(solution, distributions, notes(solution), request.timecourse)
                )
        seconds = time.monotonic() - began
        writer.finish(Header(config.to_toml(), None, "exact", True, seconds=seconds))
    return solutions


def _check_points(config: Config, request: Request) -> None:
    """Refuse a sweep now, not many points in."""
    if config.point_count > 1:
        for point in track(build_points(config), "checking points", config.point_count):
            with refusing(point):
                _problem(point, request)


def _solved_points(
    config: Config, request: Request
) -> Iterator[tuple[Solution, dict[int, Distribution]]]:
    for point in track(build_points(config), "solving points", config.point_count):
        with refusing(point), one_blas_thread():
            solved = solve(_problem(point, request), request.times)
        yield solved


def _problem(point: Point, request: Request) -> Problem:
    times = set(request.times)
    if request.timecourse:
        times.update(_timecourse_times(point))
    return pose(point, sorted(times), request.stationary, request.tolerance)


def _timecourse_times(point: Point) -> list[float]:
    if point.settings is None or point.settings.time is None:
        raise BadKey("run.time", "is missing, and --timecourse follows the law up to it; add it")
    if point.record.samples > _MAX_TIMES + 1:
        problem = f"is too many for --timecourse; make it {_MAX_TIMES + 1:,} or fewer"
        raise BadKey("record.samples", problem, point.record.samples)
    return list(sample_times(point).tolist())
