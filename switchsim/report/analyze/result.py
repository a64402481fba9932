"""`analyze`: a whole result as plain data, as JSON or as text."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Literal, overload

import numpy as np

from switchsim.analysis.partial import partial_notice
from switchsim.analysis.selection import PointChoice, Source, opened, select_points, select_species
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.model.kinds import kind_of
from switchsim.plain import plain
from switchsim.progress import track
from switchsim.report.analyze.point import describe_point
from switchsim.report.analyze.point_json import point_json
from switchsim.report.analyze.sweep import describe_sweep
from switchsim.report.keys import Json
from switchsim.report.progress import show_progress
from switchsim.report.screen import WARNING, Printout, Screen
from switchsim.results.result import Result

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
    with _analysis(result, point, stage, exact, species) as analysis:
        if text:
            return analysis.describe(Screen(terminal=False)).printout()
        return {**analysis.overview(), "points": list(analysis.points())}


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
            _analysis(result, point, stage, exact, species) as analysis,
        ):
            if as_json:
                analysis.write_json(spool)
            else:
                analysis.describe(screen)
        if as_json:
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
        else:
            screen.show()


@dataclass(frozen=True)
class _Analysis:
    """The chosen points of an open result, of which one is in memory at a time."""

    result: Result
    indices: Sequence[int]
    stage: int | None
    exact: Result | None
    species: Sequence[str]

    def summaries(self) -> Iterator[Summary]:
        """A species is refused only if no point has it, since the number of genes can be swept."""
        seen: dict[str, None] = {}
        for index in track(self.indices, "analyzing points"):
            view = PointView.of(self.result, index, self.stage)
            seen |= dict.fromkeys(view.species)
            yield Summary(view, self.exact)
        if seen:
            select_species(list(seen), self.species)

    def overview(self) -> Json:
        result = self.result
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

    def points(self) -> Iterator[Json]:
        return (point_json(summary, self.species) for summary in self.summaries())

    def write_json(self, file: IO[str]) -> None:
        file.write(
            json.dumps({**self.overview(), "points": []}, allow_nan=False).removesuffix("]}")
        )
        separator = ""
        for point in self.points():
            file.write(separator + json.dumps(point, allow_nan=False))
            separator = ", "
        file.write("]}\n")

    def describe(self, screen: Screen) -> Screen:
        screen.title(self.result.name)
        if incomplete := partial_notice(self.result):
            screen.line("incomplete", f"this is {incomplete}", WARNING)
        if not self.indices:
            screen.line("run", "no sweep point has results here")
        elif len(self.indices) == 1:
            (summary,) = self.summaries()
            describe_point(screen, summary, self.species)
        else:
            describe_sweep(screen, self.result, self.summaries(), self.species)
        return screen


@contextmanager
def _analysis(
    source: Source,
    point: PointChoice,
    stage: int | None,
    exact: Source | None,
    species: Iterable[str] | str,
) -> Iterator[_Analysis]:
    wanted = [species] if isinstance(species, str) else list(dict.fromkeys(species))
    with ExitStack() as stack, np.errstate(all="ignore"):  # what cannot be estimated is NaN
        result = stack.enter_context(opened(source))
        solution = None if exact is None else stack.enter_context(opened(exact))
        yield _Analysis(result, select_points(result, point), stage, solution, wanted)
