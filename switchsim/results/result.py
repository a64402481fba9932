"""A result as analysis sees it, whether it is in a file or in memory."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import results_path
from switchsim.errors import InputError, quote
from switchsim.loader import misreading, stored_config
from switchsim.model.network.notices import NOTICES
from switchsim.results.header import MIXED_STREAMS, RareRequest
from switchsim.results.point import PointResult
from switchsim.results.rare_point import RarePoint
from switchsim.results.reader import Reader
from switchsim.results.store import Store
from switchsim.results.writer import Writer
from switchsim.signals import deferred_signals, interruption

_Result = TypeVar("_Result", bound="Result")


class Result:
    """The result of a run, in a file or in memory. Iterating over it gives its sweep points."""

    def __init__(self, path: str | os.PathLike[str] | Store) -> None:
        self.store: Store = Reader(Path(path)) if isinstance(path, str | os.PathLike) else path
        self.path = self.store.path  # None for a result in memory
        self.name = self.store.name
        self._header = self.store.header

    @property
    def complete(self) -> bool:
        """Whether all the work that this result is for, a run or one shard of it, is done."""
        return self._header.complete

    @property
    def kind(self) -> str:
        """One of "run", "exact", "rare" and "partial merge"."""
        return self._header.kind

    @property
    def rare(self) -> RareRequest | None:
        """The `error`, `time` and `coordinate` that `rare` was given, if the result is from it."""
        return self._header.rare

    @property
    def seed(self) -> int | None:
        return self._header.seed

    @property
    def shard(self) -> tuple[int, int]:
        """Index and count; (0, 1) for a whole run."""
        return self._header.shard

    @property
    def missing_shards(self) -> tuple[int, ...]:
        """The shards that a partial merge lacks, in whole or in part."""
        return self._header.missing

    @property
    def seconds(self) -> float:
        """Wall time spent, summed over resumptions and shards."""
        return self._header.seconds

    @property
    def software(self) -> dict[str, str]:
        return dict(self._header.software)

    @cached_property
    def config(self) -> Config:
        """The config that gives this result again, seed included."""
        return stored_config(self._header.config, f"the config in {self.name}")

    @cached_property
    def _misreading(self) -> str | None:
        """If an earlier release misread its SBML model. That cannot be told without libSBML."""
        try:
            return misreading(self._header.config, self.config)
        except InputError:
            return None

    @cached_property
    def indices(self) -> tuple[int, ...]:
        """The sweep points that are here. A shard or an unfinished run may lack some."""
        return tuple(self.store.point_indices())

    def parameters(self, index: int) -> dict[str, Any]:
        """The swept values of a point, without reading its arrays."""
        return self.store.read_parameters(self._checked(index))

    def point(self, index: int = 0) -> PointResult:
        """A whole point, which stays usable after `close`."""
        return self.store.read_point(self._of_run(index))

    def lazy_point(self, index: int) -> PointResult:
        """A point whose arrays are read on first use, which must be before `close`."""
        return self.store.lazy_point(self._of_run(index))

    def rare_point(self, index: int = 0) -> RarePoint:
        """A point of a result of `rare`, which stays usable after `close`."""
        if self.rare is None:
            raise InputError(f"{self.name}: is not from `rare`; read it with `point`")
        return self.store.read_rare_point(self._checked(index))

    def _of_run(self, index: int) -> int:
        if self.rare:
            raise InputError(
                f"{self.name}: holds estimates of rare switches, and no trajectories; "
                "read it with `analyze`, `table` or `rare_point`"
            )
        return self._checked(index)

    @cached_property
    def _held(self) -> frozenset[int]:
        return frozenset(self.indices)

    def _checked(self, index: int) -> int:
        if not (isinstance(index, Real) and index in self._held):
            held = f"{self.indices[0]} to {self.indices[-1]}" if self.indices else "none"
            raise InputError(f"{self.name}: has no sweep point {quote(index)}; it holds {held}")
        return int(index)

    def __iter__(self) -> Iterator[PointResult]:
        return map(self.point, self.indices)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write a results file like any other, which `run` can resume. `force` replaces one."""
        output = results_path(path)
        with (
            deferred_signals() as caught,
            Destination(output, force, "add force=True") as destination,
            Writer(destination) as writer,
        ):
            for index in self.indices:
                if caught:
                    raise interruption(caught[0], "nothing was written")
                writer.add(self.rare_point(index) if self.rare else self.point(index))
            writer.finish(self._header)
        return output

    def close(self) -> None:
        """Let go of the file. A result in memory stays as it is."""
        self.store.close()

    def __reduce__(self) -> tuple[object, ...]:
        """A result in a file is pickled as its path, so that it can leave a process pool."""
        return type(self), (self.store,)

    def __enter__(self: _Result) -> _Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def notices_of(result: Result, point: PointResult) -> list[str]:
    """The liberties taken in reading a point's SBML model, and what holds for the whole file."""
    mistakes = [f"{result._misreading}; run it again"] if result._misreading else []
    mixing = [MIXED_STREAMS] if result._header.mixed_streams else []
    return [*mistakes, *mixing, *point.notes.get(NOTICES, ())]


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a file that `run`, `merge`, `exact` or `rare` wrote, finished or not."""
    return Result(stored_path(path))


def stored_path(source: object) -> Path:
    """Where a result is to be read from. A config or a report in its place is refused."""
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, Result):
        raise InputError(f"{source.name}: is a Result already; use it as it is, or open its path")
    if isinstance(source, PointResult):
        remedy = f"give the Result that it is from, with point={source.index}"
    elif isinstance(source, Mapping) and "points" in source:
        remedy = 'it is a report, so give a results file, such as exact(config, "law.h5") writes'
    else:
        remedy = "give what run(config) returns, or the path of a results file"
    raise InputError(f"a value of type {type(source).__name__} is not a result; {remedy}")
