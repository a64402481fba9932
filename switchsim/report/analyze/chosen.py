"""The sweep points that `analyze` was asked about, and going through them."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.selection import select_species
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.progress import track
from switchsim.report.analyze.workers import in_order
from switchsim.results.result import Result, open_result

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class ChosenPoints:
    """Points of an open result. A process has one of them in memory at a time."""

    result: Result
    indices: Sequence[int]
    stage: int | None
    exact: Result | None
    species: Sequence[str]
    # Only the command may start processes: each would run a user's script again from its top.
    use_workers: bool = False

    def summary(self, index: int) -> Summary:
        return Summary(PointView.of(self.result, index, self.stage), self.exact)

    def only_summary(self) -> Summary:
        """Of the one point that is chosen, which must have every chosen species or fate."""
        (index,) = self.indices
        summary = self.summary(index)
        select_species(_names_to_choose(summary), self.species)
        return summary

    def each(self, report: Callable[[Summary, Sequence[str]], _Value]) -> Iterator[_Value]:
        """What `report` makes of each point and the chosen species, in order.

        A species is refused only if no point has it, since the number of genes can be swept.
        """
        here = functools.partial(self.reported, report)
        results = [self.result] if self.exact is None else [self.result, self.exact]
        files = [_File(one.path, one.seconds) for one in results if one.path and one.complete]
        values: Iterator[tuple[Sequence[str], _Value]]
        if self.use_workers and len(files) == len(results):
            in_worker = functools.partial(_in_worker, report, files, self.stage, self.species)
            values = in_order(here, in_worker, self.indices)
        else:
            values = map(here, self.indices)
        seen: dict[str, None] = {}
        for species, value in track(values, "analyzing points", len(self.indices)):
            seen |= dict.fromkeys(species)
            yield value
        if seen:
            select_species(list(seen), self.species)

    def reported(
        self, report: Callable[[Summary, Sequence[str]], _Value], index: int
    ) -> tuple[Sequence[str], _Value]:
        """The species and fates that one point has, and its report."""
        summary = self.summary(index)
        with np.errstate(all="ignore"):
            return _names_to_choose(summary), report(summary, self.species)


def _names_to_choose(summary: Summary) -> list[str]:
    return list(dict.fromkeys([*summary.view.species, *fate_names(summary.view)]))


class _File(NamedTuple):
    path: Path
    seconds: float  # that its run took, which tells it from another that has taken its name


@functools.cache
def _reopened(file: _File) -> Result:
    """It stays open until the worker ends."""
    result = open_result(file.path)
    if result.seconds != file.seconds:
        result.close()
        raise FileNotFoundError(f"{file.path} was replaced")
    return result


def _in_worker(
    report: Callable[[Summary, Sequence[str]], _Value],
    files: Sequence[_File],
    stage: int | None,
    species: Sequence[str],
    index: int,
) -> tuple[Sequence[str], _Value]:
    exact = _reopened(files[1]) if len(files) > 1 else None
    return ChosenPoints(_reopened(files[0]), [index], stage, exact, species).reported(report, index)
