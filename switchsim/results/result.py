"""A results file as analysis sees it."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from switchsim.config.load import stored_config
from switchsim.config.schema import Config
from switchsim.errors import InputError
from switchsim.results.arrays import PointResult
from switchsim.results.layout import Reader


class Result:
    """An open results file. Iterating over it reads its sweep points, one at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._reader = Reader(path)
        self._header = self._reader.header

    @property
    def complete(self) -> bool:
        """Whether all the work that this file is for, a run or one shard of it, is done."""
        return self._header.complete

    @property
    def kind(self) -> str:
        """One of "run", "exact" and "partial merge"."""
        return self._header.kind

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
        return stored_config(self._header.config, f"the config in {self.path}")

    @cached_property
    def indices(self) -> tuple[int, ...]:
        """The sweep points that are here. A shard or an unfinished run may lack some."""
        return tuple(self._reader.point_indices())

    def parameters(self, index: int) -> dict[str, Any]:
        """The swept values of a point, without reading its arrays."""
        return self._reader.read_parameters(self._checked(index))

    def point(self, index: int = 0) -> PointResult:
        return self._reader.read_point(self._checked(index))

    def _checked(self, index: int) -> int:
        if index not in self.indices:
            held = f"{self.indices[0]} to {self.indices[-1]}" if self.indices else "none"
            raise InputError(f"{self.path}: has no sweep point {index}; it holds {held}")
        return index

    def __iter__(self) -> Iterator[PointResult]:
        return map(self._reader.read_point, self.indices)

    def close(self) -> None:
        self._reader.close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a file that `run`, `merge` or `exact` wrote, finished or not."""
    return Result(Path(path))
