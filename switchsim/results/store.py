"""Where points are read from and written to: a file, or memory."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.rare_point import RarePoint

AnyPoint = PointResult | RarePoint


class Store(Protocol):
    """Holds the points of a result. Whoever reads a point may change its arrays."""

    @property
    def path(self) -> Path | None: ...

    @property
    def name(self) -> str:
        """What a message calls the result."""

    @property
    def header(self) -> Header: ...

    def point_indices(self) -> list[int]: ...

    def read_parameters(self, index: int) -> dict[str, Any]: ...

    def read_point(self, index: int) -> PointResult:
        """A whole point, which outlives the store."""

    def lazy_point(self, index: int) -> PointResult:
        """A point whose arrays are read on first use, so the store must stay open."""

    def read_rare_point(self, index: int) -> RarePoint:
        """The only way to read a point if the header has `rare`."""

    def close(self) -> None: ...


class Sink(Protocol):
    """Takes the points of a run as they are finished."""

    def encode(self, point: PointResult) -> PointResult:
        """Do what can be done ahead of `add`, on any thread. Returns the point, which is final."""

    def add(self, point: AnyPoint) -> None:
        """Take a point, in place of any earlier state of it."""

    def finish(self, header: Header, unfinished: Iterable[AnyPoint] = ()) -> None:
        """Take the last points and the header, after which the result can be read."""
