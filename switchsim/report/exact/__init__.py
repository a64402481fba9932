"""`exact`: the master equation of every sweep point, as data or text, and as a results file."""

import os
from collections.abc import Iterable
from typing import Any, Literal, overload

from switchsim.loader import ConfigSource, as_config, in_molecules
from switchsim.master.solution import Solution
from switchsim.master.sweep import TOLERANCE, Request, checked_request, solve_and_save, solve_sweep
from switchsim.report.exact.data import exact_data, point_data
from switchsim.report.exact.text import exact_text
from switchsim.report.screen import Printout, printout

Output = str | os.PathLike[str] | None


@overload
def exact(
    config: ConfigSource,
    output: Output = ...,
    *,
    times: Iterable[float] = ...,
    timecourse: bool = ...,
    stationary: bool = ...,
    tolerance: float = ...,
    force: bool = ...,
    text: Literal[False] = ...,
) -> dict[str, Any]: ...


@overload
def exact(
    config: ConfigSource,
    output: Output = ...,
    *,
    times: Iterable[float] = ...,
    timecourse: bool = ...,
    stationary: bool = ...,
    tolerance: float = ...,
    force: bool = ...,
    text: Literal[True],
) -> Printout: ...


def exact(
    config: ConfigSource,
    output: Output = None,
    *,
    times: Iterable[float] = (),
    timecourse: bool = False,
    stationary: bool = True,
    tolerance: float = TOLERANCE,
    force: bool = False,
    text: bool = False,
) -> dict[str, Any] | Printout:
    """Solve the chemical master equation, and return what `exact --json` prints.

    The report has the stationary law, fates if the config defines them, and the law at each of
    `times`. `timecourse` adds the moments at a simulation's sample times. `output` gets a results
    file whose density and moments are the stationary ones. The state space is widened until the
    stationary probability at its edge is below `tolerance`. With `text`, the report is the one
    that the command prints for people.
    """
    request = checked_request(times, timecourse, stationary, tolerance)
    found = solutions(config, request, output, force)
    return printout(exact_text(found)) if text else exact_data(found)


def solutions(
    source: ConfigSource, request: Request, output: Output, force: bool
) -> list[Solution]:
    """A results file holds each point's report too, which is where `analyze` finds its fates."""
    config = in_molecules(as_config(source))
    if output is None:
        return solve_sweep(config, request)
    return solve_and_save(config, request, output, force, notes=point_data)
