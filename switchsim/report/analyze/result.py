"""`analyze`: a whole result as plain data, as JSON or as text."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, Literal, overload

import numpy as np

from switchsim.analysis.partial import partial_notice
from switchsim.analysis.selection import PointChoice, Source, opened, refuse_for_rare, select_points
from switchsim.analysis.summary import Summary
from switchsim.model.kinds import kind_of
from switchsim.plain import plain
from switchsim.report.analyze.chosen import ChosenPoints
from switchsim.report.analyze.point import describe_point
from switchsim.report.analyze.point_json import point_json
from switchsim.report.analyze.sweep import describe_sweep
from switchsim.report.keys import Json
from switchsim.report.progress import show_progress
from switchsim.report.rare.data import rare_point_json, request_json
from switchsim.report.rare.text import describe_rare
from switchsim.report.screen import WARNING, Printout, Screen
from switchsim.results.result import Result, notices_of

_MAX_NOTICES = 8
_SPOOLED_BYTES = 2**24  # of JSON in memory; more goes to a temporary file


@overload
def analyze(
    result: Source,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    exact: Source | None = None,
    species: Iterable[str] | str = (),
    text: Literal[False] = False,
) -> Json: ...


@overload
def analyze(
    result: Source,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    exact: Source | None = None,
    species: Iterable[str] | str = (),
    text: Literal[True],
) -> Printout: ...


def analyze(
    result: Source,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    exact: Source | None = None,
    species: Iterable[str] | str = (),
    text: bool = False,
) -> Json | Printout:
    """What `switchsim analyze --json` prints, from an open result or the path of one.

    `point` narrows a sweep, by index or by values: {"circuit.gamma": 2}. `stage` narrows the
    averages to one stage of a schedule. `exact` is a solution to compare the densities with.
    `species` narrows the lists over species to these. With `text`, it returns what the command
    prints without --json, as a string that a notebook displays.
    """
    with _chosen(result, point, stage, exact, species) as points:
        if points.result.rare and not text:
            return _rare_json(points)
        if text:
            return _describe(Screen(terminal=False), points).printout()
        return {**_overview(points.result), "points": list(points.each(point_json))}


def print_analysis(
    result: Source,
    *,
    point: PointChoice,
    stage: int | None,
    exact: Source | None,
    species: Iterable[str],
    as_json: bool,
    quiet: bool,
) -> None:
    """Nothing is printed until all is known, so that a fault at a late point leaves no half."""
    screen = Screen()
    with SpooledTemporaryFile(_SPOOLED_BYTES, "w+", encoding="ascii") as spool:
        with (
            show_progress(f"analyzing {result}", quiet),
            _chosen(result, point, stage, exact, species, use_workers=True) as points,
        ):
            if as_json and points.result.rare:
                print(json.dumps(_rare_json(points), allow_nan=False), file=spool)
            elif as_json:
                _write_json(spool, points)
            else:
                _describe(screen, points)
        if as_json:
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
        else:
            screen.show()


def _overview(result: Result) -> Json:
    keys = {
        "complete": result.complete,
        "file": result.name,
        "kind": result.kind,
        "model": kind_of(result.config).kind,
        "seed": result.seed,
        "shard": result.shard,
        "missing_shards": result.missing_shards,
        "notice": partial_notice(result),
        "seconds": result.seconds,
        "point_count": result.config.point_count,
    }
    return dict(plain(keys))


def _rare_json(points: ChosenPoints) -> Json:
    result = points.result
    assert result.rare
    each = [rare_point_json(result.rare_point(index)) for index in points.indices]
    return {**_overview(result), **request_json(result.rare), "points": each}


def _write_json(file: IO[str], points: ChosenPoints) -> None:
    """A point at a time, so that a long sweep is never in memory at once."""
    without_points = json.dumps({**_overview(points.result), "points": []}, allow_nan=False)
    file.write(without_points.removesuffix("]}"))
    separator = ""
    for text in points.each(_encoded):
        file.write(separator + text)
        separator = ", "
    file.write("]}\n")


def _encoded(summary: Summary, species: Sequence[str]) -> str:
    return json.dumps(point_json(summary, species), allow_nan=False)


def _describe(screen: Screen, points: ChosenPoints) -> Screen:
    if points.result.rare:
        describe_rare(screen, points.result, points.indices)
        return screen
    screen.title(points.result.name)
    if incomplete := partial_notice(points.result):
        screen.line("incomplete", f"this is {incomplete}", WARNING)
    _describe_notices(screen, points)
    if not points.indices:
        screen.line("run", "no sweep point has results here")
    elif len(points.indices) == 1:
        describe_point(screen, points.only_summary(), points.species)
    else:
        describe_sweep(screen, points)
    return screen


def _describe_notices(screen: Screen, points: ChosenPoints) -> None:
    """Each once, however many points have it."""
    result = points.result
    network = result.config.network
    is_from_sbml = network is not None and network.sbml_text is not None
    if not (is_from_sbml or result.store.header.mixed_streams):
        return
    # Only an SBML model's notices can differ between points.
    indices = points.indices if is_from_sbml else points.indices[:1]
    each = (notices_of(result, result.lazy_point(index)) for index in indices)
    notices = list(dict.fromkeys(chain.from_iterable(each)))
    for text in notices[:_MAX_NOTICES]:
        screen.line("notice", text, WARNING)
    if len(notices) > _MAX_NOTICES:
        screen.line("", f"--json has all {len(notices)} notices")


@contextmanager
def _chosen(
    source: Source,
    point: PointChoice,
    stage: int | None,
    exact: Source | None,
    species: Iterable[str] | str,
    use_workers: bool = False,
) -> Iterator[ChosenPoints]:
    wanted = [species] if isinstance(species, str) else list(dict.fromkeys(species))
    with ExitStack() as stack, np.errstate(all="ignore"):  # what cannot be estimated is NaN
        result = stack.enter_context(opened(source))
        if result.rare:
            refuse_for_rare(result, stage=stage, exact=exact, species=wanted or None)
        solution = None if exact is None else stack.enter_context(opened(exact))
        indices = select_points(result, point)
        yield ChosenPoints(result, indices, stage, solution, wanted, use_workers)
