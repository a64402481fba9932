"""A result that has no file."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from switchsim.results.header import Header
from switchsim.results.point import LazyArrays, PointResult
from switchsim.results.rare_point import RarePoint
from switchsim.results.store import AnyPoint


class MemoryStore:
    """A `Sink` while it is filled, and then a `Store`.

    It keeps the arrays that it is given, and hands out copies, so it reads just as a file does.
    """

    path = None
    name = "the result in memory"

    def __init__(self) -> None:
        self._points: dict[int, AnyPoint] = {}
        self._header: Header | None = None

    def encode(self, point: PointResult) -> PointResult:
        return point

    def add(self, point: AnyPoint) -> None:
        self._points[point.index] = point

    def finish(self, header: Header, unfinished: Iterable[AnyPoint] = ()) -> None:
        for point in unfinished:
            self.add(point)
        self._header = header

    @property
    def header(self) -> Header:
        assert self._header, "the store is still being filled"
        return self._header

    def point_indices(self) -> list[int]:
        return sorted(self._points)

    def read_parameters(self, index: int) -> dict[str, Any]:
        return _as_stored(self._points[index].parameters)

    def read_point(self, index: int) -> PointResult:
        point = self.lazy_point(index)
        return replace(point, arrays=dict(point.arrays))

    def lazy_point(self, index: int) -> PointResult:
        held = self._points[index]
        assert isinstance(held, PointResult)
        shapes = {name: values.shape for name, values in held.arrays.items()}
        return replace(
            held,
            parameters=_as_stored(held.parameters),
            notes=_as_stored(held.notes),
            arrays=LazyArrays(shapes, lambda name: held.arrays[name].copy()),
            in_flight=None if held.in_flight is None else held.in_flight.copy(),
        )

    def read_rare_point(self, index: int) -> RarePoint:
        held = self._points[index]
        assert isinstance(held, RarePoint)
        arrays = {name: values.copy() for name, values in held.arrays.items()}
        return replace(held, parameters=_as_stored(held.parameters), arrays=arrays)

    def close(self) -> None:
        """There is nothing to release, and closing must not lose the only copy."""


def _as_stored(values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the types that a file gives back: lists for tuples, say."""
    return dict(json.loads(json.dumps(dict(values))))
